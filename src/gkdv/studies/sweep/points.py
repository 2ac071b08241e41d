"""The points of a sweep: every combination of its values, each with the problem that it poses."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gkdv.inputs.exact import ExactSolution, read_exact
from gkdv.inputs.expressions.formula import suggestion
from gkdv.inputs.problem import Parameters, Problem, Statement
from gkdv.inputs.profile import domain_of
from gkdv.inputs.values import about
from gkdv.studies.framework.context import Context
from gkdv.studies.framework.study import cases
from gkdv.studies.sweep.axes import U0
from gkdv.studies.sweep.settings import SweepSettings

_OF_THE_METHOD = ("n", "N", "tau", "scheme", "accuracy")


@dataclass(frozen=True)
class Point:
    text: str  # Such as "k = 3, A = 0.5".
    problem: Problem
    exact_text: str | None  # If a measure needs it.

    @cached_property
    def exact(self) -> ExactSolution | None:
        if self.exact_text is None:
            return None
        with about("problem.exact"):
            return read_exact(self.exact_text, self.problem.u0.domain, self.problem.parameters)

    def warnings(self, n: int | None, t_end: float) -> list[str]:
        """Raises ValueError where u0 or the exact solution is not finite."""
        with about("u0"):
            found = self.problem.u0.warnings(n)
        if exact := self.exact:
            with about("problem.exact"):
                exact.state(t_end)
                found += exact.start_warnings(self.problem.u0)
        return found


def statements(settings: SweepSettings, context: Context) -> dict[Any, Statement]:
    """Returns one for each u0 of the list, or else the problem's own."""
    own = context.statement
    domain, found = own.domain, dict[Any, Statement]()
    for start in settings.over.get(U0, []):
        with about(f"over: {start.label:.60}"):
            if "problem.domain" not in context.given:
                domain = domain_of(start.source) or domain
    for start in settings.over.get(U0, []):
        with about(f"over: {start.label:.60}"):
            found[start] = own.with_u0(start.source, domain)
    return found or {None: own}


def points(settings: SweepSettings, posed: dict[Any, Statement], fixed: Parameters) -> list[Point]:
    used = frozenset().union(*(each.names for each in posed.values()))
    _refuse_unused(settings, posed.values(), used)
    if lacking := sorted(used - respelled(posed.values(), [*fixed, *settings.over])):
        raise ValueError(
            f"the problem names {lacking[0]}, which has no value; give it one in "
            "problem.parameters, or several in sweep.over"
        )
    measured = [each.name for each in settings.measures if getattr(each, "needs_exact", False)]
    exact = next(iter(posed.values())).exact if measured else None
    if measured and not exact:
        raise ValueError(f"measures: {measured[0]} needs problem.exact, a formula in x and t")
    found = []
    for case in cases(*settings.over.values()):
        swept = dict(zip(settings.over, case, strict=True))
        text = ", ".join(
            f"{name} = {value.label:.80}" if name == U0 else f"{name} = {value:.15g}"
            for name, value in swept.items()
        )
        statement = posed[swept.pop(U0, None)]
        with about(f"at {text}"):
            problem = statement.at(statement.respelled(fixed) | statement.respelled(swept))
        # A measure may ask for a parameter that only another u0 of the list uses.
        found.append(
            Point(text, replace(problem, parameters={**problem.parameters, **swept}), exact)
        )
    return found


def respelled(posed: Iterable[Statement], names: Collection[str]) -> set[str]:
    """Returns the names as the statements have them, for which ε and eps are one."""
    return {own for each in posed for name in names for own in each.respelled({name: None})}


def _refuse_unused(
    settings: SweepSettings, posed: Collection[Statement], used: frozenset[str]
) -> None:
    for name in settings.over:
        if name != U0 and not respelled(posed, [name]) & used:
            mend = suggestion(name, sorted(used | {U0}))
            if name in _OF_THE_METHOD:
                mend = "the studies temporal, spatial and work_precision vary the method"
            raise ValueError(f"over: neither the equation nor u0 has a parameter {name}; {mend}")
