"""The functions from which exponential schemes build their coefficients."""

from math import factorial

import numpy as np

from gkdv.numerics.space import Complex


def phi(j: int, z: Complex) -> Complex:
    """sum_m z^m / (m + j)!: by the series below |z| = 1, where the closed form cancels."""
    small = np.abs(z) < 1
    values = np.empty_like(z)
    values[small] = np.polyval([1 / factorial(m + j) for m in reversed(range(20))], z[small])
    large = z[~small]
    closed = np.exp(large)
    for m in range(j):
        closed = (closed - 1 / factorial(m)) / large
    values[~small] = closed
    return values
