"""Strang splitting: half a step of u' = L u, a step of u' = N(u), and half a step of u' = L u.

The linear parts are exact. The nonlinear part takes classical Runge-Kutta steps, as many as keep
them stable, so that the error and the limit on tau are the splitting's own.
"""

import math

import numpy as np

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
        u_hat = u_hat + self.growth * u_hat
        nonlinear, count = self.equation.nonlinear, self._substeps(u_hat)
        h = self.tau / count
        for _ in range(count):
            a = nonlinear(u_hat)
            b = nonlinear(u_hat + h / 2 * a)
            c = nonlinear(u_hat + h / 2 * b)
            d = nonlinear(u_hat + h * c)
            u_hat = u_hat + h / 6 * (a + d + 2 * (b + c))
        return u_hat + self.growth * u_hat

    def _substeps(self, u_hat: Complex) -> int:
        # The sum of the coefficients bounds |u|, and mostly saves the transform.
        if self._needed(2 * float(np.abs(u_hat).sum())) <= 1:
            return 1
        needed = self._needed(float(np.abs(np.fft.irfft(u_hat, norm="forward")).max()))
        return max(1, math.ceil(needed)) if needed < MAX_SUBSTEPS else MAX_SUBSTEPS

    def _needed(self, height: float) -> float:
        """Returns how many substeps are stable for any u that is no larger than this height."""
        speed = self.equation.model.nonlinear.majorant.speed(height)
        return self.courant_per_speed * speed / COURANT
