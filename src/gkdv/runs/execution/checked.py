"""A run with a given scheme, n and tau that learns its error from a second solve.

The second solve has more modes and another scheme, so nothing rests on the run's own order. It
first tries long steps, which is enough to show that a good run is good.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.numerics.stepping.loop import Integration
from gkdv.runs.execution import execute
from gkdv.runs.files.store import Record, Variable, make_record
from gkdv.runs.specs import cost
from gkdv.runs.specs.spec import RunSpec

KEY = "checked_by"
SCHEMES = ("etdrk4", "etdrk5")
GOOD = 1e-4  # A relative error below this needs no closer look.
SAFETY = 2
_SECOND = "second_"


@dataclass(frozen=True)
class CheckedSpec(RunSpec):
    def canonical(self) -> dict[str, Any]:
        return {**super().canonical(), KEY: "a second solve"}

    def start(self) -> "CheckedRun":
        return CheckedRun(self)

    def record(self, running: Any, wall_time: float) -> Record:
        return record(self, running, wall_time)

    @cached_property
    def seconds(self) -> float:
        cheap, close = (each.seconds - cost.START_SECONDS for each in second_solves(self))
        return super().seconds + cheap + close / 2

    @property
    def file_bytes(self) -> int:
        return 3 * super().file_bytes // 2

    @property
    def memory_bytes(self) -> int:
        return 3 * super().memory_bytes


def checked(spec: RunSpec) -> CheckedSpec:
    return CheckedSpec(**{field.name: getattr(spec, field.name) for field in fields(RunSpec)})


def second_solves(spec: RunSpec) -> Iterator[RunSpec]:
    """The cheap one, then the close one."""
    scheme = read_scheme(next(name for name in SCHEMES if name != spec.scheme.name))
    n, degree = 2 * math.ceil(0.75 * spec.n) + 4, spec.model.degree
    for stretch in (4, 1) if (spec.scheme.order or math.inf) <= 2 else (2, 0.5):
        tau = stretch * min(spec.tau, spec.t_end or math.inf)
        seconds = 4 * spec.t_end / tau * cost.evaluation_seconds(n, degree, False)
        compiled = spec.compiled or seconds > cost.COMPILE_ABOVE_SECONDS
        yield RunSpec(spec.problem, spec.times, scheme, n, tau, None, compiled)


class CheckedRun:
    """The run, then its second solves. `errors` is NaN at times that none of these reached."""

    def __init__(self, spec: CheckedSpec) -> None:
        self.own, self._spec, self._seconds = execute.start(spec), spec, list(second_solves(spec))
        self.errors = np.full((len(spec.times), self._seconds[0].n // 2 + 1), np.nan)
        self._stage = 0
        self._second: Integration | None = None

    @property
    def progress(self) -> tuple[float, str]:
        share, where = (self._second or self.own).progress
        if self._second is None:
            return 0.6 * share, where
        return (0.6 + 0.2 * (self._stage + share)), f"{where} of the solve that tells its error"

    def run(self, on_progress: Callable[[Any], None]) -> None:
        self.own.run(lambda _: on_progress(self))
        u0, states = self._spec.u0, self.own.states[: self.own.tally.saved]
        whole = u0.resolved_state()
        size = space.norm(np.append(0, whole[1:]), u0.length, 0) + 1e-9 * abs(whole[0])
        while self._stage < len(self._seconds):
            self._second = second = self._second or self._start_second()
            second.run(lambda _: on_progress(self))
            found = _errors(states, second, whole)
            self.errors[: len(found)] = found
            if (space.norm(self.errors[: len(states)] + 0j, u0.length, 0) <= GOOD * size).all():
                return
            self._stage, self._second = self._stage + 1, None

    def _start_second(self) -> Integration:
        second = execute.start(self._seconds[self._stage])
        second.times = second.times[: self.own.tally.saved or 1]  # No further than the run got.
        return second

    def state_dict(self) -> dict[str, Any] | None:
        own = self.own.state_dict()
        if own is None or self._second is None:
            return own
        second = {_SECOND + key: value for key, value in (self._second.state_dict() or {}).items()}
        return (
            own | second | {"status": self.own.status, "stage": self._stage, "errors": self.errors}
        )

    def load_state_dict(self, memory: dict[str, Any]) -> None:
        self.own.load_state_dict(memory)
        if "stage" in memory:
            self.own.status, self._stage = int(memory["status"]), int(memory["stage"])
            self.errors, self._second = memory["errors"], self._start_second()
            self._second.load_state_dict(
                {k.removeprefix(_SECOND): v for k, v in memory.items() if k.startswith(_SECOND)}
            )


def _errors(states: Complex, second: Integration, u0: Complex) -> Real:
    modes = second.initial.size
    # What both solves lack of u0 does not show in their difference.
    gap = np.abs(space.difference(u0, second.initial))
    lacking = np.append(gap[: modes - 1], np.linalg.norm(gap[modes - 1 :]))
    errors = np.empty((min(len(states), second.tally.saved), modes))
    for row, state, other in zip(errors, states, second.states, strict=False):
        in_tail = np.arange(modes) >= resolution.tail_start(other)  # It stands for all beyond.
        row[:] = SAFETY * np.abs(space.difference(state, other)) * (1 + in_tail) + lacking
    return errors


def record(spec: CheckedSpec, running: CheckedRun, wall_time: float) -> Record:
    run, errors = execute.record(spec, running.own, wall_time), running.errors
    errors = errors[: run["t"].size]
    estimate = space.norm(errors + 0j, spec.u0.length, 0)
    variables = {
        **run.variables,
        "error_estimate": Variable(("t",), estimate, "estimated H^0 error"),
        "error_spectrum": Variable(("t", "error_mode"), errors, "estimated error of each mode"),
    }
    return make_record(spec, variables, run.attrs)
