"""Measures how a symbol behaves as xi tends to 0 or to infinity.

Formulas such as (1 - cos(xi))/xi^2 lose all their digits on the way. So each is also evaluated
with its round-off magnified, and is followed only as far as the two results agree.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gkdv.numerics.spectral.space import Real

# It takes xi, and a function to apply to the result of each of its operations.
Symbol = Callable[[Real, Callable[[Any], Any]], Real]

_OCTAVES = 100  # Samples span this many octaves each way, and xi^10 stays within double precision.
_PER_OCTAVE = 64  # This many samples to an octave find the envelope of a symbol that oscillates.
_AVERAGED = 8  # The slope of an envelope is a mean over this many octaves, good to one digit.
_PERTURBATION = 1e-15  # Each operation is perturbed by this share, a few units of round-off.
_TRUSTED_NOISE = 1e-6  # The largest relative noise in a sample from which a slope is taken.
_SLOPE_DIGITS = 4  # A slope is rounded to this many decimals, which such noise leaves intact.
_EXTRAPOLATIONS = 12  # Richardson's method gains nothing from more columns in double precision.


class PowerLaw(NamedTuple):
    """The function coefficient * xi^order."""

    order: float
    coefficient: float


NO_TERM = PowerLaw(-math.inf, 0.0)


def at_infinity(symbol: Symbol) -> PowerLaw:
    """Returns the power law of the symbol's envelope, or NO_TERM if it vanishes at large xi."""
    steps = np.arange(-_OCTAVES * _PER_OCTAVE, _OCTAVES * _PER_OCTAVE) / _PER_OCTAVE
    xi = np.exp2(steps).reshape(-1, _PER_OCTAVE)
    values, noise = sampled(symbol, xi)
    heights = np.abs(values).max(axis=1)
    last = _last_trusted(heights, noise.max(axis=1))
    if last is None or not (heights[last] and heights[last - 1]):
        return NO_TERM
    peak = last, np.abs(values[last]).argmax()
    with np.errstate(all="ignore"):
        slopes = np.diff(np.log2(heights[: last + 1][-_AVERAGED - 1 :]))
        bends = np.diff(slopes).round(_SLOPE_DIGITS)
        if (bends > 0).any() and (bends < 0).any() and np.isfinite(slopes).all():
            order = round(float(slopes.mean()), 1) + 0.0
        else:
            order = round(float(slopes[-1]), _SLOPE_DIGITS) + 0.0
        coefficient = float(values[peak] / xi[peak] ** order)
    # One that falls faster than any power has no coefficient within range.
    return PowerLaw(order, coefficient) if math.isfinite(coefficient) else NO_TERM


def limit_at_zero(symbol: Symbol) -> float:
    """Returns the limit as xi falls to 0, or NaN if there is no finite one."""
    values, noise = sampled(symbol, np.exp2(np.arange(_OCTAVES, -_OCTAVES, -1.0)))
    if (last := _last_trusted(np.abs(values), noise)) is None:
        return 0.0 if np.isfinite(values[-1]) else math.nan  # It is round-off and nothing else.
    at_zero = float(symbol(np.zeros(1), lambda value: value)[0])
    if abs(values[last] - at_zero) < 0.99 * abs(values[last - 1] - at_zero):
        return at_zero
    if not (values[last] and values[last - 1]):
        return 0.0
    slope = round(math.log2(abs(values[last - 1] / values[last])), _SLOPE_DIGITS)
    if slope:
        return 0.0 if slope > 0 else math.nan
    return _extrapolated(values[: last + 1], noise[: last + 1])


def sampled(symbol: Symbol, xi: Real) -> tuple[Real, Real]:
    """Returns the values, and how far round-off can move each."""
    rng = np.random.Generator(np.random.PCG64(0))

    def perturb(value: Any) -> Any:
        return value * (1 + _PERTURBATION * rng.uniform(-2, 2, np.shape(value)))

    with np.errstate(all="ignore"):
        values = symbol(xi, lambda value: value)
        # Several trials, since the perturbations of one may happen to cancel.
        return values, np.max([np.abs(symbol(xi, perturb) - values) for _ in range(8)], axis=0)


def _last_trusted(sizes: Real, noise: Real) -> int | None:
    """Returns the last index at which this sample and the one before it stand above the noise."""
    is_trusted = np.isfinite(sizes) & (noise <= _TRUSTED_NOISE * sizes)
    found = np.flatnonzero(is_trusted[1:] & is_trusted[:-1])
    return int(found[-1]) + 1 if found.size else None


def _extrapolated(values: Real, noise: Real) -> float:
    """Applies Richardson's method to samples at halved xi, and returns its most certain entry."""
    settled = np.abs(values - values[-1]) <= abs(values[-1]) / 8
    first = min(np.flatnonzero(~settled).max(initial=-1) + 1, values.size - 2)
    column, noise = values[first:], noise[first:]
    candidates: list[tuple[float, float]] = []
    for power in range(1, min(_EXTRAPOLATIONS + 1, column.size)):
        change, noise = np.diff(column), noise[1:]
        candidates += zip(np.abs(change) + power * noise, column[1:], strict=True)
        column = column[1:] + change / (2**power - 1)
    error, limit = map(float, min(candidates))
    short = float(f"{limit:.8g}")  # A limit such as 1/2 must be exact, to cancel another term.
    return short if abs(short - limit) <= error else limit
