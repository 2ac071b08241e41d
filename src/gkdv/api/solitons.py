"""Defines `gkdv.solitons`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.api.outcomes import AccuracyWarning
from gkdv.inputs.expressions.equation_text import model_text
from gkdv.inputs.values import Number, about
from gkdv.numerics.analysis import pulses
from gkdv.numerics.analysis.bound_states import bound_states
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral.space import Real
from gkdv.runs.specs.open_line import on_the_line
from gkdv.runs.specs.request import GivenProblem

if TYPE_CHECKING:
    import xarray as xr

    from gkdv.inputs.problem import Problem


def solitons(
    u0: Any,
    equation: str | None = None,
    parameters: Mapping[str, Number] | None = None,
    domain: Sequence[Number] | None = None,
    *,
    operators: Mapping[str, str] | None = None,
    variables: Sequence[str] | None = None,
    k: int | None = None,
    eps: Number | None = None,
    boundary: str | None = None,
    cutoff: Number | None = None,
) -> xr.Dataset:
    """Return the solitons that come out of a pulse on the whole line, by inverse scattering.

    The arguments are those of `solve`. The equation must be KdV, u_t + c*u_x + a*u*u_x + b*u_xxx
    = 0 with any constants, and u0 must have one level on both sides, its background.

    The result has `height` and `speed` over soliton, the tallest first, and `height_uncertainty`
    and `speed_uncertainty`. A height is taken from attrs["background"], and is negative if a and b
    differ in sign. Any further soliton is smaller than attrs["unresolved_height"].
    """
    import xarray as xr

    statement, given = GivenProblem(
        u0=u0,
        equation=equation,
        parameters=parameters,
        operators=operators,
        variables=variables,
        k=k,
        eps=eps,
        domain=domain,
        boundary=boundary,
        cutoff=cutoff,
    ).read()
    c, a, b = _coefficients(statement.model_at(given), statement.text)
    problem, depth = statement.at(given), a / (6 * b)  # The well is `depth` times the pulse.
    for note in problem.u0.notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    with about("u0"):
        pulse = _pulse(problem, is_whole=domain is None and boundary is None)
        # An inherited error is a mean over the period, and may all lie under one soliton.
        widths = problem.u0.length * math.sqrt(abs(depth) * pulse.height)
        doubt = pulse.doubt + np.nan_to_num(problem.u0.inherited_error or 0) * (1 + widths) ** 0.5
        levels, errors, unresolved = bound_states(
            lambda x: depth * pulse.shape(x), problem.u0.domain, abs(depth) * doubt
        )
    space, time = problem.variables
    found = {
        "height": (2 * levels / depth, "height above the background"),
        "speed": (c + a * pulse.background + 4 * b * levels, f"d{space}/d{time} of the crest"),
        "height_uncertainty": (2 * errors / abs(depth), "how far height may be off"),
        "speed_uncertainty": (abs(a) * doubt + 4 * abs(b) * errors, "how far speed may be off"),
    }
    return xr.Dataset(
        {name: ("soliton", each, {"long_name": text}) for name, (each, text) in found.items()},
        {"soliton": np.arange(levels.size)},
        {
            "equation": model_text(problem.model),
            "background": pulse.background,
            "unresolved_height": 2 * unresolved / abs(depth),
        },
    )


def _coefficients(model: Model, text: str) -> tuple[float, float, float]:
    """Returns c, a and b of u_t + c u_x + a u u_x + b u_xxx = 0, and refuses any other equation."""
    differences = {
        "forcing, a coefficient that varies or a further nonlinear term": model.is_general,
        f"a flux of degree {model.degree}": model.degree > 2,
        "a Fourier multiplier": model.has_multipliers,
        "the term u_xxt": model.m2,
        **{
            f"the term {'u_' + 'x' * j if j else 'u'}": coefficient
            for j, coefficient in enumerate(model.linear)
            if j not in (1, 3)
        },
        "no term u*u_x": not (model.flux or model.is_general),
        "no term u_xxx": not (model.a(3) or model.is_general),
    }
    if found := [name for name, differs in differences.items() if differs]:
        raise ValueError(
            "equation: solitons are predicted only for KdV, u_t + c*u_x + a*u*u_x + b*u_xxx = 0 "
            f"with constant coefficients, but {text:.200} has {' and '.join(found[:3])}; solve it, "
            "and measure what comes out with gkdv.crests"
        )
    return model.advection, 2 * model.flux[0], model.a(3)


def _pulse(problem: Problem, is_whole: bool) -> pulses.Pulse:
    """`is_whole` says that no domain was chosen, so that a formula counts wherever it lies."""
    u0, given = problem.u0, on_the_line(problem.u0)

    def function(x: Real) -> Real:
        return np.broadcast_to(given(x), x.shape)  # A constant gives one value.

    # A user's function may have no values beyond the domain.
    is_formula = u0.given is None and not u0.identity.startswith("function")
    if (problem.is_open and u0.given is None) or (is_formula and problem.boundary is None):
        far = pulses.on_the_line(function, u0.domain, only_tails=not (is_whole or problem.is_open))
        if far is not None:
            return far
        if problem.is_open:
            raise ValueError("it is no pulse: it does not settle to the same level on both sides")
    return pulses.in_the_domain(function, u0.domain)
