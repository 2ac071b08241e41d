"""Random waves under u_t + u u_x + eps^2 u_xxx = 0, by a solver that shares no code with gkdv."""

import numpy as np


def field(sizes, seed):
    """The coefficients of `random_field`, from mode 0 up, for these sizes of modes 1, 2, ..."""
    waves = sizes * np.exp(2j * np.pi * np.random.default_rng(seed).random(sizes.size))
    return np.append(0, waves / np.sqrt(2 * np.sum(sizes**2)))


def independent(state, eps, t, n, steps):
    """The classical Runge-Kutta method with an integrating factor, on [-pi, pi)."""
    xi, h = np.arange(n // 2 + 1), t / steps
    v, half = np.pad(state, (0, xi.size - state.size)), np.exp(0.5j * h * eps**2 * xi**3)

    def flux(v):
        u = np.fft.irfft(v, 2 * n, norm="forward")
        return -0.5j * h * xi * np.fft.rfft(u * u, norm="forward")[: xi.size]

    for _ in range(steps):
        a = flux(v)
        b = flux(half * (v + a / 2))
        c = flux(half * v + b / 2)
        v = half * (half * (v + a / 6) + (b + c) / 3) + flux(half * (half * v + c)) / 6
    return v
