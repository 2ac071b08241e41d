"""This script is the command of every job: `python -S client.py MODULE ARGUMENT...`.

It sends the job to the module's server, then a byte for each signal that it gets, and is answered
with the job's exit code. The modules `signal` and `socket` would double its time, so it uses the
ones that they wrap.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import marshal
import os
import resource
import sys

SERVERS = "GKDV_SERVERS"  # This variable names the folder with a socket for each module.
FRESH = [sys.executable, "-P", "-m", "gkdv.pipeline.launch.fresh"]
STREAMS = [0, 1, 2]
# Python and the libraries read the variables with these prefixes only when they are loaded.
_READ_ONCE = (
    *("PYTHON", "LD_", "DYLD_", "OMP_", "OPENBLAS_", "MKL_", "NPY_"),
    *("NUMBA_", "GKDV_CACHE_DIR", "HDF5_", "MPL", "MATPLOTLIB"),
)
_LIMITS = (resource.RLIMIT_AS, resource.RLIMIT_CPU, resource.RLIMIT_DATA, resource.RLIMIT_FSIZE)


def conditions() -> list[object]:
    """Returns what a fork has from its server. `shell.prefix` or a container can change these."""
    os.umask(umask := os.umask(0o077))
    return [
        {name: value for name, value in os.environ.items() if name.startswith(_READ_ONCE)},
        [resource.getrlimit(limit) for limit in _LIMITS],
        os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None,
        os.nice(0),
        umask,
        os.getcwd(),  # noqa: PTH109 (pathlib is slow to import)
    ]


def send(connection: _socket.socket, streams: list[int], content: tuple[object, ...]) -> None:
    """Sends a job and its open streams, as `worker.Request` receives them."""
    message = marshal.dumps(content)  # type: ignore[arg-type]
    descriptors = b"".join(each.to_bytes(4, sys.byteorder) for each in streams)
    rights = _socket.SOL_SOCKET, _socket.SCM_RIGHTS, descriptors
    connection.sendmsg([len(message).to_bytes(4)], [rights])
    connection.sendall(message)


def _run_on_server(module: str, arguments: list[str]) -> int | None:
    """Returns the job's exit code, which is negative for a signal, or None if it was not run."""
    connection, signals = _socket.socket(_socket.AF_UNIX), []

    def forward(number: int, _frame: object) -> None:
        signals.append(number)
        try:  # noqa: SIM105 (contextlib is slow to import)
            connection.send(bytes([number]))
        except OSError:
            pass

    try:
        connection.connect(f"{os.environ[SERVERS]}/{module}")
        send(connection, STREAMS, (conditions(), dict(os.environ), arguments))
        for number in (_signal.SIGINT, _signal.SIGTERM):
            _signal.signal(number, forward)
        return int(connection.recv(8))
    except (KeyError, OSError, ValueError):  # There is no server, or it has refused, or died.
        return -signals[0] if signals else None
    finally:
        connection.close()


def main(module: str, *arguments: str) -> None:
    if _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:
        _signal.signal(_signal.SIGINT, _signal.SIG_DFL)  # Ctrl-C is to print no traceback.
    code = _run_on_server(module, list(arguments))
    if code is None:
        os.execv(FRESH[0], [*FRESH, module, *arguments])
    if code < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # Ours would replace the job's dump.
        if -code != _signal.SIGKILL:
            _signal.signal(-code, _signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code)


if __name__ == "__main__":
    main(*sys.argv[1:])
