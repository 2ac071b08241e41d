"""Finds the integrals that general terms keep, and the potential of any flux."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkdv.numerics.analysis.antiderivative import Antiderivative, knots
from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.equation.terms import (
    U,
    derivative,
    number,
    product,
    substituted,
    variables_in,
)
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear.given import Sampler
from gkdv.numerics.nonlinear.parts import Part, degree, factors_of, split, symbol, value_of
from gkdv.numerics.spectral.space import Real

CANCELLED = 1e-12  # An integral below this share of its parts' sizes is 0 but for round-off.
PANELS = 16  # The least number on which a flux is integrated over the range of u.
POLE = 1e6  # A flux that gets this many times larger between even samples is taken to be infinite.
_SLOPE = (Multiplier.derivative(1.0, 1),)
_NAME = Node("name", "u")
_POWERS = {"abs": 1, "sqrt": 1 / 2, "cbrt": 1 / 3, "sign": 0}  # Of these functions' arguments.
_U_X = ("*", derivative(U))
# An identity between polynomials that holds for these waves, on this period, holds for all.
_PERIOD, _MEAN = 7.3, 0.11
_WAVES = ((0.23, 0.7), (0.19, 2.9), (0.17, 5.3), (0.13, 1.9), (0.11, 4.1))  # Sizes and phases.


class Flux(NamedTuple):
    """The term function(u)_x, or function(u) u_x if it is a speed."""

    function: Node  # A formula in the name u.
    is_speed: bool


def as_flux(part: Part) -> Flux | None:
    """Returns the flux of a part that is one, but for its factors in t."""
    factors = list(factors_of(part.operand))
    is_speed = not part.chain and _U_X in factors
    if is_speed:
        factors.remove(_U_X)
    function = product([("*", number(part.number)), *factors])
    is_local = variables_in(function) <= {"u"} and not function.has("multiplier")
    if is_local and (is_speed or part.chain == _SLOPE):
        return Flux(substituted(function, {U: _NAME}), is_speed)
    return None


def in_conservation_form(term: Node) -> list[Node]:
    """Returns the parts of a term, with (u f(u))_x / (p + 1) for f(u) u_x if f has the degree p.

    For a root, the flux is smoother than the product. It aliases less, and keeps the mass exactly.
    """
    parts = split([term])
    for at, part in enumerate(parts):
        flux = as_flux(part)
        if flux and flux.is_speed and (power := _homogeneity(flux.function)) >= 0:
            factors = list(factors_of(part.operand))
            factors[factors.index(_U_X)] = ("*", U)
            parts[at] = Part(product(factors), part.number / (power + 1), part.in_time, _SLOPE)
    return [part.tree for part in parts]


def _homogeneity(node: Node) -> float:
    """Returns the p for which f(s u) = s^p f(u) for all s > 0, or NaN if that cannot be seen."""
    if _NAME not in node.walk():
        return 0.0
    powers = list(map(_homogeneity, node.parts))
    match node.kind, node.text:
        case "name", _:
            return 1.0
        case "product", signs:
            return sum(p if sign == "*" else -p for sign, p in zip(signs, powers, strict=True))
        case "power", _ if _NAME not in node.parts[1].walk():
            return powers[0] * float(value_of(node.parts[1]))
        case "call", name if name in _POWERS:
            return powers[0] * _POWERS[name]
        case ("sum" | "sign", _) | ("call", "min" | "max"):
            found = {p for p, part in zip(powers, node.parts, strict=True) if not _is_zero(part)}
            return found.pop() if len(found) == 1 else math.nan
    return math.nan


def _is_zero(node: Node) -> bool:
    return node.kind == "number" and not float(node.text)


def keeps_mass(parts: Sequence[Part]) -> bool:
    """Tells whether the sum of the parts has the mean 0 for every u."""
    others = [part for part in parts if symbol(part.chain, np.zeros(1)).item()]
    return _cancel([part for part in others if not as_flux(part)], number(1.0))


def keeps_energy(parts: Sequence[Part]) -> bool:
    """Tells whether u times the sum of the parts has the mean 0 for every u."""
    fluxes = [part for part in parts if as_flux(part)]
    return _cancel([part for part in parts if part not in fluxes], U)


def _cancel(parts: Sequence[Part], weight: Node) -> bool:
    """Tells whether the parts are polynomials in u alone, whose sum is orthogonal to the weight."""
    groups = defaultdict(list)
    for part in parts:
        if variables_in(part.operand) != {"u"} or (power := degree(part.operand)) is None:
            return False
        groups[part.in_time, power].append(part)
    for (_, power), group in groups.items():
        sampler = Sampler((0.0, _PERIOD), 4 * len(_WAVES) * (power + 2))
        trees = [product([("*", weight), ("*", part._replace(in_time=()).tree)]) for part in group]
        with np.errstate(all="ignore"):
            values = [sampler.function(substituted(tree, {U: _sample()}))(0.0) for tree in trees]
            if not abs(np.sum(values)) <= CANCELLED * np.abs(values).sum() < np.inf:
                return False
    return True


def _sample() -> Node:
    waves = [number(_MEAN)]
    for mode, (size, phase) in enumerate(_WAVES, 1):
        turn = product([("*", number(2 * np.pi * mode / _PERIOD)), ("*", Node("name", "x"))])
        angle = Node("sum", "++", (turn, number(phase)))
        waves.append(product([("*", number(size)), ("*", Node("call", "cos", (angle,)))]))
    return Node("sum", "+" * len(waves), tuple(waves))


def potential(flux: Flux, u: Real) -> Real:
    """Returns the integral of the flux from 0 to u.

    If the flux has a singularity on the way, it starts from the mean of u, which does not change.
    """

    def function(s: Real) -> Real:
        return evaluate(flux.function, {"u": s}) + 0 * s

    low, high, mean = float(u.min()), float(u.max()), float(u.mean())
    with np.errstate(all="ignore"):
        even = np.linspace(0, mean, PANELS + 1)
        # The knots close in on a pole, where the function is then far larger than elsewhere.
        usual, most = (
            np.abs(function(s)).max() for s in (even, knots(function, even) if mean else even)
        )
        base = 0.0 if most <= POLE * usual < np.inf else mean

        def integrand(s: Real) -> Real:
            values = function(s)
            return np.stack([values, (s - base) * values], axis=-1)

        if not low < high and low == base:
            return 0 * u
        ends = knots(integrand, np.linspace(min(low, base), max(high, base), PANELS + 1))
        integral = Antiderivative(integrand, ends)
        first, moment = (integral(u) - integral(np.array([base]))).T
        return (u - base) * first - moment if flux.is_speed else first
