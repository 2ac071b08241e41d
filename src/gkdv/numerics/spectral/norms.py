"""The norms in which errors are measured: H^gamma, or for gamma = infinity the maximum norm."""

import math

import numpy as np

from gkdv.numerics.spectral import extrema, space
from gkdv.numerics.spectral.space import Complex, Real

MAXIMUM = math.inf


def norm(states: Complex, length: float, gamma: float) -> Real:
    """Returns the norm along the last axis. The maximum is found between the grid points."""
    if gamma != MAXIMUM:
        return space.norm(states, length, gamma)
    found = [_largest(state) for state in states.reshape(-1, states.shape[-1])]
    return np.reshape(found, states.shape[:-1])


def bound(sizes: Complex | Real, length: float, gamma: float) -> Real:
    """Returns the largest norm of a state whose coefficients have these absolute values."""
    if gamma != MAXIMUM:
        return space.norm(np.asarray(sizes, complex), length, gamma)
    return 2 * np.abs(sizes).sum(axis=-1) - np.abs(sizes[..., 0])


def _largest(state: Complex) -> float:
    scale = float(np.abs(state).max())
    if not 0 < scale < math.inf or not state[1:].any():
        return scale
    return scale * max(map(abs, extrema.extremes(state / scale)))
