"""Carries a wave whose tails fall as a power of x out to any distance, or round a long period.

Far out, F(u) is negligible long before u is. So u is the inverse of c M - C applied to a source in
one box. The short waves of that response stay within the box. The long ones are handed to a wider
box with a coarser grid, and so on, and the wave is the sum of these layers.
"""

import math

import numpy as np

from gkdv.numerics.solitary.equation import WaveEquation
from gkdv.numerics.solitary.iteration import Shape, green, modes_of, newton, values_of
from gkdv.numerics.spectral.space import Real

WIDENING = 16  # Each layer's box is this many times as wide as the last.
MOST_LAYERS = 12  # They reach 10^16 widths of the wave, where any tail is round-off.
NEGLIGIBLE = 1e-15  # Of the height. A layer that is below this at its ends needs no wider one.
HANDED_MODES = 128  # The modes from which the long waves are taken.
# The share of each of them that is handed on. It is 1 at the first and 0 at the last to round-off,
# and falls so gently that it spreads a pulse over no more than half the box.
_HANDED = np.array([math.erfc((mode - 48) / 8) / 2 for mode in range(HANDED_MODES + 1)])
IMAGE_DEGREE = 20  # The tails of a wave's periodic images are so smooth that this degree fits them.
ROUNDS = 2  # Each takes the images out to a further factor of their own size, 1e-5 or less.


def at_ends(values: Real) -> float:
    """Returns the largest size of even values in the eighth of their box around its ends."""
    return float(np.abs(values[7 * values.size // 16 : values.size // 2 + 1]).max())


def layered(
    equation: WaveEquation, shape: Shape, period: float, tolerance: float
) -> list[Shape] | None:
    """Returns the layers of the wave, from the periodic wave on a box that holds its source."""
    images = np.zeros(shape.n)  # What the neighbours in the periodic row add within the box.
    for _ in range(ROUNDS):
        images = _images(shape, _layers(equation, shape, images, period))
        if (found := newton(equation, shape, tolerance, images)) is None:
            return None
        shape = found
    return _layers(equation, shape, images, period)


def _images(shape: Shape, layers: list[Shape]) -> Real:
    """Returns the periodic wave less the sum of its layers. They differ only in long waves."""
    long_waves = shape._replace(modes=(shape.modes - layers[0].modes)[: HANDED_MODES + 1])

    def difference(x: Real) -> Real:
        return long_waves.at(x) - sum(layer.at(x) for layer in layers[1:])

    fit = np.polynomial.Chebyshev.interpolate(difference, IMAGE_DEGREE, (0, shape.box / 2))
    return np.asarray(fit(shape.distances))


def _layers(equation: WaveEquation, shape: Shape, images: Real, period: float) -> list[Shape]:
    u = shape.values - images
    source, found = shape._replace(modes=modes_of(equation.flux.value(u))), list[Shape]()
    while True:
        whole = source._replace(modes=green(equation, source) * source.modes)
        is_last = at_ends(whole.values) < NEGLIGIBLE * abs(u[0]) or len(found) == MOST_LAYERS
        if source.box == period or (found and is_last):
            return [*found, whole]
        whole.modes[: _HANDED.size] *= 1 - _HANDED
        found.append(whole)
        widening = round(min(WIDENING, period / source.box))
        handed = values_of(_HANDED * source.modes[: _HANDED.size])
        wide = np.insert(handed, HANDED_MODES, np.zeros((widening - 1) * handed.size))
        source = source._replace(modes=modes_of(wide), box=widening * source.box)
