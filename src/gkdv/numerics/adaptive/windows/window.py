"""A stretch of time with one n, one step and one moving frame."""

import math
from typing import NamedTuple

from gkdv.numerics.adaptive.windows.zones import Allowance, Zones


class Window(NamedTuple):
    end: float
    tau: float
    steps: int
    n: int
    speed: float  # The speed of the frame.
    is_kept: bool  # True if passes are compared at its end, as they are at every saved time.
    speed_range: tuple[float, float]  # The least and the greatest F'(v) at its end.
    max_speed: float  # How fast the flow can change a mode there, as a speed.
    missing: float  # The norm of the modes that n lacks at its end, or that the pass has dropped.
    wave_tau: float  # The longest step of ETDRK5 that resolves the strong waves and active modes.
    replay_n: int  # The n that the pilot expects its first replay to need.
    steadied_for: tuple[float, float] = (0.0, 0.0)  # The range that its Adams steps were set to.
    is_joined: bool = False  # True if it is so cheap that a replay takes it with the next window.
    allowance: Allowance | None = None  # If it is given, the steps look for zones of their own.
    zones: Zones | None = None  # Where its steps have a fine grid, if that is not everywhere.
    leak: float = 0.0  # The norm of what needed the fine grid outside those zones.

    @property
    def start(self) -> float:
        return max(0.0, self.end - self.steps * self.tau)

    @property
    def cost(self) -> int:
        return self.n * self.steps

    def joined(self, following: "Window", span: float) -> "Window":
        """Returns one window of this length that is as fine as both."""
        steps = math.ceil(span / min(self.tau, following.tau))
        return following._replace(
            tau=span / steps,
            steps=steps,
            n=max(self.n, following.n),
            replay_n=max(self.replay_n, following.replay_n),
            max_speed=max(self.max_speed, following.max_speed),
            wave_tau=min(self.wave_tau, following.wave_tau),
        )
