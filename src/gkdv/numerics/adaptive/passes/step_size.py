"""The local error of a pilot's step, and the step that this allows.

This is step doubling with the usual controller (Hairer, Norsett and Wanner, Solving Ordinary
Differential Equations I, section II.4).
"""

import math

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper

# The local error goes as this power of tau, since stiffness costs ETDRK5 about one order.
LOCAL_ORDER = 5
# One change of tau is by a factor within these limits, as the law holds only nearby.
MIN_FACTOR, MAX_FACTOR = 0.2, 2.0
# Step doubling measures no error below this share of the norm.
STEP_NOISE = 10 * sizes.EPSILON
# A dearer step may err more, so the tolerance is multiplied by n over this.
CHEAP_N = 256
# That multiple is kept within these limits.
LEAST_ALLOWANCE, MOST_ALLOWANCE = 2, 8


def error_ratio(
    stepper: WindowStepper,
    start: StateDiagnostics,
    t: float,
    tau: float,
    speed: float,
    tolerance: float,
) -> float:
    """Returns the error of one step from this state at time t, over what is allowed."""
    whole = stepper.advance_in_frame(start.state, t, tau, speed, 1)
    halves = stepper.advance_in_frame(start.state, t, tau / 2, speed, 2)
    allowance = min(max(sizes.n_of(start.state) / CHEAP_N, LEAST_ALLOWANCE), MOST_ALLOWANCE)
    return sizes.distance(whole, halves) / max(tolerance * allowance, STEP_NOISE * start.norm)


def tau_factor(ratio: float) -> float:
    """Returns the factor on tau that would bring this error ratio to 1."""
    if not ratio < math.inf:
        return MIN_FACTOR
    return min(MAX_FACTOR, max(MIN_FACTOR, max(ratio, sizes.EPSILON) ** (-1 / LOCAL_ORDER)))
