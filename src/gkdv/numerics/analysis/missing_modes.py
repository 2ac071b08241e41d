"""The modes beyond n that the nonlinear term drives, which top modes hide if they lie in a gap."""

from typing import NamedTuple

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.space import Complex, Real

TERM_NOISE = 1e-15  # A coefficient below this share of the largest value is round-off.
NUDGE = 1e-4  # The relative change of a state by which the nonlinear term is differentiated.


class Motion(NamedTuple):
    """How a state changes, in each mode that its products reach."""

    acceleration: Complex  # The second time derivative.
    coupling: Real  # The fastest rate at which the nonlinear term can turn a small wave.
    drive: Real  # The size of the nonlinear term. It is 0 in the modes that the state has.
    slaved: Real  # The size to which that drives a mode, if it has just one frequency.


def holding_products(model: Model, n: int, length: float) -> Equation:
    """Returns the equation with all the modes that the nonlinear term of Y_n reaches."""
    return Equation(model, max(model.nonlinear.max_factors, 2) * n, length)


def motion(wide: Equation, state: Complex) -> Motion:
    """Differentiates a state in time, by an equation from `holding_products`."""
    held, linear, xi = np.s_[: state.size], wide.linear, wide.wavenumbers
    state = space.resize(state, wide.n)
    term = wide.nonlinear(state)
    rate = space.resize((linear * state + term)[held], wide.n)
    step = NUDGE * np.abs(state).max() / (np.abs(rate).max() or 1) or 1
    ahead, behind = (wide.nonlinear(state + side * step * rate) for side in (1, -1))
    term_rate = (ahead - behind) / (2 * step)
    values = space.evaluate(state, wide.n)
    speed = np.abs(wide.model.nonlinear.speed(values)).max()
    coupling = speed * xi / wide.model.mass_symbol(xi)
    drive = np.where(np.abs(term) > TERM_NOISE * np.abs(values).max() * coupling, np.abs(term), 0)
    drive[held] = 0
    # The mode swings between 0 and twice the drive over its distance from resonance.
    slaved = 2 * drive**2 / np.abs(term_rate - linear * term)
    return Motion(linear * rate + term_rate, coupling, drive, slaved)


def spectral_tails(model: Model, length: float, times: Real, states: Complex) -> Real:
    """Returns for each state of a solution its `top_share`, or the share of a missing mode.

    Missing modes are estimated only where the spectrum has a gap. Elsewhere they are smaller than
    the top modes.
    """
    tails, wide = np.array([resolution.top_share(state) for state in states], float), None
    for row, (t, state) in enumerate(zip(times, states, strict=True)):
        if t > 0 and resolution.has_a_gap(state):
            wide = wide or holding_products(model, 2 * (state.size - 1), length)
            with np.errstate(all="ignore"):
                found = motion(wide, state)
                missing = np.fmin(t * found.drive, found.slaved).max() / np.abs(state[1:]).max()
            tails[row] = np.fmax(tails[row], np.minimum(missing, 1))
    return tails
