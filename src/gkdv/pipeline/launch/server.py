"""This server forks workers for the jobs of one module: `server MODULE LISTENING_SOCKET`.

It runs no job and no code of the user's itself, so all workers start from the same state. When its
standard input ends, which the workflow holds open while it lives, it stops its jobs and ends too.

The fork server of `multiprocessing` would not do: only its parent can ask it for a process, and it
leaves that process running if the one who asked is killed.
"""

import ctypes
import gc
import os
import selectors
import shutil
import signal
import socket
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gkdv.inputs.fingerprint import PACKAGE, version_of
from gkdv.pipeline.launch import client, lifeline
from gkdv.pipeline.launch.worker import Request, work
from gkdv.runs.memory import tune_memory

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD)
_PR_SET_PDEATHSIG = 1
_prctl = getattr(ctypes.CDLL(None), "prctl", None)  # Only Linux has it.


@dataclass
class _Worker:
    pid: int
    channel: socket.socket
    connection: socket.socket | None = None  # To the client whose job it runs.
    is_ending: bool = False


class Server:
    """It has one thread, so that it is safe to fork."""

    def __init__(self, module: str, listener: socket.socket) -> None:
        self._listener, self._conditions = listener, client.conditions(dict(os.environb))
        self._sources = list(map(str, PACKAGE.rglob("*.py")))
        self._versions = self._source_versions()  # They are taken before the source is imported.
        from gkdv.pipeline.launch.preload import PRELOADS

        self._preload = PRELOADS[module]
        self._preload()
        self._workers: dict[int, _Worker] = {}
        self._deadline: float | None = None  # It is set when the jobs are told to stop.
        self.is_orphaned = False
        self._signals, self._signals_writer = socket.socketpair()
        self._signals_writer.setblocking(False)
        signal.set_wakeup_fd(self._signals_writer.fileno())
        for number in _SIGNALS:
            signal.signal(number, lambda *_: None)
        self._selector = selectors.PollSelector()  # Unlike epoll, it shares nothing with a fork.
        for source in (self._signals, listener, sys.stdin):
            self._selector.register(source, selectors.EVENT_READ)

    def serve(self) -> socket.socket | None:
        """Returns its channel in each worker, and None in the server when that is done."""
        while True:
            left = self._deadline and (self._deadline - time.monotonic() if self._workers else 0)
            if not (events := self._selector.select(left)):
                self._signal_all(signal.SIGKILL)
                return None
            key, _ = events[0]  # Handling one can make the others void.
            if key.fileobj is self._listener:
                if not self._idle_worker() and (channel := self._fork()):
                    return channel
                self._accept()
            elif key.fileobj is self._signals:
                if signal.SIGTERM in self._signals.recv(4096):
                    self._stop()
                self._reap()
            elif key.fileobj is sys.stdin:
                self.is_orphaned = True
                self._stop()
            else:
                self._listen_to(key.fileobj, key.data)

    def _idle_worker(self) -> _Worker | None:
        workers = self._workers.values()
        return next((each for each in workers if not (each.connection or each.is_ending)), None)

    def _accept(self) -> None:
        """Hands on the next job. A client whose connection is just closed starts its job afresh."""
        (connection, _), worker = self._listener.accept(), self._idle_worker()
        if request := Request.receive(connection):
            with suppress(OSError):  # The client or the worker was killed.
                if self._deadline:
                    connection.send(b"%d" % -signal.SIGTERM)
                elif worker and self._can_run(request):
                    client.send(worker.channel, request.streams, request[1:])
                    worker.connection = connection
                    self._selector.register(connection, selectors.EVENT_READ, worker)
            for stream in request.streams:
                os.close(stream)
        if not (worker and worker.connection):
            connection.close()

    def _fork(self) -> socket.socket | None:
        """Adds a worker if it can, and returns the channel in that worker alone."""
        if self._deadline:
            return None
        self._preload()  # An earlier job may have compiled a scheme.
        gc.freeze()  # Or a job's collector would copy every page that it shares with us.
        server, (ours, theirs) = os.getpid(), socket.socketpair()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)  # The fork has our handlers yet.
        try:
            if not (pid := os.fork()):
                ours.close()
                self._leave(server)
                return theirs
            self._workers[pid] = _Worker(pid, ours)
            self._selector.register(ours, selectors.EVENT_READ, self._workers[pid])
        except OSError:
            ours.close()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        theirs.close()
        return None

    def _leave(self, server: int) -> None:
        """Makes a new worker die with the server, and drop all that is the server's."""
        if _prctl:
            _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != server:
            os._exit(1)
        signal.set_wakeup_fd(-1)
        # Also if we were started with one ignored, or a job would miss what its client passes on.
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        sockets = [self._listener, self._signals, self._signals_writer]
        for worker in self._workers.values():
            sockets += filter(None, (worker.channel, worker.connection))
        for each in sockets:
            each.close()

    def _listen_to(self, source: Any, worker: _Worker) -> None:
        """Takes a worker's word that its job is done, or the signal that a client got."""
        byte = b""
        with suppress(OSError):
            byte = source.recv(1)
        if not byte:
            self._selector.unregister(source)
        if source is worker.connection:  # A job is killed if its client was.
            self._signal(worker, byte[0] if byte else signal.SIGKILL)
        elif byte:
            self._answer(worker, 0)
        else:
            worker.is_ending = True

    def _answer(self, worker: _Worker, code: int) -> None:
        connection, worker.connection = worker.connection, None
        if connection:
            with connection, suppress(KeyError, OSError):
                self._selector.unregister(connection)
                connection.send(b"%d" % code)

    def _reap(self) -> None:
        while self._workers and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            worker = self._workers.pop(ended[0])
            self._answer(worker, os.waitstatus_to_exitcode(ended[1]))
            with worker.channel, suppress(KeyError):
                self._selector.unregister(worker.channel)

    def _stop(self) -> None:
        if not self._deadline:
            self._deadline = time.monotonic() + lifeline.GRACE_SECONDS
            self._selector.unregister(sys.stdin)
            self._signal_all(signal.SIGTERM)

    def _signal(self, worker: _Worker, number: int) -> None:
        """The worker gets no further job, which a late signal would hit."""
        worker.is_ending = True
        os.kill(worker.pid, number)
        with suppress(OSError):
            worker.channel.shutdown(socket.SHUT_WR)

    def _signal_all(self, number: int) -> None:
        for worker in self._workers.values():
            self._signal(worker, number)

    def _can_run(self, request: Request) -> bool:
        """A job checks the source files against its plan, so they must hold what we imported."""
        return request.conditions == self._conditions and self._source_versions() == self._versions

    def _source_versions(self) -> list[tuple[int, ...]]:
        return list(map(version_of, self._sources))


def main(module: str, descriptor: str) -> None:
    tune_memory()
    listener = socket.socket(fileno=int(descriptor))
    folder, server = Path(listener.getsockname()).parent, Server(module, listener)
    if channel := server.serve():
        work(module, channel)
        return
    if server.is_orphaned:  # A workflow that was killed could not tidy up.
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
