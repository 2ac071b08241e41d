"""Typesets the titles of figures: the equation, then its parameters, and a run's method."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.mathtext import MathTextParser

from gkdv.drawing import layout, notation
from gkdv.inputs.expressions.equation_text import latex
from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.inputs.values import spell

MAX_LINES = 3  # The equation, the settings and a failure's reason each get at most this many.
FORCED = "forced so that "  # These words stand before a manufactured solution.
ON_THE_LINE = "on the whole line"


def of_run(attrs: Mapping[str, Any], width: int) -> str:
    """Returns lines of about `width` characters. What is no formula is shown as plain text."""
    variables = Variables.stored_in(attrs)
    formulas = _definitions(attrs, json.loads(attrs.get("operators", "{}")), width, variables)
    if "manufactured" in attrs:
        formulas.append(_forced(attrs["manufactured"], width, variables))
    numbers: dict[str, float] = {key: attrs[key] for key in ("k", "eps") if key in attrs}
    settings = _values(numbers | json.loads(attrs.get("parameters", "{}")), width)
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
        settings += _values({names[key]: attrs[key] for key in names if key in attrs}, width)
    lines = [*_lines(formulas, width), *_lines(settings, width)]
    if attrs.get("status", "completed") != "completed":
        lines.append(_text(f"failed: {attrs.get('reason', attrs['status'])}", width))
    return "\n".join(lines)


def of_study(attrs: Mapping[str, Any], width: int) -> str:
    """Returns a study's equation and what it rests on, in lines of about `width` characters."""
    variables = Variables.stored_in(attrs)
    formulas = json.loads(attrs.get("operators", "{}"))
    formulas |= json.loads(attrs.get("derived_parameters", "{}"))
    parts = _definitions(attrs, formulas, width, variables)
    if "manufactured" in attrs:
        parts.append(_forced(attrs["exact"], width, variables))
    return "\n".join(_lines(parts + _values(json.loads(attrs["parameters"]), width), width))


def _definitions(
    attrs: Mapping[str, Any], formulas: dict[str, str], width: int, variables: Variables
) -> list[tuple[int, str]]:
    """Returns the equation, and the formulas of the operators and parameters in it."""
    equation = str(attrs.get("equation", ""))
    found = [_formula(equation, width, variables)] if equation else []
    return found + [_formula(f"{name} = {text}", width) for name, text in formulas.items()]


def _forced(solution: str, width: int, variables: Variables) -> tuple[int, str]:
    size, text = _formula(f"u = {solution}", width, variables)
    return size + len(FORCED), FORCED + text


def _values(numbers: dict[str, float], width: int) -> list[tuple[int, str]]:
    return [_formula(f"{name} = {spell(float(value))}", width) for name, value in numbers.items()]


def _formula(text: str, width: int, variables: Variables = USUAL) -> tuple[int, str]:
    """Returns about how many characters wide it is, and the text for matplotlib."""
    (text,) = notation.rounded([text])
    size = len(text.replace("*", "").replace("_", ""))
    plain = text if variables == USUAL else notation.formula(text, variables)
    try:
        typeset = f"${latex(text, variables)}$"
        MathTextParser("path").parse(typeset)
    except ValueError:
        return len(text), _text(plain, width)
    if size <= width:
        return size, typeset
    # A line can break only outside mathtext, so a long formula is set term by term.
    return size, layout.by_terms(typeset) if size <= MAX_LINES * width else _text(plain, width)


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
