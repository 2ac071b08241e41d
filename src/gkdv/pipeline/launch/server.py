"""This server forks a process for each job of one module: `server MODULE LISTENING_SOCKET`.

It runs no job and no code of the user's itself, so all jobs start from the same state. When its
standard input ends, which the workflow holds open while it lives, it stops its jobs and ends too.

The fork server of `multiprocessing` would not do: only its parent can ask it for a process, and it
leaves that process running if the one who asked is killed.
"""

import ctypes
import gc
import importlib
import marshal
import os
import selectors
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gkdv.inputs.fingerprint import PACKAGE
from gkdv.inputs.user_code.loading import USER_MODULE_PREFIX
from gkdv.pipeline.launch import client
from gkdv.runs.joblog import tune_gc

_GRACE_SECONDS = 10  # A job that is told to stop has so long to write its checkpoint.
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD)
_PR_SET_PDEATHSIG = 1
_prctl = getattr(ctypes.CDLL(None), "prctl", None)  # Only Linux has it.


class Request(NamedTuple):
    """A client sends this."""

    streams: list[int]
    conditions: list[object]
    environment: dict[str, str]
    arguments: list[str]


class Server:
    """It has one thread, so that it is safe to fork."""

    def __init__(self, module: str, listener: socket.socket) -> None:
        self._listener, self._conditions = listener, client.conditions()
        self._sources = list(map(str, PACKAGE.rglob("*.py")))
        self._versions = self._source_versions()  # They are taken before the source is imported.
        from gkdv.pipeline.launch.preload import PRELOADS

        self._preload = PRELOADS[module]
        self._preload()
        self._jobs: dict[int, socket.socket] = {}  # Each process has its client's connection.
        self._deadline: float | None = None  # It is set when the jobs are told to stop.
        self._signals, self._signals_writer = socket.socketpair()
        self._signals_writer.setblocking(False)
        signal.set_wakeup_fd(self._signals_writer.fileno())
        self._handlers = {each: signal.signal(each, lambda *_: None) for each in _SIGNALS}
        self._selector = selectors.PollSelector()  # Unlike epoll, it shares nothing with a fork.
        for source in (self._signals, listener, sys.stdin):
            self._selector.register(source, selectors.EVENT_READ)

    def serve(self) -> Request | None:
        """Returns its request in each forked process, and None in the server when that is done."""
        while True:
            timeout = self._deadline and (self._deadline - time.monotonic() if self._jobs else 0)
            if not (events := self._selector.select(timeout)):
                self._signal_all(signal.SIGKILL)
                return None
            key, _ = events[0]  # Handling one can make the others void.
            if key.fileobj is self._listener:
                if request := self._accept():
                    return request
            elif key.fileobj is self._signals:
                if signal.SIGTERM in self._signals.recv(4096):
                    self._stop()
                self._reap()
            elif key.fileobj is sys.stdin:
                self._stop()
            else:
                self._pass_on_signal(key.data)

    def _accept(self) -> Request | None:
        """Forks the next job. A client whose connection is just closed starts its job afresh."""
        connection, _ = self._listener.accept()
        streams: list[int] = []
        with suppress(OSError, EOFError, ValueError):  # The client was killed, or the fork failed.
            size, streams, _, _ = socket.recv_fds(connection, 4, len(client.STREAMS))
            message = connection.recv(int.from_bytes(size), socket.MSG_WAITALL)
            request = Request(streams, *marshal.loads(message))
            if self._deadline:
                connection.send(b"%d" % -signal.SIGTERM)
            elif self._can_run(request) and self._fork(connection) == 0:
                return request
        for stream in streams:
            os.close(stream)
        if connection not in self._jobs.values():
            connection.close()
        return None

    def _fork(self, connection: socket.socket) -> int:
        self._preload()  # An earlier job may have compiled a scheme.
        gc.freeze()  # Or a job's collector would copy every page that it shares with us.
        server = os.getpid()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)  # The fork has our handlers yet.
        try:
            if pid := os.fork():
                self._jobs[pid] = connection
                self._selector.register(connection, selectors.EVENT_READ, pid)
                return pid
            if _prctl:
                _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            if os.getppid() != server:
                os._exit(1)
            signal.set_wakeup_fd(-1)
            for number, handler in self._handlers.items():
                signal.signal(number, handler)
            ours = self._listener, self._signals, self._signals_writer, *self._jobs.values()
            for each in (connection, *ours):
                each.close()
            return 0
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _pass_on_signal(self, pid: int) -> None:
        """Gives a job the signal that its client got, and kills it if the client was killed."""
        connection, number = self._jobs[pid], b""
        with suppress(OSError):
            number = connection.recv(1)
        if not number:
            self._selector.unregister(connection)
        os.kill(pid, number[0] if number else signal.SIGKILL)

    def _reap(self) -> None:
        while self._jobs and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            with self._jobs.pop(ended[0]) as connection, suppress(KeyError, OSError):
                self._selector.unregister(connection)
                connection.send(b"%d" % os.waitstatus_to_exitcode(ended[1]))

    def _stop(self) -> None:
        if not self._deadline:
            self._deadline = time.monotonic() + _GRACE_SECONDS
            self._selector.unregister(sys.stdin)
            self._signal_all(signal.SIGTERM)

    def _signal_all(self, number: int) -> None:
        for pid in self._jobs:
            os.kill(pid, number)

    def _can_run(self, request: Request) -> bool:
        """A job checks the source files against its plan, so they must hold what we imported."""
        return request.conditions == self._conditions and self._source_versions() == self._versions

    def _source_versions(self) -> list[tuple[int, int]]:
        return [(status.st_ino, status.st_ctime_ns) for status in map(os.stat, self._sources)]


def run_job(module: str, request: Request) -> None:
    """Makes this fork what the client's own process would have been, and runs the job in it."""
    for stream, place in zip(request.streams, client.STREAMS, strict=True):
        os.dup2(stream, place)
        os.close(stream)
    for name in os.environ.keys() - request.environment.keys():
        del os.environ[name]
    os.environ.update(request.environment.items() - os.environ.items())
    sys.argv[1:] = request.arguments
    if "numpy.random" in sys.modules:  # Or every job would draw the same numbers.
        sys.modules["numpy.random"].seed()
    importlib.import_module(module).main(*request.arguments)
    # Tearing down the interpreter takes as long as a small run. Only a user's code can need it,
    # for its exit handlers and threads.
    if not any(name.startswith(USER_MODULE_PREFIX) for name in sys.modules):
        sys.stdout.flush()
        os._exit(0)


def main(module: str, descriptor: str) -> None:
    tune_gc()
    listener = socket.socket(fileno=int(descriptor))
    address = Path(listener.getsockname())
    if request := Server(module, listener).serve():
        run_job(module, request)
        return
    with suppress(OSError):  # A workflow that was killed could not tidy up.
        address.unlink()
        address.parent.rmdir()
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
