"""Mends what copying does to mathematics: lost or doubled backslashes, HTML and Unicode."""

import re
import unicodedata
from collections.abc import Collection
from itertools import groupby

from gkdv.inputs.expressions.names import GREEK
from gkdv.inputs.expressions.tex_commands import KNOWN

# What Python and YAML make of a backslash and one letter.
_ESCAPES = dict(zip("\a\b\t\n\v\f\r\x1b\u2028\u2029", "abtnvfreLP", strict=True))
_SIGNS = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}", "-")
    | dict.fromkeys("\N{DOT OPERATOR}\N{BULLET OPERATOR}", "\N{MIDDLE DOT}")
    | dict.fromkeys("\N{MULTIPLICATION SIGN}\N{ASTERISK OPERATOR}", "*")
    | dict.fromkeys("\N{DIVISION SLASH}\N{DIVISION SIGN}", "/")
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\N{FUNCTION APPLICATION}\N{INVISIBLE TIMES}\ufeff", " ")
    | {"\N{DIVIDES}": "|", "\N{INCREMENT}": GREEK["Delta"], "\N{FOR ALL}": " for "}
    | {"〖": "{", "〗": "}"}  # These are Word's invisible brackets.
)
_ORNATE = {"SCRIPT": "mathcal", "DOUBLE-STRUCK": "mathbb", "FRAKTUR": "mathfrak"}


def lost_command(text: str, given: Collection[str] = ()) -> str | None:
    """Returns the LaTeX command whose backslash seems to have become a control character."""
    found = re.findall(rf"([{''.join(_ESCAPES)}])(([A-Za-z]++)(?!_[xt])\w*)", text)
    commands = {_ESCAPES[first] + rest for first, word, rest in found if word not in given}
    commands -= {"nc", "nd", "ns"}  # A line that starts with c, d or s is far more likely.
    return min(commands & KNOWN, key=lambda name: (name == "nu", name), default=None)


def backslash_hint(text: str) -> str:
    """Returns an addition to a message, if a backslash in the text may have been lost."""
    command = lost_command(text)
    return f" (perhaps {_raw_string_advice(command)})" if command == "nu" else ""


def _raw_string_advice(command: str) -> str:
    return (
        f"the backslash of \\{command} has been turned into a control character; write a raw "
        'string r"..." in Python, and use single quotes in YAML'
    )


def without_escapes(text: str, given: Collection[str]) -> str:
    """Undoes the escapes of HTML, strings and quotations. It refuses a backslash that was lost."""
    # A line may well start with u, so a lost \nu is only told of if something else goes wrong.
    if (command := lost_command(text, given)) not in (None, "nu"):
        raise ValueError(_raw_string_advice(str(command)))
    if "&" in text:
        import html  # Its table of entities would slow the start of every run job.

        text = re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text)
    text = text.replace("<sub>", "_{").replace("<sup>", "^{")
    text = re.sub("</su[bp]>", "}", re.sub(r"</?(?:i|em|var|p|span|div)\b[^<>]*>", "", text))
    escaped = re.findall(r"(\\+)([A-Za-z]+|[)\]]|)", text)
    if all(len(run) % 2 == 0 for run, _ in escaped) and any(name in KNOWN for _, name in escaped):
        text = text.replace("\\\\", "\\")
    text = re.sub(r"\r\n?", "\n", text)
    is_quoted = text.lstrip().startswith(">")  # Markdown and mail mark each line of a quotation.
    return re.sub(r"(?m)^[ >]+", "", text) if is_quoted else text


def from_unicode(text: str) -> str:
    """Writes raised, lowered and ornate characters and fractions as TeX, and the rest plainly."""
    if text.isascii():
        return text
    runs = groupby(text, lambda character: unicodedata.decomposition(character).partition(" ")[0])
    text = "".join(_as_tex(form, "".join(run)) for form, run in runs)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS)


def _as_tex(form: str, run: str) -> str:
    """Rewrites a run of characters that Unicode lists as one form, such as <sub>, of others."""
    plain = unicodedata.normalize("NFKC", run)
    if form == "<super>":
        return f"^{{{plain}}}"
    if form == "<sub>" and not plain.isdigit():
        return f"_{{{plain}}}"
    if form == "<fraction>":
        return "\\frac{" + plain.replace("\N{FRACTION SLASH}", "}{") + "}"
    return "".join(map(_with_its_font, run)) if form == "<font>" else run


def _with_its_font(letter: str) -> str:
    name = unicodedata.name(letter).replace("BLACK-LETTER", "FRAKTUR")
    fonts = [font for style, font in _ORNATE.items() if f"{style} CAPITAL" in name]
    return f"\\{fonts[0]}{{{letter}}}" if fonts else letter
