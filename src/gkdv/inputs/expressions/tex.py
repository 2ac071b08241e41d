"""Reads TeX by its own rules, and writes it as plain text. Text without TeX passes unchanged.

The text is cut into tokens, and braces make groups of them. A command's argument is one group or
one token. Groups are read from the inside out, and commands from right to left, so each argument is
finished before its command takes it, and deep nesting needs no recursion.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gkdv.inputs.expressions import tex_commands as commands
from gkdv.inputs.expressions.names import GREEK, RESERVED, function_name
from gkdv.inputs.expressions.quotients import as_derivative
from gkdv.inputs.expressions.tex_commands import BRACES, FRACTION, GAP, ROW
from gkdv.inputs.expressions.variables import Variables

_LENGTH = r"\[ *[-+]?(?:[\d.]+ *(?:pt|mm|cm|in|ex|em|mu|bp)|[\d.]* *\\(?:jot|[a-z]+skip\w*)) *\]"
_TOKEN = re.compile(
    rf"(?P<row>\\\\\*?(?:\s*{_LENGTH})?)|\\(?P<command>(?:operatorname|tag|hspace)\*|[A-Za-z]+|.)"
    rf"|(?P<word>[^\W\d_]+)|(?P<number>\d+(?:\.\d+)?)|(?P<space>&&|[\s$&~{GAP}])"
    r"|(?P<brace>[{}])|(?P<sign>.)",
    re.DOTALL,
)


class Dialect(NamedTuple):
    """How a text is to be read, as far as that shows in the text as a whole."""

    has_commands: bool  # Only then may x^23 be TeX's x^2 times 3.
    hides_braces: bool  # Without any sign of TeX, braces are brackets like any others.
    is_equation: bool  # Only an equation has operators, which decorated letters stand for.
    differentials: str  # The letters that start a derivative written as a quotient.
    variables: Variables


class _Piece(NamedTuple):
    """A token, or what has been made of several.

    Beside the kinds of `_TOKEN` there are `name` for what a command has made, `script` for a
    subscript or an exponent, `atom` for braces around one symbol, and `group` for other braces.
    """

    kind: str
    text: str


def translate(text: str, dialect: Dialect) -> str:
    """Returns plain text, with the marks of `tex_commands` for fractions, braces, gaps and rows."""
    levels: list[list[_Piece]] = [[]]
    for token in _tokens(text):
        if token == ("brace", "{"):
            levels.append([])
        elif token == ("brace", "}") and len(levels) > 1:
            group = _group(levels.pop(), dialect)
            levels[-1].append(group)
        else:
            levels[-1].append(token)
    # A brace that is never closed stays, so that the parser can point at it.
    return "{".join(_group(level, dialect).text for level in levels)


def _tokens(text: str) -> Iterator[_Piece]:
    """Yields the tokens. Commands of layout and their arguments become spaces."""
    at = 0
    while found := _TOKEN.match(text, at):
        kind, at = str(found.lastgroup), found.end()
        typed = found[kind]
        if kind == "row":
            yield _Piece("sign", ROW)
        elif kind == "space":
            yield _Piece(kind, {"&&": GAP, GAP: GAP, "\n": "\n"}.get(typed, " "))
        elif kind != "command":
            yield _Piece("command" if typed == "√" else kind, typed)
        elif typed in ("begin", "end"):
            at = _after_environment(text, at, is_start=typed == "begin")
            yield _Piece("space", GAP)
        elif (name := typed.rstrip("*") or typed) in commands.LAYOUT:
            count, space = commands.LAYOUT[name]
            at = _after_arguments(text, at, count)
            if name in commands.SIZES and (no_bracket := re.compile(r" *\.").match(text, at)):
                at = no_bracket.end()
            yield _Piece("space", space)
        elif name in commands.WITH_ARGUMENTS:
            yield _Piece("command", name)
        elif name in commands.NAMES:
            yield _Piece("name", commands.NAMES[name])
        elif name in commands.SIGNS:
            yield _Piece("sign", commands.SIGNS[name])
        else:
            raise _not_understood(name)


def _not_understood(command: str) -> ValueError:
    if command in ("pm", "mp"):
        return ValueError(f"\\{command} can mean + or -; write the one that you want")
    return ValueError(
        f"the LaTeX command \\{command[:40]} is not understood; write out what it stands for"
    )


def _after_environment(text: str, at: int, is_start: bool) -> int:
    """Returns where the name of an environment ends, or at its start, where its arguments do."""
    found = re.compile(r" *\{(\w+)\*?\}(?: *\[[tbc]\])?").match(text, at)
    if not found or found[1] not in commands.ENVIRONMENTS:
        name = found[1] if found else text[at:]
        raise ValueError(f"the environment {name[:40]!r} is not understood; write plain brackets")
    return _after_arguments(text, found.end(), commands.ENVIRONMENTS[found[1]] if is_start else 0)


def _after_arguments(text: str, at: int, count: int) -> int:
    """Returns where so many arguments end, each a group or one token, without reading them."""
    depth, token = 0, re.compile(r"\s*(\\[A-Za-z]+|\\?.)", re.DOTALL)
    while count:
        if not (found := token.match(text, at)):
            raise ValueError("a LaTeX command lacks an argument; check the braces")
        depth, at = depth + (found[1] == "{") - (found[1] == "}"), found.end()
        count -= depth == 0
    return at


def _group(pieces: list[_Piece], dialect: Dialect) -> _Piece:
    """Reads what stands between two braces, where any inner braces have been read already."""
    ahead: list[_Piece] = []  # The finished pieces to the right. The nearest is the last.
    for piece in reversed(_without_over(pieces, dialect)):
        if piece.kind == "command":
            piece = _command(piece.text, ahead, dialect)
        elif piece.kind == "sign" and piece.text in "^_":
            piece = _script(piece.text, ahead, dialect)
        ahead.append(piece)
    symbols = [piece for piece in ahead if piece.kind != "space"]
    if dialect.hides_braces and len(symbols) == 1 and symbols[0].kind in ("group", "atom"):
        return symbols[0]
    bases = [piece for piece in symbols if piece.kind != "script"]
    is_atom = len(bases) <= 1 and all(map(_is_one_symbol, bases))
    return _Piece("atom" if is_atom else "group", _joined(ahead, dialect))


def _is_one_symbol(piece: _Piece) -> bool:
    return piece.kind != "word" or len(piece.text) == 1 or piece.text in RESERVED


def _without_over(pieces: list[_Piece], dialect: Dialect) -> list[_Piece]:
    """Makes a fraction of each \\over, which divides all of its group or its pair of brackets."""
    over = _Piece("command", "over")
    while over in pieces:
        at = pieces.index(over)
        start = at - _reach(reversed(pieces[:at]), ")]}", "([{")
        end = at + 1 + _reach(pieces[at + 1 :], "([{", ")]}")
        if over in pieces[at + 1 : end]:
            raise ValueError("a \\over b \\over c can mean (a/b)/c or a/(b/c); put braces")
        top, bottom = (_group(half, dialect) for half in (pieces[start:at], pieces[at + 1 : end]))
        pieces = [*pieces[:start], _fraction(top.text, bottom.text, dialect), *pieces[end:]]
    return pieces


def _reach(pieces: Iterable[_Piece], opening: str, closing: str) -> int:
    """Counts the pieces up to the first bracket that closes without having been opened."""
    depth = count = 0
    for kind, text in pieces:
        if kind == "sign":
            depth += (text in opening) - (text in closing)
        if depth < 0:
            break
        count += 1
    return count


def _fraction(top: str, bottom: str, dialect: Dialect) -> _Piece:
    derivative = as_derivative(top, bottom, dialect.differentials, dialect.variables)
    quotient = f"{FRACTION[0]}({top.strip()})/({bottom.strip()}){FRACTION[1]}"
    return _Piece("name", derivative or quotient)


def _command(name: str, ahead: list[_Piece], dialect: Dialect) -> _Piece:
    """Returns what a command makes of its arguments, which it takes out of `ahead`."""
    if name in commands.FRACTIONS:
        return _fraction(_argument(name, ahead, dialect), _argument(name, ahead, dialect), dialect)
    if name in ("sqrt", "√"):
        index = _bracketed(ahead, "[]", dialect) or "2"
        radicand = _argument(name, ahead, dialect) if name == "sqrt" else _radicand(ahead, dialect)
        root = {"2": "sqrt", "3": "cbrt"}.get(index.strip())
        plain = f"{root}({radicand})" if root else f"({radicand})^(1/({index}))"
        return _Piece("name", FRACTION[0] + plain + FRACTION[1])
    content = _argument(name, ahead, dialect).strip()
    if name in commands.ANNOTATIONS:
        if _nearest(ahead).kind == "script":
            ahead.pop()
        return _Piece("group", content)
    if name in commands.ACCENTS:
        if not (dialect.is_equation and re.fullmatch(r"(?:\\[a-z]+ )*[^\W\d]\w*", content)):
            raise _not_understood(name)
        content = f"\\{name} {content}"
    elif name in commands.ORNATE_FONTS and dialect.is_equation:
        letter = rf"(?<![a-z_\\]){commands.ORNATE_FONTS[name]}(?![a-z])"
        content = re.sub(letter, rf"\\{name} \g<0>", content)
    return _Piece("name", content)


def _nearest(ahead: list[_Piece]) -> _Piece:
    """Returns the next piece, after taking away the spaces before it."""
    while ahead and ahead[-1].kind == "space":
        ahead.pop()
    return ahead[-1] if ahead else _Piece("sign", "")


def _argument(command: str, ahead: list[_Piece], dialect: Dialect) -> str:
    """Takes a group or one token. A pair of round brackets can only be meant as a group."""
    if content := _bracketed(ahead, "()", dialect):
        return content
    kind, text = _nearest(ahead)
    if kind in ("sign", "script", "brace"):
        raise ValueError(f"\\{command} lacks an argument; check the braces after it")
    ahead.pop()
    if kind not in ("word", "number") or len(text) == 1:
        return text
    if command == "sqrt" and kind == "number":
        raise ValueError(
            f"\\sqrt {text:.20} can mean the root of {text:.20}, or in TeX of {text[0]} alone; "
            "put braces around what is under the root"
        )
    ahead.append(_Piece(kind, text[1:]))
    return text[0]


def _bracketed(ahead: list[_Piece], brackets: str, dialect: Dialect) -> str:
    """Takes what stands in these brackets, if they come next."""
    if _nearest(ahead) != ("sign", brackets[0]):
        return ""
    size = _reach(reversed(ahead[:-1]), *brackets) + 2
    if size > len(ahead):
        raise ValueError(f"cannot read it, since a {brackets[0]} is never closed")
    inside = ahead[-size + 1 : -1]
    del ahead[-size:]
    return _joined(inside, dialect)


def _radicand(ahead: list[_Piece], dialect: Dialect) -> str:
    """Takes what follows the sign √, whose bar does not survive copying."""
    if _nearest(ahead).kind not in ("word", "number"):
        return _argument("sqrt", ahead, dialect)
    text = ahead.pop().text
    while ahead and (ahead[-1].kind in ("word", "number") or ahead[-1].text.startswith("_")):
        text += ahead.pop().text
    if text not in GREEK and not re.fullmatch(r"[\d.]+|[^\W\d]\d*(?:_\w+ ?)?", text):
        raise ValueError(f"it is not clear how much of {text:.20} is under the root; put brackets")
    return text


def _script(sign: str, ahead: list[_Piece], dialect: Dialect) -> _Piece:
    """Returns a subscript or an exponent. One without braces keeps its whole word or number."""
    kind, text = _nearest(ahead)
    if kind in ("sign", "script", "brace"):
        return _Piece("script", sign)
    ahead.pop()
    if kind in ("word", "number"):
        script = sign + text
    elif kind == "name" and function_name(text):  # Its argument is yet to come.
        script = f"{sign} {text} "
    elif sign == "_" and re.fullmatch(r"[\w\s,]+", text):
        script = "_" + re.sub(r"[\s,]", "", text) + " "
    else:
        script = f"{sign}{{{text}}}"
    # In c^2_0 the subscript belongs to the name. The parser refuses a derivative in that place.
    follows = ahead[-1] if ahead else _Piece("sign", "")
    index = rf"_(?!\d*(?:[xt]|{dialect.variables.pattern}))"
    is_index = follows.kind == "script" and re.match(index, follows.text)
    if sign == "^" and is_index and dialect.hides_braces:
        return _Piece("script", f"{ahead.pop().text}{script} ")
    return _Piece("script", script)


def _joined(ahead: list[_Piece], dialect: Dialect) -> str:
    """Writes finished pieces out from left to right, which empties `ahead`."""
    written: list[str] = []
    follows_function = False
    while ahead:
        kind, text = ahead.pop()
        if kind in ("atom", "group"):
            text = _braced(kind, text, follows_function, ahead, dialect)
        elif kind == "name":
            text = f" {text} "
        elif kind == "script" and text.startswith("_"):
            written = ["".join(written).rstrip()]  # A subscript is part of the name before it.
        elif kind == "script" and dialect.has_commands:
            text = _exponent(text, follows_function, ahead)
        if kind not in ("space", "script"):
            follows_function = bool(function_name(text.strip()))
        written.append(text)
    return "".join(written)


def _braced(kind: str, text: str, is_argument: bool, ahead: list[_Piece], dialect: Dialect) -> str:
    """Writes a group that no command has taken, and leaves its braces out where none can matter."""
    if not dialect.hides_braces:
        return f"{{{text}}}"
    if len(text.strip()) == 1 and not text.strip().isalnum():
        return text.strip()
    has_script = bool(ahead) and ahead[-1].kind == "script"
    is_one_symbol = kind == "atom" and not is_argument and not (has_script and "^" in text)
    if is_one_symbol or re.search(r"=|[-+*·/.,;]\s*$|^\s*$", text):
        return f" {text} "
    return BRACES[0] + text + BRACES[1]


def _exponent(script: str, is_of_function: bool, ahead: list[_Piece]) -> str:
    """Settles an exponent of several digits without braces, of which TeX raises only the first."""
    found = re.fullmatch(r"\^(\d)(\d[\d.]*)", script)
    if not found or not found[2].strip("0."):  # Nobody writes u^10 for u^1 times 0.
        return script
    first, rest = found[1], found[2]
    if is_of_function and first > "1" and _nearest(ahead) != ("sign", "("):
        return f"^{first} {rest} "
    raise ValueError(
        f"{script:.20} can mean ^{{{first}{rest:.20}}}, or in TeX ^{{{first}}} followed by "
        f"{rest:.20}; put braces around the exponent"
    )
