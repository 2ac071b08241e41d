"""The workflow's side: the command of a job, and the servers that it starts and stops."""

import os
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from gkdv.pipeline.launch import client

RUNS, STEPS = "gkdv.runs.job", "gkdv.pipeline.jobs.step"  # These are the modules of the jobs.
SWITCH = "GKDV_FORK"  # With this variable at 0, every job starts afresh.
_ENVIRONMENT = {
    # No library is to start threads, since processes are the unit of parallelism.
    **{f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL", "NUMEXPR")},
    "VECLIB_MAXIMUM_THREADS": "1",
    # Files appear whole, by renaming, so HDF5 needs no locks, which some file systems refuse.
    "HDF5_USE_FILE_LOCKING": "FALSE",
}


def command_for(module: str, arguments: Sequence[str]) -> str:
    """Returns the shell command that runs a module as a job, on this Python."""
    settings = " ".join(f"{name}={value}" for name, value in _ENVIRONMENT.items())
    # -P keeps the script's folder off the import path, and -S saves most of Python's start.
    words = [sys.executable, "-P", "-S", client.__file__, module, *arguments]
    return f"{settings} {shlex.join(words)}"


class Servers:
    """Each module has its own, so that a run need not be forked with xarray and matplotlib."""

    def __init__(self) -> None:
        self._folder: str | None = None
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._conditions: list[Any] = []
        os.environ.pop(client.SERVERS, None)  # Those of a workflow that started us are not ours.

    def start(self, module: str) -> None:
        """Starts the module's server if it can. Its clients wait until it has loaded everything."""
        # A Snakefile can change the folder or the environment after a server was started.
        if self._conditions != (conditions := client.conditions(dict(os.environb))):
            self.stop()
            self._conditions = conditions
        if module in self._processes or os.environ.get(SWITCH) == "0":
            return
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            # Only its owner can enter this folder, and so reach the sockets.
            self._folder = self._folder or tempfile.mkdtemp(prefix="gkdv-")
            listener.bind(f"{self._folder}/{module}")
            listener.listen(socket.SOMAXCONN)
            os.environ[client.SERVERS] = self._folder
            self._processes[module] = subprocess.Popen(
                [*client.FRESH, f"{__package__}.server", module, str(listener.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                env=os.environ | _ENVIRONMENT,
            )

    def run(self, module: str, arguments: list[str], temporary_folder: str | None) -> int:
        """Runs a job as its command would, and returns the exit code. Any thread may call this."""
        added = _ENVIRONMENT | ({"TMPDIR": temporary_folder} if temporary_folder else {})
        environment = dict(os.environb) | {k.encode(): os.fsencode(v) for k, v in added.items()}
        if module in self._processes:
            conditions = client.conditions(environment, likely_umask=self._conditions[-1])
            with suppress(OSError, ValueError), socket.socket(socket.AF_UNIX) as connection:
                connection.connect(f"{self._folder}/{module}")
                client.send(connection, client.STREAMS, (conditions, environment, arguments))
                return int(connection.recv(8))
        # There is no server, or it has refused, or died.
        return subprocess.call([*client.FRESH, module, *arguments], env=environment)

    def stop(self) -> None:
        """Ends the servers, and any jobs that they still have."""
        os.environ.pop(client.SERVERS, None)
        for process in self._processes.values():
            process.terminate()
        while self._processes:
            self._processes.popitem()[1].communicate()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = None
