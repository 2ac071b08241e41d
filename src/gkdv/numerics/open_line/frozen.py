"""What an equation does to a constant state and to small waves on it, with x and t held fixed."""

from typing import Any

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import flux_term, multiplier_of, variables_in
from gkdv.numerics.equation.variants import frozen_at
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear.given import operation
from gkdv.numerics.spectral.space import Complex, Real

# A function's slope is taken over this share of its argument, or of 1 where that is 0.
SECANT_SHARE = 1e-6

_ZERO = np.zeros(1)


def linear_at(model: Model, t: float) -> Model:
    """Returns an equation whose constant linear terms are those of a run's time t."""
    return frozen_at(model, t) if model.varying else model


def drift(model: Model, u: Any, x: Any, t: float) -> Any:
    """Returns u_t for a constant u, at a run's time t."""
    linear = linear_at(model, t)
    value = _nonlinear(model, u, x, t, _ZERO)[0]
    return value / linear.mass_symbol(_ZERO) - linear.mean_damping * u


def wave_rates(model: Model, u: Any, x: Any, t: float, xi: Real) -> Complex:
    """Returns the rates at which waves on a constant u grow and turn. The last axis is xi's."""
    linear = linear_at(model, t)
    response = np.nan_to_num(_nonlinear(model, u, x, t, xi)[1], posinf=0, neginf=0)
    return linear.rates(xi) + response / linear.mass_symbol(xi) + 0 * u


def _nonlinear(model: Model, u: Any, x: Any, t: float, xi: Real) -> tuple[Any, Any]:
    """Returns N(u), and its answer to each wave exp(i xi x)."""

    def visit(node: Node) -> tuple[Any, Any]:
        if node.kind == "unknown":
            return u, 1.0
        if node.kind == "multiplier":
            (value, answer), multiplier = visit(node.parts[0]), multiplier_of(node)
            return multiplier.symbol(_ZERO).real * value, multiplier.symbol(xi) * answer
        if "u" not in variables_in(node) and not node.has("multiplier"):
            return evaluate(node, {"x": x, "t": np.array([model.start + t])}), 0.0
        (values, answers), combine = zip(*map(visit, node.parts), strict=True), operation(node)
        total = 0.0
        for at, (value, answer) in enumerate(zip(values, answers, strict=True)):
            if np.any(answer):
                step = SECANT_SHARE * np.where(value, np.abs(value), 1.0)
                above, below = (
                    combine(*values[:at], value + side, *values[at + 1 :]) for side in (step, -step)
                )
                total = total + (above - below) / (2 * step) * answer
        return combine(*values), total

    terms = (flux_term(model.flux), *model.terms)
    with np.errstate(all="ignore"):
        return visit(Node("sum", "+" * len(terms), terms))
