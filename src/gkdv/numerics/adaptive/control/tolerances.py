"""The tolerances of each new pass, and the state from which it starts."""

from dataclasses import dataclass
from typing import NamedTuple

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.control import replay
from gkdv.numerics.adaptive.control.pilot import TAIL_HEADROOM
from gkdv.numerics.adaptive.setup.target import Outlook, Target
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.adaptive.windows.passes import Pass
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

# The first pilot is far looser than the goal, since three passes that converge cost less than two
# that agree. Its tolerances are these multiples of the goal,
STEP_PER_GOAL, TAIL_PER_GOAL = 30, 100
LOOSEST_STEP, LOOSEST_TAIL = 3e-4, 1e-4  # but no looser than lets its replay follow it.
LOOSEST_ROUGH_TAIL = 1e-3  # A smaller tail costs rough data far more modes.
TIGHTEST_STEP, TIGHTEST_TAIL = 30 * EPSILON, 100 * EPSILON  # Round-off hides anything smaller.
FUTILE_STEP = EPSILON / 100  # Below this, more steps add more round-off than they remove error.
NEGLIGIBLE_PER_TAIL = 1e-4  # Of a pilot's tolerance for the tail: no replay needs more of u0.
# The first replay has this many times the pilot's steps: with ETDRK5, and with the Adams pair.
FIRST_REFINEMENT, FIRST_ADAMS_REFINEMENT = 2.0, 5.0
# The first replay gains most in space, where a gain is cheap, so later ones need few more modes.
FIRST_TAIL_GAIN = 300.0
LEAST_TAIL_GAIN = 100  # No replay aims at more than this gain, or this far below the goal.
# A pilot starts from magnified noise, whose amplification then shows beside its other errors.
FIRST_NOISE_WEIGHT = 1e5
NOISE_PER_STEP_ERROR = 0.1  # The noise stays below this share of the error of one step.


class PilotTolerances(NamedTuple):
    step: float
    tail: float
    noise_weight: float

    @staticmethod
    def first(target: Target) -> "PilotTolerances":
        step = min(STEP_PER_GOAL * target.goal, LOOSEST_STEP)
        # A rough spectrum falls too slowly for a replay to make up for a loose tail.
        share, loosest = (
            (1, LOOSEST_ROUGH_TAIL) if target.is_rough else (TAIL_PER_GOAL, LOOSEST_TAIL)
        )
        tail = min(share * target.goal, loosest)
        return PilotTolerances(step, tail, FIRST_NOISE_WEIGHT).tightened(1)

    def tightened(self, factor: float) -> "PilotTolerances":
        tightest = (TIGHTEST_STEP, TIGHTEST_TAIL, 1.0)
        pairs = zip(self, tightest, strict=True)
        return PilotTolerances(*(max(each / factor, least) for each, least in pairs))


@dataclass(frozen=True)
class PassPlanner:
    """Makes the passes for one goal."""

    stepper: WindowStepper
    outlook: Outlook
    goal: float
    first_saved: float  # The first saved time after 0.

    def pilot(self, tolerances: PilotTolerances) -> Pass:
        step_tolerance, tail_tolerance, most_weight = tolerances
        negligible = max(NEGLIGIBLE_PER_TAIL * tail_tolerance, EPSILON)
        # A pilot must see the damped modes that its replays start from, to resolve their decay.
        is_damped = not self.stepper.problem.model.is_undamped
        n = self._first_n(negligible if is_damped else tail_tolerance / TAIL_HEADROOM, 0)
        noise = sizes.norm(self.stepper.problem.noise(n)) + EPSILON
        weight = min(most_weight, max(1.0, NOISE_PER_STEP_ERROR * step_tolerance / noise))
        state = self.initial_state(n, weight)
        run = Pass(step_tolerance, tail_tolerance, negligible, state, n, weight)
        run.pilot_tolerance = step_tolerance
        return run

    def replay(self, coarse: Pass, refinement: float, uses_adams: bool) -> Pass:
        """Returns a pass to replay this one. Their noise has opposite signs."""
        step_tolerance = coarse.step_tolerance / refinement**coarse.order
        most_gain = FIRST_TAIL_GAIN if coarse.refinement == 1 else refinement ** (coarse.order - 1)
        to_goal = LEAST_TAIL_GAIN * max(1, coarse.tail_tolerance / self.goal)
        tail_tolerance = coarse.tail_tolerance / min(most_gain, to_goal)
        n = self._first_n(max(tail_tolerance / TAIL_HEADROOM, coarse.negligible), coarse.first_n)
        weight = -1.0 if coarse.noise_weight > 0 else 1.0
        if uses_adams and not coarse.adams_passes:
            # It is so much better than the pilot that its own noise tells more, if magnified too.
            weight *= max(1.0, coarse.noise_weight * step_tolerance / coarse.step_tolerance)
        state = self.initial_state(n, weight)
        run = Pass(step_tolerance, tail_tolerance, coarse.negligible, state, n, weight, refinement)
        run.twin_distances, run.pilot_tolerance = coarse.twin_distances, coarse.pilot_tolerance
        run.adams_passes = coarse.adams_passes + uses_adams
        return run

    def initial_state(self, n: int, noise_weight: float) -> Complex:
        problem = self.stepper.problem
        return space.resize(problem.state, n) + noise_weight * problem.noise(n)

    def _first_n(self, tolerance: float, coarse_n: int) -> int:
        """Returns how much of u0 a pass starts from."""
        # Where the tail falls slowly, only twice the modes show what the missing ones do.
        most = max(self.outlook.most_first_n, 2 * coarse_n)
        n = min(self.stepper.problem.n_for(tolerance, self.first_saved), most)
        n = max(n, sizes.n_above(replay.MORE_MODES * coarse_n))
        return self.stepper.allowed_n(n, self.outlook.held_mode)
