"""The script that a careful user would write: both of the paper's schemes on a period of 2 pi."""

import numpy as np
from scipy.fft import next_fast_len

from gkdv.numerics.spectral.space import Complex, Real


class Solver:
    def __init__(self, *, k: int, eps: float, n: int, tau: float, gamma0: float = 3) -> None:
        self.k, self.tau, self.modes = k, tau, n // 2 + 1
        self.size = next_fast_len((k + 1) * n // 2 + 1, real=True)
        xi = np.arange(self.modes, dtype=float)
        self.linear, self.flux = 1j * eps**2 * xi**3, -1j * xi / k
        self.weights = np.where(xi > 0, 2, 1) * (1 + xi**2) ** gamma0
        self.resolvent = 1 / (1 - tau / 2 * self.linear)
        self.gain = tau / 2 * self.flux * self.resolvent
        self.turn = np.exp(tau * self.linear)

    def grid(self, u: Complex) -> Real:
        return np.fft.irfft(u, self.size, norm="forward")

    def modes_of(self, values: Real) -> Complex:
        return np.fft.rfft(values, norm="forward")[: self.modes]

    def power(self, values: Real) -> Real:
        product = values * values  # Far faster than values**k.
        for _ in range(self.k - 2):
            product *= values
        return product

    def nonlinear(self, u: Complex) -> Complex:
        return self.flux * self.modes_of(self.power(self.grid(u)))

    def cn(self, u: Complex) -> Complex | None:
        """One step in the increment form, or None if the iteration diverges."""
        a = self.grid(u)
        midpoint = self.resolvent * u + self.gain * self.modes_of(self.power(a))
        rise = midpoint - u
        for _ in range(100_000):
            increment = 2 * np.sqrt(self.weights @ (rise.real**2 + rise.imag**2))
            if increment < 1e-12:
                return 2 * midpoint - u
            if not np.isfinite(increment):
                break
            g = self.grid(rise)
            b = a + g
            a_power, total = a, a + b
            for _ in range(self.k - 2):
                a_power = a_power * a
                total = total * b + a_power
            rise = self.gain * self.modes_of(g * total)
            midpoint += rise
            a = b
        return None

    def lawson(self, u: Complex) -> Complex | None:
        slope = self.tau * self.nonlinear(u)
        stage = self.turn * (u + slope)
        u = self.turn * (u + slope / 2) + self.tau / 2 * self.nonlinear(stage)
        return u if np.isfinite(u).all() else None

    def run(self, scheme: str, u: Complex, steps: int) -> Complex | None:
        step = {"cn": self.cn, "lawson-rk2": self.lawson}[scheme]
        with np.errstate(all="ignore"):
            for _ in range(steps):
                if (following := step(u)) is None:
                    return None
                u = following
        return u
