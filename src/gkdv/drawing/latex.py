"""Writes text in Unicode notation as LaTeX that plain pdflatex reads. Users' text stays text."""

import re
import unicodedata

from gkdv.drawing import notation
from gkdv.inputs.expressions.names import GREEK

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    notation.MINUS: "$-$",
    "·": r"$\cdot$",
    **{letter: f"$\\{name}$" for name, letter in GREEK.items()},
    "ε": r"$\varepsilon$",
}
_SCRIPTS = re.compile(rf"([⁻⁰¹²³⁴-⁹]+)|([₀-₉]+)|{notation.SUBSCRIPT}")


def latex_text(text: str) -> str:
    """Returns the text escaped, with its superscripts and subscripts set as mathematics."""
    parts, done = [], 0
    for match in _SCRIPTS.finditer(text):
        script = unicodedata.normalize("NFKC", match[0]).replace(notation.MINUS, "-").lstrip("_")
        parts += [_escaped(text[done : match.start()]), f"${'^' if match[1] else '_'}{{{script}}}$"]
        done = match.end()
    return "".join([*parts, _escaped(text[done:])])


def _escaped(text: str) -> str:
    """Escapes the text, and spells out what is left beyond ASCII, at which pdflatex may stop."""
    escaped = "".join(_LATEX.get(c, c if " " <= c <= "~" else f"(U+{ord(c):04X})") for c in text)
    escaped = re.sub(r"(?<=[ (}])-(?=\d)", "$-$", escaped)  # A line may break after a hyphen.
    return re.sub("-(?=-)", "-{}", escaped)  # TeX would join two hyphens into a dash.
