"""Measures of whether n modes are enough for a function, and whether it is periodic."""

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

TOLERANCE = 1e-6  # A relative tail, remainder or jump above this is reported.
_NEIGHBOURS = 12  # A seam is compared with this many samples on each side of it.
_PRESENT = 1e-10  # A mode below this share of the largest does not shape the spectrum.
_GAP_DEPTH = 100  # A spectrum has a gap where two modes in a row are this far below a later one.


def tail_start(state: Complex) -> int:
    """The first mode of the tail: the top tenth, widened to hold the last harmonic of a lattice.

    It is never widened to the first harmonic, which is the wave itself.
    """
    sizes, top = np.abs(state[1:]), _top_start(state)
    present = np.flatnonzero(sizes > _PRESENT * sizes.max()) + 1
    if present.size < 2:
        return top
    spacing = int(np.gcd.reduce(present))
    if (present // spacing % 2).all():  # An odd flux makes only odd harmonics.
        spacing *= 2
    return min(top, max(state.size - spacing, present[0] + 1))


def spectral_tail(state: Complex) -> float:
    """Returns the largest coefficient in the tail, over the largest apart from the mean."""
    return _share_from(tail_start(state), state)


def top_share(state: Complex) -> float:
    """The largest coefficient in the top tenth, relative to the largest apart from the mean."""
    return _share_from(_top_start(state), state)


def has_a_gap(state: Complex) -> bool:
    """Tells whether the spectrum rises again, so that empty top modes do not show its end."""
    sizes = np.abs(state[1:])
    later = np.maximum.accumulate(sizes[::-1])[::-1][1:]
    later[later <= max(_PRESENT * sizes.max(), 1e-13 * abs(state[0]))] = 0
    return bool((_GAP_DEPTH * np.maximum(sizes[:-1], sizes[1:]) < later).any())


def _top_start(state: Complex) -> int:
    return max(1, state.size - max(state.size // 10, 2))


def _share_from(first_mode: int, state: Complex) -> float:
    largest = np.abs(state[1:]).max()
    if largest <= 1e-13 * abs(state[0]):
        return 0.0
    return float(np.abs(state[first_mode:]).max() / largest)


def remainder(samples: Real, n: int) -> float:
    """Returns the share of a function, in L2 and without its mean, that lies outside Y_n."""
    state = space.interpolate(samples)
    outside, varying = np.linalg.norm(state[n // 2 + 1 :]), np.linalg.norm(state[1:])
    return float(outside / varying) if varying > 1e-13 * abs(state[0]) else 0.0


def seam(samples: Real) -> tuple[float, float]:
    """Returns the largest fourth difference across the period's ends, and the largest nearby."""
    reach = min(_NEIGHBOURS, samples.size // 2)
    differences = np.abs(np.diff(np.concatenate([samples[-reach:], samples[:reach]]), 4))
    if reach < 5:
        return 0.0, 0.0
    across = np.s_[reach - 4 : reach]
    return float(differences[across].max()), float(np.delete(differences, across).max())


def is_periodic(samples: Real, size: float = 0.0) -> bool:
    """Returns False if the function jumps or has a corner where the ends of the period meet.

    A jump is compared with the function's range, or with `size` if that is larger.
    """
    across, near = seam(samples)
    return across <= max(10 * near, TOLERANCE * max(np.ptp(samples), size))
