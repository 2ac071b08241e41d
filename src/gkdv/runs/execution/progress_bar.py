"""The progress bar of a single run, for `solve` and `gkdv run`."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from gkdv.numerics.compiled.cache import before_compiling
from gkdv.runs.execution.computation import Running
from gkdv.runs.specs.task import Task

COMPILING = "compiling, which takes some seconds and is done once"


def is_notebook() -> bool:
    """Tells whether output goes to a cell of Jupyter."""
    return type(sys.stdout).__module__.startswith("ipykernel")


def is_watched() -> bool:
    """Tells whether output goes to a person, and not to a pipe or a file."""
    streams = sys.stdout, sys.stderr
    return is_notebook() or all(getattr(each, "isatty", bool)() for each in streams)


def message_stream() -> TextIO:
    """Returns stderr, but in a notebook, where that looks like an error, stdout."""
    return sys.stdout if is_notebook() else sys.stderr


class ProgressBar:
    """It appears after `delay` seconds, or when compiling starts. It counts steps or percent.

    The time gone is that of computing, and the time left stands to it as the shares shown do.
    """

    def __init__(self, task: Task, delay: float, *, leave: bool) -> None:
        self._steps, self._leave = task.given_steps, leave
        self._total = 100 if self._steps is None else self._steps
        self._due = time.monotonic() + delay
        self._bar: Any = None
        self.gone = 0.0  # Seconds. A run that is resumed starts with those of its checkpoint.
        self._last_seen: float | None = None  # None while setting up or compiling.

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Within the block it hears of compiling. It is closed at the end."""
        token = before_compiling.set(self._tell_of_compiling)
        try:
            yield
        finally:
            before_compiling.reset(token)
            if self._bar is not None:
                self._bar.close()

    def __call__(self, running: Running) -> None:
        now = time.monotonic()
        self.gone += 0 if self._last_seen is None else now - self._last_seen
        self._last_seen = now
        if self._bar is None and now < self._due:
            return
        share, where = running.progress
        done = round(share * self._total)
        bar = self._open(done)
        is_plain = self._steps is not None and where == f"step {done} of {self._steps}"
        was_compiling = bar.postfix == COMPILING
        bar.set_postfix_str("" if is_plain else where, refresh=False)
        if not bar.update(done - bar.n) and was_compiling:
            bar.refresh()

    def _tell_of_compiling(self) -> None:
        self._last_seen = None
        self._open(0).set_postfix_str(COMPILING)

    def finish(self) -> None:
        """Shows that all is done."""
        if self._bar is not None:
            self._bar.n = self._total

    def _open(self, done: int) -> Any:
        if self._bar is None:
            from tqdm import tqdm

            owner = self

            class Bar(tqdm):
                @property
                def format_dict(self) -> Any:
                    """Has tqdm take the rate of the whole run, and not that of its last moments."""
                    return super().format_dict | {"elapsed": owner.gone, "initial": 0, "rate": None}

            counted = "{n_fmt}/{total_fmt} " if self._steps is not None else ""
            self._bar = Bar(
                total=self._total,
                initial=done,
                bar_format="{l_bar}{bar}| " + counted + "[{elapsed}<{remaining}{postfix}]",
                file=message_stream(),
                leave=self._leave,
                miniters=0,
            )
        return self._bar
