"""The energy and the Hamiltonian along the line between two states, for relaxation.

One pair of transforms serves every point of the line, so the search for a root needs no more.
"""

from functools import lru_cache

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral.space import Complex, Real


@lru_cache(maxsize=1)
def _forms(model: Model, n: int, length: float) -> tuple[Real, int]:
    """Returns both quadratic forms' weights on real and imaginary parts, and the points for G."""
    integrals = Integrals(model, n, length)
    weights = 2 * np.array([integrals.mass_symbol, integrals.quadratic])
    return weights.repeat(2, axis=1), integrals.points


class RelaxationLine:
    """The states mean + scale * (old + gamma (new - old) - mean), for two with one mean.

    The integrals are per unit length, and leave out the quadratic terms of the mean.
    """

    def __init__(self, equation: Equation, old: Complex, new: Complex) -> None:
        self._term = equation.model.polynomial_flux
        self._weights, points = _forms(equation.model, equation.n, equation.length)
        self.mean = float(new[0].real)
        self._ends = np.array([new, new - old])
        self._ends[:, 0] = 0
        parts = self._ends.view(float)
        self._energy, self._quadratic = np.einsum(
            "fm,pm->fp", self._weights, parts.take((0, 0, 1), 0) * parts.take((0, 1, 1), 0)
        ).tolist()
        self._values, self._change = np.fft.irfft(self._ends, points, norm="forward")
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
        potential = float(self._term.potential(u).sum()) / u.size
        return scale * scale * _parabola(self._quadratic, gamma - 1), -potential

    def hamiltonian_size(self) -> float:
        """Returns what the Hamiltonian would be at gamma = 1 if none of its terms cancelled."""
        u, squares = np.abs(self._values + self.mean), self._ends[0].view(float) ** 2
        potential = self._term.majorant.potential(u).mean()
        return float((np.abs(self._weights[1]) * squares).sum() + potential)


def _parabola(forms: list[float], s: float) -> float:
    return forms[0] + s * (2 * forms[1] + s * forms[2])
