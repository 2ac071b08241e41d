"""Hashes of data and of code. A module's hash covers the local modules that it imports."""

import ast
import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import decode_source
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def digest(value: object, length: int = 12) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:length]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:24]


@cache
def _analyse(source: bytes) -> tuple[str, tuple[str, ...]]:
    """A hash that ignores comments, docstrings and layout, and the names of the imports."""
    tree, imports = ast.parse(decode_source(source)), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = "." * node.level + (node.module or "")
            imports += [prefix, *(f"{prefix.removesuffix('.')}.{a.name}" for a in node.names)]
        elif (
            isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            and ast.get_docstring(node) is not None
        ):
            node.body = node.body[1:]
    return digest(ast.unparse(tree)), tuple(imports)


def _imported_files(file: Path, root: Path) -> Iterator[Path]:
    for name in _analyse(file.read_bytes())[1]:
        bare = name.lstrip(".")
        folder = file.parents[len(name) - len(bare) - 1] if bare != name else root
        stem = folder.joinpath(*bare.split("."))
        yield from (p for p in (Path(f"{stem}.py"), stem / "__init__.py") if p.is_file())


def with_imports(files: Iterable[Path], root: Path, without: Iterable[Path] = ()) -> list[Path]:
    """The files and all that they import from `root`, but nothing in the paths `without`."""
    found, pending, barred = set(), list(files), set(without)
    while pending:
        file = pending.pop()
        if file not in found and barred.isdisjoint((file, *file.parents)):
            found.add(file)
            pending += _imported_files(file, root)
    return sorted(found)


def code_digest(files: Iterable[Path]) -> str:
    return digest(sorted(_analyse(file.read_bytes())[0] for file in files))
