"""What the curves of a convergence study stand for: eps, or another parameter in its place."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import PlainValidator

from gkdv.inputs import values
from gkdv.inputs.definitions import parameter_name
from gkdv.inputs.expressions.names import find_name, suggestion
from gkdv.inputs.problem import Problem
from gkdv.inputs.ranges import read_numbers
from gkdv.studies.framework.context import Context
from gkdv.studies.framework.fields import Section, default

# The dataset uses these names itself, so the varied parameter cannot have one of them.
TAKEN = (
    *("scheme", "tau", "n", "gamma", "error", "status", "flag", "uncertainty", "label"),
    *(
        "truncation",
        "variation",
        "conserves",
        "is_builtin",
        "error_in_space",
        "error_in_time",
        "step_power",
    ),
)


class CurveProblem(NamedTuple):
    """The problem of one curve, and the context that has its value of the parameter."""

    context: Context
    eps: float

    @property
    def problem(self) -> Problem:
        return self.context.problem(self.eps)


def _over(given: Any) -> dict[str, list[float]]:
    if not isinstance(given, Mapping) or len(given) > 1:
        raise ValueError(f"expected one name with values, such as {{s: [1, 2]}}, not {given!r:.60}")
    found = {}
    for typed, entries in given.items():
        if find_name(name := parameter_name(typed), ["eps"]):
            raise ValueError("eps has a key of its own; list its values there")
        if name in TAKEN:
            raise ValueError(f"the dataset has a {name} of its own; rename the parameter")
        found[name] = values.named(name, read_numbers, entries)
    return found


class CurveSettings(Section):
    over: Annotated[
        dict[str, list[float]], PlainValidator(_over, json_schema_input_type=dict[str, Any])
    ] = default({}, "A parameter whose values give the curves, in place of eps.")
    same_axes: Literal["parameter", "schemes"] = default(
        "parameter", "What shares a panel: the values of eps or of `over`, or the schemes."
    )


def with_value(context: Context, name: str, value: float) -> Context:
    """Returns the context in which a parameter has this value, in place of any other."""
    names = context.statement.names
    if not find_name(name, names):
        mend = f"; {suggestion(name, sorted(names))}" if names else ""
        raise ValueError(f"over: the problem has no parameter {name}{mend}")
    others = {k: v for k, v in context.settings.parameters.items() if not find_name(k, [name])}
    changes = {"parameters": others | {name: value}} | ({"k": None} if name == "k" else {})
    given = context.given - ({"problem.k"} if name == "k" else set())
    return replace(context, settings=context.settings.model_copy(update=changes), given=given)
