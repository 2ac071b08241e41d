"""Executes the spec of a run to an accuracy, and lays out the result as its file holds it."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.inputs.values import about
from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.solver import Solver
from gkdv.numerics.adaptive.start import resolve, restate
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.spectral import space
from gkdv.runs.files.layout import solution_variables
from gkdv.runs.files.store import Record, Variable, make_record

if TYPE_CHECKING:
    from gkdv.runs.specs.accuracy import AccuracySpec


def start(spec: "AccuracySpec") -> Solver:
    u0 = spec.u0
    with about("u0"):
        found = resolve(u0.sample, spec.accuracy) if u0.given is None else (u0.interpolant, 0.0)
    return Solver(restate(spec.model, u0.length, *found), spec.times, spec.accuracy, spec.largest_n)


def record(spec: "AccuracySpec", solver: Solver, wall_time: float) -> Record:
    assert solver.estimates is not None
    run, scale, saved = solver.current, solver.start.scale, solver.saved(solver.estimates)
    n = max([2 * run.states[0].size - 2, *(window.n for window in run.windows)])
    states, spectra = (
        np.zeros((len(saved), n // 2 + 1), complex),
        np.zeros((len(saved), n // 2 + 1)),
    )
    for row, (estimate, place) in enumerate(saved):
        states[row] = solver.start.restored(run.states[place], n)
        spectra[row, : estimate.spectrum.size] = scale * estimate.spectrum
    integrals = Integrals(spec.model, n, spec.u0.length)
    with np.errstate(all="ignore"):
        invariants = np.reshape([integrals(state) for state in states], (-1, 3))
    # At t = 0 the first window's step stands, and elsewhere the one that ended there.
    taus = [run.windows[0].tau if run.windows else 0.0]
    taus += [window.tau for window in run.windows if window.kept]
    over_time = {
        "error_estimate": ([scale * each.error for each, _ in saved], "estimated H^0 error"),
        "n": ([2 * run.states[place].size - 2 for _, place in saved], "resolution in use"),
        "tau": ([taus[place] for _, place in saved], "time step in use"),
    }
    variables = {
        **solution_variables(spec, states, invariants),
        **{key: Variable(("t",), np.array(v, float), text) for key, (v, text) in over_time.items()},
        "error_spectrum": Variable(("t", "mode"), spectra, "estimated error of each coefficient"),
    }
    outcome = {
        **_status(spec, solver),
        "n": n,
        "steps": sum(window.steps for window in run.windows),
        "passes": solver.ledger.passes,
        "engine": "compiled" if solver.marcher.was_compiled else "numpy",
        "warnings": "\n".join(spec.u0.warnings(None) + _coarse_samples(spec)),
        "evaluations": solver.marcher.evaluations,
        "solver_time": solver.ledger.seconds,
        "wall_time": wall_time,
    }
    return make_record(spec, variables, outcome)


def _status(spec: "AccuracySpec", solver: Solver) -> dict[str, Any]:
    assert solver.estimates is not None
    ledger, errors = solver.ledger, [each.error for each, _ in solver.saved(solver.estimates)]
    if len(errors) == len(spec.times) and max(errors) <= spec.accuracy:
        return {"status": "completed", "accurate_until": spec.t_end}
    until = math.nan
    for t, estimate in zip(solver.current.kept_times, solver.estimates, strict=True):
        if not estimate.error <= spec.accuracy:
            break
        until = t
    held = "not even at t = 0" if math.isnan(until) else f"until t = {until:.6g}"
    last, error = solver.current.kept_times[-1], max(each.error for each in solver.estimates)
    reached = f"the accuracy {spec.accuracy:g} holds {held}"
    if until == last and last in spec.times:
        reached = f"the saved times until t = {last:.6g} meet the accuracy {spec.accuracy:g}"
    if error > spec.accuracy:
        reached += f", and up to t = {last:.6g} the relative error is at most about {error:.1e}"
    found: dict[str, Any] = {"status": "inaccurate", "accurate_until": until}
    if ledger.obstacle == "blow_up":
        cause = (
            f"the solution blows up at t = {ledger.blow_up_time:.6g} "
            f"(give or take {ledger.blow_up_uncertainty:.1g})"
        )
        found |= {"status": "blow_up", "blow_up_time": ledger.blow_up_time}
        found |= {"blow_up_time_error": ledger.blow_up_uncertainty}
    elif solver.shock <= spec.t_end and solver.aim.obstacle != "rough":
        cause = f"with no dispersion the wave breaks, and a shock forms at t = {solver.shock:.6g}"
        found |= {"status": "shock", "breaking_time": solver.shock}
    else:
        cause = _obstacle(spec, solver)
    return found | {"reason": f"{cause}; {reached}"}


def _obstacle(spec: "AccuracySpec", solver: Solver) -> str:
    at = (
        f"from t = {solver.ledger.stopped_at:.6g}"
        if solver.ledger.stopped_at < spec.t_end
        else "on"
    )
    return {
        "rough": "u0 is not smooth or not periodic, or has features too fine for the limit on n",
        "round_off": "round-off in double precision is larger than the accuracy",
        "sensitive": "the solution amplifies errors, as chaos or an instability does, beyond what "
        "more steps and modes can make up for in double precision",
        "n": f"to go {at} would pass the limit of n = {spec.largest_n:,}",
        "work": f"to go {at} would pass the limit on work, {solver.aim.most_work:.0e} grid points "
        "evaluated" + " for a u0 that is not smooth" * (solver.aim.most_work < sizes.MAX_WORK),
        "range": f"to go {at} needs steps too small or values too large for double precision",
    }[solver.aim.obstacle or solver.ledger.obstacle]


def _coarse_samples(spec: "AccuracySpec") -> list[str]:
    if spec.u0.given is None:
        return []
    varying = np.append(0, spec.u0.interpolant[1:])
    top = np.where(np.arange(varying.size) >= 0.9 * (varying.size - 1), varying, 0)
    share, whole = (float(space.norm(each, 1, 0)) for each in (top, varying))
    if share <= max(spec.accuracy * whole, 10 * sizes.ROUND_OFF * abs(spec.u0.interpolant[0])):
        return []
    return [
        f"the samples of u0 hold {share / whole:.1e} of it in their highest modes, so they may be "
        "too coarse or too noisy for this accuracy; it is met for their trigonometric interpolant"
    ]
