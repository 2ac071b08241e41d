"""Guesses the size of a run to an accuracy, for those who must plan for it.

The guess orders jobs and sizes their requests to a cluster. No result depends on it.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gkdv.inputs.problem import Problem
from gkdv.inputs.profile import FINE_POINTS, Profile
from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.failure import singularity
from gkdv.numerics.adaptive.setup.linear_terms import rate_range
from gkdv.numerics.adaptive.windows.window_stepper import BREAKING_N
from gkdv.numerics.analysis.given_scales import given_scales
from gkdv.numerics.spectral import space
from gkdv.runs.specs import cost
from gkdv.runs.specs.roughness import is_rough

# The spectrum falls by about one digit over this many times the mode of the finest waves.
MODES_PER_DIGIT = 3.5
MIN_DIGITS = 3.0  # A looser accuracy saves little, since the waves must still be resolved.
U0_TAIL = 1e-7  # u0 counts as resolved where its spectrum has fallen to this.
ORDER = 5  # Of the time stepper, so the steps grow as the fifth root of 1/accuracy.
EVALUATIONS_PER_STEP = 6
MIN_STEPS = 50  # Even a trivial run takes about as many to find its step size.
STEPS_PER_RADIAN = 0.5  # That the finest waves turn by the nonlinear term, for one digit.
ALL_PASSES = 2.2  # The work of all passes, over that of the last.
# A wave steepens this many times over before it blows up, and following that takes the more steps.
BLOW_UP_STEEPENING, BLOW_UP_STEPS = 3, 10
STEPS_PER_FREE_RADIAN = 1  # That the fastest free wave turns, if the solver has to resolve it.
ERROR_SPECTRUM = 1.25  # The size of a file with the error of each mode, over that of one without.
MEMORY_MARGIN = 4  # On n, since a job that outgrows its memory is killed.
KEPT_STATES = 32  # Beyond the saved ones, the solver keeps about as many to go back to.
SOLVER_BYTES = 10**8  # For samples of u0 and for cached coefficients.
LAST_PERIOD = 2  # On the whole line, the last period is up to this many times the first.
ALL_PERIODS = 3  # The work on all its periods, over that on the first.
# Under general terms, the waves that steps resolve reach about this share of n.
FREE_MODE_SHARE = 1 / 8
COEFFICIENT_TIMES = 17  # At so many, the varying coefficients of linear terms show their range.
# Enough wavenumbers to find a scale within a fifth, and values of u to find the range of F'(u).
_WAVENUMBERS, _VALUES = 80, 9


class Guess(NamedTuple):
    resolution: int
    seconds: float
    file_bytes: int
    memory_bytes: int

    def on_the_line(self) -> "Guess":
        """Returns the guess for a run on the whole line, given that for its first period."""
        _, seconds, *sizes_in_bytes = self
        larger = (LAST_PERIOD * each for each in sizes_in_bytes)
        return Guess(LAST_PERIOD * self.resolution, ALL_PERIODS * seconds, *larger)


def guess(problem: Problem, times: Sequence[float], accuracy: float, largest_n: int) -> Guess:
    n, steps = _size(problem, times[-1], accuracy, largest_n)
    model, saves, max_work = problem.model, len(times), sizes.MAX_WORK
    if is_rough(problem.u0):
        steps += STEPS_PER_FREE_RADIAN * _free_radians(problem, times[-1], accuracy)
        if _outline(problem.u0)[0] == sizes.ROUGH_N:  # As for a jump, no n holds all of u0.
            max_work = sizes.ROUGH_WORK
    if model.is_general:
        # The width goes down to round-off, so about half of those modes matter.
        width = given_scales(model, problem.u0.length, times[-1]).width
        n = min(max(n, sizes.n_above(min(width, sizes.ROUGH_N))), largest_n)
        xi = np.array([2 * math.pi / problem.u0.length * FREE_MODE_SHARE * n])
        steps += STEPS_PER_FREE_RADIAN * times[-1] * abs(_rates(problem, xi, times[-1]).imag.item())
        if width >= BREAKING_N:  # A term that is not smooth.
            max_work = sizes.ROUGH_WORK
    evaluations = min(
        EVALUATIONS_PER_STEP * ALL_PASSES * (steps + saves), max_work / model.nonlinear.points(n)
    )
    roomy_n = min(MEMORY_MARGIN * n, largest_n)
    return Guess(
        n,
        # Its start takes twice as long, since it first probes u0 and the step size.
        2 * cost.START_SECONDS + evaluations * cost.evaluation_seconds(n, model, True),
        round(ERROR_SPECTRUM * cost.file_bytes(n, saves)),
        SOLVER_BYTES + cost.memory_bytes(roomy_n, model, saves + KEPT_STATES),
    )


def _size(problem: Problem, t_end: float, accuracy: float, largest_n: int) -> tuple[int, float]:
    """Returns n and the steps, from the scale at which the linear terms stop the steepening."""
    first_n, typical_mode, values = _outline(problem.u0)
    model, unit = problem.model, 2 * math.pi / problem.u0.length
    xi = unit * np.geomspace(1, largest_n, _WAVENUMBERS)
    with np.errstate(all="ignore"):
        speed = np.nan_to_num(np.ptp(model.polynomial_flux.speed(values)))
        nonlinear_rate = speed * xi / model.mass_symbol(xi)
        linear_rate = np.abs(
            _rates(problem, xi, t_end) + 1j * model.advection * xi / model.mass_symbol(xi)
        )
        # With an operator on u_t, as in BBM, the finest scales move too slowly to steepen.
        steepened = xi[(nonlinear_rate > linear_rate) & (t_end * nonlinear_rate > 1)]
        balance = 0 if model.has_characteristics else steepened.max(initial=0)
        steepening = t_end * speed * typical_mode * unit  # It is about 1 when the wave breaks.
        # The cube lets the fine scale count only shortly before that.
        finest_mode = max(typical_mode, balance / unit * min(1.0, steepening**3))
    digits = max(MIN_DIGITS, -math.log10(accuracy))
    n = sizes.n_above(min(max(2 * first_n, MODES_PER_DIGIT * digits * finest_mode), largest_n))
    if model.is_general and balance == xi[-1]:  # The solver does not follow it into a shock.
        n, finest_mode = min(n, BREAKING_N), min(finest_mode, BREAKING_N / MODES_PER_DIGIT / digits)
    radians = steepening * finest_mode / typical_mode
    steps = MIN_STEPS + STEPS_PER_RADIAN * radians * 10 ** (digits / ORDER)
    if singularity.may_blow_up(model) and steepening > BLOW_UP_STEEPENING:
        steps *= BLOW_UP_STEPS
    return n, steps


def _rates(problem: Problem, xi: np.ndarray, t_end: float) -> np.ndarray:
    """Returns the rates of the linear terms, or their extremes if they vary."""
    if not problem.model.varying:
        return problem.model.rates(xi)
    times = np.linspace(0, t_end, COEFFICIENT_TIMES)
    return rate_range(problem.model, np.append(0, xi), times).rates[1:]


def _free_radians(problem: Problem, t_end: float, accuracy: float) -> float:
    """Returns how far the fastest wave turns that the solver must resolve in rough data.

    Their high modes are free waves. One that is not resolved misses the phase that the flow gives
    it, which is the less the faster it crosses the flow. `FreeWaves` has the solver's own bound.
    """
    model, u0 = problem.model, problem.u0
    amplitudes = np.abs(u0.resolved_state()[1:])
    xi = space.wavenumbers(2 * amplitudes.size, u0.length)[1:]
    with np.errstate(all="ignore"):
        speed, rates = np.std(model.polynomial_flux.speed(_outline(u0)[2])), model.rates(xi)
        lag = 1 / np.abs(np.gradient(rates.imag, xi))
        crossing = np.fmin(t_end, lag * (u0.length + t_end * speed) / 2)
        phases = np.fmin(1, speed * crossing * xi / model.mass_symbol(xi))
        losses = np.nan_to_num(amplitudes * phases * np.exp(np.minimum(rates.real, 0) * t_end))
        is_strong = sizes.tails(losses) > accuracy * sizes.norm(amplitudes)
        return float(np.nan_to_num(t_end * np.abs(rates.imag[is_strong]).max(initial=0)))


@lru_cache(maxsize=256)
def _outline(u0: Profile) -> tuple[int, float, np.ndarray]:
    """Returns the n that u0 needs, its typical mode, and values across its range."""
    state, values = u0.resolved_state(), u0.sample(FINE_POINTS)
    shares = np.abs(state[1:]) / max(np.abs(state[1:]).max(), np.finfo(float).tiny)
    tails = sizes.tails(np.append(0, shares))
    modes = space.wavenumbers(2 * shares.size, 2 * math.pi)[1:]
    typical_mode = np.dot(modes, shares**2) / max(np.dot(shares, shares), 1)
    first_n = min(sizes.n_for(tails, U0_TAIL), sizes.ROUGH_N)
    return first_n, max(1.0, typical_mode), np.linspace(values.min(), values.max(), _VALUES)
