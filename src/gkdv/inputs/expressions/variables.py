"""The user's names for the two coordinates, which all other code calls x and t."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from gkdv.inputs.expressions.names import GREEK, find_name, name_key

# A subscript or a ∂ before the variables of a derivative, with any order that stands between.
_BEFORE_LETTERS = r"(?:_|∂ ?(?:\^ ?\{? ?\d+ ?\}? ?)?)\d*"
_ONE_NAME = "|".join(sorted([*GREEK, r"[^\W\d_]"], key=lambda name: name not in GREEK))


class Variables(NamedTuple):
    """The names of the periodic coordinate and of the one that evolves. Greek is spelled out."""

    space: str = "x"
    time: str = "t"

    @property
    def pattern(self) -> str:
        """A regular expression for either name, in either spelling."""
        spellings = {*self, *(GREEK.get(name, name) for name in self)}
        return f"(?:{'|'.join(sorted(spellings, key=lambda name: (-len(name), name)))})"

    @staticmethod
    def stored_in(attrs: Mapping[str, Any]) -> "Variables":
        names = str(attrs.get("variables", "")).split()
        return Variables(*names) if len(names) == 2 and "".join(names).isalpha() else USUAL

    @property
    def attributes(self) -> dict[str, str]:
        """What a file says of them, which is nothing for x and t."""
        return {} if self == USUAL else {"variables": " ".join(self)}

    def letter(self, name: str) -> str:
        """Returns x or t for one of the names, and nothing for any other."""
        return dict(zip(self, "xt", strict=True)).get(name_key(name), "")

    def name(self, letter: str) -> str:
        return self["xt".index(letter)]

    def as_x_and_t(self, plain: str, given: Collection[str] = ()) -> str:
        """Rewrites the words and the derivatives. `given` holds the names that are left alone."""
        if self == USUAL:
            return plain
        name = f"(?:{self.pattern}|[xt])"

        def letters(found: re.Match[str]) -> str:
            if not (own := self.letter(found[0])):
                raise ValueError(
                    f"it has {found[0]}, but the variables are {self.space} and {self.time}; "
                    "write those"
                )
            return own

        def in_derivative(found: re.Match[str]) -> str:
            return found[1] + re.sub(name, letters, found[2])

        def in_word(found: re.Match[str]) -> str:
            if found[0] not in ("x", "t") and find_name(found[0], given):
                return found[0]
            if re.fullmatch(rf"{name}|(?:d{name})+", found[0]):
                return re.sub(name, letters, found[0])
            return re.sub(rf"({_BEFORE_LETTERS})({name}+)", in_derivative, found[0])

        return re.sub(rf"(?:(?=∂){_BEFORE_LETTERS}|[^\W\d])\w*", in_word, plain)


USUAL = Variables()


def other_variables(plain: str, given: Collection[str]) -> str | None:
    """Returns advice if the equation seems to be differentiated by other names than x and t."""
    orders: dict[str, int] = {}
    before = r"(?P<owner>\w*)_|/[ (]*∂ ?"
    for found in re.finditer(rf"(?:{before})(?P<all>({_ONE_NAME})\3*)\b(?: ?\^ ?\{{?(\d))?", plain):
        if not find_name(f"{found['owner']}_{found['all']}", given):
            name, order = name_key(found[3]), len(found["all"]) // len(found[3])
            orders[name] = max(
                orders.get(name, 0), order if found["owner"] else int(found[4] or order)
            )
    others = sorted(set(orders) - {"x", "t"})
    if not others or len(orders) > 2:
        return None
    by_order = sorted(orders, key=lambda name: (-orders[name], name in ("t", "T", "tau")))
    names = by_order if len(orders) == 2 else ["xi", "tau"]
    return (
        f"it seems to have derivatives in {' and '.join(others)}; name the periodic coordinate and "
        f'then the one that evolves, as in variables=("{names[0]}", "{names[1]}")'
    )
