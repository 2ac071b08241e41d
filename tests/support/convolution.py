"""The schemes on modes -N/2..N/2 by direct convolution. Shares no code with gkdv, and no FFT."""

import numpy as np
from scipy.linalg import expm


def random_state(n, seed, size=1.0):
    """Rough: every mode is as large as any other, and the top one is complex."""
    rng = np.random.default_rng(seed)
    half = rng.standard_normal(n // 2 + 1) + 1j * rng.standard_normal(n // 2 + 1)
    half[0] = half[0].real
    return size * half / np.sqrt(2 * n)


def both_signs(half):
    return np.concatenate([half[:0:-1].conj(), half])


def upper_half(full):
    return full[full.size // 2 :]


def product(full, k):
    """Every coefficient of u^k."""
    result = full
    for _ in range(k - 1):
        result = np.convolve(result, full)
    return result


class Oracle:
    def __init__(self, n, k, eps, length):
        self.k, self.eps, self.length = k, eps, length
        self.xi = 2 * np.pi / length * np.arange(-n // 2, n // 2 + 1)
        self.linear = -(eps**2) * (1j * self.xi) ** 3

    def nonlinear(self, u):
        every = product(u, self.k)
        start = (every.size - u.size) // 2
        return -1j * self.xi / self.k * every[start : start + u.size]

    def invariants(self, u):
        def mean(coefficients):
            return coefficients[coefficients.size // 2].real

        k, slope = self.k, 1j * self.xi * u
        density = self.eps**2 / 2 * mean(product(slope, 2)) - mean(product(u, k + 1)) / k / (k + 1)
        return self.length * np.array([mean(u), mean(product(u, 2)), density])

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


def phis(z):
    """exp(z) and phi_1 to phi_3, as the first row of a matrix exponential."""
    matrix = np.eye(4, k=1, dtype=complex)
    matrix[0, 0] = z
    return expm(matrix)[0]
