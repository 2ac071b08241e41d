"""The equation at one n: its symbols, and a scheme that can be retuned to any step and frame."""

from functools import cached_property

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.schemes.etdrk5 import Etdrk5, tableau_rows
from gkdv.numerics.spectral import products, space
from gkdv.numerics.spectral.space import Complex

# Evenly saved times give a few values of tau over and over, so their coefficients are kept,
KEPT_STEP_SIZES = 4
KEPT_UP_TO_N = 4096  # where that takes little memory.


class Grid:
    """Its symbols cover all modes of the padded grid, so also the first that n leaves out."""

    def __init__(self, model: Model, n: int, length: float, compiled: bool) -> None:
        self.model = model
        self.equation = Equation(model, n, length, compiled=compiled)
        self.points = products.padded_size(n, model.degree)
        self.xi = space.wavenumbers(self.points, length)
        self.rates = model.rates(self.xi)
        # The size of the factor by which the flux drives each mode.
        self.flux_multiplier = self.xi / model.mass_symbol(self.xi)
        # The linear rates without the advection, which only carries the solution along.
        self.own_rates = self.rates + 1j * model.advection * self.flux_multiplier
        self.stiffness = np.abs(self.own_rates)
        self._coefficients: dict[tuple[float, float], Complex] = {}

    @cached_property
    def _scheme(self) -> Etdrk5:
        return Etdrk5(self.equation, 0.0)

    def scheme(self, tau: float, speed: float) -> Etdrk5:
        """Returns the scheme, set to this step in a frame that moves at this speed."""
        equation, rows = self.equation, self._scheme.workspace.coefficients
        if (tau, speed) in self._coefficients:
            rows[:] = self._coefficients[tau, speed]
            return self._scheme
        rates = np.add(equation.linear, 1j * speed * equation.wavenumbers)
        tableau_rows(tau * rates, tau * equation.flux, rows)
        if equation.n <= KEPT_UP_TO_N:
            if len(self._coefficients) >= KEPT_STEP_SIZES:
                del self._coefficients[next(iter(self._coefficients))]
            self._coefficients[tau, speed] = rows.copy()
        return self._scheme
