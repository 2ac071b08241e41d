"""The functions from which exponential schemes build their coefficients."""

from collections.abc import Callable
from functools import cache
from math import factorial

import numpy as np

from gkdv.numerics.spectral.space import Complex, Real

# This is the type of `phis_of_parts`. Users' copies of the scheme etdrk5 import it.
Phis = Callable[[Complex, Complex, int], Complex]

TERMS = 19  # A series is summed up to this power. Below |z| = 1 the rest is less than round-off.
BLOCK = 1024  # Series are summed for this many modes at once, so their powers stay in the cache.


def phis(z: Complex) -> Complex:
    """Returns exp(z) - 1 and phi_1 to phi_3, where phi_j = sum_m z^m / (m + j)!, as rows."""
    return phis_of_parts(z, np.exp(z)[None], last=3)[:, 0]


def phis_of_parts(z: Complex, exponentials: Complex, last: int) -> Complex:
    """Returns exp(c z) - 1 and phi_1(c z) to phi_last(c z), indexed by j, c and the mode.

    The K rows of `exponentials` are exp(c z) for c = 1/K, 2/K, ..., 1. Below |z| = 1 the closed
    forms cancel, and the series are used.
    """
    parts, squares = len(exponentials), z.real**2 + z.imag**2
    fractions, leading, series = _tables(parts, last)
    values = np.empty((last + 1, parts, z.size), complex)
    (small,) = (is_small := squares < 1).nonzero()
    # Most modes with small z are the lowest ones, which a slice reaches faster than an index.
    lowest = int(is_small.argmin()) if small.size < z.size else z.size
    closed, rest = values[..., lowest:], np.s_[lowest:]
    np.subtract(exponentials[:, rest], 1, out=closed[0])
    inverse = z[rest].conj() * (1 / (fractions * np.maximum(squares[rest], 1)))
    for j in range(last):
        np.multiply(closed[j] - 1 / factorial(j) if j else closed[0], inverse, out=closed[j + 1])
    rows = values.reshape(-1, z.size)
    for first in range(0, small.size, BLOCK):
        end = min(first + BLOCK, small.size)
        block = np.s_[first:end] if end <= lowest else small[first:end]
        # The leading terms are added last, so that each sum is rounded only once at its own size.
        rows[:, block] = (series @ _powers(z[block]).view(float)).view(complex) + leading
    return values


@cache
def _tables(parts: int, last: int) -> tuple[Real, Complex, Real]:
    """Returns the column of c, and for each j and c the first term and the factors of the rest."""
    fractions, orders = np.arange(1, parts + 1) / parts, range(last + 1)
    leading = [[1 / factorial(j) if j else 0.0] for j in orders for _ in fractions]
    powers = range(1, TERMS + 1)
    series = [[c**m / factorial(j + m) for m in powers] for j in orders for c in fractions]
    return fractions[:, None], np.array(leading, complex), np.array(series, float)


def _powers(z: Complex) -> Complex:
    """Returns z to z^TERMS. Doubling takes few calls, which cost more than their arithmetic."""
    powers, known = np.empty((TERMS, z.size), complex), 1
    powers[0] = z
    while known < TERMS:
        more = min(known, TERMS - known)
        np.multiply(powers[:more], powers[known - 1], out=powers[known : known + more])
        known += more
    return powers
