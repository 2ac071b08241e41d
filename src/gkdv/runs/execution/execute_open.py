"""Executes a run on the whole line, and lays out the result as its file holds it."""

from typing import TYPE_CHECKING

import numpy as np

from gkdv.numerics.open_line.solver import LineSolver
from gkdv.numerics.spectral import space
from gkdv.runs.execution import accuracy_status
from gkdv.runs.execution.execute_accurately import sample_warnings, stored_variables
from gkdv.runs.files.store import Record, make_record
from gkdv.runs.specs.open_line import samples_in_order

if TYPE_CHECKING:
    from gkdv.runs.specs.accuracy import AccuracySpec


def start(spec: "AccuracySpec") -> LineSolver:
    return LineSolver(spec.line, spec.times, spec.largest_n, spec.max_work)


def record(spec: "AccuracySpec", solver: LineSolver, wall_time: float) -> Record:
    result, period = solver.result, solver.layout.period
    assert result is not None
    stored = result.stored(spec.times, spec.accuracy)
    states = np.zeros((len(stored), result.n // 2 + 1), complex)
    for row, each in zip(states, stored, strict=True):
        row[:] = space.resize(each.state, result.n)
    warnings = spec.problem.warnings(None, spec.t_end)
    if spec.u0.given is not None:
        # Beside their mirror image they are periodic, but for a corner that the line has too.
        samples = samples_in_order(spec.u0)
        warnings += sample_warnings(space.interpolate(np.append(samples, samples[-2:0:-1])), spec)
    outcome = {
        **accuracy_status.status(spec, solver.solver, result, stored),
        "period": list(period),
        "accuracy_scale": result.size,
        "n": result.n,
        "steps": result.steps,
        "passes": result.passes,
        "engine": "compiled" if solver.solver.stepper.was_compiled else "numpy",
        "warnings": "\n".join(warnings),
        "evaluations": solver.plan.evaluations,
        "solver_time": solver.plan.seconds,
        "wall_time": wall_time,
    }
    variables = stored_variables(spec, stored, states, result.size, None, period)
    return make_record(spec, variables, outcome)
