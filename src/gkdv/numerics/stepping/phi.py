"""The functions from which exponential schemes build their coefficients."""

from math import factorial

import numpy as np

from gkdv.numerics.spectral.space import Complex

TERMS = 19  # Of a series, after its first. Below |z| = 1 the rest is less than round-off.
_ORDERS = range(7)  # No scheme needs more than phi_6.
_LEADING = np.array([[1 / factorial(j) if j else 0.0] for j in _ORDERS])
_SERIES = np.array([[1 / factorial(j + m + 1) for m in range(TERMS)] for j in _ORDERS])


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
    powers, known = np.empty((TERMS, z.size), complex), 2
    powers[0], powers[1] = 1, z
    while known < TERMS:  # Doubling takes few calls, which cost more than their arithmetic.
        more = min(known - 1, TERMS - known)
        np.multiply(powers[1 : more + 1], powers[known - 1], out=powers[known : known + more])
        known += more
    # The leading terms are added last, so that each sum is rounded only once at its own size.
    values = (_SERIES[: last + 1] @ powers.view(float)).view(complex)
    values *= z
    values += _LEADING[: last + 1]
    return values
