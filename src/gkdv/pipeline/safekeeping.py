"""Keeps a run file that is about to be rebuilt, since Snakemake deletes it before the job."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_SUFFIX = ".kept"
_LOCKS = Path(".snakemake", "locks")


def keep(files: Iterable[Path]) -> None:
    for file in filter(Path.is_file, files):
        kept = file.with_name(f".{file.name}{_SUFFIX}")
        kept.unlink(missing_ok=True)
        _link(file, kept)


def restore(folder: Path, *, finished: bool) -> None:
    """Puts back each kept file that was not rebuilt.

    The copies go only when the workflow that kept them has finished, or was killed and unlocked:
    a dry run must not take them from one that is still at work.
    """
    finished = finished or not any(_LOCKS.glob("*"))
    for kept in folder.glob(f".*{_SUFFIX}"):
        file = kept.with_name(kept.name[1:].removesuffix(_SUFFIX))
        with suppress(OSError):
            if not file.exists():
                _link(kept, file)
            if finished:
                kept.unlink()


def _link(file: Path, name: Path) -> None:
    try:
        os.link(file, name)
    except FileExistsError:  # A job has just written it.
        pass
    except OSError:  # A file system without hard links.
        file.rename(name)
