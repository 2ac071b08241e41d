"""Differentiates the tree of a formula by one of its variables."""

import ast
from functools import reduce

from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.functions import JACOBI, Computed
from gkdv.numerics.expressions.tree import Node

ZERO, _ONE = Node("number", "0"), Node("number", "1")
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
# Each of Jacobi's functions pq is pn / qn. These are the values and derivatives of both parts.
_OVER_N = {
    "s": ("sn(a, b)", "cn(a, b)*dn(a, b)"),
    "c": ("cn(a, b)", "-sn(a, b)*dn(a, b)"),
    "d": ("dn(a, b)", "-b*sn(a, b)*cn(a, b)"),
    "n": ("1", "0"),
}
# The derivatives of f(a) or f(a, b) by a and then by b, as far as they are known and finite.
_RULES = {
    "sin": ["cos(a)"],
    "cos": ["-sin(a)"],
    "tan": ["sec(a)**2"],
    "csc": ["-csc(a)*cot(a)"],
    "sec": ["sec(a)*tan(a)"],
    "cot": ["-csc(a)**2"],
    "sinh": ["cosh(a)"],
    "cosh": ["sinh(a)"],
    "tanh": ["sech(a)**2"],
    "csch": ["-csch(a)*coth(a)"],
    "sech": ["-sech(a)*tanh(a)"],
    "coth": ["-csch(a)**2"],
    "arcsin": ["1/sqrt(1 - a**2)"],
    "arccos": ["-1/sqrt(1 - a**2)"],
    "arctan": ["1/(1 + a**2)"],
    "arctan2": ["b/(a**2 + b**2)", "-a/(a**2 + b**2)"],
    "arcsinh": ["1/sqrt(a**2 + 1)"],
    "arccosh": ["1/sqrt(a**2 - 1)"],
    "arctanh": ["1/(1 - a**2)"],
    "arccsch": ["-1/abs(a)/sqrt(1 + a**2)"],
    "arcsech": ["-1/a/sqrt(1 - a**2)"],
    "arccoth": ["1/(1 - a**2)"],
    "exp": ["exp(a)"],
    "expm1": ["exp(a)"],
    "log": ["1/a"],
    "log10": ["1/a/log(10)"],
    "log2": ["1/a/log(2)"],
    "log1p": ["1/(1 + a)"],
    "sqrt": ["0.5/sqrt(a)"],
    "cbrt": ["1/3/cbrt(a)**2"],
    "abs": ["sign(a)"],
    "mod": ["1"],  # Its jumps serve to wrap a wave round the period, where they cancel.
    "min": ["heaviside(b - a)", "heaviside(a - b)"],
    "max": ["heaviside(a - b)", "heaviside(b - a)"],
    "erf": ["2/sqrt(pi)*exp(-a**2)"],
    "erfc": ["-2/sqrt(pi)*exp(-a**2)"],
    "ellipk": ["(ellipe(a)/(1 - a) - ellipk(a))/(2*a)"],
    "ellipe": ["(ellipe(a) - ellipk(a))/(2*a)"],
    "power": ["b*a**(b - 1)", "a**b*log(a)"],
    "quotient": ["1/b", "-a/b/b"],
    "product": ["b", "a"],
    **{
        name: ["({1} - {0}*{3}/{2})/{2}".format(*_OVER_N[name[0]], *_OVER_N[name[1]])]
        for name in JACOBI
    },
}


def derivative(tree: Node, name: str) -> Node:
    """Returns the derivative, which is ZERO if the formula does not depend on the variable.

    Raises ValueError where it holds a delta function, as for heaviside, or is not known.
    """

    def rate(node: Node, rates: list[Node]) -> Node:
        is_field = node.kind == "call" and node.text == random_field.NAME
        if node == Node("name", name):
            return _ONE
        if all(each == ZERO for each in rates) and not (is_field and name == "x"):
            return ZERO
        match node.kind:
            case "sum" | "sign":
                return _sum(list(zip(node.text, rates, strict=True)))
            case "product":
                value, total = node.parts[0], rates[0]
                for at, sign in enumerate(node.text[1:], 1):
                    rule = "product" if sign == "*" else "quotient"
                    total = _chained(rule, (value, node.parts[at]), [total, rates[at]], name)
                    value = Node("product", node.text[: at + 1], node.parts[: at + 1])
                return total
            case "call" if isinstance(node.text, Computed):
                return _times(node._replace(text=node.text.derivative), rates[0])
        return _chained(node.text or node.kind, node.parts, rates, name)

    return tree.fold(rate)


def _chained(function: str, arguments: tuple[Node, ...], rates: list[Node], name: str) -> Node:
    rules = _RULES.get(function, [])
    if not rules or any(each != ZERO for each in rates[len(rules) :]):
        raise ValueError(f"{function} cannot be differentiated in {name}; use a smooth formula")
    known = dict(zip("ab", arguments, strict=False))
    slopes = [_tree(ast.parse(rule, mode="eval").body, known) for rule in rules]
    pairs = zip(slopes, rates, strict=False)
    return _sum([("+", _times(slope, rate)) for slope, rate in pairs if rate != ZERO])


def _times(left: Node, right: Node) -> Node:
    if _ONE in (left, right):
        return right if left == _ONE else left
    return Node("product", "**", (left, right))


def _sum(signed: list[tuple[str, Node]]) -> Node:
    def added(total: Node, term: tuple[str, Node]) -> Node:
        sign, part = term
        if total == ZERO:
            return part if sign == "+" else Node("sign", "-", (part,))
        if total.kind == "sum":
            return Node("sum", total.text + sign, (*total.parts, part))
        return Node("sum", f"+{sign}", (total, part))

    return reduce(added, (each for each in signed if each[1] != ZERO), ZERO)


def _tree(rule: ast.expr, known: dict[str, Node]) -> Node:
    """Returns the tree of one of the rules, with these trees in place of a and b."""
    match rule:
        case ast.Name(name):
            return known.get(name, Node("name", name))
        case ast.UnaryOp(_, operand):
            return Node("sign", "-", (_tree(operand, known),))
        case ast.Call(ast.Name(name), arguments):
            return Node("call", name, tuple(_tree(each, known) for each in arguments))
        case ast.BinOp(left, operation, right):
            parts, sign = (_tree(left, known), _tree(right, known)), _SIGNS.get(type(operation))
            if sign is None:
                return Node("power", "", parts)
            return (
                Node("sum", f"+{sign}", parts)
                if sign in "+-"
                else Node("product", f"*{sign}", parts)
            )
    return Node("number", ast.unparse(rule))
