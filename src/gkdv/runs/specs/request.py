"""Checks the arguments of a single run, for `solve` and the command line."""

from dataclasses import dataclass
from typing import Any

from gkdv.inputs import limits, values
from gkdv.inputs.problem import Problem, Statement, read_parameters
from gkdv.inputs.profile import domain_of
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.inputs.values import DEFAULT_DOMAIN, about, named
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.execution.running import AnySpec
from gkdv.runs.specs.accuracy import DEFAULT_ACCURACY, accuracy_spec
from gkdv.runs.specs.spec import run_spec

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


def parse_request(
    *,
    t_end: Any,
    accuracy: Any = None,
    n: Any = None,
    tau: Any = None,
    scheme: Any = None,
    save_times: Any = None,
    tolerance: Any = _PAPER.tolerance,
    max_iterations: Any = _PAPER.max_iterations,
    gamma0: Any = _PAPER.gamma0,
    extrapolate: bool = _PAPER.extrapolate,
    **posed: Any,
) -> AnySpec:
    """Takes the keywords of `solve`."""
    shared: dict[str, Any] = {
        "problem": Posed(**posed).problem(),
        "t_end": named("t_end", values.non_negative, t_end),
        "save_times": named("save_times", _times, save_times),
    }
    fixed_point = FixedPoint(
        named("tolerance", values.positive, tolerance),
        named("max_iterations", values.count, max_iterations),
        named("gamma0", values.norm_index, gamma0),
        extrapolate,
    )
    chosen = [key for key, v in (("n", n), ("tau", tau), ("scheme", scheme)) if v is not None]
    if accuracy is not None and chosen:
        raise ValueError(
            f"accuracy: it replaces n, tau and scheme; leave out either it or {', '.join(chosen)}"
        )
    if not chosen:
        for key in (k for k, v in fixed_point._asdict().items() if v != getattr(_PAPER, k)):
            raise ValueError(
                f"{key}: it stops the iteration of an implicit scheme, which a run to an accuracy "
                "does not use; give `accuracy` in its place, or n and tau with it"
            )
        wanted = DEFAULT_ACCURACY if accuracy is None else accuracy
        return accuracy_spec(accuracy=named("accuracy", values.accuracy, wanted), **shared)
    for key in sorted({"n", "tau"} - set(chosen)):
        raise ValueError(
            f"{key}: it is needed with {' and '.join(chosen)}; give both n and tau, or give "
            "`accuracy` alone and have them chosen"
        )
    spec = run_spec(
        n=named("n", values.resolution, n),
        tau=named("tau", values.positive, tau),
        scheme=named("scheme", read_scheme, "cn" if scheme is None else scheme),
        fixed_point=fixed_point,
        **shared,
    )
    with about("u0"):
        spec.u0.warnings(spec.n)  # Samples every point that the run will.
    return spec


def _times(value: object) -> list[float] | None:
    if value is None:
        return None
    return [values.non_negative(t) for t in values.entries(value, limits.SAVE_TIMES)]
