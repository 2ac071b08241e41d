"""Expands a term of an equation into a polynomial in u and its derivatives, exactly."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction

from gkdv.inputs import limits
from gkdv.inputs.expressions.equation_syntax import Node
from gkdv.inputs.expressions.formula import Formula
from gkdv.inputs.expressions.formula_functions import CONSTANTS
from gkdv.numerics.equation.rational import as_typed

# Derivatives, such as "" for u and "xxt" for u_xxt, each with its power.
Monomial = tuple[tuple[str, int], ...]
Terms = dict[Monomial, Fraction]

_EXACT_BITS = 4000


def expand(node: Node, parameters: Mapping[str, float]) -> Terms:
    """Raises ValueError with the end of a sentence about the term."""
    parts = [expand(part, parameters) for part in node.parts]
    match node.kind:
        case "u":
            return {(("", 1),): Fraction(1)}
        case "number":
            if typed := Fraction(node.text):
                _bounded(typed)
            return _constant(float(node.text))
        case "name":
            if node.text in ("x", "t"):
                raise ValueError(f"depends on {node.text}, and coefficients must be constant")
            return _constant(CONSTANTS.get(node.text) or parameters[node.text])
        case "call":
            argument = _value(parts[0], f"has u inside {node.text}, and F must be a polynomial")
            return _constant(float(Formula(f"{node.text}(x)")(x=float(argument))))
        case "power":
            return _power(parts[0], _value(parts[1], "has u in an exponent"))
        case "derivative":
            for letter in node.text:
                parts[0] = _derivative(parts[0], letter)
            return parts[0]
        case "sum":
            return add(zip(node.text, parts, strict=True))
    total = parts[0]
    for sign, part in zip(node.text[1:], parts[1:], strict=True):
        total = _multiply(total, part if sign == "*" else _power(part, Fraction(-1)))
    return total


def add(signed: Iterable[tuple[str, Terms]]) -> Terms:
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


def _bounded(value: Fraction) -> Fraction:
    if not 1e-300 <= abs(value) <= 1e300:
        raise ValueError("has a coefficient too large or too small for double precision")
    bits = value.numerator.bit_length() + value.denominator.bit_length()
    return value if bits < _EXACT_BITS else Fraction(float(value))


def _constant(value: float) -> Terms:
    if not math.isfinite(value):
        raise ValueError("has a coefficient that is no finite real number")
    return {(): as_typed(value)} if value else {}


def _value(terms: Terms, complaint: str) -> Fraction:
    if set(terms) - {()}:
        raise ValueError(complaint)
    return terms.get((), Fraction(0))


def _monomial(powers: Counter[str]) -> Monomial:
    if powers.total() > limits.K:
        raise ValueError(f"has a power past the limit of {limits.K}")
    if max(map(len, powers), default=0) > limits.DERIVATIVES:
        raise ValueError(f"has a derivative past the limit of order {limits.DERIVATIVES}")
    return tuple(sorted((+powers).items()))


def _multiply(first: Terms, second: Terms) -> Terms:
    return _collect(
        (_monomial(Counter(dict(left)) + Counter(dict(right))), a * b)
        for left, a in first.items()
        for right, b in second.items()
    )


def _power(base: Terms, exponent: Fraction) -> Terms:
    is_constant = not set(base) - {()}
    if is_constant and exponent < 0:
        if not base:
            raise ValueError("divides by zero")
        base, exponent = {(): _bounded(1 / base[()])}, -exponent
    if exponent.denominator > 1 or not 0 <= exponent <= limits.K:
        whole = f"raises u to the power {float(exponent):g}, not a whole one from 0 to {limits.K}"
        number = float(_value(base, whole))
        return _constant(float(Formula("x^t", ("x", "t"))(x=number, t=float(exponent))))
    total: Terms = {(): Fraction(1)}
    for bit in f"{exponent.numerator:b}":
        total = _multiply(total, total)
        total = _multiply(total, base) if bit == "1" else total
    return total


def _derivative(terms: Terms, letter: str) -> Terms:
    def raised(monomial: Monomial, factor: str) -> Monomial:
        powers = Counter(dict(monomial))
        powers.update({factor: -1, "".join(sorted(factor + letter, reverse=True)): 1})
        return _monomial(powers)

    return _collect(
        (raised(monomial, factor), power * value)
        for monomial, value in terms.items()
        for factor, power in monomial
    )
