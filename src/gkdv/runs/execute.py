"""Executes a run spec and lays out the result as its file holds it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gkdv.numerics import resolution, space
from gkdv.numerics.equation import Equation
from gkdv.numerics.loop import Integration
from gkdv.numerics.scheme import COMPLETED, DIVERGED, STATUSES, Builtin
from gkdv.numerics.stepper import BuiltinStepper
from gkdv.numerics.user_stepper import UserStepper
from gkdv.runs.spec import RunSpec
from gkdv.runs.store import Record, Variable, make_record


def start(spec: RunSpec, initial: space.Complex | None = None) -> Integration:
    initial = spec.u0.state(spec.n) if initial is None else initial
    equation = Equation(k=spec.k, eps=spec.eps, n=spec.n, length=spec.u0.length)
    scheme = spec.scheme.implementation
    make_stepper = (
        partial(BuiltinStepper, scheme=scheme, fixed_point=spec.fixed_point, compiled=spec.compiled)
        if isinstance(scheme, Builtin)
        else partial(UserStepper, scheme=scheme)
    )
    return Integration(equation, make_stepper, initial, spec.tau, spec.times)


def probe(spec: RunSpec, state: space.Complex, tau: float, steps: int) -> Integration:
    """A few steps of the spec's scheme from another state."""
    integration = start(replace(spec, tau=tau, times=(steps * tau,), compiled=False), state)
    integration.run()
    return integration


def record(spec: RunSpec, integration: Integration, wall_time: float) -> Record:
    tally = integration.tally
    times, states = np.array(spec.times[: tally.saved]), integration.states[: tally.saved]
    mass, energy, hamiltonian = integration.invariants[: tally.saved].T
    u = np.empty((tally.saved, spec.n))
    for row, state in zip(u, states, strict=True):
        row[:] = space.evaluate(state, spec.n)
    tails = np.array([resolution.spectral_tail(state) for state in states], float)
    variables = {
        "t": Variable(("t",), times, "time"),
        "x": Variable(("x",), space.grid(spec.n, spec.u0.domain), "position"),
        "mode": Variable(("mode",), np.arange(spec.n // 2 + 1), "Fourier mode"),
        "u": Variable(("t", "x"), u, "solution"),
        "u_hat_real": Variable(("t", "mode"), states.real, "Fourier coefficient, real part"),
        "u_hat_imag": Variable(("t", "mode"), states.imag, "Fourier coefficient, imaginary part"),
        "mass": Variable(("t",), mass, "mass"),
        "energy": Variable(("t",), energy, "energy"),
        "hamiltonian": Variable(("t",), hamiltonian, "Hamiltonian"),
        "spectral_tail": Variable(("t",), tails, "relative size of the highest modes"),
    }
    outcome = {
        **_status(spec, integration),
        "warnings": "\n".join(spec.u0.warnings(spec.n) + _outgrown(spec.n, times, tails)),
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
    return {
        "status": STATUSES[integration.status],
        "steps": step,
        "failed_step": step,
        "reason": f"{what} in step {step}, from t = {step * spec.tau:g}",
    }


def _outgrown(n: int, times: np.ndarray, tails: np.ndarray) -> list[str]:
    late = np.flatnonzero((tails > resolution.TOLERANCE) & (times > 0))
    if not late.size:
        return []
    return [
        f"the solution has outgrown n = {n}: its spectral tail is {tails[late[0]]:.1e} at "
        f"t = {times[late[0]]:g}; raise n, or lower tau if the scheme is unstable"
    ]
