"""When the characteristics of an equation of first order cross."""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.analysis import hopf
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral.space import Complex, Real

# Under damping, characteristics that have crossed can part again, so this many times are tried.
SCANNED_TIMES = 64


class Breaking(NamedTuple):
    """How far a solution stays smooth enough for a Fourier series to follow it."""

    time: float = math.inf  # When a shock forms.
    has_jump: bool = False  # Nothing damps the ringing of a jump in u0, so it breaks at once.


def breaking(model: Model, state: Complex, length: float, t_end: float) -> Breaking:
    """Returns the defaults unless the equation has characteristics that can cross."""
    if model.nonlinear.is_zero or not model.has_characteristics:
        return Breaking()
    u, slopes, is_jump = hopf.slopes_of(state, length)
    if is_jump.any() and state.size > hopf.LEAST_MODES_OF_JUMP:
        is_shock = (model.polynomial_flux.speed_slope(u) * slopes < 0)[is_jump].any()
        return Breaking(0.0 if is_shock else math.inf, has_jump=True)
    if not model.mean_damping:
        return Breaking(hopf.breaking_time(state, model, length))
    return Breaking(_damped_shock_time(model, u, slopes, t_end))


def _damped_shock_time(model: Model, u: Real, slopes: Real, t_end: float) -> float:
    damping = model.mean_damping

    def is_crossed(t: float) -> bool:
        """Along a characteristic u falls as exp(-damping t), so their spacing is known."""
        return bool(np.min(model.polynomial_flux.steepening(u, damping, t) * slopes) <= -1)

    times = np.linspace(0, t_end, SCANNED_TIMES + 1)
    high = next((float(t) for t in times if is_crossed(t)), math.inf)
    if high == math.inf:
        return high
    low = high - times[1]
    for _ in range(sizes.BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if is_crossed(middle) else (middle, high)
    return float(high)
