"""Tells rough initial data, on which schemes lose their order, from smooth data."""

from functools import lru_cache

import numpy as np

from gkdv.inputs.profile import Profile

NEGLIGIBLE = 1e-7  # Of the largest mode. A slow decay that starts below this spoils no order.
MIN_MODES = 12  # Fewer make a few waves, whatever their sizes.
# From one octave to the next, an exponential decay doubles its order and a power law keeps it.
MAX_STEEPENING = 1.4


def _spectrum(u0: Profile) -> tuple[np.ndarray, int]:
    """Returns the sizes of the waves in u0, and the last mode that is not negligible."""
    sizes = np.abs(np.append(0, u0.resolved_state()[1:]))
    return sizes, np.flatnonzero(sizes > NEGLIGIBLE * sizes.max()).max(initial=0)


def cut_off_size(u0: Profile) -> float:
    """Returns the size of the last mode of rough data, and 0 for smooth data."""
    if not is_rough(u0):
        return 0.0
    sizes, top = _spectrum(u0)
    return float(sizes[top])


@lru_cache(maxsize=64)
def is_rough(u0: Profile) -> bool:
    """Tells whether the spectrum falls as a power of xi, over the last three octaves it has."""
    sizes, top = _spectrum(u0)
    if top < MIN_MODES:
        return False
    low, middle, high = (
        np.linalg.norm(sizes[top // (2 * j) + 1 : top // j + 1]) for j in (4, 2, 1)
    )
    if min(low, middle) <= NEGLIGIBLE * sizes.max():
        return False
    order = max(np.log2(low / middle), 1)
    # A narrow band of waves may do all its falling within the last octave.
    last = np.linalg.norm(sizes[int(top / np.sqrt(2)) + 1 : top + 1])
    steepest = max(np.log2(middle / high), np.log2(high / last))
    return bool(steepest < MAX_STEEPENING * order)
