"""The nonlinear term -F(u)_x of a polynomial flux F(u) = f_2 u^2 + f_3 u^3 + ... + f_k u^k."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from gkdv.numerics.nonlinear.polynomial_kernel import horner, transform
from gkdv.numerics.nonlinear.term import NonlinearTerm
from gkdv.numerics.spectral.products import Padded, padded_grid, padded_size
from gkdv.numerics.spectral.space import Complex, Real

Values = TypeVar("Values", float, Real)


class PolynomialFlux(NonlinearTerm):
    """It is given f_2 to f_k, the last of which is not 0. An argument `u` holds values on a grid.

    Beyond what `NonlinearTerm` describes, it answers for the bounds and the theory of a flux.
    """

    is_polynomial = is_flux = keeps_mass = keeps_energy = True

    def __init__(self, coefficients: Sequence[float]) -> None:
        self._coefficients = tuple(coefficients)
        self._degree = len(coefficients) + 1
        self._terms = list(enumerate((0.0, 0.0, *coefficients)))[::-1]
        self._potential = _split([*(f / (p + 1) for p, f in self._terms), 0.0])
        self._value, self._speed = self._taylor(0), self._taylor(1)

    def _taylor(self, m: int) -> tuple[float, list[float]]:
        """Returns F's m-th derivative over m!, as the arguments of `horner`."""
        return _split([f * math.comb(p, m) if f else 0.0 for p, f in self._terms if p >= m])

    @property
    def is_zero(self) -> bool:
        return not self._coefficients

    def value(self, u: Real) -> Real:
        """Returns F(u), whose modes times `factor` are those of M N(u)."""
        return horner(u, *self._value)

    def factor(self, xi: Real) -> Complex:
        """Returns the multiplier on each mode of the value."""
        return np.multiply(-1j, xi)

    def speed(self, u: Values) -> Values:
        """Returns the speed at which N carries a small disturbance of u, which is F'(u)."""
        return horner(u, *self._speed)

    def speed_slope(self, u: Real) -> Real:
        """Returns the derivative of the speed with respect to u."""
        return 2 * horner(u, *self._taylor(2))

    def potential(self, u: Real) -> Real:
        return horner(u, *self._potential)

    def points(self, n: int) -> int:
        return padded_size(n, self._degree)

    def padded(self, points: int) -> Padded:
        """Returns the grid on which steps take the value and its increments, in either engine."""
        lower = [f / self.unit for f in self._coefficients[-2::-1]]
        return padded_grid(transform, [*lower, 0.0], points)

    @property
    def unit(self) -> float:
        """The number that turns a result of the `project` functions into modes of the value."""
        return self._terms[0][1]

    @cached_property
    def majorant(self) -> "PolynomialFlux":
        """A flux whose speed and potential at abs(u) bound the sizes of this one's at u."""
        return PolynomialFlux([abs(f) for f in self._coefficients])

    @property
    def strengths(self) -> Sequence[float]:
        return self._coefficients

    @property
    def max_factors(self) -> int:
        return self._degree

    @property
    def keeps_mean_speed(self) -> bool:
        """Whether the mean of the speed follows from the mass and the energy, and so lasts."""
        return self._degree <= 3

    @property
    def speed_order(self) -> float:
        """The power of u by which the speed grows at large u."""
        return self._degree - 1

    def can_focus(self, dispersion: float) -> bool:
        """Returns whether a tall peak or trough has a speed of the opposite sign to this number."""
        return self.speed_order % 2 == 1 or self.unit * dispersion < 0

    def steepening(self, u: Real, damping: float, t: float) -> Real:
        """Returns the derivative by u of how far N carries a value u that decays at this rate."""
        # The power u^q in the speed decays as exp(-damping q t), which is integrated up to t.
        powers = [(p - 1, p * f) for p, f in self._terms if p > 1]
        drawn = [-c * np.expm1(-damping * q * t) / damping if c else 0.0 for q, c in powers]
        return horner(u, *_split(drawn))

    def series_term(self, series: Sequence[Real]) -> Real:
        """Given the terms 0 to j > 0 of a Taylor series of u in t, returns term j of the value."""
        # F(u + d) is the sum of F^(m)(u) d^m / m!. `power` has the terms m to j of d^m.
        u, *change = series
        total, power = 0 * u, change
        for m in range(1, len(series)):
            total += horner(u, *self._taylor(m)) * power[-1]
            power = [
                sum((power[i] * change[j - i] for i in range(1, j + 1)), power[0] * change[j])
                for j in range(len(power) - 1)
            ]
        return total

    def rescaled(self, shift: float, scale: float) -> list[float]:
        """Returns the coefficients of v, v^2, ..., v^k in F(shift + scale v) / scale."""
        # The factors are taken one by one, since a power of the scale alone could overflow.
        return [
            math.prod([scale] * (m - 1), start=horner(shift, *self._taylor(m)))
            for m in range(1, self._degree + 1)
        ]


def _split(coefficients: list[float]) -> tuple[float, list[float]]:
    """Splits off the highest coefficient for `horner`. A constant gets a highest one of 0."""
    leading, *lower = [0.0] * (2 - len(coefficients)) + coefficients
    return leading, lower
