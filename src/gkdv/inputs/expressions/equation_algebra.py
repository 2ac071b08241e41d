"""Expands a term of an equation exactly, into a sum of monomials.

What is no polynomial, such as sqrt(u) or cos(x), is a factor that is expanded no further. A
derivative in x of such a product stays outside it, since the numerics then keep the mass exactly.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from gkdv.inputs import limits
from gkdv.inputs.expressions.formula import Formula, is_field, number_node
from gkdv.inputs.expressions.monomials import (
    D_T,
    D_X,
    HILBERT,
    IN_M,
    MODULUS,
    ONE,
    Monomial,
    Terms,
    factor,
    gathered,
    monomial,
    signed_trees,
    symbol_of,
    tree_of,
)
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.expressions.printer import as_text
from gkdv.numerics.equation.rational import as_typed
from gkdv.numerics.equation.terms import variables_in
from gkdv.numerics.expressions.differentiate import derivative
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.functions import CONSTANTS, SOLITARY_WAVE, has_wave
from gkdv.numerics.expressions.tree import Node

Values = Mapping[str, float | Node]  # A tree is the value of a parameter that depends on x or t.
NO_OPERAND = "has an operator that acts on nothing; put it before u, as in H(u_xx)"
_EXACT_BITS = 4000  # A longer fraction is rounded, so that no input makes the arithmetic slow.
_LONGEST_EXPANDED = 200  # A parameter's formula with more symbols, such as a series, stays whole.
_HALF = Fraction(1, 2)


def operator(name: Node, power: Fraction = Fraction(1), coefficient: float = 1.0) -> Terms:
    """Returns a multiple of one operator's power."""
    return multiply(_constant(coefficient), {monomial({}, {}, {name: power}, True): Fraction(1)})


def expand(tree: Node, parameters: Values, operators: Mapping[str, Terms]) -> Terms:
    """Expands a term. It raises ValueError with the end of a sentence about that term."""

    def combine(node: Node, parts: list[Terms]) -> Terms:
        match node.kind:
            case "unknown":
                return {Monomial((("", 1),)): Fraction(1)}
            case "number":
                if float(node.text.lower().partition("e")[0]):
                    _check_size(float(node.text))
                return _constant(float(node.text))
            case "name" | "function":
                name = find_name(node.text, parameters) or node.text
                value = CONSTANTS.get(node.text) or parameters.get(name)
                if value is None:  # It is x, t, or the xi of a random field.
                    return factor(node)
                return _formula(value) if isinstance(value, Node) else _constant(value)
            case "operator" if node.text.startswith("∂"):
                powers = Counter(D_X if letter == "x" else D_T for letter in node.text[1:])
                return {monomial({}, {}, powers, True): Fraction(1)}
            case "operator":
                return operators.get(node.text, operator(node))
            case "apply":
                return _apply(*parts)
            case "call" if is_field(node):
                numbers = {k: v for k, v in parameters.items() if not isinstance(v, Node)}
                return factor(Formula(as_text(node), ("x", "t"), numbers).tree)
            case "call":
                return _call(node, parts)
            case "power":
                return _general_power(*parts)
            case "derivative":
                return _derivative(parts[0], node.text)
            case "sum" | "sign":
                return add(zip(node.text, parts, strict=True))
        total = parts[0]
        for sign, part in zip(node.text[1:], parts[1:], strict=True):
            total = multiply(total, part if sign == "*" else power(part, Fraction(-1)))
        return total

    named = (find_name(node.text, parameters) for node in tree.walk() if node.kind == "function")
    formulas = [tree, *(parameters[name] for name in named if name)]
    if any(isinstance(each, Node) and has_wave(each) for each in formulas):
        raise ValueError(
            f"holds {SOLITARY_WAVE}, which is a wave of this very equation; use it only in u0 "
            "and in exact or manufactured solutions"
        )
    return tree.fold(combine)


def add(signed: Iterable[tuple[str, Mapping[Any, Fraction]]]) -> dict[Any, Fraction]:
    """Adds up polynomials, each with its sign."""
    return _collect(
        (term, value if sign == "+" else -value)
        for sign, terms in signed
        for term, value in terms.items()
    )


def _collect(pairs: Iterable[tuple[Monomial, Fraction]]) -> Terms:
    total: Terms = {}
    for term, value in pairs:
        total[term] = total.get(term, 0) + value
        if len(total) > limits.EQUATION_TERMS:
            raise ValueError(f"expands to more than the limit of {limits.EQUATION_TERMS} terms")
    return {term: _bounded(value) for term, value in total.items() if value}


def _check_size(value: Fraction | float) -> None:
    if not 1e-300 <= max(value, -value) <= 1e300:
        raise ValueError("has a coefficient too large or too small for double precision")


def _bounded(value: Fraction) -> Fraction:
    _check_size(value)
    bits = value.numerator.bit_length() + value.denominator.bit_length()
    return value if bits < _EXACT_BITS else Fraction(float(value))


def _constant(value: float) -> Terms:
    if not math.isfinite(value):
        raise ValueError("has a coefficient that is no finite real number")
    return {ONE: as_typed(value)} if value else {}


def _formula(tree: Node) -> Terms:
    return expand(tree, {}, {}) if len([*tree.walk()]) <= _LONGEST_EXPANDED else factor(tree)


def is_constant(terms: Terms) -> bool:
    return set(terms) <= {ONE}


def _call(operation: Node, arguments: list[Terms]) -> Terms:
    """Returns a function's value or a power, which for constants is taken in floating point."""
    if all(map(is_constant, arguments)):
        numbers = tuple(number_node(each.get(ONE, 0)) for each in arguments)
        return _constant(float(evaluate(operation._replace(parts=numbers), {})))
    return factor(operation._replace(parts=tuple(map(tree_of, arguments))))


def _joined(left: Monomial, right: Monomial) -> Monomial:
    if left.is_open and (right.derivatives or right.factors):
        raise ValueError("has a power of an operator whose coefficients vary; write it out")
    return monomial(
        _added(left.derivatives, right.derivatives),
        _added(left.factors, right.factors),
        _added(left.operators, right.operators),
        left.is_open or right.is_open,
    )


def _added(first: Iterable[tuple[Any, Any]], second: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    powers = Counter(dict(first))
    powers.update(dict(second))
    return powers


def multiply(first: Terms, second: Terms) -> Terms:
    """Returns the product. A sum in x and t stays whole beside anything else in x or t.

    Multiplied out, (t - 1)*(1.0000001 - t) would lose the digits that tell where it is positive.
    """
    if _is_sum_in_x_and_t(first) and _is_sum_in_x_and_t(second):
        return _multiplied_out(_whole(first), _whole(second))
    for own, other in ((first, second), (second, first)):
        if _is_sum_in_x_and_t(own):
            rest = {term: each[ONE] for term, each in gathered(other).items() if is_constant(each)}
            varying = {term: value for term, value in other.items() if term not in rest}
            pairs = [(own, rest), *([(_whole(own), varying)] if varying else [])]
            return add(("+", _multiplied_out(*(p if own is first else p[::-1]))) for p in pairs)
    return _multiplied_out(first, second)


def _is_sum_in_x_and_t(terms: Terms) -> bool:
    return len(terms) > 1 and not any(term.has_u or term.is_open for term in terms)


def _whole(terms: Terms) -> Terms:
    """Returns a sum as a multiple of one factor, which is the same for all its multiples."""
    last = terms[max(terms)]
    return dict.fromkeys(factor(tree_of({k: value / last for k, value in terms.items()})), last)


def _multiplied_out(first: Terms, second: Terms) -> Terms:
    """Returns the product. Only a factor in t alone can be moved under the other's operators."""
    (first_in_t, first_rest), (second_in_t, second_rest) = _parted(first), _parted(second)
    pairs = [(first_in_t, second), (first_rest, second_in_t)]
    if first_rest and second_rest:
        pairs.append((_without_operators(first_rest), _without_operators(second_rest)))
    return _collect(
        (_joined(left, right), a * b)
        for lefts, rights in pairs
        for left, a in lefts.items()
        for right, b in rights.items()
    )


def _parted(terms: Terms) -> tuple[Terms, Terms]:
    """Returns the terms that are functions of t alone, and the rest."""
    in_t = {term: value for term, value in terms.items() if term.is_uniform}
    return in_t, {term: value for term, value in terms.items() if term not in in_t}


def _without_operators(terms: Terms) -> Terms:
    """Returns the same sum, in which each operator and its operand have become one factor."""
    closed = {term: value for term, value in terms.items() if term.operators and not term.is_open}
    found = [(term, value) for term, value in terms.items() if term not in closed]
    for term, coefficient in gathered(closed).items():
        first = next(iter(coefficient.values()))
        own = {_joined(each, term): value / first for each, value in coefficient.items()}
        for sign, tree in signed_trees(own):
            found += [(each, first if sign == "+" else -first) for each in factor(tree)]
    return _collect(found)


def _apply(operators: Terms, operand: Terms) -> Terms:
    results: list[tuple[Monomial, Fraction]] = []
    for term, coefficient in operators.items():
        powers, terms = dict(term.operators) if term.is_open else {}, operand
        if HILBERT in powers:
            _refuse_a_step_function(operand)
        for letter, name in (("x", D_X), ("t", D_T)):
            if powers.get(name, 0) > 0:
                terms = _derivative(terms, letter * int(powers.pop(name)))
        if powers:
            terms = _collect(_under(powers, *each) for each in terms.items())
        before = term._replace(operators=(), is_open=False) if term.is_open else term
        results += multiply({before: coefficient}, terms).items()
    return _collect(results)


def _refuse_a_step_function(operand: Terms) -> None:
    """Refuses H(x - 1) and H(sin(t)), of which nobody takes the Hilbert transform."""
    factors = [each for term in operand for each in term.factors]
    in_x = [(tree, p) for tree, p in factors if "x" in variables_in(tree)]
    calls = {node.text for tree, _ in in_x for node in tree.walk() if node.kind == "call"}
    is_wave = calls - {"abs"} or any(p < 0 for _, p in in_x)
    if factors and not (is_wave or any(term.has_u or term.operators for term in operand)):
        raise ValueError(
            "can hold the Hilbert transform or Heaviside's step; for the step write heaviside(...)"
        )


def _under(
    powers: Mapping[Node, Fraction], term: Monomial, value: Fraction
) -> tuple[Monomial, Fraction]:
    """Returns a term under further operators. There, u^p u_x becomes the derivative that it is."""
    if term.is_open:
        raise ValueError(NO_OPERAND)
    if term.is_uniform:  # It has only the wavenumber 0.
        sign, symbol = symbol_of(monomial({}, {}, powers))
        return term, value * as_typed(symbol.times(sign).symbol(np.zeros(1)).real.item())
    match term.derivatives:
        case [("", p), ("x", 1)] if term.is_polynomial and not term.operators:
            term = monomial({"": p + 1}, dict(term.factors), {D_X: 1})
            value /= p + 1
    return _joined(term, monomial({}, {}, powers)), value


def _general_power(base: Terms, exponent: Terms) -> Terms:
    if is_constant(exponent):
        return power(base, exponent.get(ONE, Fraction(0)))
    if base == _constant(math.e):
        return _call(Node("call", "exp"), [exponent])
    return _call(Node("power"), [base, exponent])


def power(base: Terms, exponent: Fraction) -> Terms:
    if is_constant(base) and exponent < 0:
        if not base:
            raise ValueError("divides by zero")
        base, exponent = {ONE: _bounded(1 / base[ONE])}, -exponent
    is_whole = exponent.denominator == 1 and abs(exponent) <= limits.K
    if is_whole and _is_sum_in_x_and_t(base) and exponent not in (0, 1):
        return factor(tree_of(base), int(exponent))  # Expanding (x - 9)^8 would cancel its digits.
    if is_whole and exponent >= 0:
        total: Terms = {ONE: Fraction(1)}
        for bit in f"{exponent.numerator:b}":
            total = multiply(total, total)
            total = multiply(total, base) if bit == "1" else total
        return total
    if is_constant(base):
        return _call(Node("power"), [base, {ONE: exponent}])
    (only, value), *others = base.items()
    if not others and only.is_open and not (only.derivatives or only.factors):
        return _operator_power(only, value, exponent)
    if abs(exponent) > limits.K:
        raise ValueError(f"has a power past the limit of {limits.K}")
    if is_whole and not (others or only.derivatives or only.operators):
        raised = monomial({}, {tree: p * int(exponent) for tree, p in only.factors}, {})
        return multiply(power({ONE: value}, exponent), {raised: Fraction(1)})
    if is_whole:
        return factor(tree_of(base), int(exponent))
    if abs(exponent) == _HALF:
        return power(_call(Node("call", "sqrt"), [base]), 2 * exponent)
    return _call(Node("power"), [base, {ONE: exponent}])


def _operator_power(base: Monomial, coefficient: Fraction, exponent: Fraction) -> Terms:
    """Returns a negative or fractional power of a product of operators, such as (-∂_x^2)^(1/2)."""
    powers = dict(base.operators)
    if exponent.denominator > 1 and powers.get(D_X, 1) % 2 == 0:
        order = powers.pop(D_X)
        powers[MODULUS] = powers.get(MODULUS, 0) + order
        coefficient *= -1 if order % 4 else 1
    if D_T in powers:
        raise ValueError(f"has ∂_t at the power {float(exponent):g}, which is outside the family")
    if exponent.denominator > 1 and {D_X, HILBERT} & set(powers):
        raise ValueError(
            f"has no one meaning at the power {float(exponent):g}; write its symbol with |D|^a, "
            "which is abs(xi)^a, and with H, which is -i sign(xi)"
        )
    raised = monomial({}, {}, {name: p * exponent for name, p in powers.items()}, True)
    return multiply(power({ONE: coefficient}, exponent), {raised: Fraction(1)})


def _derivative(terms: Terms, letters: str) -> Terms:
    if any(term.is_open for term in terms):
        raise ValueError(NO_OPERAND)
    for letter in letters:
        terms = _collect(
            (each, value * share)
            for term, value in terms.items()
            for each, share in _derivative_of(term, letter)
        )
    return terms


def _derivative_of(term: Monomial, letter: str) -> list[tuple[Monomial, Any]]:
    """Returns the terms of a product's derivative, each with its number."""
    if letter == "x" and not (term.is_linear or (term.is_polynomial and not term.operators)):
        return [(_joined(term, monomial({}, {}, {D_X: 1})), 1)]
    found: list[tuple[Monomial, Any]] = []
    for letters, p in term.derivatives:
        raised = {letters: -1, "".join(sorted(letters + letter, reverse=True)): 1}
        found.append((_joined(term, Monomial(tuple(raised.items()))), p))
    for tree, p in term.factors if letter == "t" else ():
        if tree.has("unknown"):
            raise ValueError(IN_M)
        if tree.has("multiplier"):
            raise ValueError("has a derivative in t of an operator's result; put it inside")
        rest = _joined(term, Monomial(factors=((tree, -1),)))
        found += [(_joined(rest, each), p * value) for each, value in _rate(tree).items()]
    return found


def _rate(formula: Node) -> Terms:
    """Returns the derivative in t of a formula."""
    try:
        tree = derivative(formula, "t")
    except ValueError as error:
        raise ValueError(f"has no derivative in t that can be used: {error}") from None
    return _formula(tree)


def in_conservation_form(terms: Terms) -> Terms:
    """Writes a polynomial such as 2 u_x u_xx + u u_xxx as the derivative in x that it is."""
    alike: dict[object, Terms] = {}
    for term, value in terms.items():
        degree = sum(p for _, p in term.derivatives)
        order = sum(p * len(letters) for letters, p in term.derivatives)
        may_be = term.is_polynomial and order and not term.operators
        alike.setdefault((term.factors, degree, order) if may_be else None, {})[term] = value
    return add(
        ("+", (_as_derivative(each) if key else None) or each) for key, each in alike.items()
    )


def _as_derivative(polynomial: Terms) -> Terms | None:
    """Integrates by parts, from the highest derivative down. It gives None if something is left."""
    integral: Terms = {}
    while polynomial:
        term = max(polynomial, key=lambda each: each.derivatives[::-1])
        letters, p = term.derivatives[-1]
        if p > 1 or not letters:
            return None
        lower = _joined(term, Monomial(((letters, -1), (letters[1:], 1))))
        part = {lower: polynomial[term] / dict(lower.derivatives)[letters[1:]]}
        integral = add([("+", integral), ("+", part)])
        polynomial = add([("+", polynomial), ("-", _derivative(part, "x"))])
    return _collect(_under({D_X: Fraction(1)}, *each) for each in integral.items())
