"""A scalar auxiliary variable (SAV) scheme for u_t + u u_x + c u_xxx = 0, with any odd dispersion.

The equation is u_t = d/dx (A u - u^2/2), where A has the symbol `linear` / (i xi). With
r = sqrt(C + integral of u^3/6), its Hamiltonian is (u, A u)/2 - r^2 + C. The scheme steps r beside
u, and so conserves that form exactly, with no iteration.
"""

import numpy as np

import gkdv


class Sav:
    """Crank-Nicolson, in which b = u^2 / (2 r) is extrapolated from the last two states."""

    order = 2
    conserves = ("mass", "modified_hamiltonian")

    def __init__(self, equation, tau, C=10.0):
        self.equation, self.tau, self.constant = equation, tau, C
        self.derivative = 1j * equation.wavenumbers
        self.dispersion = np.append(0, equation.linear[1:] / self.derivative[1:])
        self.implicit = 1 / (1 - tau / 2 * equation.linear)
        self.r = self.previous = None  # What it remembers. It sees u0 only in its first call.

    def root(self, u_hat, square):
        """Returns what r stands for."""
        inside = self.constant + self.equation.inner(square, u_hat) / 6
        if not inside > 0:
            raise gkdv.Diverged
        return np.sqrt(inside)

    def remembered_r(self, u_hat):
        return self.root(u_hat, self.equation.product(u_hat, u_hat)) if self.r is None else self.r

    def middle(self, u_hat, r, guess):
        """Returns u and r half a step later. Both are linear in the new r, which is solved for."""
        inner, square = self.equation.inner, self.equation.product(guess, guess)
        b = square / (2 * self.root(guess, square))
        free, driven = self.implicit * u_hat, -self.tau / 2 * self.implicit * self.derivative * b
        r = (r + inner(b, free - u_hat) / 2) / (1 - inner(b, driven) / 2)
        return free + r * driven, r

    def step(self, u_hat):
        r = self.remembered_r(u_hat)
        if self.previous is None:
            guess, _ = self.middle(u_hat, r, u_hat)
        else:
            guess = 1.5 * u_hat - 0.5 * self.previous
        u_middle, r_middle = self.middle(u_hat, r, guess)
        self.previous, self.r = u_hat, 2 * r_middle - r
        return 2 * u_middle - u_hat

    def diagnostics(self, u_hat):
        quadratic = self.equation.inner(u_hat, self.dispersion * u_hat) / 2
        return {"modified_hamiltonian": quadratic - self.remembered_r(u_hat) ** 2 + self.constant}
