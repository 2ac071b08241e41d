"""Writes a model as text: its equation, its dispersion relation and a label for its files."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from gkdv.inputs.expressions.parser import parse_for_display
from gkdv.inputs.expressions.printer import TexPrinter, as_text
from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.equation.rational import as_typed, rounded, simple_fraction
from gkdv.numerics.equation.terms import U, Varying, multiplier_of
from gkdv.numerics.expressions.tree import Node

_LONGEST_LABEL = 60  # A file's name has other parts too, and at most 255 bytes.


def latex(text: str, variables: Variables = USUAL) -> str:
    """Returns an equation or a definition as TeX without dollar signs, which mathtext reads too."""
    return TexPrinter(variables)(parse_for_display(text))


@lru_cache(maxsize=4096)
def model_text(model: Model) -> str:
    """Returns the expanded equation. With `model_operators` it reads back as the same model.

    It leaves out the forcing of a manufactured solution.
    """
    terms = [(model.m0, "u_t")] if model.m0 else []
    return f"{_sum([*terms, *_terms(model)])} = {_sum(right_side(model))}"


def right_side(model: Model) -> list[tuple[float, str]]:
    """Returns the sign and the text of each of `model.terms`."""
    found = []
    for term in model.terms:
        sign = 1.0
        while term.kind == "sign":
            sign, term = -sign, term.parts[0]
        found.append((sign, term_text(model, term)))
    return found


def term_text(model: Model, tree: Node) -> str:
    """Returns the text of one of a model's terms, or of a part of one."""
    names = _operator_names(model)

    def typed(node: Node, parts: list[Node]) -> Node:
        if node.kind == "multiplier":
            operand = "u" if parts[0] == U else f"({as_text(parts[0])})"
            return Node("name", _multiplier(multiplier_of(node), "", names, operand)[1])
        for at, part in enumerate(parts):
            # An operator needs brackets wherever it could act on more than its operand.
            is_tight = node.kind == "power" or node.text[at : at + 1] == "/"
            is_operator = node.parts[at].kind == "multiplier" and part.text[0] not in "u("
            if is_operator and (is_tight or (node.kind == "product" and part.text[0] == "|")):
                parts[at] = Node("name", f"({part.text})")
        return node._replace(parts=tuple(parts))

    written = tree.fold(typed)
    return f"({as_text(written)})" if written.kind == "sum" else as_text(written)


def varying_text(model: Model, varying: Varying) -> tuple[float, str]:
    """Returns the sign and the text of a linear term whose coefficient depends on t."""
    sign, text = _multiplier(varying.term, "t" * varying.is_on_u_t, _operator_names(model))
    return sign, f"{term_text(model, varying.coefficient)}*{text}"


def model_operators(model: Model) -> dict[str, str]:
    """Returns the symbols of the operators that `model_text` names."""
    return {name: as_text(formula) for formula, name in _operator_names(model).items()}


def model_label(model: Model) -> str:
    """Returns the equation's terms in few characters, for a file's name."""
    terms = "".join(f"_{value:.4g}{term}" for value, term in _terms(model))
    terms += "".join(f"_{'-' * (sign > 0)}{term}" for sign, term in right_side(model))
    terms += "_manufactured" * bool(model.manufactured)
    plain = re.sub(r"[*^+()| ,]", "", terms.replace("u_", "u").replace("/", "over"))
    return f"eq{plain[:_LONGEST_LABEL]}"


@lru_cache(maxsize=4096)
def dispersion_relation(model: Model) -> str:
    """Returns omega as a formula in xi > 0, for small waves exp(i (xi x - omega t)).

    It is that of the linear terms whose coefficients are constant or depend on t alone.
    """
    of_l = [(term, "") for term in (*model.odd_terms, *model.even_terms)]
    of_m = [(term, "") for term in model.mass_terms]
    for coefficient, term, is_on_u_t in model.varying:
        (of_m if is_on_u_t else of_l).append((term, term_text(model, coefficient)))
    terms = [
        (term.coefficient, _symbol(term, factor))
        if term.is_odd
        else (-term.coefficient, _symbol(term, "i", factor))
        for term, factor in of_l
    ]
    omega, mass = _sum(terms), _sum((t.coefficient, _symbol(t, factor)) for t, factor in of_m)
    if terms and mass != "1":
        omega = f"({omega})/({mass})" if len(terms) > 1 else f"{omega}/({mass})"
    return f"omega = {omega}"


def _symbol(term: Multiplier, *before: str) -> str:
    """Returns the symbol without its coefficient but after these factors, or nothing for 1."""
    factors = [*filter(None, before), *(["xi" + _exponent(term.power)] if term.power else [])]
    for formula in term.formulas:
        is_whole = formula.kind in ("call", "power")
        factors.append(as_text(formula) if is_whole else f"({as_text(formula)})")
    return "*".join(factors)


def _terms(model: Model) -> Iterator[tuple[float, str]]:
    """Yields the coefficient and the text of each term but u_t."""
    names = _operator_names(model)
    if model.m2:
        yield model.m2, "u_xxt"
    yield from (_multiplier(term, "t", names) for term in model.mass_multipliers)
    for p, f in enumerate(model.flux, 2):
        expanded = rounded(as_typed(f) * p)
        if rounded(as_typed(expanded) / p) != f:  # Its last bit would be lost.
            yield f, f"(u^{p})_x"
        elif f:
            yield expanded, "u*u_x" if p == 2 else f"u^{p - 1}*u_x"
    yield from ((a, _derivative("x" * j)) for j, a in enumerate(model.linear) if a)
    yield from (_multiplier(term, "", names) for term in model.multipliers)
    yield from (varying_text(model, each) for each in model.varying)


def _multiplier(
    term: Multiplier, in_time: str, names: dict[Node, str], operand: str = "u"
) -> tuple[float, str]:
    """Writes a whole power of xi as a derivative, under H if need be, and any other with |D|."""
    is_whole, order = _as_derivative(term)
    text = _derivative("x" * order + in_time, operand)
    if not is_whole:
        text = f"|D|{_exponent(float(as_typed(term.power) - order))} {text}"
    for name in ["H"] * (order % 2 != term.is_odd) + [names[each] for each in term.formulas]:
        text = name + text if text == operand != "u" else f"{name}({text})"
    return term.coefficient * without_sign(term).coefficient, text


def _as_derivative(term: Multiplier) -> tuple[bool, int]:
    """Returns whether the power is whole, and the order of the derivative that is written."""
    is_whole = term.power >= 0 and term.power.is_integer()
    return is_whole, int(term.power) if is_whole else int(term.is_odd)


def without_sign(term: Multiplier) -> Multiplier:
    """Returns the term with that coefficient, 1 or -1, with which it is written without a sign."""
    order = _as_derivative(term)[1]
    turns = order - (order % 2 != term.is_odd)
    return term._replace(coefficient=1.0 if turns % 4 < 2 else -1.0)


def _operator_names(model: Model) -> dict[Node, str]:
    inner = (node for tree in model.terms for node in tree.walk() if node.kind == "multiplier")
    terms = (*model.mass_multipliers, *model.multipliers, *(each.term for each in model.varying))
    terms += tuple(map(multiplier_of, inner))
    formulas = dict.fromkeys(formula for term in terms for formula in term.formulas)
    return {each: f"K{i}" if len(formulas) > 1 else "K" for i, each in enumerate(formulas, 1)}


def _derivative(letters: str, operand: str = "u") -> str:
    return f"{operand}_{letters}" if letters else operand


def _exponent(power: float) -> str:
    if power == 1:
        return ""
    return f"^{_number(power)}" if power > 0 else f"^(-{_number(-power).strip('()')})"


def _sum(terms: Iterable[tuple[float, str]]) -> str:
    text = ""
    for value, term in terms:
        factors = [term] if abs(value) == 1 and term else filter(None, [_number(abs(value)), term])
        text += f" {'-' if value < 0 else '+'} {'*'.join(factors)}"
    return f"-{text[3:]}" if text.startswith(" -") else text[3:] or "0"


def _number(size: float) -> str:
    if float(short := f"{size:.13g}") == size:
        return short
    fraction = simple_fraction(size)
    return f"({fraction})" if fraction else repr(size)
