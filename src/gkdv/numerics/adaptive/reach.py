"""What cannot be reached: told from u0 before any step, or from a pilot on its way."""

import math
from typing import NamedTuple

from gkdv.numerics.adaptive import singularity, sizes
from gkdv.numerics.adaptive.marcher import Marcher
from gkdv.numerics.adaptive.passes import Pass
from gkdv.numerics.adaptive.sizes import ROUND_OFF
from gkdv.numerics.adaptive.start import Start
from gkdv.numerics.adaptive.waves import FastWaves
from gkdv.numerics.spectral import products, space

BLOW_UP_PRECISION = 1e-3  # Of its time. Following stops here, and two pilots must agree to it.
_GRACE_WORK = 1e8  # A small tau may be passing, so the work left is not forecast sooner.
_COLLAPSE_WORK = 1e8  # Spent on a pilot, this makes an extrapolation that holds good enough.
_LEAK = 3e-4  # Of the norm. At the critical power, losing more can arrest a true collapse.
_LATER_PASSES = 8  # All passes take about this many times the work of the pilot.


class Aim(NamedTuple):
    goal: float  # The accuracy, or what can be had instead.
    most_work: float
    obstacle: str  # Why the goal is not the accuracy: "rough", "round_off", "work" or nothing.


def aim(start: Start, accuracy: float, largest_n: int) -> Aim:
    goal = max(accuracy, 30 * ROUND_OFF, 2 * start.round_off)
    n = sizes.n_for(start.tails, goal / 4)
    is_rough = n > 512 and sizes.tail_beyond(start.tails, 2 * n) + start.missed > goal / 400
    is_rough &= goal > 300 * start.round_off  # Else it is round-off that fills the high modes.
    if start.missed > goal or n > min(largest_n, sizes.ROUGH_N if is_rough else math.inf):
        lesser = 30 * math.hypot(sizes.tail_beyond(start.tails, 1024), start.missed)
        obstacle = "round_off" if lesser < 1e4 * start.round_off else "rough"
        return Aim(min(max(goal, lesser), 0.3), sizes.ROUGH_WORK / 5, obstacle)
    most_work = sizes.ROUGH_WORK if is_rough else sizes.MAX_WORK
    return Aim(goal, most_work, "round_off" if goal > accuracy else "")


def lesser_aim(aim: Aim, marcher: Marcher, waves: FastWaves, end: float) -> Aim | None:
    """If the fast waves that matter at this goal would take too many steps."""
    tau = waves.longest_tau(marcher.model.a(1))
    if tau == math.inf or aim.goal > 0.01:
        return None
    steps = end / max(tau, waves.longest_tau(waves.speed))
    points = products.padded_size(marcher.allowed(0), marcher.model.degree)
    if _LATER_PASSES * marcher.work_of(points, steps) < aim.most_work:
        return None
    is_rough = aim.most_work < sizes.MAX_WORK
    return Aim(
        30 * aim.goal, sizes.ROUGH_WORK / 5, aim.obstacle or ("rough" if is_rough else "work")
    )


def reason_to_stop(run: Pass, marcher: Marcher, most_work: float, target: float, end: float) -> str:
    """For a pilot that is on its way to the saved time `target`, and then to the end."""
    model, grace = marcher.model, min(most_work / 20, _GRACE_WORK)
    if run.windows and singularity.may_blow_up(model):
        if "energy" in model.invariants and run.windows[-1].height > 1.5 * run.windows[0].height:
            first, last = (space.norm(state, 1, 0) for state in (run.states[0], run.state))
            if (
                run.may_retry
                and abs(last - first) > _LEAK
                and singularity.is_narrow(model, run.windows)
            ):
                return "leak"
        found = singularity.extrapolate(model, run.windows)
        if found and found.time < end:
            is_close = found.time - run.t < BLOW_UP_PRECISION * found.time
            is_known = (is_close or run.work > _COLLAPSE_WORK) and target > found.time
            if is_known or run.stop or run.work > most_work / 100:
                return "blow_up"
        if run.windows[-1].height > 1.02 * run.windows[-200:][0].height:
            grace = most_work / 100  # The steps of a collapse say nothing of the work left.
    points = products.padded_size(run.n, model.degree)
    left = marcher.work_of(points, (end - run.t) / run.tau) if run.tau else math.inf
    is_hopeless = run.work > grace and not _LATER_PASSES * (run.work + left) < most_work
    return run.stop or ("work" if is_hopeless or not left < 1e6 * most_work else "")
