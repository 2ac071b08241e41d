"""The padded grid, on which a step takes the nonlinear term's value and its increments.

The term supplies the kernel that does so. Below, P(u) is its value in multiples of its `unit`.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.spectral.space import Complex, Real

NO_BASE = -1  # The slot of a projection from which no increments will be taken.
_NO_SLOT = np.int64(NO_BASE)
BASES = 2  # There is one slot for each stage of an implicit scheme.

Transform = Callable[..., None]  # A kernel that does the work of `transform` for one kind of term.


class Padded(NamedTuple):
    """A grid for one nonlinear term, with all the memory that its projections need."""

    kernel: Any  # The term's `Transform`. Machine code has that built in, and holds None here.
    constants: Real  # The numbers that the kernel reads, so that one build serves many equations.
    values: Real  # The function being transformed.
    bases: Real  # In each row, a function from which increments are taken.
    base_tops: Complex  # The coefficient at N/2 of each base.
    evaluations: NDArray[np.int64]  # A one-element counter.
    buffers: Any  # Whatever the engine's to_grid and from_grid need.
    # A kernel that runs a program needs these too.
    code: NDArray[np.int64] = np.zeros((0, 0), np.int64)
    spectra: Complex = np.zeros((0, 0), complex)
    callback: Any = None  # A `Callback`, of which machine code holds the address.
    # If `values` holds several grids in a row, each has its first and its last point plus one here.
    parts: NDArray[np.int64] = np.zeros((0, 2), np.int64)


@cache
def padded_size(n: int, k: int) -> int:
    """Returns the least even number from (k + 1) n / 2 up with no prime factor above 5."""
    return 2 * fast_size(-(-(max(k, 2) + 1) * n // 4))


@cache
def fast_size(least: int) -> int:
    """Returns the first number from `least` up with no prime factor above 5."""
    powers = range(least.bit_length())
    odd_parts = [odd for a in powers for b in powers if (odd := 3**a * 5**b) < 2 * least]
    return min(odd << ((least - 1) // odd).bit_length() for odd in odd_parts)


def padded_grid(transform: Transform, constants: Sequence[float], size: int) -> Padded:
    return Padded(
        kernel=transform,
        constants=np.array(constants, float),
        values=np.empty(size),
        bases=np.empty((BASES, size)),
        base_tops=np.zeros(BASES, complex),
        evaluations=np.zeros(1, np.int64),
        buffers=np.empty(size // 2 + 1, complex),
    )


# The compiled loop has its own versions of the next eight functions.


def part_of(padded: Padded, index: int) -> Padded:
    """Returns one of the grids that `values` holds in a row."""
    first, end = padded.parts[index]
    buffers = padded.buffers[: (end - first) // 2 + 1]
    return padded._replace(values=padded.values[first:end], buffers=buffers)


def add_weighted(target: Real, to: Any, source: Real, of: Any, weights: Real) -> None:
    """Adds the weighted entries `of` the source `to` those of the target, which may repeat."""
    np.add.at(target, to, weights * source[of])


def to_grid(padded: Padded, state: Complex) -> None:
    np.fft.irfft(state, padded.values.size, norm="forward", out=padded.values)


def from_grid(padded: Padded, state: Complex) -> None:
    state[:] = np.fft.rfft(padded.values, norm="forward", out=padded.buffers)[: state.size]


def weighted_norm(weights: Real, state: Complex) -> float:
    return np.sqrt(np.dot(weights, state.real**2 + state.imag**2))


def times_plus(a: Any, b: Any, constant: float) -> Any:
    return a * b + constant if constant else a * b


def call_back(padded: Padded, argument: int) -> None:
    padded.callback.function(argument)


def transform(padded: Padded, u: Complex, out: Complex, slot: Any, is_increment: Any) -> None:
    """Does what the three `project` functions say, and counts one evaluation.

    The last two arguments have NumPy's types, since numba would compile it anew for each literal.
    """
    padded.kernel(padded, u, out, slot, is_increment)


@kernel
def project(padded: Padded, u: Complex, out: Complex) -> None:
    """Sets out = P_N P(u)."""
    transform(padded, u, out, _NO_SLOT, np.False_)


@kernel
def project_base(padded: Padded, u: Complex, out: Complex, slot: int) -> None:
    """Sets out = P_N P(u), and makes u the base in this slot."""
    transform(padded, u, out, np.int64(slot), np.False_)


@kernel
def project_increment(padded: Padded, g: Complex, out: Complex, slot: int) -> None:
    """Sets out = P_N (P(base + g) - P(base)), and adds g to the base in this slot."""
    transform(padded, g, out, np.int64(slot), np.True_)
