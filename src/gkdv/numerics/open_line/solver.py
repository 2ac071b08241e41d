"""Solves on ever longer periods, until two runs agree within the domain."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.errors.estimate import StateError
from gkdv.numerics.adaptive.obstacle import Obstacle
from gkdv.numerics.adaptive.passes.target import rounded_up
from gkdv.numerics.adaptive.result import Result, Snapshot
from gkdv.numerics.adaptive.setup.problem import scaled_problem
from gkdv.numerics.adaptive.setup.sampling import resolve
from gkdv.numerics.adaptive.solver import Solver
from gkdv.numerics.open_line.layout import Layout, layout
from gkdv.numerics.open_line.line import Line
from gkdv.numerics.open_line.outline import NOISE
from gkdv.numerics.open_line.ramps import periodic_samples
from gkdv.numerics.open_line.reach import Reach
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.panels import Panels
from gkdv.numerics.spectral.region import Region
from gkdv.numerics.spectral.space import Complex, Real

# The steps and modes of a run may cost this share of the accuracy. The rest is for the ends.
STEPS_SHARE = 0.6
# u0 sets the scale of the accuracy if it has this share of the largest norm that the domain holds.
OWN_SHARE = 0.1
# A domain that stays almost empty counts as holding this share of the height of u.
EMPTY_SHARE = 1e-3
# The norms on the domain, which only set that scale, are taken on at least this many points.
NORM_POINTS = 2**12
# The first run may take this share of the limit on work, so that a second can check it.
FIRST_WORK_SHARE = 0.4
# The accuracy is refused after this many runs, or after two that fail to halve the distance.
MAX_RUNS, MAX_STALLS = 9, 2
# After k runs, about this share to the power k^2 of the work is left.
SHARE_LEFT = 0.55


class Run(NamedTuple):
    """What is kept of a run on one period, at t = 0 and at the saved times that it reached."""

    period: Real
    states: Complex
    errors: Real  # Bounds on the error of its steps and modes, as norms over the domain.


class Plan(NamedTuple):
    """All that the runs so far have shown."""

    level: int  # How many there have been.
    low: float  # The least value of u in them.
    high: float
    size: float  # The norm that the accuracy is relative to, or 0 while that is unknown.
    work: float = 0.0
    seconds: float = 0.0
    evaluations: int = 0
    passes: int = 0
    distance: float = math.inf  # The largest between the last two.
    stalls: int = 0


class LineSolver:
    """Its `result` is that of the last run, with the states of u and errors over the domain."""

    def __init__(
        self, line: Line, times: Sequence[float], largest_n: int, max_work: float = sizes.MAX_WORK
    ) -> None:
        self.line, self._times, self._largest_n, self._max_work = line, times, largest_n, max_work
        self.result: Result | None = None
        self._last: Run | None = None
        self._first_size = float(np.std(line.u0(space.grid(NORM_POINTS, line.domain))))
        with np.errstate(all="ignore"):
            self._reach = Reach(line)
        self._start(Plan(0, *line.extremes, size=0.0))

    def _layout(self, plan: Plan, level: int) -> Layout:
        with np.errstate(all="ignore"):
            return layout(self.line, self._reach, (plan.low, plan.high), level)

    def _start(self, plan: Plan) -> None:
        line, self.plan = self.line, plan
        self.layout = chosen = self._layout(plan, plan.level)
        self.region = region = chosen.region(line)
        sample = partial(periodic_samples, line.u0, chosen.period, chosen.ramp_width)
        wanted = STEPS_SHARE * line.accuracy * math.sqrt(region.share)
        sampled = resolve(sample, OWN_SHARE * wanted)
        problem = scaled_problem(chosen.model(line), region.length, sampled, line.t_end, wanted)
        # The first run guesses that all of u comes into the domain.
        most = min(problem.scale / math.sqrt(region.share), (plan.high - plan.low) / 2 or math.inf)
        size = plan.size or self._size(most, plan)
        passage = region.length if chosen.absorption and not line.model.varying else math.inf
        self.solver = Solver(
            # Under forcing, its own scale for the accuracy would count what has left the domain.
            replace(problem, is_forced=False, absorbed_within=passage),
            self._times,
            min(wanted * size / problem.scale, line.accuracy),
            self._largest_n,
            max(self._max_work * (1 if plan.level else FIRST_WORK_SHARE) - plan.work, 1.0),
        )

    def _size(self, largest: float, plan: Plan) -> float:
        """Returns the scale of the accuracy, given the largest norm of a saved state."""
        is_own = not self.line.is_forced and self._first_size >= OWN_SHARE * largest
        size = self._first_size if is_own else max(self._first_size, largest)
        height, value = plan.high - plan.low, max(abs(plan.low), abs(plan.high))
        if height <= NOISE * value:  # u does not depend on x.
            return value or largest or 1.0
        return max(size, EMPTY_SHARE * height)

    @property
    def progress(self) -> tuple[float, str]:
        share, text = self.solver.progress
        left, later = (SHARE_LEFT ** (k**2) for k in (self.plan.level, self.plan.level + 1))
        return 1 - left + share * (left - later), f"period {self.plan.level + 1}, {text}"

    def run(self, on_progress: "Callable[[LineSolver], None]" = lambda _: None) -> None:
        """Works until `result` is set."""
        while self.result is None:
            self.solver.run(lambda _: on_progress(self))
            self._go_on()

    def _go_on(self) -> None:
        """Sets the result, or starts a run on a longer period."""
        solver, result, last = self.solver, self.solver.result, self._last
        assert result is not None
        problem, times = solver.problem, {0.0, *self._times}
        saved = [each for each in result.snapshots if each.estimate.t in times]
        unit = problem.scale / math.sqrt(self.region.share)  # All of an error may be in the domain.
        self._last = run = Run(
            np.array(self.layout.period),
            np.array([problem.unscaled(each.state, result.n) for each in saved]),
            unit * np.array([each.estimate.error for each in saved]),
        )
        plan = self._learnt(result, run)
        if last is None:
            self._start(plan)
            return
        distances, count = self._distances(run, last), min(len(run.states), len(last.states))
        errors, allowed = run.errors[:count] + distances, self.line.accuracy * plan.size
        # Where the steps have missed their share, the ends need only be no worse than they are.
        has_missed = np.array([each.estimate.error > solver.accuracy for each in saved[:count]])
        is_moot = has_missed & (distances <= run.errors[:count] + last.errors[:count])
        needed = self._layout(plan, 0)
        is_settled = bool(np.all((errors <= allowed) | is_moot)) and count == len(saved)
        is_held = self.layout.left <= needed.left and needed.right <= self.layout.right
        is_held |= len(saved) < len(times) or bool(self.layout.absorption) != bool(
            needed.absorption
        )
        stalls = plan.stalls + 1 if distances.max() > plan.distance / 2 and not is_settled else 0
        plan = plan._replace(distance=float(distances.max()), stalls=stalls)
        obstacle = result.obstacle
        if not (is_settled and is_held):
            can_go_on = plan.level < MAX_RUNS and stalls < MAX_STALLS
            if can_go_on and len(saved) >= len(last.states) and plan.work < self._max_work / 2:
                self._start(plan)
                return
            obstacle = Obstacle.ENDS if len(saved) == len(times) else obstacle
            errors = errors + distances  # The last period may be no better than the one before.
        self.plan, shown = plan, zip(saved, run.states, errors / plan.size, strict=False)
        loosened = result.target.goal / solver.accuracy
        goal = rounded_up(loosened * self.line.accuracy) if loosened > 1 else self.line.accuracy
        self.result = replace(
            result,
            snapshots=[_with_error(*each) for each in shown],
            target=result.target._replace(goal=goal, work_limit=self._max_work),
            obstacle=obstacle,
            size=plan.size,
            passes=plan.passes,
        )

    def _learnt(self, result: Result, run: Run) -> Plan:
        """Returns the plan with what this run adds to it."""
        plan, solver = self.plan, self.solver
        # The peak of a collapse says nothing of how far anything travels.
        kept = result.snapshots[:1] if result.collapse else result.snapshots
        states = (solver.problem.unscaled(each.state, result.n) for each in kept)
        ranges = [(u.min(), u.max()) for u in (space.evaluate(s, 2 * result.n) for s in states)]
        plan = plan._replace(
            level=plan.level + 1,
            low=min(plan.low, float(np.min(ranges))),
            high=max(plan.high, float(np.max(ranges))),
            work=plan.work + solver.stepper.work,
            seconds=plan.seconds + solver.seconds,
            evaluations=plan.evaluations + solver.stepper.evaluations,
            passes=plan.passes + result.passes,
        )
        values = self.region.sample(run.states, 2 * self.region.cells(run.states))
        return plan._replace(size=self._size(float(values.std(axis=1).max()), plan))

    def _distances(self, run: Run, last: Run) -> Real:
        """Returns the norms over the domain of the difference of two runs."""
        pairs = [
            (Region(self.line.domain, tuple(each.period)), each.states) for each in (run, last)
        ]
        panels = Panels(self.line.domain, max(region.cells(states) for region, states in pairs))
        fine, coarse = (region.values(states, panels.x) for region, states in pairs)
        return panels.norm(fine[: len(coarse)] - coarse[: len(fine)], 0)

    def state_dict(self) -> dict[str, Any]:
        """Returns all that is needed to go on bit for bit."""
        last = self._last._asdict() if self._last else {}
        return {**self.solver.state_dict(), "plan": np.array(self.plan), **last}

    def load_state_dict(self, stored: dict[str, Any]) -> None:
        kinds = Plan.__annotations__.values()
        self._start(Plan(*(kind(each) for kind, each in zip(kinds, stored["plan"], strict=True))))
        self._last = Run(*(stored[name] for name in Run._fields)) if self.plan.level else None
        self.solver.load_state_dict(stored)


def _with_error(snapshot: Snapshot, state: Complex, error: float) -> Snapshot:
    """Returns it with that state and error, which is spread over the modes as its own was."""
    own = snapshot.estimate
    shares = own.spectrum / own.error if own.error else np.ones(1)
    estimate = StateError(own.t, error * shares, error, 0.0, 0.0, 0.0)
    return Snapshot(space.resize(state, sizes.n_of(snapshot.state)), estimate, snapshot.tau)
