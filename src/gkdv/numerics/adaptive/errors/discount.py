"""How many times smaller a replay's error is than its distance to the pass before it.

This is Richardson's estimate, with the order that the last three passes show. The same law,
turned round, gives the refinement with which the next replay should meet a goal.
"""

import numpy as np

from gkdv.numerics.adaptive.passes.replay import Replay
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.spectral.space import Real

# An estimate is this many times what a distance implies, for passes that agree by chance.
SAFETY = 2.0
# Stiffness keeps a scheme from its order, so at least this much of the order is not believed.
ORDER_DOUBT = 0.5
# This share of the observed order is counted on.
TRUSTED_SHARE = 0.8
# No discount is larger, since an error of lower order can hide behind the one that was seen.
MAX_DISCOUNT = 40
# The round-off of one step. It is amplified like the step's error, and does not shrink with tau.
STEP_ROUND_OFF = 3 * EPSILON
# The order is sought among this many values, from this one up.
_TRIED_ORDERS, _LEAST_ORDER = 23, 0.1

# A plan expects to lose this much of the order. It is high, as falling short costs a whole pass.
LIKELY_LOSS = 1.4
# A plan aims this many times below the goal.
PLANNING_MARGIN = 1.1
# A replay has at most this many times the steps of the last, since more would be a poor guess.
MAX_REFINEMENT = 4.0
# If the next replay would need a larger discount than this, two are planned.
TWO_PASSES_ABOVE = 1.5 * MAX_DISCOUNT
# Two replays cost the least if the second is left to show this discount.
LAST_DISCOUNT = 12


def least(run: Replay) -> float:
    """Returns the discount when no order is known. It is below 1 for passes that differ little."""
    return min(1.0, (run.refinement - 1) / (Replay.least_refinement - 1))


def shown(gains: Real, total_gain: float, run: Replay, coarse: Replay) -> Real:
    """Returns a discount for each gain, the factor by which a distance fell from the last pair."""
    tried = np.linspace(_LEAST_ORDER, run.order - ORDER_DOUBT, _TRIED_ORDERS)
    first, second = coarse.refinement**tried, run.refinement**tried
    orders = np.interp(np.minimum(gains, total_gain), (first - 1) / (1 - 1 / second), tried)
    discounts = run.refinement ** (TRUSTED_SHARE * orders) - 1
    # A gain above the scheme's order means that the coarser pass was lucky.
    discounts *= min(1.0, coarse.refinement**run.order / max(1, total_gain))
    most = min(MAX_DISCOUNT, coarse.step_tolerance / STEP_ROUND_OFF)
    return np.minimum(discounts, max(1.0, most))


def next_refinement(run: Replay, distance: float, goal: float) -> float:
    """Returns the refinement that should show the goal, after this distance to the pass before."""
    if not run.shows_order:
        return run.least_refinement  # The distance says little of its own error.
    order = run.order - LIKELY_LOSS
    # The next distance will be about this replay's true error.
    error = distance / (run.refinement**order - 1)
    discount = PLANNING_MARGIN * SAFETY * error / goal
    if discount > TWO_PASSES_ABOVE:
        needed = (discount / LAST_DISCOUNT) ** (1 / order)
    else:
        needed = (1 + discount) ** (1 / (order * TRUSTED_SHARE))
    return min(MAX_REFINEMENT, max(run.least_refinement, needed))
