"""Predicts and measures the power of eps by which a solution tends to the Hopf equation's."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing import notation
from gkdv.numerics.equation.model import Model
from gkdv.studies.checks import fits
from gkdv.studies.checks.checks import Check, judge

if TYPE_CHECKING:
    import xarray as xr

EXPONENT_TOLERANCE = 0.03  # A measured exponent may differ from its law by this much.
_SMALL = 2.0**-12  # At this eps and at twice it, each term shows its leading power of eps.


def predicted(model_at: Callable[[float], Model]) -> tuple[float, float]:
    """Returns the exponents of eps before breaking and at it, or NaN where no law is known.

    Before breaking, the largest of the terms that vanish with eps sets the distance. At breaking,
    Dubrovin's conjecture gives the 7th root of the coefficient of third-order dispersion.
    """
    models = [model_at(eps) for eps in (0.0, 2 * _SMALL, _SMALL)]
    sizes = _symbols if models[-1].has_multipliers else _coefficients
    limit, near, nearer = map(sizes, models)
    powers = {
        term: round(math.log2(abs(gap / smaller)), 2)
        for term, value in nearer.items()
        if (smaller := value - limit.get(term, 0)) and (gap := near[term] - limit.get(term, 0))
    }
    third = min(powers.get(term, math.inf) for term in (("u", 3), ("u_t", 2)))
    # The front is then eps^(3 third / 7) wide, which sets the size of each higher derivative.
    is_led_by_it = all(
        kind == "u_t" or (kind == "u" and j % 2 and j >= 3 and power >= third * (3 * j - 2) / 7)
        for (kind, j), power in powers.items()
    )
    at_breaking = third / 7 if is_led_by_it and third < math.inf else math.nan
    return min(powers.values(), default=math.nan), at_breaking


def _coefficients(model: Model) -> dict[tuple[str, int], complex]:
    linear: dict[tuple[str, int], complex] = {("u", j): a for j, a in enumerate(model.linear)}
    return linear | _nonlinear(model) | {("u_t", 2): model.m2}


def _symbols(model: Model) -> dict[tuple[str, int], complex]:
    """Returns the nonlinear term and the symbols at xi = 1, as a multiplier has no coefficient."""
    xi = np.ones(1)
    found = {("rate", 0): model.rates(xi).item(), ("mass", 0): model.mass_symbol(xi).item()}
    return found | _nonlinear(model)


def _nonlinear(model: Model) -> dict[tuple[str, int], complex]:
    return {("nonlinear", i): each for i, each in enumerate(model.nonlinear.strengths)}


def trusted_distances(curve: xr.Dataset) -> xr.DataArray:
    return curve["distance"].where(curve["flag"] == "")


def exponents(curve: xr.Dataset) -> tuple[float, float]:
    """Fits the exponent to all trusted points, and to the two of them with the smallest eps."""
    local = fits.local_exponents(curve["eps"], trusted_distances(curve))
    return fits.exponent(curve["eps"], trusted_distances(curve)), local[
        -1
    ] if local.size else math.nan


def law_margin(curve: xr.Dataset) -> float:
    """Returns how far the exponent may lie from its limit, which at breaking it nears slowly."""
    local = fits.local_exponents(curve["eps"], trusted_distances(curve))
    if local.size < 2:
        return math.inf
    margin = fits.exponent_margin(curve["eps"], trusted_distances(curve), curve["uncertainty"])
    return margin * (2 if at_breaking(curve) else 1)


def at_breaking(curve: xr.Dataset) -> bool:
    return bool(curve["t"].item() == curve.attrs["breaking_time"])


def expected_exponent(curve: xr.Dataset) -> float:
    return curve.attrs["exponent_at_breaking" if at_breaking(curve) else "exponent_before"]


def law(curve: xr.Dataset) -> str:
    """Returns the expected exponent as a fraction."""
    return str(Fraction(expected_exponent(curve)).limit_denominator(100))


def law_check(curve: xr.Dataset) -> Check:
    t, expected, (fitted, last) = curve["t"].item(), expected_exponent(curve), exponents(curve)
    name, local = f"dispersionless_t{t:.6g}", "exponent between the two smallest ε"
    if math.isnan(expected):
        return judge(name, f"For this equation, no law is expected at t = {t:.6g}.", local, last)
    power = notation.formula(f"eps^({law(curve)})" if expected != 1 else "eps")
    claim = f"Before breaking, at t = {t:.6g}, the distance from Hopf falls as {power}."
    measured = "fitted exponent", fitted
    if at_breaking(curve):
        claim, measured = f"At breaking it tends to fall as {power}, as conjectured.", (local, last)
    limits: dict[str, Any] = {
        "lowest": expected - EXPONENT_TOLERANCE,
        "highest": expected + EXPONENT_TOLERANCE,
    }
    return judge(name, claim, *measured, **limits, margins=law_margin(curve))
