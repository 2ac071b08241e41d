"""The longest step at each time that cannot pass over anything in the equation's formulas."""

import bisect
import math

import numpy as np

from gkdv.numerics.adaptive.setup import time_scan
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import product, started_at
from gkdv.numerics.nonlinear.given import Extent
from gkdv.numerics.spectral.space import Real

# The scan is cheap, so what it may pass over is kept to this share of the accuracy.
SCAN_SHARE = 1e-3
# The scan's tolerance stays within these limits, above round-off and below any visible feature.
TIGHTEST_SCAN, LOOSEST_SCAN = 1e-13, 1e-6
# A pilot takes at least this many steps on a panel, and so a replay as many as it has nodes.
STEPS_PER_PANEL = 3
# This many times on each panel show the range of a formula.
TIMES_PER_PANEL = 6
# Panels whose lengths are within this factor share the shortest one's step, to spare windows.
MERGED_WITHIN = 2.5
# A time within this share of the run from the end of a stretch counts as that end.
TIME_NOISE = 4e-15


class Timetable:
    """Stretches of time, each with a limit on the step. An equation without t has no limit."""

    def __init__(self, model: Model, extent: Extent, accuracy: float) -> None:
        self.is_complete = True  # False if some formula changes too quickly to be followed.
        self.times: Real = np.zeros(1)  # They show all that the formulas do.
        self.doubt = 0.0  # The error that even the shortest steps make at the formulas' jumps.
        self.least_steps = 0
        self._ends, self._taus = [math.inf], [math.inf]
        self._noise = TIME_NOISE * extent.span[1]
        if model.general and "t" in model.variables and extent.span[1]:
            trees = [started_at(each.coefficient, model.start) for each in model.varying]
            for part in model.general.parts:
                trees += [part.operand, product(part.in_time)]
            tolerance = min(max(SCAN_SHARE * accuracy, TIGHTEST_SCAN), LOOSEST_SCAN)
            scan = time_scan.scan(trees, extent, tolerance)
            self.is_complete = scan is not None
            knots, self.doubt = scan or (np.array(extent.span), 1.0)
            self._fill(knots)

    def _fill(self, knots: Real) -> None:
        self.least_steps = STEPS_PER_PANEL * (knots.size - 1)
        places = np.linspace(0, knots.size - 1, TIMES_PER_PANEL * (knots.size - 1) + 1)
        self.times = np.interp(places, np.arange(knots.size), knots)
        self._ends, self._taus, longest = [], [], math.inf
        for end, tau in zip(knots[1:].tolist(), np.diff(knots) / STEPS_PER_PANEL, strict=True):
            if self._taus and max(longest, tau) < MERGED_WITHIN * min(self._taus[-1], tau):
                self._ends.pop()
                tau, longest = min(self._taus.pop(), tau), max(longest, tau)
            else:
                longest = tau
            self._ends.append(end)
            self._taus.append(float(tau))

    @property
    def is_even(self) -> bool:
        """Whether one limit holds for the whole run, so that there is no kick and no jump."""
        return len(self._ends) == 1

    def limit(self, t: float, tau: float) -> tuple[float, float]:
        """Returns the step from t on, which is at most tau, and the time until which it holds."""
        at = min(bisect.bisect_right(self._ends, t + self._noise), len(self._ends) - 1)
        if self._taus[at] < tau:
            return self._taus[at], self._ends[at]
        while at + 1 < len(self._ends) and self._taus[at + 1] >= tau:
            at += 1
        return tau, self._ends[at]

    def reaches(self, end: float, t: float) -> bool:
        """Returns whether a stretch with this end lasts until t, but for round-off."""
        return end + self._noise >= t
