"""The goal of a run: its accuracy, or the best that it can be expected to reach."""

import math
from typing import NamedTuple

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.obstacle import Obstacle
from gkdv.numerics.adaptive.setup.roughness import FILLED_BY_NOISE, LEFT_OUT_SHARE, converges_slowly
from gkdv.numerics.adaptive.waves.outlook import Outlook
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper

# The round-off of the steps hides any smaller error.
TIGHTEST_GOAL = 30 * sizes.EPSILON
# No goal is below this multiple of the round-off in u0, which a large mean makes large.
ROUND_OFF_MARGIN = 4
# A result with a larger relative error says nothing.
LOOSEST_GOAL = 0.3
# An accuracy that is missed in any case is worth only this share of the limit on work.
SECOND_BEST_SHARE = 1 / 10


class Target(NamedTuple):
    goal: float  # The accuracy, or what can be had instead.
    work_limit: float  # The limit that the caller has set.
    obstacle: str = ""  # Why the goal is not the accuracy, if it is not.
    converges_slowly: bool = False  # True if u0 or a term is so rough that the lower limits apply.

    @property
    def max_work(self) -> float:
        is_limited = self.converges_slowly or self.obstacle == Obstacle.FAST_WAVES
        return min(self.work_limit, sizes.ROUGH_WORK) if is_limited else self.work_limit


def rounded_up(error: float) -> float:
    """Returns the first of ..., 1e-3, 3e-3, 1e-2, 3e-2, ... that is above this error."""
    exponent = math.floor(math.log10(error))
    return next(step for k in (3, 10, 30) if (step := float(f"{k}e{exponent}")) > error)


def largest_first_n(stepper: WindowStepper, goal: float) -> int:
    """Returns the most modes of u0 that a run may hold."""
    limit = sizes.ROUGH_N if converges_slowly(stepper.problem, goal) else sizes.LARGEST_N
    return min(stepper.largest_n, limit)


def choose(stepper: WindowStepper, wanted: Target, times: list[float]) -> tuple[Target, Outlook]:
    """Returns the target that is wanted, or if that is out of reach, the best that is not."""
    problem = stepper.problem
    floor = max(TIGHTEST_GOAL, ROUND_OFF_MARGIN * problem.round_off)
    if wanted.goal < floor:
        wanted = wanted._replace(goal=floor, obstacle=Obstacle.ROUND_OFF)
    is_slow = wanted.converges_slowly or converges_slowly(problem, wanted.goal)
    target, fallback, work_share = wanted._replace(converges_slowly=is_slow), None, 1.0
    while True:
        goal, obstacle = target.goal, Obstacle.ROUGH if is_slow else Obstacle.FAST_WAVES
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
                return fallback  # No goal gets to the end, so the run goes as far as it can.
        if target.obstacle in ("", Obstacle.ROUND_OFF):
            target = target._replace(obstacle=obstacle)
        target, work_share = target._replace(goal=rounded_up(goal)), SECOND_BEST_SHARE
