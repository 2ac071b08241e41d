"""A lock keeps two workflows from writing to one results folder at once.

Snakemake's own lock lies in the study folder, and so does not see another study folder.
"""

import errno
import fcntl
import os
import socket
from contextlib import suppress
from pathlib import Path

NAME = ".gkdv-lock"
# Any other error means that the file system has no locks, and each says so in its own way.
_HELD = (errno.EWOULDBLOCK, errno.EACCES)
_MAX_HOLDER_BYTES = 1000


def try_lock(descriptor: int, *, shared: bool = False) -> bool | None:
    """Returns False if another process holds the lock, and None if the file system has none."""
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in _HELD else None
    return True


class ResultsLock:
    """The system releases it when its process ends, so a kill leaves nothing to unlock."""

    def __init__(self, results: Path) -> None:
        self._path = results / NAME
        self._descriptor: int | None = None

    @property
    def is_held(self) -> bool:
        return self._descriptor is not None

    def acquire(self) -> None:
        """Raises OSError if another process holds the lock, or the folder cannot be written."""
        while self._descriptor is None:
            descriptor = self._open()
            if try_lock(descriptor) is False:
                holder = os.read(descriptor, _MAX_HOLDER_BYTES).decode(errors="replace")
                os.close(descriptor)
                raise OSError(
                    f"{self._path.parent} is in use by {holder or 'another workflow'}; wait "
                    "until that has ended, or give this config its own `results`"
                )
            if self._is_still_named(descriptor):
                self._descriptor = descriptor
                with suppress(OSError):  # The lock holds on a full disk too.
                    os.ftruncate(descriptor, 0)
                    where = f"in {Path.cwd()} on {socket.gethostname()}"
                    os.write(descriptor, os.fsencode(f"process {os.getpid()}, started {where}"))
            else:
                os.close(descriptor)

    def release(self) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                self._path.unlink()
            os.close(self._descriptor)
            self._descriptor = None

    def _open(self) -> int:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            return os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        except OSError as error:
            raise OSError(
                f"cannot write to {self._path.parent} ({error.strerror}); check its permissions, "
                "or name another folder as `results`"
            ) from None

    def _is_still_named(self, descriptor: int) -> bool:
        """The last holder may have removed the file after we opened it."""
        try:
            return os.path.samestat(os.fstat(descriptor), self._path.stat())
        except FileNotFoundError:
            return False
