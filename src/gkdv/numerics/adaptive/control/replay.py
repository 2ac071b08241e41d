"""A pass over the windows of a coarser one, with more steps and more modes in each."""

import math

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.control.strong_waves import MAX_TURN, StrongWaves
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.adaptive.windows import multistep
from gkdv.numerics.adaptive.windows.diagnostics import ADAMS, stable_tau
from gkdv.numerics.adaptive.windows.multistep import Memory
from gkdv.numerics.adaptive.windows.passes import Pass, Window, distance
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.adams import DAMPED_ABOVE, AdamsStep

LOST = "lost"  # The `stop` of a replay that has parted from the coarser pass.
UNSTABLE = "unstable"  # That of one for which the Adams pair is of no use.
LOST_ABOVE = 0.1  # Passes that differ by this share of the solution say nothing of each other.
MORE_MODES = 1.06  # At least. With the same n, two passes would hide their error in space.
# Over the coarser pass's n: the most that a window starts with, and that it is repeated with.
MAX_PLANNED_WIDENING, MAX_WIDENING = 2, 4
TAIL_SLACK = 2  # A window is repeated if its tail is this many times too large.
TAIL_NOISE = 2 * EPSILON  # Of the norm. A tail below this is round-off.
STEP_STRETCH = 0.01  # Round-off in a count of steps must not add one.

# The first replay has this many times the pilot's steps: with ETDRK5, and with the Adams pair.
FIRST_REFINEMENT, FIRST_ADAMS_REFINEMENT = 2.0, 3.0
# The Adams pair is given up if its stability makes the first replay this many times as dear as all
MAX_ADAMS_COST = 4.0  # other work so far,
SMALL_WORK = 1e6  # and dearer than this, since the first windows say little of the whole.
# Its steps count as unstable if a correction is this many times the pilot's tolerance.
UNSTABLE_GAP = 0.3
AFTER_INSTABILITY = 1.4  # The window is then repeated with this many times the steps,
MAX_ADAMS_TRIALS = 5  # a few times at most.

Taken = tuple[Window, Complex | None, Memory | None]  # A window, and what its steps gave.


def advance(run: Pass, coarse: Pass, stepper: WindowStepper, waves: StrongWaves) -> None:
    """Adds the next window, or sets `run.stop`."""
    old, start = coarse.windows[len(run.windows)], run.t
    wanted = max(run.next_n or run.n, sizes.n_above(MORE_MODES * old.n))
    n = stepper.allowed_n(wanted, waves.held_mode(start, old.end))
    # Waves may have been found since the coarser pass.
    old = old._replace(wave_tau=min(old.wave_tau, waves.longest_tau(old.speed, start, old.end)))
    while True:
        first, dropped = run.resized(n)
        if run.adams_passes:
            window, state, memory = _adams_window(run, old, first, stepper)
        else:
            window, state, memory = _runge_kutta_window(run, old, first, stepper)
        if state is None:
            run.stop = UNSTABLE if run.adams_passes else LOST
            return
        reached = stepper.diagnose(state)
        allowed = max(run.allowed_tail(n), TAIL_NOISE * reached.norm)
        is_widest = n >= min(stepper.largest_n, MAX_WIDENING * old.n)
        if reached.missing <= TAIL_SLACK * allowed or is_widest:
            break
        n = stepper.allowed_n(max(sizes.n_for(reached.tails, allowed), sizes.n_above(n + 1)))
    missing = math.hypot(reached.missing, dropped)
    run.add(window._replace(max_speed=reached.max_speed, missing=missing), state)
    wanted = sizes.n_for(reached.tails, allowed / TAIL_SLACK)
    run.next_n = min(wanted, max(n, sizes.n_above(MAX_PLANNED_WIDENING * old.n)))
    run.dropped, run.memory = dropped, memory
    if old.is_kept and has_parted(state, coarse.states[len(run.states) - 1]):
        run.stop = LOST


def _runge_kutta_window(run: Pass, old: Window, first: Complex, stepper: WindowStepper) -> Taken:
    n, span = sizes.n_of(first), old.end - run.t
    steps = max(old.steps * run.refinement, span / old.wave_tau)
    if n > run.refinement * old.n:
        steps = max(steps, span / stable_tau(stepper.grid(n), old.max_speed))
    window = _with_steps(old, span, steps, n)
    return window, stepper.advance(first, window.tau, old.speed, window.steps), None


def _adams_window(run: Pass, old: Window, first: Complex, stepper: WindowStepper) -> Taken:
    """Takes as many steps as prove stable. It gives no state if those would be too many."""
    n, span = sizes.n_of(first), old.end - run.t
    stable = stable_tau(stepper.grid(n), old.max_speed, ADAMS)
    longest = min(stable / run.caution, old.wave_tau * DAMPED_ABOVE / MAX_TURN)
    steps = max(old.steps * run.refinement, span / longest, multistep.LEAST_STEPS)
    affordable = max(MAX_ADAMS_COST * (stepper.work - run.work), SMALL_WORK)
    for _ in range(MAX_ADAMS_TRIALS):
        work = run.work + stepper.work_of(n, steps, AdamsStep.evaluations)
        if run.adams_passes == 1 and work > affordable:
            break
        window = _with_steps(old, span, steps, n)
        reached = multistep.advance(stepper, first, run.memory, window.tau, old.speed, window.steps)
        if reached and reached.gap < UNSTABLE_GAP * run.pilot_tolerance:
            return window, reached.state, reached.memory
        steps *= AFTER_INSTABILITY
        run.caution = min(AFTER_INSTABILITY * run.caution, max(1.0, steps * stable / span))
    return old, None, None


def _with_steps(old: Window, span: float, least: float, n: int) -> Window:
    steps = math.ceil(least - STEP_STRETCH)
    # A wave that turns by a multiple of 2 pi in each step must not do so in both passes.
    while math.gcd(steps, old.steps) > 1:
        steps += 1
    return old._replace(tau=span / steps, steps=steps, n=n)


def has_parted(state: Complex, other: Complex) -> bool:
    return not distance(state, other) < LOST_ABOVE * max(1, sizes.norm(state))
