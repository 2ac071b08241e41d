"""Typesets the title of a run's picture: its equation, then its parameters and its method."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.mathtext import MathTextParser

from gkdv.drawing import notation
from gkdv.inputs.expressions.equation_text import latex
from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.inputs.values import spell

MAX_LINES = 3  # The equation, the settings and a failure's reason each get at most this many.
FORCED = "forced so that "  # These words stand before a manufactured solution.
ON_THE_LINE = "on the whole line"


def title(attrs: Mapping[str, Any], width: int) -> str:
    """Returns lines of about `width` characters. What is no formula is shown as plain text."""
    operators = [f"{k} = {v}" for k, v in json.loads(attrs.get("operators", "{}")).items()]
    variables, equation = Variables.stored_in(attrs), str(attrs.get("equation", ""))
    formulas = [_formula(equation, width, variables)] if equation else []
    formulas += [_formula(each, width) for each in operators]
    if "manufactured" in attrs:
        size, text = _formula(f"u = {attrs['manufactured']}", width, variables)
        formulas.append((size + len(FORCED), FORCED + text))
    numbers: dict[str, float] = {key: attrs[key] for key in ("k", "eps") if key in attrs}
    numbers |= json.loads(attrs.get("parameters", "{}"))
    settings = [_formula(f"{name} = {spell(float(v))}", width) for name, v in numbers.items()]
    if attrs.get("boundary") == "open":
        settings.append((len(ON_THE_LINE), ON_THE_LINE))
    if "accuracy" in attrs:
        size, text = _formula(np.format_float_scientific(attrs["accuracy"], 2, trim="-"), width)
        settings.append((size + len("accuracy "), f"accuracy {text}"))
    else:
        if scheme := str(attrs.get("scheme", "")):
            settings.append((len(scheme), _text(scheme, width)))
        # The time step must not look like a variable.
        names = {"n": "n", "tau": f"Delta {variables.time}" if "tau" in variables else "tau"}
        given = [f"{names[key]} = {spell(float(attrs[key]))}" for key in names if key in attrs]
        settings += [_formula(each, width) for each in given]
    lines = [*_lines(formulas, width), *_lines(settings, width)]
    if attrs.get("status", "completed") != "completed":
        lines.append(_text(f"failed: {attrs.get('reason', attrs['status'])}", width))
    return "\n".join(lines)


def _formula(text: str, width: int, variables: Variables = USUAL) -> tuple[int, str]:
    """Returns about how many characters wide it is, and the text for matplotlib."""
    size = len(text.replace("*", "").replace("_", ""))
    plain = text if variables == USUAL else notation.formula(text, variables)
    try:
        typeset = f"${latex(text, variables)}$"
        MathTextParser("path").parse(typeset)
    except ValueError:
        return len(text), _text(plain, width)
    return size, typeset if size <= width else _text(plain, width)


def _text(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=MAX_LINES).replace("$", r"\$")


def _lines(parts: list[tuple[int, str]], width: int) -> list[str]:
    """Joins the parts, and breaks lines only between them."""
    lines: list[str] = []
    room = 0
    for size, text in parts:
        if size + 2 > room:
            lines.append(text)
            room = width - size
        else:
            lines[-1] += f",  {text}"
            room -= size + 2
    return lines if len(lines) <= MAX_LINES else [*lines[:MAX_LINES], "..."]
