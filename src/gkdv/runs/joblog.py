"""Gives a job its log file, and turns a known error into one message."""

import logging
import os
import re
import resource
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

log = logging.getLogger("gkdv")

QUIET = "GKDV_CONSOLE"  # Set in the environment by a console that reads the logs itself.
_STAMP = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d ")
_MAX_BYTES = 2**28
_ERROR_LINES = 12
_RAISED = "raised here:"
WROTE = "wrote the file with the checksum"


class _Stamped(logging.Formatter):
    """Each line bears the time, and a warning says that it is one."""

    def format(self, record: logging.LogRecord) -> str:
        text, stamp = super().format(record), self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        if record.levelno == logging.WARNING:
            text = f"Warning: {' '.join(text.removeprefix('Warning: ').splitlines())}"
        return "\n".join(f"{stamp} {line}" for line in text.splitlines() or [""])


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """On a full disk, the terminal is the only place for the error."""
        if record.levelno >= logging.WARNING and QUIET in os.environ:
            print(record.getMessage(), file=sys.stderr)


@contextmanager
def logged(path: Path) -> Iterator[None]:
    """Logs to the file, and shows warnings and errors on a terminal that has no console."""
    began = time.monotonic()
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    log.setLevel(logging.INFO)
    warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
    with ExitStack() as stack:  # A worker's next job must not write to this log.
        stack.enter_context(_handled_by(terminal))
        try:
            file = _LogFile(path, encoding="utf-8", errors="backslashreplace")
            file.setFormatter(_Stamped())
            stack.enter_context(_handled_by(file))
            if QUIET in os.environ:
                log.removeHandler(terminal)
            yield
        except (ValueError, OSError) as error:
            log.error("Error: %s", error)
            log.info(_RAISED, exc_info=True)
            sys.exit(1)
        except Exception:
            log.exception("Error: the job failed")
            sys.exit(1)
        log.info("done in %.2f s, peak memory %.0f MB", time.monotonic() - began, peak_megabytes())


@contextmanager
def _handled_by(handler: logging.Handler) -> Iterator[None]:
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        with suppress(OSError):  # The disk is full.
            handler.close()


def _lines(path: Path) -> list[str] | None:
    try:
        return path.read_text("utf-8").splitlines() if path.stat().st_size < _MAX_BYTES else None
    except (OSError, ValueError):
        return None


def is_as_written(path: Path) -> bool:
    """Tells whether this is a job's log, with nothing added."""
    return (lines := _lines(path)) is not None and all(map(_STAMP.match, lines))


def tells_of_writing(path: Path, checksum: str) -> bool:
    """Tells whether the job of this log wrote the run file that has this checksum.

    The logs of releases up to 0.2 name no checksum, so there any job that ended well counts.
    """
    text = "\n".join(_lines(path) or [])
    return f"{WROTE} {checksum}\n" in text if WROTE in text else " done in " in text


def messages(path: Path) -> tuple[list[str], str]:
    """Returns a log's warnings and its error, with the end of an unforeseen traceback."""
    lines = [_STAMP.sub("", line, count=1) for line in _lines(path) or []]
    start = next((i for i, line in enumerate(lines) if line.startswith("Error: ")), len(lines))
    error = lines[start : lines.index(_RAISED) if _RAISED in lines else None]
    shown = [*error[:1], *error[1:][-_ERROR_LINES:]]
    return [line for line in lines if line.startswith("Warning: ")], "\n".join(shown)


def peak_megabytes() -> float:
    try:
        # On Linux, ru_maxrss would start from the size of the process that launched this one.
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    except (OSError, IndexError):
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
