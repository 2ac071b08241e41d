"""Checkpoints, from which a long run goes on bit for bit."""

import logging
import time
from pathlib import Path

import numpy as np

from gkdv.inputs.fingerprint import digest
from gkdv.runs.execution.computation import Running
from gkdv.runs.files.atomic import replacing
from gkdv.runs.files.store import versions
from gkdv.runs.specs.task import Task

log = logging.getLogger(__name__)


def checkpoint_name(task: Task) -> str:
    """Leaves out the code's hash, so that a checkpoint of older code is found and reported."""
    return f"{task.label}_{digest(task.canonical())}.npz"


class Checkpoint:
    def __init__(self, folder: Path, task: Task, interval: float) -> None:
        self.path = folder / checkpoint_name(task)
        self._origin = f"{task.name}, {versions()}"
        self._interval = interval
        self._users_code = task.given_scheme.code if task.given_scheme else None
        self._started = self._last_written = time.monotonic()

    @property
    def wall_time(self) -> float:
        """The seconds of this attempt and of those that it resumed."""
        return time.monotonic() - self._started

    def resume(self, running: Running) -> bool:
        """Loads the checkpoint, and tells whether there was one that could be used."""
        if not self.path.exists():
            return False
        try:
            # Each member of the archive has a CRC, which is checked as it is read.
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                state = dict(archive)
            origin, earlier = str(state["origin"]), float(state["wall_time"])
            if state["members"] != len(state):
                raise ValueError("some of it is missing")
        except Exception as error:  # zipfile and NumPy raise many kinds for a damaged archive.
            log.warning("ignoring the damaged checkpoint %s (%s)", self.path, error)
            return False
        if origin != self._origin:
            log.warning("ignoring the outdated checkpoint %s: other code wrote it", self.path)
            return False
        running.load_state_dict(state)
        self._started -= earlier
        log.info("resumed from the checkpoint at %s", running.progress[1])
        return True

    def write_if_due(self, running: Running) -> None:
        if time.monotonic() - self._last_written >= self._interval:
            self.write(running)

    def write(self, running: Running) -> None:
        # An edit to a file that the task's name does not cover would go unnoticed on resuming.
        is_known = not (self._users_code and self._users_code.unfollowed)
        state = running.state_dict() if is_known else None
        if state is None:
            log.warning(
                "no checkpoints: the scheme's steps depend on more than its code and the "
                "numbers and arrays in its instance"
            )
        if not state:
            self._interval = np.inf
            return
        state |= {"origin": self._origin, "wall_time": self.wall_time}
        try:
            with replacing(self.path) as partial, partial.open("wb") as file:
                np.savez(file, members=len(state) + 1, **state)
        except OSError as error:
            log.warning("going on without a new checkpoint: %s", error)
        self._last_written = time.monotonic()

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
