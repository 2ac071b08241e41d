"""Poses a problem on the line as a periodic one, with an absorbing layer where the ends meet."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import U, call, number, product, started_at, times
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.open_line import ramps
from gkdv.numerics.open_line.line import Line, with_formulas
from gkdv.numerics.open_line.ramps import WIDTHS, scaled_x
from gkdv.numerics.open_line.reach import SIGNS, Reach, Side
from gkdv.numerics.spectral.region import Interval, Region
from gkdv.numerics.spectral.space import Real

# Ahead of a front, waves fall by a factor of e within about this share of the front's width.
FRONT_DECAY = 0.8
# Data beyond this many times the distance from which anything can arrive are left out.
DATA_SLACK = 2.0
# The layer's Gaussian has this share of the rest of the period for its width. A narrower one must
# be taller, which shortens the steps.
WIDTH_SHARE = 1 / 24
# To be smooth, it may have up to this share.
WIDEST_SHARE = 1 / 6
# The layer is this many times as wide as the ramp, so that it holds all of the ramp in place.
LAYER_PER_RAMP = 4
# A period that holds every wave is taken if it is at most this many times as long as one with a
# layer, since its steps are that much cheaper.
WORTH_HOLDING = 2.5
# The layer fades if it ends up this many times weaker, since a term in t makes each step dearer.
WORTH_FADING = 8
# The margins of the second period are this many times as wide. That suffices for errors which fall
# exponentially, and later periods double.
FIRST_GROWTH = 1.25


class Layout(NamedTuple):
    left: float
    right: float
    ramp_width: float
    absorption: float  # The integral of the layer's rate of damping. There is no layer if it is 0.
    # A layer that fades has the factor lasting + 1 / (1 + t / fading_time).
    fading_time: float = math.inf
    lasting: float = 1.0

    @property
    def period(self) -> Interval:
        return self.left, self.right

    def region(self, line: Line) -> Region:
        return Region(line.domain, self.period)

    def model(self, line: Line) -> Model:
        """Returns the equation with periodic terms, and with -sigma(x) (u - ramp) beside them."""

        def periodic(formula: Node) -> Node:
            limits = line.limits[formula]
            return ramps.periodic_formula(formula, limits, self.period, self.ramp_width)

        terms = [with_formulas(term, periodic) for term in line.model.terms]
        if self.absorption:
            excess = Node("sum", "+-", (U, self._ramp(line)))
            terms.append(times(self._fading(line), self._minus_sigma(), excess))
        return replace(line.model, terms=tuple(terms), left=self.left)

    @property
    def _middle(self) -> float:
        return self.right - WIDTHS * self.ramp_width

    def _fading(self, line: Line) -> Node:
        if self.fading_time == math.inf:
            return number(1)
        age = Node("sum", "++", (Node("name", "t"), number(self.fading_time - line.model.start)))
        fading = product([("*", number(self.fading_time)), ("/", age)])
        return Node("sum", "++", (number(self.lasting), fading))

    def _minus_sigma(self) -> Node:
        width, length = LAYER_PER_RAMP * self.ramp_width, self.right - self.left
        distances = (scaled_x(self._middle - shift, width) for shift in (-length, 0, length))
        bells = tuple(call("exp", Node("sign", "-", (times(y, y),))) for y in distances)
        peak = self.absorption / (math.sqrt(math.pi) * width)
        return times(number(-peak), Node("sum", "+++", bells))

    def _ramp(self, line: Line) -> Node:
        """Returns the right state before the layer's middle, and the left one after it.

        To be periodic it turns back half a period away, where nothing is absorbed.
        """
        left, right = (started_at(far, -line.model.start) for far in line.far)
        if not line.is_step:
            return left
        radius = (self.right - self.left) / (2 * math.pi)
        beyond = times(
            number(radius / self.ramp_width), call("sin", scaled_x(self._middle, radius))
        )
        weight = times(number(1 / 2), call("erfc", beyond))
        return Node("sum", "++", (left, times(Node("sum", "+-", (right, left)), weight)))


def layout(line: Line, reach: Reach, seen: tuple[float, float], level: int) -> Layout:
    """Returns a layout for a u within the range `seen`. Higher levels are more generous."""
    *sides, needs = reach.sides(seen)
    growth = 2.0**level if line.has_slow_tails or not level else FIRST_GROWTH * 2.0 ** (level - 1)
    absorbing, holding = _ends(line, reach, sides, growth)
    inner = absorbing[1] - absorbing[0]
    # This width puts no more into the highest wavenumber of the data than they have there.
    smooth = 2 * math.sqrt(reach.digits) / reach.top * (LAYER_PER_RAMP if line.is_step else 1)
    width = max(WIDTH_SHARE * inner, min(smooth, WIDEST_SHARE * inner))
    foot, ramp_width = math.sqrt(reach.digits) * width, width / LAYER_PER_RAMP
    is_short = holding[1] - holding[0] < WORTH_HOLDING * (inner + 2 * foot)
    needs_layer = line.is_step or "x" in line.model.variables or not is_short
    if line.model.has_characteristics or not needs_layer:
        if line.is_step or line.has_slow_tails:
            # Without dispersion the solver foresees shocks, so the ramp is too gentle to break.
            ramp_width = max(width, line.is_step * sum(e.outward + e.inward for e in sides))
        return Layout(holding[0], holding[1] + 2 * WIDTHS * ramp_width, ramp_width, 0.0)
    seam = WIDTHS * ramp_width  # From the middle of the layer to the right end.
    foot *= min(growth, FIRST_GROWTH)
    left, right = absorbing[0] - foot + seam, absorbing[1] + foot + seam
    absorption, lasting = reach.absorption(needs, width, ramp_width)
    strength = growth if line.has_slow_tails else growth**2
    found = Layout(left, right, ramp_width, strength * absorption)
    # A wave of u0 that has not crossed the period by the time t is slower than its length over t.
    crossing = (right - left) * reach.digits
    is_fading = WORTH_FADING * (lasting * line.t_end + crossing) < absorption * line.t_end
    if is_fading and not line.model.variables:  # Terms in x or t can make fast waves at any time.
        return found._replace(fading_time=crossing / absorption, lasting=lasting / absorption)
    return found


def _ends(line: Line, reach: Reach, sides: list[Side], growth: float) -> tuple[Real, Real]:
    """Returns the ends of the interval that a layer may enclose, and of one that holds every wave.

    On each side the layer lies either beyond all that travels outward, or so far away that nothing
    which it sends back arrives in time.
    """
    absorbing, holding = np.zeros(2), np.zeros(2)  # The margins beyond the domain.
    # The ramp spoils slow tails, and a step that no layer holds. That must not arrive either.
    is_spoilt = line.has_slow_tails or (line.is_step and line.model.has_characteristics)
    for at, (sign, side) in enumerate(zip(SIGNS, sides, strict=True)):
        front = growth * FRONT_DECAY * reach.digits * side.dispersion
        data = sign * (line.hull[at] - line.domain[at])
        if reach.is_resolved:
            data = min(data, DATA_SLACK * (growth * side.inward + front))
        least = max(data, 0) + is_spoilt * side.inward_when_long
        holding[at] = max(data + growth * side.outward, growth * least) + front
        absorbing[at] = min(holding[at], max(data, growth * side.inward) + front)
    # The error from slow tails falls with the period itself.
    padding = line.has_slow_tails * (growth - 1) * np.ptp(line.domain) / 2
    return line.domain + SIGNS * (absorbing + padding), line.domain + SIGNS * (holding + padding)
