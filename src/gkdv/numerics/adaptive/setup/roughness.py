"""Whether u0 or a term has a spectrum that falls so slowly that more modes gain little."""

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup.problem import ScaledProblem

# The modes of u0 that no pass holds may cost this share of the goal.
LEFT_OUT_SHARE = 1 / 2
# A u0 that needs no larger n than this counts as smooth, whatever its spectrum.
SMOOTH_N = 512
# Twice the modes cut the tail of a smooth u0 by at least this factor.
SMOOTH_GAIN = 100
# Twice the modes cut the tail of a jump by 1.4 and that of a corner by 2.8, and this lies between.
JUMP_GAIN = 2
# A tail within this multiple of the round-off in u0 is that round-off, and no sign of roughness.
FILLED_BY_NOISE = 300


def converges_slowly(problem: ScaledProblem, goal: float) -> bool:
    """Returns whether roughness is what limits a run to this goal."""
    if problem.model.has_characteristics and has_long_tail(problem, JUMP_GAIN):
        return True  # Nothing smooths even a slight jump, and passes would chase its ringing.
    if has_rough_terms(problem, goal):
        return True
    n = sizes.n_for(problem.tails, LEFT_OUT_SHARE * goal)
    falls_slowly = problem.left_out(2 * n, 0) * SMOOTH_GAIN > LEFT_OUT_SHARE * goal
    return n > SMOOTH_N and falls_slowly and goal > FILLED_BY_NOISE * problem.round_off


def has_rough_terms(problem: ScaledProblem, goal: float) -> bool:
    """Returns whether a forcing or a coefficient is so rough that it limits a run to this goal."""
    n = problem.driven_n(LEFT_OUT_SHARE * goal)
    return n > SMOOTH_N and problem.undriven(2 * n) * SMOOTH_GAIN > LEFT_OUT_SHARE * goal


def has_long_tail(problem: ScaledProblem, gain: float = SMOOTH_GAIN) -> bool:
    """Returns whether twice the modes cut the tail of u0 by less than this factor, at any goal."""
    near, far = (problem.left_out(n, 0) for n in (SMOOTH_N, 2 * SMOOTH_N))
    return far * gain > near > FILLED_BY_NOISE * problem.round_off
