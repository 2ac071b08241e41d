"""The first-order resonance scheme of Hofmanova and Schratz, for u_t + u*u_x + u_xxx = 0.

It integrates the oscillations of the nonlinear term exactly, so it asks little smoothness of u:

    u_next = E u - ((E v)^2 - E v^2) / 6,    v_x = u,    E = exp(-tau d^3/dx^3).
"""

import numpy as np


class Resonance:
    name = "resonance"
    order = 1

    def __init__(self, equation, tau):
        xi = equation.wavenumbers
        probe = np.ones(xi.size, complex)
        is_kdv = np.allclose(equation.linear, 1j * xi**3) and np.allclose(
            equation.nonlinear(probe), -0.5j * xi * equation.product(probe, probe)
        )
        if not is_kdv:
            raise ValueError("the resonance scheme is for u_t + u*u_x + u_xxx = 0 alone")
        self.equation = equation
        self.propagator = np.exp(tau * equation.linear)
        self.integral = np.append(0, 1 / (1j * xi[1:]))

    def step(self, u_hat):
        if abs(u_hat[0]) > 1e-9 * np.abs(u_hat).max():
            raise ValueError("the resonance scheme needs a u0 with zero mean")
        product, v = self.equation.product, self.integral * u_hat
        moved = self.propagator * v
        result = self.propagator * (u_hat + product(v, v) / 6) - product(moved, moved) / 6
        result[0] = 0
        return result
