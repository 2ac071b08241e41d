"""Mass, energy and Hamiltonian, computed exactly, and the error that their drift proves.

With G' = F they are the integrals of u, u M u and -(G(u) + u C u / 2), where d/dx C is the odd part
of the linear terms.
"""

from functools import cached_property

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import products, space
from gkdv.numerics.spectral.space import Complex, Real


class Integrals:
    """Computes the mass, the energy and the Hamiltonian of states on one grid."""

    def __init__(self, model: Model, n: int, length: float) -> None:
        self._model, self._n, self._length = model, n, length
        xi = space.wavenumbers(n, length)
        self._weights = length * space.norm_weights(n, length, 0)
        self.mass_symbol = model.mass_symbol(xi)
        self.quadratic = -model.phase_speed_symbol(xi) / 2
        self.potential = [f / (p + 1) for p, f in enumerate(model.flux, 2)]  # G(u) / u

    @cached_property
    def _padded(self) -> products.Padded:
        return products.padded_for(self._n, self.potential)

    def __call__(self, u_hat: Complex) -> tuple[float, float, float]:
        squares = self._weights * (u_hat.real**2 + u_hat.imag**2)
        hamiltonian = (self.quadratic * squares).sum()
        if self.potential:
            projected = np.empty_like(u_hat)
            products.project(self._padded, u_hat, projected)
            products_with_u = self._weights * (u_hat.conj() * projected).real
            hamiltonian -= self.potential[-1] * products_with_u.sum()
        return self._length * u_hat[0].real, (self.mass_symbol * squares).sum(), hamiltonian

    def sensitivities(self, u_hat: Complex) -> Real:
        """Estimates how far each integral moves if u less its mean changes by its own size."""
        squares = (self._weights * np.abs(u_hat) ** 2)[1:]
        mean, u = u_hat[0].real, space.evaluate(u_hat, 2 * self._n)
        flux = [*self._model.flux[::-1], 0, 0]
        flux_change = np.polyval(flux, u) - np.polyval(flux, mean)
        potential = self._length * np.abs((u - mean) * flux_change).mean()
        return np.array(
            [
                np.sqrt(self._length * squares.sum()),
                2 * (self.mass_symbol[1:] * squares).sum(),
                2 * (np.abs(self.quadratic[1:]) * squares).sum() + potential,
            ]
        )
