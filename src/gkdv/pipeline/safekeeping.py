"""Keeps a run file that is about to be rebuilt, since Snakemake deletes it before the job."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_SUFFIX = ".kept"


def keep(files: Iterable[Path]) -> None:
    for file in filter(Path.is_file, files):
        kept = file.with_name(f".{file.name}{_SUFFIX}")
        kept.unlink(missing_ok=True)
        try:
            os.link(file, kept)
        except OSError:  # A file system without hard links. The job would lose the file anyway.
            file.rename(kept)


def restore(folder: Path, *, finished: bool) -> None:
    """Puts back each kept file that was not rebuilt.

    The other copies go only when the workflow that kept them has finished.
    """
    for kept in folder.glob(f".*{_SUFFIX}"):
        file = kept.with_name(kept.name[1:].removesuffix(_SUFFIX))
        with suppress(OSError):
            if not file.exists():
                kept.rename(file)
            elif finished:
                kept.unlink()
