"""The free waves of u0 that turn too fast for a step to see.

A high mode is partly slaved to the slow flow and partly a free wave. The scheme is right for the
first at any tau. For the second it loses the phase that the flow adds, unless tau resolves the
wave's period. All passes lose the same, so their distance does not show it. These waves are
therefore found beforehand: the strong ones limit tau, and the rest count as error.
"""

import math

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.marcher import Marcher
from gkdv.numerics.adaptive.start import Start
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

TURN = 5.5  # The most that a strong wave turns in a pilot's step: at 2 pi the step resonates.
WEAK = 1 / 4  # The share of the goal that weak waves may cost.
_ORDER = 4  # Of the time derivative, in which slow parts vanish beside fast ones.


class FastWaves:
    def __init__(self, start: Start, marcher: Marcher, goal: float, times: list[float]) -> None:
        n = min(sizes.n_for(start.tails, goal / 100), 2 * sizes.n_for(start.tails, goal / 4))
        state = space.resize(start.state, marcher.allowed(sizes.n_above(1.5 * n + 16)))
        # The waves that u0 excites at once count too.
        n = sizes.n_for(marcher.survey(state).tails, goal / 100)
        state = space.resize(state, marcher.allowed(max(2 * state.size - 2, min(n, 4096))))
        grid, top = marcher.grid(state), state.size
        xi, linear, pull = grid.equation.wavenumbers, grid.equation.linear, grid.pull[:top]
        speeds = start.model.speed(space.evaluate(state, 2 * top))
        own = np.abs(linear.imag + start.model.a(1) * pull)
        is_fast = own > 2 * np.abs(speeds).max() * pull
        self.modes = np.flatnonzero(is_fast) if times and start.model.flux else np.empty(0, int)
        if self.modes.size:
            speed = marcher.frame_speed(state * ~is_fast, marcher.survey(state).flux)
            speed = speed if state[~is_fast].any() else start.model.a(1)
            rates = linear + 1j * speed * xi
            free = np.abs(_derivative(state, rates, marcher)) / np.abs(rates) ** _ORDER
            free = np.nan_to_num(free * np.exp(np.minimum(linear.real * times[0], 0)))
        else:
            free = np.zeros(top)
        modes = self.modes
        lag = pull[modes] * xi[modes] / own[modes] / 3  # The pull over the group speed.
        # The phase that a wave gains in crossing the flow once, and in each unit of time.
        self._crossing = lag * start.length * np.abs(speeds).mean()
        self._drift = 2 * (pull[modes] * abs(speeds.mean()) + lag * np.mean(speeds**2))
        self._sizes = free[modes]
        by_rate = np.argsort(own[modes], kind="stable")
        losses = self.losses(times[-1] if times else 0.0)[by_rate]
        strong = by_rate[(sizes.tails(losses) > WEAK * goal) & (losses > WEAK * goal / top)]
        self._sizes[strong] = 0
        marcher.hold(modes[strong].max(initial=0))
        self._xi, self._turns = xi[modes[strong]], linear.imag[modes[strong]]

    def losses(self, t: float) -> Real:
        """The most that each of `modes` can be wrong by, if it is a weak wave."""
        return self._sizes * np.minimum(2, self._crossing + t * self._drift) * (t > 0)

    def longest_tau(self, speed: float) -> float:
        fastest = np.abs(self._turns + speed * self._xi).max(initial=0)
        return float(TURN / fastest) if fastest else math.inf

    @property
    def speed(self) -> float:
        """Of the frame in which the fastest strong wave stands still."""
        return float(-self._turns[-1] / self._xi[-1])


def _derivative(state: Complex, rates: Complex, marcher: Marcher) -> Complex:
    """Of the state in time, by its Taylor series."""
    grid = marcher.grid(state)
    series = np.empty((_ORDER, grid.points))
    # For each stage of Horner's rule, the series of its value.
    stages = np.zeros((marcher.model.degree + 1, _ORDER, grid.points))
    constants = [*marcher.model.flux[::-1], 0.0, 0.0]
    stages[0, 0] = constants[0]
    for j in range(_ORDER):
        series[j] = np.fft.irfft(state, grid.points, norm="forward")
        for stage in range(1, len(constants)):
            stages[stage, j] = np.einsum("ij,ij->j", stages[stage - 1, : j + 1], series[j::-1])
            stages[stage, j] += 0 if j else constants[stage]
        flux = np.fft.rfft(stages[-1, j], norm="forward")[: state.size]
        state = (rates * state - 1j * grid.pull[: state.size] * flux) / (j + 1)
    return state * math.factorial(_ORDER)
