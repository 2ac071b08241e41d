"""Reads a list of numbers, which may hold linear and logarithmic ranges."""

from collections.abc import Mapping
from typing import Any

from gkdv.inputs import limits, values
from gkdv.inputs.expressions.formula import as_fraction, suggestion
from gkdv.inputs.values import about, named
from gkdv.numerics.expressions.functions import FUNCTIONS

_RANGE_KEYS = ("from", "to", "count", "spacing")
_RANGE = "{from: 1, to: 8, count: 4, spacing: log}"


def read_numbers(given: Any) -> list[float]:
    """Returns sorted, distinct numbers. A list may hold ranges among its numbers."""
    found: set[float] = set()
    for entry in values.entries(given):
        found.update(_range(entry) if isinstance(entry, Mapping) else [values.number(entry)])
        values.entries(found)
    # 0.3 and 0.1 + 0.2 are one value, and keep the shorter spelling.
    by_digits = {f"{value:.14e}": value for value in sorted(found, key=lambda v: -len(repr(v)))}
    return sorted(by_digits.values())


def _range(given: Mapping[Any, Any]) -> list[float]:
    """Returns each value as it would be typed, so a finer range finds a coarser one's runs."""
    for key in given:
        if key not in _RANGE_KEYS:
            mend = suggestion(str(key), _RANGE_KEYS)
            raise ValueError(f"unknown key {key!r:.40} in a range such as {_RANGE}; {mend}")
    if lacking := [key for key in _RANGE_KEYS[:3] if key not in given]:
        raise ValueError(f"the range lacks `{lacking[0]}`; write it as {_RANGE}")
    first, last = (named(key, values.number, given[key]) for key in ("from", "to"))
    with about("count"):
        parts = values.whole(given["count"], 1 + (first != last), limits.LIST_ENTRIES) - 1
    spacing = given.get("spacing", "linear")
    if spacing == "linear":
        start, span = as_fraction(first), as_fraction(last) - as_fraction(first)
        inner = [float(start + span * i / parts) for i in range(1, parts)]
    elif spacing in ("log", "logarithmic"):
        if not (min(first, last) > 0 or max(first, last) < 0):
            raise ValueError("a logarithmic range cannot reach or cross 0; list 0 beside it")
        log, exp = FUNCTIONS["log"], FUNCTIONS["exp"]  # These round alike on every machine.
        rise = log(abs(last)) - log(abs(first))
        inner = [float(f"{first * exp(rise * (i / parts)):.12g}") for i in range(1, parts)]
    else:
        raise ValueError(f"spacing: expected linear or log, not {spacing!r:.40}")
    return [first, *inner, last]


def read_times(given: Any) -> list[float]:
    return list(map(values.non_negative, read_numbers(given)))
