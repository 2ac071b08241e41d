"""The lifeline stops the jobs that have no server to do so, when the workflow stops or is killed.

It is a named pipe that the workflow holds open and never writes to. A job that reads from it waits
until the workflow closes it, which the system also does after a kill.
"""

import os
import signal
import threading
import time
from typing import BinaryIO

VARIABLE = "GKDV_LIFELINE"  # It holds the workflow's host and process, and the path of the pipe.
GRACE_SECONDS = 10  # A job that is told to stop has so long to write its checkpoint.


def hold(path: str) -> BinaryIO:
    """Makes the pipe, and names it to the processes that are started from now on."""
    os.mkfifo(path)
    os.environ[VARIABLE] = f"{os.uname().nodename} {os.getpid()} {path}"
    return open(path, "r+b", buffering=0)  # noqa: PTH123 (pathlib is slow to import)


def watch() -> None:
    """Has this process stop with its workflow, if that runs on the same machine."""
    host, *workflow = os.environ.get(VARIABLE, "").split(" ", 2)
    if workflow and host == os.uname().nodename:
        threading.Thread(target=_stop_after, args=workflow, daemon=True).start()


def _stop_after(process: str, path: str) -> None:
    try:
        pipe = os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # Otherwise it would await a writer.
    except OSError:
        if _exists(int(process)):  # The pipe is only out of sight, as from a container.
            return
    else:
        os.set_blocking(pipe, True)
        os.read(pipe, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os.kill(os.getpid(), signal.SIGKILL)


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True
