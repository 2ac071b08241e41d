"""Decides which pass comes next, until the accuracy is shown or is shown to be out of reach."""

import bisect
import json
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from gkdv.numerics import products, space
from gkdv.numerics.adaptive import estimate, pilot, replay, singularity, sizes
from gkdv.numerics.adaptive.estimate import Estimate
from gkdv.numerics.adaptive.marcher import Marcher
from gkdv.numerics.adaptive.passes import Pass
from gkdv.numerics.adaptive.sizes import ROUND_OFF
from gkdv.numerics.adaptive.start import Start

MOST_PILOTS = 4
MOST_PASSES = 12
BLOW_UP_PRECISION = 1e-3  # Of its time. Following stops here, and two pilots must agree to it.
_GRACE_WORK = 2e8  # A small tau may be passing, so the work left is not forecast sooner.
_COLLAPSE_WORK = 5e8  # Spent on a pilot, this makes an extrapolation that holds good enough.


@dataclass
class Ledger:
    pilots: int = 1
    passes: int = 1
    stalls: int = 0  # Refinements in a row that gained nothing.
    worst: float = math.inf  # The largest estimate at a saved time, in the last comparison.
    work_before: float = 0.0  # This pass.
    seconds: float = 0.0
    # What keeps it from the accuracy or from t_end: "rough", "round_off", "shock", "blow_up",
    # "n", "work", "range", "sensitive", or nothing.
    obstacle: str = ""
    stopped_at: float = 0.0
    blow_up_time: float = math.nan
    blow_up_uncertainty: float = math.nan


class Solver:
    def __init__(
        self, start: Start, times: Sequence[float], accuracy: float, largest_n: int
    ) -> None:
        self.start, self.times, self.accuracy = start, times, accuracy
        self.ledger = Ledger()
        self.goal, self.most_work = self._within_reach(largest_n)
        self.shock_time = singularity.shock_time(start.model, start.state, start.length, times[-1])
        self._targets = [t for t in times if 0 < t < self.shock_time]
        self.marcher = Marcher(start, self._targets[-1] if self._targets else 0.0, largest_n)
        self.guide: Pass | None = None
        self.current = self._new_pilot(min(3 * self.goal, 1e-4), min(100 * self.goal, 3e-3))
        self.estimates: list[Estimate] | None = None  # Set when it is done.

    def _within_reach(self, largest_n: int) -> tuple[float, float]:
        """The accuracy to aim at, and the work that it may take."""
        start, goal = self.start, self.accuracy
        if (least := max(30 * ROUND_OFF, 2 * start.round_off)) > goal:
            self.ledger.obstacle, goal = "round_off", 10 * least
        n = sizes.n_for(start.tails, goal / 4)
        is_rough = n > 512 and sizes.tail_beyond(start.tails, 2 * n) + start.missed > goal / 400
        if start.missed > goal / 2 or n > min(largest_n, sizes.ROUGH_N if is_rough else math.inf):
            self.ledger.obstacle = "rough"
            goal = max(goal, 8 * math.hypot(sizes.tail_beyond(start.tails, 1024), start.missed))
            return min(goal, 0.3), sizes.ROUGH_WORK / 10
        return goal, sizes.ROUGH_WORK if is_rough else sizes.MOST_WORK

    @property
    def progress(self) -> tuple[float, str]:
        """A guess at the share of the work that is done, and where the run stands."""
        run, passes = self.current, self.ledger.passes
        share = run.t / self._targets[-1] if self._targets else 1.0
        before, after = (1 - 0.85 ** (count * count) for count in (passes - 1, passes))
        where = f"pass {passes}, t = {run.t:.6g} of {self.times[-1]:g}, n = {run.n}"
        return before + share * (after - before), where

    def run(self, on_progress: "Callable[[Solver], None]" = lambda _: None) -> None:
        self.marcher.on_chunk = lambda: on_progress(self)
        with np.errstate(all="ignore"):
            while self.estimates is None:
                self._committed = (self.marcher.evaluations, self.marcher.work)
                on_progress(self)
                began = time.process_time()
                self._take_window() if self.guide is None else self._replay_window(self.guide)
                self.ledger.seconds += time.process_time() - began

    def _new_pass(self, steps: float, tails: float, most_n: float = math.inf) -> Pass:
        n = min(sizes.n_for(self.start.tails, tails / 8), most_n)
        state = space.resize(self.start.state, self.marcher.allowed(n))
        self.ledger.work_before = self.marcher.work
        return Pass(steps, tails, state, states=[state])

    def _new_pilot(self, steps: float, tails: float) -> Pass:
        self.guide = None
        most_n = sizes.n_above(2 * sizes.n_for(self.start.tails, self.goal / 4))
        return self._new_pass(max(steps, 10 * ROUND_OFF), max(tails, 30 * ROUND_OFF), most_n)

    def _tighten(self, factor: float) -> None:
        run, ledger = self.guide or self.current, self.ledger
        ledger.pilots, ledger.passes = ledger.pilots + 1, ledger.passes + 1
        ledger.worst, ledger.stalls = math.inf, 0
        self.current = self._new_pilot(run.step_tolerance / factor, run.tail_tolerance / factor)

    def _take_window(self) -> None:
        run, ahead = self.current, bisect.bisect_right(self._targets, self.current.t)
        if run.stop or ahead == len(self._targets):
            self._end_pilot()
            return
        target, t_end = self._targets[ahead], self._targets[-1]
        pilot.advance(run, self.marcher, target, t_end)
        if run.t < t_end:
            run.stop = self._reason_to_stop(target, t_end)

    def _reason_to_stop(self, target: float, t_end: float) -> str:
        run, model = self.current, self.start.model
        spent, is_collapsing = self.marcher.work - self.ledger.work_before, False
        if run.windows and singularity.may_blow_up(model):
            recent = run.windows[-200:]
            is_collapsing = run.windows[-1].height > 1.02 * recent[0].height
            found = singularity.extrapolate(model, _thinned(run.windows))
            if found and found.time < t_end:
                is_close = found.time - run.t < BLOW_UP_PRECISION * found.time
                is_known = is_close or spent > _COLLAPSE_WORK
                if (
                    run.stop
                    or spent > self.most_work / 100
                    or (is_known and not run.t < target < found.time)
                ):
                    return "blow_up"
        points = products.padded_size(run.n, model.degree)
        left = self.marcher.work_of(points, (t_end - run.t) / run.tau) if run.tau else math.inf
        grace = min(self.most_work / 10, _GRACE_WORK * (100 if is_collapsing else 1))
        # The passes that follow a pilot take about seven times its work.
        is_hopeless = spent > grace and not 8 * (spent + left) < self.most_work
        return run.stop or ("work" if is_hopeless or not left < 1e6 * self.most_work else "")

    def _end_pilot(self) -> None:
        run, ledger = self.current, self.ledger
        if run.stop == "blow_up":
            found = singularity.extrapolate(self.start.model, _thinned(run.windows))
            assert found is not None
            apart = abs(found.time - ledger.blow_up_time)  # NaN for the first to blow up.
            ledger.blow_up_time = found.time
            ledger.blow_up_uncertainty = found.uncertainty + (apart if apart >= 0 else 0)
            agree = apart <= max(BLOW_UP_PRECISION * found.time, found.uncertainty)
            if not agree and ledger.pilots < MOST_PILOTS:
                self._tighten(30)
                return
        else:
            ledger.blow_up_time = ledger.blow_up_uncertainty = math.nan
        ledger.stopped_at = run.t
        if run.stop:
            ledger.obstacle = run.stop if run.stop == "blow_up" else ledger.obstacle or run.stop
        elif ledger.obstacle not in ("rough", "round_off"):
            ledger.obstacle = ""
        reached = bisect.bisect_right(self._targets, run.t)
        run.cut(self._targets[reached - 1] if reached else 0.0)
        self._refine(2.0)

    def _refine(self, refinement: float) -> None:
        self.guide = guide = self.current
        self.ledger.passes += 1
        gain, first_n = refinement**5, 2 * guide.states[0].size - 2
        # Noise in u0 lies below any tolerance at last, and is no reason for ever more modes.
        most_n = max(sizes.n_above(4 * first_n), sizes.n_for(self.start.tails, self.goal / 30))
        run = self._new_pass(guide.step_tolerance / gain, guide.tail_tolerance / gain, most_n)
        self.current = replace(run, refinement=refinement)

    def _replay_window(self, guide: Pass) -> None:
        run = self.current
        if not run.stop and len(run.windows) < len(guide.windows):
            replay.advance(run, guide, self.marcher)
        elif (
            run.stop and self.ledger.pilots < MOST_PILOTS and guide.step_tolerance > 10 * ROUND_OFF
        ):
            self._tighten(1e4 if self.ledger.pilots == 1 else 1e6)
        else:
            self._judge(guide)

    def _judge(self, guide: Pass) -> None:
        """Ends the run, or starts a finer pass."""
        run, ledger = self.current, self.ledger
        found = list(estimate.compare(run, guide, self.start, not self.marcher.has_growing_modes))
        saved = [each for each, _ in self.saved(found)]
        open_ones = [each for each in saved if each.error > self.goal > 1.5 * each.floor]
        worst = max((each.error for each in open_ones), default=0.0)
        ledger.stalls = ledger.stalls + 1 if worst > ledger.worst / 1.5 else 0
        ledger.worst = worst
        refinement = self._refinement_for(open_ones) if open_ones else 1.0
        coming = 1.2 * refinement * (self.marcher.work - ledger.work_before)
        if run.stop:
            obstacle = "sensitive"
        elif not open_ones:
            obstacle = "round_off" if any(not each.error <= self.goal for each in saved) else ""
        elif (
            ledger.stalls > 1
            or run.step_tolerance < ROUND_OFF / 100
            or ledger.passes >= MOST_PASSES
        ):
            at_limit = any(window.n >= self.marcher.largest_n for window in run.windows)
            obstacle = "n" if at_limit else "sensitive"
        elif self.marcher.work + coming > self.most_work:
            obstacle = "work"
        else:
            self._refine(refinement)
            return
        ledger.obstacle = ledger.obstacle or obstacle
        self.estimates = found

    def _refinement_for(self, estimates: list[Estimate]) -> float:
        """The distance of the next pass to this one will be this one's true error."""
        error = max(each.distance for each in estimates) / self.current.refinement**4
        if self.marcher.has_growing_modes:
            return 1.5 if error < self.goal else min(4.0, max(1.5, (2 * error / self.goal) ** 0.25))
        needed = (1 + 1.3 * error / self.goal) ** (1 / (4 * estimate.TRUSTED))
        return max(1.5, needed if needed < 3.5 else min(4.0, needed**0.5))

    def saved(self, estimates: list[Estimate]) -> list[tuple[Estimate, int]]:
        """Those at saved times, each with its place among the states of the current pass."""
        wanted = set(self.times)
        places = [place for place, t in enumerate(self.current.kept_times) if t in wanted]
        return [(estimates[place], place) for place in places]

    def memory(self) -> dict[str, Any]:
        """What `recall` needs to go on bit for bit, from the start of the current window."""
        passes = {"current": self.current, **({"guide": self.guide} if self.guide else {})}
        return {
            "ledger": json.dumps([asdict(self.ledger), self._committed]),
            **{f"{name}_{k}": v for name, run in passes.items() for k, v in run.memory().items()},
        }

    def recall(self, memory: dict[str, Any]) -> None:
        ledger, (self.marcher.evaluations, self.marcher.work) = json.loads(str(memory["ledger"]))
        self.ledger = Ledger(**ledger)
        self.current = Pass.recall(memory, "current_")
        self.guide = Pass.recall(memory, "guide_") if "guide_state" in memory else None


def _thinned(windows: list[Any]) -> list[Any]:
    """The last ones, and ever fewer of the earlier, so that a long run does not slow down."""
    stride = len(windows) // 500 + 1
    return windows[:-250:stride] + windows[-250:]
