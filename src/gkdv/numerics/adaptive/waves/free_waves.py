"""The free waves in a state, and the error that steps too long to resolve them would make.

A high mode is partly slaved to the slow flow, and partly a free wave that turns at the mode's own
frequency. An exponential step is right for the first part at any tau. It drops the resonant
interactions of the second unless tau resolves the wave's period, and no local error shows that.
"""

import math

import numpy as np

from gkdv.numerics.adaptive.setup.growth import MAX_EXPONENT, lasting_share
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.spectral.space import Complex, Real

# A mode is fast if it turns this many times faster than the flow can couple it.
FAST = 2.0
# Waves are measured in the time derivative of this order, where slow parts vanish beside fast ones.
DERIVATIVE = 4
# The flow is the low modes that hold all but this share of the norm.
FLOW_TAIL = 0.1
# A wave this many times faster than every part of the flow cannot resonate with it.
OUTRUNS = 4.0
# A wave can be wrong by at most this multiple of its size.
OUT_OF_PHASE = 2.0


class FreeWaves:
    """The free waves of one state, at time `t`, for steps in a frame that moves at `speed`."""

    def __init__(
        self,
        state: StateDiagnostics,
        t: float,
        speed: float,
        t_end: float,
        flow: StateDiagnostics | None = None,
    ) -> None:
        """The waves travel through `flow`, or else through the state itself."""
        model, held, flow = state.grid.model, state.grid.held, flow or state
        self.t, self.norm, self.max_factors = t, flow.norm, model.nonlinear.max_factors
        coupling = flow.max_speed * held.flux_multiplier
        in_frame = held.rates.imag + speed * held.xi
        frequencies = np.maximum(np.abs(in_frame), np.abs(held.own_rates.imag))
        self.modes = modes = np.flatnonzero((frequencies > FAST * coupling) & (coupling > 0))
        self.xi, self.rates = held.xi[modes], held.rates[modes]
        self.group_speeds = np.abs(np.gradient(held.rates.imag, held.xi[1]))[modes]
        self.own_frequencies = np.abs(held.own_rates.imag[modes])
        self.coupling = coupling[modes]  # A bound on the rate at which the flow changes each.
        self.sizes = self._crossing = self._drift = np.zeros(modes.size)
        if modes.size:
            self.sizes = _sizes(state, speed, t_end)[modes]
            self._crossing, self._drift = (each[modes] for each in _phase_shifts(flow))

    def losses(self, t: float) -> Real:
        """Returns the most by which each wave can be wrong at time t, if no step resolved it."""
        phase = np.minimum(t * self.coupling, self._crossing + t * self._drift)
        share = lasting_share(self.rates.real, self.coupling, max(0.0, t - self.t))
        return np.minimum(self.sizes * share, max(1, self.norm)) * np.minimum(phase, OUT_OF_PHASE)

    def grown_sizes(self, t: float) -> Real:
        """Returns the largest size that the linear terms give each wave up to time t."""
        return self.sizes * np.exp(np.clip(self.rates.real * (t - self.t), 0, MAX_EXPONENT))


def _sizes(state: StateDiagnostics, speed: float, t_end: float) -> Real:
    """Returns a bound on the free wave in each mode."""
    model, held = state.grid.model, state.grid.held
    if any(each.term.is_odd or each.is_on_u_t for each in model.varying):
        # Steps then take a mode's whole turning for that of a free wave, even if it is slaved.
        return _free_sizes(state, np.full(held.xi.size, np.inf), speed, t_end)
    # A slaved part is steady in only one frame, so each frame gives an upper bound.
    others = {model.advection, state.fitted_speed} if model.general else {model.advection}
    # Terms in x have their series only at rest.
    own = 0.0 if model.general else speed
    series = _taylor_series(state, own)
    found = _free_sizes(state, series[-1], own, t_end)
    for other in (others | {speed}) - {own}:
        last = _last_term_in_frame(series, (other - own) * held.xi)
        found = np.minimum(found, _free_sizes(state, last, other, t_end))
    return found


def _free_sizes(state: StateDiagnostics, last_term: Complex, speed: float, t_end: float) -> Real:
    """Returns the sizes that this term of the Taylor series, in this frame, gives the waves."""
    held = state.grid.held
    rates = np.abs(held.rates_in_frame(speed))
    period = 1 / np.maximum(rates, 1 / t_end)
    # It cannot exceed the mode and the slaved part together, whatever higher modes add.
    bound = np.abs(state.state) + np.abs(held.factor * state.flux[: rates.size]) * period
    return np.fmin(math.factorial(DERIVATIVE) * np.abs(last_term) / rates**DERIVATIVE, bound)


def _phase_shifts(state: StateDiagnostics) -> tuple[Real, Real]:
    """Returns the phase that each wave gains in crossing the flow once, and per unit of time.

    This is the WKB approximation. Both are infinite for a wave to which it does not apply.
    """
    grid, held = state.grid, state.grid.held
    if not state.has_flux_alone:
        return np.full(held.xi.size, math.inf), np.zeros(held.xi.size)
    speeds = state.speeds
    multiplier = held.flux_multiplier
    group_speeds = np.abs(np.gradient(held.own_rates.imag, held.xi[1]))
    flow = np.count_nonzero(state.tails[: multiplier.size] > FLOW_TAIL * state.tails[1])
    flow_speed = group_speeds[: flow + 1].max() + state.max_speed
    # Only beyond the last slow mode, since a dispersion relation that turns back has resonances.
    outruns = np.minimum.accumulate(group_speeds[::-1])[::-1] > OUTRUNS * flow_speed
    lag = np.where(outruns, multiplier / group_speeds, math.inf)
    mean = speeds.sum() / speeds.size
    is_lasting = grid.model.polynomial_flux.keeps_mean_speed
    if general := grid.model.general:  # Forcing changes the energy, and may change the mass.
        is_lasting = grid.model.degree == 2 and general.keeps_mass
    mean_speed = abs(mean) if is_lasting else np.abs(speeds).sum() / speeds.size
    crossing = lag * (grid.equation.length * np.abs(speeds - mean).sum() / speeds.size / 2)
    mean_square = np.dot(speeds, speeds) / speeds.size
    return crossing, OUT_OF_PHASE * (multiplier * mean_speed + lag * mean_square)


def _last_term_in_frame(series: list[Complex], frequencies: Real) -> Complex:
    """Returns the last term of the series' product with that of exp(i frequencies t)."""
    last = series[0]
    for j, term in enumerate(series[1:]):
        last = term + 1j * frequencies / (DERIVATIVE - j) * last
    return last


def _taylor_series(diagnostics: StateDiagnostics, speed: float) -> list[Complex]:
    """Returns the terms of the state's series in time, in this frame, up to order DERIVATIVE."""
    state, grid = diagnostics.state, diagnostics.grid
    terms, rates = [state], grid.held.rates_in_frame(speed)
    next_flux, flux = diagnostics.flux_series(), diagnostics.flux
    for j in range(DERIVATIVE):
        if j:
            flux = next_flux(state)
        state = (rates * state + grid.held.factor * flux[: state.size]) / (j + 1)
        terms.append(state)
    return terms
