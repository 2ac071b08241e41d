"""The energy and the Hamiltonian along the line between two states, for relaxation.

One pair of transforms serves every point of the line, so the search for a root needs no more.
"""

from functools import lru_cache

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import products
from gkdv.numerics.spectral.space import Complex, Real


@lru_cache(maxsize=1)
def _forms(model: Model, n: int, length: float) -> tuple[Real, list[float]]:
    """The weights of both quadratic forms on real and imaginary parts, and those of G(u) / u^3."""
    integrals = Integrals(model, n, length)
    weights = 2 * np.array([integrals.mass_symbol, integrals.quadratic])
    return weights.repeat(2, axis=1), integrals.potential


class RelaxationLine:
    """The states mean + scale * (old + gamma (new - old) - mean), for two with one mean.

    The integrals are per unit length, and leave out the quadratic terms of the mean.
    """

    def __init__(self, equation: Equation, old: Complex, new: Complex) -> None:
        self._weights, self._potential = _forms(equation.model, equation.n, equation.length)
        self.mean = float(new[0].real)
        self._ends = np.array([new, new - old])
        self._ends[:, 0] = 0
        parts = self._ends.view(float)
        self._energy, self._quadratic = np.einsum(
            "fm,pm->fp", self._weights, parts.take((0, 0, 1), 0) * parts.take((0, 1, 1), 0)
        ).tolist()
        # G has one power more than F, and only its mean is needed: any grid past the aliased one.
        size = products.padded_size(equation.n + 2, equation.k)
        self._values, self._change = np.fft.irfft(self._ends, size, norm="forward")
        equation.count_evaluation()

    def state(self, gamma: float, scale: float) -> Complex:
        state = scale * (self._ends[0] + (gamma - 1) * self._ends[1])
        state[0] = self.mean
        return state

    def energy(self, gamma: float) -> float:
        return _parabola(self._energy, gamma - 1)

    def hamiltonian_parts(self, gamma: float, scale: float) -> tuple[float, float]:
        u = scale * self._values + self.mean
        if gamma != 1:
            u += scale * (gamma - 1) * self._change
        potential = float(_potential(u, self._potential).sum()) / u.size
        return scale * scale * _parabola(self._quadratic, gamma - 1), -potential

    def hamiltonian_size(self) -> float:
        """What it would be at gamma = 1 if none of its terms cancelled."""
        u, squares = np.abs(self._values + self.mean), self._ends[0].view(float) ** 2
        potential = _potential(u, [abs(each) for each in self._potential]).mean()
        return float((np.abs(self._weights[1]) * squares).sum() + potential)


def _parabola(forms: list[float], s: float) -> float:
    return forms[0] + s * (2 * forms[1] + s * forms[2])


def _potential(u: Real, coefficients: list[float]) -> Real:
    total = u * (coefficients[-1] if coefficients else 0)
    for each in (*coefficients[-2::-1], 0, 0):
        if each:
            total += each
        total *= u
    return total
