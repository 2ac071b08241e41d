"""When a pilot stops short of the end: for a collapse, or because it foresees the limit on work."""

import math

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.failure import arrest, singularity
from gkdv.numerics.adaptive.result import Obstacle
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.setup.target import WORK_PER_PILOT
from gkdv.numerics.adaptive.windows.passes import Pass
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper

EXTRAPOLATION_WORK = 1e8  # After this much, an extrapolation that holds is taken as good enough.
# No test tells a cusp from its arrest, so one is followed to this n and this share of its time.
CUSP_N, CUSP_PRECISION = 2**15, 0.03
COLLAPSE_WORK = 1e10  # No pilot follows a collapse further than this, about a minute.
# A small tau may be passing, so the work left is not forecast before this much, or this share.
GRACE_WORK, GRACE_SHARE = 1e8, 1 / 20
HOPELESS = 1e6  # A forecast of this many times the limit needs no such caution.
# A collapse is under way if the solution has sharpened by this many octaves over these windows.
UNDER_WAY_OCTAVES, UNDER_WAY_WINDOWS = 0.05, 200
# At the critical power, a pilot that loses this share of the norm can arrest a true collapse.
MAX_LEAK, LEAK_FROM_OCTAVES = 3e-4, 2


def has_leaked(run: Pass, problem: ScaledProblem) -> bool:
    """Returns whether a peak has narrowed in a pilot that is too loose to be believed."""
    model = problem.model
    if not (run.windows and singularity.may_blow_up(model) and model.is_conservative):
        return False
    leak = abs(sizes.norm(run.state) - sizes.norm(problem.state[: run.first_n // 2 + 1]))
    return leak > MAX_LEAK and singularity.narrowing(run.windows) >= LEAK_FROM_OCTAVES


def reason_to_stop(
    run: Pass, stepper: WindowStepper, max_work: float, next_saved: float, t_end: float
) -> str:
    """Returns an obstacle, or nothing for a pilot that should go on."""
    grace = min(GRACE_SHARE * max_work, GRACE_WORK)
    if run.windows and singularity.is_watched(stepper.problem.model):
        if found := _collapse(run, stepper.problem, max_work, next_saved, t_end):
            return found
        if singularity.narrowing(run.windows[-UNDER_WAY_WINDOWS:]) > UNDER_WAY_OCTAVES:
            grace = min(max_work, COLLAPSE_WORK)  # Its steps say nothing of the work left.
    left = stepper.work_of(run.n, (t_end - run.t) / run.tau) if run.tau else math.inf
    is_too_much = run.work > grace and not WORK_PER_PILOT * (run.work + left) < max_work
    if not run.stop and (is_too_much or not left < HOPELESS * max_work):
        return Obstacle.WORK
    return run.stop


def _collapse(
    run: Pass, problem: ScaledProblem, max_work: float, next_saved: float, t_end: float
) -> Obstacle | None:
    found = singularity.extrapolate(run.windows)
    if not (found and found.time < t_end):
        return None
    time_left = found.time - run.t
    is_spent = bool(run.stop) or run.work > min(max_work, COLLAPSE_WORK)
    has_saved_all = next_saved > found.time
    model = problem.unscaled_model
    if not singularity.may_blow_up(model):
        is_close = time_left < CUSP_PRECISION * found.time and run.n >= CUSP_N
        return Obstacle.UNDECIDED if is_spent or (is_close and has_saved_all) else None
    if arrest.can_be_arrested(model, run.state, problem.length, run.windows[-1].peak, time_left):
        return Obstacle.UNDECIDED if is_spent else None
    is_known = time_left < singularity.TIME_PRECISION * found.time or run.work > EXTRAPOLATION_WORK
    return Obstacle.BLOW_UP if is_spent or (is_known and has_saved_all) else None
