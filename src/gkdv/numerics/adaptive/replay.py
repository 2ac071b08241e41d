"""A pass over the windows of an earlier one, with more steps and more modes in each."""

import math

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.marcher import Marcher, distance
from gkdv.numerics.adaptive.passes import Pass, Window
from gkdv.numerics.adaptive.sizes import ROUND_OFF
from gkdv.numerics.spectral import space

MORE_MODES = 1.06  # At least. With the same n, two passes would hide their error in space.
LOST = 0.1  # Passes that differ by this share of the solution say nothing of each other.


def advance(run: Pass, guide: Pass, marcher: Marcher) -> None:
    """Adds the next window, or sets `run.stop`."""
    old, start = guide.windows[len(run.windows)], run.t
    n = marcher.allowed(max(run.wanted_n or run.n, sizes.n_above(MORE_MODES * old.n)))
    while True:
        (first, dropped), steps = run.resized(n), math.ceil(old.steps * run.refinement - 0.01)
        if n > run.refinement * old.n:
            steps = max(
                steps, math.ceil((old.end - start) / marcher.stable_tau(first, old.fastest))
            )
        tau = (old.end - start) / steps
        state = marcher.march(first, tau, old.speed, steps)
        if state is None:
            run.stop = "lost"
            return
        survey = marcher.survey(state)
        missing = sizes.tail_beyond(survey.tails, n)
        allowed = max(run.allowed_tail(n), 2 * ROUND_OFF * survey.norm)
        if missing <= 2 * allowed or n >= min(marcher.largest_n, 4 * old.n):
            break
        n = marcher.allowed(max(sizes.n_for(survey.tails, allowed), sizes.n_above(n + 1)))
    lacking = math.hypot(missing, dropped)
    run.add(Window(old.end, tau, steps, n, old.speed, old.kept, *survey[:2], lacking), state)
    wanted = sizes.n_for(survey.tails, allowed / 2)
    run.wanted_n, run.dropped = min(wanted, max(n, sizes.n_above(2 * old.n))), dropped
    if old.kept:
        other = space.resize(guide.states[len(run.states) - 1], n)
        if not distance(state, other) < LOST * max(1, survey.norm):
            run.stop = "lost"
