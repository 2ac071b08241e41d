"""The modes that the flow can make unstable, which must be resolved however faint they are.

A perturbation gains energy only when a mode m of F'(v) couples a pair of modes k + j = m, at the
sum of their frequencies. It then grows at a rate of at most sqrt(xi_k xi_j) times the size of that
part of the mode, less the pair's damping.
"""

import math

import numpy as np

from gkdv.numerics.adaptive.control.free_waves import FAST
from gkdv.numerics.adaptive.control.strong_waves import tau_for
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.spectral.space import Real

ACTIVE_GROWTH = 0.5  # A mode is active if it could grow by this exponent in the whole run.
PACKET_MODES = 16  # The neighbouring modes of a wave packet can drive an instability together.
PAIR_SHARE = 0.75  # A pair is coupled only weakly if k is above this share of m.
_PAIRS = np.linspace(0.5, 1, 5)[:, None]  # The values of k/m at which frequencies are compared.


def growth_rates(state: StateDiagnostics, t_end: float) -> Real:
    """Returns a bound on the rate at which the flow amplifies each mode, up to the last active."""
    grid = state.grid
    sizes = np.abs(np.fft.rfft(state.speeds, norm="forward"))
    sizes[0] = 0
    if not (count := _driven_rates(state, sizes, t_end).size):
        return np.empty(0)
    # A mode that changes slowly holds little at a high frequency. So a soliton drives nothing.
    slopes = grid.model.speed(state.values, derivative=1)
    rates = np.fft.irfft(state.rate_in_frame(state.frame_speed), grid.points, norm="forward")
    near = np.s_[: count + PACKET_MODES]
    changes = np.abs(np.fft.rfft(slopes * rates, norm="forward")[near])
    resonant = np.fmin(sizes[near], changes / _least_pair_frequencies(state, changes.size))
    driven = _driven_rates(state, resonant, t_end)
    # Each mode is in pairs with all the drivers above it.
    from_above = np.maximum.accumulate(driven[::-1])[::-1]
    return from_above[(np.arange(math.ceil(PAIR_SHARE * driven.size)) / PAIR_SHARE).astype(int)]


def longest_tau(state: StateDiagnostics, count: int, speed: float) -> float:
    """Returns the limit on a pilot's step that resolves the fast ones among that many modes."""
    grid, active = state.grid, np.s_[: count + 1]
    frequencies = np.abs(grid.rates[active].imag + speed * grid.xi[active])
    is_fast = frequencies > FAST * state.max_speed * grid.flux_multiplier[active]
    return tau_for(frequencies[is_fast])


def _driven_rates(state: StateDiagnostics, sizes: Real, t_end: float) -> Real:
    """Returns the rates that modes of these sizes can drive, up to the last one that matters."""
    grid = state.grid
    # Summed from the top, where the terms are small, so that no difference cancels.
    above = np.append(np.cumsum(sizes[::-1] ** 2)[::-1], np.zeros(PACKET_MODES))
    packets = np.sqrt(above[:-PACKET_MODES] - above[PACKET_MODES:])
    halves = np.arange(1, sizes.size + 1) // 2
    coupling = np.maximum.accumulate(grid.flux_multiplier[: sizes.size])[halves] * packets
    rates = np.maximum(coupling + np.minimum(grid.rates.real[halves], 0), 0)
    return rates[: np.flatnonzero(t_end * rates > ACTIVE_GROWTH).max(initial=-1) + 1]


def _least_pair_frequencies(state: StateDiagnostics, count: int) -> Real:
    """Returns, for each m, how near to 0 the frequency of a pair can be in the fitted frame."""
    grid, modes = state.grid, np.arange(count)
    frequencies = grid.rates[:count].imag + state.frame_speed * grid.xi[:count]
    larger = np.ceil(_PAIRS * modes).astype(int)
    sums = frequencies[larger] + frequencies[modes - larger]
    nearest = np.maximum(sums.min(axis=0), -sums.max(axis=0))
    # The flow shifts each frequency by up to its own speed times xi.
    return np.maximum(nearest - state.max_speed * grid.flux_multiplier[:count], 0)
