"""The functions from which exponential schemes build their coefficients."""

from math import factorial

import numpy as np

from gkdv.numerics.spectral.space import Complex

_SERIES = [1 / factorial(m + 3) for m in reversed(range(17))]


def phis(z: Complex, exponential: Complex | None = None) -> Complex:
    """exp(z) - 1 and phi_1 to phi_3 along a new first axis, with phi_j = sum_m z^m / (m + j)!.

    Below |z| = 1 the closed forms cancel, and the series is used. `exponential` is exp(z).
    """
    small = z.real**2 + z.imag**2 < 1
    values = np.empty((4, *z.shape), complex)
    values[0] = (np.exp(z) if exponential is None else exponential) - 1
    inverse = 1 / np.where(small, 1, z)
    for j, constant in enumerate((0, 1, 1 / 2)):
        np.multiply(values[j] - constant, inverse, out=values[j + 1])
    near = z[small]
    series = np.full_like(near, _SERIES[0])
    for coefficient in _SERIES[1:]:
        series *= near
        series += coefficient
    for j, constant in zip((3, 2, 1, 0), (1 / 2, 1, 0, 0), strict=True):
        values[j][small] = series
        series = series * near + constant
    return values
