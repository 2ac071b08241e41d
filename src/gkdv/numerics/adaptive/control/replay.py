"""A pass over the windows of a coarser one, with more steps and more modes in each."""

import math

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.control.refinement import with_adams, with_runge_kutta
from gkdv.numerics.adaptive.control.strong_waves import StrongWaves
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.adaptive.windows.passes import ALIASED, Pass, distance
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

LOST = "lost"  # The `stop` of a replay that has parted from the coarser pass.
UNSTABLE = "unstable"  # That of one for which the Adams pair is of no use.
LOST_ABOVE = 0.1  # Passes that differ by this share of the solution say nothing of each other.
LED_ABOVE = 1e-3  # A pilot that is further from its replay plans for another solution.
MORE_MODES = 1.06  # At least. With the same n, two passes would hide their error in space.
# Over the coarser pass's n: the most that a window starts with, and that it is repeated with.
MAX_PLANNED_WIDENING, MAX_WIDENING = 2, 4
TAIL_SLACK = 2  # A window is repeated if its tail is this many times too large.
TAIL_NOISE = 2 * EPSILON  # Of the norm. A tail below this is round-off.


def advance(run: Pass, coarse: Pass, stepper: WindowStepper, waves: StrongWaves) -> None:
    """Adds the next window, or sets `run.stop`."""
    old, start = coarse.window_from(run.t), run.t
    wanted = max(run.next_n or run.n, sizes.n_above(MORE_MODES * old.n), old.replay_n)
    n = stepper.allowed_n(wanted, waves.held_mode(start, old.end))
    # Waves may have been found since the coarser pass.
    old = old._replace(wave_tau=min(old.wave_tau, waves.longest_tau(old.speed, start, old.end)))
    # A pilot's faint errors can mislead its frame, which matters only if it was fitted to waves.
    if run.adams_passes == 1 and run.windows and old.wave_tau == math.inf:
        old = old._replace(speed=run.speed)
    if coarse.is_led:
        run.spared_work = coarse.spared_work
    while True:
        first, dropped = run.resized(n)
        refine = with_adams if run.adams_passes else with_runge_kutta
        window, state, memory = refine(run, old, first, stepper)
        if state is None:
            run.stop = UNSTABLE if run.adams_passes else LOST
            return
        reached = stepper.diagnose(state)
        allowed = max(run.allowed_tail(n), TAIL_NOISE * reached.norm)
        is_widest = n >= min(stepper.largest_n, MAX_WIDENING * old.n)
        if reached.missing <= TAIL_SLACK * allowed or is_widest:
            break
        n = stepper.allowed_n(max(sizes.n_for(reached.tails, allowed), sizes.n_above(n + 1)))
    if (old.end - start) * reached.aliasing > allowed:
        run.stop = ALIASED
        return
    missing = math.hypot(reached.missing, dropped)
    run.add(window._replace(max_speed=reached.max_speed, missing=missing), state)
    wanted = sizes.n_for(reached.tails, allowed / TAIL_SLACK)
    run.next_n = min(wanted, max(n, sizes.n_above(MAX_PLANNED_WIDENING * old.n)))
    run.dropped, run.memory = dropped, memory
    if run.adams_passes == 1:
        run.speed = reached.frame_speed
    if old.is_kept and not run.leads and has_parted(state, coarse.states[len(run.states) - 1]):
        run.stop = LOST


def lead(run: Pass, pilot: Pass, goal: float) -> None:
    """Puts a pilot that has strayed back on its replay's course, before each of its windows.

    It can then vouch for nothing, but its windows suit the true solution. That is far cheaper than
    a pilot which is tight enough to stay on course by itself.
    """
    if pilot.is_led or distance(run.state, pilot.state) > max(goal, LED_ABOVE):
        pilot.is_led, pilot.state = True, space.resize(run.state, min(pilot.n, run.n))
        if pilot.windows and not pilot.keeps_frame:
            pilot.speed = run.speed


def has_parted(state: Complex, other: Complex) -> bool:
    return not distance(state, other) < LOST_ABOVE * max(1, sizes.norm(state))
