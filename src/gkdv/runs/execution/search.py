"""Searches for the largest usable tau for one problem and n.

For a scheme with the paper's iteration, usable means that every step converges. For any
other, it means that the H^2 error at t_end is at most twice the scheme's convergence line.
"""

import logging
import math
import time
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from gkdv.inputs.fingerprint import code_digest
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.status import COMPLETED
from gkdv.runs.execution import execute
from gkdv.runs.files.store import Record, Variable, make_record
from gkdv.runs.specs import cost
from gkdv.runs.specs.spec import RunSpec, file_stem

log = logging.getLogger(__name__)

MAX_STEPS = 2**17
BISECTION_RATIO = 1.02
RUNGS_PER_OCTAVE = 8
GAMMA = 2
ALLOWANCE = 2  # Times the convergence line.
TYPICAL_EVALUATIONS = 300_000


@cache
def _own_code() -> str:
    return code_digest([Path(__file__)])


@dataclass(frozen=True)
class Search:
    """`run` is the first trial, of one step. The others differ from it in tau alone."""

    folder: ClassVar[str] = "searches"
    run: RunSpec

    scheme = property(lambda self: self.run.scheme)
    problem = property(lambda self: self.run.problem)
    u0 = property(lambda self: self.run.u0)
    n = property(lambda self: self.run.n)
    file_bytes = property(lambda self: cost.file_bytes(self.n, 0) - 16 * self.n)
    memory_bytes = property(lambda self: cost.memory_bytes(self.n, self.run.model.degree, 20))

    @property
    def seconds(self) -> float:
        each = cost.evaluation_seconds(self.n, self.run.model.degree, self.run.compiled)
        return cost.START_SECONDS + TYPICAL_EVALUATIONS * each

    def canonical(self) -> dict[str, Any]:
        return {**self.run.canonical(), "search": _own_code()}

    @cached_property
    def name(self) -> str:
        run = self.run
        return file_stem(run.scheme, run.model, {"n": run.n, "t": run.t_end}, self.canonical())


def search(task: Search) -> Record:
    began = time.monotonic()
    trials = _by_convergence(task.run) if task.run.fixed_point else _by_accuracy(task.run)
    tau = np.array(sorted(trials))
    usable = np.array([trials[each] for each in tau], np.int8)
    # Instability need not be monotone in tau, so the first failure and the last success differ.
    safe = tau[np.cumprod(usable) == 1]
    status = "unbounded" if usable.all() else "found" if safe.size else "not_found"
    variables = {
        "trial_tau": Variable(("trial",), tau, "step size tried"),
        "usable": Variable(("trial",), usable, "1 if it was usable"),
    }
    outcome = {
        "status": status,
        "criterion": "convergence" if task.run.fixed_point else "accuracy",
        "tau_limit": safe.max() if safe.size else math.nan,
        "tau_largest": tau[usable == 1].max() if usable.any() else math.nan,
        "warnings": "\n".join(task.u0.warnings(task.n)),
        "wall_time": time.monotonic() - began,
    }
    return make_record(task, variables, outcome)


def _final_state(run: RunSpec, tau: float) -> Complex | None:
    integration = execute.start(replace(run, tau=tau))
    integration.run()
    completed = integration.status == COMPLETED
    log.info("tau = %.6g %s", tau, "completed" if completed else "failed")
    return integration.states[-1] if completed else None


def _by_convergence(run: RunSpec) -> dict[float, bool]:
    trials: dict[float, bool] = {}

    def works(tau: float) -> bool:
        trials[tau] = _final_state(run, tau) is not None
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


def _by_accuracy(run: RunSpec) -> dict[float, bool]:
    def distance(first: Complex | None, second: Complex | None) -> float:
        if first is None or second is None:
            return math.inf
        return float(space.norm(first - second, run.u0.length, GAMMA))

    initial = run.u0.state(run.n)
    # Below this, round-off and not tau decides an error.
    noise = 1e-15 * np.abs(initial).max() * np.ones_like(initial)
    floor = distance(initial, -initial) * 1e-12 + distance(noise, -noise)

    # Double the steps until three differences in a row fall by one factor, or reach round-off.
    steps, state = 1, _final_state(run, run.t_end)
    gaps: list[float] = []
    while (order := _settled_order(gaps[-3:], floor, run.scheme.order)) is None:
        steps *= 2
        if steps > MAX_STEPS:
            return {run.t_end / 2**octave: False for octave in range(len(gaps) + 1)}
        finer = _final_state(run, run.t_end / steps)
        gaps.append(distance(state, finer))
        state = finer

    truth = _final_state(run, run.t_end / (8 * steps))
    anchor = distance(state, truth)
    rungs = np.arange(RUNGS_PER_OCTAVE * len(gaps) + 1) / RUNGS_PER_OCTAVE
    trials = {}
    for count in np.unique(np.rint(2**rungs)):
        line = max(anchor * (steps / count) ** order, floor)
        error = distance(_final_state(run, run.t_end / count), truth)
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
    highest = declared + 0.5 if declared else 8
    return fine if abs(coarse - fine) < 0.2 and 0.5 < fine < highest else None
