"""Starts the computation of a task of any kind, and lays out its result."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, Protocol

from gkdv.runs.files.store import Record
from gkdv.runs.kinds import kind_of
from gkdv.runs.specs.task import Task


class Running(Protocol):
    """A task while it is being computed."""

    @property
    def progress(self) -> tuple[float, str]:
        """Returns the share of the work that is done, and where it stands in words."""

    def run(self, on_progress: Callable[[Any], None]) -> None:
        """Computes to the end, and passes itself to `on_progress` several times a second."""

    def state_dict(self) -> dict[str, Any] | None:
        """Returns what a checkpoint must hold, or None if that cannot be stored."""

    def load_state_dict(self, state: dict[str, Any], /) -> None:
        """Goes on from a checkpoint."""


def start(task: Task) -> Running:
    running: Running = import_module(kind_of(task.canonical()).executor).start(task)
    return running


def record(task: Task, running: Running, wall_time: float) -> Record:
    """Lays out what `start` returned, once it has run, as the file holds it."""
    run: Record = import_module(kind_of(task.canonical()).executor).record(task, running, wall_time)
    return run
