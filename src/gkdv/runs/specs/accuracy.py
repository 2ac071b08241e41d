"""The spec of a run to an accuracy, for which the solver chooses n and the steps."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gkdv.inputs import limits
from gkdv.inputs.problem import Problem
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.numerics.adaptive import sizes
from gkdv.numerics.open_line.line import Line
from gkdv.numerics.spectral import space
from gkdv.runs.identity import names
from gkdv.runs.specs import accuracy_cost, cost, open_line
from gkdv.runs.specs.spec import saved_times
from gkdv.runs.specs.task import Task

DEFAULT_ACCURACY = 1e-6
WORK_PER_MINUTE = 1.2e10  # The grid points that one core evaluates, on the benchmark machine.
METHOD = "auto"  # Names and files have it where a fixed-step run has its scheme.
# The solver holds several grids and two passes at once, so each gets a share of a run's limits.
_GRIDS_AT_ONCE = 8
_PASSES_AT_ONCE = 2
_SMALLEST_LIMIT = 16  # On n. Below it no run is of any use.


@dataclass(frozen=True)
class AccuracySpec(Task):
    """A run whose H^0 error is at most `accuracy` times the norm of u0 less its mean.

    Under forcing it is the largest such norm of u, at t = 0 and the saved times.
    """

    accuracy: float
    max_minutes: float | None = None  # Of counted work, so that it stops alike everywhere.

    def canonical(self) -> dict[str, Any]:
        return {
            "scheme": METHOD,
            **self.problem.canonical(),
            "accuracy": self.accuracy,
            "t_end": self.t_end,
            "save_times": list(self.times),
            **({"max_minutes": self.max_minutes} if self.max_minutes else {}),
        }

    @classmethod
    def from_canonical(
        cls, canonical: dict[str, Any], problem: Problem, scheme: Scheme | None
    ) -> Self:
        times = tuple(canonical["save_times"])
        return cls(problem, times, canonical["accuracy"], canonical.get("max_minutes"))

    @property
    def max_work(self) -> float:
        """The most grid points at which the solver may evaluate the nonlinear term."""
        return min(sizes.MAX_WORK, WORK_PER_MINUTE * (self.max_minutes or math.inf))

    @property
    def label(self) -> str:
        numbers = {"accuracy": f"{self.accuracy:g}".replace("e-0", "e-"), "t": self.t_end}
        return names.label(METHOD + "_open" * self.problem.is_open, self.model, numbers)

    @cached_property
    def largest_n(self) -> int:
        """The limit on n, which a high power or very many saved times bring down."""
        n = sizes.LARGEST_N
        while n > _SMALLEST_LIMIT and (
            _GRIDS_AT_ONCE * self.model.nonlinear.points(n) > limits.PADDED_POINTS
            or _PASSES_AT_ONCE * cost.file_bytes(n, len(self.times)) > limits.RUN_BYTES
        ):
            n //= 2
        return n

    @cached_property
    def line(self) -> Line:
        """The problem as it is found on the whole line, if its boundary is open."""
        return open_line.line_of(self.problem, self.t_end, self.accuracy)

    @cached_property
    def planned_line(self) -> Line:
        """The same for planning, which finds no solitary wave."""
        return replace(self, problem=self.problem.sketch).line if self.u0.waves else self.line

    @cached_property
    def _guess(self) -> accuracy_cost.Guess:
        problem, is_open = self.problem.sketch, self.problem.is_open
        problem = open_line.first_period(problem, self.planned_line) if is_open else problem
        found = accuracy_cost.guess(problem, self.times, self.accuracy, self.largest_n)
        return found.on_the_line() if is_open else found

    @property
    def expected_n(self) -> int:
        return self._guess.resolution

    @property
    def seconds(self) -> float:
        return min(
            self._guess.seconds, 2 * cost.START_SECONDS + 60 * (self.max_minutes or math.inf)
        )

    @property
    def file_bytes(self) -> int:
        return self._guess.file_bytes

    @property
    def memory_bytes(self) -> int:
        return self._guess.memory_bytes

    @property
    def harmless_noise(self) -> float:
        return min(super().harmless_noise, self.accuracy / 2)

    def inherited_error_warnings(self) -> list[str]:
        if (error := self.u0.inherited_error) is None:
            return []
        size = float(space.norm(np.append(0, self.u0.interpolant[1:]), self.u0.length, 0))
        if not error > self.accuracy * size:
            return []
        relative = f"{error / size:.1e} relative to u0" if size else f"{error:.1e}"
        return [
            f"u0 comes from a run whose error is {relative}, more than the accuracy "
            f"{self.accuracy:g} that is asked now; `error_estimate` leaves this `inherited_error` "
            "out, so compute the earlier run more accurately"
        ]


def accuracy_spec(
    *, problem: Problem, accuracy: float, t_end: float, save_times: Iterable[float] | None = None
) -> AccuracySpec:
    problem.check(t_end)
    spec = AccuracySpec(problem, saved_times(save_times, t_end), accuracy)
    if problem.is_open:
        _ = spec.planned_line  # This refuses what cannot be posed there.
    return spec
