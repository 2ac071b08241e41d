"""Resolves an equation's forcing and coefficients in x, at all times, before any step.

A pass looks only a little beyond its own modes, and only now and then. So it could miss a bump
that is narrower than its grid, or a faint forcing in resonance with a far mode.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup.linear_terms import rate_range
from gkdv.numerics.adaptive.setup.timetable import Timetable
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import product, variables_in
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear import given
from gkdv.numerics.nonlinear.given import Extent
from gkdv.numerics.nonlinear.parts import symbol
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# A formula in both x and t is transformed at no more times than this.
MAX_TIMES = 96
# It is transformed with at least this n if it holds a kick, which `given.width` can miss.
KICK_N = 2**12
# Formulas are followed up to these n, if they are steady and if they vary in t.
STEADY_N, MOVING_N = 2**18, 2**15
# Its change in time is measured over this share of the time between two samples.
CHANGE_SHARE = 1 / 32


class Survey(NamedTuple):
    """Sizes for each mode. In the first two, the last entry stands for all the modes beyond."""

    forced: Real  # A bound on what the linear terms make of the forcing.
    coefficients: Real  # The share of any coefficient that a grid for this mode is first to see.
    response: Complex  # A guess at the shape and the size of what the forcing makes.


class _Spectrum(NamedTuple):
    """What the modes of a formula do in time."""

    strongest: Complex  # The modes when their norm is largest.
    largest: Real  # The largest size of each.
    integral: Real  # The integral of its size.
    variation: Real  # The integral of the size of its derivative.


def survey(model: Model, extent: Extent, timetable: Timetable) -> Survey:
    if not (model.general and extent.span[1]):
        return Survey(np.zeros(3), np.zeros(3), np.zeros(2, complex))
    program = model.general.program
    coefficients = [tree for tree in program.value_tables if "x" in variables_in(tree)]
    trees = list(dict.fromkeys([*coefficients, *(part.operand for part in program.forcing)]))
    n, spectra = _resolved(trees, extent, timetable)
    xi, times = space.wavenumbers(n, extent.length), timetable.times
    linear = rate_range(model, xi, times)
    # The flow can undo the advection, so a mode may be as slow as it is without that.
    slowness = 1 / (np.minimum(linear.stiffness, np.abs(linear.rates)) + sizes.TINY)
    forced, response = np.zeros(xi.size), np.zeros(xi.size, complex)
    for operand, number, in_time, chain in program.forcing:
        factor = number * symbol(chain, xi) / linear.mass
        modes = _times(spectra[operand], given.in_time(product(in_time), times), times, extent)
        # A mode gains at most the integral of its forcing. The second bound integrates by parts.
        by_parts = (2 * modes.largest + modes.variation) * slowness
        forced += np.abs(factor) * np.fmin(modes.integral, by_parts)
        duration = modes.integral / np.maximum(modes.largest, modes.variation / 2)
        response += factor * modes.strongest * np.nan_to_num(np.minimum(duration, 2 * slowness))
    shares = np.zeros(xi.size)
    for tree in coefficients:
        largest = spectra[tree].largest
        shares = np.fmax(shares, largest / sizes.norm(largest))
    # The grid of a pass has at least twice its modes. The mean needs no grid.
    shares = np.hypot(shares[1::2], shares[2::2])
    shares = np.pad(_with_rest(np.append(0, shares)), (0, n // 4))
    shares[-1], shares[n // 4 + 1] = shares[n // 4 + 1], 0
    return Survey(_with_rest(forced), shares, np.nan_to_num(response))


def _with_rest(modes: Real) -> Real:
    """Appends the upper half of a spectrum once more, to stand for what lies beyond it."""
    return np.nan_to_num(np.append(modes, np.linalg.norm(modes[modes.size // 2 + 1 :])))


def _resolved(
    trees: Sequence[Node], extent: Extent, timetable: Timetable
) -> tuple[int, dict[Node, _Spectrum]]:
    """Returns an n whose upper half of modes is empty, if there is one, and the spectra."""
    moving = [tree for tree in trees if "t" in variables_in(tree)]
    most = MOVING_N if moving else STEADY_N
    width = max((given.width(tree, extent) for tree in trees), default=0)
    n = min(max(2 ** (4 * width + 15).bit_length(), 0 if timetable.is_even else KICK_N), most)
    times = timetable.times[:: timetable.times.size // MAX_TIMES + 1]
    while True:
        spectra = _spectra(trees, extent, n, times)
        shares = (spectra[tree].largest / (spectra[tree].largest.sum() or 1) for tree in moving)
        if n >= most or all(given.last_above_noise(each) < n // 4 for each in shares):
            return n, spectra
        n = min(4 * n, most)


def _spectra(trees: Sequence[Node], extent: Extent, n: int, times: Real) -> dict[Node, _Spectrum]:
    functions = dict(zip(trees, given.spectra(trees, extent, n), strict=True))
    found, zeros = {}, np.zeros(n // 2 + 1)
    for tree in trees:
        first = functions[tree](0.0)
        found[tree] = _Spectrum(first, np.abs(first), zeros, zeros)
        if "t" not in variables_in(tree):
            found[tree] = found[tree]._replace(integral=extent.span[1] * np.abs(first))
            del functions[tree]
    for t, span in zip(times[:-1], np.diff(times), strict=True) if functions else ():
        now, soon = ([at(t + span * s) for at in functions.values()] for s in (0, CHANGE_SHARE))
        for tree, modes, next_modes in zip(functions, now, soon, strict=True):
            strongest, largest, integral, variation = found[tree]
            found[tree] = _Spectrum(
                max(strongest, modes, key=sizes.norm),
                np.maximum(largest, np.abs(modes)),
                integral + span * np.abs(modes),
                variation + np.abs(next_modes - modes) / CHANGE_SHARE,
            )
    return found


def _times(shape: _Spectrum, values: Real, times: Real, extent: Extent) -> _Spectrum:
    """Returns bounds for the product of a formula with one in t, which has these values."""
    peak = values[np.abs(values).argmax()]
    integral = np.trapezoid(np.abs(values), times) if times.size > 1 else abs(peak) * extent.span[1]
    return _Spectrum(
        peak * shape.strongest,
        abs(peak) * shape.largest,
        np.minimum(abs(peak) * shape.integral, integral * shape.largest),
        abs(peak) * shape.variation + np.abs(np.diff(values)).sum() * shape.largest,
    )
