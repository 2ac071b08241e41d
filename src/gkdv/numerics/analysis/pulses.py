"""Splits a pulse from the constant background on which it stands."""

from typing import NamedTuple

import numpy as np

from gkdv.numerics.analysis.bound_states import REACH, Function
from gkdv.numerics.spectral.space import Real

BLOCKS, POINTS_PER_BLOCK = 40, 1024  # The domain is averaged over blocks, which tames noise.
OUTER = 4  # This many blocks at each end, a tenth of the domain, show the background.
# Of the pulse's height: how far the means of the outer blocks may differ, and the standard
# deviation of u in them. One period of a sine has 7% and 3%, and many periods 0 and 35%.
MAX_DRIFT, MAX_RIPPLE = 0.03, 0.05
SETTLED = 1e-13  # Far out, a formula varies by less than this share of its height.


class Pulse(NamedTuple):
    shape: Function  # It is u less the background, on the whole line.
    background: float
    height: float  # The range of u.
    doubt: float  # How far off the background may be.


def in_the_domain(u: Function, domain: tuple[float, float]) -> Pulse:
    """Takes u to be its background beyond the domain. Raises ValueError if it is no pulse."""
    values = u(_points(domain)).reshape(BLOCKS, -1)
    outer, height = np.r_[values[:OUTER], values[-OUTER:]], float(np.ptp(values))
    means, place = outer.mean(axis=1), f"[{domain[0]:g}, {domain[1]:g}]"
    # The round-off of a constant is no height.
    size = max(height, SETTLED / MAX_DRIFT * np.abs(values).max())
    if np.ptp(means) > MAX_DRIFT * size or outer.std() > MAX_RIPPLE * size:
        if max(np.ptp(means[:OUTER]), np.ptp(means[OUTER:])) < MAX_DRIFT * abs(
            means[-1] - means[0]
        ):
            raise ValueError(
                f"it is no pulse, but a step from {means[0]:.3g} to {means[-1]:.3g} on {place}; "
                "solitons are predicted only where u0 has the same level on both sides"
            )
        raise ValueError(
            f"it is no pulse on {place}: it is not level over the outer tenth at each end, where "
            f"it varies by {np.ptp(outer) / size:.0%} of its height. If it is one, widen the "
            "domain or move the pulse to its middle"
        )
    background = float(means[0] + means[-1]) / 2

    def shape(x: Real) -> Real:
        found, is_inside = np.zeros(x.shape), (domain[0] < x) & (x < domain[1])
        found[is_inside] = u(x[is_inside]) - background
        return found

    return Pulse(shape, background, height, float(np.ptp(means)))


def on_the_line(u: Function, domain: tuple[float, float], only_tails: bool) -> Pulse | None:
    """Follows u beyond the domain, or returns None if it does not settle to one level there.

    With `only_tails` it also returns None if more than the pulse's tails lie outside.
    """
    left, right = domain
    distances = (right - left) * (np.geomspace(1, REACH, BLOCKS * POINTS_PER_BLOCK) - 1)
    with np.errstate(all="ignore"):
        inside, outside = u(_points(domain)), np.array([u(left - distances), u(right + distances)])
    # A formula such as exp(x)/(1 + exp(x))^2 overflows, long after it has settled.
    sides = [side[np.logical_and.accumulate(np.isfinite(side))] for side in outside]
    if min(side.size for side in sides) < POINTS_PER_BLOCK:
        return None
    far = np.concatenate([side[-POINTS_PER_BLOCK // 4 :] for side in sides])
    background, height = float(np.median(far)), float(np.ptp(np.concatenate([inside, *sides])))
    tails = max(np.abs(side - background).max() for side in sides)
    if np.ptp(far) > SETTLED * (height + abs(background)) or (
        only_tails and tails > MAX_DRIFT * height
    ):
        return None

    def shape(x: Real) -> Real:
        with np.errstate(all="ignore"):
            return np.nan_to_num(u(x) - background, posinf=0, neginf=0)

    return Pulse(shape, background, height, float(np.ptp(far) + np.spacing(abs(background))))


def _points(domain: tuple[float, float]) -> Real:
    count = BLOCKS * POINTS_PER_BLOCK
    return domain[0] + (domain[1] - domain[0]) * (np.arange(count) + 0.5) / count
