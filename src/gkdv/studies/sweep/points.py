"""The points of a sweep: every combination of its values, each with the problem that it poses."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gkdv.inputs import values
from gkdv.inputs.exact import ExactSolution
from gkdv.inputs.expressions.formula import suggestion
from gkdv.inputs.problem import Parameters, Problem
from gkdv.inputs.profile import domain_of
from gkdv.inputs.statement import Statement
from gkdv.inputs.steps import parameters_in, read_step, step_at
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.inputs.values import about
from gkdv.numerics.expressions.functions import SOLITARY_WAVE
from gkdv.numerics.solitary.wave import NoWaveError, Wave
from gkdv.runs.execution.computation import NO_WAVE
from gkdv.runs.files.store import Record
from gkdv.runs.specs.method import is_fixed_step, refuse_iteration
from gkdv.studies.framework.context import Context
from gkdv.studies.framework.study import cases
from gkdv.studies.sweep.axes import METHOD_KEYS, SCHEME, U0, Entry
from gkdv.studies.sweep.measures import check_on_the_line
from gkdv.studies.sweep.settings import SweepSettings

_ABOUT_U0 = (SOLITARY_WAVE, "u0 ")  # A run's warnings about its initial data start so.
_READERS: dict[str, Callable[[Any], Any]] = {
    SCHEME: lambda entry: read_scheme(getattr(entry, "source", entry)),
    "n": values.resolution,
    "tau": lambda entry: read_step(getattr(entry, "source", entry)),
}


@dataclass(frozen=True)
class Point:
    text: str  # Such as "k = 3, A = 0.5".
    problem: Problem
    exact_text: str | None  # If a measure needs it.
    method: dict[str, Any]  # Its scheme, n and tau, or nothing if it is run to an accuracy.

    @cached_property
    def exact(self) -> ExactSolution | None:
        if self.exact_text is None:
            return None
        with about("problem.exact"):
            return self.problem.exact(self.exact_text)

    @property
    def waves(self) -> tuple[Wave, ...]:
        return (*self.problem.u0.waves, *(self.exact.waves if self.exact else ()))

    def wave_warnings(self, run: Record) -> list[str]:
        """Returns what planning could not know, since it takes the solitary waves themselves."""
        if not self.waves:
            return []
        if run.attrs["status"] == NO_WAVE:  # A refusal was a warning before the runs.
            return [] if self.problem.u0.refusal else [run.attrs["reason"]]
        found = [line for line in run.attrs["warnings"].splitlines() if line.startswith(_ABOUT_U0)]
        with suppress(NoWaveError):  # The measure that needs the exact solution reports this.
            if exact := self.exact:
                found += exact.start_warnings(self.problem.u0, self.problem.is_open)
        return found

    def warnings(self, t_end: float) -> list[str]:
        """Raises ValueError where u0 or the exact solution is not finite. It finds no wave."""
        with about("u0"):
            found = self.problem.early_warnings(self.method.get("n"), t_end)
        if self.waves:
            return found + [wave.refusal for wave in self.waves if wave.refusal]
        if exact := self.exact:
            with about("problem.exact"):
                exact.state(t_end)
                found += exact.start_warnings(self.problem.u0, self.problem.is_open)
        return found


def statements(settings: SweepSettings, context: Context) -> dict[Any, Statement]:
    """Returns one for each u0 of the list, or else the problem's own."""
    own, swept = context.statement, [name for name in settings.over if name != U0]
    domain, found = own.domain, dict[Any, Statement]()
    for start in settings.over.get(U0, []):
        with about(f"over: {start.label:.60}"):
            if "problem.domain" not in context.given:
                domain = domain_of(start.source) or domain
    for start in settings.over.get(U0, []):
        with about(f"over: {start.label:.60}"):
            found[start] = own.varied(start.source, domain, swept)
    return found or {None: own.varied(own.u0, domain, swept)}


def points(settings: SweepSettings, posed: dict[Any, Statement], fixed: Parameters) -> list[Point]:
    used = frozenset().union(*(each.names for each in posed.values()))
    of_method = method_names(settings, posed.values())
    of_problem = [name for name in settings.over if name not in of_method]
    _refuse_unused(of_problem, posed.values(), used | parameters_in(steps_of(settings), of_problem))
    shared = _shared_method(settings, of_method)
    free = frozenset().union(*(each.free_names for each in posed.values()))
    if lacking := sorted(free - respelled(posed.values(), [*fixed, *of_problem])):
        raise ValueError(
            f"the problem names {lacking[0]}, which has no value; give it one in "
            "problem.parameters, or several in sweep.over"
        )
    measured = [each.name for each in settings.measures if getattr(each, "needs_exact", False)]
    exact = next(iter(posed.values())).exact_formula if measured else None
    if measured and not exact:
        raise ValueError(f"measures: {measured[0]} needs problem.exact, a formula in x and t")
    if next(iter(posed.values())).boundary == "open":
        for measure in settings.measures:
            with about(f"measures: {measure.name}"):
                check_on_the_line(measure)
    found = []
    for case in cases(*settings.over.values()):
        swept = dict(zip(settings.over, case, strict=True))
        text = ", ".join(
            f"{name} = {value.label:.80}" if isinstance(value, Entry) else f"{name} = {value:.15g}"
            for name, value in swept.items()
        )
        statement = posed[swept.pop(U0, None)]
        method = shared | {name: _READERS[name](swept.pop(name)) for name in of_method}
        with about(f"at {text}"):
            problem = statement.at(statement.respelled(fixed) | statement.respelled(swept))
        # A measure may ask for a parameter that only another u0 of the list uses.
        problem = replace(problem, parameters={**problem.parameters, **swept})
        if method:
            with about(f"at {text}"):
                method["tau"] = step_at(method["tau"], method["n"], problem, statement, fixed)
        found.append(Point(text, problem, exact, method))
    if all(point.problem.u0.refusal for point in found):
        raise ValueError(f"at {found[0].text}: {found[0].problem.u0.refusal}")
    return found


def steps_of(settings: SweepSettings) -> list[Any]:
    """Returns the step that is given alone, and any swept ones among which is a formula."""
    swept = settings.over.get("tau", [])
    return [settings.tau, *(read_step(each.source) for each in swept if isinstance(each, Entry))]


def method_names(settings: SweepSettings, posed: Collection[Statement]) -> list[str]:
    """Returns the names in `over` that vary the method. A problem's own n or tau comes first."""
    used = frozenset().union(*(each.names for each in posed))
    return [
        name
        for name, axis in settings.over.items()
        if name in METHOD_KEYS
        and (isinstance(axis[0], Entry) or not respelled(posed, [name]) & used)
    ]


def _shared_method(settings: SweepSettings, swept: list[str]) -> dict[str, Any]:
    """Checks the method, and returns the part of it that is not swept."""
    given = {name: value for name in METHOD_KEYS if (value := getattr(settings, name)) is not None}
    for name in swept:
        if name in given:
            raise ValueError(f"{name} is given both alone and in `over`; keep one")
        with about(f"over: {name}"):
            for value in settings.over[name]:
                _READERS[name](value)
    if is_fixed_step(given | dict.fromkeys(swept, True) | {"accuracy": settings.accuracy}):
        return {SCHEME: read_scheme("cn")} | given
    if settings.gamma0 is not None:
        refuse_iteration(["gamma0"])
    return {}


def respelled(posed: Iterable[Statement], names: Collection[str]) -> set[str]:
    """Returns the names as the statements have them, for which ε and eps are one."""
    return {own for each in posed for name in names for own in each.respelled({name: None})}


def _refuse_unused(swept: list[str], posed: Collection[Statement], used: frozenset[str]) -> None:
    for name in swept:
        if name != U0 and not respelled(posed, [name]) & used:
            mend = suggestion(name, sorted(used | {U0, *METHOD_KEYS}))
            if name == "accuracy":
                mend = "the study work_precision varies the accuracy"
            raise ValueError(f"over: neither the equation nor u0 has a parameter {name}; {mend}")
