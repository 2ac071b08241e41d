"""The names of functions and Greek letters, and which spellings of a name are the same."""

import unicodedata
from collections.abc import Collection
from difflib import SequenceMatcher

from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.functions import CONSTANTS, FUNCTIONS, JACOBI, SOLITARY_WAVE

ALIASES = {
    **{f"a{name[3:]}": name for name in FUNCTIONS if name.startswith("arc")},
    **{"ln": "log", "minimum": "min", "maximum": "max", "fabs": "abs", "absolute": "abs"},
}
# These names of functions are refused, and the message suggests the name beside each.
OTHER_NAMES = {
    **{"sine": "sin", "cosine": "cos", "tangent": "tan", "tg": "tan", "cosec": "csc"},
    **{"cosech": "csch", "sgn": "sign", "step": "heaviside", "arsinh": "arcsinh"},
    **{"arcosh": "arccosh", "artanh": "arctanh", "ellipj": "sn, cn or dn"},
}
# A function that is not listed here takes one argument.
SIGNATURES = {
    **dict.fromkeys(("min", "max", "mod"), ("a, b",)),
    **dict.fromkeys(JACOBI, ("u, m",)),
    "arctan2": ("y, x",),
    "heaviside": ("x", "x, value at 0"),
    random_field.NAME: ("amplitude, seed, modes",),
    SOLITARY_WAVE: ("speed, x",),
}
# SOLITARY_WAVE is not among these, since a parameter or an operator may have that name too.
RESERVED = frozenset({*CONSTANTS, *FUNCTIONS, *ALIASES, random_field.NAME})

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def _letter(name: str) -> str:
    case = "SMALL" if name.islower() else "CAPITAL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


GREEK = {name: _letter(name) for name in f"{_SMALL} {_CAPITAL}".split()}
GREEK["eps"] = GREEK["epsilon"]
_SPELLED_OUT = str.maketrans({letter: name for name, letter in GREEK.items()} | {"_": None})


def name_key(name: str) -> str:
    """Returns what the spellings of one name share, such as ε₁, eps_1 and epsilon1."""
    return name.translate(_SPELLED_OUT).replace("varepsilon", "eps").replace("epsilon", "eps")


def find_name(name: str, names: Collection[str]) -> str | None:
    """Returns the name if it is among `names`, or else another spelling of it that is."""
    if name in names:
        return name
    key = name_key(name)
    return min((other for other in names if name_key(other) == key), default=None)


def function_name(typed: str) -> str | None:
    """Returns the name under which the function is evaluated, or None if there is none."""
    name = ALIASES.get(typed, typed)
    return name if name in FUNCTIONS or name in SIGNATURES else None


def suggestion(word: str, known: Collection[str]) -> str:
    """Tells how to mend an unknown word, by the likeliest known one or else by all of them."""
    scores = {name: SequenceMatcher(None, name.lower(), word.lower()).ratio() for name in known}
    best = max([0.6, *scores.values()])
    likely = " or ".join(name for name, score in scores.items() if score == best)
    return f"did you mean {likely}?" if likely else f"use one of: {', '.join(known)}"
