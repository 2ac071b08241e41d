"""Turns a typed equation and the values of its parameters into a member of the family."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from fractions import Fraction
from functools import cached_property, partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from gkdv.inputs import limits
from gkdv.inputs.expressions import symbols
from gkdv.inputs.expressions.advice import parse_with_advice, unknown_name
from gkdv.inputs.expressions.equation_advice import doubts, mistaken_name
from gkdv.inputs.expressions.equation_algebra import Monomial, Terms, add, expand, operator
from gkdv.inputs.expressions.formula import number_node
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.expressions.parser import ABS_D, parse_equation
from gkdv.inputs.expressions.plain_text import plain_text
from gkdv.inputs.expressions.printer import as_text
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import Multiplier, leading_term
from gkdv.numerics.equation.rational import rounded
from gkdv.numerics.expressions.functions import CONSTANTS
from gkdv.numerics.expressions.tree import Node

DEFAULT_EQUATION = "u_t + eps^2*u_xxx + (u^k)_x/k = 0"
_NO_SYMBOLS: Mapping[str, Node] = MappingProxyType({})
_FAMILY = (
    "terms may be constants times u^p*u_x, or times u, its derivatives in x, u_t or u_xxt, "
    "which may each stand under an operator"
)


class _Linear(NamedTuple):
    """A linear term without its coefficient. It is a Multiplier that acts on u or on u_t."""

    is_on_u_t: bool
    is_odd: bool
    power: Fraction
    formulas: tuple[Node, ...] = ()

    @property
    def is_derivative(self) -> bool:
        return not self.formulas and self.power >= 0 and self.power % 2 == self.is_odd


_U_T, _U_XXT = _Linear(True, False, Fraction(0)), _Linear(True, False, Fraction(2))
_Sorted = dict[_Linear | Monomial, Fraction]
_Source = Callable[[_Linear | Monomial], str]  # It names the typed term that gave rise to one.


class TypedEquation:
    """An equation as it was typed, before its parameters have values.

    `given` holds the names that will have values, and `operators` those of the user's operators.
    """

    def __init__(
        self, text: str, given: Collection[str] = (), operators: Collection[str] = ()
    ) -> None:
        self._typed, self._given = text, given
        self._parse = partial(parse_equation, given=given, operators=operators)
        self._tree = parse_with_advice(text, self._parse, given)
        self.names = self._texts("name") - {"x", "t", *CONSTANTS}  # Those that need a value.
        self.operators = self._texts("operator")
        self._plain = plain_text(text, True, given)
        self._unknown = min(self._texts("unknown"), default="u")

    def _texts(self, kind: str) -> frozenset[str]:
        return frozenset(node.text for node in self._tree.walk() if node.kind == kind)

    def text(self, spellings: Mapping[str, str] = MappingProxyType({})) -> str:
        """Returns the equation as it was understood, with u for the unknown and these names."""

        def renamed(node: Node, parts: list[Node]) -> Node:
            text = spellings.get(node.text, node.text) if node.kind == "name" else node.text
            return Node(node.kind, "u" if node.kind == "unknown" else text, tuple(parts))

        return as_text(self._tree.fold(renamed))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The doubts about what is often meant in another way than it is read."""
        valued = [name for name in self._texts("name") if find_name(name, {*self._given, "e"})]
        return tuple(doubts(self._typed, self._plain, self._unknown, valued))

    def unknown_name(self, name: str, known: Collection[str]) -> str:
        """Returns the message for one of `names` that has no value."""
        if advice := mistaken_name(name, self._plain, self._unknown):
            return f"unknown name {name!r:.60}; {advice}"
        known = [*known, *CONSTANTS, self._unknown, f"{self._unknown}_x", f"{self._unknown}_t"]
        return unknown_name(name, self._typed, self._parse, known, can_be_given=True)

    def model(
        self,
        parameters: Mapping[str, float],
        own_symbols: Mapping[str, Node] = _NO_SYMBOLS,
        length: float = 2 * math.pi,
    ) -> Model:
        """Raises ValueError, naming the term, for what is outside the family or ill-posed.

        `own_symbols` are those of the user's operators, and `length` is the period.
        """
        typed = list(self._expanded_terms(parameters, own_symbols))

        def source(key: _Linear | Monomial) -> str:
            return next(f"the term {name[:80]}" for name, terms in typed if key in terms)

        total = add(("+", terms) for _, terms in typed)
        model = _model(total, source)
        if model.has_multipliers:
            model = _with_checked_symbols(model, length, total, source)
        if model.is_ill_posed:
            even = [k for k in total if isinstance(k, _Linear) and not (k.is_odd or k.is_on_u_t)]
            worst = max(even, key=lambda key: leading_term([_multiplier(key, 1.0)]).order)
            raise ValueError(
                f"it is ill-posed: by {source(worst)}, short waves grow at a rate that has no "
                "bound; check its sign"
            )
        return model

    def _expanded_terms(
        self, parameters: Mapping[str, float], own_symbols: Mapping[str, Node]
    ) -> Iterator[tuple[str, _Sorted]]:
        """Yields each term as it is spelled, and expanded as if it stood on the left."""
        laws = {name: symbols.as_power_of_xi(tree) for name, tree in own_symbols.items()}
        for side, side_sign in zip(self._tree.parts, "+-", strict=True):
            side = side if side.kind == "sum" else Node("sum", "+", (side,))
            for sign, node in zip(side.text, side.parts, strict=True):
                name = as_text(node) if node.kind != "sum" else f"({as_text(node)})"
                try:
                    powers = {k: operator(ABS_D, law[1], law[0]) for k, law in laws.items() if law}
                    terms = _sorted(expand(node, parameters, powers), own_symbols)
                except ValueError as error:
                    raise ValueError(f"the term {name[:80]} {error}") from None
                yield name, add([("+" if sign == side_sign else "-", terms)])


def read_equation(text: str, parameters: Mapping[str, float]) -> Model:
    """Returns the model of an equation that has none of the user's operators."""
    equation = TypedEquation(text, parameters)
    if lacking := sorted(name for name in equation.names if not find_name(name, parameters)):
        raise ValueError(equation.unknown_name(lacking[0], parameters))
    return equation.model(parameters)


def _sorted(terms: Terms, own_symbols: Mapping[str, Node]) -> _Sorted:
    """Keys each linear term by its symbol, so that H(u_xx) and |D| u_x are one term."""
    found: list[tuple[str, _Sorted]] = []
    for monomial, value in terms.items():
        if monomial.operators and not monomial.derivatives:
            raise ValueError("has an operator that acts on nothing; write it as in H(u_xx)")
        if not monomial.is_linear or (letters := monomial.derivatives[0][0]).count("t") > 1:
            found.append(("+", {monomial: value}))
            continue
        powers = dict(monomial.operators)
        order = letters.count("x") + powers.pop("∂x", Fraction(0))
        turns = (order - powers.pop("H", 0)) % 4  # For xi > 0, ∂x is i xi and H is -i.
        power = order + powers.pop(ABS_D, 0)
        if abs(power) > limits.DERIVATIVES:
            raise ValueError(f"has a derivative past the limit of order {limits.DERIVATIVES}")
        by_symbol = add(("+", {own_symbols[name]: p}) for name, p in powers.items())
        formulas = sorted(
            symbol if p == 1 else Node("power", "", (symbol, number_node(p)))
            for symbol, p in by_symbol.items()
        )
        key = _Linear("t" in letters, turns % 2 == 1, power, tuple(formulas))
        found.append(("+" if turns < 2 else "-", {key: value}))
    return add(found)


def _model(total: _Sorted, source: _Source) -> Model:
    flux, linear, others = {}, {}, {}
    for key, value in total.items():
        match key:
            case Monomial(derivatives=[("", power), ("x", 1)]):
                flux[power - 1] = value / (power + 1)
            case _Linear(is_on_u_t=False, is_derivative=True):
                linear[int(key.power)] = -value if key.power % 4 >= 2 else value
            case _Linear(is_on_u_t=False) | _Linear(is_odd=False):
                others[key] = value
            case _Linear():
                raise ValueError(
                    f"{source(key)} is outside the family; the symbol of what acts on u_t must be "
                    "real, as for u_xxt or H(u_xt). If the whole equation is differentiated in x, "
                    "integrate it, as in u_t + u*u_x = ∂_x^(-1) u"
                )
            case _:
                raise ValueError(f"{source(key)} is outside the family; {_FAMILY}")
    m0, m2 = others.pop(_U_T, Fraction(0)), -others.pop(_U_XXT, Fraction(0))
    on_u_t = sorted(key for key in others if key.is_on_u_t)
    if not on_u_t and m2 and not m0 * m2 < 0:
        raise ValueError(
            f"{source(_U_XXT)} makes the operator on u_t singular; it needs a u_t of the "
            "opposite sign, as in u_t - u_xxt"
        )
    if not (m0 or on_u_t):
        raise ValueError("it has no u_t, so nothing evolves; write it as in u_t + u*u_x = 0")
    unit = m0 or others[on_u_t[0]]
    terms = {key: _multiplier(key, _divided(value, unit)) for key, value in others.items()}
    return Model(
        _listed(flux, unit),
        _listed(linear, unit),
        _divided(m2, unit),
        tuple(term for key, term in terms.items() if not key.is_on_u_t),
        tuple(terms[key] for key in on_u_t),
        _divided(m0, unit),
    )


def _with_checked_symbols(model: Model, length: float, total: _Sorted, source: _Source) -> Model:
    """Returns the model with a positive M. It refuses one whose M vanishes or whose L overflows."""
    xi = symbols.wavenumbers_to_check(length)
    with np.errstate(all="ignore"):
        masses = model.mass_symbol(xi)
    zero = symbols.first_singularity(lambda xi: 1 / model.mass_symbol(xi), xi)
    if zero is None and masses.min() < 0 < masses.max():
        zero = xi[np.flatnonzero(masses * masses[0] < 0)[0]]
    if zero is not None:
        last = max(key for key in total if isinstance(key, _Linear) and key.is_on_u_t)
        raise ValueError(
            f"{source(last)} makes the operator on u_t singular: its symbol is 0 near xi = "
            f"{zero:.4g}; check its sign"
        )
    with np.errstate(all="ignore"):
        is_finite = np.isfinite(model.rates(xi)) & np.isfinite(masses)
    if not is_finite.all():
        raise ValueError(
            f"the symbol of its linear terms is complex or not finite at xi = "
            f"{xi[is_finite.argmin()]:.6g}; check the powers of its operators"
        )
    return model if masses[0] > 0 else model.negated()


def _multiplier(key: _Linear, coefficient: float) -> Multiplier:
    return Multiplier(coefficient, key.is_odd, float(key.power), key.formulas)


def _listed(by_index: dict[int, Fraction], unit: Fraction) -> tuple[float, ...]:
    indices = range(max(by_index, default=-1) + 1)
    return tuple(_divided(by_index.get(index, Fraction(0)), unit) for index in indices)


def _divided(value: Fraction, unit: Fraction) -> float:
    """Returns a coefficient of the equation after its division by that of u_t."""
    if abs(value / unit) > limits.MAGNITUDE**2:
        raise ValueError(f"a coefficient is past the limit of {limits.MAGNITUDE**2:g} times u_t's")
    if 0 < abs(value / unit) < 1e-300:
        raise ValueError("a coefficient is too small for double precision, next to u_t's")
    return rounded(value / unit)
