"""Tells whether a state belongs to the period and the equation that its run's attributes state.

When xarray joins runs, or computes with them, the result keeps the first one's attributes. The
other variables still show where each state came from.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from gkdv.inputs.samples.arrays import Domain, attribute_text
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import INVARIANTS, Model
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.points import values_at
from gkdv.numerics.spectral.region import Region
from gkdv.numerics.spectral.space import Complex, Real

WITNESSES = (*INVARIANTS, "spectral_tail")  # The variables over t that `foreign_part` reads.
AGREEMENT = 1e-6  # Values agree to this share even if they were saved in single precision.
CANCELLED = 1e-13  # This absolute error is allowed too, as a difference of runs keeps their noise.
INTERPOLATED = 0.1  # Off the grid, u may be off by this share of its range, if interpolated.
TRIED_POINTS = 16  # About this many values of u off the grid are checked against the state.


def without_padding(state: Complex) -> Complex:
    """Drops the modes that joining with a run of a larger n has added as NaN."""
    return state[: np.flatnonzero(~np.isnan(state)).max(initial=-1) + 1]


def is_grid(x: Real, domain: Domain) -> bool:
    slack = AGREEMENT * np.abs(domain).max()
    return np.allclose(np.sort(x), space.grid(x.size, domain), rtol=0, atol=slack)


def agrees(state: Complex, x: Real, u: Real, domain: Domain) -> bool:
    """Tells whether u is the state's on this domain, and raises ValueError if x shows another."""
    n, is_known = 2 * (state.size - 1), ~np.isnan(u)
    if x.size and not is_known.any():
        return True
    x, u = x[is_known], u[is_known]
    if x.size > n and is_grid(x, domain):
        return True  # The state was cut to fewer modes on purpose.
    is_padded_grid = x.size == n and not is_known.all()
    # Arithmetic keeps the points that both runs have. At the left end, any period fits.
    is_lost = is_known.all() and not (x != domain[0]).any()
    if not is_lost and (is_grid(x, domain) or not is_padded_grid) and _fits(state, x, u, domain):
        return True
    if x.size == n and is_grid(x, domain):
        return False
    raise ValueError(
        f"its x and u do not fit its u_hat on the domain [{domain[0]:g}, {domain[1]:g}], as when "
        "runs on different domains are combined, since only the first one's is kept. Use such runs "
        "one by one; if you have changed only x or u, drop both"
    )


def _fits(state: Complex, x: Real, u: Real, domain: Domain) -> bool:
    n = 2 * (state.size - 1)
    cells, expected = (x - domain[0]) / (domain[1] - domain[0]) * n, space.evaluate(state, n)
    if np.allclose(cells, cells.round(), rtol=0, atol=AGREEMENT * n):
        gap = np.abs(expected[cells.round().astype(int) % n] - u).max()
        return gap <= AGREEMENT * np.abs(expected).max() + CANCELLED
    return _gap(state, x, u, domain) <= INTERPOLATED * float(np.ptp(expected)) + CANCELLED


def _gap(state: Complex, x: Real, u: Real, period: Domain) -> float:
    tried = np.argsort(np.abs(u - np.median(u)))[:: -max(x.size // TRIED_POINTS, 1)]
    return np.abs(values_at(state, x[tried], period) - u[tried]).max()


def agrees_on_the_line(state: Complex, x: Real, u: Real, region: Region) -> bool:
    """Tells whether u is the state's. Nothing else shows which period the solver chose for it."""
    x, u = x[~np.isnan(u)], u[~np.isnan(u)]
    allowed = AGREEMENT * np.abs(state).sum() + CANCELLED
    return x.size >= TRIED_POINTS and _gap(state, x, u, region.period) <= allowed


def foreign_part(
    state: Complex, stored: Mapping[str, float], attrs: Mapping[str, Any], domain: Domain
) -> str:
    """Returns "period" or "equation" if the stored invariants show another, and else "".

    "period" may also be due to another operator on u_t, unless the mass rules that out.
    """
    # Arithmetic changes the invariants in ways of its own. A ratio such as the tail betrays it.
    tail = resolution.top_share(state)
    if set(WITNESSES) - set(stored) or not 0 <= abs(stored["spectral_tail"] - tail) < 1e-9 * tail:
        return ""
    try:
        model = Model.from_canonical(json.loads(attribute_text(attrs["spec"])))
    except (KeyError, TypeError, ValueError):
        return ""
    integrals = Integrals(model, 2 * (state.size - 1), domain[1] - domain[0])
    with np.errstate(all="ignore"):
        expected, sizes = np.array(integrals(state)), integrals.sensitivities(state)
    gaps = np.abs([stored[name] for name in INVARIANTS] - expected)
    mass, energy, hamiltonian = gaps > AGREEMENT * (sizes + np.abs(expected))
    has_mass = abs(expected[0]) > sizes[0] * np.sqrt(AGREEMENT)
    if mass or (energy and not has_mass and (integrals.mass_symbol == 1).all()):
        return "period"
    return "equation" if energy or hamiltonian else ""


def other_period(domain: Domain) -> str:
    return (
        f"its mass or energy is not that of its u_hat on the domain [{domain[0]:g}, "
        f"{domain[1]:g}]. If runs on different domains were combined, the result is wrong for all "
        "but the first; use them one by one"
    )
