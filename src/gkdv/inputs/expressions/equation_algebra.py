"""Expands a term of an equation exactly, into a polynomial in u, its derivatives and operators."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from gkdv.inputs import limits
from gkdv.inputs.expressions.formula import number_node
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.expressions.parser import ABS_D
from gkdv.numerics.equation.rational import as_typed
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.functions import CONSTANTS
from gkdv.numerics.expressions.tree import Node

_EXACT_BITS = 4000  # A longer fraction is rounded, so that no input makes the arithmetic slow.


class Monomial(NamedTuple):
    """A product of derivatives of u, or operators alone, or operators acting on one derivative."""

    derivatives: tuple[tuple[str, int], ...] = ()  # Such as "" for u or "xxt", each with its power.
    operators: tuple[tuple[str, Fraction], ...] = ()  # Such as H, |D|, ∂x or K, with their powers.

    @property
    def is_linear(self) -> bool:
        return len(self.derivatives) == 1 and self.derivatives[0][1] == 1


Terms = dict[Monomial, Fraction]
_ONE = Monomial()


def operator(name: str, power: Fraction = Fraction(1), coefficient: float = 1.0) -> Terms:
    """Returns a multiple of one operator's power."""
    return _multiply(_constant(coefficient), {_monomial({}, {name: power}): Fraction(1)})


def expand(tree: Node, parameters: Mapping[str, float], operators: Mapping[str, Terms]) -> Terms:
    """Expands a term. It raises ValueError with the end of a sentence about that term."""

    def combine(node: Node, parts: list[Terms]) -> Terms:
        match node.kind:
            case "unknown":
                return {Monomial((("", 1),)): Fraction(1)}
            case "number":
                if float(node.text.lower().partition("e")[0]):
                    _check_size(float(node.text))
                return _constant(float(node.text))
            case "name" if node.text in ("x", "t"):
                raise ValueError(f"depends on {node.text}, and coefficients must be constant")
            case "name":
                name = find_name(node.text, parameters) or node.text
                return _constant(CONSTANTS.get(node.text) or parameters[name])
            case "operator" if node.text.startswith("∂"):
                powers = Counter(f"∂{letter}" for letter in node.text[1:])
                return {_monomial({}, powers): Fraction(1)}
            case "operator":
                return operators.get(node.text, operator(node.text))
            case "apply":
                return _apply(*parts)
            case "call":
                complaint = f"has u inside {node.text}, and F must be a polynomial"
                return _computed(node, [_value(part, complaint) for part in parts])
            case "power":
                return _power(parts[0], _value(parts[1], "has u in an exponent"))
            case "derivative":
                return _derivative(parts[0], node.text)
            case "sum" | "sign":
                return add(zip(node.text, parts, strict=True))
        total = parts[0]
        for sign, part in zip(node.text[1:], parts[1:], strict=True):
            total = _multiply(total, part if sign == "*" else _power(part, Fraction(-1)))
        return total

    return tree.fold(combine)


def add(signed: Iterable[tuple[str, Mapping[Any, Fraction]]]) -> dict[Any, Fraction]:
    """Adds up polynomials, each with its sign."""
    return _collect(
        (monomial, value if sign == "+" else -value)
        for sign, terms in signed
        for monomial, value in terms.items()
    )


def _collect(pairs: Iterable[tuple[Monomial, Fraction]]) -> Terms:
    total: Terms = {}
    for monomial, value in pairs:
        total[monomial] = total.get(monomial, 0) + value
        if len(total) > limits.EQUATION_TERMS:
            raise ValueError(f"expands to more than the limit of {limits.EQUATION_TERMS} terms")
    return {monomial: _bounded(value) for monomial, value in total.items() if value}


def _check_size(value: Fraction | float) -> None:
    if not 1e-300 <= max(value, -value) <= 1e300:
        raise ValueError("has a coefficient too large or too small for double precision")


def _bounded(value: Fraction) -> Fraction:
    _check_size(value)
    bits = value.numerator.bit_length() + value.denominator.bit_length()
    return value if bits < _EXACT_BITS else Fraction(float(value))


def _constant(value: float) -> Terms:
    if not math.isfinite(value):
        raise ValueError("has a coefficient that is no finite real number")
    return {_ONE: as_typed(value)} if value else {}


def _computed(operation: Node, arguments: list[Fraction]) -> Terms:
    """Returns the constant that a function or a power gives in floating point."""
    return _constant(float(evaluate(operation._replace(parts=(*map(number_node, arguments),)), {})))


def _value(terms: Terms, complaint: str) -> Fraction:
    if any(monomial.derivatives for monomial in terms):
        raise ValueError(complaint)
    if set(terms) - {_ONE}:
        raise ValueError("takes a function of an operator; define its symbol among the operators")
    return terms.get(_ONE, Fraction(0))


def _monomial(derivatives: Mapping[str, int], operators: Mapping[str, Any]) -> Monomial:
    if sum(derivatives.values()) > limits.K:
        raise ValueError(f"has a power past the limit of {limits.K}")
    orders = [*map(len, derivatives), *map(abs, operators.values())]
    if max(orders, default=0) > limits.DERIVATIVES:
        raise ValueError(f"has a derivative past the limit of order {limits.DERIVATIVES}")
    return Monomial(
        tuple(sorted((name, power) for name, power in derivatives.items() if power)),
        tuple(sorted((name, Fraction(power)) for name, power in operators.items() if power)),
    )


def _joined(left: Monomial, right: Monomial) -> Monomial:
    derivatives, operators = Counter(dict(left.derivatives)), Counter(dict(left.operators))
    derivatives.update(dict(right.derivatives))
    operators.update(dict(right.operators))
    return _monomial(derivatives, operators)


def _multiply(first: Terms, second: Terms) -> Terms:
    def product(left: Monomial, right: Monomial) -> Monomial:
        joined = _joined(left, right)
        if joined.operators and joined.derivatives and _ONE not in (left, right):
            raise _misplaced_operator(left.derivatives and right.derivatives)
        return joined

    return _collect(
        (product(left, right), a * b) for left, a in first.items() for right, b in second.items()
    )


def _misplaced_operator(is_nonlinear: object) -> ValueError:
    if is_nonlinear:
        return ValueError("is outside the family; an operator may stand only in a linear term")
    return ValueError("has an operator that acts on nothing; put it before u, as in H(u_xx)")


def _apply(operators: Terms, operand: Terms) -> Terms:
    results = []
    for monomial, coefficient in operators.items():
        powers, terms = dict(monomial.operators), operand
        for letter in "xt":
            if powers.get(f"∂{letter}", 0) > 0:
                terms = _derivative(terms, letter * int(powers.pop(f"∂{letter}")))
        rest = _monomial({}, powers)
        if powers and not all(each.is_linear for each in terms):
            raise _misplaced_operator(is_nonlinear=True)
        results += [(_joined(rest, each), coefficient * value) for each, value in terms.items()]
    return _collect(results)


def _power(base: Terms, exponent: Fraction) -> Terms:
    if not set(base) - {_ONE} and exponent < 0:
        if not base:
            raise ValueError("divides by zero")
        base, exponent = {_ONE: _bounded(1 / base[_ONE])}, -exponent
    if exponent.denominator > 1 or not 0 <= exponent <= limits.K:
        if len(base) == 1 and (only := next(iter(base))).operators and not only.derivatives:
            return _operator_power(only, base[only], exponent)
        whole = f"raises u to the power {float(exponent):g}, not a whole one from 0 to {limits.K}"
        return _computed(Node("power"), [_value(base, whole), exponent])
    total: Terms = {_ONE: Fraction(1)}
    for bit in f"{exponent.numerator:b}":
        total = _multiply(total, total)
        total = _multiply(total, base) if bit == "1" else total
    return total


def _operator_power(base: Monomial, coefficient: Fraction, exponent: Fraction) -> Terms:
    """Returns a negative or fractional power of a product of operators, such as (-∂_x^2)^(1/2)."""
    powers = dict(base.operators)
    if exponent.denominator > 1 and powers.get("∂x", 1) % 2 == 0:
        order = powers.pop("∂x")
        powers[ABS_D] = powers.get(ABS_D, 0) + order
        coefficient *= -1 if order % 4 else 1
    if "∂t" in powers:
        raise ValueError(f"has ∂_t at the power {float(exponent):g}, which is outside the family")
    if exponent.denominator > 1 and {"∂x", "H"} & set(powers):
        raise ValueError(
            f"has no one meaning at the power {float(exponent):g}; write its symbol with |D|^a, "
            "which is abs(xi)^a, and with H, which is -i sign(xi)"
        )
    raised = _monomial({}, {name: power * exponent for name, power in powers.items()})
    return _multiply(_power({_ONE: coefficient}, exponent), {raised: Fraction(1)})


def _derivative(terms: Terms, letters: str) -> Terms:
    def raised(monomial: Monomial, factor: str, letter: str) -> Monomial:
        powers = Counter(dict(monomial.derivatives))
        powers.update({factor: -1, "".join(sorted(factor + letter, reverse=True)): 1})
        return _monomial(powers, dict(monomial.operators))

    if any(monomial.operators and not monomial.derivatives for monomial in terms):
        raise _misplaced_operator(is_nonlinear=False)
    for letter in letters:
        terms = _collect(
            (raised(monomial, factor, letter), power * value)
            for monomial, value in terms.items()
            for factor, power in monomial.derivatives
        )
    return terms
