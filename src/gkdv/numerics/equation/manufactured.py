"""The forcing that makes a formula an exact solution."""

from collections.abc import Iterable

from gkdv.numerics.equation.terms import U, Varying, applied, product, substituted
from gkdv.numerics.expressions.differentiate import derivative
from gkdv.numerics.expressions.tree import Node


def residual(exact: Node, left: Iterable[Varying], right: Iterable[Node]) -> list[Node]:
    """Returns the linear terms on the left less all on the right, with the formula for u.

    The derivative in t is symbolic. Multipliers stay in the tree, and act on a grid that resolves
    the formula, so the forcing shares no error with a run.
    """
    operands = {False: exact, True: derivative(exact, "t")}
    terms = [
        product([("*", coefficient), ("*", applied(term, operands[is_on_u_t]))])
        for coefficient, term, is_on_u_t in left
    ]
    return terms + [Node("sign", "-", (substituted(tree, {U: exact}),)) for tree in right]
