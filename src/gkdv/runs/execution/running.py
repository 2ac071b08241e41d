"""Computes a task in this process."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gkdv.runs.execution.checkpoint import Checkpoint
from gkdv.runs.execution.computation import Running, record, start
from gkdv.runs.files.store import Record
from gkdv.runs.specs.task import Task

Watcher = Callable[[Running], None]


def perform(task: Task, on_progress: Watcher = lambda _: None) -> Record:
    """Computes the task from its start."""
    began = time.monotonic()
    running = start(task)
    running.run(on_progress)
    return record(task, running, time.monotonic() - began)


def perform_resumably(
    task: Task, checkpoint: Checkpoint, on_progress: Watcher, on_resume: Watcher
) -> Record:
    """Computes the task from its checkpoint, if it has one. A signal writes one and exits."""
    running = start(task)
    if checkpoint.resume(running):
        on_resume(running)
    with _deferred_signals() as received:

        def watch(running: Running) -> None:
            if received:
                checkpoint.write(running)
                raise SystemExit(128 + received[0])
            checkpoint.write_if_due(running)
            on_progress(running)

        running.run(watch)
    return record(task, running, checkpoint.wall_time)


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Notes a request to stop, so that a step can end first. A second one acts at once."""
    received: list[int] = []

    def note(number: int, _frame: object) -> None:
        if received:
            raise SystemExit(128 + number)
        received.append(number)

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, note) for number in heeded}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
