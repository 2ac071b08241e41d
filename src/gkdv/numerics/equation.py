"""The equation on Y_N, and its three invariants."""

import numpy as np

from gkdv.numerics import products, space
from gkdv.numerics.space import Complex

INVARIANTS = ("mass", "energy", "hamiltonian")


class Equation:
    """u_t + eps^2 u_xxx + (u^k)_x / k = 0, as d(u_hat)/dt = linear * u_hat + nonlinear(u_hat).

    Users' schemes rely on k, eps, n, length, wavenumbers, linear, nonlinear and norm.
    """

    def __init__(self, *, k: int, eps: float, n: int, length: float) -> None:
        self.k, self.eps, self.n, self.length = k, eps, n, length
        self.wavenumbers = space.wavenumbers(n, length)
        self.linear: Complex = np.asarray(1j * eps**2 * self.wavenumbers**3, complex)
        self.flux = -1j * self.wavenumbers / k  # nonlinear(u) = flux * P_N(u^k)
        for shared in (self.wavenumbers, self.linear, self.flux):
            shared.flags.writeable = False
        self._padded = products.numpy_padded(n, k)

    @property
    def evaluations(self) -> int:
        return int(self._padded.evaluations[0])

    def nonlinear(self, u_hat: Complex) -> Complex:
        """-(1/k) d/dx P_N(u^k), free of aliasing."""
        return self.flux * self._power(u_hat)

    def norm(self, u_hat: Complex, gamma: float = 0) -> float:
        """The H^gamma norm."""
        return float(space.norm(u_hat, self.length, gamma))

    def invariants(self, u_hat: Complex) -> tuple[float, float, float]:
        """The integrals of u, u^2 and eps^2 u_x^2 / 2 - u^(k+1) / (k (k + 1)), exactly."""
        slope = self.wavenumbers * u_hat
        dispersive = self.eps**2 / 2 * self._integral(slope, slope)
        nonlinear = self._integral(u_hat, self._power(u_hat)) / (self.k * (self.k + 1))
        return self.length * u_hat[0].real, self._integral(u_hat, u_hat), dispersive - nonlinear

    def _integral(self, first: Complex, second: Complex) -> float:
        terms = (first.conj() * second).real
        return self.length * (terms[0] + 2 * terms[1:].sum())

    def _power(self, u_hat: Complex) -> Complex:
        if np.shape(u_hat) != self.linear.shape:
            raise ValueError(
                f"a state holds n/2 + 1 = {self.linear.size} coefficients, "
                f"but this one has shape {np.shape(u_hat)}"
            )
        out = np.empty(self.linear.size, complex)
        products.project_power(self._padded, u_hat, out, False)
        return out
