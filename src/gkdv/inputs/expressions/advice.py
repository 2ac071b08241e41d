"""Tells those who write as in Mathematica, Maple or SymPy the spelling that works here."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import reduce

from gkdv.inputs import limits
from gkdv.inputs.expressions.characters import lost_command
from gkdv.inputs.expressions.names import (
    ALIASES,
    GREEK,
    OTHER_NAMES,
    RESERVED,
    function_name,
    suggestion,
)
from gkdv.inputs.expressions.printer import PlainPrinter, as_text
from gkdv.numerics.expressions.functions import FUNCTIONS, SOLITARY_WAVE
from gkdv.numerics.expressions.tree import Node

Parser = Callable[[str], Node]

_LONGEST_ADVICE = 250  # A longer spelling would bury the message.
_THEIR_NAMES = {"Pi": "pi", "E": "e", "HeavisideTheta": "heaviside", "signum": "sign"}
# This matches one character, or a pair of brackets with up to five more nested in it.
_BALANCED = reduce(lambda inner, _: rf"(?:[^()]|\({inner}*+\))", range(6), "[^()]")
_VARIABLES = r"((?:, ?(?:[xt](?: ?[$,] ?\d+)?|\([xt], ?\d+\)) ?)+)"
# In order, each pattern and what it becomes. All brackets are round by then.
_REWRITES: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"^(?:\w+ ?:=|u_? ?\(?0?\)? ?(?:\([x, t0]*\))? ?=(?!=)(?!.*_t)|@\(x\)|lambda x:)|[;:]$", ""),
    (r"\b(?:sp|sym|sympy)\.(?=[A-Za-z])", ""),
    (r"\bRational\((\d+), ?(\d+)\)", r"(\1/\2)"),
    (
        r"\bDerivative\((\d), ?(\d)\)\((\w+)\)\(([xt]), ?([xt])\)",
        lambda found: f"{found[3]}_{found[4] * int(found[1])}{found[5] * int(found[2])}",
    ),
    (r"\.diff\(([^()]*)\)", lambda found: f" _{_letters(found[1])}"),
    (
        rf"\b(?:D|[dD]iff|Derivative)\(({_BALANCED}+?){_VARIABLES}\)",
        lambda found: f"({found[1]})_{_letters(found[2])}",
    ),
    (rf"^ ?Eq\(({_BALANCED}+?),(.+)\)$", r"\1 = \2"),
]


def parse_with_advice(
    text: str, parse: Parser, given: Collection[str], spelled: PlainPrinter = as_text
) -> Node:
    """Parses the text. If that fails and a translation of it does not, the error quotes that."""
    try:
        return parse(text)
    except ValueError:
        if working := _working_spelling(text, parse, given):
            raise ValueError(
                f"cannot read {text[:80]!r} as it is written; write {spelled(working)}"
            ) from None
        raise


def unknown_name(
    name: str,
    text: str,
    parse: Parser,
    known: Collection[str],
    can_be_given: bool = False,
    variable: str = "",
) -> str:
    """Returns the message for a name that has no meaning in the text.

    `variable` is the one for which the name may have been written.
    """
    is_called = re.search(rf"(?<![^\W\d]){re.escape(name)}\}}?(?:\^\S+?)?[(\[]", text)
    start = f"unknown {'function' if is_called else 'name'} {name!r:.60}"
    working = _working_spelling(text, parse, known)
    if working and not any(node.text == name and node.kind != "call" for node in working.walk()):
        return f"{start}; write {as_text(working)}"
    if name == SOLITARY_WAVE:
        return f"{name} needs a speed and then the place; write {name}(speed, x)"
    if name in RESERVED:
        return f"{name} is a function and needs an argument; write {name}(...)"
    for first in sorted(known):
        if (rest := name.removeprefix(first)) != name and rest in known:
            return f"{start}; write {first}*{rest} for the product, or else give it a value"
    if variable and not is_called:
        return (
            f"{start}; the variable is called {variable} here; only if {name:.40} is a constant, "
            "give it a value among the parameters"
        )
    if not is_called:
        value = "give it a value among the parameters, or " if can_be_given else ""
        return f"{start}; {value}{suggestion(name[:60], known)}"
    # Only a name with the same letters is suggested: sinc resembles sin, but is another function.
    same = [each for each in FUNCTIONS | ALIASES if set(each) == set(name.lower())]
    slips = [name.lower()] if name.lower() in same else same
    if likely := OTHER_NAMES.get(name.lower(), slips[0] if len(slips) == 1 else None):
        return f"{start}; did you mean {likely}?"
    factor = "if it is a factor, give it a value, or a formula in x and t; else " * can_be_given
    return f"{start}; {factor}use one of: {', '.join(FUNCTIONS)}"


def _working_spelling(text: str, parse: Parser, given: Collection[str]) -> Node | None:
    if len(text) > limits.EQUATION_LENGTH or lost_command(text, given):
        return None

    def our_name(found: re.Match[str]) -> str:
        name = _THEIR_NAMES.get(found[1], found[1].lower() if found[2] else found[1])
        is_ours = name in ("pi", "e") or function_name(name)
        return name if is_ours and found[1] not in given else found[1]

    def greek(found: re.Match[str]) -> str:
        name = found[2] if found[1] == "Capital" else found[2].lower()
        return f" {name} " if name in GREEK else found[0]

    ours = re.sub(r"\\\[(Capital|Curly)?(\w+)\]", greek, re.sub(r"[^\S\n]+", " ", text.strip()))
    # Turning TeX's braces into brackets could change the meaning. Mathematica's follow a comma.
    if "\\" in ours or re.search(r"(?<![\^,])(?<!, )\{", ours):
        return None
    ours = ours.translate(str.maketrans("[]{}", "()()"))
    for pattern, replacement in _REWRITES:
        count = 1
        while count:  # Derivatives may be nested. Each rewrite takes away what it matched.
            ours, count = re.subn(pattern, replacement, ours)
    ours = re.sub(r"(?<![^\W\d])([A-Za-z]\w*)(?=( ?(?:\^\d+)?\()?)", our_name, ours)
    with suppress(ValueError):
        if len(as_text(tree := parse(ours))) <= _LONGEST_ADVICE:
            return tree
    return None


def _letters(variables: str) -> str:
    """Returns xxx for any of `x, x, x`, `x$3` and `(x, 3)`."""
    found = re.findall(r"([xt])(?: ?[$,] ?(\d+))?", variables)
    # The count is capped just past the limit, so that the text stays short and is still refused.
    return "".join(name * min(int(count or 1), limits.DERIVATIVES + 1) for name, count in found)
