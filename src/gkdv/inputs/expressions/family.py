"""Sorts the expanded terms of an equation into a model, and refuses what is outside the family."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gkdv.inputs import limits
from gkdv.inputs.expressions import symbols
from gkdv.inputs.expressions.equation_algebra import (
    NO_OPERAND,
    add,
    in_conservation_form,
    is_constant,
    multiply,
    power,
)
from gkdv.inputs.expressions.equation_text import without_sign
from gkdv.inputs.expressions.monomials import (
    IN_M,
    ONE,
    Monomial,
    Symbol,
    Terms,
    check_size,
    gathered,
    signed_tree,
    signed_trees,
    symbol_of,
    tree_of,
)
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import leading_term
from gkdv.numerics.equation.rational import rounded
from gkdv.numerics.equation.terms import Varying, multiplier_of
from gkdv.numerics.equation.variants import negated
from gkdv.numerics.expressions.tree import Node

_EXCHANGE = "; if the other coordinate is the one that evolves, say so in `variables`"


class _Linear(NamedTuple):
    """A linear term without its coefficient."""

    is_on_u_t: bool
    symbol: Symbol


_U_T, _U_XXT = (_Linear(True, Symbol(False, Fraction(order))) for order in (0, 2))
_Key = _Linear | Monomial
_Sorted = dict[_Key, Terms]  # Each term with its coefficient, which may depend on x and t.
_Source = Callable[[_Key], str]  # It names the typed term that gave rise to one.


def model_of(typed: list[tuple[str, Terms]], length: float) -> Model:
    """Takes each term as it is spelled, and expanded as if it stood on the left.

    Raises ValueError, naming the term, for what is outside the family, too stiff or ill-posed.
    """
    by_term = []
    for name, terms in typed:
        try:
            by_term.append((f"the term {name[:80]}", _sorted(terms)))
        except ValueError as error:
            raise ValueError(f"the term {name[:80]} {error}") from None

    def source(key: _Key) -> str:
        return next((name for name, keys in by_term if key in keys), "one of its terms")

    total = _sorted(add(("+", terms) for _, terms in typed))
    _check_form(total, source)
    total = _divided_by_a_formula(total, source)
    model = _model(total, source)
    _refuse_stiffness(total, source)
    # Coefficients that depend on t are checked once the end time is known.
    if model.has_multipliers and not any(each.is_on_u_t for each in model.varying):
        on_u_t = (key for key in total if isinstance(key, _Linear) and key.is_on_u_t)
        model = with_checked_symbols(model, length, source(max(on_u_t)))
    if model.is_ill_posed and all(each.term.is_odd for each in model.varying):
        even = [key for key in _of_l(total) if not key.symbol.is_odd]
        raise ValueError(
            f"it is ill-posed: by {source(max(even, key=_order))}, short waves grow at a rate that "
            "has no bound; check its sign"
        )
    return model


def _sorted(terms: Terms) -> _Sorted:
    """Keys each linear term by its symbol, and each other by what is not its coefficient."""
    found: _Sorted = {}
    for term, coefficient in gathered(terms).items():
        for formula, value in coefficient.items():
            key: _Key = term
            sign, whole = 1, term._replace(factors=(*term.factors, *formula.factors))
            is_linear = term.is_linear and not term.is_open and term.order_in_t <= 1
            if is_linear and (whole.is_linear or (term.order_in_t and not term.operators)):
                sign, symbol = symbol_of(term)
                key = _Linear(bool(term.order_in_t), symbol)
            found[key] = add([("+", found.get(key, {})), ("+", {formula: sign * value})])
    return {key: coefficient for key, coefficient in found.items() if coefficient}


def _check_form(total: _Sorted, source: _Source) -> None:
    for key in total:
        if isinstance(key, _Linear) and key.is_on_u_t and key.symbol.is_odd:
            raise ValueError(
                f"{source(key)} is outside the family; the symbol of what acts on u_t must be "
                "real, as for u_xxt or H(u_xt). If the whole equation is differentiated in x, "
                "integrate it, as in u_t + u*u_x = ∂_x^(-1) u"
            )
        if isinstance(key, _Linear):
            continue
        if key.is_open:
            raise ValueError(f"{source(key)} {NO_OPERAND}")
        if key.order_in_t > 1:
            raise ValueError(
                f"{source(key)} is outside the family, which is of first order in time{_EXCHANGE}"
            )
        if key.order_in_t:
            raise ValueError(f"{source(key)} {IN_M}{_EXCHANGE * (not key.is_linear)}")


def _divided_by_a_formula(total: _Sorted, source: _Source) -> _Sorted:
    """Divides the equation by the coefficient of u_t, if that depends on x or t."""
    on_u_t = sorted(key for key in total if isinstance(key, _Linear) and key.is_on_u_t)
    for key in on_u_t:
        if on_u_t != [_U_T] and not all(each.is_polynomial for each in total[key]):
            raise ValueError(f"{source(key)} {IN_M}")
    if not on_u_t or is_constant(unit := total[_U_T if _U_T in total else on_u_t[0]]):
        return total
    first, inverse = min(unit), power(unit, Fraction(-1))
    in_t, found = all(each.is_polynomial for each in unit), []
    for term, coefficient in total.items():
        ratio = coefficient.get(first, 0) / unit[first]
        is_multiple = coefficient == {each: ratio * value for each, value in unit.items()}
        is_outside = in_t or isinstance(term, _Linear) or not term.operators
        if is_multiple and is_outside:
            found.append(_terms(term, {ONE: ratio}))
        else:
            found.append(multiply(inverse, _terms(term, coefficient)))
    return _sorted(add(("+", terms) for terms in found))


def _terms(key: _Key, coefficient: Terms) -> Terms:
    """Undoes `_sorted` for one term."""
    sign, term = (1, key) if isinstance(key, Monomial) else key.symbol.acting_on(key.is_on_u_t)
    return {
        term._replace(factors=tuple(sorted(term.factors + each.factors))): sign * value
        for each, value in coefficient.items()
    }


def _model(total: _Sorted, source: _Source) -> Model:
    flux, linear, others = {}, {}, {}
    varying: dict[_Linear, Terms] = {}
    rest: Terms = {}
    for key, coefficient in total.items():
        coefficient = dict(coefficient)
        # A constant part that damps or acts on u_t could, taken alone, be ill-posed or singular.
        is_whole = isinstance(key, _Linear) and not (key.symbol.is_odd or is_constant(coefficient))
        value = Fraction(0) if is_whole else coefficient.pop(ONE, Fraction(0))
        match key:
            case Monomial(derivatives=[("", p), ("x", 1)], factors=(), operators=()):
                flux[p - 1] = value / (p + 1)
            case _Linear(False, Symbol(is_derivative=True) as symbol):
                linear[int(symbol.power)] = -value if symbol.power % 4 >= 2 else value
            case _Linear() if value:
                others[key] = value
            case Monomial() if value:
                coefficient[ONE] = value
        if isinstance(key, Monomial):
            rest |= _terms(key, coefficient)
        elif coefficient:
            varying[key] = coefficient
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
    terms = {key: key.symbol.times(_divided(value, unit)) for key, value in others.items()}
    model = Model(
        _listed(flux, unit),
        _listed(linear, unit),
        _divided(m2, unit),
        tuple(term for key, term in terms.items() if not key.is_on_u_t),
        tuple(terms[key] for key in on_u_t),
        _divided(m0, unit),
    )
    return _with_the_rest(model, varying, rest, unit) if varying or rest else model


def _with_the_rest(
    model: Model, varying: dict[_Linear, Terms], rest: Terms, unit: Fraction
) -> Model:
    """Adds the linear terms that vary in t, and moves all others to the right side."""

    def scaled(terms: Terms, sign: float) -> Terms:
        for value in terms.values():
            _divided(value, unit)
        return {each: value / unit * int(sign) for each, value in terms.items()}

    in_t = []
    for key in sorted(varying):
        term = without_sign(key.symbol.times(1.0))
        sign, formula = signed_tree(scaled(varying[key], term.coefficient))
        in_t.append(Varying(formula, key.symbol.times(sign * term.coefficient), key.is_on_u_t))
    signed = signed_trees(in_conservation_form(scaled(rest, -1)))
    terms = [tree if sign == "+" else Node("sign", sign, (tree,)) for sign, tree in signed]
    try:
        check_size(*terms, *(each.coefficient for each in in_t))
    except ValueError as error:
        raise ValueError(f"it {error}") from None
    return replace(model, terms=tuple(terms), varying=tuple(in_t))


def _of_l(total: _Sorted) -> list[_Linear]:
    return [key for key in total if isinstance(key, _Linear) and not key.is_on_u_t]


def _order(key: _Key) -> float:
    """Returns the power of xi by which a term magnifies a short wave that is added to u."""

    def order(node: Node, parts: list[float]) -> float:
        if node.kind == "multiplier":
            return parts[0] + leading_term([multiplier_of(node)]).order
        return 0.0 if node.kind == "unknown" else max(parts, default=-math.inf)

    if isinstance(key, _Linear):
        return leading_term([key.symbol.times(1.0)]).order
    return tree_of({key: Fraction(1)}).fold(order)


def _refuse_stiffness(total: _Sorted, source: _Source) -> None:
    """Refuses a term of N that is stiffer than advection, unless a linear term is stiffer still."""
    if not (others := [key for key in total if isinstance(key, Monomial)]):
        return
    worst = max(others, key=_order)
    of_m = _highest(key for key in total if isinstance(key, _Linear) and key.is_on_u_t)
    if _order(worst) > of_m + 1 and _order(worst) >= _highest(_of_l(total)):
        raise ValueError(
            f"{source(worst)} is too stiff: its coefficient depends on x or u, and no linear term "
            f"has a higher order than its {_order(worst):g}. It needs such a term with a constant "
            "coefficient or one in t, or an operator on u_t that tames it, as u_t - u_xxt does "
            "u*u_xxx"
        )


def _highest(keys: Iterable[_Linear]) -> float:
    return max(map(_order, keys), default=-math.inf)


def with_checked_symbols(model: Model, length: float, on_u_t: str) -> Model:
    """Returns the model with a positive M. It refuses one whose M vanishes or whose L overflows.

    `on_u_t` names the term that is blamed for M.
    """
    xi = symbols.wavenumbers_to_check(length)
    with np.errstate(all="ignore"):
        masses = model.mass_symbol(xi)
    zero = symbols.first_singularity(lambda xi: 1 / model.mass_symbol(xi), xi)
    if zero is None and masses.min() < 0 < masses.max():
        zero = xi[np.flatnonzero(masses * masses[0] < 0)[0]]
    if zero is not None:
        raise ValueError(
            f"{on_u_t} makes the operator on u_t singular: its symbol is 0 near xi = "
            f"{zero:.4g}; check its sign"
        )
    with np.errstate(all="ignore"):
        is_finite = np.isfinite(model.rates(xi)) & np.isfinite(masses)
    if not is_finite.all():
        raise ValueError(
            f"the symbol of its linear terms is complex or not finite at xi = "
            f"{xi[is_finite.argmin()]:.6g}; check the powers of its operators"
        )
    return model if masses[0] > 0 else negated(model)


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
