"""The nonlinear term -F(u)_x of a polynomial flux F(u) = f_2 u^2 + f_3 u^3 + ... + f_k u^k."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gkdv.numerics.nonlinear.polynomial_kernel import horner, transform
from gkdv.numerics.nonlinear.term import NonlinearTerm, Values
from gkdv.numerics.spectral.products import Padded, padded_grid, padded_size
from gkdv.numerics.spectral.space import Complex, Real


class PolynomialFlux(NonlinearTerm):
    """It is given f_2 to f_k, the last of which is not 0. `NonlinearTerm` describes its methods."""

    def __init__(self, coefficients: Sequence[float]) -> None:
        self._coefficients = tuple(coefficients)
        self._degree = len(coefficients) + 1
        self._terms = list(enumerate((0.0, 0.0, *coefficients)))[::-1]
        self._potential = [*(f / (p + 1) for p, f in self._terms), 0.0]
        self._rows: dict[int, list[float]] = {}

    def _taylor(self, m: int) -> list[float]:
        """Returns the coefficients of F's m-th derivative over m!, from the highest power down."""
        if m not in self._rows:
            row = [f * math.comb(p, m) if f else 0.0 for p, f in self._terms if p >= m]
            self._rows[m] = row or [0.0]
        return self._rows[m]

    @property
    def is_zero(self) -> bool:
        return not self._coefficients

    def value(self, u: Real) -> Real:
        return _evaluate(self._taylor(0), u)

    def factor(self, xi: Real) -> Complex:
        return np.multiply(-1j, xi)

    def speed(self, u: Values) -> Values:
        return _evaluate(self._taylor(1), u)

    def speed_slope(self, u: Real) -> Real:
        return 2 * _evaluate(self._taylor(2), u)

    def potential(self, u: Real) -> Real:
        return _evaluate(self._potential, u)

    def points(self, n: int) -> int:
        return padded_size(n, self._degree)

    def padded(self, points: int) -> Padded:
        lower = [f / self.unit for f in self._coefficients[-2::-1]]
        return padded_grid(transform, [*lower, 0.0], points)

    @property
    def unit(self) -> float:
        return self._terms[0][1]

    @cached_property
    def majorant(self) -> "PolynomialFlux":
        return PolynomialFlux([abs(f) for f in self._coefficients])

    @property
    def max_factors(self) -> int:
        return self._degree

    @property
    def keeps_mean_speed(self) -> bool:
        return self._degree <= 3

    @property
    def speed_order(self) -> float:
        return self._degree - 1

    def can_focus(self, dispersion: float) -> bool:
        return self.speed_order % 2 == 1 or self.unit * dispersion < 0

    def steepening(self, u: Real, damping: float, t: float) -> Real:
        # The power u^q in the speed decays as exp(-damping q t), which is integrated up to t.
        powers = zip(range(self._degree - 1, 0, -1), self._taylor(1), strict=False)
        drawn = [-c * np.expm1(-damping * q * t) / damping if c else 0.0 for q, c in powers]
        return _evaluate(drawn or [0.0], u)

    def series_term(self, series: Sequence[Real]) -> Real:
        # F(u + d) is the sum of F^(m)(u) d^m / m!. `power` has the terms m to j of d^m.
        u, *change = series
        total, power = 0 * u, change
        for m in range(1, len(series)):
            total += _evaluate(self._taylor(m), u) * power[-1]
            power = [
                sum((power[i] * change[j - i] for i in range(1, j + 1)), power[0] * change[j])
                for j in range(len(power) - 1)
            ]
        return total

    def rescaled(self, shift: float, scale: float) -> list[float]:
        """Returns the coefficients of v, v^2, ..., v^k in F(shift + scale v) / scale."""
        # The factors are taken one by one, since a power of the scale alone could overflow.
        return [
            math.prod([scale] * (m - 1), start=_evaluate(self._taylor(m), shift))
            for m in range(1, self._degree + 1)
        ]


def _evaluate(coefficients: Sequence[float], u: Any) -> Any:
    """Evaluates the polynomial whose coefficients run from the highest power down."""
    if len(coefficients) == 1:
        return horner(u, 0.0, coefficients)
    return horner(u, coefficients[0], coefficients[1:])
