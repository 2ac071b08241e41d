"""Executes a fixed-step run and lays out the result as its file holds it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.analysis.given_scales import HIDDEN, given_scales
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.stepping.diagnostics import has_diagnostics
from gkdv.numerics.stepping.loop import Integration
from gkdv.numerics.stepping.status import COMPLETED, DIVERGED, LEFT_DOMAIN, STATUSES, STOPPED
from gkdv.runs.files.layout import solution_variables
from gkdv.runs.files.store import Record, Variable, make_record

if TYPE_CHECKING:
    from gkdv.runs.specs.spec import RunSpec

INACCURATE = 1e-3  # A run warns if its invariants prove a relative error above this.
SMALL_WAVE = 1e-8  # Beside the mean. Its square and its round-off are then equally harmless.


def equation_of(spec: RunSpec) -> Equation:
    # A user's scheme may take mode 0 for a constant. Where it is none, the clock shows that up.
    is_timed = spec.scheme.takes_time
    wants_clock = not (spec.scheme.is_builtin or is_timed or spec.model.nonlinear.keeps_mass)
    return Equation(
        spec.model,
        spec.n,
        spec.u0.length,
        compiled=spec.compiled,
        fixed_point=spec.fixed_point,
        span=(0.0, spec.t_end),
        wants_clock=wants_clock,
        left=spec.u0.domain[0],
        is_timed=is_timed,
    )


def start(spec: RunSpec, initial: space.Complex | None = None) -> Integration:
    initial = spec.u0.state(spec.n) if initial is None else initial
    cls, options = spec.scheme.implementation, dict(spec.scheme.options)
    return Integration(equation_of(spec), cls, initial, spec.tau, spec.times, options)


def probe(spec: RunSpec, state: space.Complex, tau: float, steps: int) -> Integration:
    """Takes a few steps of the spec's scheme from another state."""
    integration = start(replace(spec, tau=tau, times=(steps * tau,), compiled=False), state)
    integration.run()
    return integration


def record(spec: RunSpec, integration: Integration, wall_time: float) -> Record:
    tally = integration.tally
    saved = np.s_[: tally.saved]
    variables = solution_variables(spec, integration.states[saved], integration.invariants[saved])
    own = integration.diagnostics.columns
    variables |= {name: Variable(("t",), own[name][saved], name.replace("_", " ")) for name in own}
    times, tails = variables["t"].values, variables["spectral_tail"].values
    # A mean that the scheme cannot follow spoils the highest modes too, which is no fault of n.
    of_mean = _mean_warnings(spec, integration)
    warnings = of_mean + spec.problem.warnings(spec.n, spec.t_end)
    warnings += [] if of_mean else _tail_warnings(spec.n, times, tails)
    warnings += _drift_warnings(spec, integration) + _given_warnings(spec)
    warnings += _class_warnings(spec, integration)
    scheme = integration.stepper.scheme
    outcome = {
        **_status(spec, integration),
        **{name: getattr(scheme, name) for name in spec.scheme.declared("records", ())},
        **({"diagnostics": " ".join(own)} if own else {}),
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
    if integration.status == STOPPED:
        return {"status": integration.ending[0], "steps": step, "reason": integration.ending[1]}
    if function := integration.departure:
        reason = (
            f"u left the domain of {function} in step {step}, from t = {step * spec.tau:g}, so "
            "the equation has no value there"
        )
        return {"status": LEFT_DOMAIN, "steps": step, "failed_step": step, "reason": reason}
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


def _tail_warnings(n: int, times: np.ndarray, tails: np.ndarray) -> list[str]:
    late = np.flatnonzero((tails > resolution.TOLERANCE) & (times > 0))
    if not late.size:
        return []
    return [
        f"the solution has outgrown n = {n}: its spectral tail is {tails[late[0]]:.1e} at "
        f"t = {times[late[0]]:g}; raise n, or lower tau if the scheme is unstable"
    ]


def _given_warnings(spec: RunSpec) -> list[str]:
    """Warns of a coefficient or a forcing that the run does not resolve, and so may not show."""
    if not (spec.model.variables and spec.t_end):
        return []
    scales, found = given_scales(spec.model, spec.u0.length, spec.t_end), []
    if scales.is_too_narrow:
        found.append("a coefficient or the forcing is too narrow in x to be resolved; widen it")
    elif (share := scales.share_beyond(spec.n)) > INACCURATE:
        found.append(
            f"n = {spec.n} does not resolve a coefficient or the forcing: a share of {share:.1g} "
            "of it lies in higher modes; raise n"
        )
    if (share := scales.share_between(spec.tau)) > HIDDEN:
        found.append(
            f"tau = {spec.tau:g} does not resolve a coefficient or the forcing: the steps miss a "
            f"share of {min(share, 1):.1g} of its changes in t; lower tau"
        )
    return found


def _class_warnings(spec: RunSpec, integration: Integration) -> list[str]:
    """Warns of what a user's class has, claims or needs, and yet has not used."""
    scheme, tally, general, found = spec.scheme, integration.tally, spec.model.general, []
    cls = scheme.implementation
    if callable(getattr(cls, "diagnostics", None)) and not has_diagnostics(cls):
        found.append(
            f"the diagnostics of {scheme.name} are not recorded; write the method as "
            "diagnostics(self, u_hat)"
        )
    if integration.status != COMPLETED or not spec.t_end:
        return found
    known = (*INVARIANTS, *integration.diagnostics.columns)
    if lacking := [name for name in scheme.conserves if name not in known]:
        found.append(
            f"{scheme.name} claims to conserve {' and '.join(lacking)}, which its diagnostics "
            f"never returned; `conserves` may hold: {', '.join(known)}"
        )
    if scheme.takes_time and general and general.program.forcing and not tally.saw_forcing:
        found.append(
            f"{scheme.name} calls neither equation.forcing nor equation.nonlinear, so it misses "
            "the forcing, unless it has that written out; add equation.forcing(t)"
        )
    return found


def _mean_warnings(spec: RunSpec, integration: Integration) -> list[str]:
    """Warns if the scheme loses the waves that ride on the mean of u.

    The mean adds a speed to every wave. An explicit scheme treats that as a part of the nonlinear
    term, and misses it in modes whose period its step does not resolve. One step of small waves
    on the constant state shows by how much.
    """
    initial, equation, steps = integration.initial, integration.equation, integration.tally.step
    mean = initial[0].real
    waves = np.append(0, initial[1:])
    size = space.norm(waves, equation.length, 0)
    is_explicit = spec.scheme.is_builtin and not spec.scheme.iterates
    if spec.model.is_general:  # A constant state is then no solution on which waves could ride.
        return []
    if not (is_explicit and steps and SMALL_WAVE * abs(mean) < size < abs(mean) / SMALL_WAVE):
        return []
    speed = float(
        spec.model.polynomial_flux.speed(np.array(mean)) - spec.model.polynomial_flux.speed(0.0)
    )
    xi, small = equation.wavenumbers, SMALL_WAVE * abs(mean)
    # Relaxation would rescale the small waves, and does nothing for their phases.
    plain = replace(spec, scheme=read_scheme(spec.scheme.name.removesuffix("-relaxed")))
    after = probe(plain, np.append(mean, np.full(xi.size - 1, small + 0j)), spec.tau, 1)
    if after.status != COMPLETED or spec.model.mean_damping:
        return []
    with np.errstate(all="ignore"):
        carried = -1j * speed * xi / spec.model.mass_symbol(xi)
        rates = equation.linear + carried
        gap = (after.states[0] / small) ** steps - np.exp(rates * spec.tau * steps)
        # Modes that the flux holds in place, as a soliton's are, are no free waves.
        driven = after.equation.nonlinear(initial) - carried * waves
        is_free = np.abs(driven) < np.abs(equation.linear * waves)
        share = space.norm(np.fmin(np.abs(gap), 2) * is_free * waves, equation.length, 0) / size
    if not share > INACCURATE:
        return []
    return [
        f"the mean of u0, {mean:.6g}, adds {speed:.6g} to the speed of all waves, which "
        f"{spec.scheme.name} does not follow in the fast modes at this tau; that alone makes a "
        f"relative error of about {share:.1g}, which more modes do not mend. Move the mean into "
        f"the equation: subtract it from u0, and write (u {'-' if mean < 0 else '+'} "
        f"{abs(mean):.6g}) for u in the nonlinear term. Or lower tau, or give `accuracy`"
    ]


def _drift_warnings(spec: RunSpec, integration: Integration) -> list[str]:
    """Warns of drifting invariants. Y_N keeps those of a polynomial exactly, so tau is to blame."""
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
        is_damped = not equation.model.is_undamped and (equation.linear.real <= 0).all()
        if is_damped and not equation.model.is_general:
            proof[:, 1] = np.maximum(drifts[:, 1], 0)  # With dissipation it can only fall.
        # Round-off in a large mean proves nothing, and the parts of a Hamiltonian can grow.
        sizes += 1e-8 * np.abs(first)
        if saved:
            sizes[2] = max(sizes[2], integrals.sensitivities(integration.states[saved - 1])[2])
        shares = np.nan_to_num(proof / np.where(sizes > 0, sizes, np.inf))
    if not shares.size or shares.max() <= INACCURATE:
        return []
    is_exact_in_space = equation.model.nonlinear.is_polynomial and not spec.scheme.space_order
    mend = "lower tau" if is_exact_in_space else "lower tau, or raise n"
    row, column = np.unravel_index(shares.argmax(), shares.shape)
    return [
        f"the run is inaccurate: its {INVARIANTS[column]} has drifted from {first[column]:.6g} to "
        f"{integration.invariants[row, column]:.6g} by t = {integration.times[row]:g}, so its "
        f"relative error is about {min(shares.max(), 1):.1g} or more; {mend}"
    ]
