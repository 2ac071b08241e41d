"""These functions write parts of captions in mathematical notation."""

import re
from typing import Any

import numpy as np

from gkdv.drawing import notation
from gkdv.inputs.expressions.variables import Variables

_SYMBOLS = {"n": "N", "t_end": "T", "max_iterations": "most iterations"}
_FRACTIONS = ("eps", "tau")  # Papers write 1/40 for these, and 0.2 for a time.


def listed(**parameters: Any) -> str:
    """Returns text such as "ε = 1/10, 1/20; N = 512", without an eps that the problem lacks."""

    def text(key: str, value: float) -> str:
        return notation.number(value) if key in _FRACTIONS else notation.formula(f"{value:.7g}")

    return "; ".join(
        f"{_SYMBOLS.get(key) or notation.symbol(key)} = "
        + ", ".join(text(key, each) for each in np.atleast_1d(value))
        for key, value in parameters.items()
        if not np.isnan(value).all()
    )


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
