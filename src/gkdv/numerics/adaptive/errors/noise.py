"""How far the solution amplifies the round-off in u0, below which no error can fall.

Each pass starts from u0 plus its own multiple of one noise, so the distance of two passes bounds
what becomes of that noise. Where the bound is too high, a twin measures it.
"""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.passes.base import Pass
from gkdv.numerics.adaptive.passes.replay import LOST_ABOVE, Replay
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral.space import Real

# The amplified noise of u0 counts this many times, for the round-off that the first steps add.
AMPLIFIED_NOISE_MARGIN = 2


class Twin(NamedTuple):
    """What the very steps of a replay gave from a start with the opposite noise."""

    distances: Real  # From the replay at each kept state, for noise of weight 1.
    amplification: float  # The largest of them, over the distance at the start.


def run_twin(run: Replay, stepper: WindowStepper) -> Twin:
    problem, distances = stepper.problem, np.full(len(run.states), np.inf)
    start = problem.with_noise(run.first_n, -run.noise_weight)
    for index, state in enumerate(run.repeated(start, stepper)):
        distances[index] = sizes.distance(state, run.states[index]) / abs(run.noise_weight)
    largest = distances.max(initial=0, where=np.isfinite(distances))
    return Twin(distances, float(largest / (2 * sizes.norm(problem.noise(run.first_n)))))


def bounds(run: Replay, coarse: Pass, *known: Real) -> Real:
    """Returns, for each kept state, how far the noise alone can part two replays.

    It is the least of what these two passes show and of the bounds that are known already.
    """
    found = np.full(len(run.states), math.inf)
    # A pilot and its replay start much further apart than two replays do.
    share = 2 / abs(coarse.noise_weight - run.noise_weight)
    for index, pair in enumerate(zip(run.states, coarse.states, strict=False)):
        distance = sizes.distance(*pair)
        # A distance as large as the solution no longer grows with the noise.
        found[index] = distance if distance > LOST_ABOVE else share * distance
    for each in known:
        both = np.s_[: min(each.size, found.size)]
        found[both] = np.minimum(found[both], each[both])
    return found
