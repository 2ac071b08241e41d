"""Symbolic derivatives of formulas, against differences of their values."""

import numpy as np
import pytest

from gkdv.inputs.expressions.formula import Formula
from gkdv.inputs.expressions.names import SIGNATURES
from gkdv.numerics.expressions.differentiate import ZERO, derivative
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.functions import FUNCTIONS

JUMPS = ("sign", "floor", "ceil", "heaviside")
CALLS = [
    f"{name}({1 + (name in ('arccosh', 'arccoth'))} - t^2{', 0.7' * (name in SIGNATURES)})"
    for name in FUNCTIONS
    if name not in JUMPS
]
OTHERS = ["-x*t/(1 + t)*sin(t)/x", "t^t - (t - 2)^3", "arctan2(t, 1 - t)", "min(1 - t, t^2) + x"]


@pytest.mark.parametrize("text", [*CALLS, *OTHERS, "max(1 - t, t^2)"])
def test_a_derivative_agrees_with_a_central_difference(text):
    formula, t, step = Formula(text, ("x", "t")), np.array([0.3, 0.8]), 1e-6
    expected = (formula(x=2, t=t + step) - formula(x=2, t=t - step)) / (2 * step)
    found = evaluate(derivative(formula.tree, "t"), {"x": 2, "t": t})
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize("text", [*(f"{name}(t)" for name in JUMPS), "sn(1, t)", "mod(1, t)"])
def test_a_jump_or_an_unknown_derivative_is_refused_unless_it_is_constant(text):
    tree = Formula(text, ("x", "t")).tree
    with pytest.raises(ValueError, match="cannot be differentiated in t"):
        derivative(tree, "t")
    assert derivative(tree, "x") == ZERO
