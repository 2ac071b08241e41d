"""Tells from a formula's form whether it could hide a narrow feature between two samples."""

import math

import numpy as np

from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.spectral.space import Real

# These are analytic near the real line, and have no feature much narrower than 1.
GENTLE = ("sin", "cos", "exp", "expm1", "sinh", "cosh", "tanh", "sech", "erf", "erfc")
MAX_STEP = 0.25  # The most that their argument may change from one sample to the next.
MAX_DEGREE = 12  # A product of so many such waves still turns by less than pi between samples.


def is_gentle(tree: Node, x: Real) -> bool:
    """Returns whether it is a polynomial in x and such functions, which these points all follow."""

    def degree(node: Node, parts: list[float]) -> float:
        """It is 0 for a constant, and infinite for what is no such polynomial."""
        if node.kind == "call" and node.text == random_field.NAME:
            return math.inf  # It depends on x without naming it.
        if not any(parts):
            return float(node.kind == "name" and node.text == "x")
        if max(parts) > MAX_DEGREE:
            return math.inf
        match node.kind:
            case "sign" | "sum":
                return max(parts)
            case "product":
                signed = zip(node.text, parts, strict=True)
                return sum(math.inf if sign == "/" and part else part for sign, part in signed)
            case "power" if not parts[1]:
                exponent = float(evaluate(node.parts[1], {}))
                return exponent * parts[0] if exponent >= 1 and exponent.is_integer() else math.inf
            case "call" if node.text in GENTLE:
                steps = np.abs(np.diff(evaluate(node.parts[0], {"x": x})))
                return parts[0] if steps.max() <= MAX_STEP else math.inf
        return math.inf

    with np.errstate(all="ignore"):
        return tree.fold(degree) <= MAX_DEGREE
