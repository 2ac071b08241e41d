"""The data of the terms that are neither a polynomial flux nor a constant linear term.

Such a term is the tree of a formula in x and t, with two more kinds of node, which nest freely:

    unknown       u itself
    multiplier    a derivative or another Fourier multiplier, which acts on its first part
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.expressions.tree import Node

U = Node("unknown", "u")


class Varying(NamedTuple):
    """A linear term on the left side whose coefficient depends on t alone."""

    coefficient: Node  # A formula in t.
    term: Multiplier
    is_on_u_t: bool = False  # Whether it belongs to M, and not to L.

    @staticmethod
    def from_lists(lists: Sequence[Any]) -> "Varying":
        """Rebuilds a term that has been through JSON."""
        coefficient, term, is_on_u_t = lists
        return Varying(Node.from_lists(coefficient), Multiplier.from_lists(term), bool(is_on_u_t))


def number(value: float) -> Node:
    return Node("number", repr(float(value)))


def product(factors: Iterable[tuple[str, Node]]) -> Node:
    """Returns the tree of a product, from its factors and their signs, * or /."""
    signed = list(factors)
    if not signed or signed[0][0] == "/":
        signed.insert(0, ("*", number(1)))
    signs, parts = zip(*signed, strict=True)
    return Node("product", "".join(signs), parts) if len(parts) > 1 else parts[0]


def times(*factors: Node) -> Node:
    """Returns the tree of a product with no divisor."""
    return product(("*", each) for each in factors)


def call(name: str, *arguments: Node) -> Node:
    """Returns the tree of a function of the arguments."""
    return Node("call", name, arguments)


def applied(multiplier: Multiplier, operand: Node) -> Node:
    """Returns the tree of a multiplier that acts on the operand."""
    coefficient, is_odd, power, formulas = multiplier
    text = f"{float(coefficient)!r} {'odd' if is_odd else 'even'} {float(power)!r}"
    return Node("multiplier", text, (operand, *formulas))


def derivative(operand: Node, order: int = 1) -> Node:
    """Returns the tree of a derivative in x."""
    return applied(Multiplier.derivative(1.0, order), operand) if order else operand


def flux_term(coefficients: Sequence[float]) -> Node:
    """Returns the tree of -F(u)_x, for F(u) = f_2 u^2 + f_3 u^3 + ..."""
    powers = [
        product([("*", number(f)), ("*", Node("power", "", (U, number(p))))])
        for p, f in enumerate(coefficients, 2)
        if f
    ]
    return derivative(Node("sum", "-" * len(powers), tuple(powers))) if powers else number(0)


def multiplier_of(node: Node) -> Multiplier:
    """Returns the multiplier that a node of that kind applies to `node.parts[0]`."""
    coefficient, parity, power = node.text.split()
    return Multiplier(float(coefficient), parity == "odd", float(power), node.parts[1:])


@lru_cache(maxsize=1024)  # Each new grid asks this of the same trees.
def variables_in(*trees: Node) -> frozenset[str]:
    """Returns those of u, x and t on which the trees depend."""
    found = set()
    for node in (node for tree in trees for node in tree.walk()):
        if node.kind == "unknown":
            found.add("u")
        elif node.kind == "name" and node.text in ("x", "t"):
            found.add(node.text)
        elif node.kind == "call" and node.text in ("random_field", "solitary_wave"):
            found.add("x")
    return frozenset(found)


def substituted(tree: Node, replacements: Mapping[Node, Node]) -> Node:
    """Returns the tree with other trees in place of some of its leaves."""

    def replace(node: Node, parts: list[Node]) -> Node:
        return node._replace(parts=tuple(parts)) if parts else replacements.get(node, node)

    return tree.fold(replace)


def started_at(tree: Node, start: float) -> Node:
    """Returns the tree in the time of a run, at whose beginning the tree's own t is `start`."""
    t = Node("name", "t")
    return substituted(tree, {t: Node("sum", "++", (t, number(start)))}) if start else tree
