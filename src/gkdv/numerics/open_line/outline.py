"""Scans a function on the whole line for its far states, its range and where it varies."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from gkdv.numerics.spectral.region import Interval
from gkdv.numerics.spectral.space import Real

# The scan doubles its distance this many times, to about a million domains away.
OCTAVES = 22
# The first octave ends at this share of half the domain. It is irrational, so that no wave whose
# period is the domain's looks constant on the points.
FIRST_SHARE = (5**0.5 - 1) / 2
# Each octave has this many points, so a feature shows if it is not far narrower than their spacing.
OCTAVE_POINTS = 2**12
# The range is measured anew on this many points where the function varies, lest a peak be cut.
CLOSE_POINTS = 2**16
# An octave holds no feature if a polynomial of this degree fits it, as it fits any power of x.
DEGREE = 24
# Differences below this share of the largest value are the round-off of a formula.
NOISE = 1e-13
# A function has settled if it changes by less than this share of its height in the last octave.
SETTLED_BELOW = 1e-3
# Parts of a formula can overflow a little before it does, so only this share of the way counts.
BEFORE_OVERFLOW = 0.9
# An exponential tail takes twice the distance for twice the digits, and a slow one this many times.
SLOW_ABOVE = 4
# A slow tail is followed down to this share of the height. Comparing periods judges the rest.
SLOW_TAIL_SHARE = 1e-2

Function = Callable[[Real], Real]


class Outline(NamedTuple):
    far: tuple[float, float]  # Its values far to the left and to the right.
    limits: Interval  # Where those were read. Beyond them the function counts as constant.
    hull: Interval  # Outside this it is at its far states, or on a slow tail.
    extremes: tuple[float, float]
    has_slow_tails: bool


def outline(function: Function, domain: Interval, tolerance: float) -> Outline:
    """Ignores what is below that share of its height. Raises ValueError if it never settles."""
    middle, half = (domain[0] + domain[1]) / 2, (domain[1] - domain[0]) / 2
    edges = FIRST_SHARE * half * np.append(0, 2.0 ** np.arange(OCTAVES + 1))
    distances = np.linspace(edges[:-1], edges[1:], OCTAVE_POINTS, endpoint=False, axis=1).ravel()
    sides = [_finite(function, middle + sign * distances, tolerance) for sign in (-1, 1)]
    values = np.concatenate([each for each, _ in sides])
    height = float(np.ptp(values))
    least = max(tolerance * height, NOISE * np.abs(values).max())

    def last_above(excess: Real, level: float) -> float:
        """Returns the distance from which on it stays within that level."""
        return distances[min(np.flatnonzero(excess > level).max(initial=-1) + 1, excess.size - 1)]

    ends, has_slow_tails = [], False
    for name, sign, (side, _) in zip(("left", "right"), (-1, 1), sides, strict=True):
        octaves, basis = side.reshape(-1, OCTAVE_POINTS) - side[-1], _polynomials()
        has_features = np.abs(octaves - octaves @ basis @ basis.T).max(axis=1) > least
        if has_features[-1] or np.ptp(octaves[-1]) > max(SETTLED_BELOW * height, least):
            raise ValueError(
                f"it settles to no constant far to the {name}, where it still varies by "
                f"{np.ptp(octaves[-1]):.3g} near x = {middle + sign * distances[-1]:.3g}"
            )
        excess = np.abs(octaves.ravel())
        end = last_above(excess, least)
        if end > SLOW_ABOVE * max(half, last_above(excess, np.sqrt(least * height))):
            features = last_above(np.repeat(has_features, OCTAVE_POINTS), 0)
            end, has_slow_tails = max(features, last_above(excess, SLOW_TAIL_SHARE * height)), True
        ends.append(float(middle + sign * end))
    limits, hull = (sides[0][1], sides[1][1]), (ends[0], ends[1])
    close = np.linspace(min(hull[0], domain[0]), max(hull[1], domain[1]), CLOSE_POINTS)
    values = np.append(values, function(np.clip(close, *limits)))
    far = float(sides[0][0][-1]), float(sides[1][0][-1])
    return Outline(far, limits, hull, (np.nanmin(values), np.nanmax(values)), has_slow_tails)


def _finite(function: Function, x: Real, tolerance: float) -> tuple[Real, float]:
    """Returns the values, and the last x that counts.

    A quotient of exponentials overflows far out. If it has settled by then, it goes on as it is.
    """
    with np.errstate(all="ignore"):
        values = np.array(np.broadcast_to(function(x), x.shape), float)
    if (is_finite := np.isfinite(values)).all():
        return values, float(x[-1])
    distances, first = np.abs(x - x[0]), int(is_finite.argmin())
    good = values[distances < BEFORE_OVERFLOW * distances[first]]
    last = values[(distances > distances[first] / 2) & (np.arange(x.size) < good.size)]
    if not last.size or np.ptp(last) > max(tolerance * np.ptp(good), NOISE * np.abs(good).max()):
        raise ValueError(f"it settles to no constant, and is {values[first]} at x = {x[first]:.6g}")
    values[good.size :] = good[-1]
    return values, float(x[good.size - 1])


@cache
def _polynomials() -> Real:
    """Returns an orthonormal basis of the polynomials on an octave's points."""
    return np.linalg.qr(
        np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, OCTAVE_POINTS), DEGREE)
    )[0]
