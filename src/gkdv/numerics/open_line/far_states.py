"""The formula in t that a far state follows, under damping or a forcing that reaches it."""

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import number, product
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear.given import in_time
from gkdv.numerics.open_line.frozen import drift
from gkdv.numerics.spectral.space import Real

# These degrees are tried in turn. Beyond the last, powers of t cancel too much.
DEGREES = range(2, 41, 2)
# The far state is integrated this tightly, which is near the limit of SciPy's solver.
TIGHTEST = 1e-13
# A polynomial is fitted and checked at this many times.
FITTED_TIMES = 512

_T = Node("name", "t")


def far_state(model: Model, first: float, x: float, times: Real, tolerance: float) -> Node:
    """Returns u at a far x in a run's time, to within the tolerance, or raises ValueError."""
    t_end, damping = times[-1], model.mean_damping
    decay = Node("call", "exp", (product([("*", number(-damping)), ("*", _T)]),))
    guess = product([("*", number(first)), ("*", decay)]) if damping and first else number(first)
    residuals = [
        drift(model, u, x, t) + damping * u
        for u, t in zip(in_time(guess, times), times, strict=True)
    ]
    if t_end * np.abs(residuals).max() <= tolerance:
        return guess
    if not np.isfinite(residuals[0]):
        raise ValueError(f"it has no value at the far state u = {first:g}")

    from scipy.integrate import solve_ivp  # Slow to import, so only such problems pay.

    solved = solve_ivp(
        lambda t, u: np.ravel(drift(model, u, x, t)),
        (0, t_end),
        [first],
        "DOP853",
        dense_output=True,
        max_step=t_end / times.size,
        rtol=TIGHTEST,
        atol=max(tolerance / 100, TIGHTEST * t_end * np.nanmax(np.abs(residuals))),
    )
    nodes = np.polynomial.chebyshev.chebpts2(FITTED_TIMES)
    checked = np.append(t_end * (nodes + 1) / 2, times)
    for degree in DEGREES if solved.success else ():
        values = solved.sol(checked)[0]
        series = np.polynomial.chebyshev.chebfit(nodes, values[: nodes.size], degree)
        formula = _polynomial(np.polynomial.chebyshev.cheb2poly(series).astype(float), t_end)
        allowed = max(tolerance, 100 * TIGHTEST * np.abs(values).max())
        if np.abs(in_time(formula, checked) - values).max() <= allowed:
            return formula
    raise ValueError(
        f"it changes the far state u = {first:g} too abruptly or too often to be followed up to "
        f"t = {t_end:g}; end sooner, or subtract the far state from u"
    )


def _polynomial(coefficients: Real, t_end: float) -> Node:
    """Returns Horner's form of a polynomial in 2 t / t_end - 1."""
    scaled = Node("sum", "+-", (product([("*", number(2 / t_end)), ("*", _T)]), number(1)))
    tree = number(coefficients[-1])
    for each in coefficients[-2::-1]:
        tree = Node("sum", "++", (product([("*", tree), ("*", scaled)]), number(each)))
    return tree
