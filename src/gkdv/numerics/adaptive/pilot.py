"""The pass that chooses its own windows, from local measures of the error."""

import math

from gkdv.numerics import space
from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.marcher import Marcher, Survey, distance
from gkdv.numerics.adaptive.passes import Pass, Window
from gkdv.numerics.adaptive.sizes import ROUND_OFF
from gkdv.numerics.space import Complex

COMPARISONS = 32  # Spread over the run, besides the saved times.


def _begin(run: Pass, marcher: Marcher, t_end: float) -> None:
    """Finds room for the modes that u0 is about to excite, and a first tau."""
    for _ in range(8):
        survey, flux = marcher.survey(run.state)
        n = marcher.allowed(sizes.n_for(survey.tails, _tail_tolerance(run, survey) / 8))
        if n <= run.n:
            break
        run.state = space.resize(run.state, n)
    else:
        survey, flux = marcher.survey(run.state)
    run.speed = marcher.frame_speed(run.state, flux)
    run.tau = min(t_end / 8, marcher.stable_tau(run.state, survey.fastest))
    for _ in range(30):
        excess = _excess(run, marcher, run.state, survey, run.tau, run.speed)
        run.tau *= min(1.0, _tau_factor(excess))
        if excess < 8:
            break


def advance(run: Pass, marcher: Marcher, target: float, t_end: float) -> None:
    """Adds one window on the way to the target, or learns why it must be tried otherwise."""
    if not run.tau:
        _begin(run, marcher, t_end)
        run.stop = "" if run.tau > 1e-15 * t_end else "range"
        return
    start, n = run.t, run.n
    span = min(run.stride * run.tau, max(t_end / 8, run.tau))
    count = max(1, math.ceil((target - start) / span - 0.25))
    end = target if count == 1 else start + (target - start) / count
    steps = max(1, math.ceil((end - start) / run.tau - 0.05))
    tau = (end - start) / steps
    if not end > start:
        run.stop = "range"
        return
    state = marcher.march(run.state, tau, run.speed, steps)
    if state is None:
        run.tau, run.stride = tau / 2, max(2, run.stride // 2)
        return
    survey, flux = marcher.survey(state)
    if survey.norm > 1e100:
        run.stop = "range"
        return
    is_due = end - run.probed_at > span / 2 or end == t_end  # Not at each of many saved times.
    speed = marcher.frame_speed(state, flux) if is_due else run.speed
    excess = _excess(run, marcher, state, survey, run.tau, speed) if is_due else 1.0
    if not excess * (tau / run.tau) ** 3 < 30:
        run.tau, run.stride = tau * max(0.5, _tau_factor(excess)), max(2, run.stride // 2)
        return
    allowed, missing = _tail_tolerance(run, survey), sizes.tail_beyond(survey.tails, n)
    if missing > 2 * allowed:
        if n >= marcher.largest_n:
            run.stop = "n"
        wanted = sizes.n_for(survey.tails, allowed / 2)
        run.state = space.resize(run.state, marcher.allowed(min(wanted, sizes.n_above(1.5 * n))))
        run.stride = max(4, run.stride * 3 // 4)
        return

    kept = end == target or int(COMPARISONS * end / t_end) > int(COMPARISONS * start / t_end)
    run.add(
        Window(end, tau, steps, n, run.speed, kept, survey.height, survey.fastest, missing), state
    )
    wanted = marcher.allowed(sizes.n_for(survey.tails, allowed / 8))
    if wanted > n or 1.4 * wanted < n:
        run.state = space.resize(state, wanted if wanted > n else sizes.n_above(1.1 * wanted))
    if not is_due:
        return
    next_tau = min(
        run.tau * _tau_factor(excess), marcher.stable_tau(run.state, survey.fastest), t_end
    )
    is_steady = wanted <= n and next_tau / run.tau > 0.85
    longest = max(16, min(256, 2**21 // n))
    run.stride = min(longest, run.stride * 3 // 2) if is_steady else max(6, run.stride * 3 // 4)
    run.tau, run.speed, run.probed_at = next_tau, speed, end


def _tail_tolerance(run: Pass, survey: Survey) -> float:
    return max(run.allowed_tail(run.n), 30 * ROUND_OFF * survey.norm)


def _excess(
    run: Pass, marcher: Marcher, state: Complex, survey: Survey, tau: float, speed: float
) -> float:
    """The error of one step over what is allowed. A dearer step may err more."""
    whole = marcher.march(state, tau, speed, 1)
    halves = marcher.march(state, tau / 2, speed, 2)
    allowed = run.step_tolerance * min(state.size / 128, 8)
    return distance(whole, halves) / max(allowed, 10 * ROUND_OFF * survey.norm)


def _tau_factor(excess: float) -> float:
    return min(2.0, max(0.2, (excess + 1e-300) ** (-1 / 5))) if excess >= 0 else 0.2
