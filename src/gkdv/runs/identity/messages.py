"""Finds the messages in gkdv's source, which can be reworded without renaming a run.

Text is a message by where it stands, never by its looks alone. Any other text counts as code: a
needless rerun costs time, and a missed one gives a wrong number.
"""

import ast
from collections.abc import Iterator

# A function or a module whose name ends so puts an outcome into words.
WORDING = ("warnings", "status", "progress")
_TELLING = ("warn", "warning", "info", "debug", "error", "exception", "stop")
_TELLERS = ("warnings", "log", "logging", "self")  # A run stops itself with a reason.
_BLOCKS = ("body", "orelse", "finalbody", "handlers", "cases")


def messages_in(node: ast.AST, name: str = "") -> Iterator[ast.AST]:
    """Yields the text that is raised, warned or logged. `name` is that of the node's module."""
    if _tells(node) or name.endswith(WORDING):
        yield from _phrases(node)
        return
    for block in _BLOCKS:
        for statement in getattr(node, block, ()):
            yield from messages_in(statement)


def _tells(node: ast.AST) -> bool:
    match node:
        case ast.Expr(value=ast.Call(func=ast.Attribute(value=ast.Name(id=owner), attr=method))):
            return owner in _TELLERS and method in _TELLING
        case ast.FunctionDef(name=name):
            return name.endswith(WORDING)
    return isinstance(node, ast.Raise)


def _phrases(node: ast.AST) -> Iterator[ast.AST]:
    """Yields each text of several words, but none that a condition or a look-up reads."""
    if isinstance(node, ast.Constant | ast.JoinedStr):
        pieces = node.values if isinstance(node, ast.JoinedStr) else [node]
        texts = (each.value for each in pieces if isinstance(each, ast.Constant))
        if any(isinstance(text, str) and " " in text for text in texts):
            yield node
    elif not isinstance(node, ast.Compare):
        for field, value in ast.iter_fields(node):
            if field not in ("test", "ifs", "pattern", "guard", "keys", "slice"):
                for child in value if isinstance(value, list) else [value]:
                    if isinstance(child, ast.AST):
                        yield from _phrases(child)
