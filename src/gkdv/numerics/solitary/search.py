"""Searches for the wave of one speed: roughly on the whole line, then closely on its period."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gkdv.numerics.solitary import tails
from gkdv.numerics.solitary.equation import WaveEquation
from gkdv.numerics.solitary.iteration import Shape, green, modes_of, newton, petviashvili, values_of
from gkdv.numerics.solitary.tails import at_ends
from gkdv.numerics.spectral import space


class Demand(NamedTuple):
    """How closely a wave is to be found. The first three are shares of its height."""

    step: float  # The last step of Newton's method.
    top_modes: float  # The sum of the highest quarter of its modes.
    ends: float  # Its size at the ends of a box that is shorter than the period.
    points: int  # The largest grid.


ROUGH = Demand(1e-6, 1e-3, 1e-2, 2**16)
FOLLOWING = Demand(1e-6, 1e-5, 1e-3, 2**13)  # It takes many steps, so each must be cheap.
CLOSE = Demand(1e-13, 1e-13, 1e-14, 2**19)
FIRST_BOX = 32  # In widths of the wave.
FIRST_REACH = 8  # The first grid has wavenumbers up to this many times those that dominate.
# A wave that is not found directly is followed from one whose speed is this much nearer to that of
# small waves.
NEARER = (1 / 4, 1 / 32, 1 / 512)
LEAST_STRIDE = 2e-3  # Following ends where a stride of this share of the way that is left fails.
MOST_STRIDES = 400  # A table top needs about ten for each digit by which it nears its limit.
SLOW_BOX = 1024  # In widths of the wave. Tails that last beyond this fall as a power of x.
# Of the height. An error that falls only as a power of the grid's size is brought down to this.
SLOW_ERROR = 1e-11
WORST_ERROR = 1e-6  # Of the height. A wave that the largest grid leaves less certain is refused.
RIPPLE = 0.75  # What keeps more than this share of its height at the ends is no solitary wave.
VALLEY = 0.25  # Two humps are apart if u falls below this share of the height between them,
NEXT_HUMP = 0.999  # and each must then be below this share of the one nearer to the centre.


class NotFoundError(Exception):
    """The search has failed, for the cause that it holds."""


class Found(NamedTuple):
    layers: list[Shape]  # The wave is their sum.
    error: float  # An estimate, as a share of the height.


def find(equation: WaveEquation, speed: float, period: float) -> Found:
    """Returns the wave on this period, which is infinite for the line, or raises NotFoundError."""
    with np.errstate(all="ignore"):
        shape = _on_the_line(equation, speed)
        if period < shape.box:
            return _resolved(equation, _shortened(equation, shape, period), period)
        if period < math.inf:  # Doubling the box will then meet the period.
            shape = shape.on(2 * shape.n, period / 2 ** math.floor(math.log2(period / shape.box)))
        return _resolved(equation, shape, period)


def _on_the_line(equation: WaveEquation, speed: float) -> Shape:
    edge, reached = equation.edges[equation.sign(speed)], []
    starts = [edge + share * (speed - edge) for share in NEARER]
    heights = (height for each in (speed, *starts) for height in equation.heights(each))
    for polarity in dict.fromkeys(map(np.sign, heights)):
        if shape := _from_a_guess(equation, speed, polarity, ROUGH):
            return shape
        found = (_from_a_guess(equation, start, polarity, FOLLOWING) for start in starts)
        if first := next(filter(None, found), None):
            shape = _followed(first, first.speed, speed, _at_speed(equation))
            if shape.speed == speed:
                return shape
            reached.append(shape.speed)
    if reached:
        end = max(reached, key=lambda each: abs(each - edge))
        digits = 3 - math.floor(math.log10(abs(end - speed) / max(abs(end), abs(speed))))
        raise NotFoundError(
            f"the waves that begin at the speed {edge:.7g} could be followed only to "
            f"{end:.{digits}g}"
        )
    raise NotFoundError(f"the iteration settled on no smooth pulse on up to {ROUGH.points} points")


def _from_a_guess(
    equation: WaveEquation, speed: float, polarity: float, demand: Demand
) -> Shape | None:
    _, top, spread = equation.scales(speed)
    box = FIRST_BOX / spread
    n = 2 ** math.ceil(math.log2(FIRST_REACH * top * box / math.pi))
    heights = [each for each in equation.heights(speed) if each * polarity > 0]
    if not heights or n > demand.points:
        return None
    shape = Shape(np.exp(-((space.wavenumbers(n, box) / (2 * top)) ** 2)), box, speed)
    modes = green(equation, shape) * shape.modes
    shape = shape._replace(modes=modes * (heights[0] / values_of(modes)[0]))

    def solve(start: Shape) -> Shape | None:
        near = petviashvili(equation, start)
        # On too small a grid it only has to show what is lacking.
        return near and (near if _larger(near, demand) else newton(equation, near, demand.step))

    return _fitted(equation, shape, demand, solve)


def _fitted(
    equation: WaveEquation,
    shape: Shape,
    demand: Demand,
    solve: Callable[[Shape], Shape | None],
    period: float = math.inf,
) -> Shape | None:
    """Solves on ever larger grids until one holds the wave. Returns None unless it is one."""
    while (found := solve(shape)) and _is_smooth(equation, found):
        if not (grid := _larger(found, demand, period)):
            is_same = found.values[0] * shape.values[0] > 0
            return found if is_same and _is_solitary(found) else None
        if grid[0] > demand.points:
            break
        shape = found.on(*grid)
    return None


def _larger(shape: Shape, demand: Demand, period: float = math.inf) -> tuple[int, float] | None:
    """Returns the n and the box to try next, or None if the shape has all that it needs."""
    top_modes, ends = _shortfalls(shape, period)
    if top_modes > max(demand.top_modes, 10 * shape.noise):
        return 2 * shape.n, shape.box
    return (2 * shape.n, 2 * shape.box) if ends > max(demand.ends, 10 * shape.noise) else None


def _shortfalls(shape: Shape, period: float) -> tuple[float, float]:
    """Returns what its highest modes and its ends hold, as shares of its height."""
    height = np.abs(u := shape.values).max()
    top_modes = 2 * np.abs(shape.modes[3 * shape.modes.size // 4 :]).sum()
    return top_modes / height, at_ends(u) / height if shape.box < period else 0.0


def _aliasing(equation: WaveEquation, shape: Shape) -> float:
    """Returns the residual on a finer grid. A corner in F(u) hardly shows in the top modes of u."""
    fine = shape.on(2 * shape.n, shape.box)
    image = green(equation, fine) * modes_of(equation.flux.value(u := fine.values))
    return float(np.abs(values_of(image) - u).max() / np.abs(u).max())


def _is_smooth(equation: WaveEquation, shape: Shape) -> bool:
    """Whether the shortest waves keep off its speed everywhere on it. Otherwise it has a peak."""
    shortest = equation.symbol(shape.speed, equation.wavenumbers[-1:])
    return bool((equation.flux.slope(shape.values) / shortest < 1).all())


def _is_solitary(shape: Shape) -> bool:
    """Whether it is one pulse about the centre, and no constant, ripple or row of crests."""
    u = shape.values
    if not at_ends(u) < RIPPLE * abs(u[0]):
        return False
    half = u[: u.size // 2 + 1] / u[0]
    starts = np.flatnonzero((half[:-1] < VALLEY) & (half[1:] >= VALLEY))
    humps = np.maximum.reduceat(half, np.append(0, starts))
    return bool((humps[1:] < NEXT_HUMP * humps[:-1]).all())


Move = Callable[[Shape, float], Shape | None]


def _at_speed(equation: WaveEquation) -> Move:
    def solve(start: Shape) -> Shape | None:
        return newton(equation, start, FOLLOWING.step)

    return lambda shape, speed: _fitted(equation, shape._replace(speed=speed), FOLLOWING, solve)


def _followed(shape: Shape, start: float, end: float, move: Move) -> Shape:
    """Moves a wave's parameter from `start` towards `end`, and returns the last wave reached."""
    stride = (end - start) / 4
    for _ in range(MOST_STRIDES):
        if start == end or abs(stride) < LEAST_STRIDE * abs(end - start):
            break
        goal = end if abs(stride) >= abs(end - start) else start + stride
        if moved := move(shape, goal):
            shape, start, stride = moved, goal, 1.5 * (goal - start)
        else:
            stride = (goal - start) / 3
    return shape


def _shortened(equation: WaveEquation, shape: Shape, period: float) -> Shape:
    """Follows a wave of the line to a period that is shorter than its box."""

    def solve(start: Shape) -> Shape | None:
        return newton(equation, start, ROUGH.step)

    def move(last: Shape, box: float) -> Shape | None:
        return _fitted(equation, last.on(last.n, box), ROUGH, solve, box)

    last = _followed(shape, shape.box, period, move)
    if last.box > period:
        raise NotFoundError(
            f"the whole line has one of height {shape.values[0]:.3g}, but the period {period:.6g} "
            f"is too short for it, and leaves a ripple or a constant; it needs more than "
            f"{last.box:.3g}"
        )
    return last


def _resolved(equation: WaveEquation, shape: Shape, period: float) -> Found:
    """Refines a wave and widens its box, until it is right to round-off or the grid is full."""
    best, slow_box = Found([], math.inf), SLOW_BOX / equation.scales(shape.speed).spread
    while (found := newton(equation, shape, CLOSE.step)) and _is_solitary(found):
        grid, (top_modes, ends) = _larger(found, CLOSE, period), _shortfalls(found, period)
        if (aliasing := _aliasing(equation, found)) > max(SLOW_ERROR, 10 * found.noise):
            grid = 2 * found.n, found.box
        within = max(found.doubt, top_modes, aliasing)
        best = Found([found], max(within, ends))
        if grid is None:
            break
        is_full = grid[0] > CLOSE.points
        source = equation.flux.value(found.values)
        cut = at_ends(source) / np.abs(source).max()
        is_slow = grid[1] > max(found.box, slow_box) and cut < SLOW_ERROR
        if found.box < period and (is_slow or is_full):
            if layers := tails.layered(equation, found, period, CLOSE.step):
                cut = max(cut, at_ends(layers[0].values) / abs(found.values[0]))
                best = Found(layers, max(within, cut))
            if layers and cut < SLOW_ERROR:
                break
        if is_full:
            break
        shape = found.on(*grid)
    if not best.error < WORST_ERROR:
        raise NotFoundError(f"a pulse appeared, but {CLOSE.points} points do not resolve it")
    return best
