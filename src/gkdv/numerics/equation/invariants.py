"""Mass, energy and Hamiltonian, computed exactly, and the error that their drift proves.

With G' = F they are the integrals of u, u M u and -(G(u) + u C u / 2), where d/dx C is the odd part
of the linear terms. Terms that are no flux, and those whose coefficients vary, are left out.
"""

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real


class Integrals:
    """Computes the mass, the energy and the Hamiltonian of states on one grid."""

    def __init__(self, model: Model, n: int, length: float) -> None:
        self._term, self._n, self._length = model.nonlinear, n, length
        self._flux = None if model.is_general else model.polynomial_flux
        xi = space.wavenumbers(n, length)
        self._weights = length * space.norm_weights(n, length, 0)
        self.mass_symbol = model.mass_symbol(xi)
        self.quadratic = -model.phase_speed_symbol(xi) / 2
        # G has one power more than F, and only its mean is needed: any grid past F's own is exact.
        self.points = model.nonlinear.points(n + 2)

    def __call__(self, u_hat: Complex) -> tuple[float, float, float]:
        squares = self._weights * (u_hat.real**2 + u_hat.imag**2)
        hamiltonian = (self.quadratic * squares).sum()
        if not self._term.is_zero:
            potential = self._term.potential(space.evaluate(u_hat, self.points))
            hamiltonian -= self._length * potential.mean()
        return self._length * u_hat[0].real, (self.mass_symbol * squares).sum(), hamiltonian

    def sensitivities(self, u_hat: Complex) -> Real:
        """Estimates how far each integral moves if u less its mean changes by its own size."""
        squares = (self._weights * np.abs(u_hat) ** 2)[1:]
        mean, u = u_hat[0].real, space.evaluate(u_hat, 2 * self._n)
        if self._flux is None:
            potential = self._length * np.std(self._term.potential(u))
        else:
            flux_change = self._flux.value(u) - self._flux.value(np.array([mean]))
            potential = self._length * np.abs((u - mean) * flux_change).mean()
        return np.array(
            [
                np.sqrt(self._length * squares.sum()),
                2 * (self.mass_symbol[1:] * squares).sum(),
                2 * (np.abs(self.quadratic[1:]) * squares).sum() + potential,
            ]
        )
