"""Strang splitting: half a step of u' = L u, a step of u' = N(u), and half a step of u' = L u.

The linear parts are exact. The nonlinear part takes classical Runge-Kutta steps, as many as keep
them stable, so that the error and the limit on tau are the splitting's own. A damping that
varies in time is taken at the middle of each half step.
"""

import math
from collections.abc import Callable

import numpy as np

from gkdv.numerics.analysis.coupling import coupling_of
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.space import Complex

COURANT = 2.0  # Runge-Kutta is stable up to 2.83, and the grid can miss the top of a peak.
MAX_SUBSTEPS = 64  # A step that needs more is far too long, and is left to fail.


class Strang:
    name = "strang"
    label = "Strang"
    order = 2
    conserves = ("mass",)
    evaluations = 4

    def __init__(self, equation: Equation, tau: float) -> None:
        self.equation, self.tau = equation, tau
        # exp(z/2) - 1, since a rounded exp would scale each mode by the same error at every step.
        self.growth = np.expm1(tau / 2 * equation.linear)
        xi = equation.wavenumbers
        self.courant_per_speed = abs(tau) * float((xi / equation.model.mass_symbol(xi)).max())

    def step(self, u_hat: Complex) -> Complex:
        nonlinear: Callable[[Complex], Complex] = self.equation.nonlinear
        first = second = self.growth
        if self.equation.clock.has_varying_terms:
            nonlinear = self._without_damping
            first, second = (self._growth_at(u_hat, share) for share in (1 / 4, 3 / 4))
        u_hat = u_hat + first * u_hat
        count = self._substeps(u_hat)
        h = self.tau / count
        for _ in range(count):
            a = nonlinear(u_hat)
            b = nonlinear(u_hat + h / 2 * a)
            c = nonlinear(u_hat + h / 2 * b)
            d = nonlinear(u_hat + h * c)
            u_hat = u_hat + h / 6 * (a + d + 2 * (b + c))
        return u_hat + second * u_hat

    def _remainder(self, u_hat: Complex, share: float = 0) -> Complex:
        """Returns the linear rates that N holds, but for that of mode 0, which has the clock."""
        clock = self.equation.clock
        return np.append(0, clock.remainder(clock.time_of(u_hat[0].imag) + share * self.tau)[1:])

    def _growth_at(self, u_hat: Complex, share: float) -> Complex:
        return np.expm1(self.tau / 2 * (self.equation.linear + self._remainder(u_hat, share)))

    def _without_damping(self, u_hat: Complex) -> Complex:
        # On its own, the part that N holds would run a diffusion backwards.
        return self.equation.nonlinear(u_hat) - self._remainder(u_hat) * u_hat

    def _substeps(self, u_hat: Complex) -> int:
        if self.equation.model.is_general:
            clock = self.equation.clock
            t = clock.time_of(u_hat[0].imag)
            # The projection cuts off about half of what the top mode gives rise to.
            rate = 2 * coupling_of(self.equation, clock.solution(u_hat, t), t, [-1]).item()
            return _whole(abs(self.tau) * rate / COURANT)
        # The sum of the coefficients bounds |u|, and mostly saves the transform.
        if self._needed(2 * float(np.abs(u_hat).sum())) <= 1:
            return 1
        return _whole(self._needed(float(np.abs(np.fft.irfft(u_hat, norm="forward")).max())))

    def _needed(self, height: float) -> float:
        """Returns how many substeps are stable for any u that is no larger than this height."""
        speed = self.equation.model.polynomial_flux.majorant.speed(height)
        return self.courant_per_speed * speed / COURANT


def _whole(substeps: float) -> int:
    return max(1, math.ceil(substeps)) if substeps < MAX_SUBSTEPS else MAX_SUBSTEPS
