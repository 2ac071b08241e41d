"""Checks the arguments of a single run, for `solve` and the command line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gkdv.inputs import limits, values
from gkdv.inputs.definitions import read_parameters, split_parameters
from gkdv.inputs.problem import Problem
from gkdv.inputs.profile import domain_of
from gkdv.inputs.statement import Statement
from gkdv.inputs.steps import parameters_in, read_step, step_at
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.inputs.values import DEFAULT_DOMAIN, about, named
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.specs import method
from gkdv.runs.specs.accuracy import DEFAULT_ACCURACY, accuracy_spec
from gkdv.runs.specs.spec import run_spec
from gkdv.runs.specs.task import Task


@dataclass(frozen=True, kw_only=True)
class GivenProblem:
    """Holds a problem as the user gave it, before it is checked."""

    u0: Any = None
    equation: Any = None
    parameters: Any = None
    operators: Any = None
    k: Any = None
    eps: Any = None
    domain: Any = None
    boundary: Any = None
    cutoff: Any = None
    manufactured: Any = None
    variables: Any = None

    def read(self, step: object = None) -> tuple[Statement, dict[str, float]]:
        """A parameter counts as used if `step` is a formula that names it."""
        domain = (domain_of(self.u0) or DEFAULT_DOMAIN) if self.domain is None else self.domain
        domain = named("domain", values.domain_ends, domain)
        given = {} if self.parameters is None else self.parameters
        parameters = named("parameters", read_parameters, given)
        for name, value in (("k", self.k), ("eps", self.eps)):
            if value is not None:
                number = named(name, values.number, value)
                if parameters.setdefault(name, number) != number:
                    raise ValueError(f"{name}: the parameters give it another value; keep one")
        numbers, derived = split_parameters(parameters)
        statement = Statement(
            *(self.equation, self.u0, domain),
            operators=self.operators,
            given=numbers,
            derived=derived,
            manufactured=self.manufactured,
            variables=self.variables,
            boundary=self.boundary,
            cutoff=self.cutoff,
        )
        statement.refuse_unused(parameters.keys() - parameters_in([step], parameters))
        return statement, statement.respelled(numbers)

    def problem(self) -> Problem:
        statement, parameters = self.read()
        return statement.at(parameters)


def parse_request(
    *,
    t_end: Any,
    accuracy: Any = None,
    n: Any = None,
    tau: Any = None,
    scheme: Any = None,
    save_times: Any = None,
    tolerance: Any = None,
    max_iterations: Any = None,
    gamma0: Any = None,
    extrapolate: bool = True,
    warn: Callable[[str], None] = lambda _: None,
    **problem: Any,
) -> Task:
    """Takes the keywords of `solve`. `warn` is told of any that have no effect."""
    step = None if tau is None else named("tau", read_step, tau)
    statement, parameters = GivenProblem(**problem).read(step)
    shared: dict[str, Any] = {
        "problem": statement.at(parameters),
        "t_end": named("t_end", values.non_negative, t_end),
        "save_times": named("save_times", _times, save_times),
    }
    iteration: dict[str, Any] = {
        key: named(key, read, value)
        for key, read, value in (
            ("tolerance", values.positive, tolerance),
            ("max_iterations", values.count, max_iterations),
            ("gamma0", values.norm_index, gamma0),
        )
        if value is not None
    }
    chosen = {"accuracy": accuracy, "n": n, "tau": tau, "scheme": scheme}
    if not method.is_fixed_step(chosen, keyed=True):
        defaults = FixedPoint()._asdict()
        method.refuse_iteration(key for key, value in iteration.items() if value != defaults[key])
        wanted = DEFAULT_ACCURACY if accuracy is None else accuracy
        task = accuracy_spec(accuracy=named("accuracy", values.accuracy, wanted), **shared)
        task.problem.find_waves(task.t_end)
        return task
    assert step is not None
    n = named("n", values.resolution, n)
    spec = run_spec(
        n=n,
        tau=step_at(step, n, shared["problem"], statement, parameters),
        scheme=named("scheme", read_scheme, "cn" if scheme is None else scheme),
        fixed_point=FixedPoint(**iteration, extrapolate=extrapolate),
        **shared,
    )
    spec.problem.find_waves(spec.t_end)
    with about("u0"):
        spec.u0.warnings(spec.n)  # Samples every point that the run will.
    for message in method.unused_iteration_warnings(iteration, [spec.scheme]):
        warn(message)
    return spec


def _times(value: object) -> list[float] | None:
    if value is None:
        return None
    return [values.non_negative(t) for t in values.entries(value, limits.SAVE_TIMES)]
