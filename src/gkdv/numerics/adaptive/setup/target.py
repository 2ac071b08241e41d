"""What a run can be expected to reach, judged from u0 before any step."""

import math
from typing import NamedTuple

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.control import active_modes
from gkdv.numerics.adaptive.control.free_waves import FreeWaves
from gkdv.numerics.adaptive.control.strong_waves import StrongWaves
from gkdv.numerics.adaptive.result import Obstacle
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space

TIGHTEST_GOAL = 30 * EPSILON
NOISE_MARGIN = 4  # No goal is below this multiple of the round-off in u0.
LOOSEST_GOAL = 0.3  # A result that is worse says nothing.
LEFT_OUT_SHARE = 1 / 2  # Of the goal, the most that the modes of u0 which no pass holds may cost.
NEGLIGIBLE_SHARE = 1 / 100  # Modes below this share of it are not searched for waves.
SMOOTH_ROOM = 4  # A pilot may start from this many times the modes that the goal needs.
# u0 is rough if it needs more modes than this, and twice as many cut its tail by less than that,
SMOOTH_N, SMOOTH_GAIN = 512, 100
FILLED_BY_NOISE = 300  # unless the goal is within this multiple of the round-off that fills them.
JUMP_GAIN = 2  # Twice the modes cut the tail of a jump by 1.4, and that of a corner by 2.8.
WORK_PER_PILOT = 8  # All passes take about this many times the work of the pilot.
# An accuracy that is missed in any case is worth only this share of the limit for rough data.
SECOND_BEST_SHARE = 1 / 10
ROOM_FOR_HARMONICS = 1.5  # u0 is searched for waves on a grid this much larger than it needs,
MAX_HARMONICS_N = 4096  # and up to this n for the waves that it excites at once.


class Target(NamedTuple):
    goal: float  # The accuracy, or what can be had instead.
    work_limit: float  # The caller's.
    obstacle: str = ""  # Why the goal is not the accuracy, if it is not.
    is_rough: bool = False

    @property
    def max_work(self) -> float:
        is_limited = self.is_rough or self.obstacle == Obstacle.FAST_WAVES
        return min(self.work_limit, sizes.ROUGH_WORK) if is_limited else self.work_limit


class Outlook:
    """What a goal asks of a run: the waves that it must resolve, and about how much work."""

    def __init__(self, stepper: WindowStepper, goal: float, times: list[float]) -> None:
        problem, t_end = stepper.problem, times[-1]
        least_n = problem.n_for(LEFT_OUT_SHARE * goal, times[0])
        # Noise or a jump lies above some tolerance at last, and is no reason for ever more modes.
        self.most_first_n = least_n
        if not is_rough(problem, goal):
            self.most_first_n = max(SMOOTH_N, SMOOTH_ROOM * least_n)
        n = min(
            problem.n_for(NEGLIGIBLE_SHARE * goal, times[0]), max(self.most_first_n, 2 * least_n)
        )
        state = space.resize(
            problem.state, stepper.allowed_n(sizes.n_above(ROOM_FOR_HARMONICS * n))
        )
        excited = sizes.n_for(stepper.diagnose(state).tails, NEGLIGIBLE_SHARE * goal)
        state = space.resize(state, max(sizes.n_of(state), min(excited, MAX_HARMONICS_N)))
        first = stepper.diagnose(state)
        self.initial_waves = FreeWaves(first, 0.0, first.frame_speed, t_end)
        self.strong_waves = strong = StrongWaves(goal, times)
        strong.add(self.initial_waves, since=0.0)
        # After a jump, modes of any height could seem to drive an instability.
        self.spent_tail = LEFT_OUT_SHARE * goal if _has_long_tail(problem, SMOOTH_GAIN) else 0.0
        active = active_modes.growth_rates(first, t_end, self.spent_tail).size
        steps = min(
            max(
                strong.least_steps(speed),
                t_end / active_modes.longest_tau(first, active, speed),
            )
            for speed in (first.frame_speed, *strong.other_frames(problem.model.advection))
        )
        self.held_mode = max(active, strong.held_mode(0))
        n = stepper.allowed_n(least_n, self.held_mode)
        self.work = WORK_PER_PILOT * stepper.work_of(n, steps)


def rounded_up(error: float) -> float:
    """Returns the first of ..., 1e-3, 3e-3, 1e-2, 3e-2, ... that is above this error."""
    exponent = math.floor(math.log10(error))
    return next(step for k in (3, 10, 30) if (step := float(f"{k}e{exponent}")) > error)


def is_rough(problem: ScaledProblem, goal: float) -> bool:
    if problem.model.has_characteristics and _has_long_tail(problem, JUMP_GAIN):
        return True  # Nothing smooths even a slight jump, and passes would chase its ringing.
    n = sizes.n_for(problem.tails, LEFT_OUT_SHARE * goal)
    falls_slowly = problem.left_out(2 * n, 0) * SMOOTH_GAIN > LEFT_OUT_SHARE * goal
    return n > SMOOTH_N and falls_slowly and goal > FILLED_BY_NOISE * problem.round_off


def _has_long_tail(problem: ScaledProblem, gain: float) -> bool:
    """Returns whether twice the modes cut the tail of u0 by less than this factor, at any goal."""
    near, far = (problem.left_out(n, 0) for n in (SMOOTH_N, 2 * SMOOTH_N))
    return far * gain > near > FILLED_BY_NOISE * problem.round_off


def largest_first_n(stepper: WindowStepper, goal: float) -> int:
    return min(
        stepper.largest_n, sizes.ROUGH_N if is_rough(stepper.problem, goal) else sizes.LARGEST_N
    )


def choose(stepper: WindowStepper, wanted: Target, times: list[float]) -> tuple[Target, Outlook]:
    """Returns the target that is wanted, or if that is out of reach, the best that is not."""
    problem = stepper.problem
    floor = max(TIGHTEST_GOAL, NOISE_MARGIN * problem.round_off)
    if wanted.goal < floor:
        wanted = wanted._replace(goal=floor, obstacle=Obstacle.ROUND_OFF)
    target = wanted._replace(is_rough=wanted.is_rough or is_rough(problem, wanted.goal))
    fallback, work_share = None, 1.0
    while True:
        goal, obstacle = target.goal, Obstacle.ROUGH if target.is_rough else Obstacle.FAST_WAVES
        n = largest_first_n(stepper, goal)
        if problem.left_out(n, times[0]) > LEFT_OUT_SHARE * goal and goal < LOOSEST_GOAL:
            is_noise = goal < FILLED_BY_NOISE * problem.round_off
            obstacle = Obstacle.ROUND_OFF if is_noise else Obstacle.ROUGH
        else:
            outlook = Outlook(stepper, goal, times)
            if outlook.work < work_share * target.max_work:
                return target, outlook
            fallback = fallback or (target, outlook)
            if goal >= LOOSEST_GOAL:
                return fallback  # No goal gets to the end, so it goes as far as it can.
        if target.obstacle in ("", Obstacle.ROUND_OFF):
            target = target._replace(obstacle=obstacle)
        target, work_share = target._replace(goal=rounded_up(goal)), SECOND_BEST_SHARE
