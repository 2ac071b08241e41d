"""Starts each pass: its tolerances, and the state at t = 0."""

from typing import Any, NamedTuple

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.passes.adams_replay import AdamsReplay, FirstAdamsReplay
from gkdv.numerics.adaptive.passes.base import Pass
from gkdv.numerics.adaptive.passes.pilot import Pilot
from gkdv.numerics.adaptive.passes.replay import MORE_MODES, Replay
from gkdv.numerics.adaptive.passes.target import Target
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.adaptive.waves.outlook import Outlook

# The first pilot's tolerances for a step and for the tail are these multiples of the goal. They are
# so loose because three passes that converge cost less than two that agree.
STEP_PER_GOAL, TAIL_PER_GOAL = 30, 100
# With looser tolerances than these, a replay could not follow its pilot.
LOOSEST_STEP, LOOSEST_TAIL = 3e-4, 1e-4
# For rough data the tail may be this loose, since a smaller one costs far more modes.
LOOSEST_ROUGH_TAIL = 1e-3
# Round-off hides anything below these tolerances.
TIGHTEST_STEP, TIGHTEST_TAIL = 30 * EPSILON, 100 * EPSILON
# A pass starts a window with an n whose tail is this many times below its tolerance, to last.
TAIL_HEADROOM = 8
# No replay needs the modes of u0 below this share of its pilot's tolerance for the tail.
NEGLIGIBLE_PER_TAIL = 1e-4
# The first replay has this many times the pilot's steps, with ETDRK5 and with the Adams pair.
FIRST_REFINEMENT, FIRST_ADAMS_REFINEMENT = 2.0, 5.0
# The first replay cuts the tail by at least this factor. That is cheap, and spares later replays,
# which cut it by no more, or to this factor below the goal.
TAIL_GAIN = 100
# The first replay's tail is at most this share of the goal. Its distance to the next counts up to
# 3.3 times in the estimate, so a larger tail would cost a whole pass at some goals, but not all.
FIRST_TAIL_SHARE = 0.1
# A pilot starts from noise magnified this much, whose growth then shows beside its other errors.
FIRST_NOISE_WEIGHT = 1e5
# The magnified noise stays below this share of the error of one step.
NOISE_PER_STEP_ERROR = 0.1


class PilotTolerances(NamedTuple):
    step: float
    tail: float
    noise_weight: float

    @staticmethod
    def first(target: Target) -> "PilotTolerances":
        tail = min(TAIL_PER_GOAL * target.goal, LOOSEST_TAIL)
        if target.converges_slowly:  # A replay could not make up for a loose tail.
            tail = min(target.goal, LOOSEST_ROUGH_TAIL)
        step = min(STEP_PER_GOAL * target.goal, LOOSEST_STEP)
        return PilotTolerances(step, tail, FIRST_NOISE_WEIGHT).tightened(1)

    @property
    def can_tighten(self) -> bool:
        return self.step > TIGHTEST_STEP

    def tightened(self, factor: float) -> "PilotTolerances":
        pairs = zip(self, (TIGHTEST_STEP, TIGHTEST_TAIL, 1.0), strict=True)
        return PilotTolerances(*(max(each / factor, least) for each, least in pairs))


def new_pilot(tolerances: PilotTolerances, outlook: Outlook) -> Pilot:
    problem = outlook.stepper.problem
    negligible = max(NEGLIGIBLE_PER_TAIL * tolerances.tail, EPSILON)
    # A pilot must see the damped modes that its replays start from, to resolve their decay.
    left_out = tolerances.tail / TAIL_HEADROOM if problem.model.is_undamped else negligible
    n = _first_n(left_out, 0, outlook)
    noise = sizes.norm(problem.noise(n)) + EPSILON
    weight = min(tolerances.noise_weight, max(1.0, NOISE_PER_STEP_ERROR * tolerances.step / noise))
    return Pilot(
        step_tolerance=tolerances.step,
        tail_tolerance=tolerances.tail,
        negligible=negligible,
        first_n=n,
        least_n=min(n, problem.driven_n(tolerances.tail / TAIL_HEADROOM)),
        noise_weight=weight,
        state=problem.with_noise(n, weight),
    )


def first_tail_gain(pilot: Pilot, goal: float) -> float:
    """Returns the factor by which the first replay of this pilot cuts its tail."""
    return max(TAIL_GAIN, pilot.tail_tolerance / (FIRST_TAIL_SHARE * goal))


def first_replay(pilot: Pilot, outlook: Outlook) -> Replay:
    tail_gain = first_tail_gain(pilot, outlook.goal)
    return Replay(**_refined(pilot, FIRST_REFINEMENT, tail_gain, outlook))


def first_adams_replay(pilot: Pilot, outlook: Outlook, leads: bool) -> FirstAdamsReplay:
    # It is so much better than the pilot that its own noise tells more, if that is magnified too.
    tolerance = pilot.step_tolerance / FIRST_ADAMS_REFINEMENT**pilot.order
    weight = max(1.0, pilot.noise_weight * tolerance / pilot.step_tolerance)
    tail_gain = first_tail_gain(pilot, outlook.goal)
    fields = _refined(pilot, FIRST_ADAMS_REFINEMENT, tail_gain, outlook, weight)
    return FirstAdamsReplay(**fields, pilot_tolerance=pilot.step_tolerance, leads=leads)


def next_replay(coarse: Replay, refinement: float, outlook: Outlook) -> Replay:
    """Returns a finer replay with the same scheme."""
    to_goal = TAIL_GAIN * max(1, coarse.tail_tolerance / outlook.goal)
    fields = _refined(coarse, refinement, min(refinement ** (coarse.order - 1), to_goal), outlook)
    if isinstance(coarse, AdamsReplay):
        return AdamsReplay(**fields, pilot_tolerance=coarse.pilot_tolerance)
    return Replay(**fields)


def _refined(
    coarse: Pass, refinement: float, tail_gain: float, outlook: Outlook, noise_size: float = 1.0
) -> dict[str, Any]:
    """Returns the fields of a replay of this pass. The noise of the two has opposite signs."""
    tail_tolerance = coarse.tail_tolerance / tail_gain
    n = _first_n(max(tail_tolerance / TAIL_HEADROOM, coarse.negligible), coarse.first_n, outlook)
    weight = -noise_size if coarse.noise_weight > 0 else noise_size
    return {
        "step_tolerance": coarse.step_tolerance / refinement**coarse.order,
        "tail_tolerance": tail_tolerance,
        "negligible": coarse.negligible,
        "first_n": n,
        "least_n": min(n, outlook.stepper.problem.driven_n(tail_tolerance / TAIL_HEADROOM)),
        "noise_weight": weight,
        "state": outlook.stepper.problem.with_noise(n, weight),
        "refinement": refinement,
    }


def _first_n(tolerance: float, coarse_n: int, outlook: Outlook) -> int:
    """Returns how much of u0 a pass starts from."""
    # Where the tail falls slowly, only twice the modes show what the missing ones do.
    most = max(outlook.most_first_n, 2 * coarse_n)
    n = min(outlook.stepper.problem.n_for(tolerance, outlook.times[0]), most)
    n = max(n, sizes.n_above(MORE_MODES * coarse_n))
    return outlook.stepper.allowed_n(n, outlook.held_mode)
