"""Hashes data and code, alike wherever gkdv is installed and in every version of Python."""

import ast
import hashlib
import json
import os
import threading
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from itertools import groupby
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

_PARSING = threading.Lock()  # Python 3.11's ast.parse can fail if two threads are in it.
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)
_NO_MEANING = ("ctx", "kind")  # The first follows from a node's place; the second marks u"".


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:24]


def version_of(file: str | Path) -> tuple[int, int, int]:
    """Returns numbers that any write changes. Unlike its date, they cannot be set back."""
    status = os.stat(file)  # noqa: PTH116 (a Path would cost more than this call)
    return status.st_ino, status.st_size, status.st_ctime_ns


def code_digest(files: Iterable[Path]) -> str:
    return digest(sorted(map(content_digest, files)))


def content_digest(file: Path) -> str:
    """Hashes the meaning of a Python file, and the bytes of any other."""
    return meaning(file.read_bytes()) if file.suffix == ".py" else file_digest(file)


@cache
def meaning(source: bytes, ignored: tuple[str, ...] = ()) -> str:
    """Hashes all but comments, docstrings, layout and functions whose names start as `ignored`."""
    return tree_digest(syntax_tree(source), ignored)


def tree_digest(
    tree: ast.AST, ignored: tuple[str, ...] = (), blank: Collection[ast.AST] = ()
) -> str:
    """Hashes a tree as `meaning` does, with the nodes in `blank` all taken as one and the same."""
    return digest(list(_words(tree, ignored, blank)))


@cache
def syntax_tree(source: bytes) -> ast.AST:
    """Returns a tree that callers share, or the source as a constant if it does not parse."""
    try:
        with _PARSING:
            return ast.parse(source)
    except (SyntaxError, ValueError):  # A scheme may import such a module and never need it.
        return ast.Constant(source)


def _words(tree: ast.AST, ignored: tuple[str, ...], blank: Collection[ast.AST]) -> Iterator[str]:
    """Yields the tree in prefix form, since what ast.dump writes depends on the version."""
    pending: list[object] = [tree]
    while pending:
        item = pending.pop()
        if isinstance(item, ast.AST):
            if item in blank:
                yield "blank"
                continue
            fields = _meaningful_fields(item, ignored)
            yield ":".join([type(item).__name__, *fields])
            pending += fields.values()
        elif isinstance(item, list):
            yield f"[{len(item)}"
            pending += item
        else:
            yield ascii(item)  # What repr escapes depends on the version of Unicode.


def _meaningful_fields(node: ast.AST, ignored: tuple[str, ...]) -> dict[str, object]:
    """Returns the fields without the empty ones, since each version of Python adds some."""
    fields = {name: getattr(node, name, None) for name in node._fields if name not in _NO_MEANING}
    if isinstance(node, ast.FunctionDef) and node.name.startswith(ignored):
        fields["body"] = []
    elif isinstance(node, _DOCUMENTED) and ast.get_docstring(node, clean=False) is not None:
        fields["body"] = node.body[1:]
    elif isinstance(node, ast.JoinedStr):
        fields["values"] = _pieces(node)
    elif isinstance(node, ast.FormattedValue) and node.format_spec:
        fields["format_spec"] = _pieces(node.format_spec)
    return {name: value for name, value in fields.items() if value is not None and value != []}


def _pieces(text: ast.expr) -> list[object]:
    """Returns an f-string's parts. Parsers differ in where they cut text, and in empty parts."""
    parts = text.values if isinstance(text, ast.JoinedStr) else [text]
    plain = [part.value if isinstance(part, ast.Constant) else part for part in parts]
    pieces: list[object] = []
    for is_text, group in groupby(plain, lambda part: isinstance(part, str)):
        if is_text:
            pieces.append("".join(map(str, group)))
        else:
            pieces += group
    return [piece for piece in pieces if piece != ""]
