"""Reads `sweep.over`: for each name a list, or a linear or logarithmic range."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import SerializationInfo, ValidationInfo

from gkdv.drawing import notation
from gkdv.inputs import values
from gkdv.inputs.definitions import parameter_name
from gkdv.inputs.ranges import read_numbers
from gkdv.inputs.steps import read_step, spelled
from gkdv.inputs.values import about
from gkdv.studies.framework import fields
from gkdv.studies.framework.shared import read_u0

U0, SCHEME = "u0", "scheme"
# These keys vary the method, unless the problem has a parameter of that name.
METHOD_KEYS = (SCHEME, "n", "tau")
MAX_AXES = 8


class Entry(NamedTuple):
    """One entry in a list of u0, schemes or steps: its name in the results, and what finds it."""

    label: str  # As typed, unless the user gave it a name.
    source: str  # A formula, a built-in scheme, or a file's full path.


Axes = dict[str, list[Any]]


def read_axes(given: Any, info: ValidationInfo) -> Axes:
    if not isinstance(given, Mapping):
        raise ValueError(f"expected names with values, such as {{A: [1, 2]}}, not {given!r:.60}")
    if len(given) > MAX_AXES:
        raise ValueError(f"it has {len(given)} names; the limit is {MAX_AXES}")
    axes: Axes = {}
    for typed, entries in given.items():
        if (name := parameter_name(typed)) in axes:
            raise ValueError(f"{name} is there twice; keep one")
        with about(name):
            if name == U0:
                axes[name] = _starts(entries, info)
            elif name == SCHEME and not _are_numbers(entries):
                schemes = fields.read_schemes(entries, info)
                axes[name] = [Entry(each.name, each.source) for each in schemes]
            elif name == "tau" and not _are_numbers(entries):
                axes[name] = _steps(entries)
            else:
                axes[name] = read_numbers(entries)
    return axes


def dump_axes(axes: Axes, info: SerializationInfo) -> dict[str, list[Any]]:
    def dumped(name: str, value: Any) -> Any:
        if not isinstance(value, Entry) or info.context == fields.WITHOUT_PATHS:
            return coordinate(value)
        return {value.label: value.source} if name == U0 else value.source

    return {name: [dumped(name, value) for value in axis] for name, axis in axes.items()}


def coordinate(value: Entry | float) -> Any:
    """Returns what stands for a value of an axis in the dataset."""
    return value.label if isinstance(value, Entry) else value


def _are_numbers(given: Any) -> bool:
    try:
        return bool(read_numbers(given))
    except ValueError:
        return False


def shown(name: str, value: float | str) -> str:
    """Spells eps as 1/40, and another value as a fraction or with pi if its decimal is long."""
    if isinstance(value, str):  # A step may be a formula.
        return notation.formula(value)
    decimal, typed = f"{value:.6g}", notation.number(value)
    is_typed = len(typed) <= 6 and (name in ("eps", "tau") or float(decimal) != value)
    return typed if is_typed else notation.formula(decimal)


def _steps(given: Any) -> list[Entry]:
    """Reads a list of steps in which some are formulas, in its order."""
    steps: list[Any] = []
    for entry in values.entries(given):
        steps += read_numbers(entry) if isinstance(entry, Mapping) else [read_step(entry)]
    return [Entry(spelled(step), str(step)) for step in values.entries(dict.fromkeys(steps).keys())]


def _starts(given: Any, info: ValidationInfo) -> list[Entry]:
    """Reads a list of u0, in its order. An entry `name: u0` is shown under that name."""
    starts: dict[str, Entry] = {}
    for entry in values.entries(given):
        if isinstance(entry, Mapping) and entry.keys() >= {"from", "to"}:
            raise ValueError("a range is for numbers; list formulas or files")
        for label, u0 in entry.items() if isinstance(entry, Mapping) else [(entry, entry)]:
            start = Entry(" ".join(str(label).split()), read_u0(u0, info).strip())
            if starts.setdefault(start.label, start) != start:
                raise ValueError(f"two entries are named {start.label:.60}; rename one")
    return values.entries(starts.values())
