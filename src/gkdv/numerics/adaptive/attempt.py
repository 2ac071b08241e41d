"""One pilot and its replays, of which the last two passes are at hand."""

import bisect
import math

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.errors import noise
from gkdv.numerics.adaptive.errors.discount import SAFETY
from gkdv.numerics.adaptive.errors.estimate import Comparison, Evidence
from gkdv.numerics.adaptive.passes import start
from gkdv.numerics.adaptive.passes.adams_replay import FirstAdamsReplay
from gkdv.numerics.adaptive.passes.base import Pass
from gkdv.numerics.adaptive.passes.pilot import Pilot
from gkdv.numerics.adaptive.passes.pilot_control import PilotControl
from gkdv.numerics.adaptive.passes.replay import Replay
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.waves.outlook import Outlook


class Attempt:
    """`fine` replays `coarse`, which is at first the pilot and later the replay before `fine`.

    The first replay keeps close behind the pilot. So it can lead a pilot that strays, and two
    passes that part for good are given up at once.
    """

    def __init__(self, pilot: Pilot, first: Replay, times: list[float]) -> None:
        self.pilot, self.fine, self._times = pilot, first, times
        self.coarse: Pass = pilot
        self.replays = 1
        self.is_piloting = True
        self.obstacle = ""  # What ended the pilot early, once the piloting is over.
        self.stopped_at = math.inf  # Where the pilot met that obstacle.
        self.twin: noise.Twin | None = None
        self.stalls = 0  # How many replays in a row have gained next to nothing.
        self.worst = math.inf  # The largest error that missed the goal in the last comparison.
        self._evidence = Evidence()

    @property
    def last_saved(self) -> float:
        """The last saved time that the coarser pass has reached."""
        reached = bisect.bisect_right(self._times, self.coarse.t)
        return self._times[reached - 1] if reached else 0.0

    @property
    def next_saved(self) -> float:
        """The first saved time that the pilot has yet to reach."""
        return self._times[bisect.bisect_right(self._times, self.pilot.t)]

    @property
    def is_replay_behind(self) -> bool:
        # A replay that followed a collapse would lose it, since the two blow up at other times.
        is_held_back = self.is_piloting and bool(self.pilot.sharpness)
        return self.fine.t < (self.last_saved if is_held_back else self.coarse.closed_t)

    @property
    def amplification(self) -> float:
        """How many times the solution amplifies round-off, or NaN if no twin has measured it."""
        return self.twin.amplification if self.twin else math.nan

    def size(self, problem: ScaledProblem) -> float:
        """Returns the norm that the accuracy is relative to, as the finer pass has it."""
        times, pairs = set(self._times), zip(self.fine.kept_windows, self.fine.states, strict=True)
        return problem.size_of([state for window, state in pairs if window.end in times])

    def advance_pilot(self, outlook: Outlook) -> None:
        if isinstance(self.fine, FirstAdamsReplay):
            self.fine.lead(self.pilot)
        before = outlook.stepper.work
        PilotControl(self.pilot, outlook).advance(self.next_saved)
        self.pilot.work += outlook.stepper.work - before

    def advance_replay(self, outlook: Outlook) -> None:
        before = outlook.stepper.work
        self.fine.advance(self.coarse, outlook)
        self.fine.work += outlook.stepper.work - before

    def end_piloting(self) -> None:
        self.is_piloting, self.obstacle = False, self.pilot.stop
        if self.obstacle:
            self.stopped_at = self.pilot.t

    def compare(self, outlook: Outlook) -> Comparison:
        twin_distances = self.twin.distances if self.twin else np.empty(0)
        return Comparison(self.fine, self.coarse, self._evidence, twin_distances, outlook)

    def may_meet(self, goal: float) -> bool:
        """Returns whether the last states agree so well that a comparison could show the goal."""
        if len(self.coarse.states) < len(self.fine.states):
            return False
        return SAFETY * sizes.distance(self.fine.states[-1], self.coarse.states[-1]) <= goal

    def refine(self, refinement: float, compared: Comparison | None, outlook: Outlook) -> None:
        """Starts a replay of `fine`, with this many times its steps."""
        if compared:
            self._evidence = compared.evidence
        else:
            self._evidence = Evidence(noise.bounds(self.fine, self.coarse))
        self.pilot.states.clear()  # They are not needed again, and can take much memory.
        self.coarse, self.fine = self.fine, start.next_replay(self.fine, refinement, outlook)
        self.replays += 1

    def replace_first_replay(self, first: Replay) -> None:
        self.fine, self.twin = first, None

    def cut(self, t: float) -> None:
        """Ends both passes at this time."""
        self.fine.cut(t)
        self.coarse.cut(t)
