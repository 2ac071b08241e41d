"""The global error of a pass, from its distance to the pass that it replayed.

That distance is about the error of the coarser pass. It is discounted for the finer one only as
far as the last three passes show that they converge, in all and in each octave of modes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gkdv.numerics import space
from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.passes import Pass
from gkdv.numerics.adaptive.sizes import ROUND_OFF
from gkdv.numerics.adaptive.start import Start
from gkdv.numerics.space import Real

HIGHEST_ORDER = 4.5  # Stiffness keeps the scheme from its 5.
TRUSTED = 0.8  # The share of the observed order that is counted on.
MEMORY = 0.7  # Errors can cancel for a moment, so a distance lingers by this factor.
_OCTAVES = 2 ** np.arange(1, 22)


class Estimate(NamedTuple):
    """At one of the times at which passes are compared."""

    spectrum: Real  # The size of the error in each mode.
    error: float  # Its H^0 norm.
    floor: float  # The part that no refinement removes.
    distance: float


def discount(order: float | Real, refinement: float) -> float | Real:
    return np.maximum(refinement ** (TRUSTED * np.minimum(order, HIGHEST_ORDER)) - 1, 1)


def compare(run: Pass, guide: Pass, start: Start, may_discount: bool) -> Iterator[Estimate]:
    """One estimate for each state of `run`. Sets `run.distances`."""
    run.distances = np.zeros((len(run.states), 1 + _OCTAVES.size))
    # Round-off is amplified like the error of a step, and does not shrink with it.
    most = max(1.0, guide.step_tolerance / (3 * ROUND_OFF))
    lingering = earlier = 0.0
    for index, (t, steps, missing) in enumerate(_kept(run)):
        state = run.states[index]
        apart = np.abs(space.difference(state, guide.states[index]))
        edges = np.append(0, _OCTAVES[apart.size > _OCTAVES])
        squares = np.add.reduceat(apart**2, edges)
        run.distances[index, : edges.size] = squares
        distance = math.sqrt(2 * squares.sum())
        lingering = max(distance, MEMORY * lingering)
        if distance:
            apart *= lingering / distance
        if may_discount and index < len(guide.distances) and distance:
            before = guide.distances[index]
            earlier = max(math.sqrt(2 * before.sum()), MEMORY * earlier)
            gains = np.minimum(
                np.sqrt(before[: edges.size] / (squares + 1e-300)), earlier / lingering
            )
            orders = np.log(np.maximum(gains, 1)) / math.log(guide.refinement)
            discounts = np.minimum(discount(orders, run.refinement), most)
            apart /= np.repeat(discounts, np.diff(edges, append=apart.size))
        spectrum = apart[: state.size]
        floor = _floor(start, np.abs(state), t, steps)
        left_out = sizes.tail_beyond(start.tails, 2 * run.states[0].size - 2) * start.growth(t)
        beyond = math.hypot(missing, left_out, math.sqrt(2 * np.sum(apart[state.size :] ** 2)))
        spectrum[-1] = math.hypot(spectrum[-1], beyond / math.sqrt(2))
        spectrum = np.hypot(spectrum, floor / math.sqrt(2 * state.size - 1))
        yield Estimate(spectrum, float(space.norm(spectrum, 1, 0)), floor, lingering)


def _kept(run: Pass) -> Iterator[tuple[float, int, float]]:
    """The time of each state, the steps up to it, and what n lacks there."""
    yield 0.0, 0, 0.0
    steps = 0
    for window in run.windows:
        steps += window.steps
        if window.kept:
            yield window.end, steps, window.missing


def _floor(start: Start, amplitudes: Real, t: float, steps: int) -> float:
    """What all passes share or round-off adds: u0's own error, and the phase of fast modes."""
    turns = np.abs(start.model.rates(space.wavenumbers(2 * amplitudes.size - 2, start.length)).imag)
    rounded = amplitudes * (t * turns + math.sqrt(steps))
    return start.missed * start.growth(t) + ROUND_OFF * math.sqrt(2 * np.dot(rounded, rounded))
