"""The pass that chooses its own windows, from local measures of the error."""

import math

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.marcher import Marcher, Survey, distance
from gkdv.numerics.adaptive.passes import Pass, Window
from gkdv.numerics.adaptive.sizes import ROUND_OFF
from gkdv.numerics.adaptive.waves import FastWaves
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

COMPARISONS = 32  # Spread over the run, besides the saved times.
LEAST_WINDOWS = 4


class Pilot:
    """Adds windows to a pass. All that it must remember is in the pass."""

    def __init__(self, run: Pass, marcher: Marcher, waves: FastWaves, t_end: float) -> None:
        self._run, self._marcher, self._waves, self._t_end = run, marcher, waves, t_end

    def advance(self, target: float) -> None:
        """Adds one window on the way to the target, or learns why it must be tried otherwise."""
        run, marcher, t_end = self._run, self._marcher, self._t_end
        if not run.tau:
            self._begin()
            return
        start = run.t
        span = min(run.stride * run.tau, max(t_end / LEAST_WINDOWS, run.tau))
        count = max(1, math.ceil((target - start) / span - 0.25))
        end = target if count == 1 else start + (target - start) / count
        steps = max(1, math.ceil((end - start) / run.tau - 0.05))
        tau = (end - start) / steps
        state = marcher.march(run.state, tau, run.speed, steps)
        if state is None:
            self._retry(tau / 2)
            return
        survey = marcher.survey(state)
        if survey.norm > 1e100 or not end > start:
            run.stop = "range"
            return
        is_due = end - run.probed_at > span / 2 or end == t_end  # Not at each of many saved times.
        speed = self._speed(state, survey) if is_due else run.speed
        excess = self._excess(state, survey, run.tau, speed) if is_due else 1.0
        if not excess * (tau / run.tau) ** 3 < 30:
            self._retry(tau * max(0.5, _tau_factor(excess)))
            return
        if (missing := sizes.tail_beyond(survey.tails, run.n)) > 2 * self._allowed_tail(survey):
            self._widen(survey)
            return
        marks = [int(COMPARISONS * t / t_end) for t in (start, end)]
        # Ever sparser marks serve a run that is cut short.
        is_round = len(run.windows) >= 64 and len(run.windows).bit_count() == 1
        kept = end == target or marks[1] > marks[0] or is_round
        lacking = math.hypot(missing, run.dropped)
        window = Window(end, tau, steps, run.n, run.speed, kept, *survey[:2], lacking)
        run.add(window, state)
        is_wider = self._fit_n(survey)
        if is_due:
            self._plan(survey, speed, run.tau * _tau_factor(excess), is_wider)

    def _begin(self) -> None:
        """Finds room for the modes that u0 is about to excite, a first tau and a frame."""
        run, marcher = self._run, self._marcher
        while True:
            survey = marcher.survey(run.state)
            n = marcher.allowed(sizes.n_for(survey.tails, self._allowed_tail(survey) / 8))
            if n <= run.n or run.n > 64 * run.states[0].size:
                break
            run.state = space.resize(run.state, n)
        run.speed = marcher.frame_speed(run.state, survey.flux)
        run.tau = self._first_tau(survey, run.speed)
        if run.tau >= self._waves.longest_tau(run.speed):
            riding = self._first_tau(survey, self._waves.speed)
            if riding > 2 * run.tau:
                run.tau, run.speed, run.rides_wave = riding, self._waves.speed, True
        run.stop = "" if run.tau > 1e-15 * self._t_end else "range"

    def _first_tau(self, survey: Survey, speed: float) -> float:
        tau = self._limited(self._t_end / LEAST_WINDOWS, survey, speed)
        for _ in range(30):
            excess = self._excess(self._run.state, survey, tau, speed)
            tau *= min(1.0, _tau_factor(excess))
            if excess < 8:
                break
        return tau

    def _speed(self, state: Complex, survey: Survey) -> float:
        run, fitted = self._run, self._marcher.frame_speed(state, survey.flux)
        return run.speed if run.rides_wave and run.tau > self._waves.longest_tau(fitted) else fitted

    def _excess(self, state: Complex, survey: Survey, tau: float, speed: float) -> float:
        """The error of one step over what is allowed. A dearer step may err more."""
        whole = self._marcher.march(state, tau, speed, 1)
        halves = self._marcher.march(state, tau / 2, speed, 2)
        allowed = self._run.step_tolerance * min(max(state.size / 128, 2), 8)
        return distance(whole, halves) / max(allowed, 10 * ROUND_OFF * survey.norm)

    def _limited(self, tau: float, survey: Survey, speed: float) -> float:
        stable = self._marcher.stable_tau(self._run.state, survey.fastest)
        return min(tau, stable, self._waves.longest_tau(speed))

    def _allowed_tail(self, survey: Survey) -> float:
        return max(self._run.allowed_tail(self._run.n), 30 * ROUND_OFF * survey.norm)

    def _retry(self, tau: float) -> None:
        self._run.tau, self._run.stride = tau, max(2, self._run.stride // 2)

    def _widen(self, survey: Survey) -> None:
        """The solution outgrew n inside the window."""
        run, marcher = self._run, self._marcher
        if run.n >= marcher.largest_n:
            run.stop = "n"
        wanted = sizes.n_for(survey.tails, self._allowed_tail(survey) / 2)
        run.state = space.resize(
            run.state, marcher.allowed(min(wanted, sizes.n_above(1.5 * run.n)))
        )
        run.stride = max(4, run.stride * 3 // 4)

    def _fit_n(self, survey: Survey) -> bool:
        """For the next window. True if n grew."""
        run, n = self._run, self._run.n
        wanted = self._marcher.allowed(sizes.n_for(survey.tails, self._allowed_tail(survey) / 8))
        if wanted > n or 1.4 * wanted < n:
            run.state, run.dropped = run.resized(
                sizes.n_above(wanted if wanted > n else 1.1 * wanted)
            )
        return wanted > n

    def _plan(self, survey: Survey, speed: float, tau: float, is_wider: bool) -> None:
        run = self._run
        tau = self._limited(min(tau, self._t_end), survey, speed)
        if not is_wider and tau > 0.85 * run.tau:
            run.stride = min(max(16, min(256, 2**21 // run.n)), run.stride * 3 // 2)
        else:
            run.stride = max(6, run.stride * 3 // 4)
        run.rides_wave = run.rides_wave and speed == run.speed
        run.tau, run.speed, run.probed_at = tau, speed, run.t


def _tau_factor(excess: float) -> float:
    return min(2.0, max(0.2, (excess + 1e-300) ** (-1 / 5))) if excess >= 0 else 0.2
