"""When a pilot stops short of the end: for a collapse, or because it foresees the limit on work."""

import math

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.failure import arrest, singularity
from gkdv.numerics.adaptive.obstacle import Obstacle
from gkdv.numerics.adaptive.passes.pilot import Pilot
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.waves.outlook import WORK_PER_PILOT
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper

# After this much work, an extrapolated time of blow-up that holds is taken as good enough.
EXTRAPOLATION_WORK = 1e8
# No test tells a cusp from its arrest, so one is followed at least to this n.
CUSP_N = 2**15
# A general equation's collapse is followed to this n, since its steps can cost far more.
GENERAL_COLLAPSE_N = 2**13
# A cusp is also followed until only this share of its time is left.
CUSP_PRECISION = 0.03
# No pilot follows a collapse further than this much work, about a minute.
COLLAPSE_WORK = 1e10
# A small tau may be passing, so the work left is not forecast before this much is done.
GRACE_WORK = 1e8
# Under a low limit on work, the forecast starts at this share of the limit instead.
GRACE_SHARE = 1 / 20
# A forecast of this many times the limit stops a pilot at once.
HOPELESS = 1e6
# A collapse is under way if the last so many windows have sharpened the solution by these octaves.
UNDER_WAY_WINDOWS, UNDER_WAY_OCTAVES = 200, 0.05
# At the critical power, a pilot that loses this share of the norm can arrest a true collapse.
MAX_LEAK = 3e-4
# Such a loss counts only once the peak has narrowed by this many octaves.
LEAK_FROM_OCTAVES = 2


def has_leaked(pilot: Pilot, problem: ScaledProblem) -> bool:
    """Returns whether a peak has narrowed in a pilot that is too loose to be believed."""
    model = problem.model
    if not (pilot.sharpness and singularity.may_blow_up(model) and model.is_conservative):
        return False
    leak = abs(sizes.norm(pilot.state) - sizes.norm(problem.state[: pilot.first_n // 2 + 1]))
    return leak > MAX_LEAK and singularity.narrowing(pilot.sharpness) >= LEAK_FROM_OCTAVES


def reason_to_stop(
    pilot: Pilot, stepper: WindowStepper, max_work: float, next_saved: float, t_end: float
) -> str:
    """Returns an obstacle, or nothing for a pilot that should go on."""
    grace = min(GRACE_SHARE * max_work, GRACE_WORK)
    if stepper.can_break and 2 * pilot.n > stepper.largest_n:  # Its replays would need more.
        pilot.stop = pilot.stop or Obstacle.N
    if pilot.sharpness:
        if found := _collapse(pilot, stepper.problem, max_work, next_saved, t_end):
            return found
        if singularity.narrowing(pilot.sharpness[-UNDER_WAY_WINDOWS:]) > UNDER_WAY_OCTAVES:
            grace = min(max_work, COLLAPSE_WORK)  # Its steps say nothing of the work left.
    left = stepper.work_of(pilot.n, (t_end - pilot.t) / pilot.tau) if pilot.tau else math.inf
    done = pilot.work + pilot.skipped_work  # Its replay takes the steps that a led pilot skips.
    is_too_much = done > grace and not WORK_PER_PILOT * (pilot.work + left) < max_work
    if not pilot.stop and (is_too_much or not left < HOPELESS * max_work):
        return Obstacle.WORK
    return pilot.stop


def _collapse(
    pilot: Pilot, problem: ScaledProblem, max_work: float, next_saved: float, t_end: float
) -> Obstacle | None:
    found = singularity.extrapolate(pilot.sharpness)
    if not (found and found.time < t_end):
        return None
    time_left = found.time - pilot.t
    is_spent = bool(pilot.stop) or pilot.work > min(max_work, COLLAPSE_WORK)
    has_saved_all = next_saved > found.time
    model, peak = problem.unscaled_model, pilot.sharpness[-1].peak
    if not singularity.may_blow_up(model):
        least_n = GENERAL_COLLAPSE_N if model.is_general else CUSP_N
        is_close = time_left < CUSP_PRECISION * found.time and pilot.n >= least_n
        return Obstacle.UNDECIDED if is_spent or (is_close and has_saved_all) else None
    if arrest.can_be_arrested(model, pilot.state, problem.length, peak, time_left):
        return Obstacle.UNDECIDED if is_spent else None
    is_precise = time_left < singularity.TIME_PRECISION * found.time
    is_known = is_precise or pilot.work > EXTRAPOLATION_WORK
    return Obstacle.BLOW_UP if is_spent or (is_known and has_saved_all) else None
