"""Arithmetic formulas. They are checked node by node against a list and never run as code."""

import ast
import operator
import unicodedata
from collections.abc import Callable, Collection, Mapping
from difflib import SequenceMatcher
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from gkdv.inputs.expressions.formula_functions import (
    ALIASES,
    CONSTANTS,
    FUNCTIONS,
    OTHER_NAMES,
    RESERVED,
    SIGNATURES,
)
from gkdv.inputs.expressions.formula_syntax import chain, parse

__all__ = ["NO_PARAMETERS", "RESERVED", "Formula", "as_fraction", "names_in", "parse", "suggestion"]

NO_PARAMETERS: Mapping[str, float] = MappingProxyType({})
# What each operator does, its sign, and how tightly it binds.
_OPERATORS: dict[type, tuple[Callable[..., Any], str, int]] = {
    ast.Add: (operator.add, " + ", 1),
    ast.Sub: (operator.sub, " - ", 1),
    ast.Mult: (operator.mul, "*", 2),
    ast.Div: (operator.truediv, "/", 2),
    ast.USub: (operator.neg, "-", 3),
    ast.UAdd: (operator.pos, "+", 3),
    ast.Pow: (operator.pow, "^", 4),
}
_TIGHTEST = 5
_EXACT_BITS = 20_000


def suggestion(word: str, known: Collection[str]) -> str:
    """How to mend an unknown word: the likely one, or else the choices."""
    scores = {name: SequenceMatcher(None, name.lower(), word.lower()).ratio() for name in known}
    best = max([0.6, *scores.values()])
    likely = " or ".join(name for name, score in scores.items() if score == best)
    return f"did you mean {likely}?" if likely else f"use one of: {', '.join(known)}"


def names_in(text: str, variables: Collection[str] = ()) -> frozenset[str]:
    """The names that need values: all but functions, constants and `variables`."""
    nodes = list(ast.walk(parse(text, long_sums=True)))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    names = {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}
    return frozenset(names - {*CONSTANTS, *variables})


def as_fraction(value: float) -> Fraction:
    """The number that was most likely typed to give this float: 1/10 for 0.1, and 1/3 for 1/3."""
    simple = Fraction(value).limit_denominator(10**6)
    return simple if abs(value) < 1e3 and float(simple) == value else Fraction(repr(float(value)))


class Formula:
    """A formula in the given variables. Raises ValueError for anything but arithmetic.

    Parameters are put in as if their values had been typed.
    """

    def __init__(
        self,
        text: str,
        variables: Collection[str] = ("x",),
        parameters: Mapping[str, float] = NO_PARAMETERS,
    ) -> None:
        self._names = [*variables, *CONSTANTS]
        # Python's parser brings names to this form.
        self._parameters = {unicodedata.normalize("NFKC", k): v for k, v in parameters.items()}
        self._tree = _as_tree(self._simplify(parse(text, long_sums=True)))

    @cached_property
    def canonical(self) -> str:
        """One spelling for formulas that differ in spacing or in how numbers are typed."""
        return _spell(self._tree)

    def __call__(self, **variables: Any) -> Any:
        with np.errstate(all="ignore"):
            return _evaluate(self._tree, CONSTANTS | variables)

    def _simplify(self, node: ast.expr) -> ast.expr | Fraction:
        """Checks the names. Plain numbers are combined exactly, so that 3*0.1 is 0.3."""
        match node:
            case ast.Constant(value=value):
                return Fraction(repr(value))
            case ast.Name(id=name):
                return node if name in self._names else self._parameter(name)
            case ast.UnaryOp(op=op):
                inner = self._simplify(node.operand)
                if isinstance(inner, Fraction):
                    return _OPERATORS[type(op)][0](inner)
                return ast.UnaryOp(op, inner)
            case ast.Call(func=ast.Name(id=name)):
                function = ast.Name(self._function(name, len(node.args)))
                return ast.Call(function, [_as_tree(self._simplify(a)) for a in node.args], [])
        first, links = chain(node)
        left = self._simplify(first)
        for link in links:
            right = self._simplify(link.right)
            exact = _combine(link.op, left, right)
            left = ast.BinOp(_as_tree(left), link.op, _as_tree(right)) if exact is None else exact
        return left

    def _parameter(self, name: str) -> Fraction:
        if name in self._parameters:
            return as_fraction(self._parameters[name])
        if name in RESERVED:
            raise ValueError(f"{name} is a function and needs an argument; write {name}(...)")
        known = [*self._names, *self._parameters]
        raise ValueError(f"unknown name {name!r}; {suggestion(name, known)}")

    def _function(self, typed: str, arguments: int) -> str:
        name = ALIASES.get(typed, typed)
        if name not in FUNCTIONS:
            if typed in (*self._names, *self._parameters):
                raise ValueError(f"unknown function {typed!r}; for a product write {typed}*(...)")
            # Only a slip of the fingers gets a guess: a similar name is another function.
            same = [known for known in FUNCTIONS | ALIASES if set(known) == set(typed.lower())]
            slips = [typed.lower()] if typed.lower() in same else same
            likely = OTHER_NAMES.get(typed.lower(), slips[0] if len(slips) == 1 else None)
            mend = f"did you mean {likely}?" if likely else f"use one of: {', '.join(FUNCTIONS)}"
            raise ValueError(f"unknown function {typed!r}; {mend}")
        signatures = SIGNATURES.get(name, ("x",))
        if arguments not in [signature.count(",") + 1 for signature in signatures]:
            forms = " or ".join(f"{typed}({signature})" for signature in signatures)
            commas = ", and 0.5, not 0,5" * (arguments > signatures[-1].count(",") + 1)
            raise ValueError(f"{typed} cannot take {arguments} argument(s); write {forms}{commas}")
        return name


def _evaluate(node: ast.expr, known: Mapping[str, Any]) -> Any:
    # NumPy's floats give infinity or NaN where Python's raise or turn complex.
    match node:
        case ast.Constant(value=float() as value):
            return np.float64(value)
        case ast.Name(id=name):
            return np.float64(known[name])
        case ast.UnaryOp(op=op):
            return _OPERATORS[type(op)][0](_evaluate(node.operand, known))
        case ast.Call(func=ast.Name(id=name)):
            return FUNCTIONS[name](*[_evaluate(argument, known) for argument in node.args])
    first, links = chain(node)
    result = _evaluate(first, known)
    for link in links:
        result = _OPERATORS[type(link.op)][0](result, _evaluate(link.right, known))
    return result


def _spell(node: ast.expr, needed: int = 0) -> str:
    """As ast.unparse, which recurses too deeply for a long sum."""
    first, links = chain(node)
    binds = _TIGHTEST
    match first:
        case ast.UnaryOp(op=op):
            _, sign, binds = _OPERATORS[type(op)]
            text = sign + _spell(first.operand, binds)
        case ast.Call(func=ast.Name(id=name)):
            text = f"{name}({', '.join([_spell(argument) for argument in first.args])})"
        case _:
            text = ast.unparse(first).removesuffix(".0")
    for link in links:
        _, sign, own = _OPERATORS[type(link.op)]
        from_right = isinstance(link.op, ast.Pow)
        text = f"({text})" if binds < own + from_right else text
        text, binds = text + sign + _spell(link.right, own + (not from_right)), own
    return f"({text})" if binds < needed else text


def _combine(op: ast.operator, left: object, right: object) -> Fraction | None:
    if not (isinstance(left, Fraction) and isinstance(right, Fraction)):
        return None
    bits = left.numerator.bit_length() + left.denominator.bit_length()
    if isinstance(op, ast.Pow) and (right.denominator > 1 or bits * abs(right) > _EXACT_BITS):
        return None
    if bits > 2 * _EXACT_BITS:
        return None
    try:
        result = _OPERATORS[type(op)][0](left, right)
    except ZeroDivisionError:
        raise ValueError("it divides by zero") from None
    return result if abs(result) < 1e308 else None


def _as_tree(value: ast.expr | Fraction) -> ast.expr:
    if not isinstance(value, Fraction):
        return value
    constant = ast.Constant(float(abs(value)))
    return ast.UnaryOp(ast.USub(), constant) if value < 0 else constant
