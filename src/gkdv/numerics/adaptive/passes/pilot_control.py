"""Chooses a pilot's n, step and frame window by window, from local measures of the error."""

import math

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.failure import singularity
from gkdv.numerics.adaptive.obstacle import Obstacle
from gkdv.numerics.adaptive.passes import layout, step_size
from gkdv.numerics.adaptive.passes.base import MAX_PLANNED_WIDENING, TAIL_SLACK, Mishap
from gkdv.numerics.adaptive.passes.pilot import Pilot
from gkdv.numerics.adaptive.passes.start import TAIL_HEADROOM, first_tail_gain
from gkdv.numerics.adaptive.passes.step_size import tau_factor
from gkdv.numerics.adaptive.waves import active_modes, growing_modes
from gkdv.numerics.adaptive.waves.outlook import Outlook
from gkdv.numerics.adaptive.waves.strong_waves import tau_for
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.adaptive.windows.general_diagnostics import GeneralDiagnostics
from gkdv.numerics.adaptive.windows.stability import stable_tau
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

# A window is repeated only if a step erred this many times too much, since the pilot's own error
# is never reported.
REJECT_ABOVE = 30
# Where a window's steps were shorter than planned, their error is scaled down by only this power.
LEAST_ORDER = 3
# The first step is accepted below this error ratio. It has no window to be judged by.
ACCEPT_FIRST_BELOW = 8
# So many trials of the first step can shrink it by 10^20.
MAX_FIRST_TRIALS = 30
# A step of at least this share of the planned one is probed as taken, with coefficients at hand.
PROBED_AS_TAKEN = 0.7
# The step counts as steady if the next one keeps this share of it.
STEADY_ABOVE = 0.85
# The fitted frame is left for one that allows this many times the step.
OTHER_FRAME_GAIN = 2

# A pilot's tail below this share of the norm is round-off.
PILOT_TAIL_NOISE = 30 * sizes.EPSILON
# A repeated window has at most this many times the modes, since a spoilt spectrum asks too much.
MAX_PILOT_WIDENING = 1.5
# The first window has at most this many times the n of u0, since a jump's flux asks for ever more.
MAX_FIRST_WIDENING = 32
# n falls only if this share of it would do, since it may soon rise again.
NARROW_BELOW = 1 / 1.4
# When n falls, it keeps this factor to spare.
NARROWING_MARGIN = 1.1

# Beyond this norm the flux could leave double precision.
MAX_NORM = 1e100
# More growth in one window is likely an instability that has just not overflowed.
MAX_GROWTH = 1e30
# A step below this share of the end time would not move the clock.
MIN_TAU = 1e-15
# u has left the domain of a function if even steps of this share of the end time take it out.
DEPARTURE_TAU = 1e-6
# A growing band is held with this factor to spare, since each widening starts the pilot over.
GROWING_MARGIN = 1.25


class PilotControl:
    """Adds windows to a pilot. All that it must remember is in the pilot."""

    def __init__(self, pilot: Pilot, outlook: Outlook) -> None:
        self._pilot, self._stepper, self._t_end = pilot, outlook.stepper, outlook.times[-1]
        self._waves, self._spent_tail = outlook.strong_waves, outlook.spent_tail
        self._other_frames, self._timetable = (
            outlook.other_frames,
            outlook.stepper.problem.timetable,
        )
        self._layout = layout.Layout(pilot, self._t_end, outlook.stepper.is_long, self._timetable)

    def advance(self, saved_time: float) -> None:
        """Adds one window on the way to that time, or changes the plan for another try."""
        pilot, stepper = self._pilot, self._stepper
        if not pilot.tau:
            self._begin()
            return
        end, steps = self._layout.next_window(saved_time)
        tau = (end - pilot.t) / steps
        # A led pilot plans from the state that it was given. Its own steps would be thrown away.
        state: Complex | None = pilot.state
        if not pilot.is_led:
            state = stepper.advance(pilot.state, pilot.t, tau, pilot.speed, steps)
        if state is None or sizes.norm(state) > MAX_GROWTH * max(1, sizes.norm(pilot.state)):
            self._fail(tau, stepper.grid(pilot.n).equation.take_departure())
            return
        reached = stepper.diagnose(state, end)
        if reached.departure:
            self._fail(tau, reached.departure)
            return
        if reached.norm > MAX_NORM or not end > pilot.t:
            pilot.stop = Obstacle.RANGE
            return
        # Many saved times make short windows, and not each of them needs a probe.
        is_probed = end - pilot.probed_at > self._layout.span / 2 or end == self._t_end
        speed = self._frame_speed(reached) if is_probed else pilot.speed
        ratio = self._probe(reached, end, tau, speed) if is_probed else 1.0
        allowed, n = self._allowed_tail(reached), pilot.n
        # A replay that leads finds its own n.
        may_lack = pilot.is_led and n < stepper.largest_n
        if not ratio * (tau / pilot.tau) ** LEAST_ORDER < REJECT_ABOVE:
            self._shorten(tau * max(1 / 2, tau_factor(ratio)))
        elif reached.missing > TAIL_SLACK * allowed and not may_lack:
            self._widen(reached)
        elif not pilot.is_led and (end - pilot.t) * reached.aliasing > allowed:
            pilot.stop = Mishap.ALIASED
        else:
            self._accept(reached, end, steps, is_saved=end == saved_time)
            if is_probed:
                self._find_active_modes(reached)
            self._fit_n(reached)
            if is_probed:
                self._plan(reached, speed, pilot.tau * tau_factor(ratio), has_widened=pilot.n > n)

    def _accept(self, reached: StateDiagnostics, end: float, steps: int, is_saved: bool) -> None:
        pilot, problem = self._pilot, self._stepper.problem
        may_join = self._layout.may_join(end, steps)
        is_kept = is_saved or self._layout.is_kept(end, may_join)
        if singularity.is_watched(problem.model):
            pilot.sharpness.append(singularity.measure(end, reached, problem, pilot.sharpness))
            is_kept |= singularity.is_new_record(pilot.sharpness)
        window = Window(
            end=end,
            tau=(end - pilot.t) / steps,
            steps=steps,
            n=pilot.n,
            speed=pilot.speed,
            is_kept=is_kept,
            speed_range=reached.speed_range,
            max_speed=reached.max_speed,
            missing=math.hypot(reached.missing, pilot.dropped),
            wave_tau=self._wave_tau(reached, pilot.speed),
            replay_n=self._replay_n(reached),
            is_joined=may_join and not is_kept,
        )
        if pilot.is_led:
            pilot.windows.append(window)
            pilot.skipped_work += self._stepper.work_of(pilot.n, steps)
        else:
            pilot.add(window, reached.state)

    # The start

    def _begin(self) -> None:
        """Finds room for the modes that u0 is about to excite, a first tau and a frame."""
        pilot = self._pilot
        while True:
            first = self._stepper.diagnose(pilot.state, 0.0)
            if first.departure:
                self._fail(0.0, first.departure)
                return
            self._find_active_modes(first)
            n = self._wanted_n(first)
            if n <= pilot.n or pilot.n > MAX_FIRST_WIDENING * pilot.first_n:
                break
            pilot.state = space.resize(pilot.state, n)
        best, speed = self._first_tau(first, first.frame_speed), first.frame_speed
        for other in self._other_frames():
            if self._limited(math.inf, first, other) > OTHER_FRAME_GAIN * best:
                tau = self._first_tau(first, other)
                if tau > OTHER_FRAME_GAIN * best:
                    best, speed, pilot.keeps_frame = tau, other, True
        pilot.tau, pilot.speed, pilot.window_steps = best, speed, layout.FIRST_WINDOW_STEPS
        if not (pilot.stop or pilot.tau > MIN_TAU * self._t_end):
            pilot.departure = self._stepper.grid(pilot.n).equation.take_departure()
            pilot.stop = Obstacle.DOMAIN if pilot.departure else Obstacle.RANGE

    def _first_tau(self, first: StateDiagnostics, speed: float) -> float:
        tau = self._limited(min(self._layout.longest_span, self._initial_layer()), first, speed)
        tau = min(tau, self._probed_tau(0.0, tau))
        for _ in range(MAX_FIRST_TRIALS):
            ratio = self._error_ratio(first, 0.0, tau, speed)
            tau *= min(1.0, tau_factor(ratio))
            if ratio < ACCEPT_FIRST_BELOW:
                break
        return tau

    def _initial_layer(self) -> float:
        """Returns a step that resolves the decay of u0's damped modes.

        A longer one would converge only at first order, since it lets them act for all of it.
        """
        pilot, tails = self._pilot, self._stepper.problem.tails
        count = np.count_nonzero(tails[: pilot.first_n // 2 + 1] > pilot.negligible)
        return tau_for(np.minimum(self._stepper.grid(pilot.n).padded.rates.real[:count], 0))

    # The step and the frame

    def _frame_speed(self, reached: StateDiagnostics) -> float:
        pilot, fitted = self._pilot, reached.frame_speed
        is_better = pilot.keeps_frame and pilot.tau > self._waves.longest_tau(fitted, pilot.t)
        return pilot.speed if is_better else fitted

    def _probe(self, reached: StateDiagnostics, end: float, tau: float, speed: float) -> float:
        """Returns the error ratio of the planned step, after a window with steps of tau."""
        pilot = self._pilot
        if end == self._t_end and pilot.windows:
            return 1.0  # There is no next window to plan, and the replay will judge this one.
        if (short := self._probed_tau(end, pilot.tau)) < pilot.tau:
            # It can only speak against the planned step.
            ratio = self._error_ratio(reached, end, short, speed)
            return ratio * (pilot.tau / short) ** step_size.LOCAL_ORDER if ratio > 1 else 1.0
        if tau > PROBED_AS_TAKEN * pilot.tau:
            scale = (pilot.tau / tau) ** step_size.LOCAL_ORDER
            return self._error_ratio(reached, end, tau, pilot.speed) * scale
        return self._error_ratio(reached, end, pilot.tau, speed)

    def _probed_tau(self, t: float, tau: float) -> float:
        """Returns this step, cut so that from t on it runs neither into a kick nor past the end."""
        tau, until = self._timetable.limit(t, tau)
        return min(tau, max(until - t, 0.0))

    def _error_ratio(self, start: StateDiagnostics, t: float, tau: float, speed: float) -> float:
        tolerance = self._pilot.step_tolerance
        return step_size.error_ratio(self._stepper, start, t, tau, speed, tolerance)

    def _find_active_modes(self, reached: StateDiagnostics) -> None:
        pilot, rates = (
            self._pilot,
            active_modes.growth_rates(reached, self._t_end, self._spent_tail),
        )
        pilot.active_mode = rates.size
        pilot.growth = np.append(pilot.growth, np.zeros(max(0, rates.size - pilot.growth.size)))
        pilot.growth[: rates.size] += (pilot.t - pilot.probed_at) * rates
        if isinstance(reached, GeneralDiagnostics):
            pilot.has_met_kink |= reached.crosses_kink
            self._hold(growing_modes.last_growing_mode(reached))

    def _hold(self, mode: float) -> None:
        """Makes all passes hold a mode that grows, and stops the pilot if it began without it."""
        pilot, stepper = self._pilot, self._stepper
        if 2 * mode > stepper.largest_n:
            pilot.stop = Obstacle.ILL_POSED if mode == math.inf else Obstacle.N
        elif mode > stepper.growing_mode:
            stepper.growing_mode = GROWING_MARGIN * mode
            if 2 * mode > min([pilot.first_n, *(window.n for window in pilot.windows)]):
                pilot.stop = Mishap.LACKING

    def _limited(self, tau: float, reached: StateDiagnostics, speed: float) -> float:
        """Returns this step, cut to one that is stable and resolves the waves that matter."""
        stable = stable_tau(self._stepper.grid(self._pilot.n), reached.max_speed)
        return min(tau, stable, self._wave_tau(reached, speed))

    def _wave_tau(self, reached: StateDiagnostics, speed: float) -> float:
        return min(
            self._waves.longest_tau(speed, self._pilot.t),
            active_modes.longest_tau(reached, self._pilot.active_mode, speed),
        )

    def _fail(self, tau: float, departure: str) -> None:
        """Acts on steps of tau that gave no state, or left the domain of that function."""
        self._pilot.departure = departure
        if departure and tau < DEPARTURE_TAU * self._t_end:
            self._pilot.stop = Obstacle.DOMAIN
        else:
            self._shorten(tau / 2)

    def _shorten(self, tau: float) -> None:
        """Plans to repeat the window with this step, and half as many of them."""
        pilot = self._pilot
        pilot.tau, pilot.window_steps = tau, max(layout.MIN_WINDOW_STEPS, pilot.window_steps) // 2

    def _plan(self, reached: StateDiagnostics, speed: float, tau: float, has_widened: bool) -> None:
        """Sets the step, the frame and the length of the next window."""
        pilot = self._pilot
        tau = self._limited(min(tau, self._t_end), reached, speed)
        is_steady = not has_widened and tau > STEADY_ABOVE * pilot.tau
        pilot.window_steps = self._layout.next_steps(is_steady)
        pilot.keeps_frame = pilot.keeps_frame and speed == pilot.speed
        pilot.tau, pilot.speed, pilot.probed_at = tau, speed, pilot.t

    # The number of modes

    def _allowed_tail(self, reached: StateDiagnostics) -> float:
        return max(self._pilot.allowed_tail(self._pilot.n), PILOT_TAIL_NOISE * reached.norm)

    def _wanted_n(self, reached: StateDiagnostics) -> int:
        pilot = self._pilot
        wanted = sizes.n_for(reached.tails, self._allowed_tail(reached) / TAIL_HEADROOM)
        # Active modes are not dropped. To add more would feed on the noise at the edge of a grid.
        wanted = max(wanted, pilot.least_n, min(pilot.n, sizes.n_above(2 * pilot.active_mode)))
        return self._stepper.allowed_n(wanted, self._waves.held_mode(pilot.t))

    def _replay_n(self, reached: StateDiagnostics) -> int:
        """Returns the n with which the first replay should not have to repeat this window."""
        pilot = self._pilot
        tail = pilot.allowed_tail(pilot.n) / first_tail_gain(pilot, self._waves.goal)
        tail = max(tail, PILOT_TAIL_NOISE * reached.norm)
        n = min(sizes.n_for(reached.tails, tail), MAX_PLANNED_WIDENING * pilot.n)
        if pilot.windows and pilot.n <= pilot.windows[-1].n:
            return n
        return max(n, reached.n_by_decay(tail))

    def _widen(self, reached: StateDiagnostics) -> None:
        """Plans to repeat the window with more modes, since the solution outgrew n inside it."""
        pilot, stepper = self._pilot, self._stepper
        if pilot.n >= stepper.largest_n:
            pilot.stop = Obstacle.N
        wanted = sizes.n_for(reached.tails, self._allowed_tail(reached) / TAIL_SLACK)
        n = stepper.allowed_n(min(wanted, sizes.n_above(MAX_PILOT_WIDENING * pilot.n)))
        pilot.state = space.resize(pilot.state, n)
        pilot.window_steps = max(layout.MIN_WINDOW_STEPS, int(layout.SHORTEN * pilot.window_steps))

    def _fit_n(self, reached: StateDiagnostics) -> None:
        """Sets n for the next window."""
        pilot, wanted = self._pilot, self._wanted_n(reached)
        if wanted > pilot.n:
            pilot.state, pilot.dropped = pilot.resized(wanted)
        elif wanted < NARROW_BELOW * pilot.n:
            pilot.state, pilot.dropped = pilot.resized(sizes.n_above(NARROWING_MARGIN * wanted))
