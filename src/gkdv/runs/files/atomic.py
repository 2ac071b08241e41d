"""Files appear whole or not at all."""

import itertools
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PARTIAL_NAME = re.compile(r"\.(.+)\.[0-9a-f]{8}\.part")
_watchers: list[Callable[[Path, Path], None]] = []
_diverted: ContextVar[dict[Path, Path] | None] = ContextVar("diverted", default=None)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a file to write beside `path`, which takes that name only if the block ends well.

    Renaming also spares a reader who holds the old file open, which overwriting would empty.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        yield partial
        with partial.open("rb") as file:
            os.fsync(file.fileno())
        for watcher in _watchers:
            watcher(partial, path)
        if (diverted := _diverted.get()) is None:
            partial.replace(path)
        elif (free := next(name for name in numbered(path) if _takes(partial, name))) != path:
            diverted[path] = free
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as RuntimeError.
        raise OSError(f"cannot write {path}: {error}; check free space and permissions") from error
    finally:
        partial.unlink(missing_ok=True)


def _takes(partial: Path, name: Path) -> bool:
    """Gives the file this name if that is free. Unlike renaming, linking replaces nothing."""
    try:
        name.hardlink_to(partial)
    except OSError:  # The name is taken, or the file system has no links.
        if os.path.lexists(name):
            return False
        partial.rename(name)
    return True


@contextmanager
def sparing(*, force: bool = False) -> Iterator[dict[Path, Path]]:
    """Within the block no file is replaced, unless by `force`.

    A new file whose name is taken gets a numbered one. The dict gives that by the name it wanted.
    """
    diverted: dict[Path, Path] = {}
    token = _diverted.set(None if force else diverted)
    try:
        yield diverted
    finally:
        _diverted.reset(token)


def numbered(path: Path) -> Iterator[Path]:
    """Yields x.tex, x.2.tex, x.3.tex and so on."""
    others = (path.with_name(f"{path.stem}.{i}{path.suffix}") for i in itertools.count(2))
    return itertools.chain([path], others)


@contextmanager
def before_renaming(watcher: Callable[[Path, Path], None]) -> Iterator[None]:
    """Within the block, `watcher` sees each finished file and the name that it is about to take."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def partial_files(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Yields each unfinished file, and the name that it was to take."""
    for partial in folder.glob(".*.part"):
        if (match := _PARTIAL_NAME.fullmatch(partial.name)) and partial.is_file():
            yield partial, folder / match[1]


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
