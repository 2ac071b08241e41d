"""Every study shares one context: the problem, the iteration's settings and the reference runs."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from gkdv.drawing import notation
from gkdv.inputs.definitions import split_parameters
from gkdv.inputs.expressions.formula import Formula
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.expressions.variables import USUAL
from gkdv.inputs.problem import Problem
from gkdv.inputs.profile import Profile, domain_of, names_a_file
from gkdv.inputs.statement import Statement
from gkdv.inputs.steps import step_at
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.inputs.values import Number, about
from gkdv.numerics.analysis import hopf
from gkdv.numerics.equation.model import Model
from gkdv.numerics.solitary.wave import first_refusal
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.specs.accuracy import DEFAULT_ACCURACY, accuracy_spec
from gkdv.runs.specs.spec import RunSpec, run_spec
from gkdv.studies.errors.exact import ExactReference
from gkdv.studies.errors.references import AccurateReference, FixedReference, Reference
from gkdv.studies.framework.captions import listed, to_accuracy
from gkdv.studies.framework.shared import Iteration, ProblemSettings, ReferenceSettings

NO_EPS = math.nan  # A problem that names no eps has one curve, with this as its eps.
_EPS_KEYS = (["eps"], ["vs_n", "eps"], ["vs_eps", "eps"])  # These lie within a section.


@contextmanager
def _about_the_problem() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"problem.{error}") from None


@dataclass(frozen=True)
class Context:
    """Nothing here needs a value for every parameter until a study asks for a problem."""

    settings: ProblemSettings
    iteration: Iteration
    reference_settings: ReferenceSettings
    given: frozenset[str]  # These are the dotted keys that the user chose.
    # This has (gamma0, times) for every study that uses a reference, listed or not, so that
    # neither listing a study nor adding an eps to one changes a reference that exists.
    reference_requests: list[tuple[float, list[float]]] = field(default_factory=list)
    swept: tuple[str, ...] = ()  # A sweep gives values to these names.

    @cached_property
    def statement(self) -> Statement:
        settings, domain = self.settings, self.settings.domain
        # A manufactured solution takes the place of the shipped u0.
        u0 = None if settings.manufactured and "problem.u0" not in self.given else settings.u0
        with _about_the_problem():
            if "problem.domain" not in self.given:
                with about("u0"):
                    domain = domain_of(u0) or domain
            # With a value, a name such as H or D is a parameter and not an operator.
            valued = {*settings.parameters, *self.swept}
            if any(key.split(".")[1:] in _EPS_KEYS for key in self.given):
                valued.add("eps")
            return Statement(
                settings.equation,
                u0,
                domain,
                settings.exact,
                operators=settings.operators,
                given=valued,
                derived=split_parameters(settings.parameters)[1],
                manufactured=settings.manufactured,
                variables=settings.variables,
                boundary=settings.boundary,
                cutoff=settings.cutoff,
            )

    @cached_property
    def parameters(self) -> dict[str, float]:
        k, parameters = self.settings.k, self.settings.parameters
        if "problem.k" in self.given and parameters.get("k", k) != k:
            other = parameters["k"] if isinstance(parameters["k"], str) else f"{parameters['k']:g}"
            raise ValueError(f"problem: k is {k}, and {other} in parameters; keep one")
        numbers, _ = split_parameters(parameters if k is None else {"k": k} | parameters)
        with _about_the_problem():
            return self.statement.respelled(numbers)

    @property
    def shipped_value_warnings(self) -> list[str]:
        """Warnings for typed text that gets the paper's k or eps, which it may not mean."""
        statement, found = self.statement, []
        typed = statement.names_by_key["u0"] if statement.is_default else statement.names
        if "k" in typed and "problem.k" not in self.given and "k" not in self.settings.parameters:
            found.append(f"k has the shipped value {self.parameters['k']}")
        # An equation that names eps is studied over the shipped lists on purpose.
        is_elsewhere = "eps" in statement.free_names and not statement.is_in_equation("eps")
        if is_elsewhere and not find_name("eps", statement.given):
            found.append("eps takes the shipped lists, though the equation does not name it")
        return [f"problem: {each}; set it in problem.parameters" for each in found]

    def refuse_unused(self, more_names: set[str]) -> None:
        """Refuses a value that nothing uses. Studies use `more_names` beyond the statement."""
        typed = self.statement.respelled({name: name for name in self.settings.parameters})
        keys = {f"problem.parameters.{spelling}": name for name, spelling in typed.items()}
        keys |= {key: "eps" for key in self.given if key.split(".")[1:] in _EPS_KEYS}
        keys |= {"problem.k": "k"} if "problem.k" in self.given else {}
        valued = self.statement.names & {"eps", *self.parameters}
        valued |= self.statement.names - self.statement.free_names
        for key, name in sorted(keys.items()):
            if key.split(".")[1:] in _EPS_KEYS and "eps" in valued - self.statement.free_names:
                raise ValueError(f"{key}: problem.parameters has a formula for eps; keep one")
            if name not in self.statement.names | more_names:
                try:
                    self.statement.refuse_unused({name, *valued})
                except ValueError as error:
                    raise ValueError(f"{key.rpartition('.')[0]}.{error}") from None

    def eps_values(self, key: str, values: Sequence[float]) -> list[float]:
        """Returns the user's own list, or else the problem's eps, or else the shipped list."""
        if "eps" not in self.statement.free_names:
            return [NO_EPS]
        use_problems = "eps" in self.parameters and key not in self.given
        return [self.parameters["eps"]] if use_problems else list(values)

    def problem(self, eps: float) -> Problem:
        statement, parameters = self.statement, self.parameters
        with _about_the_problem():
            problem = statement.at(parameters | {"eps": eps})
        if problem.u0.refusal:
            raise ValueError(f"problem: {problem.u0.refusal}")
        if problem.u0.domain != self.domain:
            raise ValueError("problem.domain: it depends on eps, which only a sweep can then vary")
        return problem

    def model(self, eps: float) -> Model:
        return self.statement.model_at(self.parameters | {"eps": eps})

    @cached_property
    def without_eps(self) -> Model | str:
        """The Hopf equation that eps = 0 leaves, or why there is none."""
        if "eps" not in self.statement.names_by_key["equation"]:
            return "the equation has no eps that could tend to 0"
        try:
            model = self.model(0.0)
        except ValueError:
            return "the equation has no meaning at eps = 0"
        return model if model.is_hopf else "eps = 0 does not leave the Hopf equation"

    def spec(
        self,
        scheme: Scheme,
        problem: Problem,
        *,
        n: int,
        tau: Number,
        gamma0: float,
        extrapolate: bool = True,
        **spec: Any,
    ) -> RunSpec:
        iteration = self.iteration
        fixed_point = FixedPoint(iteration.tolerance, iteration.max_iterations, gamma0, extrapolate)
        step = self.step(tau, n, problem)
        return run_spec(
            scheme=scheme, problem=problem, n=n, tau=step, fixed_point=fixed_point, **spec
        )

    def step(self, tau: Number, n: int, problem: Problem) -> float:
        """Returns the step of one run, which may have been given as a formula."""
        return step_at(tau, n, problem, self.statement, self.parameters)

    def run(self, scheme: Scheme, *, eps: float, **spec: Any) -> RunSpec:
        return self.spec(scheme, self.problem(eps), **spec)

    def exact(self, eps: float, times: Sequence[float], n: int) -> Reference | None:
        """Returns the exact solution, if there is one, for the errors of runs with up to this n."""
        if (text := self.statement.exact_formula) is None:
            return None
        problem = self.problem(eps)
        with _about_the_problem(), about("exact"):
            solution = problem.exact(text)
            if refusal := first_refusal(solution.waves):
                raise ValueError(refusal)
            for t in () if solution.waves else times:
                solution.state(t)  # This refuses one that is not finite.
        return ExactReference(solution, problem, n, max(times))

    @property
    def reference_accuracy(self) -> float | None:
        """On the whole line, the default accuracy takes the place of the shipped n and tau."""
        is_chosen = any(key.startswith("reference.") for key in self.given)
        if self.settings.boundary == "open" and not is_chosen:
            return self.reference_settings.accuracy or DEFAULT_ACCURACY
        return self.reference_settings.accuracy

    def reference(self, eps: float, gamma0: float, t_end: float) -> Reference:
        settings, problem = self.reference_settings, self.problem(eps)
        accuracy = self.reference_accuracy
        by_norm = accuracy is None and settings.scheme.iterates
        shared = [
            t
            for other_gamma0, times in self.reference_requests
            if max(times) == t_end and (other_gamma0 == gamma0 or not by_norm)
            for t in times
        ]
        span: dict[str, Any] = {"t_end": t_end, "save_times": [0.0, *shared]}
        if accuracy:
            return AccurateReference(accuracy_spec(problem=problem, accuracy=accuracy, **span))
        with about("reference"):
            size: dict[str, Any] = {"n": settings.n, "tau": settings.tau, "gamma0": gamma0}
            return FixedReference(self.spec(settings.scheme, problem, **size, **span))

    @cached_property
    def domain(self) -> tuple[float, float]:
        """The domain. It is NaN if it needs a parameter that only a study gives a value."""
        try:
            return self.statement.domain_at(self.parameters)
        except ValueError:
            return math.nan, math.nan

    @cached_property
    def attributes(self) -> dict[str, Any]:
        """The problem as it was understood, for a study's dataset."""
        statement, names = self.statement, sorted(self.statement.names - {"eps"})
        fixed = {name: self.parameters[name] for name in names if name in self.parameters}
        exact = self._canonical(statement.exact, "exact") if statement.exact else ""
        return {
            "equation": statement.text,
            "parameters": json.dumps(fixed),
            "operators": json.dumps(statement.operators),
            **({"k": fixed["k"]} if "k" in fixed else {}),
            "u0": "" if statement.manufactured else self._canonical(statement.u0, "u0"),
            "exact": exact,
            **({"manufactured": exact} if statement.manufactured else {}),
            **statement.variables.attributes,
            **formula_attributes(statement, self.domain),
        }

    def _canonical(self, text: str, key: str) -> str:
        """Returns one spelling, so that another redoes nothing. Parameters keep their names."""
        if names_a_file(text):
            return Path(text).name
        if self.statement.names_by_key[key] or self.statement.variables != USUAL:
            return " ".join(text.split())
        with _about_the_problem(), about(key):
            return Formula(text, ("x", "t")).canonical

    @property
    def problem_text(self) -> str:
        return self.describe(self.attributes)

    def describe(self, attributes: dict[str, Any]) -> str:
        statement, u0 = self.statement, attributes["u0"]
        left, right = shown_domain(attributes)
        start = f"from {u0}" if names_a_file(u0) else f"= {notation.formula(u0)}"
        start = f"{notation.symbol('u0')} {start if u0 else 'as listed'}"
        if statement.cutoff:
            start += f" up to the wavenumber {notation.number(statement.cutoff)}"
        if statement.manufactured:
            start = f"forced so that u = {notation.formula(attributes['manufactured'])}"
        parts = (
            [] if statement.is_default else [notation.formula(statement.text, statement.variables)]
        )
        operators = json.loads(attributes.get("operators", "{}")).items()
        parts += [notation.formula(f"{name} = {symbol}") for name, symbol in operators]
        fixed = json.loads(attributes["parameters"]).items()
        parts += [f"{notation.symbol(name)} = {notation.number(value)}" for name, value in fixed]
        derived = json.loads(attributes.get("derived_parameters", "{}")).items()
        parts += [notation.formula(f"{name} = {text}") for name, text in derived]
        where = "the whole line, shown on " if statement.boundary == "open" else ""
        return ", ".join([*parts, f"{start} on {where}[{left}, {right})"])

    @property
    def reference_text(self) -> str:
        settings = self.reference_settings
        if accuracy := self.reference_accuracy:
            return to_accuracy(accuracy)
        return f"{settings.scheme.label} with {listed(tau=settings.tau, n=settings.n)}"


def formula_attributes(statement: Statement, domain: tuple[float, float]) -> dict[str, Any]:
    """Returns the domain for a dataset, with the formulas of its ends and of derived parameters."""
    found: dict[str, Any] = {"domain": list(domain)}
    if statement.boundary == "open":
        found["boundary"] = "open"
    if statement.cutoff:
        found["cutoff"] = statement.cutoff
    if any(isinstance(end, str) for end in statement.domain):
        found["domain_ends"] = json.dumps(statement.domain)
    if statement.derived:
        found["derived_parameters"] = json.dumps(statement.derived)
    return found


def shown_domain(attributes: Mapping[str, Any]) -> list[str]:
    """Returns the two ends as they were given, in mathematical notation."""
    has_formula = "domain_ends" in attributes
    ends = json.loads(attributes["domain_ends"]) if has_formula else attributes["domain"]
    return [notation.formula(end) if isinstance(end, str) else notation.number(end) for end in ends]


def has_breaking_time(problem: Problem) -> bool:
    """Tells whether t_c can be found from the flux and from u0 on the domain."""
    return not (problem.model.terms or problem.model.manufactured or problem.is_open)


def breaking_time(problem: Problem) -> float:
    """Returns t_c, rounded so that runs to it have the same names on every machine.

    It is infinite if it cannot be found.
    """
    if not has_breaking_time(problem):
        return math.inf
    return _breaking_time(problem.model.without_linear_terms, problem.u0)


@cache
def _breaking_time(model: Model, u0: Profile) -> float:
    return float(f"{hopf.breaking_time(u0.resolved_state(), model, u0.length):.10g}")
