"""A finite-difference scheme for u_t + u u_x + u_xxx = f, of second order in space and time."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import gkdv

TOLERANCE = 1e-13  # Of the iteration's increment, relative to the largest value.
MAX_ITERATIONS = 100


def shift(n, by):
    """Returns the matrix that takes u[j] to u[j + by], on a periodic grid."""
    return sparse.csc_array((np.ones(n), (np.arange(n), (np.arange(n) + by) % n)))


class CentredDifferences:
    """Zabusky and Kruskal's differences, with the implicit midpoint rule in time.

    They write u u_x as (u D u + D u^2)/3, so that the sum of u^2 is conserved if f = 0.
    """

    order = 2
    space_order = 2
    conserves = ("mass", "grid_energy")

    def __init__(self, equation, tau):
        self.equation, self.tau = equation, tau
        n, self.h = equation.n, equation.length / equation.n
        self.first = (shift(n, 1) - shift(n, -1)) / (2 * self.h)
        second = (shift(n, 1) - 2 * shift(n, 0) + shift(n, -1)) / self.h**2
        self.solve = splu(shift(n, 0) + tau / 2 * self.first @ second).solve

    def step(self, u_hat, t):
        equation, first = self.equation, self.first
        old = middle = equation.to_grid(u_hat)
        forcing = equation.to_grid(equation.forcing(t + self.tau / 2))
        for _ in range(MAX_ITERATIONS):
            advection = (middle * (first @ middle) + first @ middle**2) / 3
            last, middle = middle, self.solve(old + self.tau / 2 * (forcing - advection))
            if np.abs(middle - last).max() <= TOLERANCE * np.abs(middle).max():
                return equation.from_grid(2 * middle - old)
        raise gkdv.Diverged

    def diagnostics(self, u_hat):
        return {"grid_energy": self.h * np.sum(self.equation.to_grid(u_hat) ** 2)}
