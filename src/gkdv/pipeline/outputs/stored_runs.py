"""The results folder keeps every run that was ever computed, also those of earlier code."""

from collections.abc import Mapping
from pathlib import Path

from gkdv.inputs.user_code.unfollowed import changed_since
from gkdv.pipeline.outputs.other_code import stored_by_other_code
from gkdv.pipeline.outputs.paths import dataset_file
from gkdv.runs.specs.task import Task

RUNS_OPENED = (
    32  # Of each scheme of the user's. To open all of a large sweep would slow each start.
)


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


def outdated_warnings(results: Path, planned: Mapping[Path, Task]) -> list[str]:
    """Warns of results whose scheme or measure read a file, while it ran, that has changed."""
    by_scheme: dict[str, list[Path]] = {}
    for path, task in planned.items():
        if (scheme := task.given_scheme) and scheme.code and path.exists():
            by_scheme.setdefault(scheme.name, []).append(path)
    suspects = {
        f"the runs of {name}": paths[:: -(-len(paths) // RUNS_OPENED)]
        for name, paths in by_scheme.items()
    }
    suspects["the measures of the sweep"] = [results / dataset_file("sweep")]
    return [
        f"{what} are out of date, since {file} has changed; import or read it at the top of your "
        "file, and they are computed again"
        for what, paths in suspects.items()
        for file in sorted(
            {file for path in paths if path.exists() for file in changed_since(path)}
        )
    ]
