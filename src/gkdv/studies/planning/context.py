"""What every study shares: the problem, the iteration's settings and the reference runs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo

from gkdv.inputs import problem, values
from gkdv.inputs.formula import Formula
from gkdv.inputs.profile import Profile, names_a_file
from gkdv.inputs.scheme_choice import Scheme
from gkdv.inputs.values import about, spell
from gkdv.numerics import hopf
from gkdv.numerics.model import Model
from gkdv.numerics.scheme import FixedPoint
from gkdv.runs.spec import RunSpec, run_spec
from gkdv.studies.planning import fields
from gkdv.studies.planning.fields import Section, default


def _u0(value: Any, info: ValidationInfo) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or value == "":
        raise ValueError(f"expected a formula in x or the name of a file, not {value!r:.60}")
    return fields.find_file(str(value).strip(), info) if names_a_file(value) else str(value)


class Problem(Section):
    k: Annotated[int, fields.one(values.power)] = Field(description="The power, 2 or more.")
    u0: Annotated[str, PlainValidator(_u0, json_schema_input_type=str | float)] = Field(
        description="A formula in x, or a file of samples."
    )
    domain: Annotated[
        tuple[float, float], PlainValidator(values.domain, json_schema_input_type=list[float | str])
    ] = default(["-pi", "pi"], "One period: its left and right end.")


class Iteration(Section):
    tolerance: fields.Positive = default("1e-12", "Crank-Nicolson stops below this increment.")
    max_iterations: fields.Count = default(100000, "A step that needs more has diverged.")


class Reference(Section):
    scheme: fields.OneScheme = default("cn", "The scheme of the reference runs.")
    tau: fields.Positive = default("1e-5", "Their time step.")
    n: fields.Resolution = default(1024, "Their resolution.")


@dataclass(frozen=True)
class Context:
    k: int
    u0: Profile
    iteration: Iteration
    reference_settings: Reference
    # (gamma0, times) for every study that uses a reference, enabled or not, so that neither
    # enabling a study nor adding an eps to one changes a reference that exists.
    reference_requests: list[tuple[float, list[float]]] = field(default_factory=list)

    def problem(self, eps: float) -> "problem.Problem":
        return problem.Problem(Model.paper(self.k, eps), self.u0, {"eps": eps, "k": self.k})

    def run(
        self, scheme: Scheme, *, eps: float, gamma0: float, extrapolate: bool = True, **spec: Any
    ) -> RunSpec:
        iteration = self.iteration
        fixed_point = FixedPoint(iteration.tolerance, iteration.max_iterations, gamma0, extrapolate)
        return run_spec(scheme=scheme, problem=self.problem(eps), fixed_point=fixed_point, **spec)

    def reference(self, eps: float, gamma0: float, t_end: float) -> RunSpec:
        settings = self.reference_settings
        shared = [
            t
            for other_gamma0, times in self.reference_requests
            if max(times) == t_end and (other_gamma0 == gamma0 or not settings.scheme.iterates)
            for t in times
        ]
        with about("reference"):
            return self.run(
                settings.scheme,
                eps=eps,
                n=settings.n,
                tau=settings.tau,
                t_end=t_end,
                save_times=[0.0, *shared],
                gamma0=gamma0,
            )

    @cached_property
    def breaking_time(self) -> float:
        """Rounded, so that runs to t_c have the same names on every machine."""
        state, model = self.u0.resolved_state(), self.problem(0).model
        return float(f"{hopf.breaking_time(state, model, self.u0.length):.10g}")

    def times(self, moments: Iterable[str]) -> list[float]:
        """Evaluates formulas in t_c. Those that are infinite, as u0 never breaks, are left out."""
        found = {moment: Formula(moment, ["t_c"])(t_c=self.breaking_time) for moment in moments}
        for moment, t in found.items():
            if not t > 0:
                raise ValueError(f"{moment} is {t:g} at t_c = {self.breaking_time:g}; give t > 0")
        return sorted({float(f"{t:.12g}") for t in found.values() if t < math.inf})

    @property
    def problem_text(self) -> str:
        left, right = self.u0.domain
        return f"k = {self.k}, u0 = {self.u0.label} on [{left:g}, {right:g})"

    @property
    def reference_text(self) -> str:
        settings = self.reference_settings
        return f"{settings.scheme.label} with tau = {spell(settings.tau)} and n = {settings.n}"
