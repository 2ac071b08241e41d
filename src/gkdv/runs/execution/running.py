"""Computes a task in this process."""

import time
from collections.abc import Callable

from gkdv.runs.files.store import Record
from gkdv.runs.specs.task import Running, Task


def perform(task: Task, on_progress: Callable[[Running], None] = lambda _: None) -> Record:
    began = time.monotonic()
    running = task.start()
    running.run(on_progress)
    return task.record(running, time.monotonic() - began)
