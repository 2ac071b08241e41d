"""The flux of a wave's equation, and how much speed it can add to a wave of each height."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gkdv.numerics.analysis.antiderivative import Antiderivative
from gkdv.numerics.equation.terms import product
from gkdv.numerics.expressions.differentiate import derivative
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear import conservation
from gkdv.numerics.nonlinear.polynomial import PolynomialFlux
from gkdv.numerics.spectral.space import Real

HEIGHTS = np.exp2(np.arange(-400, 401) / 4)  # The flux is surveyed at these sizes of u.
NEAR_ZERO = 1e-100  # This u stands in for 0, where a formula such as u/abs(u) has no value.
CORNER = 1e-9  # A flux whose slopes near 0 differ by more than this has a corner or a cusp.
_APPROACH = np.array([1e-60, 1e-70, 1e-80])  # The slope at 0 is the limit of those at these u.
_ZOOMS, _ZOOM = 7, 16  # A maximum is located by this many searches, each this many times finer.


@dataclass(frozen=True)
class WaveFlux:
    """F(u) less F(0) + F'(0) u. `further` holds the fluxes on the equation's right side."""

    coefficients: tuple[float, ...]
    further: tuple[conservation.Flux, ...]

    @cached_property
    def _polynomial(self) -> PolynomialFlux:
        return PolynomialFlux(self.coefficients)

    @cached_property
    def _slopes(self) -> list[Node]:
        return [
            function if is_speed else derivative(function.fold(_without_sign), "u")
            for function, is_speed in self.further
        ]

    @cached_property
    def _side(self) -> float:
        """The sign of u on which the formulas have values, or 0 if they have them on both."""
        sides = np.array([1.0, -1.0])
        return float(sides @ np.isfinite(self._whole_slope(NEAR_ZERO * sides)))

    def _within(self, u: Real) -> Real:
        """Moves u off 0, and off the side on which a root has no value."""
        return np.where(u * self._side < 0, 0, u) + NEAR_ZERO * (self._side or 1)

    def _whole_slope(self, u: Real) -> Real:
        return -sum((evaluate(tree, {"u": u}) for tree in self._slopes), 0 * u)

    @cached_property
    def drift(self) -> float:
        """F'(0), which moves all small waves. It is NaN if F has a corner or a cusp there."""
        try:
            u = self._within(np.outer(_APPROACH, [self._side or 1, self._side or -1]))
        except ValueError:  # The flux jumps, and so cannot be differentiated.
            return np.nan
        # Aitken's extrapolation takes off what is left of a root. A logarithm has no limit.
        far, middle, near = self._whole_slope(u)
        change, earlier = near - middle, middle - far
        has_settled = np.abs(change) <= CORNER * np.abs(near) + _APPROACH[-1]
        if not (has_settled | (np.abs(change) < 0.99 * np.abs(earlier))).all():
            return np.nan
        limits = near + change**2 / np.where(has_settled, np.inf, earlier - change)
        return round(float(limits[0]), 14) if np.ptp(limits) < CORNER else np.nan

    def slope(self, u: Real) -> Real:
        slope = self._polynomial.speed(u)
        return slope + (self._whole_slope(self._within(u)) - self.drift) if self.further else slope

    def value(self, u: Real) -> Real:
        total = self._polynomial.value(u)
        for function, is_speed in self.further:
            inside = np.append(self._within(u), self._within(np.zeros(1)))
            if is_speed:
                values = conservation.potential(conservation.Flux(function, False), inside)
            else:
                values = evaluate(function, {"u": inside})
            total = total - (values[:-1] - values[-1])
        return total - self.drift * u if self.further else total


def _without_sign(node: Node, parts: list[Node]) -> Node:
    """Writes sign(a) as a/abs(a), which can be differentiated."""
    if node.kind == "call" and node.text == "sign":
        return product([("*", parts[0]), ("/", Node("call", "abs", (parts[0],)))])
    return node._replace(parts=tuple(parts))


@lru_cache(maxsize=64)
def gains(flux: WaveFlux, polarity: int, sign: int, of_potential: bool) -> tuple[Real, Real]:
    """Returns sizes of u, and sign F(u)/u at each, for the u of this polarity.

    With `of_potential` it is sign 2 G(u)/u^2, where G' = F. The largest value is among them.
    """

    def integrand(size: Real) -> Real:
        slope = flux.slope(polarity * size)
        return np.stack([slope, size * slope], axis=-1)

    def gain(size: Real) -> Real:
        first, moment = integral(size).T
        return sign * (2 * (first - moment / size) if of_potential else first) / size

    with np.errstate(all="ignore"):
        integral = Antiderivative(integrand, np.append(0, HEIGHTS))
        sizes = with_peak(gain, HEIGHTS[np.isfinite(gain(HEIGHTS))])
        return sizes, gain(sizes) if sizes.size else sizes


def with_peak(function: Callable[[Real], Real], points: Real) -> Real:
    """Returns the increasing points, and the place between them where the function is largest."""
    if points.size < 3 or not 0 < (best := int(function(points).argmax())) < points.size - 1:
        return points
    near = points
    for _ in range(_ZOOMS):
        near = np.linspace(
            near[max(best - 1, 0)], near[min(best + 1, near.size - 1)], 2 * _ZOOM + 1
        )
        best = int(function(near).argmax())
    return np.union1d(points, near[best])
