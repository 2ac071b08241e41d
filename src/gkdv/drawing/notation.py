"""Names, numbers and formulas as mathematics, in plain Unicode or in HTML."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from html import escape

from gkdv.inputs.expressions.parser import parse_for_display
from gkdv.inputs.expressions.printer import (
    MINUS,
    HtmlPrinter,
    UnicodePrinter,
    as_tex,
    raised,
    symbol,
)
from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.inputs.values import spell

__all__ = [
    "MINUS",
    "SUBSCRIPT",
    "formula",
    "html",
    "in_variables",
    "number",
    "parameter",
    "raised",
    "rounded",
    "symbol",
    "typeset",
]

# In prose, this finds the _c of t_c and the _xx of a derivative, but no part of a file's name.
SUBSCRIPT = r"(?:(?<=(?<![^\s(·])t)_c|(?:(?<=(?<![^\s(·\u2212])u)|(?<=\)))_[xt]+)(?!\w|\.\w)"
MAX_DIGITS = 8  # A number of more digits than this was computed, not typed, and is shown rounded.
SHOWN_DIGITS = 6  # A rounded number has this many, unless it takes more to tell two apart.
_DECIMAL = re.compile(r"(?<![\w.])\d+\.\d+(?!\d|\.\w)")


def rounded(texts: Sequence[str]) -> list[str]:
    """Rounds the long numbers in these texts for display. Numbers that differ still do."""
    numbers = {each for text in texts for each in _DECIMAL.findall(text)}
    for digits in range(SHOWN_DIGITS, 18):
        short = {each: _rounded(each, digits) for each in numbers}
        if len(set(map(float, short.values()))) == len(set(map(float, numbers))):
            break
    return [_DECIMAL.sub(lambda found: short[found[0]], text) for text in texts]


def _rounded(decimal: str, digits: int) -> str:
    """Zeros at the end stay, so that 0.9999999999 does not pass for exactly 1."""
    if len(decimal.replace(".", "").lstrip("0")) <= max(MAX_DIGITS, digits):
        return decimal
    return f"{float(decimal):.{max(0, digits - 1 - Decimal(decimal).adjusted())}f}"


def number(value: float) -> str:
    """Returns a number as people write it, such as 1/40, 0.3, π or 2·10⁻⁵."""
    turns = value / math.pi
    if 0 < abs(turns) < 1000 and turns.is_integer():
        count = f"{abs(turns):g}" if abs(turns) != 1 else ""
        return (MINUS if turns < 0 else "") + count + symbol("pi")
    return formula(spell(value))


def parameter(name: str) -> str:
    """Returns a parameter's name for a figure: in mathtext if it is a letter, and else as it is."""
    match = re.fullmatch(r"([A-Za-z]+)_?([0-9]*)", name)
    if not match or len(letter := symbol(match[1])) > 1:
        return name
    return f"${letter}_{{{match[2]}}}$" if match[2] else f"${letter}$"


def typeset(text: str) -> str:
    """Turns raised digits into mathtext, since a label that holds mathtext has no font for them."""
    return re.sub(
        "[⁻⁰¹²³⁴-⁹]+", lambda power: f"$^{{{unicodedata.normalize('NFKC', power[0])}}}$", text
    )


def in_variables(label: str, variables: Variables) -> str:
    """Puts the user's names for x and t into the mathtext of a label."""

    def renamed(found: re.Match[str]) -> str:
        if found[0] == r"\tau":  # It is the time step, which must not look like a variable.
            return rf"\Delta {as_tex.name(variables.time)}" if "tau" in variables else found[0]
        return "".join(f"{{{as_tex.name(variables.name(letter))}}}" for letter in found[0])

    def mathtext(found: re.Match[str]) -> str:
        return re.sub(r"\\tau|(?<![\\A-Za-z])[xt]+(?![A-Za-z]|_\{\d)", renamed, found[0])

    return label if variables == USUAL else re.sub(r"(?<!\\)\$[^$]*\$", mathtext, label)


def formula(text: str, variables: Variables = USUAL) -> str:
    """Returns a formula or an equation in Unicode. Text that is neither stays as it is."""
    try:
        return UnicodePrinter(variables)(parse_for_display(text))
    except ValueError:
        return text


def html(text: str, variables: Variables = USUAL) -> str:
    """Returns a formula or an equation in HTML. Text that is neither is only escaped."""
    try:
        return HtmlPrinter(variables)(parse_for_display(text))
    except ValueError:
        return escape(text)
