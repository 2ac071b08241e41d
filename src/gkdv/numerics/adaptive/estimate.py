"""The global error of a pass, from its distance to the pass that it replayed.

That distance is about the error of the coarser pass. It is discounted for the finer one only as
far as the last three passes show that they converge, in all and in each octave of modes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.passes import Pass
from gkdv.numerics.adaptive.sizes import ROUND_OFF
from gkdv.numerics.adaptive.start import Start
from gkdv.numerics.adaptive.waves import FastWaves
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Real

HIGHEST_ORDER = 4.5  # Stiffness keeps the scheme from its 5.

TRUSTED = 0.8  # The share of the observed order that is counted on.
LIKELY_ORDER = 3.6  # On the low side, since falling just short costs a whole pass.
MEMORY = 0.7  # Errors can cancel for a moment, so a distance lingers by this factor.
LEAST_REFINEMENT = 1.5
_OCTAVES = np.append(0, 2 ** np.arange(1, 22))


class Estimate(NamedTuple):
    """At one of the times at which passes are compared."""

    spectrum: Real  # The size of the error in each mode.
    error: float  # Its H^0 norm.
    floor: float  # The part that no refinement removes.
    distance: float


def compare(
    run: Pass, guide: Pass, start: Start, waves: FastWaves, is_unstable: bool
) -> list[Estimate]:
    """One estimate for each state of `run`. Sets `run.distances`.

    An instability can amplify round-off and not the scheme's error, which keeps symmetries.
    Then nothing is discounted.
    """
    top = max(state.size for state in run.states + guide.states)
    edges = _OCTAVES[top > _OCTAVES]
    widths = np.diff(edges, append=top)
    turns = np.abs(start.model.rates(space.wavenumbers(2 * top - 2, start.length)).imag)
    left_out = sizes.tail_beyond(start.tails, 2 * run.states[0].size - 2)
    # Round-off is amplified like the error of a step, and does not shrink with it.
    most = 1.0 if is_unstable else max(1.0, guide.step_tolerance / (3 * ROUND_OFF))
    run.distances = np.zeros((len(run.states), _OCTAVES.size))
    found, lingering, earlier = [], 0.0, 0.0
    for index, (t, steps, missing) in enumerate(_kept(run)):
        state, other, difference = run.states[index], guide.states[index], np.zeros(top, complex)
        difference[: state.size] = state
        difference[: other.size] -= other
        squares = difference.real**2 + difference.imag**2
        run.distances[index, : edges.size] = by_octave = np.add.reduceat(squares, edges)
        distance = math.sqrt(2 * by_octave.sum())
        lingering = max(distance, MEMORY * lingering)
        if distance:
            factors = np.full(edges.size, lingering / distance)
            if index < len(guide.distances):
                before = guide.distances[index]
                earlier = max(math.sqrt(2 * before.sum()), MEMORY * earlier)
                gains = np.sqrt(before[: edges.size] / (by_octave + 1e-300))
                gain = earlier / lingering
                discounts = _discount(np.minimum(gains, gain), guide.refinement, run.refinement)
                # A gain above the scheme's order means that the guide was lucky, and no guide.
                discounts *= min(1.0, guide.refinement**5 / gain) if gain else 1.0
                factors /= np.clip(discounts, 1, most)
            squares *= np.repeat(factors**2, widths)
        np.add.at(squares, np.minimum(waves.modes, top - 1), waves.losses(t) ** 2)
        # What all passes share or round-off adds: u0's own error, and the phase of fast modes.
        rounded = state * (t * turns[: state.size] + math.sqrt(steps))
        floor = ROUND_OFF * math.sqrt(2 * np.vdot(rounded, rounded).real)
        floor += start.missed * start.growth(t)
        own = squares[: state.size] + floor * floor / (2 * state.size - 1)
        beyond = math.hypot(missing, left_out * start.growth(t))
        own[-1] += squares[state.size :].sum() + beyond * beyond / 2
        found.append(Estimate(np.sqrt(own), math.sqrt(2 * own.sum() - own[0]), floor, lingering))
    return found


def _discount(gains: Real, last_refinement: float, refinement: float) -> Real:
    orders = np.minimum(np.log(np.maximum(gains, 1)) / math.log(last_refinement), HIGHEST_ORDER)
    return refinement ** (TRUSTED * orders) - 1


def refinement_for(estimates: list[Estimate], run: Pass, goal: float, is_unstable: bool) -> float:
    """The distance of the next pass to this one will be this one's true error."""
    excess = max(each.distance for each in estimates) / run.refinement**LIKELY_ORDER / goal
    if is_unstable:
        return min(4.0, max(LEAST_REFINEMENT, (1.5 * excess) ** (1 / LIKELY_ORDER)))
    needed = (1 + 1.1 * excess) ** (1 / (LIKELY_ORDER * TRUSTED))
    return max(LEAST_REFINEMENT, needed if needed < 3.5 else min(4.0, needed**0.5))


def _kept(run: Pass) -> Iterator[tuple[float, int, float]]:
    """The time of each state, the steps up to it, and what n lacks there."""
    yield 0.0, 0, 0.0
    steps = 0
    for window in run.windows:
        steps += window.steps
        if window.kept:
            yield window.end, steps, window.missing
