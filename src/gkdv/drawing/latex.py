"""Writes formulas, captions and users' text as LaTeX that plain pdflatex reads."""

import re
import unicodedata
from collections.abc import Mapping

from gkdv.drawing import notation
from gkdv.inputs.expressions.equation_text import latex
from gkdv.inputs.expressions.names import GREEK
from gkdv.inputs.expressions.variables import USUAL, Variables

FOOTNOTE_MARKS = {"†": r"\dagger", "‡": r"\ddagger", "§": r"\S", "¶": r"\P"}
_CHARACTERS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # These would extend a \\ before.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    notation.MINUS: "$-$",
    "·": r"$\cdot$",
    **{mark: f"${command}$" for mark, command in FOOTNOTE_MARKS.items()},
    **{letter: f"$\\{name}$" for name, letter in GREEK.items()},
    "ε": r"$\varepsilon$",
}
_RAISED = "[⁻⁰¹²³⁴-⁹]+"
# The symbols that our captions use outside formulas. Other letters may belong to a user's label.
_SYMBOL = rf"t_c|[{''.join(GREEK.values())}Nhjps]|u₀|[HL]{_RAISED}|(?:[\d.]+·)?10{_RAISED}"
# A term has no word in it but the name of a function.
_TERM = r"(?:[a-z]{2,}\(|\.\d|(?![A-Za-z_]{2})[^\s,;:=.])+"
# A value is terms with spaces between. It ends before a remark in brackets, and is no left side.
_VALUE = rf"{_TERM}(?: (?!\([^)]* [a-z]{{2}}){_TERM})*(?![^\s,;:.]|\.\d| =)"
_MATHEMATICS = re.compile(
    rf"(?<!\S)(?P<name>\w+) = (?P<values>{_VALUE}(?:, {_VALUE})*)"
    rf"|(?<![^\s(])(?:{_SYMBOL}|H\^(?P<index>-?\d+\.\d+))(?![^\s,;:.)]|\.\w)"
)


def text(words: str) -> str:
    """Returns users' text escaped, so that it is printed as it was typed."""
    escaped = "".join(map(_character, words))
    return re.sub("-(?=-)", "-{}", escaped)  # TeX would join two hyphens into a dash.


def _character(character: str) -> str:
    """Escapes it, or spells it out if it is beyond ASCII, at which pdflatex may stop."""
    if character in _CHARACTERS or " " <= character <= "~":
        return _CHARACTERS.get(character, character)
    if re.fullmatch(f"{_RAISED}|[₀-₉]", character):
        plain = unicodedata.normalize("NFKC", character).replace(notation.MINUS, "-")
        return f"${{}}{'_' if '₀' <= character <= '₉' else '^'}{{{plain}}}$"
    return f"(U+{ord(character):04X})"


def formula(typed: str, variables: Variables = USUAL) -> str:
    """Returns a formula or an equation as mathematics. Text that is neither is only escaped."""
    try:
        written = latex(typed, variables)
    except ValueError:
        return text(typed)
    written = re.sub("[^ -~]", lambda found: rf"\mbox{{{text(found[0])}}}", written)
    # The printer ends every command with a space, which only a letter after it needs.
    return "$" + re.sub(r"(\\[A-Za-z]+) (?![A-Za-z\d])", r"\1", written) + "$"


def symbol(name: str) -> str:
    """Returns a displayed name such as ε, c₁ or Δt as mathematics. A longer name stays text."""
    if name == "t_c":
        return "$t_c$"
    if re.fullmatch(r"Δ\w", name):
        return rf"$\Delta {formula(name[1])[1:]}"
    is_letter = re.fullmatch(r"[^\W\d_][₀-₉]*", name)
    return formula(name) if is_letter else text(name)


def prose(caption: str, phrases: Mapping[str, str]) -> str:
    """Returns a caption with its symbols and lists such as "ε = 1/10, 1/20" as mathematics.

    `phrases` gives the LaTeX of its parts that cannot be told by their look, such as an equation
    or the name of a file.
    """
    known = "|".join(map(re.escape, sorted(phrases, key=len, reverse=True)))
    parts = re.split(rf"(?<!\S)({known})(?![^\s,;:.])", caption) if phrases else [caption]
    return "".join(phrases[part] if i % 2 else _sentences(part) for i, part in enumerate(parts))


def _sentences(words: str) -> str:
    parts, done = [], 0
    for found in _MATHEMATICS.finditer(words):
        parts += [text(words[done : found.start()]), _mathematics(found)]
        done = found.end()
    return "".join([*parts, text(words[done:])])


def _mathematics(found: re.Match[str]) -> str:
    if found["name"]:
        return relation(symbol(found["name"]), ", ".join(map(formula, found["values"].split(", "))))
    if found["index"]:
        return f"$H^{{{found['index']}}}$"
    return "$t_c$" if found[0] == "t_c" else formula(found[0])


def relation(left: str, right: str) -> str:
    """Joins two pieces of LaTeX by an equals sign, as one formula if both are mathematics."""
    start = f"{left[:-1]} " if re.search(r"(?<!\\)\$$", left) else f"{left}${{}}"
    return f"{start}= {right[1:]}" if right.startswith("$") else f"{start}= {{}}${right}"
