"""The functions from which exponential schemes build their coefficients."""

from math import factorial

import numpy as np

from gkdv.numerics.spectral.space import Complex

LAST_POWER = 19  # Of the series of exp(z). Below |z| = 1 the rest is less than round-off.


def phis(z: Complex, exponential: Complex | None = None, last: int = 3) -> Complex:
    """Returns exp(z) - 1 and phi_1 to phi_last along a new first axis.

    Here phi_j = sum_m z^m / (m + j)!. Below |z| = 1 the closed forms cancel, and this series is
    used. `exponential` is exp(z), if the caller has it.
    """
    small = z.real**2 + z.imag**2 < 1
    constants = [0, *(1 / factorial(j) for j in range(1, LAST_POWER + 1))]
    values = np.empty((last + 1, *z.shape), complex)
    values[0] = (np.exp(z) if exponential is None else exponential) - 1
    inverse = 1 / np.where(small, 1, z)
    for j in range(last):
        np.multiply(values[j] - constants[j], inverse, out=values[j + 1])
    near = z[small]
    series = np.full_like(near, constants[-1])
    for j in reversed(range(LAST_POWER)):
        series *= near
        series += constants[j]
        if j <= last:
            values[j][small] = series
    return values
