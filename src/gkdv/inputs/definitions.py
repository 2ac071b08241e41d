"""Checks the names that a user defines: parameters, operators and variables."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from gkdv.inputs import limits, values
from gkdv.inputs.expressions.characters import backslash_hint
from gkdv.inputs.expressions.names import RESERVED, name_key
from gkdv.inputs.expressions.plain_text import plain_text
from gkdv.inputs.expressions.variables import Variables
from gkdv.inputs.values import Number, named
from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.functions import SOLITARY_WAVE


def read_parameters(given: object) -> dict[str, Number]:
    """Checks names and values. A value that uses other parameters, x or t stays text."""
    entries = _by_name(given, "values, such as {A: 2}", limits.PARAMETERS)
    return {name: named(name, _parameter_value, value) for name, value in entries.items()}


def _parameter_value(value: object) -> Number:
    if callable(value):
        raise ValueError("expected a number, or a formula in x and t as text, not a function")
    is_of_x = isinstance(value, str) and (random_field.NAME in value or SOLITARY_WAVE in value)
    return str(value) if is_of_x else values.number_or_formula(value)


def read_variables(given: object) -> Variables:
    """Checks the names of the periodic coordinate and of the one that evolves."""
    if isinstance(given, str):
        given = re.split(r"[\s,]+", given.strip("()[] "))
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise ValueError(
            "expected the periodic coordinate and then the one that evolves, such as "
            f'("xi", "tau"), not {given!r:.60}'
        )
    names = [each if each in ("x", "t") else name_key(parameter_name(each)) for each in given]
    for name in names:
        if not name.isalpha() or name in ("d", "D", "H", "eps", *RESERVED):
            raise ValueError(f"{name} cannot name a variable; use another letter or a plain word")
    if names[0] == names[1]:
        raise ValueError(f"both are called {names[0]}; give two names")
    return Variables(*names)


def split_parameters(parameters: Mapping[str, Number]) -> tuple[dict[str, float], dict[str, str]]:
    """Returns the parameters that are numbers, and those that are derived from others."""
    numbers = {name: value for name, value in parameters.items() if not isinstance(value, str)}
    return numbers, {name: value for name, value in parameters.items() if isinstance(value, str)}


def read_operators(given: object) -> dict[str, str]:
    """Checks the names of the user's operators, and that each symbol is a text of fair size."""
    entries = _by_name(given, "formulas in xi, such as {K: 1/xi^2}", limits.OPERATORS)
    for name, text in entries.items():
        if name in ("H", "D", "dx", "dt", "xi", *RESERVED):
            raise ValueError(f"{name} has a meaning of its own; call the operator something else")
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise ValueError(f"{name}: expected a real formula in xi as text, not {text!r:.60}")
        if (size := len(str(text))) > limits.SYMBOL_LENGTH:
            raise ValueError(
                f"{name}: it has {size:,} characters; the limit is {limits.SYMBOL_LENGTH:,}"
            )
    return {name: str(text) for name, text in entries.items()}


def _by_name(given: object, expected: str, limit: int) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise ValueError(f"expected names with {expected}, not {given!r:.60}")
    if len(given) > limit:
        raise ValueError(f"there are {len(given)}; the limit is {limit}")
    entries: dict[str, Any] = {}
    for typed, value in given.items():
        if (name := parameter_name(typed)) in entries:
            raise ValueError(f"{name} is there twice, in two spellings; keep one")
        entries[name] = value
    return entries


def parameter_name(typed: object) -> str:
    """Checks a name, and returns it without LaTeX. Outputs keep a Greek letter as it is typed."""
    name = unicodedata.normalize("NFKC", typed) if isinstance(typed, str) else ""
    if len(name) < limits.EQUATION_LENGTH and re.search(r"[\\{$\0-\x1f]", name):
        name = plain_text(name) if not backslash_hint(name) else name
    if not re.fullmatch(r"[^\W\d_]\w{0,39}", name):
        raise ValueError(
            f"{typed!r:.60} is no name; use a letter and up to 39 letters, digits or _"
            + backslash_hint(name)
        )
    if re.fullmatch(r"x|t|pi|e|u|u+_\d*[xt]+", name):
        raise ValueError(f"{name} has a meaning of its own; call the parameter something else")
    return name
