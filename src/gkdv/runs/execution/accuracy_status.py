"""Says how a run to an accuracy ended: its status, the cause, and how far the accuracy held."""

import math
from typing import TYPE_CHECKING, Any

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.failure import singularity
from gkdv.numerics.adaptive.obstacle import Obstacle
from gkdv.numerics.adaptive.passes.target import LOOSEST_GOAL, rounded_up
from gkdv.numerics.adaptive.result import Result, Snapshot
from gkdv.numerics.adaptive.setup import roughness
from gkdv.numerics.adaptive.solver import Solver
from gkdv.numerics.stepping.status import LEFT_DOMAIN

if TYPE_CHECKING:
    from gkdv.runs.specs.accuracy import AccuracySpec


def status(
    spec: "AccuracySpec", solver: Solver, result: Result, stored: list[Snapshot]
) -> dict[str, Any]:
    """Returns the attributes of the run that tell this."""
    worst = max((each.estimate.error for each in stored), default=0.0)
    has_ended = bool(stored) and stored[-1].estimate.t == spec.t_end
    if has_ended and worst <= spec.accuracy:
        return {"status": "completed", "accurate_until": spec.t_end}
    until = result.accurate_until(spec.times, spec.accuracy)
    found: dict[str, Any] = {"status": "inaccurate", "accurate_until": until}
    reached = _reached(spec, result, until, worst)
    if result.obstacle == Obstacle.BLOW_UP:
        assert result.collapse is not None
        time, uncertainty = result.collapse
        cause = f"the solution blows up at {_when(result.collapse)}"
        found |= {"status": "blow_up", "blow_up_time": time, "blow_up_time_error": uncertainty}
    elif result.obstacle == Obstacle.DOMAIN:
        cause = (
            f"u leaves the domain of {result.departure} at about t = {result.stopped_at:.3g}, so "
            "the equation has no value there (for a u that touches 0, write abs(u) under a root)"
        )
        found["status"] = LEFT_DOMAIN
    elif solver.shock <= spec.t_end and result.obstacle != Obstacle.ROUGH:
        cause = f"with no dispersion the wave breaks, and a shock forms at t = {solver.shock:.6g}"
        found |= {"status": "shock", "breaking_time": solver.shock}
    else:
        cause = _cause(spec, result, _rough_input(solver, result), solver.stepper.largest_n)
        if spec.max_minutes and result.obstacle in (Obstacle.WORK, Obstacle.FAST_WAVES):
            cause += f", with max_minutes = {spec.max_minutes:g}"
            if not has_ended and result.target.max_work == spec.max_work < sizes.MAX_WORK:
                found["status"] = "too_costly"
    if has_ended and (result.target.converges_slowly or result.obstacle == Obstacle.FAST_WAVES):
        # A run with the goal of this one repeats it, and one with a looser goal asks less.
        goal = result.target.goal
        if (reachable := goal if worst <= goal else rounded_up(2 * worst)) <= LOOSEST_GOAL:
            found["reachable_accuracy"] = reachable
            reached += f"; accuracy {reachable:g} can be reached"
    return found | {"reason": f"{cause}; {reached}"}


def _when(collapse: singularity.Collapse) -> str:
    return f"t = {collapse.time:.6g} (give or take {collapse.uncertainty:.1g})"


def _reached(spec: "AccuracySpec", result: Result, until: float, worst: float) -> str:
    last = result.snapshots[-1].estimate
    if math.isnan(until):
        text = f"the accuracy {spec.accuracy:g} holds not even at t = 0"
    elif until == last.t and until in spec.times:
        text = f"the saved times until t = {until:.6g} meet the accuracy {spec.accuracy:g}"
    else:
        text = f"the accuracy {spec.accuracy:g} holds until t = {until:.6g}"
    if (error := max(worst, last.error)) <= spec.accuracy:
        return text
    if error > LOOSEST_GOAL:
        return f"{text}, and by t = {last.t:.6g} the error may be as large as the solution"
    return f"{text}, and up to t = {last.t:.6g} the relative error is at most about {error:.1e}"


def _rough_input(solver: Solver, result: Result) -> str:
    """Names what is not smooth, if anything is."""
    problem, goal = solver.problem, min(result.target.goal, solver.accuracy)
    if roughness.has_rough_terms(problem, goal) or problem.timetable.doubt > goal / 2:
        return "a forcing or a coefficient"
    is_kinked = solver.policy is not None and solver.policy.attempt.pilot.has_met_kink
    return "a function of u" if is_kinked else "u0"


def _cause(spec: "AccuracySpec", result: Result, rough: str, largest_n: int) -> str:
    going = f"from t = {result.stopped_at:.6g}" if result.stopped_at < spec.t_end else "on"
    limit = f"the limit on work, {result.target.max_work:.0e} grid points evaluated"
    if result.target.converges_slowly:
        limit += f" for {'a u0' if rough == 'u0' else rough} that is not smooth"
    if result.collapse:
        if singularity.may_blow_up(spec.model):
            growth, end = "the peak grows as if to blow up", "another term arrests it"
        elif spec.model.is_general:
            growth, end = "the solution sharpens as if to become singular", "it does"
        else:
            growth, end = "the slope grows as if to form a cusp or a shock", "it does"
        return (
            f"{growth} at {_when(result.collapse)}, but it is undecided whether {end}, "
            f"since to go {going} costs too much"
        )
    return {
        Obstacle.ROUGH: f"{rough} is not smooth or not periodic, or has features too fine for the "
        "limits on n and on work",
        Obstacle.FAST_TERMS: "a forcing or a coefficient changes too quickly in t to be followed",
        Obstacle.NARROW_TERMS: "a forcing or a coefficient is too narrow in x to be resolved",
        Obstacle.ILL_POSED: f"from t = {result.stopped_at:.6g} the terms amplify ever shorter "
        "waves ever faster, so the problem is ill-posed",
        Obstacle.FAST_WAVES: f"{'u' if spec.model.is_general else 'u0'} holds waves that turn so "
        "fast that to resolve them would pass the limit on work",
        Obstacle.ROUND_OFF: "round-off in double precision is larger than the accuracy",
        Obstacle.SENSITIVE: f"the solution amplifies round-off in u0 {result.amplification:.0e} "
        "times, as chaos or an instability does, beyond what double precision can make up for",
        Obstacle.UNCONVERGED: "more steps and modes did not make the passes converge",
        Obstacle.ENDS: "the artificial ends cost more than the accuracy, on the longest period "
        "that could be tried, as they do where tails decay slowly",
        Obstacle.N: f"to go {going} would pass the limit of n = {largest_n:,}"
        + (", since a shock or a kink may be forming" if largest_n < spec.largest_n else ""),
        Obstacle.WORK: f"to go {going} would pass {limit}",
        Obstacle.RANGE: f"to go {going} needs steps too small or values too large for double "
        "precision",
    }[Obstacle(result.obstacle)]
