"""The pass that chooses its own windows, from local measures of the error."""

import math

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.control import active_modes
from gkdv.numerics.adaptive.control.replay import MAX_PLANNED_WIDENING
from gkdv.numerics.adaptive.control.strong_waves import tau_for
from gkdv.numerics.adaptive.failure import singularity
from gkdv.numerics.adaptive.result import Obstacle
from gkdv.numerics.adaptive.setup.target import Outlook
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics, stable_tau
from gkdv.numerics.adaptive.windows.passes import ALIASED, Pass, Window, distance
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space

# The step follows the usual rule for a local error ~ tau^ORDER, found by step doubling
# (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section II.4).
ORDER = 5  # Stiffness costs the local error of ETDRK5 about one order.
MIN_FACTOR, MAX_FACTOR = 0.2, 2.0  # The limits on one change of tau.
# A pilot's own error is never reported, so it repeats a window only if a step erred this many times
REJECT_ABOVE = 30  # too much,
LEAST_ORDER = 3  # counting on only this order where the window's steps were shorter than tau.
ACCEPT_FIRST_BELOW = 8  # Stricter for the first step, which has no window to be judged by.
MAX_FIRST_TRIALS = 30  # They can shrink tau by 10^20.
# A window's own step is probed, since its coefficients are at hand, if it is this share of tau.
PROBED_AS_TAKEN = 0.7
STEP_NOISE = 10 * EPSILON  # Of the norm. Step doubling measures nothing smaller.
# A dearer step may err more: its tolerance is multiplied by n over this, within those limits.
CHEAP_N, LEAST_ALLOWANCE, MOST_ALLOWANCE = 256, 2, 8

TAIL_NOISE = 30 * EPSILON  # Of the norm. A tail below this is round-off.
TAIL_SLACK = 2  # A window is repeated if its tail is this many times too large,
TAIL_HEADROOM = 8  # and the next gets an n whose tail is this many times too small, to last.
MAX_WIDENING = 1.5  # Of n, when a window is repeated; the spectrum of a spoilt one asks too much.
MAX_FIRST_WIDENING = 32  # Over the n of u0, since a jump's flux asks for ever more.
NARROW_BELOW = 1 / 1.4  # n falls only if this share of it would do, since it may soon rise again,
NARROWING_MARGIN = 1.1  # and then keeps this much to spare.
# Lest it repeat a window, a replay starts with the n whose tail is this many times smaller.
REPLAY_TAIL_GAIN = 100

# Each window costs new coefficients and a probe, so windows lengthen while nothing changes.
FIRST_WINDOW_STEPS, MIN_WINDOW_STEPS, MAX_WINDOW_STEPS = 8, 4, 256
MAX_WINDOW_POINTS, LEAST_MAX_STEPS = 2**21, 16  # A repeated window at large n must not cost much.
LENGTHEN, SHORTEN = 2.0, 0.75
STEADY_ABOVE = 0.85  # tau counts as steady if it keeps this share.
LEAST_WINDOWS, LEAST_SHORT_WINDOWS = 4, 2  # In a run, and in one in which little happens.
# Rather than add a short window or step, the others are stretched by up to this share of one.
WINDOW_STRETCH, STEP_STRETCH = 0.25, 0.05
JOINED_BELOW = 10_000  # Steps times n. Fewer, when compiled, cost a replay less than their window.
OTHER_FRAME_GAIN = 2  # The fitted frame is left for one that allows this many times the step.

COMPARISONS = 32  # States are kept at this many even times, besides the saved ones,
SPARSE_FROM = 64  # and from this window on at each power of 2, for a run that is cut short.
MAX_NORM = 1e100  # Beyond it the flux could leave double precision.
MAX_GROWTH = 1e30  # In one window. More is likely an instability that has just not overflowed.
MIN_TAU = 1e-15  # Of the end time. A shorter step would not move the clock.


class Pilot:
    """Adds windows to a pass. All that it must remember is in the pass."""

    def __init__(self, run: Pass, stepper: WindowStepper, outlook: Outlook, t_end: float) -> None:
        self._run, self._stepper, self._t_end = run, stepper, t_end
        self._waves, self._spent_tail = outlook.strong_waves, outlook.spent_tail
        self._longest_window = t_end / (LEAST_WINDOWS if stepper.is_long else LEAST_SHORT_WINDOWS)

    def advance(self, target: float) -> None:
        """Adds one window on the way to the target, or learns why it must be tried otherwise."""
        run = self._run
        if not run.tau:
            self._begin()
            return
        span = min(run.window_steps * run.tau, max(self._longest_window, run.tau))
        count = max(1, math.ceil((target - run.t) / span - WINDOW_STRETCH))
        end = target if count == 1 else run.t + (target - run.t) / count
        steps = max(1, math.ceil((end - run.t) / run.tau - STEP_STRETCH))
        tau = (end - run.t) / steps
        # A led pilot plans from the state that it was given. Its own steps would be thrown away.
        state = run.state if run.is_led else self._stepper.advance(run.state, tau, run.speed, steps)
        if state is None or sizes.norm(state) > MAX_GROWTH * max(1, sizes.norm(run.state)):
            self._retry(tau / 2)
            return
        reached = self._stepper.diagnose(state)
        if reached.norm > MAX_NORM or not end > run.t:
            run.stop = Obstacle.RANGE
            return
        # Many saved times make short windows, and not each of them needs a probe.
        is_probed = end - run.probed_at > span / 2 or end == self._t_end
        speed = self._frame_speed(reached) if is_probed else run.speed
        excess = self._probe(reached, end, tau, speed) if is_probed else 1.0
        if not excess * (tau / run.tau) ** LEAST_ORDER < REJECT_ABOVE:
            self._retry(tau * max(1 / 2, _tau_factor(excess)))
            return
        # A replay that leads finds its own n.
        may_lack = run.is_led and run.n < self._stepper.largest_n
        if reached.missing > TAIL_SLACK * self._allowed_tail(reached) and not may_lack:
            self._widen(reached)
            return
        if not run.is_led and (end - run.t) * reached.aliasing > self._allowed_tail(reached):
            run.stop = ALIASED
            return
        n = run.n
        run.spared_work += self._stepper.work_of(n, steps) if run.is_led else 0
        run.add(self._window(reached, end, tau, steps, is_saved=end == target), state)
        if is_probed:
            self._find_active_modes(reached)
        self._fit_n(reached)
        if is_probed:
            self._plan(reached, speed, run.tau * _tau_factor(excess), has_widened=run.n > n)

    def _window(
        self, reached: StateDiagnostics, end: float, tau: float, steps: int, is_saved: bool
    ) -> Window:
        run, problem = self._run, self._stepper.problem
        missing = math.hypot(reached.missing, run.dropped)
        is_round = len(run.windows) >= SPARSE_FROM and len(run.windows).bit_count() == 1
        may_join = self._may_join(end, steps)
        is_kept = is_saved or is_round or (self._crosses(COMPARISONS, end) and not may_join)
        window = Window(end, tau, steps, run.n, run.speed, is_kept, reached.max_speed, missing)
        finer_tail = max(run.allowed_tail(run.n) / REPLAY_TAIL_GAIN, TAIL_NOISE * reached.norm)
        replay_n = min(sizes.n_for(reached.tails, finer_tail), MAX_PLANNED_WIDENING * run.n)
        window = window._replace(wave_tau=self._wave_tau(reached, run.speed), replay_n=replay_n)
        if singularity.is_watched(problem.model):
            window = singularity.with_measures(window, run.windows, reached, problem)
        return window._replace(is_joined=may_join and not window.is_kept)

    def _may_join(self, end: float, steps: int) -> bool:
        """Returns whether a replay would spend less on these steps than on their own window."""
        run = self._run
        if run.is_led or not self._stepper.is_long or self._crosses(LEAST_WINDOWS, end):
            return False
        return run.n * steps + sum(each.cost for each in run.open_windows) < JOINED_BELOW

    def _crosses(self, parts: int, end: float) -> bool:
        """Returns whether a window, with those joined to it, ends one of that many equal parts."""
        return int(parts * end / self._t_end) > int(parts * self._run.closed_t / self._t_end)

    def _begin(self) -> None:
        """Finds room for the modes that u0 is about to excite, a first tau and a frame."""
        run = self._run
        while True:
            first = self._stepper.diagnose(run.state)
            self._find_active_modes(first)
            if (n := self._wanted_n(first)) <= run.n or run.n > MAX_FIRST_WIDENING * run.first_n:
                break
            run.state = space.resize(run.state, n)
        run.speed, run.window_steps = first.frame_speed, FIRST_WINDOW_STEPS
        run.tau = self._first_tau(first, run.speed)
        for speed in self._waves.other_frames(self._stepper.problem.model.advection):
            if self._limited(math.inf, first, speed) > OTHER_FRAME_GAIN * run.tau:
                tau = self._first_tau(first, speed)
                if tau > OTHER_FRAME_GAIN * run.tau:
                    run.tau, run.speed, run.keeps_frame = tau, speed, True
        if not run.tau > MIN_TAU * self._t_end:
            run.stop = Obstacle.RANGE

    def _first_tau(self, first: StateDiagnostics, speed: float) -> float:
        tau = self._limited(min(self._longest_window, self._initial_layer()), first, speed)
        for _ in range(MAX_FIRST_TRIALS):
            excess = self._error_ratio(first, tau, speed)
            tau *= min(1.0, _tau_factor(excess))
            if excess < ACCEPT_FIRST_BELOW:
                break
        return tau

    def _find_active_modes(self, reached: StateDiagnostics) -> None:
        run, rates = self._run, active_modes.growth_rates(reached, self._t_end, self._spent_tail)
        run.active_mode = rates.size
        run.growth = np.append(run.growth, np.zeros(max(0, rates.size - run.growth.size)))
        run.growth[: rates.size] += (run.t - run.probed_at) * rates

    def _initial_layer(self) -> float:
        """Returns a step that resolves the decay of u0's damped modes.

        A longer one would converge only at first order, since it lets them act for all of it.
        """
        run = self._run
        count = np.count_nonzero(
            self._stepper.problem.tails[: run.first_n // 2 + 1] > run.negligible
        )
        return tau_for(np.minimum(self._stepper.grid(run.n).padded.rates.real[:count], 0))

    def _frame_speed(self, reached: StateDiagnostics) -> float:
        run, fitted = self._run, reached.frame_speed
        is_better = run.keeps_frame and run.tau > self._waves.longest_tau(fitted, run.t)
        return run.speed if is_better else fitted

    def _probe(self, reached: StateDiagnostics, end: float, tau: float, speed: float) -> float:
        """Returns the error ratio of the planned step, after a window with steps of tau."""
        run = self._run
        if end == self._t_end and run.windows:
            return 1.0  # There is no next window to plan, and the replay will judge this one.
        if tau > PROBED_AS_TAKEN * run.tau:
            return self._error_ratio(reached, tau, run.speed) * (run.tau / tau) ** ORDER
        return self._error_ratio(reached, run.tau, speed)

    def _error_ratio(self, start: StateDiagnostics, tau: float, speed: float) -> float:
        """Returns the error of one step from this state, over what is allowed."""
        whole = self._stepper.advance_in_frame(start.state, tau, speed, 1)
        halves = self._stepper.advance_in_frame(start.state, tau / 2, speed, 2)
        allowance = min(max(sizes.n_of(start.state) / CHEAP_N, LEAST_ALLOWANCE), MOST_ALLOWANCE)
        allowed = max(self._run.step_tolerance * allowance, STEP_NOISE * start.norm)
        return distance(whole, halves) / allowed

    def _limited(self, tau: float, reached: StateDiagnostics, speed: float) -> float:
        stable = stable_tau(self._stepper.grid(self._run.n), reached.max_speed)
        return min(tau, stable, self._wave_tau(reached, speed))

    def _wave_tau(self, reached: StateDiagnostics, speed: float) -> float:
        run = self._run
        return min(
            self._waves.longest_tau(speed, run.t),
            active_modes.longest_tau(reached, run.active_mode, speed),
        )

    def _allowed_tail(self, reached: StateDiagnostics) -> float:
        return max(self._run.allowed_tail(self._run.n), TAIL_NOISE * reached.norm)

    def _wanted_n(self, reached: StateDiagnostics) -> int:
        wanted = sizes.n_for(reached.tails, self._allowed_tail(reached) / TAIL_HEADROOM)
        run = self._run
        # Active modes are not dropped. To add more would feed on the noise at the edge of a grid.
        wanted = max(wanted, min(run.n, sizes.n_above(2 * run.active_mode)))
        return self._stepper.allowed_n(wanted, self._waves.held_mode(run.t))

    def _retry(self, tau: float) -> None:
        run = self._run
        run.tau, run.window_steps = tau, max(MIN_WINDOW_STEPS // 2, run.window_steps // 2)

    def _widen(self, reached: StateDiagnostics) -> None:
        """Makes room for a solution that outgrew n inside the window."""
        run, stepper = self._run, self._stepper
        if run.n >= stepper.largest_n:
            run.stop = Obstacle.N
        wanted = sizes.n_for(reached.tails, self._allowed_tail(reached) / TAIL_SLACK)
        n = stepper.allowed_n(min(wanted, sizes.n_above(MAX_WIDENING * run.n)))
        run.state = space.resize(run.state, n)
        run.window_steps = max(MIN_WINDOW_STEPS, int(SHORTEN * run.window_steps))

    def _fit_n(self, reached: StateDiagnostics) -> None:
        """Sets n for the next window."""
        run, wanted = self._run, self._wanted_n(reached)
        if wanted > run.n:
            run.state, run.dropped = run.resized(wanted)
        elif wanted < NARROW_BELOW * run.n:
            run.state, run.dropped = run.resized(sizes.n_above(NARROWING_MARGIN * wanted))

    def _plan(self, reached: StateDiagnostics, speed: float, tau: float, has_widened: bool) -> None:
        """Sets the step, the frame and the length of the next window."""
        run = self._run
        tau = self._limited(min(tau, self._t_end), reached, speed)
        if not has_widened and tau > STEADY_ABOVE * run.tau:
            most = max(LEAST_MAX_STEPS, min(MAX_WINDOW_STEPS, MAX_WINDOW_POINTS // run.n))
            run.window_steps = min(most, int(LENGTHEN * run.window_steps))
        else:
            run.window_steps = int(SHORTEN * max(FIRST_WINDOW_STEPS, run.window_steps))
        run.keeps_frame = run.keeps_frame and speed == run.speed
        run.tau, run.speed, run.probed_at = tau, speed, run.t


def _tau_factor(error_ratio: float) -> float:
    if not error_ratio < math.inf:
        return MIN_FACTOR
    return min(MAX_FACTOR, max(MIN_FACTOR, max(error_ratio, EPSILON) ** (-1 / ORDER)))
