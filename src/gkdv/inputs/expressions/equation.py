"""Turns a typed equation and the values of its parameters into a member of the family."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from gkdv.inputs import limits
from gkdv.inputs.expressions.equation_algebra import Monomial, Terms, add, expand
from gkdv.inputs.expressions.equation_syntax import parse_sides
from gkdv.inputs.expressions.equation_text import spell
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.rational import rounded

DEFAULT_EQUATION = "u_t + eps^2*u_xxx + (u^k)_x/k = 0"
_FAMILY = "terms may be u_t, u_xxt, u^p*u_x, and u or its derivatives in x, times constants"


def equation_names(text: str) -> frozenset[str]:
    """The parameters that it needs."""
    left, right = parse_sides(text)
    return (left.names() | right.names()) - {"x", "t"}


def read_equation(text: str, parameters: Mapping[str, float]) -> Model:
    """Raises ValueError, naming the term, for what is outside the family or ill-posed."""
    typed = _typed_terms(text, parameters)
    total = add(("+", terms) for _, terms in typed)

    def source(monomial: Monomial) -> str:
        return next(f"the term {name[:80]}" for name, terms in typed if monomial in terms)

    flux, linear = {}, {}
    m0, m2 = (total.pop(((name, 1),), Fraction(0)) for name in ("t", "xxt"))
    for monomial, value in total.items():
        match monomial:
            case [(letters, 1)] if "t" not in letters:
                linear[len(letters)] = value
            case [("", power), ("x", 1)]:
                flux[power - 1] = value / (power + 1)
            case _:
                raise ValueError(f"{source(monomial)} is outside the family; {_FAMILY}")
    if m2 and not m0 * m2 < 0:
        raise ValueError(
            f"{source((('xxt', 1),))} makes the operator on u_t singular; it needs a u_t of the "
            "opposite sign, as in u_t - u_xxt"
        )
    if not m0:
        raise ValueError("it has no u_t, so nothing evolves; write it as in u_t + u*u_x = 0")
    model = Model(_listed(flux, m0), _listed(linear, m0), _listed({0: m2}, m0)[0])
    order = max((j for j, a in enumerate(model.linear) if a and j % 2 == 0), default=0)
    if order > (2 if model.m2 else 0) and (-1) ** (order // 2) * model.a(order) < 0:
        raise ValueError(
            f"it is ill-posed: by {source((('x' * order, 1),))}, short waves grow at a rate that "
            "has no bound; check its sign"
        )
    return model


def _typed_terms(text: str, parameters: Mapping[str, float]) -> list[tuple[str, Terms]]:
    """Each term as it is spelled, and expanded as if it stood on the left."""
    typed = []
    for side, side_sign in zip(parse_sides(text), "+-", strict=True):
        for sign, node in zip(side.text, side.parts, strict=True):
            name = spell(node, 2)
            try:
                terms = add([("+" if sign == side_sign else "-", expand(node, parameters))])
            except ValueError as error:
                raise ValueError(f"the term {name[:80]} {error}") from None
            typed.append((name, terms))
    return typed


def _listed(by_index: dict[int, Fraction], m0: Fraction) -> tuple[float, ...]:
    indices: Iterable[int] = range(max(by_index, default=-1) + 1)
    exact = [by_index.get(index, 0) / m0 for index in indices]
    if any(abs(value) > limits.MAGNITUDE**2 for value in exact):
        raise ValueError(f"a coefficient is past the limit of {limits.MAGNITUDE**2:g} times u_t's")
    if any(0 < abs(value) < 1e-300 for value in exact):
        raise ValueError("a coefficient is too small for double precision, next to u_t's")
    return tuple(map(rounded, exact))
