"""Values of a state at any points, not only on an even grid."""

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

_BLOCK = 2**20  # At most this many exponentials are held at once, which take 16 MB.
_MANY_POINTS = 64  # For more points than this, transforms are faster than sums.
_TERMS = 17  # On 2n points, mode n/2 turns by pi/4 in half a cell, and (pi/4)^17 / 17! < 1e-16.


def values_at(states: Complex, x: Real, domain: tuple[float, float]) -> Real:
    """Sums the Fourier series along the last axis at each x, which may lie in any period."""
    left, right = domain
    turns, modes = np.mod((x - left) / (right - left), 1), np.arange(1, states.shape[-1])
    found = np.empty((*states.shape[:-1], x.size))
    if x.size > _MANY_POINTS and modes.size > _MANY_POINTS:
        for at in np.ndindex(states.shape[:-1]):
            found[at] = _from_nearest(states[at], turns)
        return found
    width = max(1, _BLOCK // max(modes.size, 1))
    for first in range(0, x.size, width):
        part = np.s_[first : first + width]
        waves = np.exp(2j * np.pi * np.outer(modes, turns[part]))
        found[..., part] = states[..., :1].real + 2 * (states[..., 1:] @ waves).real
    return found


def _from_nearest(state: Complex, turns: Real) -> Real:
    """Sums the Taylor series about the nearest point of a fine grid, at shares of the period."""
    count = 4 * (state.size - 1)
    nearest = np.rint(turns * count)
    offsets, cells = turns * count - nearest, nearest.astype(int) % count
    per_cell = 2j * np.pi * np.arange(state.size) / count
    found, powers, term = np.zeros(turns.size), np.ones(turns.size), state
    for order in range(1, _TERMS + 1):
        found += powers * space.evaluate(term, count)[cells]
        term, powers = term * (per_cell / order), powers * offsets
    return found
