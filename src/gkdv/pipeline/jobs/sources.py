"""Whatever a job reads must be what its receipt will say.

A step's key is worked out when the workflow starts, and its job may run hours later.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gkdv.inputs.fingerprint import file_digest, version_of
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.paths import Step
from gkdv.runs.files import atomic


def changed(what: object) -> ValueError:
    """Returns the error for a source that is no longer as it was planned."""
    return ValueError(f"{what} was changed after the workflow started; run the same command again")


@contextmanager
def reading_sources(results: Path, step: Step) -> Iterator[None]:
    """Checks the step's code and inputs, and lets no output appear once a source is written to.

    The dates catch even an edit that is undone while the job runs.
    """
    files = [*map(Path, (*step.code, *step.users_files)), *(results / f for f in step.inputs)]
    at_start = {file: _version(file) for file in files}
    for file, digest in step.code.items():
        if file_digest(Path(file)) != digest:
            raise changed(file)
    for file, maker in step.inputs.items():
        if not receipts.read(results, maker).proves(results, file):
            raise changed(results / file)

    def refuse_edits(*_: Path) -> None:
        for file, version in at_start.items():
            if _version(file) != version:
                raise changed(file)

    with atomic.before_renaming(refuse_edits):
        yield


def _version(file: Path) -> tuple[int, int, int]:
    try:
        return version_of(file)
    except FileNotFoundError:
        raise changed(file) from None
