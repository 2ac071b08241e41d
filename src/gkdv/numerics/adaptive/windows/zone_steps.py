"""Takes the steps of a window on two grids, where that is cheaper and loses next to nothing."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive.windows.grid import Grid
from gkdv.numerics.adaptive.windows.two_grids import TwoGrids
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.adaptive.windows.zone_search import ZoneSearch
from gkdv.numerics.adaptive.windows.zone_watch import ZoneWatch
from gkdv.numerics.adaptive.windows.zones import Allowance
from gkdv.numerics.schemes.etdrk5 import Etdrk5
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.adams import SLAVED_ABOVE, AdamsStep
from gkdv.numerics.stepping.fused import Fused

# Below this n the seams and the coarse grid leave little to gain.
LEAST_N = 4096
# A pass with fewer steps times n takes a tenth of a second, which is not worth compiling for.
LEAST_PASS_COST = 4e6
# To find the zones and to pass between the grids costs as much as this many evaluations on the
# whole grid, and as those of this many further points.
SETUP_EVALUATIONS, SETUP_POINTS = 10, 3e5
# Two grids are used if they should cost less than this share of one.
WORTH_BELOW = 0.85
# A zone is expected to spread at this share of the most that the flow moves in the frame.
SPREAD = 0.7
# Zones are tried this often before one grid is used.
MAX_TRIALS = 3
# Each trial has this many times the margin that the last one would have needed.
SPARE_MARGIN = 1.5
# The watch takes this many states at once, which halves the cost of each.
WATCHED_TOGETHER = 8


class Steps(NamedTuple):
    """Those of one window, as any grid can take them."""

    state: Complex  # They start from this state of the whole grid.
    number: int
    kind: type[Fused]
    prepare: Callable[[Grid], Fused]  # Returns a grid's scheme, ready for the first step.


class Stepped(NamedTuple):
    state: Complex  # On the whole grid, in the window's frame.
    window: Window  # With the zones that were used, and their leak.
    grid: Grid
    scheme: Fused


def runge_kutta(stepper: WindowStepper, state: Complex, window: Window) -> Stepped | None:
    """Takes the window's steps by ETDRK5. The state that it returns is in the frame at rest."""
    whole, tau, speed = stepper.grid(window.n), window.tau, window.speed
    whole.equation.take_departure()  # That of earlier steps would be taken for one of these.
    first = whole.stepped(state, window.start)
    steps = Steps(first, window.steps, Etdrk5, lambda grid: grid.runge_kutta(tau, speed))
    if not (stepped := take(stepper, steps, window)):
        return None
    span = tau * window.steps
    reached = whole.solution(stepped.state, window.start + span)
    return stepped._replace(state=reached * whole.shift(speed * tau * window.steps))


def take(stepper: WindowStepper, steps: Steps, window: Window) -> Stepped | None:
    """Takes the steps, and returns None if they do not stay finite.

    A window with an allowance finds its own zones. Any other uses those that it has.
    """
    grid = stepper.grid(window.n)
    if allowance := window.allowance:
        window = window._replace(allowance=None)
        if stepped := _in_new_zones(stepper, steps, window, allowance):
            return stepped
    elif window.zones:
        grid = TwoGrids(grid, window.zones)
    scheme = steps.prepare(grid)
    reached = stepper.take_steps(scheme, grid.split(steps.state), steps.number)
    return None if reached is None else Stepped(grid.merged(reached), window, grid, scheme)


def _in_new_zones(
    stepper: WindowStepper, steps: Steps, window: Window, allowance: Allowance
) -> Stepped | None:
    """Returns None if one grid is to take the steps."""
    whole, span, t_end = stepper.grid(window.n), steps.number * window.tau, stepper.problem.span[1]
    if window.n * t_end / window.tau < LEAST_PASS_COST:
        return None
    setup = SETUP_EVALUATIONS + SETUP_POINTS / whole.step_points
    max_cost = WORTH_BELOW - setup / (steps.kind.evaluations * steps.number)
    travel = SPREAD * span * (window.max_speed + abs(window.speed - whole.model.advection))
    search = ZoneSearch(steps.state, whole, allowance, stepper.problem.state)
    for _ in range(MAX_TRIALS):
        if not (found := search.find(travel, max_cost)):
            break
        watch = ZoneWatch(grids := TwoGrids(whole, found.zones))
        scheme = steps.prepare(grids)
        reached, done, escaped = _watched(stepper, scheme, watch, steps, window, allowance.leak)
        if reached is None:
            break
        # Leaks add up as squares. With this weight, those of a steady drive add up as its effects.
        driven = watch.unheld_drive(reached) * math.sqrt(span * t_end)
        leak = math.hypot(found.left_out, escaped, driven)
        if leak <= allowance.leak:
            window = window._replace(zones=found.zones, leak=leak)
            return Stepped(grids.merged(reached), window, grids, scheme)
        search.add(grids.merged(reached))
        if driven > escaped:
            search.refine(found.zones)
        else:
            travel = SPARE_MARGIN * (travel + grids.seam_length / 2) * steps.number / done
        # So all trials together cost less than the steps on one grid.
        max_cost -= found.cost * done / steps.number
    return None


def _watched(
    stepper: WindowStepper,
    scheme: Fused,
    watch: ZoneWatch,
    steps: Steps,
    window: Window,
    most: float,
) -> tuple[Complex | None, int, float]:
    """Steps until more than this has escaped. It returns the state, its step, and what has."""
    # The Adams pair removes a wave that turns faster in one step, so that it cannot travel.
    max_turn = SLAVED_ABOVE if steps.kind is AdamsStep else math.inf
    pause = watch.longest_pause(window.speed, window.max_speed, max_turn / window.tau)
    looks = math.ceil(steps.number / max(1, pause // window.tau))
    state, done, escaped = watch.grids.split(steps.state), 0, 0.0
    seen: dict[int, Complex] = {}
    for look in range(1, looks + 1):
        count = steps.number * look // looks - done
        if (reached := stepper.take_steps(scheme, state, count)) is None:
            return None, done, math.inf
        done += count
        state = seen[done] = reached
        if len(seen) == WATCHED_TOGETHER or look == looks:
            for step, size in zip(seen, watch.escaped(np.array([*seen.values()])), strict=True):
                if not (escaped := max(float(size), escaped)) <= most:
                    return seen[step], step, escaped
            seen.clear()
            stepper.on_chunk()
    return state, done, escaped
