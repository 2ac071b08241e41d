"""Tells from a periodic run whether a pulse has reached the ends, and so come round."""

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

END = 1 / 64  # This share of the period counts as an end, so that waves show there at any phase.
NEGLIGIBLE = 1e-4  # At its ends a pulse varies by less than this share of its height.
GROWTH = 10  # The ends are reached once they hold this many times what they did at the start.
# A pulse's speed may change between two times, but hardly so that it gains this share of a period.
ASTRAY = 1 / 4
_TRIED_TIMES = 5  # The terms are tried at this many times, for whether they stir the ends.


def _ends(u: Real) -> Real:
    count = max(round(END * u.shape[-1]), 2)
    return np.concatenate([u[..., :count], u[..., -count:]], axis=-1)


def is_a_pulse(u: Real) -> bool:
    """A constant counts too, as a forcing may raise a pulse from it."""
    return bool(np.ptp(_ends(u)) <= NEGLIGIBLE * np.ptp(u))


def time_of_arrival(
    model: Model, length: float, u0: Real, times: Real, u: Real, visible: Real
) -> float | None:
    """Returns a time by which the pulse u0 has reached the ends, or None if it seems not to.

    `u` has a row for each time, on the grid of u0. A change below `visible` may be the run's error.
    """
    level, ends = np.median(_ends(u0)), _ends(u)
    is_steady = "mass" in model.invariants or abs(level) <= NEGLIGIBLE * np.ptp(u0)
    change = np.abs(ends - level).max(axis=1) if is_steady else np.ptp(ends, axis=1)
    reached = change > np.maximum(visible, GROWTH * np.ptp(_ends(u0)))
    equation = Equation(model, u0.size, length, span=(0.0, times[-1]))
    if model.variables:  # A forcing that acts at the ends makes its own waves there.
        rest = space.resize(np.array([level + 0j]), u0.size)
        for t in np.linspace(0, times[-1], _TRIED_TIMES):
            push = _ends(space.evaluate(equation.nonlinear_at(rest, t), u0.size))
            if not np.abs(push).max() * times[-1] <= visible.min():
                return None
    if reached.any():
        return float(times[reached.argmax()])
    if model.variables:  # Such terms could stop the pulse, or turn it back, unseen.
        return None
    # Between the saved times it may have passed the ends whole. It is then not where it ran to.
    (start, first), (end, last) = (_centre(equation, each) for each in (u0, u[-1]))
    least, most = sorted((first * times[-1], last * times[-1]))
    is_astray = max(least - (end - start), end - start - most) > ASTRAY * length
    remains = np.ptp(u[-1]) > GROWTH**2 * visible[-1]  # Errors have no centre to speak of.
    return float(times[-1]) if is_astray and remains else None


def _centre(equation: Equation, u: Real) -> tuple[float, float]:
    """Returns the centre of a pulse's energy, and its speed, which for a packet is the group's."""
    state: Complex = space.interpolate(u)
    rate = equation.clock.rates(0.0) * state + equation.nonlinear_at(state, 0.0)
    wave, change = (each - np.median(_ends(each)) for each in (u, space.evaluate(rate, u.size)))
    x, energy = space.grid(u.size, (0, equation.length)), wave @ wave + np.finfo(float).tiny
    centre = float(x @ wave**2 / energy)
    return centre, float(2 * (x - centre) @ (wave * change) / energy)
