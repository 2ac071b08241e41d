"""The results folder keeps every run that was ever computed. This module looks through them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from gkdv.runs.files.edits import is_as_written
from gkdv.runs.identity.reruns import stored_by_other_code
from gkdv.runs.specs.task import Task

_RUN_FOLDERS = ("runs", "searches")


class Unneeded(NamedTuple):
    """These files lie among the runs, and no config that was named needs them."""

    ours: list[Path]
    others: list[Path]  # These were edited, or are not gkdv's.


def unneeded_runs(results: Path, needed: Iterable[Path]) -> Unneeded:
    """Sorts the files that are not `needed` by whether we can prove that they are as we made them.

    A file to which a needed one is a link is needed too.
    """
    kept, found = {path.resolve() for path in needed}, Unneeded([], [])
    for path in sorted(path for name in _RUN_FOLDERS for path in results.glob(f"{name}/*.nc")):
        if path.resolve() not in kept:
            is_ours = not path.is_symlink() and is_as_written(path)
            (found.ours if is_ours else found.others).append(path)
    return found


def changed_code_notes(
    results: Path, due: Mapping[Path, Task], planned: Mapping[Path, Task]
) -> list[str]:
    """Says how many of the `due` runs are computed only because their code has changed."""
    stored = [task for path, task in planned.items() if path in due or path.exists()]
    causes: dict[str, int] = {}
    for task in stored_by_other_code(results, stored) if due else ():
        scheme = task.given_scheme
        is_users = scheme is not None and not scheme.is_builtin
        cause = f"the code of {scheme.name}, or gkdv's," if scheme and is_users else "gkdv's code"
        causes[cause] = causes.get(cause, 0) + 1
    return [
        f"{count} stored {'run is' if count == 1 else 'runs are'} computed again, since {cause} "
        "has changed; `gkdv prune` lists the old files"
        for cause, count in causes.items()
    ]
