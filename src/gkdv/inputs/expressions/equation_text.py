"""Writes a model as text: its equation, its dispersion relation and a label for its files."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from gkdv.inputs.expressions.parser import parse_for_display
from gkdv.inputs.expressions.printer import as_tex, as_text
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.equation.rational import as_typed, rounded, simple_fraction
from gkdv.numerics.expressions.tree import Node

_LONGEST_LABEL = 60  # A file's name has other parts too, and at most 255 bytes.


def latex(text: str) -> str:
    """Returns an equation or a definition as TeX without dollar signs, which mathtext reads too."""
    return as_tex(parse_for_display(text))


@lru_cache(maxsize=4096)
def model_text(model: Model) -> str:
    """Returns the expanded equation. With `model_operators` it reads back as the same model."""
    terms = [(model.m0, "u_t")] if model.m0 else []
    return f"{_sum([*terms, *_terms(model)])} = 0"


def model_operators(model: Model) -> dict[str, str]:
    """Returns the symbols of the operators that `model_text` names."""
    return {name: as_text(formula) for formula, name in _operator_names(model).items()}


def model_label(model: Model) -> str:
    """Returns the equation's terms in few characters, for a file's name."""
    terms = "".join(f"_{value:.4g}{term}" for value, term in _terms(model))
    plain = (
        terms.replace("u_", "u").replace("/", "over").translate(str.maketrans("", "", "*^+()| "))
    )
    return f"eq{plain[:_LONGEST_LABEL]}"


@lru_cache(maxsize=4096)
def dispersion_relation(model: Model) -> str:
    """Returns omega as a formula in xi > 0, for small waves exp(i (xi x - omega t))."""
    terms = [(term.coefficient, _symbol(term)) for term in model.odd_terms]
    terms += [(-term.coefficient, f"i*{_symbol(term)}".rstrip("*")) for term in model.even_terms]
    omega, mass = _sum(terms), _sum((term.coefficient, _symbol(term)) for term in model.mass_terms)
    if terms and mass != "1":
        omega = f"({omega})/({mass})" if len(terms) > 1 else f"{omega}/({mass})"
    return f"omega = {omega}"


def _symbol(term: Multiplier) -> str:
    """Returns the symbol without its coefficient, or nothing if that leaves 1."""
    factors = [] if term.power == 0 else ["xi" + _exponent(term.power)]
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


def _multiplier(term: Multiplier, in_time: str, names: dict[Node, str]) -> tuple[float, str]:
    """Writes a whole power of xi as a derivative, under H if need be, and any other with |D|."""
    is_whole = term.power >= 0 and term.power.is_integer()
    order = int(term.power) if is_whole else int(term.is_odd)
    text, turns = _derivative("x" * order + in_time), order
    if not is_whole:
        text = f"|D|{_exponent(float(as_typed(term.power) - order))} {text}"
    if order % 2 != term.is_odd:
        text, turns = f"H({text})", order - 1
    for formula in term.formulas:
        text = f"{names[formula]}({text})"
    return term.coefficient if turns % 4 < 2 else -term.coefficient, text


def _operator_names(model: Model) -> dict[Node, str]:
    terms = (*model.mass_multipliers, *model.multipliers)
    formulas = dict.fromkeys(formula for term in terms for formula in term.formulas)
    return {each: f"K{i}" if len(formulas) > 1 else "K" for i, each in enumerate(formulas, 1)}


def _derivative(letters: str) -> str:
    return f"u_{letters}" if letters else "u"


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
