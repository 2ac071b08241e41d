"""Finds the runs that are computed again only because code has changed."""

import json
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gkdv.inputs.fingerprint import digest
from gkdv.inputs.netcdf_file import open_netcdf
from gkdv.runs.specs.task import Task

# Version 0.1 put a hash of code under these keys of a spec, so only their presence is compared.
_KEYS_OF_CODE = ("checked_by", "search")


def stored_by_other_code(results: Path, tasks: Iterable[Task]) -> dict[Task, Path]:
    """Returns, for each task that has no file, a file that other code made for the same spec.

    `tasks` should be all that are planned, since the files of those need not be opened. Any other
    file is opened only if it has the label of a missing one.
    """
    paths = {results / task.folder / f"{task.name}.nc": task for task in tasks}
    missing = {path: task for path, task in paths.items() if not path.exists()}
    wanted: dict[str, list[Task]] = {}
    for task in missing.values():
        wanted.setdefault(_request(task.canonical()), []).append(task)
    labels = {task.label for task in missing.values()}
    found: dict[Task, Path] = {}
    for folder in {path.parent for path in missing}:
        for file in _with_labels(folder, labels):
            if len(found) == len(missing):
                return found
            if file not in paths:
                found |= dict.fromkeys(wanted.get(_stored_request(file), ()), file)
    return found


def _with_labels(folder: Path, labels: Collection[str]) -> list[Path]:
    return sorted(file for file in folder.glob("*.nc") if file.stem.rpartition("_")[0] in labels)


def _request(canonical: dict[str, Any]) -> str:
    return digest({key: key in _KEYS_OF_CODE or value for key, value in canonical.items()})


def _stored_request(path: Path) -> str:
    """Returns "" for a file that is damaged or is not a run."""
    unreadable = (OSError, RuntimeError, ValueError, TypeError, AttributeError)
    with suppress(*unreadable), open_netcdf(path) as file:
        return _request(json.loads(file.getncattr("spec")))
    return ""
