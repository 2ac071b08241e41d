"""Decides which pass comes next, until the goal is shown to be met or to be out of reach."""

import math
from dataclasses import dataclass, field

from gkdv.numerics.adaptive import last_state, sizes
from gkdv.numerics.adaptive.attempt import Attempt
from gkdv.numerics.adaptive.errors import blind_spots, discount, noise
from gkdv.numerics.adaptive.errors.estimate import Comparison, StateError
from gkdv.numerics.adaptive.failure import singularity
from gkdv.numerics.adaptive.failure.collapse_record import CollapseRecord
from gkdv.numerics.adaptive.obstacle import COLLAPSES, Obstacle
from gkdv.numerics.adaptive.passes import start, stopping, target
from gkdv.numerics.adaptive.passes.adams_replay import AdamsReplay, FirstAdamsReplay
from gkdv.numerics.adaptive.passes.base import Mishap
from gkdv.numerics.adaptive.passes.replay import Replay
from gkdv.numerics.adaptive.passes.start import PilotTolerances
from gkdv.numerics.adaptive.passes.target import Target
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper

# The next pilot is this many times tighter after a replay has parted from the last one.
AFTER_LOSS = 1e3
# The next pilot is this many times tighter after one has leaked energy from a narrowing peak.
AFTER_LEAK = 100
# A collapse is confirmed by a pilot that is this many times tighter.
TO_CONFIRM = 30
# Pilots that cost more work than this need not agree on a collapse that is left undecided.
UNDECIDED_WORK = 1e9
# If passes part within this share of the time, tighter ones will likely part too. A replay that
# leads would show that only at the end, so none leads after it.
EARLY_LOSS = 1 / 4
# Beside strong waves the Adams pair is used only for goals up to this one. Above it their products
# are seldom resolved, and the pair would drop the same ones as the pilot.
ADAMS_BELOW = 3e-3
# Two pilots agree on when u leaves the domain of a function if they are within this share.
DEPARTURE_PRECISION = 0.01
# Under forcing, the passes start over if the solution is this many times smaller than they assumed.
SMALLER_THAN_ASSUMED = 30

# An error within this multiple of its floor is not worth refining.
FLOOR_MARGIN = 2
# A replay stalls if it cuts the error by less than this factor.
LEAST_GAIN = 2
# A pilot is replayed no more after this many stalls in a row, or this many replays.
MAX_STALLS, MAX_REPLAYS = 2, 12
# Below this error of a step, more steps add more round-off than they remove error.
FUTILE_STEP = sizes.EPSILON / 100
# Passes that stall below this error have met the round-off of their steps.
ROUND_OFF_BELOW = 1e-11
# Round-off that is amplified more times than this has grown faster than shear explains.
SENSITIVE_ABOVE = 1e6
# An amplification is confirmed by a replay with this many times the steps.
TWIN_REFINEMENT = 1.5
# It stands if that replay lowers it by less than this factor.
TWIN_SLACK = 3

# A tighter pilot and its replay cost about this many times all the work before them.
WORK_PER_PILOTING = 4
# A replay's steps are about this many times dearer than the last one's, for their added modes.
WORK_PER_STEP = 1.2

# No other reason to stop takes the place of these.
_FINAL = (Mishap.ALIASED, Mishap.LACKING, Obstacle.DOMAIN, Obstacle.ILL_POSED)


@dataclass
class Lessons:
    """What earlier attempts have shown, and what they cost."""

    passes: int = 0
    abandoned_work: float = 0.0  # The work that was spent on goals which were given up.
    adams_has_failed: bool = False  # Once it is true, all replays use ETDRK5.
    leading_has_failed: bool = False  # Once it is true, all pilots take their own steps.
    doubted_amplification: float = math.inf  # One that a finer replay is to confirm.
    departed_at: float = math.nan  # When the last pilot left the domain of a function.
    size: float = 1.0  # The norm of the saved states that the pilots' tolerances are meant for.
    collapses: CollapseRecord = field(default_factory=CollapseRecord)


class Policy:
    """Call `go_on` until `verdict` holds the last errors, and the obstacle if they are large."""

    def __init__(self, stepper: WindowStepper, wanted: Target, times: list[float]) -> None:
        self.stepper, self._times, self.lessons = stepper, times, Lessons()
        self.verdict: tuple[list[StateError], Obstacle] | None = None
        self._aim_at(wanted)

    def go_on(self) -> None:
        """Takes one window, or one decision."""
        attempt = self.attempt
        if Mishap.ALIASED in (attempt.fine.stop, attempt.pilot.stop):
            self.stepper.is_lean = False
            self._start_over()
        elif attempt.pilot.stop == Mishap.LACKING:
            self._start_over()
        elif attempt.pilot.has_met_kink and not self.target.converges_slowly:
            self._aim_at(self.target._replace(converges_slowly=True))
        elif attempt.fine.stop == Mishap.UNSTABLE:
            self._give_up_adams()
        elif attempt.fine.stop == Mishap.LOST:
            self._after_loss()
        elif attempt.is_replay_behind:
            attempt.advance_replay(self.outlook)
        elif not attempt.is_piloting:
            self._after_replay()
        elif attempt.pilot.stop or attempt.pilot.t == self._times[-1]:
            self._after_pilot()
        else:
            attempt.advance_pilot(self.outlook)
            self._after_pilots_window()

    # New attempts

    def _aim_at(self, wanted: Target) -> None:
        self.target, self.outlook = target.choose(self.stepper, wanted, self._times)
        self.lessons.abandoned_work = self.stepper.work
        self.stepper.is_lean &= not self.target.converges_slowly
        self.lessons.size = 1.0
        self._start(PilotTolerances.first(self.target))

    def _start(self, tolerances: PilotTolerances) -> None:
        outlook, lessons = self.outlook, self.lessons
        pilot, has_waves = start.new_pilot(tolerances, outlook), outlook.strong_waves.held_mode(0)
        if lessons.adams_has_failed or (has_waves and outlook.goal > ADAMS_BELOW):
            first = start.first_replay(pilot, outlook)
        else:
            model = self.stepper.problem.model  # A led pilot would not see what any term does next.
            must_step = singularity.is_watched(model) or model.is_general
            leads = not (must_step or lessons.leading_has_failed)
            first = start.first_adams_replay(pilot, outlook, leads)
        self.tolerances, self.attempt = tolerances, Attempt(pilot, first, self._times)
        lessons.passes += 2

    def _start_over(self, tightening: float = 1.0) -> None:
        self._start(self.tolerances.tightened(tightening))

    def _settle_for_less(self) -> bool:
        """Starts over with a looser goal, if that can take rough data to the end."""
        if not self.target.converges_slowly or self.target.goal >= target.LOOSEST_GOAL:
            return False
        goal = target.rounded_up(self.target.goal)
        self._aim_at(self.target._replace(goal=goal, obstacle=Obstacle.ROUGH))
        return True

    def _give_up_adams(self) -> None:
        attempt = self.attempt
        if attempt.pilot.is_led:  # It cannot foresee a sudden change, so it is the likelier cause.
            self.lessons.leading_has_failed = True
            self._start_over()
        elif isinstance(attempt.fine, FirstAdamsReplay):
            attempt.replace_first_replay(start.first_replay(attempt.pilot, self.outlook))
        else:
            self.lessons.adams_has_failed = True
            self._start_over()

    @property
    def _spent(self) -> float:
        return self.stepper.work - self.lessons.abandoned_work

    @property
    def _can_start_over(self) -> bool:
        return WORK_PER_PILOTING * self._spent < self.target.max_work

    # The pilot

    def _after_pilots_window(self) -> None:
        pilot, t_end = self.attempt.pilot, self._times[-1]
        if pilot.t == t_end or pilot.stop in _FINAL:
            return
        if self.tolerances.can_tighten and stopping.has_leaked(pilot, self.stepper.problem):
            self._start_over(AFTER_LEAK)
        else:
            max_work, next_saved = self.target.max_work, self.attempt.next_saved
            pilot.stop = stopping.reason_to_stop(pilot, self.stepper, max_work, next_saved, t_end)

    def _after_pilot(self) -> None:
        attempt, pilot, strong = self.attempt, self.attempt.pilot, self.outlook.strong_waves
        if pilot.stop in (Obstacle.WORK, Obstacle.N) and self._settle_for_less():
            return
        # Faint waves of u0 that a later instability amplifies must be right from the start.
        has_seeds = strong.add_seeds(self.outlook.initial_waves, pilot.growth)
        if has_seeds and not strong.are_resolved_by(pilot.windows):
            self._start_over()
        elif pilot.stop == Obstacle.DOMAIN and not self._is_departure_certain():
            self._start_over(AFTER_LOSS)
        elif pilot.stop not in COLLAPSES:
            attempt.end_piloting()
            if pilot.sharpness:
                pilot.cut(attempt.last_saved)
        elif self._is_collapse_certain() or not self.tolerances.can_tighten:
            attempt.end_piloting()
            last_state.cut_pilot(attempt)
        else:
            self._start_over(TO_CONFIRM)

    def _is_departure_certain(self) -> bool:
        """Returns whether it is the solution that leaves a domain, and not a pilot's error."""
        earlier, self.lessons.departed_at = self.lessons.departed_at, (t := self.attempt.pilot.t)
        return abs(t - earlier) < DEPARTURE_PRECISION * t or not self.tolerances.can_tighten

    def _is_collapse_certain(self) -> bool:
        pilot = self.attempt.pilot
        needs_agreement = pilot.stop == Obstacle.BLOW_UP or pilot.work < UNDECIDED_WORK
        return self.lessons.collapses.add(pilot.sharpness, pilot.step_tolerance, needs_agreement)

    # The replays

    def _after_loss(self) -> None:
        """Acts on a replay that has parted from the coarser pass."""
        attempt = self.attempt
        if attempt.obstacle in COLLAPSES and last_state.cut_to_agreement(attempt):
            return
        if not self.tolerances.can_tighten:
            attempt.twin = noise.run_twin(attempt.fine, self.stepper)
            self._finish(attempt.compare(self.outlook), self._sensitive_or(Obstacle.UNCONVERGED))
        elif self._can_start_over:
            is_early = attempt.fine.t < EARLY_LOSS * self._times[-1]
            self.lessons.leading_has_failed |= attempt.pilot.is_led and is_early
            self._start_over(AFTER_LOSS)
        elif not self._settle_for_less():
            self._finish(attempt.compare(self.outlook), Obstacle.WORK)

    def _after_replay(self) -> None:
        if self.stepper.problem.is_forced and not self._fit_goal():
            return
        attempt, fine, goal = self.attempt, self.attempt.fine, self.outlook.goal
        is_cheap = WORK_PER_PILOTING * fine.work <= self.target.max_work - self._spent
        if not (fine.shows_order or attempt.obstacle) and is_cheap and not attempt.may_meet(goal):
            self._refine(fine.least_refinement, None)  # A comparison would only cost time.
            return
        compared = attempt.compare(self.outlook)
        times = {*self._times, *([fine.t] if attempt.obstacle in COLLAPSES else [])}
        stored = [each for each in compared.errors if each.t in times]
        missed = [each for each in stored if not each.error <= max(goal, FLOOR_MARGIN * each.floor)]
        if missed:
            self._after_miss(compared, missed)
        else:
            self._conclude(compared, is_met=all(each.error <= goal for each in stored))

    def _fit_goal(self) -> bool:
        """Makes the goal relative to the saved states, and returns False if it starts over."""
        size, lessons = self.attempt.size(self.stepper.problem), self.lessons
        self.outlook.strong_waves.goal = max(size * self.target.goal, target.TIGHTEST_GOAL)
        if SMALLER_THAN_ASSUMED * size > lessons.size or not self.tolerances.can_tighten:
            return True
        self._start_over(lessons.size / size)
        lessons.size = size
        return False

    def _after_miss(self, compared: Comparison, missed: list[StateError]) -> None:
        """Starts a finer replay, unless that cannot help or costs too much."""
        attempt, fine, goal = self.attempt, self.attempt.fine, self.outlook.goal
        worst = max(each.error for each in missed)
        stalls = attempt.stalls + 1 if worst > attempt.worst / LEAST_GAIN else 0
        is_stuck = stalls >= MAX_STALLS or attempt.replays >= MAX_REPLAYS
        is_stuck |= fine.step_tolerance < FUTILE_STEP
        refinement = discount.next_refinement(fine, max(each.distance for each in missed), goal)
        work = fine.work * max(WORK_PER_STEP * refinement, fine.work / max(attempt.coarse.work, 1))
        if missed[0].t > attempt.last_saved and (is_stuck or work > last_state.LAST_STATE_WORK):
            last_state.cut_to_half_the_work(attempt, compared.errors, self.outlook)
        elif not attempt.twin and (is_stuck or compared.most_noise(missed) > goal):
            attempt.twin = noise.run_twin(fine, self.stepper)
        elif is_stuck:
            self._after_stall(compared, worst)
        elif work > self.target.max_work - self._spent:
            self._finish(compared, Obstacle.WORK)
        else:
            if any(each.is_due_to_waves(goal) for each in missed):
                compared.audit.mark_strong()
            attempt.stalls, attempt.worst = stalls, worst
            if self._can_resolve_waves():
                self._refine(refinement, compared)
            elif not self._settle_for_less():
                self._finish(compared, Obstacle.FAST_WAVES)

    def _can_resolve_waves(self) -> bool:
        """Returns False if the waves that general terms have made would pass the limit on work."""
        if not self.stepper.problem.model.is_general:  # The outlook has foreseen those of u0.
            return True
        fine, strong = self.attempt.fine, self.outlook.strong_waves
        n = self.stepper.allowed_n(fine.n, strong.held_mode(0))
        steps = strong.least_steps(fine.windows[-1].speed)
        return WORK_PER_PILOTING * self.stepper.work_of(n, steps) < self.target.max_work

    def _after_stall(self, compared: Comparison, worst: float) -> None:
        """Acts on replays that gain nothing, although the noise of u0 is not the cause."""
        fine = self.attempt.fine
        if any(window.n >= self.stepper.largest_n for window in fine.windows):
            self._finish(compared, Obstacle.N)
        elif isinstance(fine, AdamsReplay):
            self._give_up_adams()
        elif self.tolerances.can_tighten:
            self._start_over(AFTER_LOSS)
        else:
            cause = Obstacle.ROUND_OFF if worst < ROUND_OFF_BELOW else Obstacle.UNCONVERGED
            self._finish(compared, self._sensitive_or(cause))

    def _conclude(self, compared: Comparison, is_met: bool) -> None:
        """Ends a run whose errors are within the goal or at their floor, unless a doubt is left."""
        attempt, fine, lessons = self.attempt, self.attempt.fine, self.lessons
        # A faint instability of the Adams pair amplifies noise too, but less with shorter steps.
        is_doubtful = isinstance(fine, AdamsReplay) and not (is_met or attempt.obstacle)
        is_new = TWIN_SLACK * attempt.amplification < lessons.doubted_amplification
        if is_doubtful and is_new and self._can_start_over:
            lessons.doubted_amplification, attempt.twin = attempt.amplification, None
            self._refine(TWIN_REFINEMENT, compared)
        elif frequency := blind_spots.skipped_frequency(fine, self.stepper, self.outlook.goal):
            self.outlook.strong_waves.resolve(frequency)
            self._refine(Replay.least_refinement, compared)
        else:
            self._finish(compared, self._sensitive_or(Obstacle.ROUND_OFF))

    def _refine(self, refinement: float, compared: Comparison | None) -> None:
        self.attempt.refine(refinement, compared, self.outlook)
        self.lessons.passes += 1

    def _sensitive_or(self, obstacle: Obstacle) -> Obstacle:
        return Obstacle.SENSITIVE if self.attempt.amplification > SENSITIVE_ABOVE else obstacle

    def _finish(self, compared: Comparison, obstacle: Obstacle) -> None:
        self.verdict = compared.errors, obstacle
