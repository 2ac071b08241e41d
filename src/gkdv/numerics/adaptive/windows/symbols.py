"""The factors by which the equation acts on each mode."""

from typing import NamedTuple

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real


class Symbols(NamedTuple):
    """Each field has a value for every mode from 0 up."""

    xi: Real
    rates: Complex  # Of the linear terms.
    factor: Complex  # It turns the modes of the nonlinear term's value into rates.
    flux_multiplier: Real  # The rate at which a flow of unit speed turns a mode.
    own_rates: Complex  # The rates without the advection, which only carries the solution along.
    stiffness: Real  # The size of `own_rates`.

    @staticmethod
    def of(model: Model, n: int, length: float) -> "Symbols":
        xi = space.wavenumbers(n, length)
        rates, mass = model.rates(xi), model.mass_symbol(xi)
        factor = model.polynomial_flux.factor(xi) / mass
        multiplier = xi / mass
        own_rates = rates + 1j * model.advection * multiplier
        symbols = Symbols(xi, rates, factor, multiplier, own_rates, np.abs(own_rates))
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
