"""Sees which files a user's code opens, by whatever means, through Python's audit events."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from gkdv.inputs.fingerprint import PACKAGE
from gkdv.inputs.user_code.neighbours import normalized

_EVENTS = {"open", "os.mkdir", "ctypes.dlopen"}
_IMPORT_SYSTEM = "<frozen importlib"  # The file names of its frames start so.
_SYSTEM_FOLDERS = ("/dev/", "/etc/", "/proc/", "/sys/")


class Watcher(NamedTuple):
    is_own: Callable[[Path], bool]  # Tells a user's file from a library's.
    on_reading: Callable[[Path], None]
    on_writing: Callable[[Path], None]


_watchers: list[Watcher] = []


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Reports the user's files that the user's code opens, and keeps it from cached bytecode.

    Bytecode is checked by its source's size and date in seconds, so it can miss an edit or a swap.
    """
    _install_hook()
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.pop()


@cache
def _install_hook() -> None:
    sys.addaudithook(_hook)  # Python cannot remove one.


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or not _watchers or not isinstance(arguments[0], str | os.PathLike):
        return
    watcher, file, frame = _watchers[-1], normalized(os.fsdecode(arguments[0])), sys._getframe(1)
    is_import = frame.f_code.co_filename.startswith(_IMPORT_SYSTEM)
    is_code = is_import or file.suffix == ".py"
    if not (_is_asked_by_user(frame, watcher, is_code) and watcher.is_own(file)):
        return
    if "__pycache__" in file.parts:
        if is_import:
            raise PermissionError(file)  # The import system then does without its cache.
    elif event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        watcher.on_writing(file)
    elif event != "os.mkdir" and (is_code or _is_data(file)) and file.is_file():
        watcher.on_reading(file)


def _is_asked_by_user(frame: FrameType | None, watcher: Watcher, is_code: bool) -> bool:
    """What gkdv opens is not, nor the data that a library reads while it is imported."""
    while frame:
        name = frame.f_code.co_filename
        if name.startswith(f"{PACKAGE}{os.sep}"):
            return False
        if name.startswith(_IMPORT_SYSTEM) and not is_code:
            return False
        if not name.startswith("<") and watcher.is_own(normalized(name)):
            return True
        frame = frame.f_back
    return False


def _is_data(file: Path) -> bool:
    """Libraries read settings and caches of their own, in hidden folders at home."""
    return not str(file).startswith((*_SYSTEM_FOLDERS, os.path.expanduser("~/.")))  # noqa: PTH111
