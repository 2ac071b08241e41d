"""The results folder keeps every run that was ever computed, also those of earlier code."""

from collections.abc import Mapping
from pathlib import Path

from gkdv.runs.identity.reruns import stored_by_other_code
from gkdv.runs.specs.task import Task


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
