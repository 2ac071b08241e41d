"""This module runs Snakemake for `gkdv.study`, in a process that does not outlive its caller.

Snakemake cannot share a notebook's event loop. As a program, this module is that other process.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from typing import TextIO

from gkdv.pipeline.launch.lifeline import GRACE_SECONDS

_QUOTED_LINES = 30  # So many of the workflow's last lines go into the error if it fails.
_POLL_SECONDS = 0.25  # The caller's death is noticed within this time.


def call(arguments: list[str], stream: TextIO) -> str | None:
    """Passes Snakemake's output on, and returns its last lines if it fails."""
    last_lines: deque[str] = deque(maxlen=_QUOTED_LINES)
    # In a session of its own, it gets each interrupt once: from us, wherever that came from.
    with subprocess.Popen(
        [sys.executable, "-m", __name__, str(os.getpid()), *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        start_new_session=True,
    ) as child:

        def relay() -> None:
            for line in child.stdout or ():
                last_lines.append(line)
                print(line, end="", file=stream, flush=True)
            child.wait()

        try:
            relay()
        except BaseException:
            try:
                _signal_all(child, signal.SIGINT)
                relay()  # The jobs write their checkpoints.
            finally:
                _signal_all(child, signal.SIGKILL)  # It is still there after a second interrupt.
                child.wait()
            raise
    return "".join(last_lines) if child.returncode else None


def _signal_all(child: subprocess.Popen[str], number: int) -> None:
    """Sends the signal to Snakemake and its jobs, as a terminal would."""
    if child.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, number)


def _stop_after(caller: int) -> None:
    """Acts as Ctrl-C once the caller has died, and kills what has not stopped in good time."""
    while os.getppid() == caller:
        time.sleep(_POLL_SECONDS)
    for output in (sys.stdout, sys.stderr):  # Writing to the caller would now fail.
        os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())
    os.killpg(0, signal.SIGINT)
    time.sleep(2 * GRACE_SECONDS)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    # A caller that was started in the background ignores SIGINT, and so would this process.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_stop_after, args=[int(sys.argv.pop(1))], daemon=True).start()
    from snakemake.cli import main

    main()
