"""Tells what can be known of a problem without solving it."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from gkdv.api.outcomes import AccuracyWarning
from gkdv.inputs import values
from gkdv.inputs.statement import Statement
from gkdv.inputs.steps import read_step
from gkdv.inputs.values import Number, about, named
from gkdv.numerics.analysis import contraction, hopf
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import resolution
from gkdv.runs.specs.request import GivenProblem, parse_request
from gkdv.runs.specs.spec import RunSpec

_ONLY_FOR_A_FLUX = "is known only for a polynomial flux, with no forcing or varying coefficients"


def breaking_time(
    u0: Any,
    k: int | None = None,
    domain: Sequence[Number] | None = None,
    *,
    equation: str | None = None,
    parameters: Mapping[str, Number] | None = None,
    operators: Mapping[str, str] | None = None,
) -> float:
    """Return when the solution of u_t + F(u)_x = 0 breaks: -1 / min d/dx F'(u0), or infinity.

    F is the equation's flux. A parameter that is no part of it, such as eps, needs no value.
    """
    if k is not None and equation is None:
        named("k", values.power, k)
    statement, given = GivenProblem(
        u0=u0, k=k, domain=domain, equation=equation, parameters=parameters, operators=operators
    ).read()
    model, profile = _with_its_flux(statement, given), statement.u0_at(given)
    if model.terms:
        raise ValueError(f"equation: the breaking time {_ONLY_FOR_A_FLUX}")
    with about("u0"):
        state = profile.resolved_state()
    for note in profile.notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    if resolution.spectral_tail(state) > resolution.TOLERANCE / state.size:
        message = "u0 is rough, not periodic or too coarsely sampled, so its slope is inexact"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return hopf.breaking_time(state, model, profile.length)


def _with_its_flux(statement: Statement, given: dict[str, float]) -> Model:
    """Fills in the missing parameters, if two different fillings show that the flux needs none."""
    missing = sorted(statement.names_by_key["equation"] - set(given))
    with suppress(ValueError):
        first, second = (
            statement.model_at(given | {name: base**i for i, name in enumerate(missing, 1)})
            for base in (2.0, 3.0)
        )
        if first.without_linear_terms == second.without_linear_terms:
            return first
    return statement.model_at({"eps": 0.0} | given if statement.is_default else given)


def contraction_rate(
    u0: Any,
    k: int | None = None,
    eps: Number | None = None,
    n: int | None = None,
    tau: Number | None = None,
    domain: Sequence[Number] | None = None,
    *,
    equation: str | None = None,
    parameters: Mapping[str, Number] | None = None,
    operators: Mapping[str, str] | None = None,
) -> float:
    """Return the spectral radius of Crank-Nicolson's fixed-point iteration, linearised at u0.

    That is, of v -> (tau/2) (A+)^-1 d/dx P_N(F'(u0) v). Below 1 the first step converges.
    """
    n, step = named("n", values.resolution, n), named("tau", read_step, tau)
    spec = parse_request(
        u0=u0,
        equation=equation,
        parameters=parameters,
        operators=operators,
        k=k,
        eps=eps,
        domain=domain,
        n=n,
        tau=step,
        t_end=0,
    )
    assert isinstance(spec, RunSpec)
    if spec.model.is_general:
        raise ValueError(f"equation: the contraction rate {_ONLY_FOR_A_FLUX}")
    for note in spec.u0.notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return contraction.contraction_rate(spec.u0.state(n), spec.model, spec.tau, spec.u0.length)
