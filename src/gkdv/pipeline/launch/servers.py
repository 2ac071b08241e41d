"""The workflow's side: the command of a job, and the servers and lifeline that it keeps."""

import os
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

from gkdv.pipeline.launch import client, lifeline

RUNS, STEPS = "gkdv.runs.job", "gkdv.pipeline.jobs.step"  # These are the modules of the jobs.
SWITCH = "GKDV_FORK"  # With this variable at 0, every job starts afresh.
_ENVIRONMENT = {
    # No library is to start threads, since processes are the unit of parallelism.
    **{f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL", "NUMEXPR")},
    "VECLIB_MAXIMUM_THREADS": "1",
    "JE_ARROW_MALLOC_CONF": "background_thread:false",  # This is pyarrow's, which pandas imports.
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
        self._lifeline: BinaryIO | None = None
        self.close()  # The variables of a workflow that started us are not ours.

    def expect(self, jobs: Mapping[str, int], *, on_cluster: bool) -> None:
        """Starts what pays for so many jobs of each module. One job alone gains nothing."""
        if on_cluster:
            self.close()
        self.start(*(module for module, count in jobs.items() if count > 1 and not on_cluster))

    def start(self, *modules: str) -> None:
        """Holds the lifeline, and starts the servers of these modules if it can.

        A job that is sent to a server waits until that has loaded everything.
        """
        # A Snakefile can change the folder or the environment after a server was started.
        if self._conditions != (conditions := client.conditions(dict(os.environb))):
            self.close()
            self._conditions = conditions
        with suppress(OSError):
            if not self._folder:
                # Only its owner can enter this folder, and so reach the sockets.
                self._folder = tempfile.mkdtemp(prefix="gkdv-")
                self._lifeline = lifeline.hold(f"{self._folder}/lifeline")
            for module in modules if os.environ.get(SWITCH) != "0" else ():
                if module not in self._processes:
                    self._start(module, self._folder)

    def _start(self, module: str, folder: str) -> None:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"{folder}/{module}")
            listener.listen(socket.SOMAXCONN)
            os.environ[client.SERVERS] = folder
            self._processes[module] = subprocess.Popen(
                [*client.FRESH, f"{__package__}.server", module, str(listener.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                # Watching the lifeline would take a second thread, which makes forking unsafe.
                env=os.environ | _ENVIRONMENT | {lifeline.VARIABLE: ""},
            )

    def run(self, module: str, arguments: list[str], temporary_folder: str | None) -> int:
        """Runs a job as its command would, and returns the exit code. Any thread may call this."""
        added = _ENVIRONMENT | ({"TMPDIR": temporary_folder} if temporary_folder else {})
        environment = dict(os.environb) | {k.encode(): os.fsencode(v) for k, v in added.items()}
        if module in self._processes:
            conditions = client.conditions(environment, likely_umask=self._conditions[-1])
            code = client.run_on_server(module, (conditions, environment, arguments))
            if code is not None:
                return code
        return subprocess.call([*client.FRESH, module, *arguments], env=environment)

    def stop_jobs(self) -> None:
        """Tells every job to stop, also one that is only about to start."""
        if self._lifeline:
            self._lifeline.close()
        for process in self._processes.values():
            process.terminate()

    def close(self) -> None:
        """Stops the jobs, waits for the servers to end, and removes their folder."""
        self.stop_jobs()
        for variable in (client.SERVERS, lifeline.VARIABLE):
            os.environ.pop(variable, None)
        while self._processes:
            self._processes.popitem()[1].communicate()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = None
