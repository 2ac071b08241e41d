"""The dispersionless equation u_t + (F'(u) + a_1) u_x = 0, solved by characteristics."""

import math

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real


def _fine_count(state: Complex) -> int:
    return max(2**16, 8 * (state.size - 1))


def breaking_time(u0: Complex, model: Model, length: float) -> float:
    """Returns -1 / min d/dx F'(u0), or infinity if characteristics never cross."""
    count = _fine_count(u0)
    values = space.evaluate(u0, count)
    if np.ptp(values) <= 1e-13 * np.abs(values).max():
        return math.inf
    slopes = space.evaluate(1j * space.wavenumbers(2 * (u0.size - 1), length) * u0, count)
    steepness = -model.nonlinear.speed_slope(values) * slopes
    peak = int(steepness.argmax())
    left, top, right = steepness[[peak - 1, peak, (peak + 1) % count]]
    if (curvature := 2 * top - left - right) > 0:
        top += (right - left) ** 2 / (8 * curvature)  # The vertex of the parabola through them.
    return float(1 / top) if top > 0 else math.inf


def hopf_solution(u0: Complex, model: Model, length: float, t: float, count: int) -> Real:
    """Returns the values at `count` evenly spaced points, for t up to the breaking time."""
    from scipy.interpolate import CubicSpline

    values = space.evaluate(u0, _fine_count(u0))
    nodes = np.linspace(0, length, values.size + 1)
    profile = CubicSpline(nodes, np.append(values, values[0]), bc_type="periodic")
    x = space.grid(count, (0, length)) - t * model.advection
    # This bisects for the foot s of x = s + t F'(u0(s)), since at breaking Newton's method fails.
    reach = 1.01 * t * np.abs(model.nonlinear.speed(values)).max()
    low, high = x - reach, x + reach
    for _ in range(60):
        foot = (low + high) / 2
        short = foot + t * model.nonlinear.speed(profile(foot)) < x
        low, high = np.where(short, foot, low), np.where(short, high, foot)
    return profile((low + high) / 2)
