"""Values of a state at any points, not only on an even grid."""

import numpy as np

from gkdv.numerics.spectral.space import Complex, Real

_BLOCK = 2**20  # At most this many exponentials are held at once, which take 16 MB.


def values_at(states: Complex, x: Real, domain: tuple[float, float]) -> Real:
    """Sums the Fourier series along the last axis at each x, which may lie in any period."""
    left, right = domain
    turns, modes = np.mod((x - left) / (right - left), 1), np.arange(1, states.shape[-1])
    found = np.empty((*states.shape[:-1], x.size))
    width = max(1, _BLOCK // max(modes.size, 1))
    for first in range(0, x.size, width):
        part = np.s_[first : first + width]
        waves = np.exp(2j * np.pi * np.outer(modes, turns[part]))
        found[..., part] = states[..., :1].real + 2 * (states[..., 1:] @ waves).real
    return found
