"""A worker is a fork of a server. It runs one job at a time, and mostly only one in all.

A fork's first job copies each page that it touches, which takes as long as a small run. So a worker
takes another run if all before were short, ended well, and used no code but what the server loaded.
"""

import importlib
import marshal
import os
import signal
import socket
import sys
import time
import warnings
from typing import NamedTuple

from gkdv.inputs.user_code.loading import USER_MODULE_PREFIX
from gkdv.pipeline.launch import client
from gkdv.pipeline.launch.servers import RUNS

# A worker that has computed this long takes no more. A fork is cheap beside that, and frees memory.
LIFE_SECONDS = 2.0
_STOPPING = (signal.SIGINT, signal.SIGTERM)


class Request(NamedTuple):
    """A client sends this to the server, which hands it on to a worker."""

    streams: list[int]
    conditions: list[object]
    environment: dict[bytes, bytes]
    arguments: list[str]

    @staticmethod
    def receive(connection: socket.socket) -> "Request | None":
        """Returns None if the other side has gone."""
        streams: list[int] = []
        try:
            size, streams, _, _ = socket.recv_fds(connection, 4, len(client.STREAMS))
            message = connection.recv(int.from_bytes(size), socket.MSG_WAITALL)
            return Request(streams, *marshal.loads(message))
        except (OSError, EOFError, ValueError):
            for stream in streams:
                os.close(stream)
            return None


def work(module: str, channel: socket.socket) -> None:
    """Runs the jobs that come through the channel, and sends a byte when it can take another."""
    # The server imports the numerics only after it has noted the versions of their source.
    from gkdv.numerics.compiled import loader

    loaded = set(sys.modules)
    while request := Request.receive(channel):
        _run(module, request)
        added = sys.modules.keys() - loaded
        if any(name.startswith(USER_MODULE_PREFIX) for name in added):
            return  # A user's code may have exit handlers and threads.
        sys.stdout.flush()
        if module != RUNS or added or loader.failures or time.process_time() > LIFE_SECONDS:
            break
        for number in _STOPPING:
            signal.signal(number, signal.SIG_DFL)
        # Whoever reads the job's output waits until it is closed.
        _take_streams([os.open(os.devnull, os.O_RDWR) for _ in client.STREAMS])
        channel.send(b"0")
    os._exit(0)  # Tearing down the interpreter takes as long as a small run.


def _run(module: str, request: Request) -> None:
    """Makes this process what the client's own would have been, and runs the job in it."""
    _take_streams(request.streams)
    for name in os.environb.keys() - request.environment.keys():
        del os.environb[name]
    os.environb.update(request.environment.items() - os.environb.items())
    sys.argv[1:] = request.arguments
    if "numpy.random" in sys.modules:  # Or every job would draw the same numbers.
        sys.modules["numpy.random"].seed()
    with warnings.catch_warnings():  # Or a warning would be shown only in the first job's log.
        importlib.import_module(module).main(*request.arguments)


def _take_streams(streams: list[int]) -> None:
    for stream, place in zip(streams, client.STREAMS, strict=True):
        os.dup2(stream, place)
        os.close(stream)
