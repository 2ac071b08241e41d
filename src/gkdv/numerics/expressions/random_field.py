"""A sum of waves with given amplitudes and random phases, which one seed fixes everywhere."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gkdv.numerics.spectral.points import values_at

NAME = "random_field"
_FRACTION_BITS = 53  # Of a float. The phases take the leading ones of 64 random bits.
_BLOCK = 2**20  # The most terms that a sum at scattered points holds in memory.


def random_field(
    amplitude: Callable[[Any], Any], seed: int, modes: int, x: Any, domain: tuple[float, float]
) -> Any:
    """Returns the sum of amplitude(xi) cos(xi (x - left) + phase), with a root mean square of 1.

    `amplitude` takes the wavenumbers along a new last axis, so that it may depend on t too.
    """
    left, length = domain[0], domain[1] - domain[0]
    xi = 2 * np.pi * np.arange(1, modes + 1) / length
    sizes = amplitude(xi) + np.zeros(modes)
    if not np.isfinite(sizes).all():
        at = xi[np.nonzero(~np.isfinite(sizes))[-1][0]]
        raise ValueError(f"{NAME}: the amplitude is not finite at xi = {at:g}")
    if not sizes.any(axis=-1).all():
        raise ValueError(f"{NAME}: the amplitude is 0 for all xi from {xi[0]:g} to {xi[-1]:g}")
    sizes /= np.abs(sizes).max(axis=-1, keepdims=True)  # So that their squares stay in range.
    sizes /= np.sqrt((sizes**2).sum(axis=-1, keepdims=True) / 2)
    # NumPy promises to keep the raw stream, and not what its generators make of it.
    bits = np.random.PCG64(seed).random_raw(modes) >> (64 - _FRACTION_BITS)
    waves = sizes * np.exp(2j * np.pi * (bits / 2**_FRACTION_BITS))
    if waves.ndim == np.ndim(x) == 1 and np.array_equal(x, np.linspace(*domain, x.size, False)):
        folded = np.zeros(x.size, complex)  # On a grid, higher modes coincide with lower ones.
        np.add.at(folded, np.arange(1, modes + 1) % x.size, waves)
        return np.fft.ifft(folded, norm="forward").real
    if waves.ndim == np.ndim(x) == 1:
        return values_at(np.append(0, waves / 2), x, domain)
    offsets = np.asarray(x - left)[..., None]
    total = np.zeros(np.broadcast_shapes(np.shape(x), waves.shape[:-1]))
    count = max(1, _BLOCK // max(1, total.size))
    for first in range(0, modes, count):
        some = np.s_[..., first : first + count]
        total += (waves[some] * np.exp(1j * xi[some] * offsets)).real.sum(axis=-1)
    return total
