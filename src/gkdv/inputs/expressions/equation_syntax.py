"""Reads an equation as papers write it, into a tree. The text is never run."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from gkdv.inputs import limits
from gkdv.inputs.expressions.formula_functions import ALIASES, CONSTANTS, FUNCTIONS

_DERIVATIVE = r"_(?:\{\d*[xt]+\}|\d*[xt]+(?![^\W_]))"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?)
      | (?P<u>u)(?=u*(?:{_DERIVATIVE}))
      | (?P<derivative>{_DERIVATIVE})
      | (?P<name>[^\W\d_]\w*)
      | (?P<sign>\*\*|==|[-+*/^()=\[\]{{}}])
    )""",
    re.VERBOSE,
)
_SPELLINGS = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MIDDLE DOT}": "*", "\N{DOT OPERATOR}": "*"}
    | {"\N{MULTIPLICATION SIGN}": "*", "\N{GREEK SMALL LETTER PI}": " pi "}
    | {"\N{GREEK SMALL LETTER EPSILON}": " eps ", "\N{GREEK LUNATE EPSILON SYMBOL}": " eps "}
    | {mark: f"^{power} " for power, mark in enumerate("²³⁴⁵⁶⁷⁸⁹", 2)}
)
_SAME_SIGN = {"**": "^", "==": "=", "[": "(", "{": "("}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Node(NamedTuple):
    """By kind: `number`, `name` and `u` have a text alone. `call` and `derivative` apply their
    text to one part, and `power` has two. In a `sum` or `product`, the text holds the sign that
    stands before each part."""

    kind: str
    text: str = ""
    parts: tuple["Node", ...] = ()

    def has(self, kind: str) -> bool:
        return self.kind == kind or any(part.has(kind) for part in self.parts)

    def names(self) -> frozenset[str]:
        """Those that need a value."""
        own = {self.text} - set(CONSTANTS) if self.kind == "name" else ()
        return frozenset(own).union(*(part.names() for part in self.parts))


@lru_cache(maxsize=64)
def parse_sides(text: str) -> tuple[Node, Node]:
    """The left and the right side, each a sum."""
    if len(text) > limits.EQUATION_LENGTH:
        raise ValueError(f"it has {len(text)} characters; the limit is {limits.EQUATION_LENGTH}")
    reader = _Reader(unicodedata.normalize("NFKC", text.translate(_SPELLINGS)).strip())
    left = reader.sum()
    right = reader.sum() if reader.take("=") else Node("sum", "+", (Node("number", "0"),))
    if reader.kind:
        raise reader.surprise()
    return left, right


class _Reader:
    def __init__(self, source: str) -> None:
        self._source, self._at, self._depth = source, 0, 0
        self.kind = self.text = ""
        self._next()

    def _next(self) -> str:
        """Moves on by one token, and returns the text of the last."""
        last, self._start = self.text, self._at
        if match := _TOKEN.match(self._source, self._at):
            self.kind, self._at = str(match.lastgroup), match.end()
            self.text = _SAME_SIGN.get(match[self.kind], match[self.kind])
        elif self._at < len(self._source):
            raise self.surprise()
        else:
            self.kind = self.text = ""
        return last

    def surprise(self) -> ValueError:
        rest = self._source[self._start :].strip()
        where = f"at {rest[:30]!r}" if rest else "at its end"
        return ValueError(
            f"cannot read it {where}; check the brackets and signs, and write it as in "
            "u_t + 6*u*u_x + (u^3)_x + 0.5*u_xxx = 0"
        )

    def take(self, signs: str) -> str:
        return self._next() if self.kind == "sign" and self.text in signs else ""

    def sum(self) -> Node:
        signs, parts = self.take("+-") or "+", [self._product()]
        while sign := self.take("+-"):
            signs, parts = signs + sign, [*parts, self._product()]
        return Node("sum", signs, tuple(parts))

    def _product(self) -> Node:
        signs, parts = "*", [self._factor()]
        while (sign := self.take("*/")) or self.kind in ("name", "u") or self.text == "(":
            factor = self._factor()
            if not sign and signs[-1] == "/" and not factor.has("u"):
                raise ValueError(
                    "a/b c can mean (a/b)*c or a/(b*c); put brackets around the fraction or "
                    "around its denominator"
                )
            signs, parts = signs + (sign or "*"), [*parts, factor]
        return parts[0] if len(parts) == 1 else Node("product", signs, tuple(parts))

    def _factor(self) -> Node:
        self._depth += 1
        if self._depth > limits.EQUATION_DEPTH:
            raise ValueError(f"it nests more than {limits.EQUATION_DEPTH} brackets or powers")
        if sign := self.take("+-"):
            node = Node("sum", sign, (self._factor(),))
        else:
            node, letters = self._atom(), ""
            while self.kind == "derivative":
                letters += _letters(self._next())
            node = Node("derivative", letters, (node,)) if letters else node
            if self.take("^"):
                exponent = self._factor()
                if exponent.kind == "derivative" and not exponent.has("u"):
                    raise ValueError("u^2_x can mean (u^2)_x or (u_x)^2; put the brackets")
                node = Node("power", "", (node, exponent))
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        kind = "u" if self.text == "u" else self.kind
        if kind in ("number", "u", "name"):
            text = self._next()
            if self.text == "(" and (function := ALIASES.get(text, text)) in FUNCTIONS:
                return Node("call", function, (self._atom(),))
            return Node(kind, text)
        opening = self._source[self._at - 1 : self._at]
        if not self.take("("):
            raise self.surprise()
        inner = self.sum()
        if not self.take(_CLOSING[opening]):
            raise self.surprise()
        return inner.parts[0] if inner.text == "+" else inner


def _letters(subscript: str) -> str:
    """xxx for _xxx, _{xxx} and _3x."""
    letters = subscript.strip("_{}").lstrip("0123456789")
    count = int(subscript.strip("_{}").removesuffix(letters) or 1)
    if not 0 < count <= limits.DERIVATIVES:
        raise ValueError(f"a derivative's order must be from 1 to {limits.DERIVATIVES}")
    return letters[0] * count + letters[1:]
