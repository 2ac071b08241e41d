"""Decides which pass comes next, until the accuracy is shown or is shown to be out of reach."""

import bisect
import json
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gkdv.numerics.adaptive import estimate, reach, replay, singularity, sizes
from gkdv.numerics.adaptive.estimate import Estimate
from gkdv.numerics.adaptive.marcher import Marcher
from gkdv.numerics.adaptive.passes import Pass
from gkdv.numerics.adaptive.pilot import Pilot
from gkdv.numerics.adaptive.sizes import ROUND_OFF
from gkdv.numerics.adaptive.start import Start
from gkdv.numerics.adaptive.waves import FastWaves
from gkdv.numerics.spectral import space

MAX_PILOTS = 5
MAX_PASSES = 16
TIGHTENING = 1e3  # Of a pilot whose replay has lost it.


@dataclass
class Ledger:
    is_piloting: bool = True
    pilots: int = 0
    passes: int = 0
    stalls: int = 0  # Refinements in a row that gained nothing.
    worst: float = math.inf  # The largest estimate at a saved time, in the last comparison.
    lost_at: float = math.nan  # Where the replay of the last pilot lost it.
    seconds: float = 0.0
    obstacle: str = ""  # A pilot's `stop`, or "sensitive" or "round_off".
    stopped_at: float = math.inf
    blow_up_time: float = math.nan
    blow_up_uncertainty: float = math.nan


class Solver:
    """`current` replays `guide`. If that is a pilot, it keeps close behind, so that two passes
    that part for good are given up at once."""

    def __init__(
        self, start: Start, times: Sequence[float], accuracy: float, largest_n: int
    ) -> None:
        self.start, self.times, self.ledger = start, times, Ledger()
        with np.errstate(all="ignore"):
            self.aim = reach.aim(start, accuracy, largest_n)
            self.shock = singularity.shock_time(start.model, start.state, start.length, times[-1])
            self._targets = [t for t in times if 0 < t < self.shock]
            self._end = self._targets[-1] if self._targets else 0.0
            while True:
                self.marcher = Marcher(start, self._end, largest_n)
                self._waves = FastWaves(start, self.marcher, self.aim.goal, self._targets)
                if not (lesser := reach.lesser_aim(self.aim, self.marcher, self._waves, self._end)):
                    break
                self.aim = lesser
        self._may_blow_up = singularity.may_blow_up(start.model)
        self._new_pilot(
            min(3 * self.aim.goal, 5e-4),
            min(100 * self.aim.goal, 3e-3),
        )
        self.estimates: list[Estimate] | None = None  # Set when it is done.

    @property
    def progress(self) -> tuple[float, str]:
        """A guess at the share of the work that is done, and where the run stands."""
        run, passes = self.guide if self.ledger.is_piloting else self.current, self.ledger.passes
        share = self.current.t / self._end if self._end else 1.0
        since = passes - 2 * self.ledger.pilots  # A new pilot starts over.
        before, after = (1 - 0.7 ** (count**2) for count in (since, since + 1))
        where = f"pass {passes - self.ledger.is_piloting}, t = {run.t:.6g}, n = {run.n}"
        return before + share * (after - before), where

    def run(self, on_progress: "Callable[[Solver], None]" = lambda _: None) -> None:
        self.marcher.on_chunk = lambda: on_progress(self)
        with np.errstate(all="ignore"):
            while self.estimates is None:
                self._committed = (self.marcher.evaluations, self.marcher.work)
                on_progress(self)
                began = time.process_time()
                self._go_on()
                self.ledger.seconds += time.process_time() - began

    def _go_on(self) -> None:
        run, guide, before = self.current, self.guide, self.marcher.work
        ahead = bisect.bisect_right(self._targets, guide.t)
        # A replay that followed a collapse would lose it, since the two blow up at other times.
        horizon = [0.0, *self._targets[ahead - 1 : ahead]][-1] if self._may_blow_up else guide.t
        if run.stop:
            self._after_loss()
        elif run.t < horizon:
            replay.advance(run, guide, self.marcher)
            run.work += self.marcher.work - before
        elif not self.ledger.is_piloting:
            self._judge()
        elif guide.stop or ahead == len(self._targets):
            self._end_pilot(horizon)
        else:
            target = self._targets[ahead]
            Pilot(guide, self.marcher, self._waves, self._end).advance(target)
            guide.work += self.marcher.work - before
            if guide.t < self._end:
                most = self.aim.most_work
                guide.stop = reach.reason_to_stop(guide, self.marcher, most, target, self._end)

    def _new_pass(self, steps: float, tails: float, least_n: int, refinement: float = 1) -> Pass:
        # Noise in u0 lies above some tolerance at last, and is no reason for ever more modes.
        n = sizes.n_for(self.start.tails, max(tails / 8, self.aim.goal / 100))
        n = min(n, sizes.n_above(1.5 * sizes.n_for(self.start.tails, self.aim.goal / 4)))
        state = space.resize(self.start.state, self.marcher.allowed(max(n, least_n)))
        self.ledger.passes += 1
        return Pass(steps, tails, state, refinement, states=[state])

    def _new_pilot(self, steps: float, tails: float) -> None:
        ledger = self.ledger
        ledger.is_piloting, ledger.pilots = True, ledger.pilots + 1
        ledger.worst, ledger.stalls = math.inf, 0
        self.current = self._new_pass(max(steps, 30 * ROUND_OFF), max(tails, 100 * ROUND_OFF), 0)
        self.current.may_retry = ledger.pilots < MAX_PILOTS - 1
        self._refine(2.0)

    def _refine(self, refinement: float) -> None:
        self.guide = guide = self.current
        least_n = sizes.n_above(replay.MORE_MODES * (2 * guide.states[0].size - 2))
        steps = guide.step_tolerance / refinement**5
        # The first replay gains most in space, where a gain is cheap, so that later ones need few
        # more modes.
        gain = min(refinement**4, max(10, 10 * guide.tail_tolerance / self.aim.goal))
        tails = guide.tail_tolerance / (100 if self.ledger.is_piloting else gain)
        self.current = self._new_pass(steps, tails, least_n, refinement)

    def _tighten(self, factor: float) -> None:
        self._new_pilot(self.guide.step_tolerance / factor, self.guide.tail_tolerance / factor)

    def _end_pilot(self, horizon: float) -> None:
        run, ledger = self.guide, self.ledger
        if run.stop == "leak":
            self._tighten(100)
            return
        earlier, found = ledger.blow_up_time, singularity.BlowUp(math.nan, math.nan)
        if run.stop == "blow_up":
            found = singularity.extrapolate(self.start.model, run.windows) or found
        apart = abs(found.time - earlier)  # NaN for the first pilot to blow up.
        agree = apart <= max(reach.BLOW_UP_PRECISION * found.time, found.uncertainty)
        if agree and 2 * ledger.blow_up_uncertainty < found.uncertainty:
            # The tighter pilot only confirms: for the same work it got less close.
            found = singularity.BlowUp(earlier, ledger.blow_up_uncertainty)
        ledger.blow_up_time = found.time
        ledger.blow_up_uncertainty = found.uncertainty + (apart if apart >= 0 else 0)
        if run.stop == "blow_up" and not agree and ledger.pilots < MAX_PILOTS:
            self._tighten(30)
            return
        ledger.is_piloting, ledger.obstacle = False, run.stop
        ledger.stopped_at = run.t if run.stop else math.inf
        run.cut(horizon)

    def _after_loss(self) -> None:
        ledger, lost_at = self.ledger, self.current.t
        # With errors that grow at a steady rate, each tightening buys the same time.
        left = math.log(self.guide.step_tolerance / (ROUND_OFF / 10), TIGHTENING)
        gained = lost_at - ledger.lost_at
        is_hopeless = gained > 0 and lost_at + 1.5 * left * gained < self._end
        is_spent = ledger.pilots >= MAX_PILOTS or self.guide.step_tolerance <= 30 * ROUND_OFF
        ledger.lost_at = lost_at
        if is_hopeless or is_spent or 4 * self.marcher.work > self.aim.most_work:
            ledger.obstacle = ledger.obstacle or (
                "sensitive" if is_hopeless or is_spent else "work"
            )
            self.estimates = self._compare()
        else:
            self._tighten(TIGHTENING)

    def _compare(self) -> list[Estimate]:
        return estimate.compare(
            self.current, self.guide, self.start, self._waves, self.marcher.has_growing_modes
        )

    def _judge(self) -> None:
        """Ends the run, or starts a finer pass."""
        run, ledger, goal, found = self.current, self.ledger, self.aim.goal, self._compare()
        lacking = [each for each, _ in self.saved(found) if each.error > max(goal, 2 * each.floor)]
        worst = max((each.error for each in lacking), default=0.0)
        ledger.stalls = ledger.stalls + 1 if worst > ledger.worst / 1.5 else 0
        ledger.worst, obstacle = worst, "round_off"  # In case that the accuracy is missed.
        if lacking:
            refinement = estimate.refinement_for(lacking, run, goal, self.marcher.has_growing_modes)
            coming = run.work * max(1.2 * refinement, run.work / max(self.guide.work, 1))
            is_stuck = ledger.stalls > 1 or run.step_tolerance < ROUND_OFF / 100
            if is_stuck or ledger.passes >= MAX_PASSES:
                at_limit = any(window.n >= self.marcher.largest_n for window in run.windows)
                obstacle = "n" if at_limit else "sensitive" if worst > 1e-11 else "round_off"
            elif self.marcher.work + coming > self.aim.most_work:
                obstacle = "work"
            else:
                self._refine(refinement)
                return
        ledger.obstacle = ledger.obstacle or obstacle
        self.estimates = found

    def saved(self, estimates: list[Estimate]) -> list[tuple[Estimate, int]]:
        """Those at saved times, each with its place among the states of the current pass."""
        wanted = set(self.times)
        places = [place for place, t in enumerate(self.current.kept_times) if t in wanted]
        return [(estimates[place], place) for place in places]

    def state_dict(self) -> dict[str, Any]:
        """Returns all that is needed to go on bit for bit, from the start of the current window."""
        passes = {"current": self.current, "guide": self.guide}
        return {
            "ledger": json.dumps([asdict(self.ledger), self._committed]),
            **{
                f"{name}_{k}": v
                for name, run in passes.items()
                for k, v in run.state_dict().items()
            },
        }

    def load_state_dict(self, memory: dict[str, Any]) -> None:
        ledger, (self.marcher.evaluations, self.marcher.work) = json.loads(str(memory["ledger"]))
        self.ledger = Ledger(**ledger)
        self.current, self.guide = (
            Pass.load_state_dict(memory, "current_"),
            Pass.load_state_dict(memory, "guide_"),
        )
