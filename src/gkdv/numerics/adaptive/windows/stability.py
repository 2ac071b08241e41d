"""The longest stable step, which no local error shows while the top modes are faint."""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive.windows.grid import Grid


class Stability(NamedTuple):
    """About where a scheme's region of stability ends."""

    turn: float  # The radians by which the flow may turn a mode in one step.
    coupling_share: (
        float  # A mode is safe if the flow turns it at less than this share of its rate.
    )
    damping_share: float  # The flow may turn a damped mode faster by this share of its damping.


RUNGE_KUTTA = Stability(turn=3.0, coupling_share=0.5, damping_share=0.35)
ADAMS = Stability(turn=0.75, coupling_share=0.25, damping_share=0.0)


def stable_tau(grid: Grid, max_speed: float, limits: Stability = RUNGE_KUTTA) -> float:
    """Returns the limit on the step in a flow of this speed."""
    held = grid.held
    coupling = max_speed * held.flux_multiplier
    is_exposed = coupling > limits.coupling_share * held.stiffness
    if limits.damping_share and not grid.model.is_undamped:
        coupling += limits.damping_share * np.minimum(held.rates.real, 0)
    exposed = coupling[is_exposed]
    return float(limits.turn / exposed.max()) if exposed.size else math.inf
