"""The alias-free projection of a polynomial in u and of its increments, by one padded FFT pair.

The polynomial is P(u) = u^k + c_(k-1) u^(k-1) + ... + c_2 u^2. More than (k + 1) N / 2 points
make it exact. With exactly that many, which is often a much faster length, only mode N/2 is
aliased, by conj(c[N/2])^k, and that is subtracted.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.spectral.space import Complex, Real

NO_BASE = -1
BASES = 2  # One for each stage of an implicit scheme.


class Padded(NamedTuple):
    lower: Real  # c_(k-1) down to c_1, which is 0.
    aliased: bool
    values: Real  # The function being transformed.
    bases: Real  # In each row, a function from which increments are taken.
    base_tops: Complex  # Their coefficients at N/2.
    evaluations: NDArray[np.int64]  # A one-element counter.
    buffers: Any  # Whatever the engine's to_grid and from_grid need.


@cache
def padded_size(n: int, k: int) -> int:
    """The least even number from (k + 1) n / 2 up with no prime factor above 5."""
    half = -(-(max(k, 2) + 1) * n // 4)
    powers = range(half.bit_length())
    odd_parts = [odd for a in powers for b in powers if (odd := 3**a * 5**b) < 2 * half]
    return 2 * min(odd << ((half - 1) // odd).bit_length() for odd in odd_parts)


def padded_for(n: int, coefficients: Sequence[float], size: int | None = None) -> Padded:
    """For the polynomial with these coefficients of u^2, u^3, ..., divided by the last.

    A caller who gives a smaller size than `padded_size` must watch the aliasing itself.
    """
    k = max(2, len(coefficients) + 1)
    size = size or padded_size(n, k)
    return Padded(
        lower=np.array([*(each / coefficients[-1] for each in coefficients[-2::-1]), 0.0]),
        aliased=2 * size == (k + 1) * n,
        values=np.empty(size),
        bases=np.empty((BASES, size)),
        base_tops=np.zeros(BASES, complex),
        evaluations=np.zeros(1, np.int64),
        buffers=np.empty(size // 2 + 1, complex),
    )


# The compiled loop has its own versions of these four.


def to_grid(padded: Padded, state: Complex) -> None:
    np.fft.irfft(state, padded.values.size, norm="forward", out=padded.values)


def from_grid(padded: Padded, state: Complex) -> None:
    state[:] = np.fft.rfft(padded.values, norm="forward", out=padded.buffers)[: state.size]


def weighted_norm(weights: Real, state: Complex) -> float:
    return np.sqrt(np.dot(weights, state.real**2 + state.imag**2))


def times_plus(a: Any, b: Any, constant: float) -> Any:
    return a * b + constant if constant else a * b


@kernel
def polynomial(a: Any, lower: Any) -> Any:
    total = times_plus(1.0, a, lower[0])
    for j in range(1, len(lower)):
        total = times_plus(total, a, lower[j])
    return total * a


@kernel
def polynomial_increment(a: Any, g: Any, lower: Any) -> Any:
    """P(a + g) - P(a) as g times a divided difference, so that its round-off shrinks with g."""
    b = a + g
    horner = times_plus(1.0, a, lower[0])
    total = horner + b
    for j in range(1, len(lower)):
        horner = times_plus(horner, a, lower[j])
        total = total * b + horner
    return g * total


@kernel
def power_increment(a: complex, g: complex, k: int) -> complex:
    """(a + g)^k - a^k, likewise."""
    a_power, total = a, a + a + g
    for _ in range(k - 2):
        a_power = a_power * a
        total = total * (a + g) + a_power
    return g * total


@kernel
def pointwise(values: Real, base: Real, is_increment: bool, lower: Any) -> None:
    if is_increment:
        base[:], values[:] = base + values, polynomial_increment(base, values, lower=lower)
    else:
        values[:] = polynomial(values, lower=lower)


@kernel
def transform(padded: Padded, u: Complex, out: Complex, slot: Any, is_increment: Any) -> None:
    """Callers cast the last two, since numba would compile it again for each literal."""
    values, base, c = padded.values, padded.bases[slot], padded.lower
    k, top = c.size + 1, 0j
    to_grid(padded, u)
    if is_increment:
        top = padded.base_tops[slot]
    elif slot != NO_BASE:
        base[:] = values
    if slot != NO_BASE:
        padded.base_tops[slot] = top + u[-1]
    alias = power_increment(top, u[-1], k).conjugate() if padded.aliased else 0j
    # The compiler knows a tuple's length, so it unrolls and vectorises: one build serves every k.
    if k == 2:
        pointwise(values, base, is_increment, (c[0],))
    elif k == 3:
        pointwise(values, base, is_increment, (c[0], c[1]))
    elif k == 4:
        pointwise(values, base, is_increment, (c[0], c[1], c[2]))
    elif k == 5:
        pointwise(values, base, is_increment, (c[0], c[1], c[2], c[3]))
    elif k == 6:
        pointwise(values, base, is_increment, (c[0], c[1], c[2], c[3], c[4]))
    elif k == 7:
        pointwise(values, base, is_increment, (c[0], c[1], c[2], c[3], c[4], c[5]))
    else:
        pointwise(values, base, is_increment, c)
    from_grid(padded, out)
    out[-1] -= alias
    padded.evaluations[0] += 1


@kernel
def project(padded: Padded, u: Complex, out: Complex) -> None:
    """out = P_N P(u)."""
    transform(padded, u, out, np.int64(NO_BASE), np.bool_(False))


@kernel
def project_base(padded: Padded, u: Complex, out: Complex, slot: int) -> None:
    """out = P_N P(u), and u becomes the base in this slot."""
    transform(padded, u, out, np.int64(slot), np.bool_(False))


@kernel
def project_increment(padded: Padded, g: Complex, out: Complex, slot: int) -> None:
    """out = P_N (P(base + g) - P(base)), and the base in this slot moves on by g."""
    transform(padded, g, out, np.int64(slot), np.bool_(True))
