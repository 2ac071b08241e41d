"""Runs a user's Python file, which holds a scheme or a measure."""

import sys
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gkdv.inputs import fingerprint
from gkdv.inputs.text import check_file


@contextmanager
def beside(path: Path) -> Iterator[None]:
    """Lets the file import its neighbours, as a script can."""
    sys.path.insert(0, folder := str(path.resolve().parent))
    try:
        yield
    finally:
        sys.path.remove(folder)


def load_module(path: Path) -> types.ModuleType:
    check_file(path)
    # Compiled from source each time: cached bytecode can miss an edit made within a second.
    module = types.ModuleType(f"gkdv_user_{fingerprint.digest(str(path.resolve()))}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    try:
        with beside(path):
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path} fails to load: {type(error).__name__}: {error}") from None
    return module
