"""Names, numbers and formulas as mathematics in plain Unicode, which needs no escaping."""

import html as markup
import math
import re
import unicodedata
from collections.abc import Iterator

from gkdv.inputs.values import spell

MINUS = "\N{MINUS SIGN}"
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lamda mu nu xi pi rho sigma tau phi chi "
    "psi omega"
)
LETTERS = {name: unicodedata.lookup(f"GREEK SMALL LETTER {name}") for name in _GREEK.split()}
LETTERS |= {"eps": LETTERS["epsilon"], "lambda": LETTERS.pop("lamda")}
_RAISED = str.maketrans(f"0123456789-{MINUS}", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# In prose: the _c of t_c and the _xx of a derivative, but no part of a file's name.
SUBSCRIPT = r"(?:(?<=(?<![^\s(·])t)_c|(?:(?<=(?<![^\s(·\u2212])u)|(?<=\)))_[xt]+)(?!\w|\.\w)"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(rf"{_NUMBER}|_[xt]+\b|u(?=_[xt]+\b)|\w+|\*\*|\S")

# A formula in pieces, each a kind and a text. The kinds are: variable, lowered (a derivative),
# raise and unraise (round an exponent; their texts are its brackets) and plain.
Piece = tuple[str, str]


def raised(digits: str) -> str:
    return digits.translate(_RAISED)


def symbol(name: str) -> str:
    """eps as ε, gamma0 as γ₀."""
    match = re.fullmatch(r"([^\W\d_]+)_?([0-9]*)", name)
    if not match or not (match[1] in LETTERS or len(match[1]) == 1):
        return name
    return LETTERS.get(match[1], match[1]) + match[2].translate(_LOWERED)


def number(value: float) -> str:
    """1/40, 0.3, π or 2·10⁻⁵."""
    if 0 < abs(turns := value / math.pi) < 1000 and turns.is_integer():
        return MINUS * (turns < 0) + f"{abs(turns):g}" * (abs(turns) != 1) + symbol("pi")
    return formula(spell(value))


def formula(text: str) -> str:
    """A*sech(x)^2 as A sech(x)². Unicode has few subscripts, so a derivative stays u_x."""
    written = [""]
    brackets = []
    for kind, piece in pieces(text):
        if kind == "raise":
            written.append("")
            brackets.append(piece)
        elif kind == "unraise":
            power, opening = written.pop(), brackets.pop()
            is_whole = re.fullmatch(f"{MINUS}?[0-9]+", power)
            written[-1] += raised(power) if is_whole else f"^{opening}{power}{piece}"
        else:
            written[-1] += f"_{piece}" if kind == "lowered" else piece
    return written[0]


def html(text: str) -> str:
    """Returns a formula or an equation as HTML, with the user's text escaped."""
    tags = {
        "variable": "<var>{}</var>",
        "lowered": "<sub><var>{}</var></sub>",
        "raise": "<sup>",
        "unraise": "</sup>",
        "plain": "{}",
    }
    return "".join(tags[kind].format(markup.escape(piece)) for kind, piece in pieces(text))


def pieces(text: str) -> Iterator[Piece]:
    """Of a formula or an equation that has been read without error."""
    tokens = ["^" if token == "**" else token for token in _TOKEN.findall(text)]
    padded, closing = ["", *tokens, "", ""], _closing(tokens)
    exponents: list[tuple[int, str]] = []  # Where each open one ends, and its closing bracket.
    hidden = set()
    divided = [False]  # By depth: whether the product has a divisor, after which a gap misleads.
    for at, token in enumerate(tokens):
        before, after = padded[at], padded[at + 2]
        is_binary = token in ("+", "-", "=") and before not in ("", *"(^*/,=+-")
        if token == "^":
            end = _exponent_end(padded[1:], closing, at + 1)
            bracketed = closing.get(at + 1) == end
            hidden |= {at + 1, end} if bracketed else set()
            exponents.append((end, ")" * bracketed))
            yield "raise", "(" * bracketed
        elif token == "*":
            yield "plain", "·" if divided[-1] or re.match(r"[-+.\d]", after) else " "
        elif is_binary:
            yield "plain", f" {token} ".replace("-", MINUS)
        elif at not in hidden:
            yield _piece(token, before, after)
        if token == "(":
            divided.append(False)
        elif token == ")" and len(divided) > 1:
            divided.pop()
        elif token in ("/", ",") or is_binary:
            divided[-1] = token == "/"
        while exponents and (exponents[-1][0] <= at or not after):
            yield "unraise", exponents.pop()[1]


def _closing(tokens: list[str]) -> dict[int, int]:
    """For each opening bracket, where it closes."""
    found, pending = {}, []
    for at, token in enumerate(tokens):
        if token == "(":
            pending.append(at)
        elif token == ")" and pending:
            found[pending.pop()] = at
    return found


def _exponent_end(tokens: list[str], closing: dict[int, int], at: int) -> int:
    while True:
        while tokens[at] in ("+", "-"):
            at += 1
        at = closing.get(at) or closing.get(at + 1) or at  # Brackets, a call, or one token.
        if tokens[at + 1] != "^":
            return at
        at += 2


def _piece(token: str, before: str, after: str) -> Piece:
    if match := re.fullmatch(r"([\d.]+)[eE]([-+]?\d+)", token):
        text = f"{match[1]}·" * (match[1] != "1") + "10" + raised(str(int(match[2])))
        binds = after == "^" or (before in ("/", "^") and "·" in text)
        return "plain", f"({text})" if binds else text
    if re.fullmatch(r"_[xt]+", token):
        return "lowered", token[1:]
    if token[0].isalpha() and after != "(":
        return "variable", symbol(token)
    return "plain", {"-": MINUS, ",": ", "}.get(token, token)
