"""What a run to an accuracy reached, and what stood in its way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.errors.estimate import StateError, initial_error
from gkdv.numerics.adaptive.failure import singularity
from gkdv.numerics.adaptive.failure.collapse_record import History
from gkdv.numerics.adaptive.obstacle import COLLAPSES, Obstacle
from gkdv.numerics.adaptive.passes.target import Target, largest_first_n
from gkdv.numerics.adaptive.policy import Policy
from gkdv.numerics.adaptive.setup.roughness import FILLED_BY_NOISE, LEFT_OUT_SHARE
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex


class Snapshot(NamedTuple):
    """One state of the last pass."""

    state: Complex
    estimate: StateError
    tau: float  # The step that led to it, and at t = 0 the first.


@dataclass(frozen=True)
class Result:
    snapshots: list[Snapshot]  # At t = 0, and wherever the last two passes were compared.
    target: Target
    obstacle: str  # It is named if the accuracy was missed.
    n: int  # The largest n of the last pass.
    steps: int = 0  # Those of the last pass.
    passes: int = 0
    size: float = 1.0  # The norm of v that the accuracy and the estimates are relative to.
    departure: str = ""  # The function whose domain u has left, if that is the obstacle.
    stopped_at: float = math.inf  # Where the pilot met the obstacle.
    amplification: float = math.nan  # The factor on round-off, if a twin pass has measured it.
    collapse: singularity.Collapse | None = None
    history: History | None = None

    def accurate_until(self, saved_times: Sequence[float], accuracy: float) -> float:
        """Returns the last time that meets the accuracy, as all saved times before it do."""
        until, saved = math.nan, set(saved_times)
        for _, estimate, _ in self.snapshots:
            if estimate.error <= accuracy:
                until = estimate.t
            elif estimate.t in saved:
                break
        return until

    def stored(self, saved_times: Sequence[float], accuracy: float) -> list[Snapshot]:
        """Returns those at the saved times and, after a collapse, the last that is accurate."""
        times = set(saved_times)
        if self.collapse:
            times.add(self.accurate_until(saved_times, accuracy))
        return [each for each in self.snapshots if each.estimate.t in times]


def from_verdict(policy: Policy, times: Sequence[float], accuracy: float) -> Result:
    """Returns the result of a policy that has finished."""
    assert policy.verdict is not None
    errors, obstacle = policy.verdict
    stepper, attempt, run = policy.stepper, policy.attempt, policy.attempt.fine
    first = _at_zero(stepper, policy.target, times, run.first_n)
    first = first._replace(tau=run.windows[0].tau if run.windows else 0.0)
    size = attempt.size(stepper.problem)
    first = first._replace(estimate=first.estimate.relative_to(size))
    errors = [each.relative_to(size) for each in errors]
    later = map(Snapshot, run.states, errors, (window.tau for window in run.kept_windows))
    cause, collapse, history = attempt.obstacle or policy.target.obstacle or obstacle, None, None
    if cause in COLLAPSES:
        record, start = policy.lessons.collapses, stepper.diagnose(first.state, 0.0)
        collapse = record.collapse
        history = record.history(*singularity.peak_and_h1_norm(start, stepper.problem))
    elif _is_missed_at_zero(first, stepper, times, accuracy):
        cause = Obstacle.ROUGH
    return Result(
        snapshots=[first, *later],
        target=policy.target,
        obstacle=cause,
        n=max(sizes.n_of(first.state), *(window.n for window in run.windows), 0),
        steps=sum(window.steps for window in run.windows),
        passes=policy.lessons.passes,
        size=size,
        departure=attempt.pilot.departure,
        stopped_at=attempt.stopped_at,
        amplification=attempt.amplification,
        collapse=collapse,
        history=history,
    )


def without_steps(
    stepper: WindowStepper, target: Target, times: Sequence[float], obstacle: Obstacle
) -> Result:
    """Returns the result of a run that has only its state at t = 0."""
    first = _at_zero(stepper, target, times, sizes.n_above(0))
    if _is_missed_at_zero(first, stepper, times, target.goal):
        obstacle = Obstacle.ROUGH
    return Result([first], target, obstacle, sizes.n_of(first.state))


def _at_zero(stepper: WindowStepper, target: Target, times: Sequence[float], n: int) -> Snapshot:
    """Returns u0 with at least this n. If it is saved, it has modes too that are soon damped."""
    problem = stepper.problem
    if not times[0]:
        wanted = sizes.n_for(problem.tails, LEFT_OUT_SHARE * target.goal)
        n = max(n, min(wanted, largest_first_n(stepper, target.goal)))
    state = space.resize(problem.state, n)
    return Snapshot(state, initial_error(problem, state), 0.0)


def _is_missed_at_zero(
    first: Snapshot, stepper: WindowStepper, times: Sequence[float], accuracy: float
) -> bool:
    noise = FILLED_BY_NOISE * stepper.problem.round_off
    return not times[0] and first.estimate.error > max(accuracy, noise)
