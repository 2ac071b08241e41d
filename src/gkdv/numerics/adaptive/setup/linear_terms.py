"""The rates of the linear terms over a whole run, in which their coefficients may vary."""

from typing import NamedTuple

import numpy as np

from gkdv.numerics.equation.clock import Clock
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import started_at
from gkdv.numerics.nonlinear.given import in_time
from gkdv.numerics.spectral.space import Complex, Real

# Lasting rates are not sought in this share of the run, in which a coefficient is largest or
# least. A kick would else set the steps of the whole run, and its own are short in any case.
BRIEF_SHARE = 0.05


class RateRange(NamedTuple):
    """Each field has the value for each mode that asks the most of a solver."""

    rates: Complex  # The fastest turning and the weakest damping that last.
    stiffness: Real  # The least size of the rate, without the constant advection.
    mass: Real  # The least value of the symbol of M.


def rate_range(model: Model, xi: Real, times: Real) -> RateRange:
    """Returns the range over these times, which must show all that the coefficients do."""
    extreme, usual = {0.0}, set()
    for each in model.varying:
        values = in_time(started_at(each.coefficient, model.start), times)
        order, spans = np.argsort(values), np.gradient(times) if times[-1] else np.ones(times.size)
        shares = np.cumsum(spans[order]) / spans.sum()
        usual |= set(times[order[np.searchsorted(shares, [BRIEF_SHARE, 1 - BRIEF_SHARE])]])
        extreme |= set(times[order[[0, -1]]])
    clock, chosen = Clock(model, xi, None), [*usual, *extreme]
    rates, masses = (np.array([at(t) for t in chosen]) for at in (clock.rates, clock.mass))
    lasting = rates[: len(usual) or None]
    fastest = np.take_along_axis(lasting.imag, np.abs(lasting.imag).argmax(axis=0)[None], 0)[0]
    own = rates + 1j * model.advection * xi / masses
    return RateRange(
        lasting.real.max(axis=0) + 1j * fastest,
        np.hypot(_least_size(own.real), _least_size(own.imag)),
        masses.min(axis=0),
    )


def _least_size(rows: Real) -> Real:
    """Returns the least size in each column, which is 0 where the sign changes."""
    return np.maximum(np.maximum(rows.min(axis=0), -rows.max(axis=0)), 0)
