"""Makes a function on the line periodic, by a ramp at the right end of the period.

Across the ramp f(x) gives way to f(x - length), which is what the left end goes on from.
"""

import numpy as np

from gkdv.numerics.equation.terms import call, number, product, substituted, times
from gkdv.numerics.expressions.functions import FUNCTIONS
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.open_line.outline import Function
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.points import values_at
from gkdv.numerics.spectral.region import Interval
from gkdv.numerics.spectral.space import Real

# An error function, or a Gaussian, is at its limit to round-off this many widths from its middle.
WIDTHS = 6

X = Node("name", "x")


def rise(x: Real) -> Real:
    """Returns the ramp from 0 to 1 that has the width 1."""
    return FUNCTIONS["erfc"](-x) / 2


def periodic_samples(function: Function, period: Interval, width: float, count: int) -> Real:
    x = space.grid(count, period)
    values = np.array(function(x), float)
    end = x > period[1] - 2 * WIDTHS * width
    weights = rise((x[end] - period[1]) / width + WIDTHS)
    values[end] += weights * (function(x[end] - (period[1] - period[0])) - values[end])
    return values


def periodic_formula(formula: Node, limits: Interval, period: Interval, width: float) -> Node:
    """The formula is not evaluated beyond its `limits`."""
    length, middle, parts = period[1] - period[0], period[1] - WIDTHS * width, []
    for shift, sign in ((0.0, 1), (length, -1)):
        x = scaled_x(shift, 1.0) if shift else X
        if limits[0] > period[0] - length or limits[1] < period[1]:
            x = call("min", call("max", x, number(limits[0])), number(limits[1]))
        weight = times(number(1 / 2), call("erfc", scaled_x(middle, sign * width)))
        parts.append(times(weight, substituted(formula, {X: x})))
    # Only the sum is periodic. The power keeps it from being split into terms that are not.
    return Node("power", "", (Node("sum", "++", tuple(parts)), number(1)))


def through_samples(samples: Real, first: float, spacing: float) -> Function:
    """Returns the smooth function through even samples that go on with their end values."""
    count, low, high = samples.size, samples[0], samples[-1]
    length = count * spacing
    period, middle = (first - length, first + 2 * length), first + length / 2
    width = length / (2 * WIDTHS)

    def step(x: Real) -> Real:
        return low + (high - low) * rise((x - middle) / width)

    state = space.interpolate(np.pad(samples, count, "edge") - step(space.grid(3 * count, period)))

    def function(x: Real) -> Real:
        values, near = step(x), np.abs(x - middle) < 3 * length / 2
        fading = rise((length - np.abs(x[near] - middle)) / width)
        values[near] += fading * values_at(state, x[near], period)
        return values

    return function


def scaled_x(middle: float, width: float) -> Node:
    """Returns the tree of (x - middle) / width."""
    return product([("*", Node("sum", "+-", (X, number(middle)))), ("/", number(width))])
