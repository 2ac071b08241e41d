"""Tells spectral decay from algebraic decay.

The order of a sequence is p in C n^-p, between two of its points. Its steepening is the power of
n by which that order grows: 1 for exp(-s n), and 0 for any power of n.
"""

import math
from typing import Any

import numpy as np

from gkdv.numerics.spectral.norms import Norm
from gkdv.studies.checks import fits
from gkdv.studies.errors.reference_state import ReferenceState

SPECTRAL = 0.4  # A steepening of at least this shows spectral decay.
ALGEBRAIC = 0.2  # A steepening below this shows algebraic decay.
SPAN = 4  # The factor of n over which a trend is taken. Over less, ripples can hide it.


def steepening(n: Any, values: Any) -> tuple[float, float]:
    """Returns the steepening over the last usable points, and the factor of n that they span."""
    n, values = np.asarray(n, float), np.asarray(values, float)
    n, values = n[values > 0], values[values > 0]
    if n.size < fits.LEAST_POINTS:
        return math.nan, math.nan
    first = min(n.size - 3, max(np.flatnonzero(n <= n[-1] / SPAN), default=0))
    middle = first + 1 + np.abs(np.log(n[first + 1 : -1] ** 2 / (n[first] * n[-1]))).argmin()
    chosen, span = [first, middle, -1], n[-1] / n[first]
    # An order below 1 belongs to n at which nothing is resolved yet.
    early, late = np.maximum(-fits.local_exponents(n[chosen], values[chosen]), 1)
    return 2 * math.log(late / early) / math.log(span), span


def spectrum_steepening(solution: ReferenceState, gamma: Norm) -> float:
    """Returns the steepening of what n cuts off, at the largest n for which that is known."""
    best = solution.corrected
    floor = 10 * best.round_off(0, gamma)
    # Nearer to its own n, the end of the spectrum would pass for a steep fall.
    ladder = np.unique(np.geomspace(1, max(1, best.n // 4), 60).astype(int))
    top = max((m for m in ladder if best.beyond(m + 1, gamma) > floor), default=0)
    if top < 2 * SPAN <= best.n // 4:
        return math.inf  # A handful of modes hold all of it.
    modes = [top // SPAN, top // 2, top] if top >= SPAN else []
    return steepening(modes, [best.beyond(mode + 1, gamma) for mode in modes])[0]
