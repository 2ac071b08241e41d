"""Shows how far a solution amplifies round-off, with a twin of a pass."""

import numpy as np

from gkdv.numerics.adaptive.windows import multistep
from gkdv.numerics.adaptive.windows.passes import Pass, distance
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real


def twin_distances(run: Pass, start: Complex, stepper: WindowStepper) -> Real:
    """Repeats the very steps of a pass from another start, and compares at each kept state."""
    distances, kept = np.full(len(run.states), np.inf), 0
    state: Complex | None = start
    memory = None
    for window in run.windows:
        if state is None:
            break
        state = space.resize(state, window.n)
        if run.adams_passes:
            state, memory, _ = multistep.advance(stepper, state, memory, window) or (None, None, 0)
        else:
            state = stepper.advance(state, window.tau, window.speed, window.steps)
        if window.is_kept:
            distances[kept] = distance(state, run.states[kept])
            kept += 1
    return distances
