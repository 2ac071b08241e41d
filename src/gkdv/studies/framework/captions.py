"""These functions write parts of captions in mathematical notation."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gkdv.drawing import notation
from gkdv.inputs.expressions.variables import Variables
from gkdv.inputs.steps import has_formula, parameters_in

_SYMBOLS = {"n": "N", "t_end": "T", "max_iterations": "most iterations"}
_FRACTIONS = ("eps", "tau")  # Papers write 1/40 for these, and 0.2 for a time.
_MAX_LISTED = 12  # A longer list, such as a range of times, is given by its ends.


def listed(**parameters: Any) -> str:
    """Returns text such as "ε = 1/10, 1/20; N = 512", without an eps that the problem lacks."""

    def text(key: str, value: float | str) -> str:
        if isinstance(value, str):
            return notation.formula(value)
        return notation.number(value) if key in _FRACTIONS else notation.formula(f"{value:.7g}")

    def texts(key: str, entries: list[Any]) -> str:
        every = [text(key, each) for each in entries]
        if len(every) > _MAX_LISTED:
            every[2:] = ["…", f"{every[-1]} ({len(every)} values)"]
        return ", ".join(every)

    lists = {key: list(np.array(value, object, ndmin=1)) for key, value in parameters.items()}
    return "; ".join(
        f"{_SYMBOLS.get(key) or notation.symbol(key)} = " + texts(key, entries)
        for key, entries in lists.items()
        if has_formula(entries) or not np.isnan(entries).all()
    )


def step_note(steps: Sequence[object], unstated: Mapping[str, float]) -> str:
    """Returns a sentence on h and on these parameters, if steps that are formulas use them."""
    used = parameters_in(steps, ["h", *unstated])
    parts = ["h is the period over N"] if "h" in used else []
    parts += [listed(**{name: value}) for name, value in unstated.items() if name in used]
    return f" In the step, {' and '.join(parts)}." if parts else ""


def in_variables(caption: str, variables: Variables) -> str:
    """Puts the user's name before the listed times. The time step gets Δ if τ is a variable."""
    time = notation.symbol(variables.time)
    if "tau" in variables:
        caption = re.sub(r"(;|with|and|each|every) τ", rf"\1 Δ{time}", caption)
    return caption.replace("; t = ", f"; {time} = ")


def to_accuracy(accuracy: float) -> str:
    digits = np.format_float_scientific(accuracy, trim="-")
    return f"a run to an accuracy of {notation.formula(digits)}"


def for_eps(eps: float) -> str:
    """Returns the words that follow a noun in a message, such as " for eps = 0.1"."""
    return "" if np.isnan(eps) else f" for eps = {eps:g}"
