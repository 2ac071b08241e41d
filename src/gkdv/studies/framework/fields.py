"""These pydantic fields are the kinds of value that the config holds."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    ValidationInfo,
    model_serializer,
    model_validator,
)

from gkdv.drawing.norm_names import spelling
from gkdv.inputs import steps, values
from gkdv.inputs.expressions.formula import Formula, suggestion
from gkdv.inputs.fingerprint import file_digest
from gkdv.inputs.ranges import read_times
from gkdv.inputs.samples.files import joined_name, split_name
from gkdv.inputs.user_code.scheme_choice import Scheme, read_scheme, split_choice
from gkdv.numerics.spectral.norms import L2, Norm
from gkdv.runs.specs.method import FIXED_STEP, is_fixed_step

# With this context, model_dump leaves out where the user's files lie.
WITHOUT_PATHS = "without paths"
# What the schema allows for a list of numbers that may hold ranges.
Numbers = list[float | str | dict[str, float | str]] | dict[str, float | str] | float | str


class Section(BaseModel):
    """A section of the config refuses unknown keys, and checks its defaults like any value."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)

    @property
    def code_files(self) -> list[Path]:
        """The user's files of code that the study runs, other than schemes."""
        return []

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise ValueError(f"expected the keys {', '.join(cls.model_fields)}, not {given!r:.60}")
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}; {suggestion(str(key), cls.model_fields)}")
        # A key that need not have a value may stand without one.
        blank = [key for key, value in given.items() if isinstance(value, str) and not value]
        given = given | {key: None for key in blank if cls.model_fields[key].default is None}
        cls.check_together(given)
        return given

    @classmethod
    def check_together(cls, given: dict[str, Any]) -> None:
        """Raises ValueError for keys that exclude each other, before defaults are filled in."""


def one(read: Callable[[Any], Any]) -> PlainValidator:
    """Returns a validator for one value, which `read` checks."""
    return PlainValidator(lambda value: read(value), json_schema_input_type=float | str)


def optional(read: Callable[[Any], Any]) -> PlainValidator:
    """Returns a validator for one value or None."""
    return PlainValidator(
        lambda value: None if value is None else read(value),
        json_schema_input_type=float | str | None,
    )


def several(
    read: Callable[[Any], Any], *, descending: bool = False, key: Callable[[Any], Any] | None = None
) -> PlainValidator:
    """Returns a validator for a sorted set, so that order and repetition change nothing."""
    return PlainValidator(
        lambda value: sorted(
            {read(each) for each in values.entries(value)}, key=key, reverse=descending
        ),
        json_schema_input_type=list[float | str] | float | str,
    )


def find_file(name: str, info: ValidationInfo) -> str:
    """Looks for a relative path in each of the folders that the validation context names."""
    name, selection = split_name(name)
    path = Path(name)
    tried = list(dict.fromkeys((folder / path).absolute() for folder in info.context or [Path()]))
    found = sorted({place.resolve() for place in tried if place.is_file()})
    if not found:
        raise ValueError(f"there is no file {' or '.join(map(str, tried))}; check the path")
    if len(found) > 1 and len(set(map(file_digest, found))) > 1:
        raise ValueError(f"{name} could mean {found[0]} or {found[1]}; give the full path")
    return joined_name(str(found[0]), selection)


def _scheme(choice: Any, info: ValidationInfo) -> Scheme:
    file, class_name = split_choice(choice) if isinstance(choice, str) else (None, "")
    return read_scheme(f"{find_file(file, info)}:{class_name}" if file else choice)


def read_schemes(choices: Any, info: ValidationInfo) -> list[Scheme]:
    return list(dict.fromkeys(_scheme(choice, info) for choice in values.entries(choices)))


def _dump_schemes(schemes: Scheme | list[Scheme], info: SerializationInfo) -> Any:
    if isinstance(schemes, list):
        return [_dump_schemes(scheme, info) for scheme in schemes]
    return schemes.name if info.context == WITHOUT_PATHS else schemes.source


def _moment(value: Any) -> str:
    """Checks a time, which may be a formula in the breaking time t_c."""
    if isinstance(value, str) and "t_c" in value:
        return Formula(value, ["t_c"]).canonical
    return repr(values.positive(value))


Positive = Annotated[float, one(values.positive)]
Tau = Annotated[float | str, one(steps.read_step)]
Eps = Annotated[float, one(values.non_negative)]
Resolution = Annotated[int, one(values.resolution)]
Count = Annotated[int, one(values.count)]
NormIndex = Annotated[float, one(values.norm_index)]
ErrorNorm = Annotated[Norm, one(values.error_norm), PlainSerializer(lambda norm: spelling(norm))]
Moment = Annotated[str, one(_moment)]

EpsList = Annotated[list[float], several(values.non_negative, descending=True)]
TauList = Annotated[
    list[float | str],
    PlainValidator(steps.read_steps, json_schema_input_type=list[float | str] | float | str),
]
Times = Annotated[list[float], PlainValidator(read_times, json_schema_input_type=Numbers)]
OptionalTimes = Annotated[
    list[float] | None,
    PlainValidator(
        lambda given: None if given is None else read_times(given),
        json_schema_input_type=Numbers | None,
    ),
]
Resolutions = Annotated[list[int], several(values.resolution)]
Counts = Annotated[list[int], several(values.count)]
ErrorNorms = Annotated[
    list[Norm],
    several(values.error_norm, key=lambda norm: -math.inf if norm == L2 else norm),
    PlainSerializer(lambda norms: list(map(spelling, norms))),
]
Moments = Annotated[list[str], several(_moment)]

OneScheme = Annotated[
    Any, PlainValidator(_scheme, json_schema_input_type=str), PlainSerializer(_dump_schemes)
]
Schemes = Annotated[
    Any,
    PlainValidator(read_schemes, json_schema_input_type=list[str] | str),
    PlainSerializer(_dump_schemes),
]


def default(value: Any, description: str) -> Any:
    """Returns a field whose default is spelt as in the config file."""
    return Field(default=value, description=description)


class StepOrAccuracy(Section):
    """In such a section, `accuracy` stands for those keys of FIXED_STEP that it has."""

    accuracy: Annotated[float | None, optional(values.accuracy)] = default(
        None, "In place of a scheme and its sizes: the error allowed, relative to u0."
    )

    @classmethod
    def check_together(cls, given: dict[str, Any]) -> None:
        is_fixed_step(given, required=())

    @model_serializer(mode="wrap")
    def _without_the_unused(self, dump: Callable[[Any], dict[str, Any]]):  # type: ignore[no-untyped-def]
        unused = ("accuracy",) if self.accuracy is None else FIXED_STEP
        return {key: value for key, value in dump(self).items() if key not in unused}
