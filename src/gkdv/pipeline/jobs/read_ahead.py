"""Other processes read small run files ahead, since opening one takes longer than measuring it.

Threads would not do, as the NetCDF library allows only one at a time.
"""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from multiprocessing.connection import Connection
from pathlib import Path

from gkdv.runs.files import store
from gkdv.runs.files.store import Record

SMALL_BYTES = 2**19  # A larger file takes longer to send through a pipe than to open.


@contextmanager
def reading_ahead(paths: Sequence[Path], readers: int) -> Iterator[Callable[[Path], Record]]:
    """Gives a function like `store.read`, which is faster if it is asked in this order.

    A reader waits while its pipe is full, so few runs are in memory. It ends when that is closed.
    """
    context, pipes = multiprocessing.get_context("fork"), list[Connection]()
    with ExitStack() as stack:
        for first in range(readers):
            ours, theirs = context.Pipe(duplex=False)
            pipes.append(ours)
            reader = context.Process(target=_send, args=(paths[first::readers], theirs, pipes))
            with theirs, suppress(OSError):  # Without the process, its pipe just ends.
                reader.start()
                stack.callback(reader.join)
            stack.enter_context(ours)
        coming = deque(zip(paths, cycle(pipes)))

        def read(path: Path) -> Record:
            if coming and coming[0][0] == path:
                with suppress(EOFError, OSError):
                    if record := coming.popleft()[1].recv():
                        return record
            return store.read(path)

        yield read


def _send(paths: Sequence[Path], pipe: Connection, inherited: list[Connection]) -> None:
    """Ends at any trouble, which the job then meets and reports when it reads for itself."""
    for each in inherited:
        each.close()
    with suppress(Exception):
        for path in paths:
            pipe.send(store.read(path) if path.stat().st_size <= SMALL_BYTES else None)
