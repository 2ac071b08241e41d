"""What every pass has: its tolerances, its start, the windows that it took and its kept states."""

import bisect
import math
from dataclasses import dataclass, field
from enum import StrEnum, auto
from operator import attrgetter
from typing import ClassVar

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.schemes.etdrk5 import Etdrk5
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

# Below this n the tolerance on the tail shrinks in proportion to n. Modes are cheap while there
# are few, and what is lost then has long to grow.
FULL_TOLERANCE_N = 1024
# The tolerance shrinks to no less than this share.
LEAST_TOLERANCE_SHARE = 0.03
# A window is repeated with more modes if its tail is this many times the tolerance.
TAIL_SLACK = 2
# A replay starts a window with at most this many times the n of the coarser pass.
MAX_PLANNED_WIDENING = 2


class Mishap(StrEnum):
    """A reason why a pass ends early that another pass can avoid."""

    ALIASED = auto()  # The flux has too many modes for a lean grid.
    LACKING = auto()  # A mode that the pilot did not hold from the start has turned out to grow.
    LOST = auto()  # A replay has parted from the coarser pass.
    UNSTABLE = auto()  # The Adams pair would need too many steps to be stable.


@dataclass(kw_only=True)
class Pass:
    order: ClassVar[int] = Etdrk5.order

    step_tolerance: float  # About the error of one step.
    tail_tolerance: float  # About the norm of the modes that it leaves out.
    negligible: float  # It need not start from the modes of u0 whose norm is below this.
    first_n: int  # It started from the modes of u0 that this n holds.
    least_n: int  # The equation's formulas need this n at all times.
    noise_weight: float  # It started from u0 plus this multiple of the problem's noise.
    state: Complex  # The state at the end of the last window.
    windows: list[Window] = field(default_factory=list)
    states: list[Complex] = field(default_factory=list)  # The states at the kept windows' ends.
    work: float = 0.0
    dropped: float = 0.0  # The norm of the modes that it has given up when n fell.
    stop: str = ""  # The `Mishap` or `Obstacle` that ended it early, if any.

    @property
    def t(self) -> float:
        return self.windows[-1].end if self.windows else 0.0

    @property
    def closed_t(self) -> float:
        """The time up to which it can be replayed."""
        return self.t

    @property
    def n(self) -> int:
        return sizes.n_of(self.state)

    @property
    def kept_windows(self) -> list[Window]:
        return [window for window in self.windows if window.is_kept]

    def window_from(self, t: float) -> Window:
        """Returns the window that begins at t."""
        return self.windows[bisect.bisect_right(self.windows, t, key=attrgetter("end"))]

    def allowed_tail(self, n: int) -> float:
        return self.tail_tolerance * min(1.0, max(LEAST_TOLERANCE_SHARE, n / FULL_TOLERANCE_N))

    def resized(self, n: int) -> tuple[Complex, float]:
        """Returns its state with another n, and what `dropped` would then be."""
        lost = sizes.norm(self.state[n // 2 + 1 :])
        return space.resize(self.state, n), math.hypot(self.dropped, lost)

    def add(self, window: Window, state: Complex) -> None:
        self.windows.append(window)
        self.state = state
        if window.is_kept:
            self.states.append(state)

    def cut(self, t: float) -> None:
        """Forgets the windows that end after t."""
        self.windows = [window for window in self.windows if window.end <= t]
        del self.states[len(self.kept_windows) :]
