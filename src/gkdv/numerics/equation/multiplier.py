"""A linear term of an equation, as its Fourier symbol."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from gkdv.numerics.equation import asymptotics
from gkdv.numerics.equation.asymptotics import NO_TERM, PowerLaw
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.spectral.space import Complex, Real


class Multiplier(NamedTuple):
    """A term with the symbol coefficient * xi^power * K1(xi) * K2(xi) * ... for xi > 0.

    If it is odd, the symbol is i times that, and the term disperses; an even one damps. The symbol
    at -xi is the complex conjugate, so that real functions stay real.
    """

    coefficient: float
    is_odd: bool
    power: float
    formulas: tuple[Node, ...] = ()  # K1, K2, ..., each a real formula in xi alone.

    @staticmethod
    def derivative(coefficient: float, order: int) -> "Multiplier":
        """Returns the term coefficient * d^order/dx^order."""
        return Multiplier((-1) ** (order // 2) * coefficient, order % 2 == 1, float(order))

    @staticmethod
    def from_lists(lists: Sequence[Any]) -> "Multiplier":
        """Rebuilds a term that has been through JSON."""
        coefficient, is_odd, power, formulas = lists
        trees = tuple(map(Node.from_lists, formulas))
        return Multiplier(float(coefficient), bool(is_odd), float(power), trees)

    def amplitude(self, xi: Real, perturb: Callable[[Any], Any] = lambda value: value) -> Real:
        """Returns the symbol without its factor i, for xi > 0."""
        with np.errstate(all="ignore"):
            values = self.coefficient * xi**self.power
            for formula in self.formulas:
                values = values * evaluate(formula, {"xi": xi}, perturb)
            return perturb(values)

    def symbol(self, xi: Real) -> Complex:
        """Returns the symbol. At 0 it takes its limit, or is 0 if it has none."""
        return np.multiply(1j * np.sign(xi) if self.is_odd else 1 + 0j, total([self], xi))

    @property
    def limit(self) -> float:
        """The limit of the amplitude as xi falls to 0, or NaN if it has no finite one."""
        return self.coefficient * _limit(self._replace(coefficient=1.0))

    @property
    def is_continuous(self) -> bool:
        """Whether the symbol has a limit at xi = 0, the same from both sides."""
        return self.limit == 0 if self.is_odd else math.isfinite(self.limit)


@lru_cache(maxsize=4096)
def _limit(term: Multiplier) -> float:
    if term.formulas:
        return asymptotics.limit_at_zero(term.amplitude)
    if term.power < 0:
        return math.nan
    return 0.0 if term.power else term.coefficient


def total(terms: Sequence[Multiplier], xi: Real) -> Real:
    """Sums the amplitudes at abs(xi). At 0 each takes its limit, or 0 if it has none."""
    size = np.abs(np.asarray(xi, float))
    values = np.zeros(size.shape)
    for term in terms:
        values += np.where(size == 0, np.nan_to_num(term.limit), term.amplitude(size))
    return values


def leading_term(terms: Sequence[Multiplier]) -> PowerLaw:
    """Returns the power law that the sum of the amplitudes follows at large xi."""
    if any(term.formulas for term in terms):
        return asymptotics.at_infinity(partial(_summed, terms))
    return max((PowerLaw(term.power, term.coefficient) for term in terms), default=NO_TERM)


def leading_growth(terms: Sequence[Multiplier]) -> PowerLaw:
    """Returns the power law of the negative part of that sum, whose sign may keep changing."""
    if any(term.formulas for term in terms):
        return asymptotics.at_infinity(
            lambda xi, perturb: np.minimum(_summed(terms, xi, perturb), 0)
        )
    law = leading_term(terms)
    return law if law.coefficient < 0 else NO_TERM


def _summed(terms: Sequence[Multiplier], xi: Real, perturb: Callable[[Any], Any]) -> Real:
    return sum((term.amplitude(xi, perturb) for term in terms), 0 * xi)
