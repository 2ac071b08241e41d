"""Where a pilot's windows end, which of their states are kept, and which of them are joined."""

import math

from gkdv.numerics.adaptive.passes.pilot import Pilot
from gkdv.numerics.adaptive.setup.timetable import Timetable

# The first window has this many steps. Each window costs new coefficients and a probe, so later
# ones lengthen while nothing changes.
FIRST_WINDOW_STEPS = 8
# A window that is repeated with more modes is shortened to no fewer steps than this.
MIN_WINDOW_STEPS = 4
# Beyond this many steps, a window's own cost no longer counts.
MAX_WINDOW_STEPS = 256
# A window's steps times n stay below this, so that repeating it at large n does not cost much.
MAX_WINDOW_POINTS = 2**21
# However large n is, a window may have this many steps. With fewer, a replay on two grids would
# spend most of its time between windows.
LEAST_MAX_STEPS = 64
# The factors on the number of steps after a steady window, and after any other.
LENGTHEN, SHORTEN = 2.0, 0.75
# A run has at least this many windows, and is compared at the end of each such part.
LEAST_WINDOWS = 4
# A run in which little happens has at least this many.
LEAST_SHORT_WINDOWS = 2
# Windows are stretched by up to this share of one, rather than add a short window.
WINDOW_STRETCH = 0.25
# Steps are stretched by up to this share of one, rather than add a step.
STEP_STRETCH = 0.05
# Compiled steps cost a replay less than setting up their window, up to this many steps times n.
JOINED_BELOW = 10_000
# States are kept at this many even times, besides the saved ones.
COMPARISONS = 32
# From this window on, each power of 2 is kept too, so that a run that is cut short has some.
SPARSE_FROM = 64


class Layout:
    """The windows of one pilot up to t_end. `is_long` is that of the stepper."""

    def __init__(self, pilot: Pilot, t_end: float, is_long: bool, timetable: Timetable) -> None:
        self._timetable = timetable
        self._pilot, self._t_end, self._is_long = pilot, t_end, is_long
        self.longest_span = t_end / (LEAST_WINDOWS if is_long else LEAST_SHORT_WINDOWS)

    @property
    def span(self) -> float:
        """How long the next window would be if no saved time were near."""
        pilot = self._pilot
        tau, _ = self._timetable.limit(pilot.t, pilot.tau)
        return min(pilot.window_steps * tau, max(self.longest_span, tau))

    def next_window(self, saved_time: float) -> tuple[float, int]:
        """Returns the end and the steps of the first of equal windows up to that time.

        They end earlier where the timetable asks for another step.
        """
        t = self._pilot.t
        tau, until = self._timetable.limit(t, self._pilot.tau)
        last = saved_time if self._timetable.reaches(until, saved_time) else until
        count = max(1, math.ceil((last - t) / self.span - WINDOW_STRETCH))
        end = last if count == 1 else t + (last - t) / count
        return end, max(1, math.ceil((end - t) / tau - STEP_STRETCH))

    def may_join(self, end: float, steps: int) -> bool:
        """Returns whether a replay would spend less on these steps than on their own window."""
        pilot = self._pilot
        if pilot.is_led or not self._is_long or self._crosses(LEAST_WINDOWS, end):
            return False
        if not self._timetable.is_even:  # The steps of a kick would be taken far beyond it.
            return False
        return pilot.n * steps + sum(each.cost for each in pilot.open_windows) < JOINED_BELOW

    def is_kept(self, end: float, may_join: bool) -> bool:
        """Returns whether passes are compared at this time, although it is not a saved one."""
        count = len(self._pilot.windows)
        is_round = count >= SPARSE_FROM and count.bit_count() == 1
        return is_round or (self._crosses(COMPARISONS, end) and not may_join)

    def next_steps(self, is_steady: bool) -> int:
        """Returns the number of steps to plan for the next window."""
        steps = self._pilot.window_steps
        if not is_steady:
            return int(SHORTEN * max(FIRST_WINDOW_STEPS, steps))
        most = max(LEAST_MAX_STEPS, min(MAX_WINDOW_STEPS, MAX_WINDOW_POINTS // self._pilot.n))
        return min(most, int(LENGTHEN * steps))

    def _crosses(self, parts: int, end: float) -> bool:
        """Returns whether a window, with those joined to it, ends one of that many equal parts."""
        return int(parts * end / self._t_end) > int(parts * self._pilot.closed_t / self._t_end)
