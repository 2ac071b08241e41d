"""One pass from t = 0: the windows that it took, and the states that it keeps."""

import bisect
import json
import math
from dataclasses import dataclass, field
from itertools import takewhile
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.schemes.etdrk5 import Etdrk5
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.numerics.stepping.adams import FEWER_PAST, PAST

# Modes are cheap while there are few, and what is lost then has long to grow. So below this n
FULL_TOLERANCE_N = 1024
LEAST_TOLERANCE_SHARE = 0.03  # the tolerance on the tail shrinks with n, down to this share.

# Windows stay apart if joining them adds more than this to their steps times n.
MOST_ADDED_COST = 4000

ALIASED = "aliased"  # The `stop` of a pass whose flux has too many modes for a lean grid.

_ARRAYS = ("state", "band_distances", "noise_bounds", "twin_distances", "growth")


class Window(NamedTuple):
    """A stretch of time with one n, one tau and one frame."""

    end: float
    tau: float
    steps: int
    n: int
    speed: float  # That of the frame.
    is_kept: bool  # Whether passes are compared at its end, as they are at every saved time.
    max_speed: float  # The largest abs(F'(v)) at its end.
    missing: float  # The norm of the modes that n lacks at its end, or has dropped.
    wave_tau: float = math.inf  # The longest step that resolved what its pilot had to.
    guarded_speed: float = 0.0  # Against which the Adams pair lowers its order, if it must.
    replay_n: int = 0  # That which its pilot expects the first replay to need.
    is_joined: bool = False  # Whether it is so cheap that a replay takes it with the next.
    # Only a pilot has the rest, and only where the solution could collapse.
    peak: float = math.nan  # The value of u that is largest in size.
    h1_norm: float = math.nan
    sharpness: float = math.nan  # It rises by 1 when the narrowest feature halves.
    max_sharpness: float = math.nan  # So far.

    @property
    def cost(self) -> int:
        return self.n * self.steps


class Memory(NamedTuple):
    """The nonlinear term at the end of a window and at the steps before it, newest first."""

    history: Complex  # In the window's frame, which is taken to meet the one at rest at its end.
    tau: float
    speed: float


@dataclass
class Pass:
    step_tolerance: float  # About the error of one step.
    tail_tolerance: float  # About the norm of the modes that it leaves out.
    negligible: float  # It need not start from the modes of u0 whose norm is below this.
    state: Complex  # The latest.
    first_n: int  # How much of u0 it started from.
    noise_weight: float  # It started from u0 plus this multiple of the problem's noise.
    refinement: float = 1.0  # Its steps over those of the pass that it replays.
    adams_passes: int = 0  # Which replay of its pilot it is, if it uses the Adams pair.
    pilot_tolerance: float = math.inf  # The `step_tolerance` of its pilot.
    leads: bool = False  # Whether it gives its pilot its own state, if that strays.
    is_led: bool = False  # Whether it is a pilot that has strayed, and only plans windows since.
    windows: list[Window] = field(default_factory=list)
    states: list[Complex] = field(default_factory=list)  # At the ends of the kept windows.
    work: float = 0.0
    spared_work: float = 0.0  # That of the steps which it or its pilot, being led, did not take.
    dropped: float = 0.0  # The norm of the modes that it has given up when n fell.
    stop: str = ""  # Why it ended early, if it did.

    # What its comparison with the pass that it replayed leaves for the next, at each kept state.
    band_distances: Real = field(default_factory=lambda: np.empty(0))  # These are squared.
    noise_bounds: Real = field(default_factory=lambda: np.empty(0))
    twin_distances: Real = field(default_factory=lambda: np.empty(0))  # If it has had a twin.

    # What it carries from one window to the next. A replay needs only the first four.
    next_n: int = 0
    memory: Memory | None = None
    extra_steps: float = 1.0  # The factor by which the Adams pair has proved to need more.
    speed: float = 0.0
    tau: float = 0.0
    window_steps: int = 0
    active_mode: int = 0  # The highest that the flow can make unstable.
    growth: Real = field(default_factory=lambda: np.empty(0))  # Bounds each mode's exponent so far.
    keeps_frame: bool = False  # Whether its frame was chosen for the fast waves, and is not fitted.
    probed_at: float = 0.0  # When it last measured the error of a step.

    @property
    def t(self) -> float:
        return self.windows[-1].end if self.windows else 0.0

    @property
    def n(self) -> int:
        return sizes.n_of(self.state)

    @property
    def order(self) -> int:
        if not self.adams_passes:
            return Etdrk5.order
        return 1 + (FEWER_PAST if any(each.guarded_speed for each in self.windows) else PAST)

    @property
    def kept_windows(self) -> list[Window]:
        return [window for window in self.windows if window.is_kept]

    @property
    def open_windows(self) -> list[Window]:
        """The last ones, if they are to be joined to a window that is still to come."""
        return list(takewhile(attrgetter("is_joined"), reversed(self.windows)))

    @property
    def closed_t(self) -> float:
        """The time at which those begin, and up to which it can be replayed."""
        return next((each.end for each in reversed(self.windows) if not each.is_joined), 0.0)

    def window_from(self, t: float) -> Window:
        """Returns the one that begins at t, joined to those that follow as far as that pays."""
        at = bisect.bisect_right(self.windows, t, key=attrgetter("end"))
        whole = self.windows[at]
        while whole.is_joined:
            following = self.windows[at := at + 1]
            joined = _joined(whole, following, following.end - t)
            if joined.cost > whole.cost + following.cost + MOST_ADDED_COST:
                return whole._replace(is_joined=False)
            whole = joined
        return whole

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
            # A led pilot must not seem to confirm its replay, so it keeps no true state.
            self.states.append(_far_from(state) if self.is_led else state)

    def cut(self, t: float) -> None:
        """Forgets the windows that end after t."""
        self.windows = [window for window in self.windows if window.end <= t]
        del self.states[len(self.kept_windows) :]

    def state_dict(self, prefix: str) -> dict[str, Any]:
        """Returns all its fields as arrays and text, under names with this prefix."""
        fields = {name: getattr(self, name) for name in _ARRAYS}
        rest = {name: v for name, v in vars(self).items() if name not in (*_ARRAYS, "states")}
        if self.memory:
            fields["history"], *rest["memory"] = self.memory
        fields["rest"] = json.dumps(rest)
        fields["states"] = np.concatenate([np.empty(0, complex), *self.states])
        fields["ends"] = np.cumsum([state.size for state in self.states], dtype=int)
        return {prefix + name: value for name, value in fields.items()}

    @staticmethod
    def from_state_dict(stored: dict[str, Any], prefix: str) -> "Pass":
        rest = json.loads(str(stored[f"{prefix}rest"]))
        rest["windows"] = [Window(*window) for window in rest["windows"]]
        if rest["memory"]:
            rest["memory"] = Memory(stored[f"{prefix}history"], *rest["memory"])
        states = np.split(stored[f"{prefix}states"], stored[f"{prefix}ends"])[:-1]
        return Pass(states=states, **{name: stored[prefix + name] for name in _ARRAYS}, **rest)


def _joined(first: Window, second: Window, span: float) -> Window:
    """Returns one window that is as fine as both."""
    steps = math.ceil(span / min(first.tau, second.tau))
    return second._replace(
        tau=span / steps,
        steps=steps,
        n=max(first.n, second.n),
        replay_n=max(first.replay_n, second.replay_n),
        max_speed=max(first.max_speed, second.max_speed),
        wave_tau=min(first.wave_tau, second.wave_tau),
    )


def _far_from(state: Complex) -> Complex:
    """Returns a state that differs from this one by more than its norm, and by more than 1."""
    return np.array([0, 1 + 2 * sizes.norm(state)], complex)


def distance(first: Complex | None, second: Complex | None) -> float:
    """Returns the H^0 distance of two states, which is infinite if a step failed to give one."""
    if first is None or second is None:
        return math.inf
    return sizes.norm(
        first - second if first.size == second.size else space.difference(first, second)
    )
