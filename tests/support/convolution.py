"""The schemes on modes -N/2..N/2 by direct convolution. Shares no code with gkdv, and no FFT."""

from math import factorial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq


def random_state(n, seed, size=1.0):
    """Returns a rough state: every mode is as large as any other, and the top one is complex."""
    rng = np.random.default_rng(seed)
    half = rng.standard_normal(n // 2 + 1) + 1j * rng.standard_normal(n // 2 + 1)
    half[0] = half[0].real
    return size * half / np.sqrt(2 * n)


def random_model(seed, conservative=False):
    """Returns the coefficients of a well-posed equation. About a third of them are zero."""
    rng = np.random.default_rng(seed)

    def some(count):
        return rng.uniform(-1, 1, count) * (rng.random(count) < 0.7)

    linear = some(6) * 0.3 ** np.arange(6)
    linear[::2] = 0 if conservative else np.abs(linear[::2]) * [1, -1, 1]
    return {"flux": some(rng.integers(1, 9)), "linear": linear, "m2": -abs(some(1)[0])}


def both_signs(half):
    return np.concatenate([half[:0:-1].conj(), half])


def upper_half(full):
    return full[full.size // 2 :]


def product(full, k):
    """Returns every coefficient of u^k."""
    result = full
    for _ in range(k - 1):
        result = np.convolve(result, full)
    return result


class Oracle:
    """Solves u_t + m2 u_xxt + F(u)_x + sum_j a_j d^j u/dx^j = 0, with F = sum_p flux[p - 2] u^p.

    `on_u` and `on_u_t` are the symbols of further terms, as functions of xi.
    """

    def __init__(self, n, model, length, on_u=np.zeros_like, on_u_t=np.zeros_like):
        self.flux, self.a, self.length = model.flux, model.linear, length
        self.xi = 2 * np.pi / length * np.arange(-n // 2, n // 2 + 1)
        self.mass_symbol = 1 + model.m2 * (1j * self.xi) ** 2 + on_u_t(self.xi)
        self.further = on_u(self.xi)
        local = sum(a * (1j * self.xi) ** j for j, a in enumerate(self.a))
        self.linear = -(local + self.further) / self.mass_symbol
        self.past = []  # The nonlinear terms that a multistep scheme has seen, newest first.

    def nonlinear(self, u):
        total = np.zeros_like(u)
        for power, coefficient in enumerate(self.flux, 2):
            every = product(u, power)
            start = (every.size - u.size) // 2
            total += coefficient * every[start : start + u.size]
        return -1j * self.xi * total / self.mass_symbol

    def invariants(self, u):
        def mean(coefficients):
            return coefficients[coefficients.size // 2].real

        density = sum(f / (p + 1) * mean(product(u, p + 1)) for p, f in enumerate(self.flux, 2))
        for j in range(1, len(self.a), 2):
            density += self.a[j] / 2 * mean(np.convolve(u, (1j * self.xi) ** (j - 1) * u))
        speeds = self.further.imag / np.where(self.xi == 0, np.inf, self.xi)
        density += mean(np.convolve(u, speeds * u)) / 2
        return self.length * np.array(
            [mean(u), mean(np.convolve(u, self.mass_symbol * u)), -density]
        )

    def solution(self, u, t):
        def slope(_, v):
            return self.linear * v + self.nonlinear(v)

        return solve_ivp(slope, (0, t), u, method="DOP853", rtol=3e-14, atol=1e-15).y[:, -1]

    def cn(self, u, tau):
        new = u
        for _ in range(100):
            right = (1 + tau / 2 * self.linear) * u + tau * self.nonlinear((u + new) / 2)
            new = right / (1 - tau / 2 * self.linear)
        return new

    def lawson_rk2(self, u, tau):
        def twisted(s, v):
            return np.exp(-s * self.linear) * self.nonlinear(np.exp(s * self.linear) * v)

        first = twisted(0, u)
        return np.exp(tau * self.linear) * (u + tau / 2 * (first + twisted(tau, u + tau * first)))

    def gauss4(self, u, tau):
        """Iterates on the slopes, and solves the linear part of each mode as a 2 x 2 system."""
        tableau = 1 / 4 + np.sqrt(3) / 6 * np.array([[0, -1], [1, 0]])
        matrices = np.eye(2) - tau * (self.linear + 0j)[:, None, None] * tableau
        slopes = np.zeros((2, u.size), complex)
        for _ in range(40):
            right = [self.linear * u + self.nonlinear(v) for v in u + tau * tableau @ slopes]
            slopes = np.linalg.solve(matrices, np.transpose(right)[..., None])[..., 0].T
        return u + tau * slopes.mean(axis=0)

    def lawson_rk4(self, u, tau):
        def twisted(s, v):
            return np.exp(-s * self.linear) * self.nonlinear(np.exp(s * self.linear) * v)

        return np.exp(tau * self.linear) * runge_kutta(twisted, u, tau)

    def strang(self, u, tau):
        half = np.exp(tau / 2 * self.linear)
        return half * runge_kutta(lambda _, v: self.nonlinear(v), half * u, tau)

    def etdrk4_relaxed(self, u, tau):
        """Returns the new state, and how far time has moved."""
        change, mean = self.etdrk4(u, tau) - u, np.where(self.xi == 0, u, 0)
        energy, hamiltonian = self.invariants(u - mean)[1], self.invariants(u)[2]

        def rescaled(gamma):
            rest = u + gamma * change - mean
            return mean + rest * np.sqrt(energy / self.invariants(rest)[1])

        gamma = brentq(
            lambda g: self.invariants(rescaled(g))[2] - hamiltonian, 0.9, 1.1, xtol=1e-15
        )
        return rescaled(gamma), gamma * tau

    def etdrk4(self, u, tau):
        whole, half = (np.array([phis(z) for z in s * self.linear]).T for s in (tau, tau / 2))
        at_u = self.nonlinear(u)
        a = half[0] * u + tau / 2 * half[1] * at_u
        at_a = self.nonlinear(a)
        at_b = self.nonlinear(half[0] * u + tau / 2 * half[1] * at_a)
        at_c = self.nonlinear(half[0] * a + tau / 2 * half[1] * (2 * at_b - at_u))
        slope = -3 * at_u + 2 * (at_a + at_b) - at_c
        curve = 4 * (at_u - at_a - at_b + at_c)
        return whole[0] * u + tau * (whole[1] * at_u + whole[2] * slope + whole[3] * curve)

    def etdrk5(self, u, tau):
        def stage(c, *terms):
            turn, *phi = np.array([phis(z) for z in c * tau * self.linear]).T
            return turn * u + tau * sum(p * term for p, term in zip(phi, terms, strict=False))

        n1 = self.nonlinear(u)
        n2 = self.nonlinear(stage(1 / 4, n1 / 4))
        n3 = self.nonlinear(stage(1 / 4, n1 / 4, (n2 - n1) / 4))
        n4 = self.nonlinear(stage(1 / 2, n1 / 2, n3 - n1))
        n5 = self.nonlinear(stage(3 / 4, 3 / 8 * (2 * n1 - n2 + n3), 9 / 8 * (n4 - n1)))
        level = -11 / 6 * n1 + 8 / 7 * n2 + 111 / 28 * n3 - 12 / 7 * n4 - 47 / 84 * n5
        slope = 59 / 21 * n1 - 87 / 14 * n3 + 143 / 42 * n5
        mend = (4 * n2 - n1 - 2 * n3 - n4) / 28
        n6 = self.nonlinear(stage(1, level + mend, slope - 2 * mend))
        # The weights integrate a quadratic through the stages exactly, and are Boole's at z = 0.
        c = np.array([0, 1 / 4, 1 / 2, 3 / 4, 1])
        second = np.array([-77, -22, 108, 38, -47]) / 30
        third = np.array([63, -10, -108, -6, 61]) / 15
        first = np.array([7, 32, 12, 32, 7]) / 90 - second / 2 - third / 6
        weights = np.array([first, second, third])
        np.testing.assert_allclose(weights @ np.array([c**0, c, c**2 / 2]).T, np.eye(3), atol=1e-14)
        return stage(1, *(weights @ np.array([n1, n3, n4, n5, n6])))

    def adams6(self, u, tau):
        self.past = [self.nonlinear(u), *self.past[:4]]
        if len(self.past) < 5:
            return self.etdrk5(self.etdrk5(u, tau / 2), tau / 2)
        z = tau * self.linear
        turn, *phi = np.array([phis(each, 6) for each in z]).T
        damping = np.clip((np.abs(z) - 1) / 1.4, 0, 1) ** 2 * turn

        def with_polynomial(times, values):
            powers = np.linalg.solve(np.vander(times, increasing=True), values)
            derivatives = [factorial(j) * power for j, power in enumerate(powers)]
            slaved = -tau * sum(d / np.where(z, z, 1) ** j for j, d in enumerate(derivatives, 1))
            driven = tau * sum(p * d for p, d in zip(phi, derivatives, strict=False))
            return turn * u + driven - damping * (u - slaved)

        predicted = with_polynomial(-np.arange(5.0), self.past)
        return with_polynomial(1 - np.arange(6.0), [self.nonlinear(predicted), *self.past])


def runge_kutta(slope, u, tau):
    a = slope(0, u)
    b = slope(tau / 2, u + tau / 2 * a)
    c = slope(tau / 2, u + tau / 2 * b)
    return u + tau / 6 * (a + 2 * b + 2 * c + slope(tau, u + tau * c))


def phis(z, last=3):
    """Returns exp(z) and phi_1 to phi_last, as the first row of a matrix exponential."""
    matrix = np.eye(last + 1, k=1, dtype=complex)
    matrix[0, 0] = z
    return expm(matrix)[0]
