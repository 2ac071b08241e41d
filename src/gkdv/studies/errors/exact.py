"""Measures against a user's exact solution, once it is seen to solve the problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gkdv.inputs.exact import ExactSolution
from gkdv.inputs.problem import Problem
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral import space
from gkdv.runs.estimation.estimate import UNKNOWN, ErrorEstimate
from gkdv.studies.errors import flags
from gkdv.studies.errors.reference_state import ReferenceState
from gkdv.studies.errors.references import Load, Reference

MAX_RESIDUAL = 1e-5  # An exact solution may leave this share of the equation's terms.
# The residual is taken in modes above this share of the largest. Weaker ones may come from a jump
# between the domain's ends, which derivatives would magnify.
_STRONG = 1e-3


@dataclass(frozen=True)
class ExactReference(Reference):
    solution: ExactSolution
    problem: Problem
    n: int  # The largest n of the runs that are measured against it.
    t_end: float

    @property
    def early_warnings(self) -> list[str]:
        return [] if self.solution.waves or self.problem.u0.waves else self.warnings

    @cached_property
    def warnings(self) -> list[str]:
        model = self.problem.model
        if model.manufactured:
            return []
        found = self.solution.start_warnings(self.problem.u0)
        # A forced solution may start from rest, and a wrong one may be right at first.
        for t in [0.3 * self.t_end, 0.7 * self.t_end] if model.variables else [0.0]:
            if (residual := self._residual(t)) > MAX_RESIDUAL:
                found.append(
                    f"the exact solution does not solve the equation on this period: at t = {t:g} "
                    f"it leaves {residual:.1e} of the terms; mend either, or lengthen the domain"
                )
                break
        return [f"problem.exact: {warning}" for warning in found]

    def why_doubtful(self, t: float) -> list[str]:
        return self.warnings or [f"problem.exact: {self.solution.doubt(t)}"]

    def states(self, load: Load, times: Sequence[float]) -> list[ReferenceState]:
        found = []
        for t in times:
            state, bound = self.solution.expansion(t, self.n)
            estimates = {
                flags.DOUBTFUL_EXACT: UNKNOWN if self.warnings else ErrorEstimate.bounded_by(bound)
            }
            found.append(ReferenceState(t, state, self.solution.length, 0, estimates))
        return found

    def _residual(self, t: float) -> float:
        model, state = self.problem.model, self.solution.state(t, 64)
        n = 2 * (state.size - 1)
        equation = Equation(model, n, self.solution.length, span=(0.0, self.t_end))
        sizes = np.abs(state)
        strong = sizes >= max(_STRONG * sizes[1:].max(), 1e-9 * sizes[0])
        linear = strong * equation.clock.rates(t) * state
        nonlinear = strong * equation.nonlinear_at(state, t)
        size = equation.norm(strong * state)
        # A steady solution has no rate of its own, so the length of the study stands in.
        terms = equation.norm(linear) + equation.norm(nonlinear) + 1e-3 * size / (self.t_end or 1)
        if not terms:
            return 0.0
        step = 1e-4 * min(size / terms or 1, self.t_end or 1)
        first, second = (space.resize(self.solution.state(t + j * step, n), n) for j in (1, 2))
        rate = strong * (4 * first - second - 3 * state) / (2 * step)
        return equation.norm(rate - linear - nonlinear) / terms
