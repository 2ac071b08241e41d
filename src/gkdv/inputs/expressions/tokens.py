"""Cuts plain text into numbers, names, derivatives and signs."""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from gkdv.inputs.expressions.names import GREEK, RESERVED, find_name, name_key
from gkdv.inputs.expressions.quotients import checked_order
from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.numerics.expressions.tree import Node

_WORD = r"[^\W\d_]\w*"
_SUBSCRIPT = r"_\d*[xt]+"
_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# Formulas also take Python's 0x10 and 1_000. In an equation, 0x10 is 0 times a parameter.
_DIGITS = r"[0-9](?:_?[0-9])*"
_PYTHON_NUMBER = (
    r"0[xX](?:_?[0-9a-fA-F])+|0[oO](?:_?[0-7])+|0[bB](?:_?[01])+"
    rf"|(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?"
)
_PARTIAL = r"∂ ?(?:\^ ?\{? ?(?P<order>\d+) ?\}? ?)?_? ?(?P<letters>\d*[xt]+)"
_POWER = re.compile(r" ?\^ ?\{? ?(\d+)")
_DECORATION = r"(?:\\[a-z]+ )+"  # The fonts and accents that `tex` leaves before a letter.
_ARGUMENTS = re.compile(r" *(⦃ *)?[(\[] *(?:x *, *t|t *, *x) *[)\]](?(1) *⦄)")
_SAME_SIGN = {"**": "^", "==": "="}
_LONGEST_NAME = 40

# The parameters that depend on x or t, each with those letters, such as ("f", "xt").
Functions = frozenset[tuple[str, str]]


class Token(NamedTuple):
    """A piece of the text. The parser makes one of kind `group` from each pair of brackets."""

    kind: str  # One of number, name, unknown, derivative, operator, sign and group.
    text: str
    start: int  # The index at which the token starts in the plain text.
    nodes: tuple[Node, ...] = ()  # What a group holds between its commas.


class Vocabulary(NamedTuple):
    """What is known of a text's names before it is read."""

    given: frozenset[str] = frozenset()  # The parameters that have values, and the variables.
    operators: frozenset[str] = frozenset()  # The names of the user's own operators.
    unknown: str = ""  # The name of the unknown function, which is empty for a formula.
    functions: Functions | None = None  # With None, a(t) is a product, as in a plain formula.
    variables: Variables = USUAL

    def letters_of(self, name: str) -> str:
        """Returns those of x and t on which a parameter depends."""
        functions = dict(self.functions or ())
        return functions.get(find_name(name, self.given) or "", "")


def find_unknown(text: str, given: Collection[str], functions: Collection[str] = ()) -> str | None:
    """Returns the name of the function that the plain text differentiates, if there is one."""
    bare = re.sub(rf"\b{_DECIMAL}", "1 ", re.sub(_PARTIAL, " ∂ ", re.sub(_DECORATION, "", text)))
    words = [word for word in re.findall(_WORD, bare) if word not in given]
    if any(re.fullmatch(rf"u+(?:{_SUBSCRIPT})+|u", word) for word in words):
        return "u"
    subscripted = (re.fullmatch(rf"(\w+?)(?:{_SUBSCRIPT})+", word) for word in words)
    names = [found[1] for found in subscripted if found and not find_name(found[0], given)]
    names = [name for name in names if not find_name(name, functions)]
    operator = r"∂ +(?:\^ ?(?:\{[^{}]*\}|\S+?) ?)?|\bd[xt] ?(?=\()"
    operands = re.findall(rf"(?:{operator})[({{\[⦃⟦ ]*({_WORD})", bare)
    before_bracket = rf"\b({_WORD}) ?(?:\^\{{\(1 \)\}}|\([xt, ]+\))?[ )]*\b_[xt]"
    # Beside q_t, the last word of a forcing such as (cos(x - ct))_x is no unknown.
    operands += [
        word
        for word in re.findall(before_bracket, bare)
        if not names or any(word in name for name in names)
    ]
    names += [name for name in operands if not find_name(name, given)]
    if any(name.endswith("u") and find_name(name.rstrip("u"), given) for name in names):
        return "u"  # If c has a value, cu_t is c times u_t, and cu is no unknown.
    # The shortest name is the unknown: beside q_t, the words qq_x and aq_x are products.
    return min(set(names) - {"x", "t", "dx", "dt", *RESERVED}, key=_by_length, default=None)


def _by_length(name: str) -> tuple[int, str]:
    return len(name), name


def tokenize(text: str, vocabulary: Vocabulary) -> Iterator[Token]:
    """Yields the tokens of plain text. A character that means nothing is yielded as a sign."""
    number = _DECIMAL if vocabulary.unknown else _PYTHON_NUMBER
    pattern = re.compile(
        rf" *(?:(?P<number>{number})|(?P<operator>{_PARTIAL})"
        rf"|(?P<decoration>{_DECORATION})?(?P<word>[^\W\d]\w*)"
        r"|(?P<sign>\*\*|==|\S))"
    )
    has_stars, at = "*" in text, 0
    decorations: dict[str, str] = {}
    while found := pattern.match(text, at):
        kind, at = str(found.lastgroup), found.end()
        typed, start = found[kind], found.start(kind)
        if kind == "word":
            pieces = _pieces(typed, vocabulary, has_stars)
            pieces = _decorated(pieces, found["decoration"] or "", decorations, vocabulary)
            yield from (Token(*piece, start) for piece in pieces)
            if pieces[-1][0] != "name" and (arguments := _ARGUMENTS.match(text, at)):
                at = arguments.end()  # The (x, t) of u(x, t) adds nothing.
        elif kind == "number":
            yield Token(kind, typed if vocabulary.unknown else _decimal(typed), start)
        elif kind == "operator" and not vocabulary.unknown:
            yield Token("sign", typed, start)  # A formula has no operators.
        elif found["letters"]:
            yield Token(kind, "∂" + _partial_letters(found), start)
        else:
            yield Token(kind, _SAME_SIGN.get(typed, typed), start)


def _partial_letters(found: re.Match[str]) -> str:
    """Returns the variables of a match of `_PARTIAL`, such as xxx for ∂^3_x."""
    letters, power = _letters(found["letters"]), _POWER.match(found.string, found.end())
    if int(found["order"] or (power[1] if power else 0)) == len(letters) > 1:
        raise ValueError(
            f"∂_{letters}^{len(letters)} can mean ∂_{letters} or its power; leave the exponent "
            "out, or write each ∂ with one letter, as in ∂_x^4"
        )
    return letters * checked_order(int(found["order"] or 1))


def _decorated(
    pieces: list[tuple[str, str]], decoration: str, seen: dict[str, str], vocabulary: Vocabulary
) -> list[tuple[str, str]]:
    """Returns a word's pieces, of which a decorated name such as \\mathcal L is an operator.

    `seen` holds the decoration with which each name has stood so far.
    """
    for at, (kind, name) in enumerate(pieces):
        own = "" if at else decoration
        if kind != "derivative" and name != "H" and seen.setdefault(name, own) != own:
            raise ValueError(
                f"{seen[name]:.40}{name:.40} and {own:.40}{name:.40} can be one thing or two; "
                "write them alike, or give one of them another letter"
            )
    kind, name = pieces[0]
    if not decoration or kind != "name":
        return pieces
    if operator := find_name(name, {*vocabulary.operators, *{"H"} - vocabulary.given}):
        return [("operator", operator), *pieces[1:]]
    name = name[:40]
    how = "to mean the Hilbert transform" if name == "H" else "and give its symbol in `operators`"
    mend = f"rename the parameter {name} {how}"
    if not find_name(name, vocabulary.given):
        mend = f"give its symbol in `operators`, under the name {name}"
    raise ValueError(
        f"{decoration:.40}{name} can be an operator or a number; for an operator, {mend}; for a "
        "number, write a plain letter"
    )


def _decimal(typed: str) -> str:
    if re.fullmatch(r"0[0_]*[1-9][0-9_]*", typed):
        raise ValueError(f"{typed[:30]} could be octal; leave out its leading zeros")
    is_decimal = not re.match("0[xXoObB]", typed)
    if not (float(typed) if is_decimal else int(typed, 0)) <= 1e308:
        raise ValueError("a number in it is too large for double precision")
    return typed.replace("_", "") if is_decimal else str(int(typed, 0))


def _pieces(word: str, vocabulary: Vocabulary, has_stars: bool) -> list[tuple[str, str]]:
    """Returns the kind and text of each token in a word. Most words are one name.

    A word that has no meaning as a whole is a product if all its pieces have one, as in `cu_x`.
    Where the text spells its products with `*`, a word such as `Lx` is more likely a name
    whose value was forgotten, so only one that ends in a derivative is cut.
    """
    given, operators, unknown, _, variables = vocabulary
    own = _cut(word, (), unknown)
    if own and (word == unknown or "_" in word or not find_name(word, given)):
        return own
    if word.startswith("_"):
        return [("sign", word)]
    is_known = word in RESERVED or word in GREEK or find_name(word, given | operators)
    if not is_known and len(word) <= _LONGEST_NAME:
        found = re.fullmatch(rf"(.+)({_SUBSCRIPT})", word)
        if unknown and found and vocabulary.letters_of(found[1]):
            return [("name", found[1]), ("derivative", _letters(found[2][1:]))]
        own_names = [variables.name(letter) for letter in "xt" if unknown or letter in given]
        names = {*given - {"x", "t"}, *own_names, *operators, *(["H"] if unknown else [])}
        pieces = _cut(word, names, unknown)
        if pieces[1:] and (not has_stars or pieces[-1][0] == "derivative"):
            pieces = [(k, (k == "name" and variables.letter(text)) or text) for k, text in pieces]
            if not (unknown and _has_lost_a_derivative(pieces)):
                return pieces
    return [("name", word)]


def _has_lost_a_derivative(pieces: list[tuple[str, str]]) -> bool:
    """Whether x or t follows u or d in a word, which is then no product but as in uxx or dx."""
    return any(
        (kind != "name" or text == "d") and after in (("name", "x"), ("name", "t"))
        for (kind, text), after in pairwise(pieces)
    )


def _cut(word: str, names: Collection[str], unknown: str) -> list[tuple[str, str]]:
    """Cuts a word into names, the unknown and its derivatives, or returns nothing."""
    pieces: list[tuple[str, str]] = []
    keys = set(map(name_key, names))
    spellings = (unknown, name_key(unknown), GREEK.get(name_key(unknown), unknown))
    while word:
        subscript = re.match(_SUBSCRIPT, word) if unknown else None
        ends = range(len(word), 0, -1) if keys else ()
        name = next((word[:end] for end in ends if _is_name(word, end, keys)), "")
        own = next((each for each in spellings if word.startswith(each)), "")
        if subscript and (not pieces or pieces[-1][0] != "name"):
            kind, text, size = "derivative", _letters(subscript[0][1:]), subscript.end()
        elif len(name) > len(own):
            kind, text, size = "name", name, len(name)
        elif own:
            kind, text, size = "unknown", unknown, len(own)
        else:
            return []
        pieces.append((kind, text))
        word = word[size:]
    return pieces


def _is_name(word: str, end: int, keys: Collection[str]) -> bool:
    """Whether the word starts with a known name that ends at `end` and takes no subscript."""
    return "_" not in word[0] + word[end - 1 : end + 1] and name_key(word[:end]) in keys


def _letters(subscript: str) -> str:
    """Returns xxx for both xxx and 3x."""
    letters = re.sub(r"^\d+", "", subscript)
    count = checked_order(int(subscript.removesuffix(letters) or 1))
    return letters[0] * count + letters[1:]
