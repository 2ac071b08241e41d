"""Rewrites LaTeX, Unicode and the habits of programming languages as plain text."""

import re
import unicodedata
from collections.abc import Collection
from itertools import accumulate

from gkdv.inputs import limits
from gkdv.inputs.expressions.names import GREEK, RESERVED

HILBERT = "\N{SCRIPT CAPITAL H}"  # Stands for \mathcal{H}, which cannot be a parameter.
# These enclose a fraction. Unlike brackets, they do not end the argument of a function.
FRACTION = "\N{MATHEMATICAL LEFT WHITE SQUARE BRACKET}\N{MATHEMATICAL RIGHT WHITE SQUARE BRACKET}"

_SIGNS = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("\N{MIDDLE DOT}\N{DOT OPERATOR}\N{MULTIPLICATION SIGN}\u2217", "*")
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\N{FUNCTION APPLICATION}\N{INVISIBLE TIMES}", " ")
    | {"\N{DIVISION SLASH}": "/", "\N{DIVIDES}": "|", "\N{SQUARE ROOT}": "\\sqrt "}
)
_FONTS = [f"math{font}" for font in ("op", "rm", "it", "bf", "sf", "bb", "cal", "scr", "frak")]
_FONTS += ["operatorname", "text", "textrm", "mbox", "boldsymbol", "bm"]
_SIZES = [f"{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", *"lrm")]
_COMMANDS = {
    **{name: name for name in (*GREEK, *RESERVED) if name != "e"},
    **{f"var{name}": name for name in ("theta", "kappa", "rho", "sigma", "phi")},
    **dict.fromkeys(("epsilon", "varepsilon"), "eps"),
    **dict.fromkeys(("left", "right", *_SIZES, "displaystyle", "textstyle", "rm"), ""),
    **dict.fromkeys(("quad", "qquad", "nonumber", "notag", *",;:! \n[]()"), ""),
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("vert", "lvert", "rvert"), "|"),
    **dict.fromkeys(("ge", "geq", "geqslant"), "≥"),
    **dict.fromkeys(("le", "leq", "leqslant"), "≤"),
    **{"{": "{", "}": "}", "lbrace": "{", "rbrace": "}", "lbrack": "[", "rbrack": "]"},
    **{"partial": "∂", "in": "∈", "infty": "∞", "ell": "l", "hbar": "hbar"},
}
_WITH_ARGUMENTS = ("frac", "dfrac", "tfrac", "sqrt")
_KNOWN = {*_COMMANDS, *_WITH_ARGUMENTS, *_FONTS, "begin", "end", "label", "tag"}
# What Python and YAML make of a backslash and one letter.
_ESCAPES = dict(zip("\a\b\t\n\v\f\r\x1b\u2028\u2029", "abtnvfreLP", strict=True))

_ORDER = r"(?:\^ ?(?:\{ ?\d+ ?\}|\d+) ?)?"
_DIFFERENTIAL = rf"[∂d] ?[xt] ?{_ORDER}"
_SET = r"(?:[A-Z]\w*(?:[\^_]\{?\+\}?)?|[\[(]0,(?:T|\+?∞)[\])])"
# What papers state beside an equation and sets no value, written without its spaces.
_CONDITION = re.compile(
    rf"[,;.]|for|and|(?:[xt]|\(?(?:x,t|t,x)\)?)∈{_SET}(?:\*{_SET})?|0[<≤]t[<≤][T∞]"
    r"|(?:t|[^\Wxt]\w*)(?:>=?|≥)0|-∞<x<\+?∞|(\w+)\((?:x,0|0,x)\)=\1_?0\(x\)"
)


def plain_text(text: str, is_equation: bool = False, given: Collection[str] = ()) -> str:
    """Returns the text in the one notation that `tokens` knows.

    `given` holds the names that have values, which keep their meaning as parameters.
    """
    # A line may well start with u, so a lost \nu is only told of if something else goes wrong.
    if (command := lost_command(text, given)) not in (None, "nu"):
        raise ValueError(_raw_string_advice(str(command)))
    is_latex = "\\" in text or "$" in text
    text = " ".join(_from_unicode(text, is_equation).split())
    if not is_latex:
        text = re.sub(r"\b(?:np|numpy|math|(?:scipy\.)?special)\.(?=[a-z])", "", text)
        text = re.sub(r"\.(?=[*/^])", "", text)  # MATLAB writes .* for a product.
    if not (is_latex or is_equation):  # In an equation, 2d-3 has always had a parameter d.
        text = re.sub(r"(?<![\w.])(\d++\.?\d*+|\.\d++)[dD]([-+]?\d+)\b", r"\1e\2", text)
    if is_latex:
        text = _without_layout(text)
    text = " ".join(re.sub(r"\\([A-Za-z]+|.)", _command, _without_fonts(text)).split())
    text = re.sub(r"_ ?\{([\w ,]+)\}", lambda found: f"_{re.sub('[ ,]', '', found[1])} ", text)
    text = re.sub(r"\blog_(10|2)\b", r"log\1", text)
    signs = "∂" if any(name.startswith(("dx", "dt")) for name in given) else "∂d"
    text = " ".join(_without_arguments(text, signs if is_equation else "").split())
    if is_equation:
        return _without_conditions(_without_quotients(text, signs))
    return text.rstrip(",. ") if is_latex else text


def backslash_hint(text: str) -> str:
    """Returns an addition to a message, if a backslash in the text may have been lost."""
    command = lost_command(text)
    return f" (perhaps {_raw_string_advice(command)})" if command == "nu" else ""


def lost_command(text: str, given: Collection[str] = ()) -> str | None:
    """Returns the LaTeX command whose backslash seems to have become a control character."""
    found = re.findall(rf"([{''.join(_ESCAPES)}])(([A-Za-z]++)(?!_[xt])\w*)", text)
    commands = {_ESCAPES[first] + rest for first, word, rest in found if word not in given}
    commands -= {"nc", "nd", "ns"}  # A line that starts with c, d or s is far more likely.
    return min(commands & _KNOWN, key=lambda name: (name == "nu", name), default=None)


def _raw_string_advice(command: str) -> str:
    return (
        f"the backslash of \\{command} has been turned into a control character; write a raw "
        'string r"..." in Python, and use single quotes in YAML'
    )


def _from_unicode(text: str, is_equation: bool) -> str:
    def script(found: re.Match[str]) -> str:
        plain = unicodedata.normalize("NFKC", found[0])
        if found[1]:
            return f"^{plain} " if plain.isalnum() else f"^({plain}) "
        return f"_{plain} "

    def vulgar_fraction(found: re.Match[str]) -> str:
        return f"{FRACTION[0]}{found[0]}{FRACTION[1]}"

    text = re.sub("([⁰¹²³⁴-⁹⁺⁻]+|[ᵃᵏᵐⁿᵖ])|[ₓₜ]+", script, text)
    text = re.sub(r"(?<!\d)[¼-¾⅐-⅞]", vulgar_fraction, text)
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text = re.sub(rf"(?<={FRACTION[0]}\d)\N{{FRACTION SLASH}}", "/", text)
    for name in ("pi", "eps") if is_equation else ("pi",):
        text = re.sub(rf"{GREEK[name]}(?=_?\d)", f" {name}", text).replace(GREEK[name], f" {name} ")
    return text


def _without_layout(text: str) -> str:
    """Removes dollar signs, environments and alignment. A row with its own = stays apart."""
    text = re.sub(r"\\\\(?=([A-Za-z]+))", lambda m: "\\" if m[1] in _KNOWN else m[0], text)
    text = re.sub(r"\\left ?\\\{(?= ?\\begin)|\\(?:left|right) ?\.|[$&~]", " ", text)
    text = re.sub(r"\\(?:begin ?\{array\}|begin|end|label|tag\*?) ?\{[^{}]*\}", " ", text)
    text = re.sub(r"\\q?quad ?\([\d.]+[a-z]?\)", " ", text)  # It is the equation's number.
    rows = re.split(r"\\\\(?:\[[\d.]+[a-z]{2}\])?", text)
    first = next((i for i, row in enumerate(rows) if "=" in row), 0)
    return " ".join(f", {row}" if i > first and "=" in row else row for i, row in enumerate(rows))


def _without_fonts(text: str) -> str:
    def content(found: re.Match[str]) -> str:
        return _spaced((found[1] or found[2] or found[3]).strip(), found)

    text = re.sub(r"\\math(?:cal|scr) ?(?:\{ ?H ?\}|H)|\\cal H", f" {HILBERT} ", text)
    fonts = "|".join(_FONTS)
    pattern = rf"\\(?:{fonts})\*?(?: ?\{{([^{{}}]+)\}}| ([A-Za-z]))|\{{ ?\\rm ([\w ]+)\}}"
    return re.sub(pattern, content, re.sub(pattern, content, text))  # One may hold another.


def _command(found: re.Match[str]) -> str:
    if found[1] in _WITH_ARGUMENTS:
        return found[0]
    if found[1] not in _COMMANDS:
        raise ValueError(
            f"the LaTeX command {found[0][:40]} is not understood; write the text without it"
        )
    return _spaced(_COMMANDS[found[1]], found)


def _spaced(word: str, found: re.Match[str]) -> str:
    """Sets a word off from its neighbours, unless an underscore joins them into one name."""
    text, start, end = found.string, found.start(), found.end()
    before = "" if text[start - 1 : start] == "_" else " "
    return before + word + ("" if text[end : end + 1] == "_" else " ")


def _without_arguments(text: str, differentials: str) -> str:
    """Rewrites each \\frac and \\sqrt, from the last to the first, so that inner ones go first."""
    depths = accumulate(1 if sign in "{(" else -1 for sign in re.findall(r"[{}()]", text))
    if max(depths, default=0) > limits.FORMULA_DEPTH:
        raise ValueError(f"it nests more than the limit of {limits.FORMULA_DEPTH} brackets")
    for found in reversed(list(re.finditer(r"\\(?:[dt]?frac|(sqrt)(?: ?\[(\w+)\])?)", text))):
        first, end = _argument(text, found.end(), found[0])
        if not found[1]:
            second, end = _argument(text, end, found[0])
            plain = _derivative(first, second, differentials)
            plain = plain or f"{FRACTION[0]}({first})/({second}){FRACTION[1]}"
        elif root := {None: "sqrt", "2": "sqrt", "3": "cbrt"}.get(found[2]):
            plain = f"{FRACTION[0]}{root}({first}){FRACTION[1]}"
        else:
            plain = f"{FRACTION[0]}({first})^(1/{found[2]}){FRACTION[1]}"
        text = f"{text[: found.start()]} {plain} {text[end:]}"
    return text


def _argument(text: str, at: int, command: str) -> tuple[str, int]:
    """Returns the argument of a LaTeX command that starts at `at`, and where it ends."""
    # A word that a command has left has a space before it. Else TeX takes one character.
    single = r"(?<=\\sqrt) \d+(?:\.\d+)?| +[^\W\d_]{2,}(?= |$)| *[^\W_]"
    if found := re.compile(single).match(text, at):
        return found[0], found.end()
    if found := re.compile(r" *([{(])").match(text, at):
        depth = 0
        for bracket in re.compile("[{}]" if found[1] == "{" else "[()]").finditer(text, at):
            depth += 1 if bracket[0] == found[1] else -1
            if not depth:
                return text[found.end() : bracket.start()], bracket.end()
    raise ValueError(f"{command} lacks an argument; check the braces after it")


def _derivative(top: str, bottom: str, signs: str) -> str | None:
    """Returns the derivative that a quotient such as ∂^3 u / ∂x^3 stands for, if it is one."""
    top, bottom = " ".join(top.split()), " ".join(bottom.split())
    if not (top and top[0] in signs and re.fullmatch(f"(?:{_DIFFERENTIAL})+", bottom)):
        return None
    head = re.match(rf". ?{_ORDER}", top)
    assert head is not None
    letters = "".join(
        each.strip("∂d ")[0] * _order(each) for each in re.findall(_DIFFERENTIAL, bottom)
    )
    if _order(head[0]) != len(letters):
        raise ValueError(f"the orders above and below differ in {top[:30]}/{bottom[:30]}")
    body = top[head.end() :]
    return f"(({body})_{letters})" if body else f"∂_{letters}"


def _order(differential: str) -> int:
    return checked_order(int(re.sub(r"\D", "", differential) or 1))


def checked_order(order: int) -> int:
    """Returns the order of a derivative, or refuses it."""
    if not 0 < order <= limits.DERIVATIVES:
        raise ValueError(f"a derivative's order must be from 1 to {limits.DERIVATIVES}")
    return order


def _without_quotients(text: str, signs: str) -> str:
    """Rewrites the derivatives that are written with a slash, such as ∂u/∂t."""

    def plain(found: re.Match[str]) -> str:
        derivative = _derivative(found[1], found[2], signs)
        return f" {derivative} " if derivative else found[0]

    body = r"(?:\w+ ?(?:\([xt], ?[xt]\))?|\((?:[^()]|\([^()]*\))*\))?"
    return re.sub(rf"((?:∂|\bd) ?{_ORDER}{body}) ?/ ?((?:{_DIFFERENTIAL})+)", plain, text)


def _without_conditions(text: str) -> str:
    """Drops what follows the equation, such as `, t > 0`, and refuses it if it sets a value."""
    depth = 0
    for found in re.finditer(r"(?:\bfor )?(?:\b[xt]|\([xt], ?[xt]\)) ?[∈>≥]|[][(){},;]", text):
        if found[0] in "([{)]}":
            depth += 1 if found[0] in "([{" else -1
        elif not depth and (found[0] in ",;" or "=" in text[: found.start()]):
            rest = text[found.start() :]
            if re.fullmatch(r"\d,\d", text[found.start() - 1 : found.end() + 1]):
                break  # The parser tells of decimal commas.
            if _CONDITION.sub("", rest.replace(" ", "")):
                raise ValueError(
                    f"cannot use {rest.lstrip(',; ')[:60]!r} after the equation; leave it out, "
                    "and give initial data as u0, the interval as domain and values as parameters"
                )
            return text[: found.start()]
    return text.rstrip(". ")
