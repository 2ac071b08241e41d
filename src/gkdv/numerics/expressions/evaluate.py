"""Turns the checked tree of a formula into numbers."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.functions import CONSTANTS, function_of
from gkdv.numerics.expressions.rounding import alike_everywhere
from gkdv.numerics.expressions.tree import Node

OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": alike_everywhere("pow", operator.pow),
}


def evaluate(
    tree: Node,
    variables: Mapping[str, Any],
    perturb: Callable[[Any], Any] = lambda value: value,
    domain: tuple[float, float] | None = None,
) -> Any:
    """Returns the formula's values, which are NaN or infinite where it has no real value.

    `perturb` is applied to the result of each operation, to study the effect of round-off.
    A random field needs the `domain`.
    """
    known = {**CONSTANTS, **variables}

    def value(node: Node) -> Any:
        # NumPy's floats give infinity or NaN where Python's raise or turn complex.
        match node.kind:
            case "number":
                return np.float64(node.text)
            case "name":
                return np.float64(known[node.text])
            case "sign":
                return -value(node.parts[0]) if node.text == "-" else value(node.parts[0])
            case "call" if node.text == random_field.NAME:
                return field(*node.parts)
            case "call":
                return perturb(function_of(node)(*map(value, node.parts)))
        result = -value(node.parts[0]) if node.text.startswith("-") else value(node.parts[0])
        signs = "^" if node.kind == "power" else node.text[1:]
        for sign, part in zip(signs, node.parts[1:], strict=True):
            result = perturb(OPERATIONS[sign](result, value(part)))
        return result

    def field(amplitude: Node, seed: Node, modes: Node) -> Any:
        if domain is None:
            raise ValueError(f"{random_field.NAME} is a function of x, for u0 or an exact solution")
        in_time = {"t": np.asarray(known["t"])[..., None]} if "t" in known else {}
        return random_field.random_field(
            lambda xi: evaluate(amplitude, {"xi": xi, **in_time}),
            *(int(value(seed)), int(value(modes)), known["x"], domain),
        )

    try:
        with np.errstate(all="ignore"):
            return value(tree)
    finally:
        known.clear()  # The functions above refer to each other, and would keep x alive for long.
