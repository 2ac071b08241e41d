"""The paper's space Y_N: real trigonometric polynomials with modes -N/2..N/2.

A state is the array of coefficients for modes 0..N/2, with phase taken from the left end.
The coefficient at N/2 is complex, so N grid values do not determine a state.
"""

import math

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


def wavenumbers(n: int, length: float) -> Real:
    return np.arange(n // 2 + 1, dtype=np.float64) * (2 * np.pi / length)


def powers_of_turn(angle: float, count: int) -> Complex:
    """Returns exp(i m angle) for m = 0, 1, ..., as products of two, which spares most sines."""
    width = math.isqrt(count) + 1
    low = np.arange(width) * (1j * angle)
    return (np.exp(low * width)[:, None] * np.exp(low)).ravel()[:count]


def grid(n: int, domain: tuple[float, float]) -> Real:
    """Returns n evenly spaced points, with the left end and without the right."""
    return np.linspace(*domain, n, endpoint=False)


def norm_weights(n: int, length: float, gamma: float) -> Real:
    """Returns (1 + xi^2)^gamma, doubled where a coefficient also stands for its conjugate."""
    weights = (1 + wavenumbers(n, length) ** 2) ** gamma
    weights[1:] *= 2
    return weights


def norm(states: Complex, length: float, gamma: float) -> Real:
    """Returns the H^gamma norm along the last axis: sqrt(sum (1 + xi^2)^gamma |c|^2)."""
    weights = norm_weights(2 * (states.shape[-1] - 1), length, gamma)
    # Scaling keeps the norm of a state on its way to blow-up finite.
    sizes = np.abs(states)
    scale = np.maximum(sizes.max(axis=-1), np.finfo(float).tiny)
    return scale * np.sqrt((weights * (sizes / scale[..., None]) ** 2).sum(axis=-1))


def resize(states: Complex, n: int) -> Complex:
    """Truncates or zero-pads the last axis to Y_n."""
    resized = np.zeros((*states.shape[:-1], n // 2 + 1), complex)
    shared = min(states.shape[-1], n // 2 + 1)
    resized[..., :shared] = states[..., :shared]
    return resized


def difference(first: Complex, second: Complex) -> Complex:
    """Returns first - second in the larger of their spaces, so that a cut tail counts."""
    n = 2 * (max(first.shape[-1], second.shape[-1]) - 1)
    return resize(first, n) - resize(second, n)


def modes_of(values: Real) -> Complex:
    """Returns the discrete Fourier coefficients of evenly spaced values, from mode 0 up."""
    return np.fft.rfft(values, norm="forward")


def interpolate(samples: Real) -> Complex:
    """Returns the real trigonometric interpolant of evenly spaced samples."""
    state = modes_of(samples)
    if samples.size % 2 == 0:
        state[-1] /= 2  # The last bin holds modes m/2 and -m/2 together.
    return state


def evaluate(state: Complex, count: int) -> Real:
    """Returns exact values at `count` evenly spaced points, however few."""
    stride = 2 * (state.size - 1) // count + 1
    return np.fft.irfft(state, count * stride, norm="forward")[::stride]
