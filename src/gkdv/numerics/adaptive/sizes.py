"""The values that n may take, the limits on n and on work, and the norms of states."""

import bisect
import math

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

EPSILON = float(np.finfo(float).eps)
# Added to a divisor that may be 0.
TINY = float(np.finfo(float).tiny)
# So many halvings of an interval reach double precision.
BISECTIONS = 50
LARGEST_N = 2**20
# Work is counted in points of the padded grid, over all evaluations. 10^9 take about 5 seconds.
MAX_WORK = 2e12
# The limits for data that are not smooth, where more of either gains little.
ROUGH_N, ROUGH_WORK = 2**15, 1e10

# Sizes with small prime factors, at most a quarter apart.
_LADDER = sorted(base << shift for base in (8, 9, 10, 12, 15) for shift in range(1, 22))


def n_above(least: float) -> int:
    """Returns the first size from `least` up whose transforms are fast."""
    return _LADDER[min(bisect.bisect_left(_LADDER, least), len(_LADDER) - 1)]


def n_of(state: np.ndarray) -> int:
    """Returns the n of the space that holds these coefficients."""
    return 2 * (state.size - 1)


def norm(coefficients: np.ndarray) -> float:
    """Returns the H^0 norm of modes that each stand for their conjugate too."""
    return math.sqrt(2 * float(np.vdot(coefficients, coefficients).real))


def distance(first: Complex | None, second: Complex | None) -> float:
    """Returns the H^0 distance of two states, which is infinite if a step failed to give one."""
    if first is None or second is None:
        return math.inf
    return norm(first - second if first.size == second.size else space.difference(first, second))


def tails(sizes: Real) -> Real:
    """Returns, for each mode, the H^0 norm of it and of all above it."""
    sums = np.add.accumulate(np.square(sizes[::-1]))
    sums *= 2
    return np.sqrt(sums, out=sums)[::-1]


def n_for(tail_norms: Real, tolerance: float) -> int:
    """Returns the least n that leaves out no more than the tolerance."""
    return n_above(2 * (int(np.count_nonzero(tail_norms > tolerance)) - 1))


def tail_beyond(tail_norms: Real, n: int) -> float:
    """Returns the norm of the modes that this n leaves out."""
    return float(tail_norms[n // 2 + 1]) if n // 2 + 1 < tail_norms.size else 0.0
