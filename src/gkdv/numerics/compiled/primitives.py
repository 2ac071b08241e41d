"""Compiled versions of the transforms and the norm in `products`.

A real function on M points is transformed as M/2 complex values u[2j] + i u[2j+1], because
the FFT library vectorises complex transforms and not real ones, which halves the time. With
w = exp(2 pi i / M), mode m enters that spectrum at m, times 1 + i w^m, and conjugated at
M/2 - m, times 1 - i w^m. Those two factors are the rows of `twiddles`.

The kernels here run only translated, so an operand may be longer than the array that it fills.
"""

import math
from typing import Any, NamedTuple

import numba
import rocket_fft
from llvmlite import ir
from numba.extending import intrinsic
from numpy import conjugate

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.compiled.translate import INLINED, OPTIONS, translate
from gkdv.numerics.spectral import products
from gkdv.numerics.spectral.products import Padded
from gkdv.numerics.spectral.space import Complex, Real


class Buffers(NamedTuple):
    twiddles: Complex
    pairs: Complex  # The memory of Padded.values, seen as complex numbers.
    axes: Any


class Part(NamedTuple):
    """As much of a `Padded` as the transforms need."""

    values: Real
    buffers: Buffers


@numba.njit(**OPTIONS, **INLINED)
def part_of(padded: Padded, index: int) -> Part:
    twiddles, pairs, axes = padded.buffers
    first, end = padded.parts[index, 0], padded.parts[index, 1]
    rows: Any = twiddles[0][first // 2 : end // 2], twiddles[1][first // 2 : end // 2]
    return Part(padded.values[first:end], Buffers(rows, pairs[first // 2 : end // 2], axes))


@numba.njit(**OPTIONS, **INLINED)
def add_weighted(target: Real, to: Any, source: Real, of: Any, weights: Real) -> None:
    for j in range(to.size):
        target[numba.uint64(to[j])] += weights[j] * source[numba.uint64(of[j])]


@kernel
def to_grid(padded: Padded, state: Complex) -> None:
    twiddles, spectrum, axes = padded.buffers  # It is transformed in place, which spares a copy.
    direct, mirrored, waves, size = twiddles[0], twiddles[1][1:], state[1:], state.size
    low, rest, high = spectrum[:size], spectrum[size:], spectrum[::-1][: size - 1]
    low[:] = direct * state
    rest[:] = 0.0
    spectrum[0] = direct[0] * state[0].real
    # For k = 2 the mirrored entries reach down into the direct ones.
    high[:] = high + conjugate(mirrored * waves)
    rocket_fft.c2c(spectrum, spectrum, axes, False, 1.0, 1)


@kernel
def from_grid(padded: Padded, state: Complex) -> None:
    twiddles, pairs, axes = padded.buffers
    rocket_fft.c2c(pairs, pairs, axes, True, 1.0, 1)
    direct, mirrored, waves = twiddles[0][1:], twiddles[1][1:], state[1:]
    low, high, scale = pairs[1:], pairs[::-1], 0.25 / pairs.size
    state[0] = 2 * scale * (pairs[0].real + pairs[0].imag)
    waves[:] = scale * conjugate(direct * conjugate(low) + mirrored * high)


@numba.njit(**OPTIONS | {"fastmath": {"contract", "reassoc"}}, **INLINED)
def weighted_norm(weights: Real, state: Complex) -> float:
    total = 0.0
    for m in range(weights.size):
        total += weights[m] * (state[m].real * state[m].real + state[m].imag * state[m].imag)
    return math.sqrt(total)


@intrinsic
def _call(typing_context: Any, address: Any, argument: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), [ir.IntType(64)])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), [values[1]])
        return context.get_dummy_value()

    return numba.void(numba.int64, numba.int64), generate


@numba.njit(**OPTIONS, **INLINED)
def call_back(padded: Padded, argument: int) -> None:
    _call(padded.callback, argument)


PRIMITIVES: dict[Any, Any] = {
    products.part_of: part_of,
    products.add_weighted: add_weighted,
    products.to_grid: translate(to_grid, {}),
    products.from_grid: translate(from_grid, {}),
    products.call_back: call_back,
    products.weighted_norm: weighted_norm,
    products.times_plus: numba.njit(**OPTIONS, **INLINED)(lambda a, b, constant: a * b + constant),
}
