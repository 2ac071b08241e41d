"""Follows imports to the files that a fingerprint covers: ours or the user's, never a library's."""

import ast
import os
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path

from gkdv.inputs.fingerprint import PACKAGE, syntax_tree

_LIBRARY_FOLDERS = ("site-packages", "dist-packages")


def with_imports(files: Iterable[Path], without: Iterable[Path] = ()) -> list[Path]:
    """Returns these files of gkdv and all of gkdv that they import, but none under `without`."""
    barred = tuple(f"{path}{os.sep}" for path in without)

    def imported(file: Path) -> list[Path]:
        found = imported_files(file)
        return [other for other in found if not f"{other}{os.sep}".startswith(barred)]

    return closure(files, imported)


def with_neighbours(scheme_file: Path) -> list[Path]:
    """Returns a user's file, and all that it imports from its own folder or package."""
    scheme_file = scheme_file.absolute()
    top = _top_package(scheme_file)
    roots, owners = {scheme_file.parent, top.parent}, _owners(top.parent)
    owner = owners.get(str(scheme_file))

    def is_own(file: Path) -> bool:
        if file.is_relative_to(PACKAGE) or owners.get(str(file)) != owner:
            return False
        # Where nothing records who installed what, only the package itself is certain.
        return bool(owner) or top.parent.name not in _LIBRARY_FOLDERS or file.is_relative_to(top)

    def imported(file: Path) -> Iterator[Path]:
        names = {package for name in _names(file.read_bytes()) for package in _with_parents(name)}
        return filter(is_own, (f for root in roots for f in _located(names, file, root)))

    return closure([scheme_file], imported)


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
    names = (name for name in _names(source) if name.partition(".")[0] in ("", package.name))
    return list(_located(names, file, package.parent))


def _names(source: bytes) -> Iterator[str]:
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


def _with_parents(name: str) -> list[str]:
    """Importing a.b also runs a, and binds it."""
    return [name, *(name[:end] for end in range(1, len(name)) if name[end] == "." != name[end - 1])]


def _located(names: Iterable[str], importer: Path, root: Path) -> Iterator[Path]:
    for name in names:
        bare = name.lstrip(".")
        level = len(name) - len(bare)
        if level <= len(importer.parents):
            folder = importer.parents[level - 1] if level else root
            stem = "/".join([str(folder), *bare.split(".")])
            yield from map(Path, filter(os.path.isfile, (f"{stem}.py", f"{stem}/__init__.py")))


def _top_package(file: Path) -> Path:
    """Returns the outermost package that holds the file, or else the file."""
    for path in (file, *file.parents):
        if path.parent.name in _LIBRARY_FOLDERS:  # An installed one may have no __init__.py.
            return path
    top = file
    while top != top.parent and (top.parent / "__init__.py").is_file():
        top = top.parent
    return top


def _owners(folder: Path) -> dict[str, Path]:
    """Returns for each module that was installed in the folder the record of its distribution."""
    return {
        f"{folder}/{name}.py": record
        for record in folder.glob("*.dist-info/RECORD")
        for line in record.read_text("utf-8", "replace").splitlines()
        for name, is_module, _ in [line.partition(".py,")]
        if is_module
    }
