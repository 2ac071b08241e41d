"""Spells a statement of gkdv's source without what cannot change a number.

Left out are docstrings, annotations, local names and messages. Where it is in doubt whether
something matters, it stays: a needless rerun costs time, and a missed one gives a wrong number.
"""

import ast
import builtins
import re
import sys
from collections.abc import Iterable
from typing import NamedTuple

from gkdv.inputs.fingerprint import meaningful_fields
from gkdv.runs.identity.modules import Module, is_docstring, is_import

MESSAGE = "<message>"
_PROSE = re.compile(r"[A-Za-z]{2} \S|\S [A-Za-z]{2}")
_ANNOTATIONS = ("annotation", "returns", "type_comment", "type_params")
_DATACLASS_MARKS = ("ClassVar", "InitVar", "KW_ONLY")  # These annotations decide what is a field.
_TEXT_AS_CODE = {"ast", "re"}  # In a module that imports one of these, any text may be code.
_READS_LOCALS = {"locals", "vars", "eval", "exec"}
_LOGGERS = ("log", "logging", "warnings")
_LOGGING = ("debug", "info", "warning", "warn", "error", "exception")


class Reference(NamedTuple):
    """A name of a module's top level, as the dotted names that it may stand for."""

    targets: tuple[str, ...]


class Dispensable(NamedTuple):
    """A parameter's name or a message, which counts only if other code spells it out too."""

    text: str
    stand_in: str


class Words:
    """One statement in prefix form, and what it needs of other code."""

    def __init__(self, module: Module, statement: ast.AST, in_class: bool = False) -> None:
        self.words: list[str | Reference | Dispensable] = []
        self.attributes: set[str] = set()  # The methods and class attributes that it may use.
        self.spelled_out: set[str] = set()  # Its keyword arguments, and the strings that count.
        self.messages: list[ast.expr] = []
        self.module, self.statement, self._in_class = module, statement, in_class
        self._has_prose = not _TEXT_AS_CODE & {
            target.partition(".")[0] for targets in module.imports.values() for target in targets
        }
        self._locals = _local_names(module, statement)
        self._numbers: dict[str, int] = {}
        self._add(statement)

    def _add(self, item: object, exact: bool = False) -> None:
        """If `exact`, the item is compared or taken apart, so no text in it is a message."""
        if isinstance(item, list):
            kept = [each for each in item if not _is_idle(each)]
            self.words.append(f"[{len(kept)}")
            for each in kept:
                self._add(each, exact)
        elif not isinstance(item, ast.AST):
            self.words.append(ascii(item))
            if isinstance(item, str):
                self.spelled_out.add(item)
                self.attributes.add(item)  # It may be given to getattr.
        elif not exact and isinstance(item, ast.expr) and self._is_message(item):
            self._add_message(item)
        elif dotted := self._dotted(item):
            self.words.append(Reference(dotted))
        elif isinstance(item, ast.Name):
            self._add_name(item.id)
        else:
            self._add_node(item, exact)

    def _add_node(self, node: ast.AST, exact: bool) -> None:
        fields = {k: v for k, v in meaningful_fields(node).items() if k not in _ANNOTATIONS}
        match node:
            case ast.AnnAssign() if node is self.statement and self._in_class:
                annotation = ast.dump(node.annotation)
                fields["marks"] = [mark for mark in _DATACLASS_MARKS if mark in annotation]
            case ast.AnnAssign(value=ast.expr() as assigned):
                return self._add(ast.Assign([node.target], assigned))
            case ast.FunctionDef() if node is self.statement:
                del fields["name"]  # Whoever refers to it tells which it is.
            case ast.Assert():
                fields.pop("msg", None)
            case ast.Raise(exc=ast.Call(func=ast.Name(id=name) as kind)) if hasattr(builtins, name):
                fields["exc"] = kind
            case ast.IfExp() if not exact and any(map(self._is_message, (node.body, node.orelse))):
                for key in ("body", "orelse"):  # A single word beside a message is one too.
                    if _literal_text(branch := getattr(node, key)):
                        fields[key] = ast.copy_location(ast.Constant("a message"), branch)
        self.words.append(":".join([type(node).__name__, *fields]))
        for key, value in fields.items():
            if isinstance(node, ast.arg):
                self._add_name(node.arg, is_parameter=True)
            elif key == "name" and isinstance(value, str):
                self._add_name(value)
            elif key == "attr" and isinstance(value, str):
                self.words.append(f".{value}")
                self.attributes.add(value)
            else:
                self._add(value, exact or self._is_exact(node, key))
        return None

    def _add_name(self, name: str, is_parameter: bool = False) -> None:
        if name not in self._locals:
            self.words.append(f"name {name}")
            self.attributes.add(name)  # In a class, it may be another member.
            return
        number = f"local {self._numbers.setdefault(name, len(self._numbers))}"
        self.words.append(Dispensable(name, number) if is_parameter else number)

    def _add_message(self, node: ast.expr) -> None:
        self.messages.append(node)
        text = node.value if isinstance(node, ast.Constant) else None
        self.words.append(Dispensable(text, MESSAGE) if isinstance(text, str) else MESSAGE)

    def _is_message(self, node: ast.expr) -> bool:
        """Tells whether this is text with words and spaces, or anything joined to such text."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
            is_prose = self._is_message(node.left) or self._is_message(node.right)
        else:
            is_prose = self._has_prose and bool(_PROSE.search(_literal_text(node)))
        return is_prose and not any(isinstance(each, ast.NamedExpr) for each in ast.walk(node))

    def _is_exact(self, node: ast.AST, field: str) -> bool:
        match node:
            case ast.Compare() | ast.MatchValue():
                return True
            case ast.Attribute(value=ast.Constant() | ast.JoinedStr()):
                return node.attr not in ("format", "join")
            case ast.Call(func=function):  # A library may read text as a formula or a format.
                packages = {each.partition(".")[0] for each in self._dotted(function)}
                return bool(packages - {"gkdv", *sys.stdlib_module_names})
        return (type(node), field) in ((ast.Dict, "keys"), (ast.Subscript, "slice"))

    def _dotted(self, node: ast.AST) -> tuple[str, ...]:
        """Returns the full names for `a.b.c`, if `a` is a name of the module's top level."""
        if isinstance(node, ast.Attribute):
            found = tuple(f"{each}.{node.attr}" for each in self._dotted(node.value))
            self.attributes.add(node.attr)
            return found
        if not isinstance(node, ast.Name):
            return ()
        module = self.module
        own = [f"{module.name}.{node.id}"] if node.id in module.bindings else []
        found = tuple(dict.fromkeys([*own, *module.imports.get(node.id, ())]))
        if found and self._in_class and not isinstance(self.statement, ast.FunctionDef):
            self.words.append(f"name {node.id}")  # It may mean a member of the class.
            self.attributes.add(node.id)
        return found


def _literal_text(node: ast.AST) -> str:
    """Returns the text of a string, with {} for each value that an f-string fills in."""
    if isinstance(node, ast.JoinedStr):
        return "".join(
            _literal_text(part) if isinstance(part, ast.Constant) else "{}" for part in node.values
        )
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def _is_idle(statement: object) -> bool:
    """Tells whether this is a docstring, an import or a line for the log."""
    match statement:
        case ast.Expr(value=ast.Call(func=ast.Attribute(value=ast.Name(id=owner), attr=method))):
            return owner in _LOGGERS and method in _LOGGING
    return isinstance(statement, ast.stmt) and (is_docstring(statement) or is_import(statement))


def _local_names(module: Module, statement: ast.AST) -> set[str]:
    """Returns the names in a function that can be replaced by numbers, throughout."""
    if not isinstance(statement, ast.FunctionDef):
        return set()
    bound: set[str] = set()
    for node in _walk([statement.args, *statement.body]):
        match node:
            case ast.ClassDef() | ast.Global():
                return set()
            case ast.Call(func=ast.Name(id=name), args=[]) if name in _READS_LOCALS:
                return set()
            case ast.Name(id="eval" | "exec"):
                return set()
            case ast.Name(id=name, ctx=ast.Store()) | ast.arg(arg=name):
                bound.add(name)
            case ast.FunctionDef(name=name) | ast.ExceptHandler(name=str(name)):
                bound.add(name)
    # A name that hides an outer one may mean that one in a part of the function.
    return bound - {*module.bindings, *module.imports, *vars(builtins)}


def _walk(nodes: Iterable[ast.AST]) -> Iterable[ast.AST]:
    return (each for node in nodes for each in ast.walk(node))
