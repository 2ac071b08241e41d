"""Tests the two assumptions that all passes share, and that their distance cannot test.

Every pass takes a mode beyond its n to be slaved: so far from resonance that it only follows the
term that drives it. And every pass takes steps that may span whole periods of a faint wave. Both
are checked here on the nonlinear term itself, with no model of which waves there are.
"""

from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.passes.replay import Replay
from gkdv.numerics.adaptive.waves.strong_waves import MAX_TURN, NEGLIGIBLE_SHARE, PRODUCT_FACTOR
from gkdv.numerics.adaptive.windows.diagnostics import FLUX_NOISE, StateDiagnostics
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# Harmonics are followed up to this multiple of the highest mode that a pass holds.
MAX_REACH = 8
# A mode is near resonance if it answers this many times more strongly than a slaved one would.
RESONANT_ABOVE = 4
# Steps are checked if they skip whole periods in this share of the nonlinear term, by its norm.
SKIPPED_SHARE = 0.1
# The pass that checks them resolves all but this share of it.
UNRESOLVED_SHARE = 0.01
# That pass may cost this much work, about 20 ms. A dearer pass has so many steps that another
# does not alias a wave alike.
CHECK_WORK = 4e6
# A check with fewer than this many times the steps of the pass would add nothing to it.
LEAST_CHECK_REFINEMENT = 3


class Harmonics(NamedTuple):
    """Modes beyond the n of a pass that are driven near their own frequency."""

    modes: np.ndarray
    drives: Real  # The rate at which each would grow in exact resonance.
    limits: Real  # The size beyond which its detuning or its damping lets it grow no further.

    def loss(self, t: float) -> float:
        """Returns the norm that they can have at time t."""
        return sizes.norm(np.minimum(t * self.drives, self.limits))

    def last_strong(self, goal: float) -> int:
        """Returns the highest mode that must be held for the rest to be negligible."""
        is_strong = sizes.tails(self.limits) > NEGLIGIBLE_SHARE * goal
        return int(self.modes[is_strong].max(initial=0))


def resonant_harmonics(run: Replay, stepper: WindowStepper) -> list[Harmonics]:
    """Searches the kept state that lacks the most, and u0 if the pass began with fewer modes."""
    window, state = max(
        zip(run.kept_windows, run.states, strict=True), key=lambda pair: pair[0].missing
    )
    states = [(state, window.end)]
    if (first_n := run.windows[0].n) < window.n:
        states.append((space.resize(space.resize(stepper.problem.state, run.first_n), first_n), 0))
    found = (_harmonics(stepper.diagnose(each, t), t, run, stepper) for each, t in states)
    return [each for each in found if each.modes.size]


def _harmonics(held: StateDiagnostics, t: float, run: Replay, stepper: WindowStepper) -> Harmonics:
    """Adds the slaved modes to the state round by round, since each round drives the next."""
    count, negligible = held.state.size, RESONANT_ABOVE * held.missing
    found = Harmonics(np.empty(0, int), np.empty(0), np.empty(0))
    n, limit = sizes.n_of(held.state), min(MAX_REACH * sizes.n_of(held.state), stepper.largest_n)
    wide, state, rate = held, held.state, held.rate_in_frame(0.0)
    rounds_left = 0
    while True:
        if n < limit and run.t * sizes.norm(_drives(wide)[n // 2 + 1 :]) > negligible:
            n, rounds_left = min(sizes.n_above(2 * n), limit), 2
        if not rounds_left:
            return found
        rounds_left -= 1
        wide = stepper.diagnose(state := space.resize(state, n), t)
        beyond, symbols = np.s_[count : state.size], wide.grid.padded
        drives, own_rates = _drives(wide)[beyond], symbols.rates[beyond]
        rates = _rates_of_change(wide, rate := space.resize(rate, n))[beyond]
        # A term that changes as exp(rate t) drives a mode to its size over this gap.
        gaps = rates - own_rates
        limits = np.abs(drives) * np.minimum(_times_unheld(run, count, state.size), 2 / abs(gaps))
        assumed = symbols.stiffness[beyond] + wide.max_speed * symbols.flux_multiplier[beyond]
        is_resonant = limits * assumed > RESONANT_ABOVE * np.abs(drives)
        modes = count + np.flatnonzero(is_resonant)
        found = Harmonics(modes, np.abs(drives[is_resonant]), limits[is_resonant])
        # Only the modes that do follow their drive are added, since the others have no steady size.
        state[beyond] = np.where(is_resonant, 0, drives / (gaps + 1 / run.t))
        rate[beyond] = rates * state[beyond]


def _drives(state: StateDiagnostics) -> Complex:
    """Returns the nonlinear term in each mode of the padded grid, or 0 where it is round-off."""
    is_noise = np.abs(state.flux) <= FLUX_NOISE * sizes.norm(state.flux)
    return np.where(is_noise, 0, state.grid.padded.factor * state.flux)


def _rates_of_change(state: StateDiagnostics, rate: Complex) -> Complex:
    """Returns the logarithmic derivative in time of each mode of the nonlinear term."""
    return state.flux_series()(rate) / np.where(state.flux == 0, 1, state.flux)


def _times_unheld(run: Replay, first: int, stop: int) -> Real:
    """Returns for how long the pass lacks each of the modes in that range."""
    spans = np.diff([0.0, *(window.end for window in run.windows)])
    first_lacking = [min(window.n // 2 + 1, stop) for window in run.windows]
    return np.cumsum(np.bincount(first_lacking, spans, stop + 1), dtype=float)[first:stop]


def skipped_frequency(run: Replay, stepper: WindowStepper, goal: float) -> float:
    """Returns the frequency that one more pass should resolve, or 0 if this one needs no check."""
    steps = sum(window.steps for window in run.windows)
    if not run.states or LEAST_CHECK_REFINEMENT * run.work > CHECK_WORK:
        return 0.0
    window, state = max(
        zip(run.kept_windows, run.states, strict=True), key=lambda pair: pair[0].tau
    )
    diagnostics = stepper.diagnose(state, window.end)
    frequencies = np.abs(diagnostics.grid.held.rates_in_frame(window.speed).imag)
    order = np.argsort(frequencies)
    tails = sizes.tails(np.abs(_drives(diagnostics)[: state.size])[order])
    skipped = tails[frequencies[order] * window.tau > MAX_TURN].max(initial=0)
    if not skipped > max(SKIPPED_SHARE * tails[0], NEGLIGIBLE_SHARE * goal / run.t):
        return 0.0
    wanted = frequencies[order][tails > UNRESOLVED_SHARE * tails[0]].max()
    turn = run.max_turn / PRODUCT_FACTOR
    affordable = turn * steps / run.t * CHECK_WORK / run.work
    return float(min(wanted, affordable))
