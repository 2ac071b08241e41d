"""Progress is shown as a bar on a terminal, and as a few lines in a log."""

import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TextIO

from tqdm import tqdm

_LINES_IN_A_LOG = 10
_MAX_CREDIT = 0.9  # A job that outlasts its estimate counts as done up to this share.


class Progress:
    """It weighs gkdv's jobs by their estimated seconds, since one may be as long as a hundred."""

    def __init__(self, stream: TextIO, seconds: Mapping[Path, float], jobs: int) -> None:
        self._stream, self._seconds, self._total = stream, seconds, sum(seconds.values())
        self._began, self._running = time.monotonic(), dict[Path, float]()
        self._done, self._spent, self._lines = 0.0, 0.0, 0
        self._counted = 0, jobs
        self._bar, self._closed = None, threading.Event()
        if stream.isatty():
            shape = "{percentage:3.0f}%|{bar}| {desc}"
            self._bar = tqdm(
                desc=self._text(0), total=1, file=stream, bar_format=shape, dynamic_ncols=True
            )
            threading.Thread(target=self._tick, daemon=True).start()

    def started(self, output: Path) -> None:
        self._running[output] = time.monotonic()

    def ended(self, output: Path, *, well: bool) -> None:
        began = self._running.pop(output, None)
        if well and began is not None:
            self._done += self._seconds[output]
            self._spent += time.monotonic() - began

    def count(self, done: int, total: int) -> None:
        self._counted = done, total
        share = self._share()
        if self._bar is None and (lines := int(share * _LINES_IN_A_LOG)) > self._lines:
            self._lines = lines
            print(f"{share:4.0%}  {self._text(share)}", file=self._stream, flush=True)

    def close(self) -> None:
        self._closed.set()
        if self._bar is not None:
            self._draw()
            self._bar.close()

    def _share(self) -> float:
        done, total = self._counted
        if done == total or not self._total:
            return done / total
        # The pace is how much slower than estimated the jobs were, with the wait in a queue.
        pace, now = (self._spent + 1) / (self._done + 1), time.monotonic()
        under_way = sum(
            min((now - began) / pace, _MAX_CREDIT * self._seconds[output])
            for output, began in list(self._running.items())
        )
        return min(0.99, (self._done + under_way) / self._total)

    def _text(self, share: float) -> str:
        (done, total), elapsed = self._counted, time.monotonic() - self._began
        text = f"{done} of {total} jobs in {tqdm.format_interval(elapsed)}"
        # Until a job has ended, nothing tells this machine's pace.
        is_known = self._done or elapsed < max(self._seconds.values())
        if is_known and 0 < share < 1 and not self._closed.is_set():
            text += f", about {tqdm.format_interval(max(1, elapsed * (1 - share) / share))} left"
        return text

    def _tick(self) -> None:
        while not self._closed.wait(0.5):
            self._draw()

    def _draw(self) -> None:
        if self._bar is not None:
            self._bar.n = share = max(self._bar.n, self._share())
            self._bar.set_description_str(self._text(share))
