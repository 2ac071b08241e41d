"""Checks the arguments of a single run, for `solve` and the command line, and runs it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gkdv.inputs import limits, values
from gkdv.inputs.problem import Problem, Statement, read_parameters
from gkdv.inputs.profile import domain_of
from gkdv.inputs.scheme_choice import read_scheme
from gkdv.inputs.values import DEFAULT_DOMAIN, about, named
from gkdv.numerics.loop import Integration
from gkdv.numerics.scheme import FixedPoint
from gkdv.runs import execute
from gkdv.runs.spec import RunSpec, run_spec
from gkdv.runs.store import Record

_PAPER = FixedPoint()


@dataclass(frozen=True, kw_only=True)
class Posed:
    """A problem as the user gave it, unchecked."""

    u0: Any
    equation: Any = None
    parameters: Any = None
    k: Any = None
    eps: Any = None
    domain: Any = None

    def read(self) -> tuple[Statement, dict[str, float]]:
        domain = (domain_of(self.u0) or DEFAULT_DOMAIN) if self.domain is None else self.domain
        statement = Statement(self.equation, self.u0, named("domain", values.domain, domain))
        given = {} if self.parameters is None else self.parameters
        parameters = named("parameters", read_parameters, given)
        for name, value in (("k", self.k), ("eps", self.eps)):
            if value is not None:
                number = named(name, values.number, value)
                if parameters.setdefault(name, number) != number:
                    raise ValueError(f"{name}: the parameters give it another value; keep one")
        statement.refuse_unused(parameters)
        return statement, parameters

    def problem(self) -> Problem:
        statement, parameters = self.read()
        return statement.at(parameters)


def checked_spec(
    *,
    n: Any,
    tau: Any,
    t_end: Any,
    scheme: Any = "cn",
    save_times: Any = None,
    tolerance: Any = _PAPER.tolerance,
    max_iterations: Any = _PAPER.max_iterations,
    gamma0: Any = _PAPER.gamma0,
    extrapolate: bool = _PAPER.extrapolate,
    **posed: Any,
) -> RunSpec:
    """Takes the keywords of `solve`."""
    spec = run_spec(
        problem=Posed(**posed).problem(),
        n=named("n", values.resolution, n),
        tau=named("tau", values.positive, tau),
        t_end=named("t_end", values.non_negative, t_end),
        save_times=named("save_times", _times, save_times),
        fixed_point=FixedPoint(
            named("tolerance", values.positive, tolerance),
            named("max_iterations", values.count, max_iterations),
            named("gamma0", values.norm_index, gamma0),
            extrapolate,
        ),
        scheme=named("scheme", read_scheme, scheme),
    )
    with about("u0"):
        spec.u0.warnings(spec.n)  # Samples every point that the run will.
    return spec


def _times(value: object) -> list[float] | None:
    if value is None:
        return None
    return [values.non_negative(t) for t in values.entries(value, limits.SAVE_TIMES)]


def perform(spec: RunSpec, on_progress: Callable[[Integration], None] = lambda _: None) -> Record:
    began = time.monotonic()
    integration = execute.start(spec)
    integration.run(on_progress)
    return execute.record(spec, integration, time.monotonic() - began)
