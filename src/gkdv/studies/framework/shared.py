"""All studies share these sections of the config."""

from typing import Annotated, Any, Literal

from pydantic import PlainValidator, ValidationInfo

from gkdv.inputs import values
from gkdv.inputs.definitions import read_operators, read_parameters, read_variables
from gkdv.inputs.expressions.equation import DEFAULT_EQUATION
from gkdv.inputs.profile import names_a_file
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.studies.framework import fields
from gkdv.studies.framework.fields import Section, default


def _text(value: Any, expected: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or value == "":
        raise ValueError(f"expected {expected}, not {value!r:.60}")
    return str(value)


def read_u0(value: Any, info: ValidationInfo) -> str:
    """Returns a formula as it is typed, or a file's full path."""
    text = _text(value, "a formula in x or the name of a file")
    return fields.find_file(text.strip(), info) if names_a_file(value) else text


def _u0(value: Any, info: ValidationInfo) -> str | None:
    if value is None and not info.data.get("manufactured"):
        raise ValueError("this key is missing; add it, or else manufactured")
    return None if value is None else read_u0(value, info)


def _equation(value: Any) -> str:
    return _text(value, f"text such as {DEFAULT_EQUATION}")


class ProblemSettings(Section):
    equation: Annotated[str, PlainValidator(_equation, json_schema_input_type=str)] = default(
        DEFAULT_EQUATION, "The equation, as papers write it."
    )
    parameters: Annotated[
        dict[str, float | str],
        PlainValidator(read_parameters, json_schema_input_type=dict[str, float | str]),
    ] = default({}, "Values for the names in the other keys. They may use each other, x and t.")
    operators: Annotated[
        dict[str, str],
        PlainValidator(read_operators, json_schema_input_type=dict[str, str | float]),
    ] = default({}, "The symbols of the equation's own Fourier multipliers: real formulas in xi.")
    k: Annotated[int | None, fields.optional(values.power)] = default(
        None, "The power in the paper's equation, 2 or more."
    )
    manufactured: Annotated[
        str | None, fields.optional(lambda value: _text(value, "a formula in x and t"))
    ] = default(None, "In place of u0 and exact: a solution, for which the equation is forced.")
    u0: Annotated[str | None, PlainValidator(_u0, json_schema_input_type=str | float)] = default(
        None, "A formula in x, or a file of samples."
    )
    domain: Annotated[
        tuple[float | str, float | str],
        PlainValidator(values.domain_ends, json_schema_input_type=list[float | str]),
    ] = default(["-pi", "pi"], "Its left and right end, which may use parameters.")
    boundary: Annotated[
        str | None,
        PlainValidator(values.boundary, json_schema_input_type=Literal["open", "periodic"] | None),
    ] = default(None, "With open, the domain is a part of the whole line. Else it is one period.")
    cutoff: fields.Positive | None = default(
        None, "Filters a u0 of noisy samples: the highest wavenumber to keep."
    )
    exact: Annotated[
        str | None, fields.optional(lambda value: _text(value, "a formula in x and t"))
    ] = default(None, "A solution in x and t, against which errors are then measured.")
    variables: Annotated[
        tuple[str, str], PlainValidator(read_variables, json_schema_input_type=list[str] | str)
    ] = default(["x", "t"], "The names of the periodic coordinate and of the one that evolves.")


class Iteration(Section):
    tolerance: fields.Positive = default(
        FixedPoint().tolerance, "An implicit step ends below this increment."
    )
    max_iterations: fields.Count = default(
        FixedPoint().max_iterations, "A step that needs more has diverged."
    )


class ReferenceSettings(fields.StepOrAccuracy):
    scheme: fields.OneScheme = default("cn", "The scheme of the reference runs.")
    tau: fields.Tau = default("1e-5", "Their time step.")
    n: fields.Resolution = default(1024, "Their resolution.")
