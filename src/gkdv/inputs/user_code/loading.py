"""Runs a user's Python file, which holds a scheme or a measure, and knows what it depends on."""

import importlib
import os
import sys
import threading
import types
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from gkdv.inputs.fingerprint import content_digest, digest
from gkdv.inputs.text import check_file
from gkdv.inputs.user_code.neighbours import Neighbours, normalized
from gkdv.inputs.user_code.watching import Watcher, watching

USER_MODULE_PREFIX = "gkdv_user_"  # The name of each such file in sys.modules starts so.
_LOCK = threading.RLock()  # All threads share sys.path and sys.modules.


class UserCode:
    """A user's file, with the modules that it imports and the folders that it puts on sys.path.

    These are in place only while its code runs. So two files may each have a `helpers.py`, and each
    loading sees, and runs, the whole of the present source.
    """

    def __init__(self, file: Path) -> None:
        self.file, self._neighbours = file, Neighbours(file)
        self._name = USER_MODULE_PREFIX + digest(str(file))
        self.modules: dict[str, Any] = {}
        self._path = [str(file.parent)]
        self._read: set[Path] = set()
        self._has_read = False  # In the latest block. If not, it has imported no new module.
        self._written: set[Path] = set()
        self._digests: dict[Path, str] = {}  # Of the files that are followed, once it is loaded.

    @classmethod
    def load(cls, path: Path) -> tuple["UserCode", dict[str, Any]]:
        """Runs the file, and returns its code and the names that it binds."""
        check_file(path)
        code = cls(path.resolve())
        module = types.ModuleType(code._name)
        module.__file__, sys.modules[module.__name__] = str(code.file), module
        importlib.invalidate_caches()
        try:
            compiled = compile(path.read_bytes(), str(code.file), "exec", dont_inherit=True)
            with code.running():
                exec(compiled, vars(module))
        except (Exception, SystemExit) as error:
            raise ValueError(f"{path} fails to load: {type(error).__name__}: {error}") from None
        _ = code.files  # What it opens from here on is too late to be followed.
        return code, vars(module)

    @cached_property
    def files(self) -> list[Path]:
        """The user's files that it read while it was loaded, and those that its source names."""
        self._neighbours.folders |= set(map(normalized, self._path))
        files = sorted(self._neighbours.reached_from({self.file, *self._read - self._written}))
        self._digests = {file: content_digest(file) for file in files}
        return files

    @property
    def digest(self) -> str:
        """A hash of `files` and their places, which stays if all are moved together."""
        folder = self.file.parent
        outside = [file.parent for file in self.files if not file.is_relative_to(folder)]
        shared = Path(os.path.commonpath(outside or [folder]))

        def place(file: Path) -> str:
            if file.is_relative_to(folder):
                return "" if file == self.file else file.relative_to(folder).as_posix()
            return f"../{file.relative_to(shared).as_posix()}"

        return digest({place(file): self._digests[file] for file in self.files})

    @property
    def unfollowed(self) -> list[Path]:
        """The files that its code has read so far, and that `digest` does not cover."""
        return sorted(self._read - self._written - set(self.files))

    @contextmanager
    def running(self) -> Iterator[None]:
        """Within the block the code can import its neighbours, as a script can."""
        watcher = Watcher(self._neighbours.is_own, self._note, self._written.add)
        with _LOCK, watching(watcher):
            path, self._has_read = sys.path[:], False
            displaced = {name: sys.modules[name] for name in self.modules if name in sys.modules}
            sys.path[:0] = self._path
            sys.modules.update(self.modules)
            try:
                yield
            finally:
                added = [entry for entry in sys.path if entry not in path]
                self._path = list(dict.fromkeys([*added, *self._path]))
                sys.path[:] = path
                self._put_modules_away()
                sys.modules.update(displaced)

    def _put_modules_away(self) -> None:
        if self._has_read:
            files = {name: _file_of(module) for name, module in list(sys.modules.items())}
            own = {name for name, file in files.items() if file in self._read}
            own -= {self._name, "__main__"}
            # A folder without __init__.py is a package with no file.
            parents = {name.rsplit(".", up)[0] for name in own for up in range(name.count(".") + 1)}
            own |= {name for name in parents & files.keys() if files[name] is None}
            self.modules |= {name: sys.modules[name] for name in own}
        for name in self.modules:
            sys.modules.pop(name, None)

    def _note(self, file: Path) -> None:
        known = None if file in self._written else self._digests.get(file)
        if known and known != content_digest(file):
            # A sweep takes any other error for a result, and would store it.
            raise OSError(f"{file} was changed after the run started; start it again")
        self._read.add(file)
        self._has_read = True


def _file_of(module: object) -> Path | None:
    if not isinstance(module, types.ModuleType):
        return None
    file = object.__getattribute__(module, "__dict__").get("__file__")  # A lazy one stays unloaded.
    return normalized(file) if isinstance(file, str) else None
