"""What a goal asks of every pass, judged from u0 before any step."""

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup import roughness
from gkdv.numerics.adaptive.setup.roughness import LEFT_OUT_SHARE, SMOOTH_N
from gkdv.numerics.adaptive.waves import active_modes
from gkdv.numerics.adaptive.waves.free_waves import FreeWaves
from gkdv.numerics.adaptive.waves.strong_waves import NEGLIGIBLE_SHARE, StrongWaves
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space

# A pilot may start from this many times the modes of a smooth u0 that the goal needs.
SMOOTH_ROOM = 4
# u0 is searched for waves on a grid this many times larger than it needs, to see its harmonics.
ROOM_FOR_HARMONICS = 1.5
# That grid grows to hold the waves that u0 excites at once, up to this n.
MAX_HARMONICS_N = 4096
# All passes together take about this many times the work of the pilot.
WORK_PER_PILOT = 8


class Outlook:
    """The waves that a run must resolve, the modes that it must hold, and about its work."""

    def __init__(self, stepper: WindowStepper, goal: float, times: list[float]) -> None:
        self.stepper = stepper
        self.times = times  # The saved times after 0.
        problem, t_end = stepper.problem, times[-1]
        least_n = problem.n_for(LEFT_OUT_SHARE * goal, times[0])
        # The most modes of u0 that a pilot starts from. Noise or a jump would ask for ever more.
        self.most_first_n = least_n
        if not roughness.converges_slowly(problem, goal):
            self.most_first_n = max(SMOOTH_N, SMOOTH_ROOM * least_n)
        self.strong_waves = strong = StrongWaves(goal, times, problem.absorbed_within)
        first = flow = self._with_harmonics(max(self.most_first_n, 2 * least_n))
        if problem.is_forced:  # The waves that it sheds will meet a flow that u0 does not show.
            flow = stepper.diagnose(space.resize(problem.typical, sizes.n_of(first.state)), 0.0)
            flow = flow if flow.max_speed > first.max_speed else first
        self.initial_waves = FreeWaves(first, 0.0, first.frame_speed, t_end, flow)
        strong.add(self.initial_waves, since=0.0)
        # The highest modes of this norm drive no instability. After a jump they would all seem to.
        self.spent_tail = LEFT_OUT_SHARE * goal if roughness.has_long_tail(problem) else 0.0
        active = active_modes.growth_rates(first, t_end, self.spent_tail).size
        steps = min(
            max(strong.least_steps(speed), t_end / active_modes.longest_tau(first, active, speed))
            for speed in (first.frame_speed, *self.other_frames())
        )
        steps = max(steps, problem.timetable.least_steps)
        self.held_mode = max(active, strong.held_mode(0))
        n = stepper.allowed_n(least_n, self.held_mode)
        self.work = WORK_PER_PILOT * stepper.work_of(n, steps)

    @property
    def goal(self) -> float:
        """The error that is allowed in v."""
        return self.strong_waves.goal

    def other_frames(self) -> list[float]:
        """Returns speeds to try besides the fitted one."""
        problem = self.stepper.problem
        return self.strong_waves.other_frames(problem.model.advection) if problem.has_frames else []

    def _with_harmonics(self, most_n: int) -> StateDiagnostics:
        """Returns u0, cut off at that n, on a grid with room for the waves that it excites."""
        stepper, negligible = self.stepper, NEGLIGIBLE_SHARE * self.goal
        n = min(stepper.problem.n_for(negligible, self.times[0]), most_n)
        n = stepper.allowed_n(sizes.n_above(ROOM_FOR_HARMONICS * n))
        first = stepper.diagnose(space.resize(stepper.problem.state, n), 0.0)
        excited = min(sizes.n_for(first.tails, negligible), MAX_HARMONICS_N)
        return stepper.diagnose(space.resize(first.state, excited), 0.0) if excited > n else first
