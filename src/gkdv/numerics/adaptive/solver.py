"""Decides which pass comes next, until the accuracy is shown or is shown to be out of reach."""

import bisect
import json
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.control import replay, tolerances
from gkdv.numerics.adaptive.control.pilot import Pilot
from gkdv.numerics.adaptive.control.tolerances import PilotTolerances
from gkdv.numerics.adaptive.errors import blind_spots, estimate
from gkdv.numerics.adaptive.errors.estimate import ErrorEstimate
from gkdv.numerics.adaptive.errors.sensitivity import twin_distances
from gkdv.numerics.adaptive.errors.wave_audit import WaveAudit
from gkdv.numerics.adaptive.failure import shock, singularity, stopping
from gkdv.numerics.adaptive.failure.collapse_record import CollapseRecord
from gkdv.numerics.adaptive.result import COLLAPSES, Obstacle, Result, Snapshot
from gkdv.numerics.adaptive.setup import target
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.setup.target import Target
from gkdv.numerics.adaptive.windows.passes import ALIASED, Pass, distance
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space

# How much tighter the next pilot is, after a replay has lost the last, after it has leaked,
AFTER_LOSS, AFTER_LEAK = 1e3, 100
TO_CONFIRM = 30  # and to confirm a collapse.
# After a loss within this share of the time, tighter passes will likely part too. A replay that
# leads would show that only at the end, so none does.
EARLY_LOSS = 1 / 4
UNDECIDED_WORK = 1e9  # Pilots that cost more need not agree on a collapse that is not claimed.
# The loosest goal at which the Adams pair is used beside strong waves. Above it their products are
# seldom resolved, and the pair would drop the same ones as the pilot.
ADAMS_BELOW = 3e-3
MAX_REPLAYS = 12  # Of one pilot.
LEAST_GAIN = 2  # A replay stalls if it cuts the estimate by less,
MAX_STALLS = 2  # and this many in a row end the replays.
FLOOR_MARGIN = 2  # An estimate within this multiple of its floor is not worth refining.
SENSITIVE_ABOVE = 1e6  # Round-off that is amplified more has grown faster than shear explains.
# A twin is confirmed if, with this many times the steps, it falls by less than that factor.
TWIN_REFINEMENT, TWIN_SLACK = 1.5, 3
ROUND_OFF_BELOW = 1e-11  # Passes that stall below this have met the round-off of their steps.
WORK_PER_PILOTING = 4  # A tighter pilot and its replay cost this many times all before them.
WORK_PER_STEP = 1.2  # A replay's steps are this much dearer, for their added modes.
# The most that a pass may cost, and the largest n, for the last good state of a collapse alone.
LAST_STATE_WORK, LAST_STATE_N = 1e9, 2**14
LAST_STATE_DISTANCE = replay.LOST_ABOVE / 3  # Passes that are this close there will converge.
PROGRESS_LEFT = 0.7  # After k passes, about this to the power k^2 of the work is left.


@dataclass
class SolverState:
    """All that the solver remembers besides its two passes."""

    is_piloting: bool = True
    passes: int = 0
    replays: int = 0  # Of the current pilot.
    stalls: int = 0
    adams_has_failed: bool = False  # After that, all replays use ETDRK5.
    was_led: bool = False  # The current pilot.
    leading_has_failed: bool = False  # After that, all pilots take their own steps.
    worst: float = math.inf  # The largest estimate that was too large, in the last comparison.
    pilot_tolerances: tuple[float, ...] = ()
    work_before: float = 0.0  # That spent on targets which were given up.
    seconds: float = 0.0
    obstacle: str = ""
    stopped_at: float = math.inf
    amplification: float = math.nan  # Of the noise of u0, if a twin has measured it.
    doubted_twin: float = math.inf  # An earlier such measure, which a finer pass is to confirm.


class Solver:
    """Runs passes in pairs, of which `fine` replays `coarse`.

    While `coarse` is a pilot, `fine` keeps close behind it. So it can lead a pilot that strays, or
    else two passes that part for good are given up at once.
    """

    def __init__(
        self,
        problem: ScaledProblem,
        times: Sequence[float],
        accuracy: float,
        largest_n: int,
        max_work: float = sizes.MAX_WORK,
    ) -> None:
        self.problem, self.times, self.accuracy = problem, times, accuracy
        self.state = SolverState()
        self.result: Result | None = None
        with np.errstate(all="ignore"):
            self.shock, has_jump = shock.breaking(
                problem.model, problem.state, problem.length, times[-1]
            )
            self._saved = [t for t in times if 0 < t < self.shock and not has_jump]
            self._end = self._saved[-1] if self._saved else 0.0
            self.stepper = WindowStepper(problem, self._end, largest_n)
            self._is_watched = singularity.is_watched(problem.model)
            self._collapses = CollapseRecord()
            self.target = Target(accuracy, work_limit=max_work)
            if self._saved:
                self._aim_at(self.target)
            else:
                self.fine = self.coarse = Pass(0.0, 0.0, 0.0, problem.state, sizes.n_above(0), 0.0)
                self.state.is_piloting = False
                self._finish([], Obstacle.ROUGH if has_jump and self.shock else Obstacle.ROUND_OFF)

    @property
    def progress(self) -> tuple[float, str]:
        """A guess at the share of the work that is done, and where the run stands."""
        state = self.state
        run = self.coarse if state.is_piloting else self.fine
        share = self.fine.t / self._end if self._end else 1.0
        before, after = (1 - PROGRESS_LEFT ** (k**2) for k in (state.replays - 1, state.replays))
        where = f"pass {state.passes - state.is_piloting}, t = {run.t:.6g}, n = {run.n}"
        return before + share * (after - before), where

    def run(self, on_progress: "Callable[[Solver], None]" = lambda _: None) -> None:
        """Works until `result` is set."""
        self.stepper.on_chunk = lambda: on_progress(self)
        with np.errstate(all="ignore"):
            while self.result is None:
                self._committed = self.stepper.evaluations, self.stepper.work, self.stepper.is_lean
                on_progress(self)
                began = time.process_time()
                self._go_on()
                self.state.seconds += time.process_time() - began
        # Without this cycle, the grids' memory is free for the next run as soon as we are.
        self.stepper.on_chunk = lambda: None

    def _go_on(self) -> None:
        """Takes one window, or one decision."""
        fine, coarse, before = self.fine, self.coarse, self.stepper.work
        # A replay that followed a collapse would lose it, since the two blow up at other times.
        is_held_back = self._is_watched and self.state.is_piloting
        if ALIASED in (fine.stop, coarse.stop):
            self.stepper.is_lean = False
            self._start_over()
        elif fine.stop == replay.UNSTABLE:
            self._give_up_adams()
        elif fine.stop:
            self._after_loss()
        elif fine.t < (self._last_saved if is_held_back else coarse.closed_t):
            replay.advance(fine, coarse, self.stepper, self._outlook.strong_waves)
            fine.work += self.stepper.work - before
        elif not self.state.is_piloting:
            self._judge()
        elif coarse.stop or coarse.t == self._end:
            self._end_pilot()
        else:
            self._advance_pilot()

    @property
    def _last_saved(self) -> float:
        """The last saved time that the coarser pass has reached."""
        reached = bisect.bisect_right(self._saved, self.coarse.t)
        return self._saved[reached - 1] if reached else 0.0

    @property
    def _work_left(self) -> float:
        return self.target.max_work - (self.stepper.work - self.state.work_before)

    # Starting passes

    def _aim_at(self, wanted: Target) -> None:
        self.target, self._outlook = target.choose(self.stepper, wanted, self._saved)
        self.state.work_before = self.stepper.work
        self.stepper.is_lean &= not self.target.is_rough
        self._start_pilot(PilotTolerances.first(self.target))

    def _start_pilot(self, chosen: PilotTolerances) -> None:
        state = self.state
        state.is_piloting, state.passes = True, state.passes + 1
        state.worst, state.stalls, state.replays = math.inf, 0, 0
        state.obstacle, state.amplification, state.was_led = "", math.nan, False
        self.fine, state.pilot_tolerances = self._planner.pilot(chosen), chosen
        has_waves = self._outlook.strong_waves.held_mode(0) > 0
        if state.adams_has_failed or (has_waves and self.target.goal > ADAMS_BELOW):
            self._start_replay(tolerances.FIRST_REFINEMENT, uses_adams=False)
        else:
            self._start_replay(tolerances.FIRST_ADAMS_REFINEMENT, uses_adams=True)

    def _start_replay(self, refinement: float, uses_adams: bool) -> None:
        self.state.passes += 1
        self.state.replays += 1
        self.coarse, self.coarse.memory = self.fine, None
        self.fine = self._planner.replay(self.coarse, refinement, uses_adams)
        may_lead = not (self._is_watched or self.state.leading_has_failed)
        self.fine.leads = may_lead and self.fine.adams_passes == 1

    def _give_up_adams(self) -> None:
        """Goes back to the pilot, to replay it with ETDRK5, unless that pilot was led."""
        if self.state.was_led:  # It cannot foresee a sudden change, so it is the likelier cause.
            self.state.leading_has_failed = True
            self._start_over()
        elif self.fine.adams_passes == 1:
            self.fine = self._planner.replay(
                self.coarse, tolerances.FIRST_REFINEMENT, uses_adams=False
            )
        else:
            self.state.adams_has_failed = True
            self._start_over()

    @property
    def _planner(self) -> tolerances.PassPlanner:
        return tolerances.PassPlanner(self.stepper, self._outlook, self.target.goal, self._saved[0])

    @property
    def _can_tighten(self) -> bool:
        return self.state.pilot_tolerances[0] > tolerances.TIGHTEST_STEP

    @property
    def _can_start_over(self) -> bool:
        spent = self.stepper.work - self.state.work_before
        return WORK_PER_PILOTING * spent < self.target.max_work

    def _start_over(self) -> None:
        self._start_pilot(PilotTolerances(*self.state.pilot_tolerances))

    def _tighten(self, factor: float) -> None:
        self._start_pilot(PilotTolerances(*self.state.pilot_tolerances).tightened(factor))

    # Following a pilot

    def _advance_pilot(self) -> None:
        run, before = self.coarse, self.stepper.work
        if self.fine.leads and self.fine.t == run.t:
            replay.lead(self.fine, run, self.target.goal)
            self.state.was_led = run.is_led
        next_saved = self._saved[bisect.bisect_right(self._saved, run.t)]
        Pilot(run, self.stepper, self._outlook, self._end).advance(next_saved)
        run.work += self.stepper.work - before
        if run.t == self._end or run.stop == ALIASED:
            return
        if self._can_tighten and stopping.has_leaked(run, self.problem):
            self._tighten(AFTER_LEAK)
        else:
            max_work = self.target.max_work
            run.stop = stopping.reason_to_stop(run, self.stepper, max_work, next_saved, self._end)

    def _end_pilot(self) -> None:
        run, state = self.coarse, self.state
        if run.stop in (Obstacle.WORK, Obstacle.N) and self._settle_for_less():
            return
        # Faint waves of u0 that a later instability amplifies must be right from the start.
        strong = self._outlook.strong_waves
        has_seeds = strong.add_seeds(self._outlook.initial_waves, run.growth)
        if has_seeds and not strong.are_resolved_by(run.windows):
            self._start_over()
            return
        needs_agreement = run.stop == Obstacle.BLOW_UP or run.work < UNDECIDED_WORK
        if run.stop in COLLAPSES:
            is_certain = self._collapses.add(run.windows, run.step_tolerance, needs_agreement)
            if not is_certain and self._can_tighten:
                self._tighten(TO_CONFIRM)
                return
        state.is_piloting, state.obstacle = False, run.stop
        state.stopped_at = run.t if run.stop else math.inf
        if run.stop in COLLAPSES:
            small = (window.end for window in run.kept_windows if window.n <= LAST_STATE_N)
            run.cut(max(self._last_saved, *small, 0.0))
        elif self._is_watched:
            run.cut(self._last_saved)

    def _settle_for_less(self) -> bool:
        """Starts over with a looser goal if that can take rough data to the end."""
        if not self.target.is_rough or self.target.goal >= target.LOOSEST_GOAL:
            return False
        goal = target.rounded_up(self.target.goal)
        self._aim_at(self.target._replace(goal=goal, obstacle=Obstacle.ROUGH))
        return True

    # Comparing two passes

    def _after_loss(self) -> None:
        """Acts on a replay that has parted from the coarser pass."""
        if self.state.obstacle in COLLAPSES and self._cut_to_agreement():
            return
        if not self._can_tighten:
            self._run_twin()
            self._finish(self._compare()[0], self._sensitive_or(Obstacle.UNCONVERGED))
        elif self._can_start_over:
            is_early = self.fine.t < EARLY_LOSS * self._end
            self.state.leading_has_failed |= self.state.was_led and is_early
            self._tighten(AFTER_LOSS)
        elif not self._settle_for_less():
            self._finish(self._compare()[0], Obstacle.WORK)

    def _cut_to_agreement(self) -> bool:
        """Ends both passes where they last agreed, if that gives up no saved time."""
        pairs = zip(self.fine.kept_windows, self.fine.states, self.coarse.states, strict=False)
        close = (window.end for window, *states in pairs if distance(*states) < LAST_STATE_DISTANCE)
        if (end := max(close, default=0.0)) < self._last_saved:
            return False
        self._cut(end)
        self.fine.stop = ""
        return True

    def _cut(self, end: float) -> None:
        self.fine.cut(end)
        self.coarse.cut(end)

    def _compare(self) -> tuple[list[ErrorEstimate], WaveAudit]:
        audit = WaveAudit(self._outlook.strong_waves)
        audit.search(self.fine, self._outlook.initial_waves, self.stepper)
        return estimate.compare(self.fine, self.coarse, self.problem, audit), audit

    def _judge(self) -> None:
        """Ends the run, or starts a finer pass."""
        run, state, goal = self.fine, self.state, self.target.goal
        if self._needs_second_replay():
            self._start_replay(estimate.MIN_ADAMS_REFINEMENT, uses_adams=True)
            return
        found, audit = self._compare()
        wanted = {*self._saved, *([run.t] if state.obstacle in COLLAPSES else [])}
        lacking = [
            each
            for each in found
            if each.t in wanted and not each.error <= max(goal, FLOOR_MARGIN * each.floor)
        ]
        if not lacking:
            self._conclude(found, all(each.error <= goal for each in found if each.t in wanted))
            return
        worst = max(each.error for each in lacking)
        stalls = state.stalls + 1 if worst > state.worst / LEAST_GAIN else 0
        refinement = estimate.next_refinement(lacking, run, goal)
        coming = run.work * max(WORK_PER_STEP * refinement, run.work / max(self.coarse.work, 1))
        is_stuck = stalls >= MAX_STALLS or state.replays >= MAX_REPLAYS
        is_stuck |= run.step_tolerance < tolerances.FUTILE_STEP
        times = {each.t for each in lacking}
        bounds = zip(found, run.noise_bounds, strict=True)
        noise = max(bound for each, bound in bounds if each.t in times)
        may_be_noise = estimate.NOISE_MARGIN * noise > goal
        if lacking[0].t > self._last_saved and (is_stuck or coming > LAST_STATE_WORK):
            self._give_up_last_state(found)
        elif (is_stuck or may_be_noise) and not run.twin_distances.size:
            self._run_twin()
        elif is_stuck:
            self._after_stall(found, worst)
        elif coming > self._work_left:
            self._finish(found, Obstacle.WORK)
        else:
            if any(each.is_due_to_waves(goal) for each in lacking):
                audit.mark_strong()
            state.stalls, state.worst = stalls, worst
            self._start_replay(refinement, uses_adams=run.adams_passes > 0)

    def _conclude(self, found: list[ErrorEstimate], is_met: bool) -> None:
        """Ends the run, unless the noise that forbids its goal may have grown in the steps alone.

        A faint instability of the Adams pair amplifies it too, but less so with shorter steps.
        """
        run, state = self.fine, self.state
        is_doubtful = run.adams_passes and TWIN_SLACK * state.amplification < state.doubted_twin
        if is_doubtful and not (is_met or state.obstacle) and self._can_start_over:
            state.doubted_twin, state.amplification = state.amplification, math.nan
            run.twin_distances = np.empty(0)
            self._start_replay(TWIN_REFINEMENT, uses_adams=True)
        elif frequency := blind_spots.skipped_frequency(run, self.stepper, self.target.goal):
            self._outlook.strong_waves.resolve(frequency)
            self._start_replay(estimate.MIN_REFINEMENT, uses_adams=run.adams_passes > 0)
        else:
            self._finish(found, self._sensitive_or(Obstacle.ROUND_OFF))

    def _needs_second_replay(self) -> bool:
        """Returns whether the pilot is too far from the first Adams pass to be worth a verdict."""
        run = self.fine
        if (
            run.adams_passes != 1
            or self.state.obstacle
            or WORK_PER_PILOTING * run.work > self._work_left
        ):
            return False
        run.noise_bounds = estimate.first_noise_bounds(run, self.coarse)
        last = distance(run.states[-1], self.coarse.states[-1])
        return estimate.SAFETY * last > self.target.goal

    def _give_up_last_state(self, found: list[ErrorEstimate]) -> None:
        """Tries for an earlier state of a collapse, which takes half the work to reach."""
        run = self.fine
        work = np.cumsum([self.stepper.work_of(each.n, each.steps) for each in run.windows])
        halfway = run.windows[int(np.searchsorted(work, work[-1] / 2))].end
        affordable = (each.t for each in found[:-1] if each.t < halfway)
        good = (each.t for each in found[:-1] if each.error <= self.target.goal)
        self._cut(max(self._last_saved, *affordable, *good, 0.0))
        run.work, self.coarse.work = run.work / 2, self.coarse.work / 2

    def _after_stall(self, found: list[ErrorEstimate], worst: float) -> None:
        """Acts on replays that gain nothing, although the noise of u0 is not the cause."""
        if any(window.n >= self.stepper.largest_n for window in self.fine.windows):
            self._finish(found, Obstacle.N)
        elif self.fine.adams_passes:
            self._give_up_adams()
        elif self._can_tighten:
            self._tighten(AFTER_LOSS)
        else:
            cause = Obstacle.ROUND_OFF if worst < ROUND_OFF_BELOW else Obstacle.UNCONVERGED
            self._finish(found, self._sensitive_or(cause))

    def _run_twin(self) -> None:
        """Measures what becomes of the noise of u0, below which no estimate can fall."""
        run = self.fine
        start = self._planner.initial_state(run.first_n, -run.noise_weight)
        run.twin_distances = apart = twin_distances(run, start, self.stepper) / abs(
            run.noise_weight
        )
        noise = 2 * sizes.norm(self.problem.noise(run.first_n))
        self.state.amplification = float(apart.max(initial=0, where=np.isfinite(apart)) / noise)

    def _sensitive_or(self, obstacle: Obstacle) -> Obstacle:
        return Obstacle.SENSITIVE if self.state.amplification > SENSITIVE_ABOVE else obstacle

    def _finish(self, found: list[ErrorEstimate], obstacle: Obstacle) -> None:
        run, state, problem = self.fine, self.state, self.problem
        first = space.resize(problem.state, self._stored_first_n())
        tau = run.windows[0].tau if run.windows else 0.0
        snapshots = [Snapshot(first, estimate.initial_estimate(problem, first), tau)]
        taus = (window.tau for window in run.kept_windows)
        snapshots += map(Snapshot, run.states, found, taus)
        is_collapse = state.obstacle in COLLAPSES
        history = None
        if is_collapse:
            start = singularity.peak_and_h1_norm(self.stepper.diagnose(first), problem)
            history = self._collapses.history(*start)
        self.result = Result(
            snapshots=snapshots,
            n=max(sizes.n_of(first), *(window.n for window in run.windows), 0),
            steps=sum(window.steps for window in run.windows),
            obstacle=state.obstacle if is_collapse else self._blame(snapshots[0], obstacle),
            stopped_at=state.stopped_at,
            amplification=state.amplification,
            collapse=self._collapses.collapse if is_collapse else None,
            history=history,
        )

    def _stored_first_n(self) -> int:
        """Returns the n at t = 0, with the modes too that are damped before they count."""
        if self.times[0]:
            return self.fine.first_n
        wanted = sizes.n_for(self.problem.tails, target.LEFT_OUT_SHARE * self.target.goal)
        limit = target.largest_first_n(self.stepper, self.target.goal)
        return max(self.fine.first_n, min(wanted, limit))

    def _blame(self, first: Snapshot, obstacle: Obstacle) -> str:
        """Returns the first cause of a missed accuracy."""
        noise = target.FILLED_BY_NOISE * self.problem.round_off
        if not self.times[0] and first.estimate.error > max(self.accuracy, noise):
            return Obstacle.ROUGH
        return self.state.obstacle or self.target.obstacle or obstacle

    def state_dict(self) -> dict[str, Any]:
        """Returns all that is needed to go on bit for bit, from the start of the current window."""
        return {
            "solver": json.dumps([asdict(self.state), self.target, self._committed]),
            **self._collapses.state_dict(),
            **self._outlook.strong_waves.state_dict(),
            **self.fine.state_dict("fine_"),
            **self.coarse.state_dict("coarse_"),
        }

    def load_state_dict(self, stored: dict[str, Any]) -> None:
        state, aimed, committed = json.loads(str(stored["solver"]))
        self.state, self.target = SolverState(**state), Target(*aimed)
        self._collapses.load_state_dict(stored)
        with np.errstate(all="ignore"):
            self._outlook = target.Outlook(self.stepper, self.target.goal, self._saved)
        self._outlook.strong_waves.load_state_dict(stored)
        self.stepper.evaluations, self.stepper.work, self.stepper.is_lean = committed
        self.fine = Pass.from_state_dict(stored, "fine_")
        self.coarse = Pass.from_state_dict(stored, "coarse_")
