"""A pass over the windows of a coarser one, with more steps and more modes in each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.passes.base import (
    FULL_TOLERANCE_N,
    MAX_PLANNED_WIDENING,
    TAIL_SLACK,
    Mishap,
    Pass,
)
from gkdv.numerics.adaptive.waves.outlook import Outlook
from gkdv.numerics.adaptive.waves.strong_waves import MAX_TURN
from gkdv.numerics.adaptive.windows import zone_steps
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.adaptive.windows.multistep import Memory
from gkdv.numerics.adaptive.windows.stability import stable_tau
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.adaptive.windows.zones import Allowance
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

# Passes that differ by this share of the solution say nothing of each other.
LOST_ABOVE = 0.1
# A replay has at least this many times the modes. With the same n, two passes would hide their
# error in space.
MORE_MODES = 1.06
# A window is repeated with at most this many times the n of the coarser pass or the last window.
MAX_REPLAY_WIDENING = 4
# A replay's tail below this share of the norm is round-off.
REPLAY_TAIL_NOISE = 2 * sizes.EPSILON
# Two grids may lose this many times the tolerance for the tail, in all windows together. Less would
# not do, since each window's n leaves ripples of that size all over the period.
LEAK_PER_TAIL = 20
# One window may lose this share of what is left of that.
WINDOW_LEAK_SHARE = 1 / 2
# Of the short waves of u0, which may be amplified, they lose only this share of that tolerance.
SEEDS_PER_TAIL = 0.1
# A count of steps is rounded down by this much, so that its round-off adds no step.
COUNT_NOISE = 0.01


class Wanted(NamedTuple):
    """The steps that a window should take, judged by the one before it."""

    extra: float = 1.0  # A multiple of its least number of steps, which follows the coarser pass.
    tau: float = math.inf  # A limit on its step, for when that pass suddenly takes longer ones.
    gap: float = math.inf  # The correction of a multistep scheme that is to be expected.


AS_FEW_AS_MAY_BE = Wanted()


class Taken(NamedTuple):
    """A window as a replay took it, and what its steps gave."""

    window: Window
    state: Complex
    memory: Memory | None = None  # The history of a multistep scheme.
    wanted: Wanted = AS_FEW_AS_MAY_BE


@dataclass(kw_only=True)
class Replay(Pass):
    """It steps by ETDRK5. `adams_replay` has the replays that use the Adams pair."""

    # A wave is resolved if it turns by no more radians than this in a step.
    max_turn: ClassVar[float] = MAX_TURN
    # The next replay has at least this many times the steps, or the two would show no order.
    least_refinement: ClassVar[float] = 1.5
    # True if its distance to the coarser pass falls by the order of its own scheme.
    shows_order: ClassVar[bool] = True
    mishap: ClassVar[Mishap] = Mishap.LOST  # Its `stop` if a window cannot be taken.

    refinement: float  # Its steps over those of the pass that it replays.
    next_n: int = 0  # The n that its last state asks for.

    def advance(self, coarse: Pass, outlook: Outlook) -> None:
        """Adds the next window, or sets `stop`."""
        stepper, waves, start = outlook.stepper, outlook.strong_waves, self.t
        old = coarse.window_from(start)
        wanted = max(self.next_n or self.n, sizes.n_above(MORE_MODES * old.n), old.replay_n)
        n = stepper.allowed_n(max(wanted, self.least_n), waves.held_mode(start, old.end))
        # Waves may have been found since the coarser pass.
        old = old._replace(wave_tau=min(old.wave_tau, waves.longest_tau(old.speed, start, old.end)))
        old = old._replace(allowance=self._allowance(n, outlook), zones=None, leak=0.0)
        while True:
            first, dropped = self.resized(n)
            if (taken := self._take(old, first, coarse, stepper)) is None:
                self.stop = self.mishap
                return
            reached = stepper.diagnose(taken.state, old.end)
            if reached.departure:
                self.stop = self.mishap
                return
            allowed = max(self.allowed_tail(n), REPLAY_TAIL_NOISE * reached.norm)
            is_steepening = n > max(FULL_TOLERANCE_N, self.n) and not reached.has_slaved_top
            # A pilot can be far behind a steepening front, so there its n sets no limit.
            guide = old.n if reached.has_slaved_top else max(old.n, self.n)
            is_widest = n >= min(stepper.largest_n, MAX_REPLAY_WIDENING * guide)
            foreseen = reached.n_by_decay(allowed / TAIL_SLACK) if is_steepening else 0
            if (reached.missing <= TAIL_SLACK * allowed and foreseen <= n) or is_widest:
                break
            wanted = max(sizes.n_for(reached.tails, allowed), sizes.n_above(n + 1), foreseen)
            n = stepper.allowed_n(wanted)
        if (old.end - start) * reached.aliasing > allowed:
            self.stop = Mishap.ALIASED
            return
        dropped = math.hypot(dropped, taken.window.leak)
        missing = math.hypot(reached.missing, dropped)
        window = taken.window._replace(speed_range=reached.speed_range, max_speed=reached.max_speed)
        self.add(window._replace(missing=missing), taken.state)
        wanted = sizes.n_for(reached.tails, allowed / TAIL_SLACK)
        self.next_n = min(wanted, max(n, sizes.n_above(MAX_PLANNED_WIDENING * old.n)))
        self.dropped = dropped
        self._carry_over(taken, reached)
        if old.is_kept and self._is_lost(coarse):
            self.stop = Mishap.LOST

    def _allowance(self, n: int, outlook: Outlook) -> Allowance | None:
        """Returns what its next window may lose on two grids, or None if it is to use one."""
        stepper, budget = outlook.stepper, LEAK_PER_TAIL * self.tail_tolerance
        if n < zone_steps.LEAST_N or stepper.problem.model.is_general or self.dropped >= budget:
            return None
        # A mode that grows, or a wave of u0 that does, matters however faint it is.
        held = max(stepper.growing_mode, outlook.strong_waves.last_seed)
        leak = WINDOW_LEAK_SHARE * math.sqrt(budget**2 - self.dropped**2)
        return Allowance(leak, held, seeds=SEEDS_PER_TAIL * self.tail_tolerance)

    def repeated(self, start: Complex, stepper: WindowStepper) -> Iterator[Complex]:
        """Yields the kept states of the very same steps from another start, while it is finite."""
        last = Taken(self.windows[0], start) if self.windows else None
        for window in self.windows:
            assert last is not None
            state = space.resize(last.state, window.n)
            if (last := self._steps(window, state, last.memory, stepper)) is None:
                return
            if window.is_kept:
                yield last.state

    def _take(
        self, old: Window, first: Complex, coarse: Pass, stepper: WindowStepper
    ) -> Taken | None:
        """Goes over a window of the coarser pass from this state, with more steps."""
        n, span = sizes.n_of(first), old.end - self.t
        steps = max(old.steps * self.refinement, span / old.wave_tau)
        if n > self.refinement * old.n:
            steps = max(steps, span / stable_tau(stepper.grid(n), old.max_speed))
        return self._steps(with_steps(old, span, steps, n), first, None, stepper)

    def _steps(
        self, window: Window, first: Complex, memory: Memory | None, stepper: WindowStepper
    ) -> Taken | None:
        stepped = zone_steps.runge_kutta(stepper, first, window)
        return Taken(stepped.window, stepped.state) if stepped else None

    def _carry_over(self, taken: Taken, reached: StateDiagnostics) -> None:
        """Keeps what the next window needs of this one, besides its state."""

    def _is_lost(self, coarse: Pass) -> bool:
        return has_parted(self.state, coarse.states[len(self.states) - 1])


def with_steps(old: Window, span: float, least: float, n: int) -> Window:
    """Returns the window with this n, and with at least that many steps."""
    steps = math.ceil(least - COUNT_NOISE)
    # A wave that turns by a multiple of 2 pi in each step must not do so in both passes.
    while math.gcd(steps, old.steps) > 1:
        steps += 1
    return old._replace(tau=span / steps, steps=steps, n=n)


def has_parted(state: Complex, other: Complex) -> bool:
    return not sizes.distance(state, other) < LOST_ABOVE * max(1, sizes.norm(state))
