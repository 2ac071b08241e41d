"""Finds all the Fourier coefficients of initial data that are given as a function."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

FIRST_POINTS = 2**16  # Fine enough to touch any feature that the largest n could resolve.
CHECK_POINTS = 3**7  # Shares only the left end with the other grids, so aliases differ on it.
MORE_POINTS = 8  # The factor from one grid to the next; few rounds, since each starts afresh.
SHARE_OF_ACCURACY = 1e-3  # Sampling is cheap, so it is made to play no part in the error.
NOISE = 4 * EPSILON  # Of the norm. A tail below this is the round-off of the transform.
CHECK_SLACK = 30  # A formula's own round-off is larger than the transform's, and passes the check.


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
        enough = max(SHARE_OF_ACCURACY * accuracy * tails[1], NOISE * tails[0])
        # The upper half of the spectrum stands for what lies beyond it, and folds back.
        missed = 2 * float(tails[count // 4])
        aliasing = unit * missed / math.sqrt(2 * count)
        if missed <= 2 * enough:
            kept = space.resize(state, min(count, sizes.n_for(tails, NOISE * tails[0])))
            elsewhere = space.evaluate(kept, CHECK_POINTS) - sample(CHECK_POINTS) / unit
            missed = math.sqrt(np.mean(elsewhere**2))
            if missed <= CHECK_SLACK * enough:
                return Sampled(unit * kept, unit * missed, aliasing, is_exact=False)
        if count >= 2 * sizes.LARGEST_N:
            return Sampled(unit * state, unit * missed, aliasing, is_exact=False)
        count = min(MORE_POINTS * count, 2 * sizes.LARGEST_N)
