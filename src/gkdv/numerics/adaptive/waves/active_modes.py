"""The modes that the flow can make unstable, which must be resolved however faint they are.

A perturbation gains energy only when a mode m of F'(v) couples a pair of modes k + j = m, at the
sum of their frequencies. It then grows at a rate of at most sqrt(xi_k xi_j) times the size of that
part of the mode, less the pair's damping.
"""

import math

import numpy as np

from gkdv.numerics.adaptive.waves.free_waves import FAST
from gkdv.numerics.adaptive.waves.strong_waves import tau_for
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# A mode is active if it could grow by this exponent in the whole run.
ACTIVE_GROWTH = 0.5
# This many neighbouring modes can drive an instability together, as a wave packet does.
PACKET_MODES = 16
# A pair is coupled only weakly if k is above this share of m.
PAIR_SHARE = 0.75
# The values of k/m at which frequencies are compared.
_PAIRS = np.linspace(0.5, 1, 5)[:, None]


def growth_rates(state: StateDiagnostics, t_end: float, spent_tail: float) -> Real:
    """Returns a bound on the rate at which the flow amplifies each mode, up to the last active.

    The highest modes, of norm `spent_tail`, drive nothing: they have only that much energy to give.
    """
    grid = state.grid
    modes = space.modes_of(state.speeds)
    modes[0] = 0
    if spent_tail:
        last = np.count_nonzero(state.tails > spent_tail)
        modes[max(1, grid.model.nonlinear.max_factors - 1) * last :] = 0
    if not (count := _driven_rates(state, np.abs(modes), t_end).size):
        return np.empty(0)
    near = np.s_[: count + PACKET_MODES]
    resonant = np.abs(modes[near])
    if state.has_flux_alone:
        slopes = grid.model.polynomial_flux.speed_slope(state.values)
        rates = space.evaluate(state.rate_in_frame(state.frame_speed), grid.points)
        resonant = _part_at_pairs(state, modes[near], space.modes_of(slopes * rates)[near])
    driven = _driven_rates(state, resonant, t_end)
    # Each mode is in pairs with all the drivers above it.
    from_above = np.maximum.accumulate(driven[::-1])[::-1]
    return from_above[(np.arange(math.ceil(PAIR_SHARE * driven.size)) / PAIR_SHARE).astype(int)]


def longest_tau(state: StateDiagnostics, count: int, speed: float) -> float:
    """Returns the limit on a pilot's step that resolves the fast ones among that many modes."""
    padded, active = state.grid.padded, np.s_[: count + 1]
    frequencies = np.abs(padded.rates[active].imag + speed * padded.xi[active])
    is_fast = frequencies > FAST * state.max_speed * padded.flux_multiplier[active]
    return tau_for(frequencies[is_fast])


def _driven_rates(state: StateDiagnostics, sizes: Real, t_end: float) -> Real:
    """Returns the rates that modes of these sizes can drive, up to the last one that matters."""
    padded = state.grid.padded
    # Summed from the top, where the terms are small, so that no difference cancels.
    above = np.zeros(sizes.size + PACKET_MODES)
    np.add.accumulate(np.square(sizes)[::-1], out=above[sizes.size - 1 :: -1])
    packets = np.sqrt(above[:-PACKET_MODES] - above[PACKET_MODES:])
    halves = np.arange(1, sizes.size + 1) >> 1
    rates = np.maximum.accumulate(padded.flux_multiplier[: sizes.size // 2 + 1])[halves] * packets
    if not state.grid.model.is_undamped:
        rates = np.maximum(rates + np.minimum(padded.rates.real[halves], 0), 0)
    (active,) = (t_end * rates > ACTIVE_GROWTH).nonzero()
    return rates[: active[-1] + 1 if active.size else 0]


def _part_at_pairs(state: StateDiagnostics, modes: Complex, changes: Complex) -> Real:
    """Returns how much of each mode of F'(v), changing at this rate, turns as one of its pairs."""
    padded, m = state.grid.padded, np.arange(modes.size)
    own = padded.rates[: m.size].imag + state.frame_speed * padded.xi[: m.size]
    larger = np.ceil(_PAIRS * m).astype(int)
    pairs = own[larger] + own[m - larger]
    # The flow shifts each frequency by up to its own speed times xi.
    shift = state.max_speed * padded.flux_multiplier[: m.size]

    def gap(offsets: Real) -> Real:
        return np.maximum(np.maximum(offsets.min(axis=0), -offsets.max(axis=0)) - shift, 0)

    # A mode that is nearly steady holds little at a high frequency. So a soliton drives nothing.
    beside_steady = np.abs(changes) / gap(pairs)
    # Nor does a free wave, unless a pair other than itself and the mean has its frequency.
    beside_free = np.abs(changes - 1j * own * modes) / gap(pairs[:-1] - own)
    return np.fmin(np.abs(modes), np.fmin(beside_steady, beside_free))
