"""Norms over an interval, of functions that are smooth there but not periodic."""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.spectral.norms import L2, MAXIMUM, Norm
from gkdv.numerics.spectral.space import Real

# A panel has this many Gauss points, for this many cells of a run's grid. Its polynomial then has
# even the run's shortest wave to six digits.
_NODES, _CELLS = 24, 8
_LEAST_PANELS = 64  # A coarse run may be compared with a finer function.
_SEARCHED = 257  # The maximum is taken over this many points of each panel, with its ends.
HIGHEST_INDEX = 3  # Each derivative of the polynomials costs about two digits.


def check_index(gamma: Norm) -> None:
    if gamma not in (*range(HIGHEST_INDEX + 1), L2, MAXIMUM):
        raise ValueError(
            f"on the whole line a norm is taken over the domain, so its index is a whole number "
            f"from 0 to {HIGHEST_INDEX}, not {gamma:g}"
        )


class Panels(NamedTuple):
    domain: tuple[float, float]
    cells: int  # Of an even grid that resolves the functions.

    @property
    def x(self) -> Real:
        """The points at which a function is needed."""
        count = max(math.ceil(self.cells / _CELLS), _LEAST_PANELS)
        nodes = np.polynomial.legendre.leggauss(_NODES)[0]
        shares = np.add.outer(np.arange(count), (nodes + 1) / 2).ravel() / count
        return self.domain[0] + (self.domain[1] - self.domain[0]) * shares

    @property
    def weights(self) -> Real:
        """The weights of those points in a mean over the domain."""
        count = self.x.size // _NODES
        return np.tile(np.polynomial.legendre.leggauss(_NODES)[1], count) / (2 * count)

    def norm(self, values: Real, gamma: Norm) -> Real:
        """Returns the norm of the values at `x`, along the last axis.

        The square of H^gamma is the mean of the sum over j of binomial(gamma, j) times the square
        of the j-th derivative. For a periodic function that is the norm of `space.norm`.
        """
        check_index(gamma)
        if gamma == L2:
            return math.sqrt(self.domain[1] - self.domain[0]) * self.norm(values, 0)
        legendre, count = np.polynomial.legendre, values.shape[-1] // _NODES
        basis = legendre.legvander(legendre.leggauss(_NODES)[0], _NODES - 1)
        series = values.reshape(*values.shape[:-1], count, _NODES) @ np.linalg.inv(basis).T
        if gamma == MAXIMUM:
            searched = legendre.legvander(np.linspace(-1, 1, _SEARCHED), _NODES - 1).T
            found = [np.abs(each @ searched).max() for each in series.reshape(-1, count, _NODES)]
            return np.reshape(found, values.shape[:-1])
        squares, stretch = 0.0, 2 * count / (self.domain[1] - self.domain[0])
        for order in range(int(gamma) + 1):
            means = series**2 @ (1 / (2 * np.arange(series.shape[-1]) + 1))
            squares += math.comb(int(gamma), order) * means.mean(axis=-1)
            series = legendre.legder(series, scl=stretch, axis=-1)
        return np.sqrt(squares)
