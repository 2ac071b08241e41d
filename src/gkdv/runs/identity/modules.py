"""Finds what each name in a module of gkdv stands for, without importing the module."""

import ast
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gkdv.inputs.fingerprint import PACKAGE, syntax_tree

WHOLE = "*"  # In place of a name, it stands for all of a module.
# These do nothing but wrap what they decorate. Another decorator may register it somewhere.
_PLAIN_DECORATORS = {"cache", "lru_cache", "contextmanager", "dataclass", "kernel"}


class Definition(NamedTuple):
    """A name at the top level of a module of gkdv."""

    module: str
    name: str


class Module:
    def __init__(self, name: str, file: Path) -> None:
        self.name, self.file = name, file
        tree = syntax_tree(file.read_bytes())
        self._package = name if file.stem == "__init__" else name.rpartition(".")[0]
        body = list(_at_run_time(getattr(tree, "body", [])))
        self.statements = [each for each in body if not is_import(each)]
        self.bindings = {name: each for each in self.statements for name in _bound(each)}
        # The dotted names that each alias stands for, whichever function imports it.
        self.imports: dict[str, list[str]] = {}
        for statement in _imports(body):
            for alias, target in self._imported(statement):
                self.imports.setdefault(alias, []).append(target)
        counts = Counter(name for each in self.statements for name in _bound(each))
        # If it does more than define each name once, no part can be understood alone.
        self.has_effects = (
            WHOLE in self.imports
            or any(count > 1 for count in counts.values())
            or not all(map(_only_defines, self.statements))
        )

    def _imported(self, statement: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, str]]:
        for alias in statement.names:
            if isinstance(statement, ast.Import):
                first = alias.name.partition(".")[0]
                yield (alias.asname, alias.name) if alias.asname else (first, first)
                continue
            parents = self._package.rsplit(".", statement.level - 1)[:1] if statement.level else []
            source = ".".join(filter(None, [*parents, statement.module, alias.name]))
            yield alias.asname or alias.name, source


@cache
def module_named(name: str) -> Module | None:
    """Returns the module as it was when first read, or None if gkdv has none of this name."""
    top, *parts = name.split(".")
    stem = PACKAGE.joinpath(*parts)
    for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
        # By the listing, since some file systems would find Model in model.py.
        if top == "gkdv" and file.is_file() and stem.name in _listing(stem.parent):
            return Module(name, file)
    return None


@cache
def _listing(folder: Path) -> set[str]:
    return {path.stem for path in folder.iterdir()}


def is_import(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Import | ast.ImportFrom)


def is_docstring(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _at_run_time(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    for statement in body:
        match statement:
            case ast.If(test=ast.Name(id="TYPE_CHECKING")):
                yield from _at_run_time(statement.orelse)
            case _ if not is_docstring(statement):
                yield statement


def _imports(body: list[ast.stmt]) -> Iterator[ast.Import | ast.ImportFrom]:
    for statement in _at_run_time(body):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            yield statement
        for field in ("body", "orelse", "finalbody", "handlers", "cases"):
            yield from _imports(getattr(statement, field, []))


def _bound(statement: ast.stmt) -> set[str]:
    """Returns the names that a statement at the top level gives a value."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return {n.id for each in targets for n in ast.walk(each) if isinstance(n, ast.Name)}
    nodes = list(ast.walk(statement))
    names = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return names | {n.name for n in nodes if isinstance(n, ast.FunctionDef | ast.ClassDef)}


def _only_defines(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        called = (
            each.func if isinstance(each, ast.Call) else each for each in statement.decorator_list
        )
        return all(getattr(each, "id", None) in _PLAIN_DECORATORS for each in called)
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        changed = (ast.Subscript, ast.Attribute)
        return not any(isinstance(n, changed) for each in targets for n in ast.walk(each))
    return False
