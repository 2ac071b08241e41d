"""What successive pilots say of a collapse: its time, and the history of its growth."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive.failure.singularity import (
    TIME_PRECISION,
    Collapse,
    Sharpness,
    extrapolate,
)
from gkdv.numerics.spectral.space import Real

# If this many pilots do not agree on the time, the last is taken, with their spread.
MAX_PILOTS = 5
# An earlier pilot's time is kept if it is this many times more certain.
CLOSER = 2
# The history ends where two pilots differ by this share.
MAX_HISTORY_ERROR = 0.1


class History(NamedTuple):
    """The growth of a collapsing solution, at the end of each window."""

    t: Real
    max_abs_u: Real
    h1_norm: Real
    error: Real  # The larger relative error of those two.


class CollapseRecord:
    def __init__(self) -> None:
        self.collapse, self._pilots = Collapse(math.nan, math.nan), 0
        self._tolerance = math.nan  # The last pilot's tolerance for a step.
        # For the last two pilots, rows of the time, the largest abs(u) and the H^1 norm.
        self._looser = self._tighter = np.empty((3, 0))

    def add(self, history: Sequence[Sharpness], tolerance: float, needs_agreement: bool) -> bool:
        """Records a pilot that has ended in a collapse, and returns whether that is now certain."""
        if tolerance == self._tolerance:
            return True  # It was only started over, and would hide its error by agreeing.
        earlier, found, self._tolerance = self.collapse, extrapolate(history), tolerance
        assert found is not None
        measures = np.array([(each.t, abs(each.peak), each.h1_norm) for each in history]).T
        self._looser, self._tighter = self._tighter, measures
        self._pilots += 1
        if self._pilots == 1:
            self.collapse = found
            return False
        apart = abs(found.time - earlier.time)
        agree = apart <= max(TIME_PRECISION * found.time, found.uncertainty)
        if agree and CLOSER * earlier.uncertainty < found.uncertainty:
            found = earlier  # The tighter pilot only confirms: for the same work it got less close.
        self.collapse = Collapse(found.time, found.uncertainty + apart)
        return agree or not needs_agreement or self._pilots >= MAX_PILOTS

    def history(self, first_peak: float, first_h1_norm: float) -> History:
        """Returns the last pilot's measures from u0 on, as long as the one before it agrees."""
        first = np.array([[0.0], [abs(first_peak)], [first_h1_norm]])
        t, *own = np.hstack([first, self._tighter])
        other_t, *others = np.hstack([first, self._looser])
        apart = [
            np.abs(np.interp(t, other_t, other, right=np.inf) / values - 1)
            for values, other in zip(own, others, strict=True)
        ]
        # The two may cross, so an error is taken to be as large as any before it.
        error = np.maximum.accumulate(np.maximum(*apart))
        good = error <= MAX_HISTORY_ERROR
        return History(t[good], own[0][good], own[1][good], error[good])
