"""Formulas, checked name by name, with their parameters put in and their numbers combined."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

from gkdv.inputs import limits
from gkdv.inputs.expressions.advice import parse_with_advice, unknown_name
from gkdv.inputs.expressions.names import GREEK, find_name, name_key, suggestion
from gkdv.inputs.expressions.parser import parse_formula
from gkdv.inputs.expressions.printer import as_text
from gkdv.numerics.equation.terms import variables_in
from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.evaluate import OPERATIONS, evaluate
from gkdv.numerics.expressions.functions import CONSTANTS, SOLITARY_WAVE, is_wave
from gkdv.numerics.expressions.tree import Node

__all__ = ["NO_PARAMETERS", "Formula", "as_fraction", "names_in", "parse", "suggestion"]

NO_PARAMETERS: Mapping[str, float] = MappingProxyType({})
_EXACT_BITS = 20_000  # Larger fractions are left to floating point, which is quick at any size.
# Papers call the wavenumber by these names. One more letter allows for the kh of tanh(kh).
_OTHER_WAVENUMBER = re.compile(r"k.?|kappa.?|omega")
_WAVENUMBER = Node("wavenumber")  # It stands for xi in a random field, until names have values.


def parse(text: str, given: Collection[str] = ()) -> Node:
    """Returns the tree of a formula. `given` holds its variables and its parameters."""
    return parse_with_advice(text, partial(parse_formula, given=given), given)


def _with_wavenumbers(tree: Node) -> Node:
    """Returns the tree, in which xi in the amplitude of a random field is no parameter."""

    def bind(node: Node, parts: list[Node]) -> Node:
        is_xi = node.kind == "name" and _own_name(node.text, ["xi"]) == "xi"
        return _WAVENUMBER if is_xi else node._replace(parts=tuple(parts))

    def visit(node: Node, parts: list[Node]) -> Node:
        if is_field(node):
            refuse_another_wavenumber(parts[0])
            parts[0] = parts[0].fold(bind)
        return node._replace(parts=tuple(parts))

    return tree.fold(visit) if any(map(is_field, tree.walk())) else tree


def refuse_another_wavenumber(tree: Node) -> None:
    """Refuses a function of the wavenumber that has no xi, but a name that papers use for xi."""
    names = {name_key(node.text) for node in tree.walk() if node.kind == "name"}
    if "xi" not in names and (others := [*filter(_OTHER_WAVENUMBER.fullmatch, names)]):
        raise ValueError(
            f"it has no xi, so {min(others)} can be the wavenumber or a constant; write xi for the "
            "wavenumber, or add 0*xi if a constant is meant"
        )


def is_field(node: Node) -> bool:
    return node.kind == "call" and node.text == random_field.NAME


def names_in(
    text: str, variables: Collection[str] = (), given: Collection[str] = ()
) -> frozenset[str]:
    """Returns the names that need values, which are all but constants and `variables`.

    `given` holds the names that have values. Only with it is `ct` known to be c times t.
    """
    return names_of(parse(text, {*variables, *given}), variables)


def names_of(tree: Node, variables: Collection[str]) -> frozenset[str]:
    """Returns the names in a tree that need values."""
    nodes = _with_wavenumbers(tree).walk()
    names = {node.text for node in nodes if node.kind in ("name", "function")}
    return frozenset(name for name in names if not _own_name(name, variables))


def as_fraction(value: float) -> Fraction:
    """Returns the number that was most likely typed to give this float, such as 1/10 or 1/3."""
    simple = Fraction(value).limit_denominator(10**6)
    return simple if abs(value) < 1e3 and float(simple) == value else Fraction(repr(float(value)))


def number_node(value: float | Fraction) -> Node:
    """Returns the tree of a number, in its shortest spelling."""
    number = Node("number", repr(abs(float(value))).removesuffix(".0"))
    return Node("sign", "-", (number,)) if value < 0 else number


class Formula:
    """A formula in the given variables. It raises ValueError for anything but arithmetic.

    Parameters are put in as if their values had been typed.
    """

    def __init__(
        self,
        text: str,
        variables: Collection[str] = ("x",),
        parameters: Mapping[str, float] = NO_PARAMETERS,
    ) -> None:
        self._text, self._variables = text, variables
        self._parameters = {unicodedata.normalize("NFKC", k): v for k, v in parameters.items()}
        tree = _with_wavenumbers(parse(text, {*variables, *self._parameters}))
        self.tree = _as_tree(tree.fold(self._simplify))

    @cached_property
    def canonical(self) -> str:
        """The one spelling of all formulas that differ only in notation."""
        return as_text(self.tree)

    def __call__(self, **variables: Any) -> Any:
        return evaluate(self.tree, variables)

    def _simplify(self, node: Node, parts: list[Node | Fraction]) -> Node | Fraction:
        """Combines plain numbers exactly, so that 3*0.1 is 0.3."""
        match node.kind, parts:
            case "number", _:
                return Fraction(node.text if node.text.isdigit() else repr(float(node.text)))
            case "name" | "function", _:
                return self._name(node.text)
            case "wavenumber", _:
                return Node("name", "xi")
            case "call", _ if is_field(node):
                self._check_field(*map(_as_tree, parts))
            case "call", _ if is_wave(node):
                self._check_wave(_as_tree(parts[0]))
            case "sign", [Fraction() as number]:
                return -number if node.text == "-" else number
            case "power", [base, exponent] if (exact := _combine("^", base, exponent)) is not None:
                return exact
            case "sum" | "product", _:
                return _simplified_chain(node, parts)
        return node._replace(parts=tuple(map(_as_tree, parts)))

    def _check_field(self, amplitude: Node, seed: Node, modes: Node) -> None:
        name = random_field.NAME
        if "x" not in self._variables:
            raise ValueError(f"{name} is a function of x, for u0 or an exact solution")
        if "x" in variables_in(amplitude):
            raise ValueError(f"{name}: the amplitude is a formula in the wavenumber xi, without x")
        bounds = ("seed", seed, 0, limits.SEED), ("number of modes", modes, 1, limits.RANDOM_MODES)
        for what, tree, least, most in bounds:
            if not (least <= (value := _constant(tree)) <= most and value.is_integer()):
                raise ValueError(
                    f"{name}: the {what} must be a whole number from {least} to {most:,}, "
                    f"not {as_text(tree):.60}"
                )

    def _check_wave(self, speed: Node) -> None:
        if "x" not in self._variables:
            raise ValueError(f"{SOLITARY_WAVE} is a function of x, for u0 or an exact solution")
        if not abs(_constant(speed)) <= limits.MAGNITUDE:
            raise ValueError(
                f"{SOLITARY_WAVE}: the speed comes first, and must be a constant of size up to "
                f"{limits.MAGNITUDE:g}, not {as_text(speed):.60}"
            )

    def _name(self, name: str) -> Node | Fraction:
        if own := _own_name(name, self._variables):
            return Node("name", own)
        if parameter := find_name(name, self._parameters):
            return as_fraction(self._parameters[parameter])
        known = [*self._variables, *CONSTANTS, *self._parameters]
        raise ValueError(unknown_name(name, self._text, partial(parse_formula, given=known), known))


def _constant(tree: Node) -> float:
    """Returns the value of a tree, or NaN if it depends on a variable."""
    names = {node.text for node in tree.walk() if node.kind == "name"} - set(CONSTANTS)
    return math.nan if names or variables_in(tree) else float(evaluate(tree, {}))


def _own_name(name: str, variables: Collection[str]) -> str | None:
    """Returns the constant or the variable that the name stands for, if any."""
    if name in CONSTANTS or name in variables:
        return name
    return next((variable for variable in variables if GREEK.get(variable) == name), None)


def _simplified_chain(node: Node, parts: list[Node | Fraction]) -> Node | Fraction:
    """Combines the numbers with which a sum or a product starts. The order of the rest stays."""
    first, done = parts[0], 1
    while done < len(parts):
        if (exact := _combine(node.text[done], first, parts[done])) is None:
            break
        first, done = exact, done + 1
    if done == len(parts):
        return first
    head, rest = _as_tree(first), tuple(map(_as_tree, parts[done:]))
    if head.kind == node.kind:  # The brackets of (a + b) + c change nothing.
        return Node(node.kind, head.text + node.text[done:], head.parts + rest)
    return Node(node.kind, node.text[0] + node.text[done:], (head, *rest))


def _combine(sign: str, left: object, right: object) -> Fraction | None:
    if not (isinstance(left, Fraction) and isinstance(right, Fraction)):
        return None
    bits = left.numerator.bit_length() + left.denominator.bit_length()
    if sign == "^" and (right.denominator > 1 or bits * abs(right) > _EXACT_BITS):
        return None
    if bits > 2 * _EXACT_BITS:
        return None
    try:
        result = OPERATIONS[sign](left, right)
    except ZeroDivisionError:
        raise ValueError("it divides by zero") from None
    return result if abs(result) < 1e308 else None


def _as_tree(value: Node | Fraction) -> Node:
    return number_node(value) if isinstance(value, Fraction) else value
