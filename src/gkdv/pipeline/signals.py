"""A step's signal is an input file that is newer than its outputs exactly when they are outdated.

Snakemake's own triggers need `.snakemake/`, and do not see edits to imported code.
"""

import os
import time
from contextlib import suppress
from pathlib import Path

from gkdv.inputs.fingerprint import digest
from gkdv.pipeline import receipts
from gkdv.pipeline.outputs import Step

STATE = Path(".snakemake", "gkdv")


def signal(results: Path, step: Step) -> Path:
    return STATE / f"{step.name}.{digest(str(results))}"


def update(results: Path, step: Step) -> bool:
    """Sets the signal, and tells whether the step is current."""
    path = signal(results, step)
    path.write_text(repr(time.time()))  # Snakemake ignores a new date on the same content.
    if receipts.is_current(results, step):
        os.utime(path, (1, 1))
        return True
    earlier = path.stat().st_mtime - 10
    for file in (results / name for name in step.outputs):
        with suppress(OSError):
            if file.stat().st_mtime > earlier:  # Just made, or by a clock that is ahead.
                os.utime(file, (earlier, earlier))
    return False
