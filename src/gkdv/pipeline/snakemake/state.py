"""These are the small files that gkdv keeps in `.snakemake/`. No result depends on them."""

import json
import os
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gkdv.inputs.fingerprint import digest
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.lock import try_lock
from gkdv.pipeline.outputs.paths import Step
from gkdv.runs.files.atomic import write_text

FOLDER = Path(".snakemake", "gkdv")
_PRESENCE = FOLDER / "present"
_ASKED = "asked_runs.json"


def folder_for(results: Path) -> Path:
    """Returns the folder of the files that belong to one results folder."""
    return FOLDER / digest(str(results))


def note_asked_runs(results: Path, runs: Iterable[Path]) -> None:
    """Lists the runs of this call, which no dataset will name if it fails or is interrupted."""
    write_text(folder_for(results) / _ASKED, json.dumps(list(map(str, runs))))


def last_asked_runs(results: Path) -> list[Path]:
    """Returns the runs that the last call of the workflow needed in these results."""
    file = folder_for(results) / _ASKED
    return list(map(Path, json.loads(file.read_bytes()))) if file.is_file() else []


def require_writable(folder: Path) -> None:
    """Creates the folder, or raises OSError with what to do in a read-only study folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(
            f"Snakemake keeps its records in {Path('.snakemake').absolute()}, which cannot be "
            f"written ({error.strerror}); work in a copy of this folder, or name a writable one "
            "with --directory"
        ) from None


def show_presence() -> None:
    """Shows until this process ends that a workflow is at work here. Snakemake's locks do not."""
    with suppress(OSError):
        try_lock(os.open(_PRESENCE, os.O_RDWR | os.O_CREAT, 0o666), shared=True)


def is_deserted() -> bool:
    """Tells whether it is certain that no workflow with our rules is at work in this folder."""
    with suppress(OSError), _PRESENCE.open("ab") as file:
        return bool(try_lock(file.fileno()))
    return False


def write_key_file(path: Path, results: Path, step: Step) -> None:
    """Writes an input of the step that is newer than its outputs just when they are out of date.

    Snakemake's own triggers would not do: they need its records, and miss edits to imported code.
    """
    if receipts.is_current(results, step):
        path.write_text(f"{step.key}\n")
        os.utime(path, (0, 0))
        return
    # Snakemake overlooks a newer input with the content of last time.
    path.write_text(f"{step.key}\nfound out of date at {time.time_ns()}\n")
    for file in step.outputs:
        with suppress(OSError):
            # An output that was copied from another machine can be dated in the future.
            if (made := (results / file).lstat().st_mtime) >= path.stat().st_mtime:
                os.utime(path, (made + 1, made + 1))


class StartedJobs:
    """This lists the outputs of the jobs that have started and not finished, across a kill."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def add(self, outputs: list[Path]) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._entry(outputs).write_bytes(b"\n".join(map(os.fsencode, outputs)))

    def remove(self, outputs: list[Path]) -> None:
        self._entry(outputs).unlink(missing_ok=True)

    def outputs(self) -> list[Path]:
        lines = (line for entry in self._entries() for line in entry.read_bytes().splitlines())
        return [Path(os.fsdecode(line)) for line in lines]

    def clear(self) -> None:
        for entry in self._entries():
            entry.unlink(missing_ok=True)

    def _entries(self) -> Iterable[Path]:
        return self._folder.glob("*")

    def _entry(self, outputs: list[Path]) -> Path:
        return self._folder / digest(str(outputs[0]))
