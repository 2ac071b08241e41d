"""The norms in which errors are measured.

A number gamma stands for H^gamma, scaled so that H^0 is the root mean square, and infinity for the
maximum norm. L2 is the root of the integral of the square.
"""

import math
from typing import Final, Literal

import numpy as np

from gkdv.numerics.spectral import extrema, space
from gkdv.numerics.spectral.space import Complex, Real

Norm = float | Literal["L2"]

L2: Final = "L2"
MAXIMUM = math.inf


def norm(states: Complex, length: float, gamma: Norm) -> Real:
    """Returns the norm along the last axis. The maximum is found between the grid points."""
    if gamma == L2:
        return math.sqrt(length) * space.norm(states, length, 0)
    if gamma != MAXIMUM:
        return space.norm(states, length, gamma)
    found = [_largest(state) for state in states.reshape(-1, states.shape[-1])]
    return np.reshape(found, states.shape[:-1])


def bound(sizes: Complex | Real, length: float, gamma: Norm) -> Real:
    """Returns the largest norm of a state whose coefficients have these absolute values."""
    if gamma != MAXIMUM:
        return norm(np.asarray(sizes, complex), length, gamma)
    return 2 * np.abs(sizes).sum(axis=-1) - np.abs(sizes[..., 0])


def _largest(state: Complex) -> float:
    scale = float(np.abs(state).max())
    if not 0 < scale < math.inf or not state[1:].any():
        return scale
    return scale * max(map(abs, extrema.extremes(state / scale)))
