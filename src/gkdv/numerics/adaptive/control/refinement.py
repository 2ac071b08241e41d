"""How a replay takes one window of the coarser pass, with ETDRK5 or with the Adams pair."""

import math

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.control.strong_waves import MAX_TURN
from gkdv.numerics.adaptive.windows import multistep
from gkdv.numerics.adaptive.windows.diagnostics import ADAMS, stable_tau
from gkdv.numerics.adaptive.windows.passes import Memory, Pass, Window
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.adams import DAMPED_ABOVE, PAST, AdamsStep

STEP_STRETCH = 0.01  # Round-off in a count of steps must not add one.
# The Adams pair is given up if its first replay is this many times as dear as all other work,
MAX_ADAMS_COST = 10.0
SMALL_WORK = 4e6  # and dearer than this, since the first windows say little of the whole.
# Damping steadies ETDRK5 far more than the pair. Where that needs this many times the pilot's steps
OUTDONE_ABOVE, OUTDONE_COST = 12, 4.0  # to be stable, it is given up at this lower cost.
# The pilot's steps suit ETDRK5. So the first Adams replay adds more where its correction is above
AIMED_GAP = 0.0015  # this share of the pilot's tolerance,
LED_GAP = 0.0005  # or this share once the pilot has strayed, which shows that errors grow,
MAX_CHANGE = 1.4  # by at most this factor from one window to the next.
FIRST_EXTRA = 1.5  # Its first window has no correction to go by, and takes this many times more.
UNSTABLE_ABOVE = 100  # A correction that is this many times its aim shows an instability.
MAX_TRIALS = 5  # Of an unstable window: first at a lower order, and then with ever more steps.

Taken = tuple[Window, Complex | None, Memory | None]  # A window, and what its steps gave.


def with_runge_kutta(run: Pass, old: Window, first: Complex, stepper: WindowStepper) -> Taken:
    """Goes over the window from this state. It gives no state if that does not stay finite."""
    n, span = sizes.n_of(first), old.end - run.t
    steps = max(old.steps * run.refinement, span / old.wave_tau)
    if n > run.refinement * old.n:
        steps = max(steps, span / stable_tau(stepper.grid(n), old.max_speed))
    window = _with_steps(old, span, steps, n)
    return window, stepper.advance(first, window.tau, old.speed, window.steps), None


def with_adams(run: Pass, old: Window, first: Complex, stepper: WindowStepper) -> Taken:
    """Takes as many steps as prove stable. It gives no state if those would be too many."""
    n, span, is_first = sizes.n_of(first), old.end - run.t, run.adams_passes == 1
    grid = stepper.grid(n)
    stable = stable_tau(grid, old.max_speed, ADAMS)
    longest = min(stable, old.wave_tau * DAMPED_ABOVE / MAX_TURN)
    least = max(old.steps * run.refinement, span / longest, multistep.LEAST_STEPS)
    steps = least * (FIRST_EXTRA if is_first and not run.windows else run.extra_steps)
    share = LED_GAP if run.spared_work else AIMED_GAP
    aim = share * max(run.pilot_tolerance, run.allowed_tail(n))
    is_outdone = not grid.model.is_undamped and old.tau > OUTDONE_ABOVE * stable
    cost = OUTDONE_COST if is_outdone else MAX_ADAMS_COST
    affordable = max(cost * (stepper.work - run.work + run.spared_work), SMALL_WORK)
    if run.windows and run.windows[-1].guarded_speed:
        old = old._replace(guarded_speed=old.max_speed)
    for _ in range(MAX_TRIALS):
        if is_first and run.work + stepper.work_of(n, steps, AdamsStep.evaluations) > affordable:
            break
        window = _with_steps(old, span, steps, n)
        reached = multistep.advance(stepper, first, run.memory, window)
        if reached and reached.gap < UNSTABLE_ABOVE * aim:
            if is_first:
                wanted = (reached.gap / aim) ** (1 / (PAST + 1))
                change = min(MAX_CHANGE, max(1 / MAX_CHANGE, wanted))
                run.extra_steps = max(1.0, change * steps / least)
            return window, reached.state, reached.memory
        if old.guarded_speed or not grid.can_guard(window.tau, old.speed, old.max_speed):
            steps *= MAX_CHANGE
        else:
            old = old._replace(guarded_speed=old.max_speed)
    return old, None, None


def _with_steps(old: Window, span: float, least: float, n: int) -> Window:
    steps = math.ceil(least - STEP_STRETCH)
    # A wave that turns by a multiple of 2 pi in each step must not do so in both passes.
    while math.gcd(steps, old.steps) > 1:
        steps += 1
    return old._replace(tau=span / steps, steps=steps, n=n)
