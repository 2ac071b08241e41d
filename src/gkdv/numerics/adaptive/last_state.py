"""The last good state before a collapse, which a run stores besides those at its saved times."""

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.attempt import Attempt
from gkdv.numerics.adaptive.errors.estimate import StateError
from gkdv.numerics.adaptive.passes.replay import LOST_ABOVE
from gkdv.numerics.adaptive.waves.outlook import Outlook

# No pass costs more work than this for the sake of that state alone.
LAST_STATE_WORK = 1e9
# That state has no larger n than this.
LAST_STATE_N = 2**14
# Passes that are this close at that state will converge there.
LAST_STATE_DISTANCE = LOST_ABOVE / 3


def cut_pilot(attempt: Attempt) -> None:
    """Ends the pilot at the latest state that is small enough to be replayed."""
    small = (window.end for window in attempt.pilot.kept_windows if window.n <= LAST_STATE_N)
    attempt.pilot.cut(max(attempt.last_saved, *small, 0.0))


def cut_to_agreement(attempt: Attempt) -> bool:
    """Ends two passes that have parted where they last agreed, if that gives up no saved time."""
    fine = attempt.fine
    pairs = zip(fine.kept_windows, fine.states, attempt.coarse.states, strict=False)
    close = (window.end for window, *pair in pairs if sizes.distance(*pair) < LAST_STATE_DISTANCE)
    if (end := max(close, default=0.0)) < attempt.last_saved:
        return False
    attempt.cut(end)
    fine.stop = ""
    return True


def cut_to_half_the_work(attempt: Attempt, errors: list[StateError], outlook: Outlook) -> None:
    """Tries for an earlier state, which is good already or takes half the work to reach."""
    fine, coarse = attempt.fine, attempt.coarse
    work = np.cumsum([outlook.stepper.work_of(each.n, each.steps) for each in fine.windows])
    halfway = fine.windows[int(np.searchsorted(work, work[-1] / 2))].end
    earlier = (each.t for each in errors[:-1] if each.t < halfway or each.error <= outlook.goal)
    attempt.cut(max(attempt.last_saved, *earlier, 0.0))
    fine.work, coarse.work = fine.work / 2, coarse.work / 2
