"""Measures of whether n modes are enough for a function, and whether it is periodic."""

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

TOLERANCE = 1e-6  # A relative tail, remainder or jump above this is reported.
_NEIGHBOURS = 12


def tail_start(state: Complex) -> int:
    """The first mode of the tail: the top tenth, and wide enough to hold a harmonic."""
    sizes = np.abs(state[1:])
    present = np.flatnonzero(sizes > 1e-10 * sizes.max()) + 1
    spacing = int(np.gcd.reduce(present)) if present.size else 1
    return max(1, state.size - max(state.size // 10, 2 * spacing))


def spectral_tail(state: Complex) -> float:
    """The largest coefficient in the tail, relative to the largest apart from the mean."""
    largest = np.abs(state[1:]).max()
    if largest <= 1e-13 * abs(state[0]):
        return 0.0
    return float(np.abs(state[tail_start(state) :]).max() / largest)


def remainder(samples: Real, n: int) -> float:
    """The share of a function, in L2 and without its mean, that lies outside Y_n."""
    state = space.interpolate(samples)
    outside, varying = np.linalg.norm(state[n // 2 + 1 :]), np.linalg.norm(state[1:])
    return float(outside / varying) if varying > 1e-13 * abs(state[0]) else 0.0


def seam(samples: Real) -> tuple[float, float]:
    """The largest fourth difference across the ends of the period, and the largest near them."""
    reach = min(_NEIGHBOURS, samples.size // 2)
    differences = np.abs(np.diff(np.concatenate([samples[-reach:], samples[:reach]]), 4))
    if reach < 5:
        return 0.0, 0.0
    across = np.s_[reach - 4 : reach]
    return float(differences[across].max()), float(np.delete(differences, across).max())


def is_periodic(samples: Real) -> bool:
    """False if the function jumps or has a corner where the ends of the period meet."""
    across, near = seam(samples)
    return across <= max(10 * near, TOLERANCE * np.ptp(samples))
