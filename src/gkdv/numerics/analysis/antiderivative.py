"""Integrates a function of one variable to round-off, also across kinks and jumps."""

from collections.abc import Callable
from functools import cache

import numpy as np

from gkdv.numerics.spectral.space import Real

NODES = 12  # Of the Gauss rule on each panel.
TOLERANCE = 1e-15  # A panel's error, as a share of the integral of the size over all of them.
MAX_HALVINGS = 60  # They leave a panel too short for a jump within it to matter.
MAX_PANELS = 2**17  # Noise would double their number with every halving.

# It takes points in an array of any shape, and may add a last axis for several functions.
Integrand = Callable[[Real], Real]


@cache
def _rule() -> tuple[Real, Real]:
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    return (nodes + 1) / 2, weights / 2


def integrals(function: Integrand, starts: Real, ends: Real) -> Real:
    """Returns the integral over each interval by one Gauss rule, with functions in columns."""
    nodes, weights = _rule()
    lengths = (ends - starts)[:, None]
    values = function(starts[:, None] + lengths * nodes).reshape(starts.size, NODES, -1)
    return lengths * (weights @ values)


def knots(function: Integrand, first: Real) -> Real:
    """Returns these knots and as many more as make the rule exact on each panel between them."""
    found = [np.unique(first)]
    starts, ends = found[0][:-1], found[0][1:]
    allowed = TOLERANCE * integrals(lambda s: np.abs(function(s)), starts, ends).sum(axis=0)
    for _ in range(MAX_HALVINGS):
        is_open = (_interpolation_errors(function, starts, ends) > allowed).any(axis=1)
        if not is_open.any() or sum(map(len, found)) > MAX_PANELS:
            break
        found.append(middles := (starts + ends)[is_open] / 2)
        starts, ends = np.append(starts[is_open], middles), np.append(middles, ends[is_open])
    return np.unique(np.concatenate(found))


def _interpolation_errors(function: Integrand, starts: Real, ends: Real) -> Real:
    """Returns each panel's length times its last two Chebyshev coefficients.

    Their points include the ends, beside which the Gauss rule would not see a jump.
    """
    angles = np.linspace(0, np.pi, 2 * NODES - 3)
    lengths = (ends - starts)[:, None]
    values = function(starts[:, None] + lengths * (1 + np.cos(angles)) / 2)
    values = values.reshape(starts.size, angles.size, -1)
    weights = np.cos(np.outer([angles.size - 2, angles.size - 1], angles)) / angles.size
    weights[:, [0, -1]] /= 2
    return lengths * np.abs(weights @ values).sum(axis=1)


class Antiderivative:
    """The integral from the first knot, as a function of its upper end."""

    def __init__(self, function: Integrand, knots: Real, block: int = MAX_PANELS) -> None:
        """`block` is the most panels that are evaluated at once."""
        self._function, self._knots = function, knots
        blocks = (knots[at : at + block + 1] for at in range(0, max(knots.size - 1, 1), block))
        panels = np.concatenate([integrals(function, each[:-1], each[1:]) for each in blocks])
        # The longer type keeps the round-off of many panels from adding up.
        self._sums = (np.cumsum(panels, axis=0, dtype=np.longdouble) - panels).astype(float)

    def __call__(self, ends: Real) -> Real:
        at = np.searchsorted(self._knots[1:-1], ends, side="right")
        return self._sums[at] + integrals(self._function, self._knots[at], ends)
