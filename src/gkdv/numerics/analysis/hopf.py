"""The dispersionless equation u_t + (F'(u) + a_1) u_x = 0, solved by characteristics."""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# A series is differentiated if its upper half, times its number of modes, adds less than this to
# the steepest slope. Beyond that, differences of its values are the more accurate.
SMOOTH_BELOW = 2.5
# A corner puts as much slope into the top quarter of the modes as into the quarter below. If one
# has this many times the other's, the spectrum is that of a smooth function on a coarse grid.
UNEVEN_ABOVE = 4
# A jump is slight if it is below this share of the range, as where the ends do not quite meet.
SLIGHT_JUMP = 0.02
# A rise within one cell is taken for a jump only on a grid of more modes than this. On a
# coarser one it may be a steep front, and samples stand for their smooth interpolant.
LEAST_MODES_OF_JUMP = 2**10
# A peak whose second difference is above this share of it is a corner, which no parabola fits.
ROUNDED_BELOW = 0.1


def _fine_count(state: Complex) -> int:
    return max(2**16, 8 * (state.size - 1))


class Slopes(NamedTuple):
    """The values and slopes of u0 at evenly spaced points, and then at both sides of each jump."""

    values: Real
    slopes: Real
    is_jump: np.ndarray


def slopes_of(u0: Complex, length: float) -> Slopes:
    """Returns u0 and its slope, without the overshoot of Gibbs.

    A series rings at a corner or a jump, however many modes it has. Its values at the points that
    it interpolates do not, so there the slope is taken from their differences.
    """
    n, count = 2 * (u0.size - 1), _fine_count(u0)
    derivative = 1j * space.wavenumbers(n, length) * u0
    slopes = space.evaluate(derivative, count)
    if not _rings(derivative, np.abs(slopes).max()):
        return Slopes(space.evaluate(u0, count), slopes, np.zeros(count, bool))
    values = space.evaluate(u0, n)
    rises = np.roll(values, -1) - values
    # A jump fills one cell, or two if a point falls on it, so the median of five leaves it out.
    usual = np.median([np.roll(rises, shift) for shift in range(-2, 3)], axis=0)
    jumps = np.abs(rises - usual) > SLIGHT_JUMP * np.ptp(values)
    values = np.concatenate([values + rises / 2, values[jumps], (values + rises)[jumps]])
    slopes = np.concatenate([usual, rises[jumps], rises[jumps]]) * (n / length)
    return Slopes(values, slopes, np.arange(values.size) >= n)


def _rings(derivative: Complex, steepest: float) -> bool:
    """Returns whether the series of a slope is cut off where it still matters, and falls slowly."""
    upper_half = np.abs(derivative[derivative.size // 2 + 1 :])
    less, more = sorted(quarter.sum() for quarter in np.array_split(upper_half, 2))
    matters = 2 * (derivative.size - 1) * (less + more) > SMOOTH_BELOW * steepest
    return bool(matters and more < UNEVEN_ABOVE * less)


def breaking_time(u0: Complex, model: Model, length: float) -> float:
    """Returns -1 / min d/dx F'(u0), which is 0 at a shock and infinite if none ever forms."""
    values, slopes, is_jump = slopes_of(u0, length)
    if np.ptp(values) <= 1e-13 * np.abs(values).max():
        return math.inf
    steepness = -model.polynomial_flux.speed_slope(values) * slopes
    if u0.size > LEAST_MODES_OF_JUMP and (steepness[is_jump] > 0).any():
        return 0.0
    peak = int(steepness.argmax())
    left, top, right = steepness[[peak - 1, peak, (peak + 1) % values.size]]
    if 0 < (curvature := 2 * top - left - right) < ROUNDED_BELOW * top:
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
    reach = 1.01 * t * np.abs(model.polynomial_flux.speed(values)).max()
    low, high = x - reach, x + reach
    for _ in range(60):
        foot = (low + high) / 2
        short = foot + t * model.polynomial_flux.speed(profile(foot)) < x
        low, high = np.where(short, foot, low), np.where(short, high, foot)
    return profile((low + high) / 2)
