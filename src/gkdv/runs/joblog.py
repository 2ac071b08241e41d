"""Gives a job its log file, and turns a known error into one message."""

import logging
import re
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

log = logging.getLogger("gkdv")

_STAMP = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d "
_MOST_BYTES = 2**28


@contextmanager
def logged(path: Path) -> Iterator[None]:
    """Everything goes to the file; warnings and errors go to the terminal as well."""
    began = time.monotonic()
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    log.addHandler(terminal)
    log.setLevel(logging.INFO)
    logging.raiseExceptions = False  # A full disk is reported where it matters.
    try:
        file = logging.FileHandler(path, encoding="utf-8")
        file.setFormatter(_Stamped())
        log.addHandler(file)
        yield
    except (ValueError, OSError) as error:
        log.error("Error: %s", error)
        log.info("raised here:", exc_info=True)
        sys.exit(1)
    except Exception:
        log.exception("Error: the job failed")
        sys.exit(1)
    log.info("done in %.2f s, peak memory %.0f MB", time.monotonic() - began, peak_megabytes())


def is_as_written(path: Path) -> bool:
    """Whether this is a job's log, with nothing added: each line has our stamp."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            return False
        text = path.read_text("utf-8")
    except (OSError, ValueError):
        return False
    return all(re.match(_STAMP, line) for line in text.splitlines())


class _Stamped(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        stamp = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        return "\n".join(f"{stamp} {line}" for line in super().format(record).splitlines() or [""])


def peak_megabytes() -> float:
    try:
        # On Linux, ru_maxrss would start from the size of the process that launched this one.
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    except (OSError, IndexError):
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
