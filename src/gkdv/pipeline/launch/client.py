"""This script is the command of every job: `python -S client.py MODULE ARGUMENT...`.

It sends the job to the module's server, then a byte for each signal that it gets, and is answered
with the job's exit code. The modules `os`, `signal` and `socket` would double its time, so it uses
the ones that they wrap.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import marshal
import posix
import resource
import sys

TYPE_CHECKING = False  # Importing typing would take longer than all the rest.
if TYPE_CHECKING:
    from collections.abc import Callable

SERVERS = "GKDV_SERVERS"  # This variable names the folder with a socket for each module.
FRESH = [sys.executable, "-P", "-m", "gkdv.pipeline.launch.fresh"]
STREAMS = [0, 1, 2]
# Python and the libraries read the variables with these prefixes only when they are loaded.
_READ_ONCE = (
    *(b"PYTHON", b"LD_", b"DYLD_", b"OMP_", b"OPENBLAS_", b"MKL_", b"NPY_"),
    *(b"NUMBA_", b"GKDV_CACHE_DIR", b"HDF5_", b"MPL", b"MATPLOTLIB"),
)
_LIMITS = (resource.RLIMIT_AS, resource.RLIMIT_CPU, resource.RLIMIT_DATA, resource.RLIMIT_FSIZE)
_received: list[int] = []  # These signals were passed on to the job.


def conditions(environment: dict[bytes, bytes], likely_umask: int = 0o077) -> list[object]:
    """Returns what a fork has from its server. `shell.prefix` or a container can change these.

    The umask comes last. It can be read only by setting it, which other threads would notice.
    """
    posix.umask(umask := posix.umask(likely_umask))
    return [
        {name: value for name, value in environment.items() if name.startswith(_READ_ONCE)},
        [resource.getrlimit(limit) for limit in _LIMITS],
        posix.sched_getaffinity(0) if hasattr(posix, "sched_getaffinity") else None,
        posix.nice(0),
        posix.getcwd(),
        umask,
    ]


def send(connection: _socket.socket, streams: list[int], content: tuple[object, ...]) -> None:
    """Sends a job and its open streams, as `worker.Request` receives them."""
    message = marshal.dumps(content)  # type: ignore[arg-type]
    descriptors = b"".join(each.to_bytes(4, sys.byteorder) for each in streams)
    rights = _socket.SOL_SOCKET, _socket.SCM_RIGHTS, descriptors
    connection.sendmsg([len(message).to_bytes(4)], [rights])
    connection.sendall(message)


def run_on_server(
    module: str,
    job: tuple[list[object], dict[bytes, bytes], list[str]],
    when_sent: "Callable[[_socket.socket], None] | None" = None,
) -> int | None:
    """Returns the job's exit code, which is negative for a signal, or None if it was not run.

    `job` has the conditions, the environment and the arguments. `when_sent` gets the connection.
    """
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(b"/".join([job[1][SERVERS.encode()], module.encode()]))
        send(connection, STREAMS, job)
        if when_sent:
            when_sent(connection)
        return int(connection.recv(8))
    except (KeyError, OSError, ValueError):  # There is no server, or it has refused, or died.
        return None
    finally:
        connection.close()


def _forward_signals(connection: _socket.socket) -> None:
    def forward(number: int, _frame: object) -> None:
        _received.append(number)
        try:  # noqa: SIM105 (contextlib is slow to import)
            connection.send(bytes([number]))
        except OSError:
            pass

    for number in (_signal.SIGINT, _signal.SIGTERM):
        _signal.signal(number, forward)


def main(module: str, *arguments: str) -> None:
    if _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:
        _signal.signal(_signal.SIGINT, _signal.SIG_DFL)  # Ctrl-C is to print no traceback.
    job = conditions(posix.environ), posix.environ, list(arguments)
    code = run_on_server(module, job, _forward_signals)
    if code is None and _received:
        code = -_received[0]
    if code is None:
        posix.execv(FRESH[0], [*FRESH, module, *arguments])
    if code < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # Ours would replace the job's dump.
        if -code != _signal.SIGKILL:
            _signal.signal(-code, _signal.SIG_DFL)
        posix.kill(posix.getpid(), -code)
    posix._exit(code)


if __name__ == "__main__":
    main(*sys.argv[1:])
