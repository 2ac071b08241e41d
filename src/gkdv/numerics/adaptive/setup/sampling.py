"""Finds all the Fourier coefficients of initial data that are given as a function."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# The first grid is fine enough to touch any feature that the largest n could resolve.
FIRST_POINTS = 2**16
# A grid of this many points shares only the left end with the others, so aliases differ on it.
CHECK_POINTS = 3**7
# Each grid has this many times the points of the last. Rounds are few, since each starts afresh.
MORE_POINTS = 8
# Sampling is cheap, so its error is kept to this share of the accuracy, where it plays no part.
SHARE_OF_ACCURACY = 1e-3
# A tail below this share of the norm is the round-off of the transform.
TRANSFORM_NOISE = 4 * EPSILON
# The check allows this many times the error, since a formula has round-off of its own.
CHECK_SLACK = 30


class Sampled(NamedTuple):
    """The coefficients of u0, and how far they can be from the true ones."""

    state: Complex
    missed: float = 0.0  # The H^0 norm of all that they miss.
    aliasing: float = 0.0  # The typical error of one of them.
    is_exact: bool = True  # False for a formula, whose period is only the domain's to round-off.


def resolve(sample: Callable[[int], Real], accuracy: float) -> Sampled:
    """Samples ever more points, until a second grid confirms them or n is at its limit."""
    count = FIRST_POINTS
    while True:
        values = sample(count)
        unit = 2.0 ** math.frexp(np.abs(values).max())[1]  # Keeps squares within range.
        state = space.interpolate(values / unit)
        tails = sizes.tails(np.abs(state))
        enough = max(SHARE_OF_ACCURACY * accuracy * tails[1], TRANSFORM_NOISE * tails[0])
        # The upper half of the spectrum stands for what lies beyond it, and folds back.
        missed = 2 * float(tails[count // 4])
        aliasing = unit * missed / math.sqrt(2 * count)
        if missed <= 2 * enough:
            kept = space.resize(state, min(count, sizes.n_for(tails, TRANSFORM_NOISE * tails[0])))
            elsewhere = space.evaluate(kept, CHECK_POINTS) - sample(CHECK_POINTS) / unit
            missed = math.sqrt(np.mean(elsewhere**2))
            if missed <= CHECK_SLACK * enough:
                return Sampled(unit * kept, unit * missed, aliasing, is_exact=False)
        if count >= 2 * sizes.LARGEST_N:
            return Sampled(unit * state, unit * missed, aliasing, is_exact=False)
        count = min(MORE_POINTS * count, 2 * sizes.LARGEST_N)
