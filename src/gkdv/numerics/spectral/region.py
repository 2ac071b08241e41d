"""Where a run's states live, and the part of that which its results speak of.

A periodic run has one interval for both. On the whole line the states belong to a longer period,
which the solver chose, and are the solution only within the user's domain.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gkdv.numerics.spectral import extrema, norms, space
from gkdv.numerics.spectral.panels import Panels
from gkdv.numerics.spectral.points import values_at
from gkdv.numerics.spectral.space import Complex, Real

Interval = tuple[float, float]

_ROUNDING = 1e-12  # A point may lie beyond an end by this share of the domain.


class Region(NamedTuple):
    domain: Interval
    period: Interval

    @staticmethod
    def of(attrs: Mapping[str, Any]) -> "Region":
        """Reads it from the attributes of a run."""
        if attrs.get("boundary") == "open" and "period" not in attrs:
            raise ValueError(
                "it has lost its attribute period, as it does if runs on the whole line are "
                "combined; use such runs one by one"
            )
        left, right = map(float, attrs["domain"])
        first, last = map(float, attrs.get("period", (left, right)))
        return Region((left, right), (first, last))

    @property
    def is_open(self) -> bool:
        return self.period != self.domain

    @property
    def length(self) -> float:
        """The length of the period, which sets the wavenumbers."""
        return self.period[1] - self.period[0]

    @property
    def share(self) -> float:
        """The domain's share of the period."""
        return (self.domain[1] - self.domain[0]) / self.length

    def cells(self, states: Complex) -> int:
        """Returns the even number of points that span the domain as finely as the states' grid."""
        return 2 * math.ceil(self.share * (states.shape[-1] - 1))

    def derivative(self, states: Complex, order: int = 1) -> Complex:
        return states * (1j * space.wavenumbers(2 * (states.shape[-1] - 1), self.length)) ** order

    def refuse_outside(self, x: Any) -> None:
        """Raises ValueError for a point at which the states are not the solution."""
        (left, right), x = self.domain, np.ravel(x)
        outside = x[np.abs(x - np.clip(x, left, right)) > _ROUNDING * (right - left)]
        if self.is_open and outside.size:
            raise ValueError(
                f"{outside[0]:.10g} is outside the domain [{left:g}, {right:g}], and a run on the "
                "whole line holds the solution only there; solve again with a wider domain"
            )

    def values(self, states: Complex, x: Real) -> Real:
        self.refuse_outside(x)
        return values_at(states, x, self.period)

    def sample(self, states: Complex, count: int) -> Real:
        """Returns the values on an even grid over the domain, without its right end."""
        if self.is_open:
            return self.values(states, space.grid(count, self.domain))
        found = np.empty((*states.shape[:-1], count))
        for at in np.ndindex(states.shape[:-1]):
            found[at] = space.evaluate(states[at], count)
        return found

    def norm(self, states: Complex, gamma: norms.Norm) -> Real:
        """Returns the norm over the domain, along the last axis."""
        if not self.is_open:
            return norms.norm(states, self.length, gamma)
        panels = Panels(self.domain, self.cells(states))
        return panels.norm(self.values(states, panels.x), gamma)

    def from_left(self, state: Complex) -> Complex:
        """Returns the state with its phase taken from the left end of the domain."""
        turn = 2 * np.pi * (self.domain[0] - self.period[0]) / self.length
        return state * space.powers_of_turn(turn, state.size) if turn else state

    def extremes(self, state: Complex) -> tuple[float, float]:
        """Returns the least and the greatest value in the domain."""
        return extrema.extremes(self.from_left(state), self.share)
