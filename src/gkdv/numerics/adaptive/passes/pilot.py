"""The state of the pass that chooses its own windows. `pilot_control` moves it on."""

from dataclasses import dataclass, field
from itertools import takewhile
from operator import attrgetter

import numpy as np

from gkdv.numerics.adaptive.failure.singularity import Sharpness
from gkdv.numerics.adaptive.passes.base import Pass
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.spectral.space import Real

# Two windows stay apart if joining them adds more than this to their steps times n.
MOST_ADDED_COST = 4000


@dataclass(kw_only=True)
class Pilot(Pass):
    tau: float = 0.0  # The step planned for the next window, and 0 before the first.
    speed: float = 0.0  # The speed of the next window's frame.
    window_steps: int = 0  # About how many steps the next window takes.
    keeps_frame: bool = (
        False  # True while the frame is one chosen for fast waves, not a fitted one.
    )
    probed_at: float = 0.0  # When it last measured the error of a step.
    departure: str = ""  # The function whose domain its last try has left, if any.
    has_met_kink: bool = False  # True once u has lain across a kink of one of its functions.
    active_mode: int = 0  # The highest mode that the flow can make unstable.
    # For each mode, a bound on the exponent by which the flow has amplified it so far.
    growth: Real = field(default_factory=lambda: np.empty(0))
    # An entry for each window, if the equation's solutions can collapse.
    sharpness: list[Sharpness] = field(default_factory=list)
    # True once it restarts each window from its replay's state. It then only plans windows, takes
    # no steps and keeps no states, so nothing after that is confirmed by it.
    is_led: bool = False
    skipped_work: float = 0.0  # The work of the steps that it did not take, being led.

    @property
    def open_windows(self) -> list[Window]:
        """The last windows, if they are to be joined to one that is still to come."""
        return list(takewhile(attrgetter("is_joined"), reversed(self.windows)))

    @property
    def closed_t(self) -> float:
        return next((each.end for each in reversed(self.windows) if not each.is_joined), 0.0)

    def window_from(self, t: float) -> Window:
        """Returns the window that begins at t, joined to those that follow as far as that pays."""
        whole = super().window_from(t)
        while whole.is_joined:
            following = super().window_from(whole.end)
            joined = whole.joined(following, following.end - t)
            if joined.cost > whole.cost + following.cost + MOST_ADDED_COST:
                return whole._replace(is_joined=False)
            whole = joined
        return whole
