"""The alias-free P_N(u^k) and its increments, by FFTs on a padded grid.

More than (k + 1) N / 2 points make the product exact. With exactly that many, which is often
a much faster length, only mode N/2 is aliased, by conj(c[N/2])^k, and that is subtracted.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkdv.numerics.kernel import kernel
from gkdv.numerics.space import Complex, Real


class Padded(NamedTuple):
    k: int
    aliased: bool
    values: Real  # The function being transformed.
    base: Real  # The function from which increments are taken.
    base_top: Complex  # Its coefficient at N/2, as a one-element array.
    evaluations: NDArray[np.int64]  # A one-element counter.
    buffers: Any  # Whatever the engine's to_grid and from_grid need.


@cache
def padded_size(n: int, k: int) -> int:
    """The least even number from (k + 1) n / 2 up with no prime factor above 5."""
    half = -(-(k + 1) * n // 4)
    powers = range(half.bit_length())
    odd_parts = [odd for a in powers for b in powers if (odd := 3**a * 5**b) < 2 * half]
    return 2 * min(odd << ((half - 1) // odd).bit_length() for odd in odd_parts)


def is_aliased(n: int, k: int, size: int) -> bool:
    return 2 * size == (k + 1) * n


def numpy_padded(n: int, k: int) -> Padded:
    size = padded_size(n, k)
    return Padded(
        k=k,
        aliased=is_aliased(n, k, size),
        values=np.empty(size),
        base=np.empty(size),
        base_top=np.zeros(1, complex),
        evaluations=np.zeros(1, np.int64),
        buffers=np.empty(size // 2 + 1, complex),
    )


# The compiled loop has its own versions of these three.


def to_grid(padded: Padded, state: Complex) -> None:
    np.fft.irfft(state, padded.values.size, norm="forward", out=padded.values)


def from_grid(padded: Padded, state: Complex) -> None:
    state[:] = np.fft.rfft(padded.values, norm="forward", out=padded.buffers)[: state.size]


def weighted_norm(weights: Real, state: Complex) -> float:
    return np.sqrt(np.sum(weights * (state.real**2 + state.imag**2)))


@kernel
def power(a: Any, k: int) -> Any:
    product = a
    for _ in range(k - 1):
        product = product * a
    return product


@kernel
def power_rise(a: Any, g: Any, k: int) -> Any:
    """(a + g)^k - a^k as g sum_j a^j (a + g)^(k-1-j), so that its round-off shrinks with g."""
    b = a + g
    a_power = a
    total = a + b
    for _ in range(k - 2):
        a_power = a_power * a
        total = total * b + a_power
    return g * total


@kernel
def project_power(padded: Padded, u: Complex, out: Complex, set_base: bool) -> None:
    """out = P_N(u^k). With set_base, increments can then be taken from u."""
    values, base = padded.values, padded.base
    to_grid(padded, u)
    if set_base:
        base[:], values[:] = values, power(values, padded.k)
        padded.base_top[0] = u[-1]
    else:
        values[:] = power(values, padded.k)
    from_grid(padded, out)
    if padded.aliased:
        out[-1] -= power(u[-1], padded.k).conjugate()
    padded.evaluations[0] += 1


@kernel
def project_power_rise(padded: Padded, g: Complex, out: Complex) -> None:
    """out = P_N((base + g)^k - base^k), and the base moves on by g."""
    values, base = padded.values, padded.base
    to_grid(padded, g)
    base[:], values[:] = base + values, power_rise(base, values, padded.k)
    from_grid(padded, out)
    if padded.aliased:
        out[-1] -= power_rise(padded.base_top[0], g[-1], padded.k).conjugate()
    padded.base_top[0] += g[-1]
    padded.evaluations[0] += 1
