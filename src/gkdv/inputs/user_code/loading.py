"""Runs a user's Python file, which holds a scheme or a measure.

The file and its neighbours are always compiled from their source, which is what their fingerprint
covers. Cached bytecode can miss an edit made within a second, and `sys.modules` misses any.
"""

import sys
import threading
import types
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path

from gkdv.inputs import fingerprint
from gkdv.inputs.text import check_file
from gkdv.inputs.user_code.code_files import with_neighbours

USER_MODULE_PREFIX = "gkdv_user_"  # The name of each such file in sys.modules starts so.
_LOCK = threading.RLock()  # All threads share sys.path and sys.modules.


class _SourceLoader(SourceFileLoader):
    source: bytes | None = None  # As it was when the module ran.

    def get_code(self, fullname: str) -> types.CodeType:
        self.source = self.get_data(self.path)
        return compile(self.source, self.path, "exec", dont_inherit=True)

    @property
    def is_outdated(self) -> bool:
        return not Path(self.path).is_file() or self.source != self.get_data(self.path)


class _NeighbourFinder:
    """Has the modules in the given files loaded from their source."""

    def __init__(self, files: Sequence[Path]) -> None:
        self._files = files

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: types.ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec is None or spec.origin is None or Path(spec.origin) not in self._files:
            return None
        spec.loader = _SourceLoader(name, spec.origin)
        return spec


@contextmanager
def beside(path: Path) -> Iterator[None]:
    """Lets the file import its neighbours, as a script can."""
    folder, finder = str(path.resolve().parent), _NeighbourFinder(with_neighbours(path.resolve()))
    with _LOCK:
        sys.path.insert(0, folder)
        sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)
            sys.path.remove(folder)


def load_module(path: Path) -> types.ModuleType:
    check_file(path)
    module = types.ModuleType(USER_MODULE_PREFIX + fingerprint.digest(str(path.resolve())))
    module.__file__ = str(path.resolve())
    try:
        with beside(path):
            _forget_outdated_neighbours(path.resolve())
            sys.modules[module.__name__] = module
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path} fails to load: {type(error).__name__}: {error}") from None
    return module


def _forget_outdated_neighbours(path: Path) -> None:
    """Unloads all neighbours if one was edited, or if a file elsewhere brought one of its name."""
    loaded = {
        name: loader
        for name, module in list(sys.modules.items())
        if type(module) is types.ModuleType  # A lazy module would load at any look.
        and isinstance(loader := vars(module).get("__loader__"), _SourceLoader)
    }
    own = with_neighbours(path)
    if any(Path(each.path) not in own or each.is_outdated for each in loaded.values()):
        for name in loaded:
            del sys.modules[name]
