"""A solver that shares no code and no method with gkdv's, to give true solutions.

It is the eighth-order Runge-Kutta method of Dormand and Prince on exp(-t L) u, with fixed steps.
Unlike an exponential step it keeps resonant terms at any step size, and its errors shrink visibly.
"""

import numba
import numpy as np
import rocket_fft
from scipy.fft import next_fast_len
from scipy.integrate import DOP853

NODES = np.append(DOP853.C, 1)
TABLEAU = np.vstack([DOP853.A, DOP853.B])
STAGES = DOP853.n_stages
MAX_DECAY = 6  # Of a mode in one step, since the stages undo the linear flow.
TOP_MARGIN = 10  # The top modes are at least this much larger than those that are left out.
MAX_POINTS = 1.5e9  # Grid points evaluated in one solve: about ten seconds.


@numba.njit(cache=True)
def _steps(start, forward, backward, growth, flux, points, count):
    """The loops allocate nothing, since they take most of the time of the batteries."""
    size, axes = start.size, np.zeros(1, np.int64)
    u = start.copy()
    slopes, change = np.zeros((STAGES, size), np.complex128), np.zeros(size, np.complex128)
    slope_parts, change_parts = slopes.view(np.float64), change.view(np.float64)
    padded = np.zeros(points // 2 + 1, np.complex128)
    spectrum, values, total = padded.copy(), np.zeros(points), np.zeros(points)
    for _ in range(count):
        for i in range(STAGES + 1):
            change_parts[:] = 0
            for j in range(i):
                weight = TABLEAU[i, j]
                if weight:
                    for m in range(2 * size):
                        change_parts[m] = change_parts[m] + weight * slope_parts[j, m]
            if i == STAGES:
                for m in range(size):
                    u[m] = u[m] + (growth[m] * u[m] + forward[i, m] * change[m])
                break
            for m in range(size):
                padded[m] = forward[i, m] * (u[m] + change[m])
            rocket_fft.c2r(padded, values, axes, False, 1.0, 1)
            for m in range(points):
                total[m] = flux[-1] * values[m] * values[m]
            for coefficient in flux[:-1][::-1]:
                for m in range(points):
                    total[m] = (total[m] + coefficient * values[m]) * values[m]
            rocket_fft.r2c(total, spectrum, axes, True, 1.0 / points, 1)
            for m in range(size):
                slopes[i, m] = backward[i, m] * spectrum[m]
    return u


def integrate(case, modes, steps):
    """The coefficients at the case's times, with that many steps from each to the next."""
    xi = 2 * np.pi / case.length * np.arange(modes + 1)
    points = 2 * next_fast_len((len(case.flux) + 2) * modes // 2 + 1, real=True)
    tau = case.t_end / case.saves / steps
    z = tau * case.rates(xi)
    forward = np.exp(NODES[:, None] * z)
    backward = -1j * tau * xi / case.mass(xi) / forward
    states = [case.coefficients(modes)]
    for _ in range(case.saves):
        fixed = (forward, backward, np.expm1(z), np.array(case.flux, float), points, steps)
        states.append(_steps(states[-1], *fixed))
    return np.array(states)


def distances(first, second):
    """The H^0 norms of the differences of states, whose numbers of modes may differ."""
    difference = np.zeros((len(first), max(first.shape[1], second.shape[1])), complex)
    difference[:, : first.shape[1]] = first
    difference[:, : second.shape[1]] -= second
    squares = np.abs(difference) ** 2
    return np.sqrt(2 * squares.sum(axis=1) - squares[:, 0])


def true_solution(case, tolerance):
    """The states at the case's times, and how far they are from those of fewer steps and modes.

    That is within the tolerance, unless round-off is amplified or the work is too much.
    """
    modes, steps, coarse, last = case.modes, 8, np.full((case.saves + 1, 1), np.inf), np.inf
    span = case.t_end / case.saves
    with np.errstate(all="ignore"):
        while True:
            rates = case.rates(2 * np.pi / case.length * np.arange(modes + 1))
            steps = max(steps, int(-rates.real.min() * span / MAX_DECAY))
            fine = integrate(case, modes, steps)
            apart = np.nan_to_num(distances(fine, coarse), nan=np.inf)
            top = distances(fine, fine[:, : modes - max(modes // 6, case.gap)]).max() / TOP_MARGIN
            worst, is_wider = max(apart.max(), top), fine.shape > coarse.shape
            points = STAGES * steps * case.saves * ((len(case.flux) + 2) * modes + 50)
            is_stalled = np.abs(rates).max() * span < steps and top < tolerance and worst > last / 3
            if is_wider and (worst < tolerance or is_stalled or 2.5 * points > MAX_POINTS):
                return fine, np.maximum(apart, top)
            # The top modes tell of the resolution only once the steps are small enough.
            if top > tolerance and apart.max() < 10 * top < np.inf:
                modes, steps = int(1.3 * modes), int(1.3 * steps)
            elif worst < 1e3 * tolerance or is_stalled or 5 * points > MAX_POINTS:
                modes, steps = modes + modes // 8, 2 * steps
            else:
                steps *= 2
            coarse, last = fine, worst
