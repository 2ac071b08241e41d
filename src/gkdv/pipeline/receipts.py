"""Receipts say what made each dataset, figure and table.

They lie among the results, so they outlive `.snakemake/` and travel with a copy.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gkdv.inputs.fingerprint import file_digest
from gkdv.pipeline.outputs import Step
from gkdv.runs.atomic import write_text


def _path(results: Path, name: str) -> Path:
    return results / "receipts" / f"{name}.json"


def _read(path: Path) -> dict[str, Any]:
    try:
        receipt = json.loads(path.read_bytes())
        return {"key": receipt["key"], "files": dict(receipt["files"])}
    except (OSError, ValueError, KeyError, TypeError):
        return {"key": None, "files": {}}


def _receipt(results: Path, step: Step) -> dict[str, Any]:
    return {"key": step.key, "files": {file: file_digest(results / file) for file in step.outputs}}


def is_current(results: Path, step: Step) -> bool:
    held = _read(_path(results, step.name))
    try:
        return held["key"] == step.key and held == _receipt(results, step)
    except OSError:
        return False


@contextmanager
def making(results: Path, step: Step) -> Iterator[None]:
    """Until the block ends well, the receipt only lists the files, so that they can be removed."""
    path = _path(results, step.name)
    write_text(path, json.dumps({"key": None, "files": dict.fromkeys(step.outputs)}))
    yield
    write_text(path, json.dumps(_receipt(results, step), indent=1))


def remove_outdated(results: Path, steps: Iterable[Step]) -> None:
    """Removes what another config or other code made, whether or not it will be made again."""
    planned = {step.name: step for step in steps}
    for name in {*planned, *(path.stem for path in (results / "receipts").glob("*.json"))}:
        path, step = _path(results, name), planned.get(name)
        held = _read(path)
        if step and held["key"] == step.key:
            continue
        for file in map(Path, {*held["files"], *(step.outputs if step else ())}):
            if not file.is_absolute() and ".." not in file.parts:
                (results / file).unlink(missing_ok=True)
        path.unlink(missing_ok=True)
