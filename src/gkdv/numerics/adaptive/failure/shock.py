"""When the characteristics of an equation of first order cross."""

import math

import numpy as np

from gkdv.numerics.analysis import hopf
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

LEAST_POINTS, POINTS_PER_MODE = 2**14, 8  # The steepest point is then found to about 1e-7.
SCANNED_TIMES = 64  # Under damping, characteristics that have crossed could part again.
BISECTIONS = 50  # They reach double precision.


def shock_time(model: Model, state: Complex, length: float, t_end: float) -> float:
    """Returns infinity unless the equation has characteristics and they cross."""
    if model.nonlinear.is_zero or not model.has_characteristics:
        return math.inf
    if not (damping := model.mean_damping):
        return hopf.breaking_time(state, model, length)
    count = max(LEAST_POINTS, POINTS_PER_MODE * state.size)
    u = space.evaluate(state, count)
    slopes = space.evaluate(1j * space.wavenumbers(2 * state.size - 2, length) * state, count)

    def is_crossed(t: float) -> bool:
        """Along a characteristic u falls as exp(-damping t), so their spacing is known."""
        return bool(np.min(model.nonlinear.steepening(u, damping, t) * slopes) <= -1)

    times = np.linspace(0, t_end, SCANNED_TIMES + 1)
    high = next((float(t) for t in times if is_crossed(t)), math.inf)
    if high == math.inf:
        return high
    low = high - times[1]
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if is_crossed(middle) else (middle, high)
    return float(high)
