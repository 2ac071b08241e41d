"""The functions from which exponential schemes build their coefficients."""

from math import factorial

import numpy as np

from gkdv.numerics.spectral.space import Complex

TERMS = 17  # Of the series of phi_3 and beyond. Below |z| = 1 the rest is less than round-off.


def phis(z: Complex, exponential: Complex | None = None, last: int = 3) -> Complex:
    """Returns exp(z) - 1 and phi_1 to phi_last along a new first axis.

    Here phi_j = sum_m z^m / (m + j)!. Below |z| = 1 the closed forms cancel, and this series is
    used. `exponential` is exp(z), if the caller has it.
    """
    squares = z.real**2 + z.imag**2
    small = np.flatnonzero(squares < 1)
    values = np.empty((last + 1, *z.shape), complex)
    np.subtract(np.exp(z) if exponential is None else exponential, 1, out=values[0])
    inverse = z.conj() * (1 / np.maximum(squares, 1))
    for j in range(last):
        np.multiply(values[j] - 1 / factorial(j) if j else values[0], inverse, out=values[j + 1])
    values.reshape(last + 1, -1)[:, small] = _by_series(z.take(small), last)
    return values


def _by_series(z: Complex, last: int) -> Complex:
    values = np.empty((last + 1, z.size), complex)
    series = values[last]
    series[:] = 1 / factorial(last + TERMS - 1)
    for power in reversed(range(TERMS - 1)):
        series *= z
        series += 1 / factorial(last + power)
    for j in reversed(range(last)):
        np.multiply(values[j + 1], z, out=values[j])
        values[j] += 1 / factorial(j) if j else 0
    return values
