"""An average-vector-field scheme, which conserves the Hamiltonian."""

import numpy as np

import gkdv


class AverageVectorField:
    name = "avf"
    order = 2
    conserves = ("mass", "hamiltonian")

    def __init__(self, equation, tau):
        self.equation = equation
        implicit = 1 - tau / 2 * equation.linear
        self.growth = tau * equation.linear / implicit
        self.gain = tau / implicit
        # Enough Gauss points to average u^k exactly along the line from the old state to the new.
        nodes, weights = np.polynomial.legendre.leggauss(equation.k // 2 + 1)
        self.nodes, self.weights = (nodes + 1) / 2, weights / 2

    def step(self, u_hat):
        change = np.zeros_like(u_hat)
        for _ in range(200):
            along = [self.equation.nonlinear(u_hat + node * change) for node in self.nodes]
            previous, change = change, self.growth * u_hat + self.gain * (self.weights @ along)
            if self.equation.norm(change - previous) <= 1e-15 * self.equation.norm(u_hat):
                return u_hat + change
        raise gkdv.Diverged
