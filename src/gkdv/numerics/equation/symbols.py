"""The factors by which the equation acts on each mode."""

from typing import Any, NamedTuple

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real


class Symbols(NamedTuple):
    """Each has a value for every mode from 0 up."""

    xi: Real
    rates: Complex  # Of the linear terms.
    flux: Complex  # The factor on P_N P(u), where P is F over its leading coefficient.
    flux_multiplier: Real  # The size of the factor by which the flux drives a mode.
    own_rates: Complex  # The rates without the advection, which only carries the solution along.
    stiffness: Real  # Their size.

    @staticmethod
    def of(model: Model, n: int, length: float) -> "Symbols":
        xi = space.wavenumbers(n, length)
        rates, mass = model.rates(xi), model.mass_symbol(xi)
        flux: Any = -1j * xi * (model.flux[-1] if model.flux else 0) / mass
        multiplier = xi / mass
        own_rates = rates + 1j * model.advection * multiplier
        symbols = Symbols(xi, rates, flux, multiplier, own_rates, np.abs(own_rates))
        for shared in symbols:
            shared.flags.writeable = False
        return symbols

    def within(self, n: int) -> "Symbols":
        """Returns those of the modes that this n holds."""
        count = n // 2 + 1
        return Symbols._make([each[:count] for each in self])

    def rates_in_frame(self, speed: float) -> Complex:
        """Returns the linear rates in a frame that moves at this speed."""
        return self.rates + 1j * speed * self.xi
