"""Arithmetic formulas. They are checked node by node against a list and never run as code."""

import ast
import difflib
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any

import numpy as np
from simpleeval import SimpleEval

from gkdv.inputs import limits

CONSTANTS = {"pi": math.pi, "e": math.e}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("arcsin", "arccos", "arctan", "asin", "acos", "atan")},
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "sign", "floor")},
    "sech": lambda x: 1 / np.cosh(x),
    "min": np.minimum,
    "max": np.maximum,
}
_TWO_ARGUMENTS = ("min", "max")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_SPELLINGS = str.maketrans({"^": "**", "\N{MINUS SIGN}": "-", "\N{GREEK SMALL LETTER PI}": "pi"})
_EXACT_BITS = 20_000


def suggestion(word: str, known: Collection[str]) -> str:
    """How to mend an unknown word: the likely one, or else the choices."""
    likely = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {likely[0]}?" if likely else f"use one of: {', '.join(known)}"


class Formula:
    """A formula in the given variables. Raises ValueError for anything but arithmetic."""

    def __init__(self, text: str, variables: Collection[str] = ()) -> None:
        if len(text) > limits.FORMULA_LENGTH:
            raise ValueError(
                f"the formula has {len(text)} characters; the limit is {limits.FORMULA_LENGTH}"
            )
        self._names = [*variables, *CONSTANTS]
        self._tree = _as_tree(self._simplify(_parse(text), 0))

    @property
    def canonical(self) -> str:
        """One spelling for formulas that differ in spacing or in how numbers are typed."""
        text = ast.unparse(self._tree).replace(" ** ", "^").replace(" * ", "*")
        return re.sub(r"(?<=\d)\.0\b", "", text.replace(" / ", "/"))

    def __call__(self, **variables: Any) -> Any:
        # NumPy's floats give infinity or NaN where Python's raise or turn complex.
        operators = {kind: _on_numpy_floats(function) for kind, function in _OPERATORS.items()}
        evaluator = SimpleEval(operators, FUNCTIONS, CONSTANTS | variables)
        with np.errstate(all="ignore"):
            return evaluator.eval("", previously_parsed=self._tree)

    def _simplify(self, node: ast.expr, depth: int) -> ast.expr | Fraction:
        """Checks a node. Plain numbers are combined exactly, so that 3*0.1 is 0.3."""
        if depth > limits.FORMULA_DEPTH:
            raise ValueError(f"the formula nests more than {limits.FORMULA_DEPTH} operations")
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if abs(value) > 1e308:
                    raise ValueError("a number in it is too large for double precision")
                return Fraction(repr(value))
            case ast.Name(id=name) if name in self._names:
                return node
            case ast.Name(id=name):
                raise ValueError(f"unknown name {name!r}; {suggestion(name, self._names)}")
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                inner = self._simplify(node.operand, depth + 1)
                if isinstance(inner, Fraction):
                    return _OPERATORS[type(op)](inner)
                return ast.UnaryOp(op, inner)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                left, right = (self._simplify(side, depth + 1) for side in (node.left, node.right))
                exact = _combine(op, left, right)
                return ast.BinOp(_as_tree(left), op, _as_tree(right)) if exact is None else exact
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                if name not in FUNCTIONS:
                    raise ValueError(f"unknown function {name!r}; {suggestion(name, FUNCTIONS)}")
                if len(node.args) != (wanted := 1 + (name in _TWO_ARGUMENTS)):
                    raise ValueError(f"{name} takes {wanted} argument(s); write 0.5, not 0,5")
                arguments = [_as_tree(self._simplify(each, depth + 1)) for each in node.args]
                return ast.Call(node.func, arguments, [])
            case ast.Tuple():
                raise ValueError("a comma is not a decimal point here; write 0.5, not 0,5")
        raise ValueError(
            "only arithmetic is allowed: numbers, + - * / ^, brackets and functions such as sin(x)"
        )


def _parse(text: str) -> ast.expr:
    source = " ".join(text.translate(_SPELLINGS).split())
    try:
        if "#" in source:
            raise SyntaxError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f"cannot read {text[:80]!r} as arithmetic; check the brackets, write 2*pi for 2pi, "
            "and leave out leading zeros and decimal commas"
        ) from None


def _on_numpy_floats(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: function(*map(np.float64, operands))


def _combine(op: ast.operator, left: object, right: object) -> Fraction | None:
    if not (isinstance(left, Fraction) and isinstance(right, Fraction)):
        return None
    bits = left.numerator.bit_length() + left.denominator.bit_length()
    if isinstance(op, ast.Pow) and (right.denominator > 1 or bits * abs(right) > _EXACT_BITS):
        return None
    try:
        result = _OPERATORS[type(op)](left, right)
    except ZeroDivisionError:
        raise ValueError("it divides by zero") from None
    return result if abs(result) < 1e308 else None


def _as_tree(value: ast.expr | Fraction) -> ast.expr:
    if not isinstance(value, Fraction):
        return value
    constant = ast.Constant(float(abs(value)))
    return ast.UnaryOp(ast.USub(), constant) if value < 0 else constant
