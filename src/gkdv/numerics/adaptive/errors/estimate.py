"""The global error of a pass, from its distance to the coarser pass that it replayed.

That distance is about the error of the coarser pass. It is discounted for the finer one only as
far as the last three passes show that they converge, in all and in each band of modes. What the
passes share is added: the modes that they lack, the waves that they do not resolve, and round-off.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.control import replay
from gkdv.numerics.adaptive.control.free_waves import OUT_OF_PHASE
from gkdv.numerics.adaptive.control.strong_waves import WEAK_SHARE
from gkdv.numerics.adaptive.errors.wave_audit import WaveAudit
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.adaptive.windows import passes
from gkdv.numerics.adaptive.windows.passes import Pass
from gkdv.numerics.schemes.adams6 import Adams6
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

ORDER_DOUBT = 0.5  # Stiffness keeps a scheme from its order, so at least this much is not believed.
TRUSTED_SHARE = 0.8  # The share of the observed order that is counted on.
LIKELY_LOSS = 1.4  # Of order, for planning. It is high, since falling short costs a whole pass.
SAFETY = 2.0  # The factor on an estimate from a distance, for passes that agree by chance.
MAX_DISCOUNT = 40  # Beyond it, an error of lower order can hide behind the one that was seen.
LINGERING = 0.7  # Errors can cancel for a moment, so a distance carries over by this factor.
STEP_ROUND_OFF = 3 * EPSILON  # It is amplified like a step's error, and does not shrink with tau.
NOISE_MARGIN = 2  # On the amplified noise of u0, for the round-off that the first steps add to it.
MIN_REFINEMENT, MAX_REFINEMENT = 1.5, 4.0  # Less would show no order; more is a poor guess.
MIN_ADAMS_REFINEMENT = 1.3  # Its higher order shows sooner.
PLANNING_MARGIN = 1.1
TWO_PASSES_ABOVE = 1.5 * MAX_DISCOUNT  # If the next pass needed this discount, plan for two,
LAST_DISCOUNT = 12  # and leave this much to the second, which makes their sum the least.

# The first modes of the bands: four to an octave, so that the lowest each have their own.
_BANDS = np.unique(np.append(0, 2 ** np.arange(0, sizes.LARGEST_N.bit_length(), 1 / 4)).astype(int))
_LEAST_ORDER, _TRIED_ORDERS = 0.1, 23
_TINY = np.finfo(float).tiny


class ErrorEstimate(NamedTuple):
    """The error of one state."""

    t: float
    spectrum: Real  # Its size in each mode.
    error: float  # Its H^0 norm.
    floor: float  # The part that no refinement removes.
    distance: float  # To the coarser pass.
    wave_loss: float  # The part that is due to unresolved waves.

    def is_due_to_waves(self, goal: float) -> bool:
        """Returns whether unresolved waves spoil the goal, and are more than the pass's noise."""
        rest = math.sqrt(max(0, self.error**2 - self.wave_loss**2))
        return self.wave_loss > max(WEAK_SHARE * goal, OUT_OF_PHASE * rest)


def initial_estimate(problem: ScaledProblem, state: Complex) -> ErrorEstimate:
    """Returns the error of the first modes of u0."""
    beyond = problem.left_out(sizes.n_of(state), 0)
    floor = problem.round_off + problem.missed
    spectrum = _spectrum(np.zeros(state.size), state.size, beyond, problem.round_off)
    return ErrorEstimate(0.0, spectrum, _norm(spectrum), floor, 0.0, 0.0)


def compare(
    run: Pass, coarse: Pass, problem: ScaledProblem, audit: WaveAudit
) -> list[ErrorEstimate]:
    """Returns an estimate for each kept state, and leaves in `run` what the next pass needs."""
    top = max((state.size for state in run.states + coarse.states), default=2)
    frequencies = np.abs(problem.model.rates(space.wavenumbers(2 * top - 2, problem.length)).imag)
    steps = np.cumsum([each.steps for each in run.windows])[[each.is_kept for each in run.windows]]
    found = []
    errors = _errors_from_distance(run, coarse, audit, top)
    for index, (window, (squares, distance, losses)) in enumerate(
        zip(run.kept_windows, errors, strict=True)
    ):
        state, t = run.states[index], window.end
        # Round-off in the phase of fast modes, and that of the steps, which adds up at random.
        floor = EPSILON * sizes.norm(
            state * (t * frequencies[: state.size] + np.sqrt(steps[index]))
        )
        beyond = math.hypot(window.missing, problem.left_out(run.first_n, t))
        spectrum = _spectrum(squares + losses**2, state.size, beyond, floor)
        floor += problem.left_out(sizes.LARGEST_N, t)
        if run.twin_distances.size:
            floor += SAFETY * run.twin_distances[index]
        found.append(
            ErrorEstimate(t, spectrum, _norm(spectrum), floor, distance, sizes.norm(losses))
        )
    return found


def _errors_from_distance(
    run: Pass, coarse: Pass, audit: WaveAudit, top: int
) -> Iterator[tuple[Real, float, Real]]:
    """Yields, for each kept state, each mode's squared error, the distance and the waves' loss."""
    edges = _BANDS[top > _BANDS]
    widths = np.diff(edges, append=top)
    run.band_distances = np.zeros((len(run.states), _BANDS.size))
    run.noise_bounds = np.zeros(len(run.states))
    lingering = earlier = wave_share = 0.0
    # Passes that differ little can be close by chance. With this discount, order 1 is enough.
    least = min(1.0, (run.refinement - 1) / (MIN_REFINEMENT - 1))
    kept = zip(run.kept_windows, run.states, coarse.states, strict=False)
    for index, (window, state, other) in enumerate(kept):
        squares = np.abs(space.resize(space.difference(state, other), 2 * top - 2)) ** 2
        run.band_distances[index, : edges.size] = by_band = np.add.reduceat(squares, edges)
        distance = math.sqrt(2 * by_band.sum())
        lingering = max(distance, LINGERING * lingering)
        run.noise_bounds[index] = _noise_bound(run, coarse, index, distance)
        losses = audit.losses(window.end, top)
        wave_share = max(wave_share, sizes.norm(losses) / (lingering + _TINY))
        discounts = np.full(edges.size, least)
        # An order shows only in three passes of one scheme.
        if index < len(coarse.band_distances) and distance and coarse.adams_passes != 1:
            before = coarse.band_distances[index, : edges.size]
            earlier = max(math.sqrt(2 * before.sum()), LINGERING * earlier)
            gains = np.sqrt(before / (by_band + _TINY))
            shown = _discounts(gains, earlier / lingering, run, coarse)
            # What unresolved waves have done is amplified with the rest, and does not shrink.
            discounts = np.clip(shown, least, max(1.0, 1 / (wave_share + _TINY)))
        # Nor does amplified noise, which the other errors can partly cancel in the distance.
        noise = NOISE_MARGIN * run.noise_bounds[index]
        factors = np.hypot(SAFETY / discounts * lingering, noise) / (distance or math.inf)
        if replay.has_parted(state, other):
            factors[:] = max(SAFETY, (sizes.norm(state) + sizes.norm(other)) / distance)
        yield squares * np.repeat(factors, widths) ** 2, lingering, losses


def first_noise_bounds(run: Pass, pilot: Pass) -> Real:
    """Returns the `noise_bounds` of a first replay, with no other part of `compare`."""
    pairs = enumerate(zip(run.states, pilot.states, strict=False))
    return np.array([_noise_bound(run, pilot, at, passes.distance(*pair)) for at, pair in pairs])


def _noise_bound(run: Pass, coarse: Pass, index: int, distance: float) -> float:
    """Returns how much of the distance of two replays can be the amplified noise of u0."""
    # A pilot and its replay start much further apart than two replays do.
    bound = distance * 2 / abs(coarse.noise_weight - run.noise_weight)
    if distance > replay.LOST_ABOVE:
        bound = distance  # So large a distance no longer grows with the noise.
    return min(
        bound,
        *coarse.noise_bounds[index : index + 1],
        *run.twin_distances[index : index + 1],
        math.inf,
    )


def _discounts(gains: Real, total_gain: float, run: Pass, coarse: Pass) -> Real:
    """Returns, by band, how many times smaller than the distance the finer pass's error is.

    A gain is the factor by which the distance has shrunk since the last comparison. This is
    Richardson's estimate, with the order that would give that gain.
    """
    tried = np.linspace(_LEAST_ORDER, run.order - ORDER_DOUBT, _TRIED_ORDERS)
    first, second = coarse.refinement**tried, run.refinement**tried
    orders = np.interp(np.minimum(gains, total_gain), (first - 1) / (1 - 1 / second), tried)
    discounts = run.refinement ** (TRUSTED_SHARE * orders) - 1
    # A gain above the scheme's order means that the coarser pass was lucky.
    discounts *= min(1.0, coarse.refinement**run.order / max(1, total_gain))
    most = min(MAX_DISCOUNT, coarse.step_tolerance / STEP_ROUND_OFF)
    return np.minimum(discounts, max(1.0, most))


def _spectrum(squares: Real, size: int, beyond: float, spread: float) -> Real:
    """Returns the error of that many modes. The last stands for all above it, and for `beyond`."""
    own = squares[:size] + spread * spread / (2 * size - 1)
    own[-1] += squares[size:].sum() + beyond * beyond / 2
    return np.sqrt(own)


def _norm(spectrum: Real) -> float:
    return math.sqrt(2 * np.dot(spectrum, spectrum) - spectrum[0] ** 2)


def next_refinement(estimates: list[ErrorEstimate], run: Pass, goal: float) -> float:
    """Returns the refinement with which the next pass should be able to show the goal."""
    least = MIN_ADAMS_REFINEMENT if run.adams_passes else MIN_REFINEMENT
    if run.adams_passes == 1:
        return least  # Its distance to the pilot says little of its own error.
    order = run.order - LIKELY_LOSS
    # Its distance to this pass will be about this one's true error, to which the few modes of
    # lower order add little.
    usual = (Adams6.order if run.adams_passes else run.order) - LIKELY_LOSS
    error = max(each.distance for each in estimates) / (run.refinement**usual - 1)
    discount = PLANNING_MARGIN * SAFETY * error / goal
    if discount > TWO_PASSES_ABOVE:
        needed = (discount / LAST_DISCOUNT) ** (1 / order)
    else:
        needed = (1 + discount) ** (1 / (order * TRUSTED_SHARE))
    return min(MAX_REFINEMENT, max(least, needed))
