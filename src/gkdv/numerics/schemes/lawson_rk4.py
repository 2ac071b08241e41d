"""The integrating-factor method: classical Runge-Kutta on exp(-t L) u. With H = exp(tau L / 2):

    a = N(u),   b = N(H (u + tau/2 a)),   c = N(H u + tau/2 b),   d = N(H (H u + tau c)),
    u_next = H^2 u + tau/6 (H^2 a + 2 H (b + c) + d).

It uses only what a user's scheme may: copy this file and change its `name` to start your own.
"""

from typing import Any

import numpy as np


class LawsonRk4:
    name = "lawson-rk4"
    label = "Lawson-RK4"
    order = 4
    conserves = ("mass",)
    evaluations = 4

    def __init__(self, equation: Any, tau: float) -> None:
        self.nonlinear, self.tau = equation.nonlinear, tau
        self.half_turn = np.exp(tau / 2 * equation.linear)
        # H^2 - 1, since a rounded H^2 would scale each mode by the same error at every step.
        self.growth = np.expm1(tau * equation.linear)
        self.half_gain, self.gain = tau / 2 * self.half_turn, tau * self.half_turn
        self.first, self.middle = tau / 6 * self.half_turn**2, tau / 3 * self.half_turn

    def step(self, u_hat: np.ndarray) -> np.ndarray:
        turned, change = self.half_turn * u_hat, self.growth * u_hat
        a = self.nonlinear(u_hat)
        b = self.nonlinear(turned + self.half_gain * a)
        c = self.nonlinear(turned + self.tau / 2 * b)
        d = self.nonlinear(u_hat + change + self.gain * c)
        return u_hat + (change + self.first * a + self.middle * (b + c) + self.tau / 6 * d)
