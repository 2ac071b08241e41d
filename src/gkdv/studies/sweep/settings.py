"""This module checks the `sweep` section of the config."""

import math
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    ValidationInfo,
    model_validator,
)

from gkdv.inputs import limits, values
from gkdv.inputs.definitions import parameter_name
from gkdv.inputs.ranges import read_times
from gkdv.inputs.user_code.scheme_choice import split_choice
from gkdv.runs.specs.method import is_fixed_step, refuse_iteration
from gkdv.studies.framework import fields
from gkdv.studies.framework.fields import default
from gkdv.studies.sweep import ensemble, table
from gkdv.studies.sweep.axes import METHOD_KEYS, dump_axes, read_axes
from gkdv.studies.sweep.measures import Measure, builtin_measure
from gkdv.studies.sweep.own_measures import OwnMeasure

MAX_MEASURES = 24
MAX_TABLE_VALUES = 5 * 10**6
AnyMeasure = Measure | OwnMeasure


def _measure(choice: Any, info: ValidationInfo) -> AnyMeasure:
    if not isinstance(choice, str):
        raise ValueError(
            f"expected a name or file.py:function, with no space in it, not {choice!r:.60}"
        )
    file, function = split_choice(choice)
    if file is None:
        return builtin_measure(choice)
    if not function.isidentifier():
        raise ValueError(f"name the function too, as in {file}:my_measure")
    return OwnMeasure(Path(fields.find_file(file, info)), function)


def _measures(choices: Any, info: ValidationInfo) -> list[AnyMeasure]:
    found: dict[str, AnyMeasure] = {}
    for choice in values.entries(choices, MAX_MEASURES):
        found.setdefault(_source(measure := _measure(choice, info)), measure)
    return list(found.values())


def _source(measure: AnyMeasure) -> str:
    return f"{measure.file}:{measure.name}" if isinstance(measure, OwnMeasure) else measure.name


def _dump_measures(measures: list[AnyMeasure], info: SerializationInfo) -> list[Any]:
    if info.context != fields.WITHOUT_PATHS:
        return list(map(_source, measures))
    return [
        [each.name, each.code.digest] if isinstance(each, OwnMeasure) else each.name
        for each in measures
    ]


def _times(given: Any) -> list[float]:
    return [] if given == [] else read_times(given)


def _names(given: Any) -> list[str]:
    return [] if given == [] else list(dict.fromkeys(map(parameter_name, values.entries(given))))


class SweepSettings(fields.StepOrAccuracy):
    over: Annotated[
        Any,
        PlainValidator(read_axes, json_schema_input_type=dict[str, fields.Numbers]),
        PlainSerializer(dump_axes),
    ] = default(
        {}, "A list or range for each parameter, or u0, scheme, n or tau. All are combined."
    )
    times: Annotated[list[float], PlainValidator(_times, json_schema_input_type=fields.Numbers)] = (
        default([], "When to measure: a list or a range.")
    )
    measures: Annotated[
        Any,
        PlainValidator(_measures, json_schema_input_type=list[str] | str),
        PlainSerializer(_dump_measures),
    ] = default(["max_u"], "Built-in names, or file.py:function.")
    prominence: Annotated[float, fields.one(values.prominence)] | None = default(
        None, "How far a peak must stand out, as a share of max u - min u. 0.05 if not given."
    )
    scheme: fields.OneScheme | None = default(None, "With n and tau. cn if not given.")
    n: fields.Resolution | None = default(None, "In place of accuracy.")
    tau: fields.Tau | None = default(None, "In place of accuracy.")
    gamma0: fields.NormIndex | None = default(None, "The norm of the iteration's stopping rule.")
    average_over: Annotated[
        list[str], PlainValidator(_names, json_schema_input_type=list[str] | str)
    ] = default([], "The names in `over`, such as a seed, whose values make an ensemble.")
    max_minutes: fields.Positive | None = default(
        None, "The most work for one point, in minutes of one typical core."
    )

    @classmethod
    def check_together(cls, given: dict[str, Any]) -> None:
        swept = given["over"] if isinstance(given.get("over"), dict) else {}
        is_fixed_step(given, [key for key in ("n", "tau") if key not in swept])

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.n is None and self.gamma0 is not None and not self.over.keys() & set(METHOD_KEYS):
            refuse_iteration(["gamma0"])
        for name in self.average_over:
            if name not in self.over:
                raise ValueError(f"average_over: {name} is not in `over`; give it its values there")
        if self.prominence and "peaks" not in map(_source, self.measures):
            raise ValueError("prominence is for the measure peaks; add that, or drop the key")
        self._refuse_clashes()
        return self

    def _refuse_clashes(self) -> None:
        """Parameters, measures and what is told of each run share the dataset's names."""
        owners = dict.fromkeys(["t", *table.OF_A_POINT, *table.OF_A_TIME], "its own variable")
        claims = [(f"the parameter {name}", [name]) for name in self.over]
        claims += [(f"the measure {_source(m)}", table.variables_of(m.name)) for m in self.measures]
        if self.average_over:
            claims += [
                (f"an average of {m.name}", ensemble.averages_of(m.name)) for m in self.measures
            ]
        for owner, names in claims:
            for name in names:
                if name in owners:
                    raise ValueError(
                        f"the dataset would hold {name} twice, as {owners[name]} and as {owner}; "
                        "rename your parameter or function"
                    )
                owners[name] = owner

    @property
    def code_files(self) -> list[Path]:
        own = [each for each in self.measures if isinstance(each, OwnMeasure)]
        return sorted({file for each in own for file in each.code.files})

    def require_complete(self) -> None:
        """The section may stay empty until the sweep is asked for."""
        if not self.over:
            raise ValueError("over: say what to vary, as in sweep: {over: {A: [1, 2]}, times: [1]}")
        if not self.times:
            raise ValueError("times: say when to measure, as in times: [0.5, 1]")
        points = math.prod(map(len, self.over.values()))
        if (
            points <= limits.RUNS
            and (count := points * len(self.times) * len(self.measures)) > MAX_TABLE_VALUES
        ):
            raise ValueError(
                f"points, times and measures make {count:,} values, past the limit of "
                f"{MAX_TABLE_VALUES:,}; shorten a list"
            )
