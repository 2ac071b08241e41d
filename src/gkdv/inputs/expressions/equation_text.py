"""Writes an equation back as it was understood: as text that reads the same, or as LaTeX."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from gkdv.inputs.expressions.equation_syntax import Node, parse_sides
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.equation.rational import as_typed, rounded, simple_fraction

_GREEK = "alpha beta gamma delta zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi"
_SYMBOLS = {name: f"\\{name} " for name in (*_GREEK.split(), "omega", "epsilon")}
_SYMBOLS["eps"] = r"\varepsilon "
_BINDING = {"sum": 1, "product": 2, "power": 3, "derivative": 4}


def understood(equation: str) -> str:
    """With every product and bracket spelled out."""
    return " = ".join(spell(side) for side in parse_sides(equation))


def latex(equation: str) -> str:
    """Without dollar signs. matplotlib's mathtext reads it too."""
    return " = ".join(spell(side, tex=True) for side in parse_sides(equation))


def spell(node: Node, needed: int = 0, tex: bool = False) -> str:
    def part(index: int, binding: int = 0) -> str:
        return spell(node.parts[index], binding, tex)

    signs, text = list(enumerate(node.text)), node.text
    if node.kind == "sum":
        text = "".join(f" {sign} {part(i, 2)}" for i, sign in signs)
        text = text[3:] if node.text[0] == "+" else f"-{text[3:]}"
    elif node.kind == "product":
        text = part(0, 2)
        for i, sign in signs[1:]:
            factor = part(i, 3)
            times = r"\cdot " if factor[0] in "0123456789." else r"\,"
            text += (times if tex and sign == "*" else sign) + factor
    elif node.kind == "power":
        text = f"{part(0, 4)}^{{{part(1)}}}" if tex else f"{part(0, 4)}^{part(1, 5)}"
    elif node.kind == "derivative":
        inner = f"({part(0)})" if node.parts[0].kind == "name" else part(0, 5)  # a_x is a name.
        text = inner + (f"_{{{text}}}" if tex else f"_{text}")
    elif node.kind == "call":
        text = (rf"\mathrm{{{text}}}" if tex else text) + f"({part(0)})"
    elif tex and node.kind == "number" and "e" in text.lower():
        mantissa, exponent = text.lower().split("e")
        text = f"10^{{{int(exponent)}}}"
        text = text if mantissa == "1" else rf"{mantissa}\cdot {text}"
        return f"({text})" if needed > 3 else text
    elif tex and node.kind == "name" and len(text) > 1:
        text = _SYMBOLS.get(text) or rf"\mathrm{{{text}}}".replace("_", r"\_")
    return f"({text})" if _BINDING.get(node.kind, 5) < needed else text


@lru_cache(maxsize=4096)
def model_text(model: Model) -> str:
    """Expanded, with numbers for its parameters. It reads back as the same model."""
    terms = "".join(
        f" {'-' if value < 0 else '+'} {_factor(abs(value))}{term}" for value, term in _terms(model)
    )
    return f"u_t{terms} = 0"


def dispersion_relation(model: Model) -> str:
    """Returns omega as a formula in xi > 0, for small waves exp(i (xi x - omega t))."""
    terms = [(term.coefficient, _symbol(term)) for term in model.odd_terms]
    terms += [(-term.coefficient, ["i", *_symbol(term)]) for term in model.even_terms]
    omega = _sum(terms)
    mass = _sum((term.coefficient, _symbol(term)) for term in model.mass_terms)
    if terms and mass != "1":
        omega = f"({omega})/({mass})" if len(terms) > 1 else f"{omega}/({mass})"
    return f"omega = {omega}"


def _symbol(term: Multiplier) -> list[str]:
    return {0: [], 1: ["xi"]}.get(term.power, [f"xi^{term.power:g}"])  # type: ignore[call-overload]


def _sum(terms: Iterable[tuple[float, list[str]]]) -> str:
    text = "".join(
        f" {'-' if value < 0 else '+'} "
        + ((_factor(abs(value)) + "*".join(factors)).removesuffix("*") or "1")
        for value, factors in terms
    )
    return "-" + text[3:] if text.startswith(" -") else text[3:] or "0"


def model_label(model: Model) -> str:
    """Its terms in few characters, for a file's name."""
    terms = "".join(f"_{value:.4g}{term}" for value, term in _terms(model))
    return "eq" + terms.replace("u_", "u").translate(dict.fromkeys(map(ord, "*^+()")))[:60]


def _terms(model: Model) -> Iterator[tuple[float, str]]:
    if model.m2:
        yield model.m2, "u_xxt"
    for p, f in enumerate(model.flux, 2):
        expanded = rounded(as_typed(f) * p)
        if rounded(as_typed(expanded) / p) != f:  # Its last bit would be lost.
            yield f, f"(u^{p})_x"
        elif f:
            yield expanded, "u*u_x" if p == 2 else f"u^{p - 1}*u_x"
    for j, a in enumerate(model.linear):
        if a:
            yield a, f"u_{'x' * j}" if j else "u"


def _factor(size: float) -> str:
    if size == 1:
        return ""
    if float(short := f"{size:.13g}") == size:
        return f"{short}*"
    fraction = simple_fraction(size)
    return f"({fraction})*" if fraction else f"{size!r}*"
