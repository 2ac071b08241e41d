"""The products into which an equation is expanded, and the trees that a model holds for them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from gkdv.inputs import limits
from gkdv.inputs.expressions.equation_text import without_sign
from gkdv.inputs.expressions.formula import number_node
from gkdv.inputs.expressions.parser import ABS_D, height
from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.equation.rational import rounded, simple_fraction
from gkdv.numerics.equation.terms import U, applied, derivative, variables_in
from gkdv.numerics.expressions.tree import Node

# An operator is one of these, or the symbol of one of the user's.
D_X, D_T, HILBERT, MODULUS = (Node("operator", name) for name in ("∂x", "∂t", "H", ABS_D))
IN_M = (
    "is outside the family; the operator on u_t may not depend on u, nor on x unless it is a factor"
)


class Monomial(NamedTuple):
    """A product of derivatives of u and other factors, on all of which some operators act.

    If it is open, the operators stand after the product instead, and still lack an operand.
    """

    derivatives: tuple[tuple[str, int], ...] = ()  # Such as "" for u or "xxt", each with its power.
    factors: tuple[tuple[Node, int], ...] = ()  # Such as cos(t) or sqrt(u), each with its power.
    operators: tuple[tuple[Node, Fraction], ...] = ()  # Each with its power.
    is_open: bool = False

    @property
    def varies_by(self) -> frozenset[str]:
        """Those of u, x and t on which its other factors depend."""
        return variables_in(*(tree for tree, _ in self.factors))

    @property
    def is_polynomial(self) -> bool:
        """Whether its other factors depend on t alone, and so commute with all that acts in x."""
        return self.varies_by <= {"t"}

    @property
    def is_uniform(self) -> bool:
        """Whether it is a number or a function of t alone."""
        return self.is_polynomial and not (self.derivatives or self.operators)

    @property
    def is_linear(self) -> bool:
        """Whether it is one derivative of u, whose coefficient depends on t at most."""
        return [power for _, power in self.derivatives] == [1] and self.is_polynomial

    @property
    def has_u(self) -> bool:
        return bool(self.derivatives) or "u" in self.varies_by

    @property
    def order_in_t(self) -> int:
        return max((letters.count("t") for letters, _ in self.derivatives), default=0)


class Symbol(NamedTuple):
    """A Multiplier without its coefficient, and with an exact power."""

    is_odd: bool
    power: Fraction
    formulas: tuple[Node, ...] = ()

    @property
    def is_derivative(self) -> bool:
        return not self.formulas and self.power >= 0 and self.power % 2 == self.is_odd

    def times(self, coefficient: float) -> Multiplier:
        return Multiplier(coefficient, self.is_odd, float(self.power), self.formulas)

    def acting_on(self, is_on_u_t: bool) -> tuple[int, Monomial]:
        """Returns a linear term that has this symbol, and the sign that it needs for that."""
        order = int(self.power) if self.is_derivative else int(self.is_odd)
        operators = Counter({MODULUS: self.power - order})
        operators.update(self.formulas)
        term = monomial({"x" * order + "t" * is_on_u_t: 1}, {}, operators)
        return symbol_of(term)[0], term


Terms = dict[Monomial, Fraction]
ONE = Monomial()


def monomial(
    derivatives: Mapping[str, int],
    factors: Mapping[Node, int],
    operators: Mapping[Node, Any],
    is_open: bool = False,
) -> Monomial:
    """Returns the one form of a product, or refuses it if it is past a limit."""
    if max([sum(derivatives.values()), *map(abs, factors.values())]) > limits.K:
        raise ValueError(f"has a power past the limit of {limits.K}")
    _check_order(max([*map(len, derivatives), *map(abs, operators.values())], default=0))
    return Monomial(
        tuple(sorted((name, power) for name, power in derivatives.items() if power)),
        tuple(sorted((tree, power) for tree, power in factors.items() if power)),
        tuple(sorted((name, Fraction(power)) for name, power in operators.items() if power)),
        is_open and any(operators.values()),
    )


def _check_order(order: Fraction | int) -> None:
    if order > limits.DERIVATIVES:
        raise ValueError(f"has a derivative past the limit of order {limits.DERIVATIVES}")


def factor(tree: Node, power: int = 1) -> Terms:
    """Returns a power of something that is expanded no further."""
    check_size(tree)
    return {monomial({}, {tree: power}, {}): Fraction(1)}


def check_size(*trees: Node) -> None:
    nodes = (node for tree in trees for node in tree.walk())
    if any(count >= limits.TERM_SIZE for count, _ in enumerate(nodes)):
        raise ValueError(f"expands to more than the limit of {limits.TERM_SIZE:,} symbols")
    if max(map(height, trees), default=0) > limits.TERM_DEPTH:
        raise ValueError(f"nests more than the limit of {limits.TERM_DEPTH} operations")


def symbol_of(term: Monomial) -> tuple[int, Symbol]:
    """Returns the sign and symbol of the operators, so that H(u_xx) and |D| u_x are one term.

    The derivatives in x of a linear term count among them.
    """
    powers = dict(term.operators)
    order = powers.pop(D_X, Fraction(0))
    order += term.derivatives[0][0].count("x") if term.is_linear else 0
    turns = (order - powers.pop(HILBERT, 0)) % 4  # For xi > 0, ∂x is i xi and H is -i.
    power = order + powers.pop(MODULUS, 0)
    _check_order(abs(power))
    formulas = sorted(_raised(symbol, p) for symbol, p in powers.items())
    return 1 if turns < 2 else -1, Symbol(turns % 2 == 1, power, tuple(formulas))


def gathered(terms: Terms) -> dict[Monomial, Terms]:
    """Returns the coefficient in x and t of each other product. Its operators act on both."""
    found: dict[Monomial, Terms] = {}
    for term, value in sorted(terms.items()):
        with_u = tuple(each for each in term.factors if each[0].has("unknown"))
        others = tuple(each for each in term.factors if each not in with_u)
        found.setdefault(term._replace(factors=with_u), {})[Monomial(factors=others)] = value
    return found


def tree_of(terms: Terms) -> Node:
    """Returns the one tree of a sum."""
    return _sum(signed_trees(terms))


def signed_tree(terms: Terms) -> tuple[int, Node]:
    """Returns a sign and a tree that does not start with a minus."""
    sign = 1 if max(terms.values()) > 0 else -1
    return sign, tree_of({term: sign * value for term, value in terms.items()})


def signed_trees(terms: Terms) -> list[tuple[str, Node]]:
    """Returns the sign and the tree of each term, where those that `gathered` joins are one."""
    found = []
    for term, coefficient in gathered(terms).items():
        if term.is_open:
            raise ValueError(
                "takes a function of an operator; define its symbol among the operators"
            )
        if term.order_in_t:
            raise ValueError(IN_M)
        parts = [(derivative(U, len(letters)), power) for letters, power in term.derivatives]
        parts = [*term.factors, *parts]
        if not (parts or term.operators):
            found += [_product(value, each.factors) for each, value in coefficient.items()]
        elif not term.operators:
            found.append(_scaled(coefficient, parts))
        else:
            if parts and all(each.is_polynomial for each in coefficient):
                sign, symbol = symbol_of(term)
                operand = U if term.is_linear else _product(Fraction(1), parts)[1]
            else:
                sign, symbol = symbol_of(Monomial(operators=term.operators))
                operand, coefficient = _sum([_scaled(coefficient, parts)]), {ONE: Fraction(1)}
            multiplier = without_sign(symbol.times(1.0))
            sign *= int(multiplier.coefficient)
            outer = {each: sign * value for each, value in coefficient.items()}
            found.append(_scaled(outer, [(applied(multiplier, operand), 1)]))
    return found


def _scaled(coefficient: Terms, parts: list[tuple[Node, int]]) -> tuple[str, Node]:
    if len(coefficient) > 1:
        sign, tree = signed_tree(coefficient)
        return _product(Fraction(sign), [(tree, 1), *parts])
    ((only, value),) = coefficient.items()
    return _product(value, [*only.factors, *parts])


def _product(value: Fraction, parts: Iterable[tuple[Node, int]]) -> tuple[str, Node]:
    size = rounded(abs(value))
    # A third is written as a division, and a tenth as a decimal.
    if float(f"{size:.13g}") != size and (simple := simple_fraction(size)):
        size, parts = simple.numerator, [(number_node(simple.denominator), -1), *parts]
    signed = sorted(((p < 0, _raised(tree, abs(p))) for tree, p in parts), key=lambda each: each[0])
    if size != 1 or not signed or signed[0][0]:
        signed.insert(0, (False, number_node(size)))
    signs = "".join("/" if is_divisor else "*" for is_divisor, _ in signed)
    trees = tuple(tree for _, tree in signed)
    return "-" if value < 0 else "+", Node("product", signs, trees) if signs[1:] else trees[0]


def _sum(signed: list[tuple[str, Node]]) -> Node:
    signed = sorted(signed, key=lambda each: each[0] == "-")
    sign, first = signed[0] if signed else ("+", number_node(0))
    if sign == "-" and first.kind == "product":  # It then prints as -2*x, without brackets.
        first = first._replace(parts=(Node("sign", "-", first.parts[:1]), *first.parts[1:]))
    elif sign == "-":
        first = Node("sign", "-", (first,))
    signs, rest = "".join(sign for sign, _ in signed[1:]), [tree for _, tree in signed[1:]]
    return Node("sum", f"+{signs}", (first, *rest)) if rest else first


def _raised(tree: Node, power: Fraction | int) -> Node:
    return tree if power == 1 else Node("power", "", (tree, number_node(Fraction(power))))
