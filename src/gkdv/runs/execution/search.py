"""Searches for the largest usable tau for one problem and n.

For a scheme with the paper's iteration, usable means that every step converges. For any
other, it means that the H^2 error at t_end is at most twice the scheme's convergence line.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.status import COMPLETED
from gkdv.runs.execution import execute
from gkdv.runs.files.store import Record, Variable, make_record
from gkdv.runs.identity import names
from gkdv.runs.specs import cost
from gkdv.runs.specs.spec import RunSpec

log = logging.getLogger(__name__)

MAX_STEPS = 2**17  # Of one trial. A scheme that needs more counts as having no usable step.
BISECTION_RATIO = 1.02  # The limit is found to 2%, which a figure cannot show.
RUNGS_PER_OCTAVE = 8  # Instability comes in bands of tau, which a coarser scan would step over.
GAMMA = 2  # The norm of the paper's figures.
ALLOWANCE = 2  # Times the convergence line.
TRUTH_REFINEMENT = 8  # The steps of the run that stands for the truth, over the finest trial's.
ORDER_SPREAD = 0.2  # Two measured orders this close show that the convergence line is reached.
MIN_ORDER, MAX_ORDER = 0.5, 8  # What passes for an order, if the scheme declares none.
SIZING_STEPS = 1024  # A run from rest takes so many steps to find the size of its solution.
TYPICAL_EVALUATIONS = 300_000  # Of all trials, for the guess at the cost.
HELD_STATES = 20  # For the guess at the memory.

FinalState = Callable[[float], Complex | None]  # For a tau. None if the run fails.


@dataclass(frozen=True)
class Search(RunSpec):
    """Its fields are those of the first trial, of one step. The others differ in tau alone."""

    folder: ClassVar[str] = "searches"

    @staticmethod
    def starting_with(run: RunSpec) -> "Search":
        return Search(**{field.name: getattr(run, field.name) for field in fields(RunSpec)})

    @property
    def criterion(self) -> str:
        return "convergence" if self.fixed_point else "accuracy"

    @property
    def given_steps(self) -> None:
        return None

    def canonical(self) -> dict[str, Any]:
        return {**super().canonical(), "search": self.criterion}

    @property
    def label(self) -> str:
        return names.label(self.scheme.file_name, self.model, {"n": self.n, "t": self.t_end})

    @property
    def seconds(self) -> float:
        each = cost.evaluation_seconds(self.n, self.model, self.compiled)
        return cost.START_SECONDS + TYPICAL_EVALUATIONS * each

    @property
    def file_bytes(self) -> int:
        return cost.HEADER_BYTES

    @property
    def memory_bytes(self) -> int:
        return cost.memory_bytes(self.n, self.model, HELD_STATES)


class Trials:
    """A search while it runs. Its trials are short, so it keeps no checkpoint."""

    def __init__(self, search: Search) -> None:
        self._search, self._tau = search, search.tau
        self.usable: dict[float, bool] = {}

    @property
    def progress(self) -> tuple[float, str]:
        return 0.0, f"the trial with tau = {self._tau:.6g}"

    def run(self, on_progress: Callable[[Any], None]) -> None:
        def final_state(tau: float) -> Complex | None:
            self._tau = tau
            integration = execute.start(replace(self._search, tau=tau))
            integration.run(lambda _: on_progress(self))
            completed = integration.status == COMPLETED
            log.info("tau = %.6g %s", tau, "completed" if completed else "failed")
            return integration.states[-1] if completed else None

        method = _by_convergence if self._search.fixed_point else _by_accuracy
        self.usable = method(self._search, final_state)

    def state_dict(self) -> dict[str, Any]:
        return {}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        pass


def start(spec: Search) -> Trials:
    return Trials(spec)


def record(spec: Search, running: Trials, wall_time: float) -> Record:
    tau = np.array(sorted(running.usable))
    usable = np.array([running.usable[each] for each in tau], np.int8)
    # Instability need not be monotone in tau, so the first failure and the last success differ.
    safe = tau[np.cumprod(usable) == 1]
    variables = {
        "trial_tau": Variable(("trial",), tau, "step size tried"),
        "usable": Variable(("trial",), usable, "1 if it was usable"),
    }
    outcome = {
        "status": "unbounded" if usable.all() else "found" if safe.size else "not_found",
        "criterion": spec.criterion,
        "tau_limit": safe.max() if safe.size else math.nan,
        "tau_largest": tau[usable == 1].max() if usable.any() else math.nan,
        "warnings": "\n".join(spec.problem.warnings(spec.n, spec.t_end)),
        "wall_time": wall_time,
    }
    return make_record(spec, variables, outcome)


def _by_convergence(run: RunSpec, final_state: FinalState) -> dict[float, bool]:
    trials: dict[float, bool] = {}

    def works(tau: float) -> bool:
        trials[tau] = final_state(tau) is not None
        return trials[tau]

    low = run.t_end
    while not works(low):
        low /= 2
        if run.t_end / low > MAX_STEPS:
            return trials
    high = min(2 * low, run.t_end)
    while high / low > BISECTION_RATIO:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if works(middle) else (low, middle)
    return trials


def _by_accuracy(run: RunSpec, final_state: FinalState) -> dict[float, bool]:
    def distance(first: Complex | None, second: Complex | None) -> float:
        if first is None or second is None:
            return math.inf
        return float(space.norm(first - second, run.u0.length, GAMMA))

    typical = run.u0.state(run.n)
    if not typical.any() and (forced := final_state(run.t_end / SIZING_STEPS)) is not None:
        typical = forced
    # Below this, round-off and not tau decides an error.
    noise = 1e-15 * np.abs(typical).max() * np.ones_like(typical)
    floor = distance(typical, -typical) * 1e-12 + distance(noise, -noise)

    # Double the steps until three differences in a row fall by one factor, or reach round-off.
    steps, state = 1, final_state(run.t_end)
    gaps: list[float] = []
    while (order := _settled_order(gaps[-3:], floor, run.scheme.order)) is None:
        steps *= 2
        if steps > MAX_STEPS:
            return {run.t_end / 2**octave: False for octave in range(len(gaps) + 1)}
        finer = final_state(run.t_end / steps)
        gaps.append(distance(state, finer))
        state = finer

    truth = final_state(run.t_end / (TRUTH_REFINEMENT * steps))
    anchor = distance(state, truth)
    rungs = np.arange(RUNGS_PER_OCTAVE * len(gaps) + 1) / RUNGS_PER_OCTAVE
    trials = {}
    for count in np.unique(np.rint(2**rungs)):
        line = max(anchor * (steps / count) ** order, floor)
        error = distance(final_state(run.t_end / count), truth)
        trials[run.t_end / count] = error < math.inf and error <= ALLOWANCE * line
    return trials


def _settled_order(gaps: list[float], floor: float, declared: float | None) -> float | None:
    if len(gaps) < 3 or not all(map(math.isfinite, gaps)):
        return None
    if max(gaps[1:]) <= floor:
        return declared or 2
    if min(gaps) == 0:
        return None
    coarse, fine = math.log2(gaps[0] / gaps[1]), math.log2(gaps[1] / gaps[2])
    # An instability that dies away also falls steadily, but faster than any order.
    highest = declared + 0.5 if declared else MAX_ORDER
    return fine if abs(coarse - fine) < ORDER_SPREAD and MIN_ORDER < fine < highest else None
