"""Hashes of data and of code. A module's hash covers the local modules that it imports."""

import ast
import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def digest(value: object, length: int = 12) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:length]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:24]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """As ast.walk, but much faster, since it leaves out expressions."""
    yield node
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield from _statements(child)


@cache
def meaning(source: bytes, ignored: tuple[str, ...] = ()) -> str:
    """A hash without comments, docstrings, layout and functions whose names start as `ignored`."""
    tree = ast.parse(source)
    for node in _statements(tree):
        if isinstance(node, ast.FunctionDef) and node.name.startswith(ignored):
            node.body = []
        if (
            isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            and ast.get_docstring(node) is not None
        ):
            node.body = node.body[1:]
    return digest(ast.unparse(tree))


@cache
def _imported_files(file: Path, source: bytes, root: Path) -> list[Path]:
    names: list[str] = []
    found: list[str] = []
    for node in _statements(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = "." * node.level + (node.module or "")
            names += [prefix, *(f"{prefix.removesuffix('.')}.{a.name}" for a in node.names)]
    for name in names:
        bare = name.lstrip(".")
        folder = file.parents[len(name) - len(bare) - 1] if bare != name else root
        stem = "/".join([str(folder), *bare.split(".")])
        found += filter(os.path.isfile, (f"{stem}.py", f"{stem}/__init__.py"))
    return list(map(Path, found))


def with_imports(files: Iterable[Path], root: Path, without: Iterable[Path] = ()) -> list[Path]:
    """The files and all that they import from `root`, but nothing in the paths `without`."""
    found, pending, barred = set(), list(files), set(without)
    while pending:
        file = pending.pop()
        if file not in found and barred.isdisjoint((file, *file.parents)):
            found.add(file)
            pending += _imported_files(file, file.read_bytes(), root)
    return sorted(found)


def code_digest(files: Iterable[Path]) -> str:
    return digest(sorted(meaning(file.read_bytes()) for file in files))
