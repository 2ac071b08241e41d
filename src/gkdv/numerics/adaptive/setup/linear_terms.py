"""The rates of the linear terms over a whole run, in which their coefficients may vary."""

from typing import NamedTuple

import numpy as np

from gkdv.numerics.equation.clock import Clock
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import started_at
from gkdv.numerics.nonlinear.given import in_time
from gkdv.numerics.spectral.space import Complex, Real

# Besides those at which a coefficient is extreme, the rates are compared at this many times.
COMPARED_TIMES = 8


class RateRange(NamedTuple):
    """Each field has the value for each mode that asks the most of a solver."""

    rates: Complex  # The fastest turning, and the weakest damping.
    stiffness: Real  # The least size of the rate, without the constant advection.
    mass: Real  # The least value of the symbol of M.


def rate_range(model: Model, xi: Real, times: Real) -> RateRange:
    """Returns the range over these times, which must show all that the coefficients do."""
    chosen = set(times[:: times.size // COMPARED_TIMES + 1] if model.varying else times[:1])
    for each in model.varying:
        values = in_time(started_at(each.coefficient, model.start), times)
        chosen |= {times[values.argmin()], times[values.argmax()]}
    clock = Clock(model, xi, None)
    rates, masses = (np.array([at(t) for t in sorted(chosen)]) for at in (clock.rates, clock.mass))
    fastest = np.take_along_axis(rates.imag, np.abs(rates.imag).argmax(0)[None], 0)[0]
    own = rates + 1j * model.advection * xi / masses
    return RateRange(
        rates.real.max(axis=0) + 1j * fastest,
        np.hypot(_least_size(own.real), _least_size(own.imag)),
        masses.min(axis=0),
    )


def _least_size(rows: Real) -> Real:
    """Returns the least size in each column, which is 0 where the sign changes."""
    return np.maximum(np.maximum(rows.min(axis=0), -rows.max(axis=0)), 0)
