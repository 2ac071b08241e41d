"""Rewrites pasted text in the one notation that `tokens` knows."""

import re
from collections.abc import Collection
from itertools import accumulate

from gkdv.inputs import limits
from gkdv.inputs.expressions import characters, surroundings, tex
from gkdv.inputs.expressions.names import GREEK
from gkdv.inputs.expressions.quotients import without_slashed_derivatives
from gkdv.inputs.expressions.tex_commands import FRACTION
from gkdv.inputs.expressions.variables import USUAL, Variables

_MIXED_NUMBER = re.compile(rf"(?<![\w.^])(\d+) ?{FRACTION[0]}\((\d{{1,9}})\)/\((\d{{1,9}})\)")
_RAISED_POINT = re.compile(r"(?<![\w.])([01] ?· ?|(?<!\^)(?<!\*\*)\d+·)(?!10 ?\^)(\d++)(?!\.\d)")


def plain_text(
    text: str, is_equation: bool = False, given: Collection[str] = (), variables: Variables = USUAL
) -> str:
    """Returns the mathematics of the text, without TeX, Unicode and the habits of programmers.

    `given` holds the names that have values, which keep their meaning as parameters. The
    `variables` become x and t.
    """
    text = characters.without_escapes(text, given)
    dialect = _dialect(text, is_equation, given, variables)
    if is_equation or dialect.hides_braces:  # In a plain formula, % is more likely a remainder.
        text = surroundings.without_comments(text)
    text = characters.from_unicode(text)
    _check_depth(text)
    text = surroundings.within_delimiters(text, is_equation, given)
    if not dialect.has_commands:
        text = _from_programs(text, is_equation)
    text = tex.translate(text, dialect)
    for name in ("pi", "eps") if is_equation else ("pi",):
        text = re.sub(rf"{GREEK[name]}(?=_?\d)", f" {name}", text).replace(GREEK[name], f" {name} ")
    text = surroundings.bare(variables.as_x_and_t(text, given), is_equation, given)
    _refuse_doubtful_numbers(text)
    text = re.sub(r"\blog_(10|2)(?![\d.])", r"log\1 ", text.replace("·", "*"))
    if is_equation:
        text = re.sub("∇(?:_x)?", "∂_x ", without_slashed_derivatives(text, dialect.differentials))
    return " ".join(text.split()).rstrip(",. " if dialect.hides_braces else "")


def _dialect(
    text: str, is_equation: bool, given: Collection[str], variables: Variables
) -> tex.Dialect:
    has_commands = "\\" in text or "$" in text
    differentials = "∂" if any(name.startswith(("dx", "dt")) for name in given) else "∂d"
    return tex.Dialect(
        has_commands=has_commands,
        hides_braces=has_commands or bool(re.search(r"[_^] ?\{|〖", text)),
        is_equation=is_equation,
        differentials=differentials if is_equation else "",
        variables=variables,
    )


def _check_depth(text: str) -> None:
    depths = accumulate(1 if sign in "{(" else -1 for sign in re.findall(r"[{}()]", text))
    if max(depths, default=0) > limits.FORMULA_DEPTH:
        raise ValueError(f"it nests more than the limit of {limits.FORMULA_DEPTH} brackets")


def _from_programs(text: str, is_equation: bool) -> str:
    """Rewrites NumPy's np.sin, MATLAB's .* and Fortran's 1d-3."""
    text = re.sub(r"\b(?:np|numpy|math|(?:scipy\.)?special)\.(?=[a-z])", "", text)
    text = re.sub(r"\.(?=[*/^])", "", text)
    if is_equation:  # There 2d-3 is twice the parameter d, less 3.
        return text
    return re.sub(r"(?<![\w.])(\d++\.?\d*+|\.\d++)[dD]([-+]?\d+)\b", r"\1e\2", text)


def _refuse_doubtful_numbers(text: str) -> None:
    """Refuses 1·5 and 1½, which are each one number in some books and a product in others."""
    if found := _RAISED_POINT.search(text):
        whole, rest = found[1].strip("· ")[:20], found[2][:20]
        raise ValueError(
            f"{whole}·{rest} can mean {whole}.{rest} or {whole}*{rest}; write the one that you want"
        )
    for whole, top, bottom in _MIXED_NUMBER.findall(text):
        if int(top) < int(bottom):
            raise ValueError(
                f"{whole:.20} before the fraction {top}/{bottom} can mean their sum or their "
                "product; put a * between them, or write the sum in brackets"
            )
