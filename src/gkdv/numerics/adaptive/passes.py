"""One pass from t = 0: the windows that it took, and the states that it keeps."""

import json
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real


class Window(NamedTuple):
    """A stretch of time with one n, one tau and one frame."""

    end: float
    tau: float
    steps: int
    n: int
    speed: float
    kept: bool  # Whether passes are compared at its end, as they are at every saved time.
    height: float
    fastest: float
    missing: float  # The norm of the modes that n lacks at its end, or has dropped.


@dataclass
class Pass:
    step_tolerance: float  # About the error of one step.
    tail_tolerance: float
    state: Complex
    refinement: float = 1.0  # Its steps over those of the pass that it replays.
    windows: list[Window] = field(default_factory=list)
    states: list[Complex] = field(default_factory=list)  # At t = 0 and where a window is kept.
    # At those times, the squared distance to the pass that it replayed, by octaves of modes.
    distances: Real = field(default_factory=lambda: np.empty(0))
    work: float = 0.0
    wanted_n: int = 0  # By a replay, for its next window.
    dropped: float = 0.0  # The norm of the modes that it has given up when n fell.
    # What a pilot carries from one window to the next.
    tau: float = 0.0
    stride: int = 8
    speed: float = 0.0
    may_retry: bool = False  # A tighter pilot can follow it.
    rides_wave: bool = False  # Its frame is that of a fast wave.
    probed_at: float = 0.0
    # Why it ended early: "n", "work", "range", "leak", "blow_up" or "lost".
    stop: str = ""

    @property
    def t(self) -> float:
        return self.windows[-1].end if self.windows else 0.0

    @property
    def n(self) -> int:
        return 2 * (self.state.size - 1)

    @property
    def kept_times(self) -> list[float]:
        return [0.0, *(window.end for window in self.windows if window.kept)]

    def allowed_tail(self, n: int) -> float:
        """Modes are cheap while there are few, and what is lost then has long to grow."""
        return self.tail_tolerance * min(1.0, max(0.03, n / 1024))

    def resized(self, n: int) -> tuple[Complex, float]:
        """Its state with another n, and what `dropped` would then be."""
        cut = self.state[n // 2 + 1 :]
        lost = math.sqrt(2 * np.vdot(cut, cut).real)
        return space.resize(self.state, n), math.hypot(self.dropped, lost)

    def add(self, window: Window, state: Complex) -> None:
        self.windows.append(window)
        self.state = state
        if window.kept:
            self.states.append(state)

    def cut(self, t: float) -> None:
        self.windows = [window for window in self.windows if window.end <= t]
        del self.states[len(self.kept_times) :]

    def state_dict(self) -> dict[str, Any]:
        arrays = {"state": self.state, "distances": self.distances}
        rest = {k: v for k, v in vars(self).items() if k not in (*arrays, "states")}
        return {
            **arrays,
            "states": np.concatenate(self.states),
            "ends": np.cumsum([state.size for state in self.states]),
            "rest": json.dumps(rest),
        }

    @staticmethod
    def load_state_dict(memory: dict[str, Any], prefix: str) -> "Pass":
        own = {k.removeprefix(prefix): v for k, v in memory.items() if k.startswith(prefix)}
        rest = json.loads(str(own["rest"]))
        rest["windows"] = [Window(*window) for window in rest["windows"]]
        states = np.split(own["states"], own["ends"][:-1])
        return Pass(state=own["state"], states=states, distances=own["distances"], **rest)
