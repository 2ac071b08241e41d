"""The global error of a replay, from its distance to the coarser pass that it replayed.

That distance is about the error of the coarser pass. It is discounted for the finer one only as
far as the last three passes show that they converge, in all and in each band of modes. What the
passes share is added: the modes that they lack, the waves that they do not resolve, and round-off.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.errors import discount, noise
from gkdv.numerics.adaptive.errors.discount import SAFETY
from gkdv.numerics.adaptive.errors.wave_audit import WaveAudit
from gkdv.numerics.adaptive.passes.base import Pass
from gkdv.numerics.adaptive.passes.replay import Replay, has_parted
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.sizes import EPSILON, TINY
from gkdv.numerics.adaptive.waves.free_waves import OUT_OF_PHASE
from gkdv.numerics.adaptive.waves.outlook import Outlook
from gkdv.numerics.adaptive.waves.strong_waves import WEAK_SHARE
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# Errors can cancel for a moment, so a distance carries over to the next state by this factor.
LINGERING = 0.7
# The first modes of the bands. There are four to an octave, so the lowest modes each have one.
_BANDS = np.unique(np.append(0, 2 ** np.arange(0, sizes.LARGEST_N.bit_length(), 1 / 4)).astype(int))


class StateError(NamedTuple):
    """The estimated error of one state."""

    t: float
    spectrum: Real  # Its size in each mode.
    error: float  # Its H^0 norm.
    floor: float  # The part that no refinement removes.
    distance: float  # The state's distance to the coarser pass.
    wave_loss: float  # The part that is due to unresolved waves.

    def relative_to(self, size: float) -> "StateError":
        t, spectrum, *norms = self
        return StateError(t, spectrum / size, *(each / size for each in norms))

    def is_due_to_waves(self, goal: float) -> bool:
        """Returns whether unresolved waves spoil the goal, and are more than the pass's noise."""
        rest = math.sqrt(max(0, self.error**2 - self.wave_loss**2))
        return self.wave_loss > max(WEAK_SHARE * goal, OUT_OF_PHASE * rest)


class Evidence(NamedTuple):
    """What a comparison of two passes leaves for the next comparison, at each kept state."""

    noise_bounds: Real = np.empty(0)
    band_distances: Real = np.empty(0)  # They are squared. There are none if they show no order.


def initial_error(problem: ScaledProblem, state: Complex) -> StateError:
    """Returns the error of the first modes of u0."""
    beyond = problem.left_out(sizes.n_of(state), 0)
    floor = problem.round_off + problem.missed
    spectrum = _spectrum(np.zeros(state.size), state.size, beyond, problem.round_off)
    return StateError(0.0, spectrum, _norm(spectrum), floor, 0.0, 0.0)


class Comparison:
    """A replay beside the pass that it replayed. `errors` has an entry for each kept state."""

    def __init__(
        self, run: Replay, coarse: Pass, earlier: Evidence, twin_distances: Real, outlook: Outlook
    ) -> None:
        self._run, self._coarse, self._earlier = run, coarse, earlier
        self._top = max((state.size for state in run.states + coarse.states), default=2)
        self._band_distances = np.zeros((len(run.states), _BANDS.size))
        self.audit = WaveAudit(run, outlook)
        self._noise_bounds = noise.bounds(run, coarse, earlier.noise_bounds, twin_distances)
        self.errors = list(self._errors(outlook.stepper.problem, twin_distances))

    @property
    def evidence(self) -> Evidence:
        if self._run.shows_order:
            return Evidence(self._noise_bounds, self._band_distances)
        return Evidence(self._noise_bounds)

    def most_noise(self, among: list[StateError]) -> float:
        """Returns the most that amplified noise can add to any of these errors."""
        times, pairs = {each.t for each in among}, zip(self.errors, self._noise_bounds, strict=True)
        return noise.AMPLIFIED_NOISE_MARGIN * max(bound for each, bound in pairs if each.t in times)

    def _errors(self, problem: ScaledProblem, twin_distances: Real) -> Iterator[StateError]:
        """Adds what the two passes share to what their distance shows."""
        run, xi = self._run, space.wavenumbers(2 * self._top - 2, problem.length)
        frequencies = np.abs(problem.rates(xi).imag)
        steps = np.cumsum([w.steps for w in run.windows])[[w.is_kept for w in run.windows]]
        shown = zip(run.kept_windows, run.states, self._from_distances(), strict=True)
        for index, (window, state, (squares, distance, losses)) in enumerate(shown):
            t = window.end
            # Round-off in the phase of fast modes, and that of the steps, which adds up at random.
            roundings = t * frequencies[: state.size] + np.sqrt(steps[index])
            floor = EPSILON * sizes.norm(state * roundings)
            left_out = problem.left_out(run.first_n, t)
            beyond = math.hypot(window.missing, max(left_out, problem.undriven(run.least_n)))
            spectrum = _spectrum(squares + losses**2, state.size, beyond, floor)
            floor += problem.left_out(sizes.LARGEST_N, t)
            if twin_distances.size:
                floor += SAFETY * twin_distances[index]
            yield StateError(t, spectrum, _norm(spectrum), floor, distance, sizes.norm(losses))

    def _from_distances(self) -> Iterator[tuple[Real, float, Real]]:
        """Yields each kept state's squared error by mode, its distance and its waves' loss."""
        run, coarse, top = self._run, self._coarse, self._top
        edges = _BANDS[top > _BANDS]
        widths = np.diff(edges, append=top)
        lingering = earlier = wave_share = 0.0
        for index, (window, state) in enumerate(zip(run.kept_windows, run.states, strict=True)):
            losses = self.audit.losses(window.end, top)
            if index >= len(coarse.states):  # A pilot that is led confirms nothing.
                worst = 1 + 2 * sizes.norm(state)
                yield np.full(top, worst**2 / (2 * top - 1)), worst, losses
                continue
            other = coarse.states[index]
            squares = np.abs(space.resize(space.difference(state, other), 2 * top - 2)) ** 2
            self._band_distances[index, : edges.size] = by_band = np.add.reduceat(squares, edges)
            distance = math.sqrt(2 * by_band.sum())
            lingering = max(distance, LINGERING * lingering)
            wave_share = max(wave_share, sizes.norm(losses) / (lingering + TINY))
            discounts = np.full(edges.size, discount.least(run))
            if index < len(self._earlier.band_distances) and distance:
                assert isinstance(coarse, Replay)
                before = self._earlier.band_distances[index, : edges.size]
                earlier = max(math.sqrt(2 * before.sum()), LINGERING * earlier)
                gains = np.sqrt(before / (by_band + TINY))
                shown = discount.shown(gains, earlier / lingering, run, coarse)
                # What unresolved waves have done is amplified with the rest, and does not shrink.
                discounts = np.clip(shown, discounts, max(1.0, 1 / (wave_share + TINY)))
            # Amplified noise does not shrink either, and other errors can partly cancel it.
            amplified = noise.AMPLIFIED_NOISE_MARGIN * self._noise_bounds[index]
            factors = np.hypot(SAFETY / discounts * lingering, amplified) / (distance or math.inf)
            if has_parted(state, other):
                factors[:] = max(SAFETY, (sizes.norm(state) + sizes.norm(other)) / distance)
            yield squares * np.repeat(factors, widths) ** 2, lingering, losses


def _spectrum(squares: Real, size: int, beyond: float, spread: float) -> Real:
    """Returns the error of that many modes. The last stands for all above it, and for `beyond`."""
    own = squares[:size] + spread * spread / (2 * size - 1)
    own[-1] += squares[size:].sum() + beyond * beyond / 2
    return np.sqrt(own)


def _norm(spectrum: Real) -> float:
    return math.sqrt(2 * np.dot(spectrum, spectrum) - spectrum[0] ** 2)
