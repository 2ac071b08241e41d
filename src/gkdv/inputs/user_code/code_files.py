"""Follows the import statements of Python files, without running them."""

import ast
import os
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path

from gkdv.inputs.fingerprint import PACKAGE, syntax_tree


def with_imports(files: Iterable[Path], without: Iterable[Path] = ()) -> list[Path]:
    """Returns these files of gkdv and all of gkdv that they import, but none under `without`."""
    barred = tuple(f"{path}{os.sep}" for path in without)

    def imported(file: Path) -> list[Path]:
        found = imported_files(file)
        return [other for other in found if not f"{other}{os.sep}".startswith(barred)]

    return closure(files, imported)


def imported_files(file: Path, package: Path = PACKAGE) -> list[Path]:
    """Returns the files of the package that this one imports directly."""
    return _imported_files(file, file.read_bytes(), package)


def closure(files: Iterable[Path], imported: Callable[[Path], Iterable[Path]]) -> list[Path]:
    found, pending = set(), list(files)
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            pending += imported(file)
    return sorted(found)


@cache
def _imported_files(file: Path, source: bytes, package: Path) -> list[Path]:
    names = (name for name in imported_names(source) if name.split(".")[0] in ("", package.name))
    return list(located(names, file, package.parent))


def imported_names(source: bytes) -> Iterator[str]:
    """Yields all that may be an imported module. A relative name keeps its leading dots."""
    pending = [syntax_tree(source)]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (module := "." * node.level + (node.module or ""))
            prefix = f"{module}." if node.module else module
            yield from (prefix + alias.name for alias in node.names)
        # Much faster than ast.walk, since it leaves out expressions.
        for field in ("body", "orelse", "finalbody", "handlers", "cases"):
            pending += getattr(node, field, ())


def located(
    names: Iterable[str], importer: Path, root: Path, suffixes: Iterable[str] = (".py",)
) -> Iterator[Path]:
    """Yields the files of those modules that lie under `root`, or relative to the importer."""
    for name in names:
        bare = name.lstrip(".")
        level = len(name) - len(bare)
        if level <= len(importer.parents):
            folder = importer.parents[level - 1] if level else root
            stem = "/".join([str(folder), *bare.split(".")])
            files = (stem + ending for ending in (*suffixes, "/__init__.py"))
            yield from map(Path, filter(os.path.isfile, files))
