"""A fixed-step run that ends as a result, also if a user's scheme raises or it costs too much."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from gkdv.inputs.problem import Problem
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.numerics.schemes.etdrk5 import Etdrk5
from gkdv.numerics.stepping.loop import Integration
from gkdv.runs.estimation.checked import CheckedRun, CheckedSpec, record
from gkdv.runs.estimation.controls import successive_controls
from gkdv.runs.execution import execute
from gkdv.runs.specs import cost
from gkdv.runs.specs.spec import RunSpec

__all__ = ["GuardedSpec", "guarded", "record", "start"]

log = logging.getLogger("gkdv")

CHECKS = 256  # How often the work is added up on the way to its limit.


@dataclass(frozen=True)
class GuardedSpec(CheckedSpec):
    """Its minutes are counted work and not the clock's, so that it stops alike everywhere."""

    max_minutes: float | None = None

    def canonical(self) -> dict[str, Any]:
        limit = {"max_minutes": self.max_minutes} if self.max_minutes else {}
        return {**super().canonical(), "guarded": 1, **limit}

    @classmethod
    def from_canonical(
        cls, canonical: dict[str, Any], problem: Problem, scheme: Scheme | None
    ) -> Self:
        spec = super().from_canonical(canonical, problem, scheme)
        return replace(spec, max_minutes=canonical.get("max_minutes"))

    @property
    def seconds(self) -> float:
        limit = cost.START_SECONDS + 60 * (self.max_minutes or math.inf)
        return min(super().seconds, limit)

    @property
    def witness_seconds(self) -> float:
        return min(super().witness_seconds, 60 * (self.max_minutes or math.inf))


def guarded(spec: RunSpec, max_minutes: float | None) -> GuardedSpec:
    """Returns the same run, with an estimate of its error and perhaps a limit on its work."""
    own = {field.name: getattr(spec, field.name) for field in fields(RunSpec)}
    return GuardedSpec(**own, max_minutes=max_minutes)


class GuardedIntegration(Integration):
    def __init__(self, spec: GuardedSpec, scheme: type) -> None:
        equation, options = execute.equation_of(spec), dict(spec.scheme.options)
        super().__init__(equation, scheme, spec.u0.state(spec.n), spec.tau, spec.times, options)
        self._spec = spec
        self._limit = 60 * (spec.max_minutes or math.inf)
        self._per_evaluation = cost.evaluation_seconds(spec.n, spec.model, spec.compiled)
        if not spec.scheme.is_fused:
            self._per_evaluation += cost.unfused_seconds(spec.n)
        # The controls will follow the run as far as it gets, so each step is charged for them.
        self._per_step = sum(
            Etdrk5.evaluations
            * cost.evaluation_seconds(control.n, spec.model, control.compiled)
            * (control.steps / max(spec.steps, 1))
            for control in successive_controls(spec)
        )
        affordable = min(spec.steps, self._limit / (self._per_evaluation + self._per_step or 1))
        self._stride = max(1, int(affordable / CHECKS) if spec.max_minutes else spec.steps)
        self._last_saved = replace(self.tally)

    def _take_chunk(self, remaining: int) -> None:
        # Chunks follow the clock, so the work is looked at only in steps that are fixed beforehand.
        step = self.tally.step
        spent = self.tally.evaluations * self._per_evaluation + step * self._per_step
        if step % self._stride == 0 and spent > self._limit:
            minutes = self._spec.max_minutes
            self.stop(
                "too_costly", f"it used up max_minutes = {minutes:g} by t = {step * self.tau:g}"
            )
        else:
            self._guard(super()._take_chunk, min(remaining, self._stride - step % self._stride))

    def _save(self, remainder: float) -> None:
        self._guard(super()._save, remainder)
        self._last_saved = replace(self.tally)

    def _guard(self, action: Callable[[Any], None], argument: Any) -> None:
        try:
            action(argument)
        except (Exception, SystemExit) as error:
            if not _is_users(self._spec, error):
                raise
            log.info("the scheme raised", exc_info=error)
            self.tally = self._last_saved  # How far the chunk had got depends on the clock.
            text = " ".join(str(error).split())
            self.stop("scheme_raised", f"the scheme raised {type(error).__name__}: {text:.300}")

    def load_state_dict(self, memory: dict[str, Any]) -> None:
        super().load_state_dict(memory)
        self._last_saved = replace(self.tally)


def start(spec: GuardedSpec) -> CheckedRun:
    try:
        own = GuardedIntegration(spec, spec.scheme.implementation)
    except (Exception, SystemExit) as error:
        if not _is_users(spec, error):
            raise
        own = GuardedIntegration(spec, _raising(error))
    return CheckedRun(spec, own)


def _is_users(spec: GuardedSpec, error: BaseException) -> bool:
    """Tells whether the error is a result. One of the machine fails the job, to be tried again."""
    return not (spec.scheme.is_builtin or isinstance(error, MemoryError | OSError))


def _raising(error: BaseException) -> type:
    """Returns a stand-in for a scheme that could not be set up, which raises in its first step."""

    class Raising:
        def __init__(self, equation: object, tau: float, **options: float) -> None:
            pass

        def step(self, u_hat: object) -> None:
            raise error

    return Raising
