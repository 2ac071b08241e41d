"""Replays with the Adams pair, whose steps cost a third of those of ETDRK5 but are less stable."""

import math
from dataclasses import dataclass
from typing import ClassVar

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.passes.base import Mishap, Pass
from gkdv.numerics.adaptive.passes.pilot import Pilot
from gkdv.numerics.adaptive.passes.replay import AS_FEW_AS_MAY_BE, Replay, Taken, Wanted, with_steps
from gkdv.numerics.adaptive.waves.strong_waves import MAX_TURN
from gkdv.numerics.adaptive.windows import multistep
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.adaptive.windows.multistep import Memory
from gkdv.numerics.adaptive.windows.stability import ADAMS, stable_tau
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.adams import DAMPED_ABOVE, PAST, AdamsStep

# The corrector should change a step by about this share of the pilot's tolerance.
AIMED_GAP = 0.0015
# The first replay repeats a window once if its correction is this many times both its aim and the
# last one. The waves that such steps shed would cost a whole pass.
SURPRISE_ABOVE = 3
# A correction that is this many times its aim shows an instability.
UNSTABLE_ABOVE = 100
# An unstable window is tried this often, with ever more steps.
MAX_TRIALS = 5
# The steps change by at most this factor from one trial or window to the next.
MAX_CHANGE = 1.4
# The first window has no correction to go by, and takes this many times the least steps.
FIRST_EXTRA = 1.5
# The pair is given up if its first replay is this many times as dear as the pilot's steps.
MAX_ADAMS_COST = 10.0
# It is not given up below this work, since the first windows say little of the whole.
SMALL_WORK = 4e6
# Damping steadies ETDRK5 far more than the pair, which is outdone where stability asks this many
# times the pilot's steps of it.
OUTDONE_ABOVE = 12
# Where the pair is outdone, this takes the place of MAX_ADAMS_COST.
OUTDONE_COST = 4.0
# A pilot that is further than this from its replay is planning for another solution.
LED_ABOVE = 1e-3

_FIRST_WANTED = Wanted(FIRST_EXTRA, gap=0.0)


@dataclass(kw_only=True)
class AdamsReplay(Replay):
    order: ClassVar[int] = PAST + 1
    max_turn: ClassVar[float] = DAMPED_ABOVE
    least_refinement: ClassVar[float] = 1.3  # Its higher order shows sooner.
    mishap: ClassVar[Mishap] = Mishap.UNSTABLE

    pilot_tolerance: float  # The `step_tolerance` of its pilot.
    memory: Memory | None = None

    def _take(
        self, old: Window, first: Complex, coarse: Pass, stepper: WindowStepper
    ) -> Taken | None:
        return self._take_stably(old, first, stepper)

    def _take_stably(
        self,
        old: Window,
        first: Complex,
        stepper: WindowStepper,
        wanted: Wanted = AS_FEW_AS_MAY_BE,
        max_work: float = math.inf,
    ) -> Taken | None:
        """Starts from the steps that are wanted, and adds more until they prove stable."""
        n, span = sizes.n_of(first), old.end - self.t
        stable = stable_tau(stepper.grid(n), old.max_speed, ADAMS)
        longest = min(stable, old.wave_tau * self.max_turn / MAX_TURN)
        least = max(old.steps * self.refinement, span / longest, multistep.LEAST_STEPS)
        steps = max(wanted.extra * least, span / wanted.tau)
        aim = AIMED_GAP * max(self.pilot_tolerance, self.allowed_tail(n))
        old = old._replace(steadied_for=old.speed_range)
        most_gap = min(SURPRISE_ABOVE * max(aim, wanted.gap), UNSTABLE_ABOVE * aim)
        for _ in range(MAX_TRIALS):
            if self.work + stepper.work_of(n, steps, AdamsStep.evaluations) > max_work:
                break
            window = with_steps(old, span, steps, n)
            reached = multistep.advance(stepper, first, self.memory, window)
            if reached and reached.gap < most_gap:
                change = min(MAX_CHANGE, (reached.gap / aim) ** (1 / (PAST + 1)))
                extra = max(1.0, max(1 / MAX_CHANGE, change) * steps / least)
                wanted = Wanted(extra, window.tau / (change + sizes.TINY), reached.gap)
                return Taken(reached.window, reached.state, reached.memory, wanted)
            steps, most_gap = MAX_CHANGE * steps, UNSTABLE_ABOVE * aim
        return None

    def _steps(
        self, window: Window, first: Complex, memory: Memory | None, stepper: WindowStepper
    ) -> Taken | None:
        reached = multistep.advance(stepper, first, memory, window)
        return Taken(reached.window, reached.state, reached.memory) if reached else None

    def _carry_over(self, taken: Taken, reached: StateDiagnostics) -> None:
        self.memory = taken.memory


@dataclass(kw_only=True)
class FirstAdamsReplay(AdamsReplay):
    """It replays a pilot, whose steps suit ETDRK5, so it fits its own steps and frame."""

    shows_order: ClassVar[bool] = False

    leads: bool = False  # True if it gives its pilot its own state, once that strays.
    wanted: Wanted = _FIRST_WANTED  # The steps of its next window.
    speed: float = 0.0  # The speed of the frame that fits its state.
    rival_work: float = 0.0  # That of the pilot's steps, had it taken them stably at the same n.

    def lead(self, pilot: Pilot) -> None:
        """Puts a pilot that has strayed back on course, if it is about to start a window here.

        Its windows then suit the true solution. That is far cheaper than a pilot which is tight
        enough to stay on course by itself.
        """
        if not (self.leads and self.t == pilot.t):
            return
        if pilot.is_led or sizes.distance(self.state, pilot.state) > LED_ABOVE:
            pilot.is_led, pilot.state = True, space.resize(self.state, min(pilot.n, self.n))
            if pilot.windows and not pilot.keeps_frame:
                pilot.speed = self.speed

    def _take(
        self, old: Window, first: Complex, coarse: Pass, stepper: WindowStepper
    ) -> Taken | None:
        # Faint errors can mislead a pilot's frame, so that is kept only if waves have fixed it.
        if self.windows and old.wave_tau == math.inf:
            old = old._replace(speed=self.speed)
        grid, cost = stepper.grid(sizes.n_of(first)), MAX_ADAMS_COST
        is_damped = not grid.model.is_undamped
        if is_damped and old.tau > OUTDONE_ABOVE * stable_tau(grid, old.max_speed, ADAMS):
            cost = OUTDONE_COST
        # The pilot's own work is no measure, since at a steep front it has far too few modes.
        steps = max(old.steps, old.steps * old.tau / stable_tau(grid, old.max_speed))
        self.rival_work += stepper.work_of(grid.equation.n, steps)
        max_work = max(cost * self.rival_work, SMALL_WORK)
        return self._take_stably(old, first, stepper, self.wanted, max_work)

    def _carry_over(self, taken: Taken, reached: StateDiagnostics) -> None:
        super()._carry_over(taken, reached)
        self.wanted, self.speed = taken.wanted, reached.frame_speed

    def _is_lost(self, coarse: Pass) -> bool:
        return not self.leads and super()._is_lost(coarse)
