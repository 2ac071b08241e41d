"""Starts the computation of a task of any kind, and lays out its result."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol

import numpy as np

from gkdv.runs.files.layout import solution_variables
from gkdv.runs.files.store import Record, make_record
from gkdv.runs.kinds import kind_of
from gkdv.runs.specs.task import Task

NO_WAVE = "no_wave"  # The status of a run whose u0 holds a solitary wave that could not be found.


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


@dataclass
class _WithoutWave:
    """Stands for a run that cannot start, so that its file can say why and its study can go on."""

    reason: str
    progress = 1.0, "t = 0"

    def run(self, on_progress: Callable[[Any], None]) -> None:
        pass

    def state_dict(self) -> None:
        pass

    def load_state_dict(self, state: dict[str, Any]) -> None:
        pass


def start(task: Task) -> Running:
    try:
        task.problem.find_waves(task.t_end)
    except ValueError as error:
        return _WithoutWave(str(error))
    running: Running = import_module(kind_of(task.canonical()).executor).start(task)
    return running


def record(task: Task, running: Running, wall_time: float) -> Record:
    """Lays out what `start` returned, once it has run, as the file holds it."""
    if isinstance(running, _WithoutWave):
        variables = solution_variables(task, np.zeros((0, 2), complex), np.zeros((0, 3)))
        outcome = {"status": NO_WAVE, "reason": running.reason, "warnings": "", "steps": 0}
        return make_record(task, variables, outcome | {"wall_time": wall_time})
    run: Record = import_module(kind_of(task.canonical()).executor).record(task, running, wall_time)
    return run
