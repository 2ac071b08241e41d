"""Reads the derivatives that are written as quotients, such as ∂^3 u/∂x^3."""

import re

from gkdv.inputs import limits
from gkdv.inputs.expressions.tex_commands import FRACTION
from gkdv.inputs.expressions.variables import USUAL, Variables

_ORDER = r"(?:\^ ?(?:\{ ?\d+ ?\}|\d+) ?)?"
_DIFFERENTIAL = rf"[∂d] ?[xt] ?{_ORDER}"
_OPERAND = r"(?:\w+ ?(?:\([xt], ?[xt]\))?|\((?:[^()]|\([^()]*\))*\))?"
# Either half may stand in brackets, as Word writes it, or in TeX's braces.
_WITH_A_SLASH = re.compile(
    rf"([(⦃] ?)?(?P<top>(?:∂|\bd) ?{_ORDER}{_OPERAND})(?(1) ?[)⦄]) ?/ ?"
    rf"([(⦃] ?)?(?P<bottom>(?:{_DIFFERENTIAL})+)(?(3) ?[)⦄])"
)


def as_derivative(
    top: str, bottom: str, differentials: str, variables: Variables = USUAL
) -> str | None:
    """Returns the derivative that the quotient stands for, if it is one.

    `differentials` holds the letters that may start it, which are ∂ and perhaps d.
    """
    top, bottom = " ".join(top.split()), " ".join(re.sub("[⦃⦄]", " ", bottom).split())
    if not (top and top[0] in differentials and bottom[:1] in "∂d"):
        return None
    if not re.fullmatch(f"(?:{_DIFFERENTIAL})+", bottom := variables.as_x_and_t(bottom)):
        return None
    head = re.match(rf". ?{_ORDER}", top)
    assert head is not None
    letters = "".join(
        each.strip("∂d ")[0] * _order(each) for each in re.findall(_DIFFERENTIAL, bottom)
    )
    if _order(head[0]) != len(letters):
        raise ValueError(f"the orders above and below differ in {top[:30]}/{bottom[:30]}")
    body, letters = top[head.end() :], "".join(map(variables.name, letters))
    return f"{FRACTION[0]}({body})_{letters}{FRACTION[1]}" if body else f"∂_{letters}"


def without_slashed_derivatives(text: str, differentials: str) -> str:
    """Rewrites each derivative such as ∂u/∂t with a subscript."""

    def plain(found: re.Match[str]) -> str:
        derivative = as_derivative(found["top"], found["bottom"], differentials)
        return f" {derivative} " if derivative else found[0]

    return _WITH_A_SLASH.sub(plain, text)


def _order(differential: str) -> int:
    return checked_order(int(re.sub(r"\D", "", differential) or 1))


def checked_order(order: int) -> int:
    """Returns the order of a derivative, or refuses it."""
    if not 0 < order <= limits.DERIVATIVES:
        raise ValueError(f"a derivative's order must be from 1 to {limits.DERIVATIVES}")
    return order
