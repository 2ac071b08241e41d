"""Splits a term into parts, each a function on the grid under a chain of multipliers."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.equation.terms import applied, multiplier_of, number, product, variables_in
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.spectral.space import Complex, Real

Chain = tuple[Multiplier, ...]  # Each has the coefficient 1. They commute, so they are sorted.
Factors = tuple[tuple[str, Node], ...]  # Each with its sign, * or /.
_LINEAR_KINDS = ("sum", "sign", "multiplier")
_IDENTITY = Multiplier.derivative(1.0, 0)


class Part(NamedTuple):
    """The term number * in_time * chain(operand)."""

    operand: Node
    number: float = 1.0
    in_time: Factors = ()  # They depend on t alone.
    chain: Chain = ()

    @property
    def has_u(self) -> bool:
        return "u" in variables_in(self.operand)

    @property
    def tree(self) -> Node:
        tree = self.operand
        for multiplier in self.chain:
            tree = applied(multiplier, tree)
        return product([("*", number(self.number)), ("*", product(self.in_time)), ("*", tree)])


def split(terms: Iterable[Node]) -> list[Part]:
    """Returns the parts of a sum of terms, with all that commutes taken out of their operands."""
    return [part for term in terms for part in _split(Part(term)) if part.number]


def _split(part: Part) -> Iterator[Part]:
    node = part.operand
    if node.kind in ("sum", "sign"):
        for sign, each in zip(node.text, node.parts, strict=True):
            scale = part.number if sign == "+" else -part.number
            yield from _split(part._replace(operand=each, number=scale))
    elif node.kind == "multiplier":
        multiplier = multiplier_of(node)
        chain = {multiplier._replace(coefficient=1.0)} - {_IDENTITY}
        scale = part.number * multiplier.coefficient
        yield from _split(
            Part(node.parts[0], scale, part.in_time, tuple(sorted([*part.chain, *chain])))
        )
    else:
        scale, in_time, rest = part.number, part.in_time, []
        for sign, factor in factors_of(node):
            if is_constant(factor):
                scale = scale * value_of(factor) if sign == "*" else scale / value_of(factor)
            elif variables_in(factor) == {"t"} and not factor.has("multiplier"):
                in_time += ((sign, factor),)
            else:
                rest.append((sign, factor))
        inner = Part(product(rest), float(scale), in_time, part.chain)
        yield from _split(inner) if inner.operand.kind in _LINEAR_KINDS else [inner]


def factors_of(node: Node) -> Factors:
    """Returns the factors of a product, and of the products among them."""
    if node.kind != "product":
        return (("*", node),)
    return tuple(
        ("*" if outer == inner else "/", factor)
        for outer, part in zip(node.text, node.parts, strict=True)
        for inner, factor in factors_of(part)
    )


def is_constant(node: Node) -> bool:
    return not (variables_in(node) or node.has("multiplier"))


def value_of(constant: Node) -> np.float64:
    return np.float64(evaluate(constant, {}))


def whole_exponent(node: Node) -> int | None:
    """Returns the exponent if the node is a power with a whole one."""
    if node.kind != "power" or not is_constant(node.parts[1]):
        return None
    exponent = value_of(node.parts[1])
    return int(exponent) if exponent.is_integer() else None


def degree(node: Node) -> int | None:
    """Returns how many waves a polynomial in u multiplies together, and None for other terms.

    A coefficient in x counts as one wave.
    """
    found = _degree(node)
    return found[0] if found[1] else None


def nominal_degree(node: Node) -> int:
    """Returns the same, with any other function of u taken to be at least quadratic."""
    return _degree(node)[0]


def _degree(node: Node) -> tuple[int, bool]:
    variables = variables_in(node)
    if "u" not in variables or node.kind == "unknown":
        return int(bool(variables - {"t"})), True
    parts = node.parts[:1] if node.kind == "multiplier" else node.parts
    degrees, exact = zip(*map(_degree, parts), strict=True)
    if node.kind in _LINEAR_KINDS:
        return max(degrees), all(exact)
    if node.kind == "product":
        divisors = [part for sign, part in zip(node.text, parts, strict=True) if sign == "/"]
        return sum(degrees), all(exact) and "u" not in variables_in(*divisors)
    if (exponent := whole_exponent(node)) is not None and exponent >= 0:
        return exponent * degrees[0], exact[0]
    return max(2, *degrees), False


def symbol(chain: Chain, xi: Real) -> Complex:
    """Returns the symbol of a chain. A multiplier that has no limit at 0 removes the mean."""
    values = np.ones(xi.size, complex)
    for multiplier in chain:
        values *= multiplier.symbol(xi)
    return values
