"""Executes a fixed-step run and lays out the result as its file holds it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.stepping.loop import Integration
from gkdv.numerics.stepping.status import COMPLETED, DIVERGED, STATUSES
from gkdv.runs.files.layout import solution_variables
from gkdv.runs.files.store import Record, make_record

if TYPE_CHECKING:
    from gkdv.runs.specs.spec import RunSpec

INACCURATE = 1e-3  # A run warns if its invariants prove a relative error above this.


def start(spec: RunSpec, initial: space.Complex | None = None) -> Integration:
    initial = spec.u0.state(spec.n) if initial is None else initial
    equation = Equation(
        spec.model, spec.n, spec.u0.length, compiled=spec.compiled, fixed_point=spec.fixed_point
    )
    return Integration(equation, spec.scheme.implementation, initial, spec.tau, spec.times)


def probe(spec: RunSpec, state: space.Complex, tau: float, steps: int) -> Integration:
    """Takes a few steps of the spec's scheme from another state."""
    integration = start(replace(spec, tau=tau, times=(steps * tau,), compiled=False), state)
    integration.run()
    return integration


def record(spec: RunSpec, integration: Integration, wall_time: float) -> Record:
    tally = integration.tally
    saved = np.s_[: tally.saved]
    variables = solution_variables(spec, integration.states[saved], integration.invariants[saved])
    times, tails = variables["t"].values, variables["spectral_tail"].values
    warnings = spec.u0.warnings(spec.n) + _outgrown(spec.n, times, tails) + _drifted(integration)
    scheme = integration.stepper.scheme
    outcome = {
        **_status(spec, integration),
        **{name: getattr(scheme, name) for name in spec.scheme.declared("records", ())},
        "warnings": "\n".join(warnings),
        "engine": "compiled" if integration.equation.compiled else "numpy",
        "evaluations": tally.evaluations,
        "solver_time": tally.seconds,
        "wall_time": wall_time,
    }
    return make_record(spec, variables, outcome)


def _status(spec: RunSpec, integration: Integration) -> dict[str, Any]:
    if integration.status == COMPLETED:
        return {"status": STATUSES[COMPLETED], "steps": spec.steps}
    step = integration.tally.step
    diverged = integration.status == DIVERGED
    what = "the iteration diverged" if diverged else "the solution stopped being finite"
    reason = f"{what} in step {step}, from t = {step * spec.tau:g}"
    if integration.equation.lacked_eps:
        reason += (
            "; the scheme read equation.eps, which is NaN unless the linear terms are "
            "eps^2 u_xxx alone, so have it use equation.linear"
        )
    return {
        "status": STATUSES[integration.status],
        "steps": step,
        "failed_step": step,
        "reason": reason,
    }


def _outgrown(n: int, times: np.ndarray, tails: np.ndarray) -> list[str]:
    late = np.flatnonzero((tails > resolution.TOLERANCE) & (times > 0))
    if not late.size:
        return []
    return [
        f"the solution has outgrown n = {n}: its spectral tail is {tails[late[0]]:.1e} at "
        f"t = {times[late[0]]:g}; raise n, or lower tau if the scheme is unstable"
    ]


def _drifted(integration: Integration) -> list[str]:
    """Warns of drifting invariants. Y_N keeps them exactly, so a drift is an error in time."""
    equation, integrals, saved = (
        integration.equation,
        integration.integrals,
        integration.tally.saved,
    )
    with np.errstate(all="ignore"):
        first = np.array(integrals(integration.initial))
        sizes = integrals.sensitivities(integration.initial)
        drifts = integration.invariants[:saved] - first
        proof = np.abs(drifts) * np.isin(INVARIANTS, equation.model.invariants)
        if "energy" not in equation.model.invariants and (equation.linear.real <= 0).all():
            proof[:, 1] = np.maximum(drifts[:, 1], 0)  # With dissipation it can only fall.
        # Round-off in a large mean proves nothing, and the parts of a Hamiltonian can grow.
        sizes += 1e-8 * np.abs(first)
        if saved:
            sizes[2] = max(sizes[2], integrals.sensitivities(integration.states[saved - 1])[2])
        shares = np.nan_to_num(proof / np.where(sizes > 0, sizes, np.inf))
    if not shares.size or shares.max() <= INACCURATE:
        return []
    row, column = np.unravel_index(shares.argmax(), shares.shape)
    return [
        f"the run is inaccurate: its {INVARIANTS[column]} has drifted from {first[column]:.6g} to "
        f"{integration.invariants[row, column]:.6g} by t = {integration.times[row]:g}, so its "
        f"relative error is about {min(shares.max(), 1):.1g} or more; lower tau"
    ]
