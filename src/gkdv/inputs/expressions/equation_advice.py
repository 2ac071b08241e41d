"""Words the doubts about an equation, and tells what to do about a name that has no value.

A value turns any name into a constant factor. So no message offers one before it has said how to
write the operator, the derivative or the power that the name may stand for.
"""

import re
from collections.abc import Collection, Iterator

from gkdv.inputs.expressions.names import GREEK, RESERVED, function_name, name_key
from gkdv.inputs.expressions.surroundings import may_start_with_a_bullet

_OWN_OPERATOR = "give its symbol in `operators`"
_OWN_FUNCTION = "K(u) for a function of D, whose symbol you give in `operators`"
_FRACTIONAL = "write |D|^a for the symbol abs(xi)^a"
# For each name that papers give to an operator: how to write that operator here, and a pattern for
# what follows the name where it is most likely one. In the pattern, @ stands for the operand.
_POWER = r"(?:\^ ?(?:\{[^{}]*\}|\([^()]*\)|-?[\w.]+?) ?)"
_OPERATORS = {
    "H": ("write H(u_xx) for the operator", r"[(\[{]@"),
    "D": (f"{_FRACTIONAL}, ∂_x for the derivative, and {_OWN_FUNCTION}", rf"\||(?=\^){_POWER}@"),
    "Dx": (f"{_FRACTIONAL}, or ∂_x for the derivative", rf"\||\)? ?{_POWER}?@"),
    "Dt": ("write ∂_t for the derivative, which has no fractional power", rf"{_POWER}?@"),
    "Delta": ("write ∂_x^2 for the Laplacian", rf"\)? ?{_POWER}?@"),
    "Deltax": ("write ∂_x^2 for the Laplacian", rf"\)? ?{_POWER}?@"),
    "Lambda": (f"{_FRACTIONAL}, or {_OWN_OPERATOR}", rf"{_POWER}@"),
    "L": (_OWN_OPERATOR, "@"),
    "dx": ("write dx(u) or ∂_x for the derivative", r"\("),
    "dt": ("write dt(u) or ∂_t for the derivative", r"\("),
}


def doubts(typed: str, plain: str, unknown: str, valued: Collection[str]) -> Iterator[str]:
    """Yields a warning for each thing that is often meant in another way than it is read.

    `plain` is the typed equation as plain text, and `valued` holds its names that have values.
    """
    if "e" in valued:
        yield (
            "the e in the equation is read as Euler's number, 2.718; if it is a parameter, call it "
            "eps or another name, and else write exp(...)"
        )
    if plain.startswith("- ") and may_start_with_a_bullet(typed):
        yield (
            "the - that starts the equation is read as a minus; if it is a list's bullet, leave "
            "it out, and else leave out the space after it"
        )
    for name in sorted(valued):
        # Any other capital looks like an operator only as in K(u_x).
        otherwise = _OWN_OPERATOR * name.isupper(), r"[(\[]@(?:_[xt]+)? ?[)\]](?! ?[_^])"
        how, follows = _OPERATORS.get(name_key(name), otherwise)
        follows = follows.replace("@", _operand(unknown))
        if how and re.search(rf"(?<![^\W\d]){re.escape(name)} ?(?:{follows})", plain):
            yield (
                f"{name} has a value, so the equation multiplies by it and applies no operator; "
                f"for the operator, take the value away and {how}, and for the factor, put a * "
                "after it or rename it"
            )


def refuse_other_readings(plain: str, unknown: str, factors: Collection[str]) -> None:
    """Refuses what has one sensible reading in a polynomial flux, but two among any terms.

    `factors` holds the parameters that are numbers, and stand outside all functions.
    """
    u, name = re.escape(unknown), unknown[:40]
    for factor in sorted(factors):
        if re.search(rf"(?<![^\W\d]){re.escape(factor)} ?\( ?[xt] ?[-+]", plain):
            raise ValueError(
                f"{factor} is a number, so with the bracket after it, it can mean a constant "
                "function or a product; put a * for the product, and else give it a formula"
            )
    least = 1 if unknown == "u" else 2  # Plasma physics calls its unknown φ^{(1)}.
    if found := re.search(rf"{u} ?\^ ?\{{ ?\( ?([{least}-9]|\d\d) ?\) ?\}}", plain):
        raise ValueError(
            f"{name}^{{({found[1]})}} can mean a derivative or a power; write {name}_{found[1]}x "
            f"or {name}^{found[1]}"
        )
    if re.search(rf"_x+ ?(?:\^ ?\{{?\d+\}}? ?)?/ ?(?!{u})[\w.]+? ?{u}(?!\w)", plain):
        raise ValueError(
            f"{name}_x/2 {name} can mean ({name}_x/2)*{name} or {name}_x/(2*{name}); put brackets"
        )


def _operand(unknown: str) -> str:
    """Returns a pattern for the unknown or a derivative, with any brackets that open before it."""
    return rf"[ (\[{{⦃⟦]*(?:∂|{re.escape(unknown)})"


def mistaken_name(name: str, plain: str, unknown: str) -> str | None:
    """Returns advice for a name without a value, if it may well be something else than a number."""
    u = unknown[:40]  # It is a word, so it needs no escapes in a pattern.
    if flat := re.fullmatch(rf"((?:{u}){{1,2}})(?:([xt]{{1,15}})|([1-9])({u}\w{{,20}})?)", name):
        meant = flat[1] + (f"_{flat[2]}" if flat[2] else f"^{flat[3]} {flat[4] or ''}".strip())
        return f"write {meant} if a copy has flattened that; only a number needs a value"
    product = re.fullmatch(rf"(\w{{1,40}}?)((?:{u})+(?:_\d*[xt]{{1,15}})?)", name)
    if product and name.partition("_")[0] not in GREEK and ("_" in name or not name.islower()):
        factor, acts = product[1], True
        as_number = f"write {factor}*{product[2]:.40}, and give {factor} a value"
    else:
        factor, as_number = name, "give it a value among the parameters"
        acts = bool(re.search(rf"{re.escape(name)} ?{_POWER}?\*?{_operand(unknown)}", plain))
    if name_key(factor) in _OPERATORS:
        return f"{_OPERATORS[name_key(factor)][0]}; only if {factor} is a number, {as_number}"
    if factor in ("i", "I"):
        return f"coefficients must be real; only if {factor} is not the imaginary unit, {as_number}"
    if re.search(rf"^(?:{u})+_(?!\d+$)|_\d*[xt]+$", factor):
        return (
            f"keep to the one unknown, {u}, since systems are outside the family, and to "
            f"derivatives in x and t or in the two `variables`; only if it is a constant, "
            f"{as_number}"
        )
    is_called = re.search(rf"{re.escape(name)} ?[(\[]{_operand(unknown)}", plain)
    if acts and (is_called or factor[0].isupper()) and not _is_function(factor):
        return (
            f"if {factor} is an operator, {_OWN_OPERATOR}; if it is a function, write it out; and "
            f"if it is a number, {as_number}"
        )
    return as_number if factor != name else None


def _is_function(name: str) -> bool:
    return name in RESERVED or bool(function_name(name.lower()))
