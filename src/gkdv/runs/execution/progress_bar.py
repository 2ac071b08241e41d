"""The progress bar of a single run, for `solve` and `gkdv run`."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from gkdv.numerics.compiled.cache import before_compiling
from gkdv.runs.specs.task import Running, Task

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
    """It appears after `delay` seconds, or when compiling starts. It counts steps or percent."""

    def __init__(self, task: Task, delay: float, *, leave: bool) -> None:
        self._steps, self._leave = task.given_steps, leave
        self._total = 100 if self._steps is None else self._steps
        self._due = time.monotonic() + delay
        self._bar: Any = None

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Within the block it hears of compiling. It is closed at the end."""
        token = before_compiling.set(lambda: self._open(0).set_postfix_str(COMPILING))
        try:
            yield
        finally:
            before_compiling.reset(token)
            if self._bar is not None:
                self._bar.close()

    def __call__(self, running: Running) -> None:
        if self._bar is None and time.monotonic() < self._due:
            return
        share, where = running.progress
        bar = self._open(done := round(share * self._total))
        is_plain = self._steps is not None and where == f"step {done} of {self._steps}"
        bar.set_postfix_str("" if is_plain else where, refresh=bar.postfix == COMPILING)
        bar.update(done - bar.n)

    def finish(self) -> None:
        """Shows that all is done."""
        if self._bar is not None:
            self._bar.n = self._total

    def _open(self, done: int) -> Any:
        if self._bar is None:
            from tqdm import tqdm

            counted = "{n_fmt}/{total_fmt} " if self._steps is not None else ""
            self._bar = tqdm(
                total=self._total,
                initial=done,
                bar_format="{l_bar}{bar}| " + counted + "[{elapsed}<{remaining}{postfix}]",
                file=message_stream(),
                leave=self._leave,
                miniters=0,
            )
        return self._bar
