"""What a run to an accuracy reached, and what stood in its way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

from gkdv.numerics.adaptive.errors.estimate import ErrorEstimate
from gkdv.numerics.adaptive.failure.collapse_record import History
from gkdv.numerics.adaptive.failure.singularity import Collapse
from gkdv.numerics.spectral.space import Complex


class Obstacle(StrEnum):
    """A reason why an accuracy cannot be met."""

    ROUGH = auto()  # u0 needs too many modes, or has too many fast waves.
    FAST_WAVES = auto()  # Resolving the fast waves of a smooth u0 would pass the limit on work.
    ROUND_OFF = auto()
    SENSITIVE = auto()  # A twin pass has shown that the solution amplifies round-off.
    UNCONVERGED = auto()  # The passes do not converge, and no cause was found.
    N = auto()  # The limit on n.
    WORK = auto()  # The limit on work.
    RANGE = auto()  # Steps too small, or values too large, for double precision.
    BLOW_UP = auto()
    UNDECIDED = auto()  # A collapse that might still be arrested, and is too costly to follow.


COLLAPSES = (Obstacle.BLOW_UP, Obstacle.UNDECIDED)


class Snapshot(NamedTuple):
    """One state of the last pass."""

    state: Complex
    estimate: ErrorEstimate
    tau: float  # The step that led to it, and at t = 0 the first.


@dataclass(frozen=True)
class Result:
    snapshots: list[Snapshot]  # At t = 0, and wherever the last two passes were compared.
    n: int  # The largest that the last pass used.
    steps: int
    obstacle: str  # To be named if the accuracy was missed.
    stopped_at: float  # Where the pilot met the obstacle; infinity if it got to the end.
    amplification: float  # Of round-off, if a twin pass has measured it.
    collapse: Collapse | None
    history: History | None

    def accurate_until(self, saved_times: Sequence[float], accuracy: float) -> float:
        """Returns the last time that meets the accuracy, as all saved times before it do."""
        until, saved = math.nan, set(saved_times)
        for _, estimate, _ in self.snapshots:
            if estimate.error <= accuracy:
                until = estimate.t
            elif estimate.t in saved:
                break
        return until

    def stored(self, saved_times: Sequence[float], accuracy: float) -> list[Snapshot]:
        """Returns those at the saved times and, after a collapse, the last that is accurate."""
        times = set(saved_times)
        if self.collapse:
            times.add(self.accurate_until(saved_times, accuracy))
        return [each for each in self.snapshots if each.estimate.t in times]
