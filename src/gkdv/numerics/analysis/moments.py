"""The skewness and kurtosis of a state, without aliasing."""

import math

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.panels import Panels
from gkdv.numerics.spectral.region import Region
from gkdv.numerics.spectral.space import Complex


def standard_moment(
    order: int, region: Region, state: Complex, error: float
) -> tuple[float, float]:
    """Returns the mean over the domain of ((u - its mean) / its standard deviation)^order.

    The second result is how far an error of this root mean square may change it. Both are NaN if
    u is no further from a constant than its error.
    """
    if region.is_open:
        panels = Panels(region.domain, region.cells(state) * math.ceil(order / 2))
        u, weights = region.values(state, panels.x), panels.weights
    else:  # On this many points no mode of the power is aliased to its mean.
        u = space.evaluate(np.append(0, state[1:]), order * state.size)
        weights = np.full(u.size, 1 / u.size)
    u = u - weights @ u
    if (deviation := math.sqrt(weights @ u**2)) <= np.nan_to_num(error):
        return math.nan, math.nan
    z, share = u / deviation, error / deviation
    moment = float(weights @ z**order)
    gradient = order * (z ** (order - 1) - weights @ z ** (order - 1) - moment * z)
    # The second term is for where the gradient vanishes, as that of the kurtosis of a square wave.
    curvature = order**2 * (np.abs(z).max() ** (order - 2) + abs(moment))
    return moment, math.sqrt(weights @ gradient**2) * share + curvature * share**2
