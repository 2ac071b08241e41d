"""Executes the spec of a run to an accuracy, and lays out the result as its file holds it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gkdv.inputs.samples.imaginary import dropped
from gkdv.inputs.values import about
from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.failure.collapse_record import History
from gkdv.numerics.adaptive.result import Snapshot
from gkdv.numerics.adaptive.setup.problem import scaled_problem
from gkdv.numerics.adaptive.setup.sampling import Sampled, resolve
from gkdv.numerics.adaptive.solver import Solver
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.region import Interval
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.execution import accuracy_status
from gkdv.runs.files.layout import solution_variables
from gkdv.runs.files.store import Record, Variable, make_record

if TYPE_CHECKING:
    from gkdv.runs.specs.accuracy import AccuracySpec

TOP_MODES = 0.9  # Samples may be too coarse if their modes above this share of n/2 matter,
MEAN_NOISE = 10 * sizes.EPSILON  # and hold more than this share of the mean.


def start(spec: "AccuracySpec") -> Solver:
    u0 = spec.u0
    with about("u0"):
        sampled = resolve(u0.sample, spec.accuracy) if u0.given is None else Sampled(u0.interpolant)
    problem = scaled_problem(spec.model, u0.length, sampled, spec.t_end, spec.accuracy)
    return Solver(problem, spec.times, spec.accuracy, spec.largest_n, spec.max_work)


def record(spec: "AccuracySpec", solver: Solver, wall_time: float) -> Record:
    result = solver.result
    assert result is not None
    stored = result.stored(spec.times, spec.accuracy)
    variables = _solution(spec, solver, stored, result.n)
    if result.history:
        variables |= _history(result.history)
    coarse = [] if spec.u0.given is None else sample_warnings(spec.u0.interpolant, spec)
    outcome = {
        **accuracy_status.status(spec, solver, result, stored),
        "n": result.n,
        "steps": result.steps,
        "passes": result.passes,
        "engine": "compiled" if solver.stepper.was_compiled else "numpy",
        "warnings": "\n".join(
            spec.problem.warnings(None, spec.t_end) + coarse + _noise_warnings(spec)
        ),
        "evaluations": solver.stepper.evaluations,
        "solver_time": solver.seconds,
        "wall_time": wall_time,
    }
    return make_record(spec, variables, outcome)


def _solution(
    spec: "AccuracySpec", solver: Solver, stored: list[Snapshot], n: int
) -> dict[str, Variable]:
    assert solver.result is not None
    states = np.zeros((len(stored), n // 2 + 1), complex)
    for row, each in zip(states, stored, strict=True):
        row[:] = solver.problem.unscaled(each.state, n)
    integrals = Integrals(spec.model, n, spec.u0.length)
    with np.errstate(all="ignore"):
        invariants = np.reshape([integrals(state) for state in states], (-1, 3))
    scale = solver.problem.scale * solver.result.size
    return stored_variables(spec, stored, states, scale, invariants)


def stored_variables(
    spec: "AccuracySpec",
    stored: list[Snapshot],
    states: Complex,
    scale: float,
    invariants: Real | None,
    period: Interval | None = None,
) -> dict[str, Variable]:
    """Lays out the states of u at those snapshots, whose errors are relative to `scale`."""
    spectra = np.zeros(states.shape)
    for row, (_, estimate, _) in zip(spectra, stored, strict=True):
        row[: estimate.spectrum.size] = scale * estimate.spectrum
    over_time = {
        "error_estimate": ([scale * each.estimate.error for each in stored], "estimated RMS error"),
        "n": ([sizes.n_of(each.state) for each in stored], "resolution in use"),
        "tau": ([each.tau for each in stored], "time step in use"),
    }
    reached = replace(spec, times=tuple(each.estimate.t for each in stored))
    return {
        **solution_variables(reached, states, invariants, period),
        **{key: Variable(("t",), np.array(v, float), text) for key, (v, text) in over_time.items()},
        "error_spectrum": Variable(("t", "mode"), spectra, "estimated error of each coefficient"),
    }


def _history(history: History) -> dict[str, Variable]:
    along = ("history_t",)
    return {
        "history_t": Variable(along, history.t, "time"),
        "history_max_abs_u": Variable(along, history.max_abs_u, "largest absolute value of u"),
        "history_h1_norm": Variable(along, history.h1_norm, "H^1 norm of u"),
        "history_error": Variable(along, history.error, "estimated relative error of the history"),
    }


def sample_warnings(interpolant: Complex, spec: "AccuracySpec") -> list[str]:
    if spec.noise_warnings():  # That one says more.
        return []
    varying = np.append(0, interpolant[1:])
    top = np.where(np.arange(varying.size) >= TOP_MODES * (varying.size - 1), varying, 0)
    share, whole = (float(space.norm(each, 1, 0)) for each in (top, varying))
    if share <= max(spec.accuracy * whole, MEAN_NOISE * abs(interpolant[0])):
        return []
    return [
        f"the samples of u0 hold {share / whole:.1e} of it in their highest modes, so they may be "
        "too coarse or too noisy for this accuracy; it is met for their trigonometric interpolant"
    ]


def _noise_warnings(spec: "AccuracySpec") -> list[str]:
    u0 = spec.u0
    if not u0.noise or dropped(u0.noise) in " ".join(u0.notes):
        return []
    allowed = spec.accuracy * space.norm(np.append(0, u0.resolved_state()[1:]), 1, 0)
    too_much = f"u0: {dropped(u0.noise, ', which is more than the accuracy allows')}"
    return [too_much] if u0.noise > allowed else []
