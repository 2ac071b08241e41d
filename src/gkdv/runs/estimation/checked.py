"""A fixed-step run that computes its own controls, and stores its error with its result."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.stepping.loop import Integration
from gkdv.runs.estimation import witness
from gkdv.runs.estimation.controls import successive_controls
from gkdv.runs.estimation.estimate import estimate_error
from gkdv.runs.execution import execute
from gkdv.runs.files.store import Record, Variable, make_record
from gkdv.runs.specs import cost
from gkdv.runs.specs.spec import RunSpec
from gkdv.runs.specs.task import Task

GOOD = 1e-4  # A relative error below this needs no closer control.
MEAN_SHARE = 1e-9  # Of the mean, it is added to the size of u0, so that a constant has one.
SAFETY = 2  # On the stored error, since the control may err in the same direction as the run.
RUN_SHARE = 0.6  # Of the progress shown. The controls share the rest.
_CONTROL = "control_"  # It starts the control's keys in a checkpoint.


@dataclass(frozen=True)
class CheckedSpec(RunSpec):
    """Its file has `error_estimate` and `error_spectrum`, as that of a run to an accuracy has."""

    def canonical(self) -> dict[str, Any]:
        return {**super().canonical(), "checked_by": "control runs"}

    @cached_property
    def seconds(self) -> float:
        quick, close = (each.seconds - cost.START_SECONDS for each in successive_controls(self))
        return super().seconds + quick + close / 2  # About half of all runs need the second.

    @property
    def witness_seconds(self) -> float:
        """The work that may go into what the controls could overlook."""
        return max(witness.BUDGET, self.seconds)

    @property
    def file_bytes(self) -> int:
        return 3 * super().file_bytes // 2

    @property
    def memory_bytes(self) -> int:
        return 3 * super().memory_bytes  # A control has up to twice the modes.


def checked(spec: RunSpec) -> CheckedSpec:
    """Returns the same run, with an estimate of its error."""
    return CheckedSpec(**{field.name: getattr(spec, field.name) for field in fields(RunSpec)})


def with_error_estimate(task: Task) -> Task:
    """Returns a task whose result has `error_estimate`. A run to an accuracy has it anyway."""
    return checked(task) if isinstance(task, RunSpec) else task


class CheckedRun:
    """Computes the run, then its controls. `errors` is NaN at times that no control reached."""

    def __init__(self, spec: CheckedSpec, own: Integration) -> None:
        self.own, self._spec, self._controls = own, spec, successive_controls(spec)
        self.errors = np.full((len(spec.times), self._controls[0].n // 2 + 1), np.nan)
        self._stage = 0  # Which control is being computed.
        self._control: Integration | None = None

    @property
    def progress(self) -> tuple[float, str]:
        share, where = (self._control or self.own).progress
        if self._control is None:
            return RUN_SHARE * share, where
        share = RUN_SHARE + (1 - RUN_SHARE) * (self._stage + share) / len(self._controls)
        return share, f"{where} of the control run that tells its error"

    def run(self, on_progress: Callable[[Any], None]) -> None:
        self.own.run(lambda _: on_progress(self))
        u0 = self._spec.u0
        whole = u0.resolved_state()
        size = space.norm(np.append(0, whole[1:]), u0.length, 0) + MEAN_SHARE * abs(whole[0])
        if self._spec.model.is_general:  # A forcing may start from rest.
            waves = self.own.states[: self.own.tally.saved] * (np.arange(self.own.initial.size) > 0)
            size = max(size, space.norm(waves, u0.length, 0).max(initial=0))
        while True:
            self._control = self._control or self._start_control()
            self._control.run(lambda _: on_progress(self))
            self._compare_with(self._control)
            reached = self.errors[: self.own.tally.saved]
            is_good = (space.norm(reached + 0j, u0.length, 0) <= GOOD * size).all()
            if is_good or self._stage == len(self._controls) - 1:
                self._add_overlooked(self._control, lambda _: on_progress(self))
                return
            self._stage, self._control = self._stage + 1, None

    def _start_control(self) -> Integration:
        control = execute.start(self._controls[self._stage])
        control.times = control.times[: self.own.tally.saved or 1]  # No further than the run got.
        return control

    def _compare_with(self, control: Integration) -> None:
        specs = self._spec, self._controls[self._stage]
        self._widen(control.initial.size)
        for row in range(min(self.own.tally.saved, control.tally.saved)):
            states = self.own.states[row], control.states[row]
            self.errors[row] = SAFETY * estimate_error(*specs, self._spec.times[row], *states).sizes

    def _add_overlooked(self, control: Integration, on_progress: Callable[[Any], None]) -> None:
        rows = np.s_[: min(self.own.tally.saved, control.tally.saved)]
        specs = self._spec, self._controls[self._stage]
        states = self.own.states[rows], control.states[rows]
        errors, budget = self.errors[rows] / SAFETY, self._spec.witness_seconds
        extra = witness.overlooked(*specs, *states, errors, on_progress, budget).sizes
        self._widen(extra.shape[1])
        self.errors[rows, : extra.shape[1]] += SAFETY * extra

    def _widen(self, modes: int) -> None:
        self.errors = np.pad(self.errors, [(0, 0), (0, max(modes - self.errors.shape[1], 0))])
        self.errors[np.isnan(self.errors[:, 0])] = np.nan

    def state_dict(self) -> dict[str, Any] | None:
        own = self.own.state_dict()
        if own is None or self._control is None:
            return own
        control = {_CONTROL + k: v for k, v in (self._control.state_dict() or {}).items()}
        stage = {"status": self.own.status, "stage": self._stage, "errors": self.errors}
        stage["ending"] = np.array([*self.own.ending, self.own.departure])
        return own | control | stage

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.own.load_state_dict(state)
        if "stage" in state:
            self.own.status, self._stage = int(state["status"]), int(state["stage"])
            self.own.ending = str(state["ending"][0]), str(state["ending"][1])
            self.own.departure = str(state["ending"][2])
            self.errors, self._control = state["errors"], self._start_control()
            self._control.load_state_dict(
                {k.removeprefix(_CONTROL): v for k, v in state.items() if k.startswith(_CONTROL)}
            )


def start(spec: CheckedSpec) -> CheckedRun:
    return CheckedRun(spec, execute.start(spec))


def record(spec: CheckedSpec, running: CheckedRun, wall_time: float) -> Record:
    run = execute.record(spec, running.own, wall_time)
    errors = running.errors[: run["t"].size]
    estimate = space.norm(errors + 0j, spec.u0.length, 0)
    variables = {
        **run.variables,
        "error_estimate": Variable(("t",), estimate, "estimated RMS error"),
        "error_mode": Variable(("error_mode",), np.arange(errors.shape[1]), "Fourier mode"),
        "error_spectrum": Variable(("t", "error_mode"), errors, "estimated error of each mode"),
    }
    warnings = run.attrs["warnings"].splitlines() + _unknown_warnings(run["t"][np.isnan(estimate)])
    return make_record(spec, variables, run.attrs | {"warnings": "\n".join(warnings)})


def _unknown_warnings(unknown: np.ndarray) -> list[str]:
    if not unknown.size:
        return []
    return [
        f"the error is unknown at t = {unknown[0]:g}, where error_estimate is NaN: no run "
        "that could tell it completed within its share of the work; raise n and lower tau"
    ]
