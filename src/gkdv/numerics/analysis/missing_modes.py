"""The modes beyond n that the nonlinear term drives, which top modes hide if they lie in a gap."""

from typing import NamedTuple

import numpy as np

from gkdv.numerics.analysis.coupling import couplings
from gkdv.numerics.analysis.given_scales import given_scales
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.space import Complex, Real

TERM_NOISE = 1e-15  # A coefficient below this share of the largest value is round-off.
NUDGE = 1e-4  # The relative change of a state by which the nonlinear term is differentiated.
TIME_NUDGE = 1e-7  # The longest such change, as a share of the run, if the equation is general.
GIVEN_MODES = 2**14  # A coefficient or a forcing is followed up to this mode.


class Motion(NamedTuple):
    """How a state changes, in each mode that its products reach."""

    acceleration: Complex  # The second time derivative.
    term: Complex  # The nonlinear term.
    coupling: Real  # The fastest rate at which the nonlinear term can turn a small wave.
    drive: Real  # The size of the nonlinear term. It is 0 in the modes that the state has.
    slaved: Real  # The size to which that drives a mode, if it has just one frequency.


def holding_products(model: Model, n: int, length: float, t_end: float) -> Equation:
    """Returns the equation with all the modes that the nonlinear term of Y_n reaches."""
    given = min(given_scales(model, length, t_end).width, GIVEN_MODES)
    wide = max(model.nonlinear.max_factors, 2) * n + 2 * given
    return Equation(model, wide, length, span=(0.0, t_end))


def motion(wide: Equation, state: Complex, t: float, t_end: float) -> Motion:
    """Differentiates a state in time, by an equation from `holding_products`."""
    held, linear, xi = np.s_[: state.size], wide.clock.rates(t), wide.wavenumbers
    state = space.resize(state, wide.n)
    term = wide.nonlinear_at(state, t)
    rate = space.resize((linear * state + term)[held], wide.n)
    step = NUDGE * np.abs(state).max() / (np.abs(rate).max() or 1) or 1
    values = space.evaluate(state, wide.n)
    if wide.model.is_general:
        step = min(step, TIME_NUDGE * t_end)
        t = min(max(t, step), t_end - step)  # A formula may have no value outside the run.
        coupling = np.nan_to_num(couplings(wide, state, t))
        noise = TERM_NOISE * (np.abs(values).max() * coupling + np.abs(term).max())
    else:
        speed = np.abs(wide.model.polynomial_flux.speed(values)).max()
        coupling = speed * xi / wide.model.mass_symbol(xi)
        noise = TERM_NOISE * np.abs(values).max() * coupling
    ahead, behind = (wide.nonlinear_at(state + h * rate, t + h) for h in (step, -step))
    term_rate = (ahead - behind) / (2 * step)
    drive = np.where(np.abs(term) > noise, np.abs(term), 0)
    drive[held] = 0
    # The mode swings between 0 and twice the drive over its distance from resonance.
    slaved = 2 * drive**2 / np.abs(term_rate - linear * term)
    return Motion(linear * rate + term_rate, term, coupling, drive, slaved)


def spectral_tails(model: Model, length: float, times: Real, states: Complex) -> Real:
    """Returns for each state of a solution its `top_share`, or the share of a missing mode.

    Missing modes are estimated only where the spectrum has a gap. Elsewhere they are smaller than
    the top modes.
    """
    tails, wide = np.array([resolution.top_share(state) for state in states], float), None
    for row, (t, state) in enumerate(zip(times, states, strict=True)):
        if t > 0 and resolution.has_a_gap(state):
            wide = wide or holding_products(model, 2 * (state.size - 1), length, times[-1])
            with np.errstate(all="ignore"):
                found = motion(wide, state, t, times[-1])
                missing = np.fmin(t * found.drive, found.slaved).max() / np.abs(state[1:]).max()
            tails[row] = np.fmax(tails[row], np.minimum(missing, 1))
    return tails
