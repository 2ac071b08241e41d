"""How the linear terms damp or amplify each mode, the modes beyond any n included."""

import math

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import total
from gkdv.numerics.spectral.space import Real

# The exponent of a growth factor is cut off here, so that the factor's square does not overflow.
MAX_EXPONENT = 300
# The modes are cut into bands, eight to an octave, and each band is known by its first mode.
_BANDS = np.unique(np.geomspace(1, sizes.LARGEST_N, 161).astype(int))


class LinearGrowth:
    """The rates of growth of an equation with damping, beside a flow of at most this speed."""

    def __init__(self, model: Model, length: float, max_speed: float) -> None:
        unit = 2 * math.pi / length
        # A growing band can be one mode wide, so no mode is skipped where one could lie.
        last = int(min(_last_turn(model) / unit + 1, sizes.LARGEST_N // 2))
        self._modes = np.append(np.arange(1, last + 1), _BANDS[last < _BANDS])
        xi = unit * self._modes
        mass = model.mass_symbol(xi)
        self._rates = -total(model.even_terms, xi) / mass
        firsts = np.searchsorted(self._modes, _BANDS)
        self._band_rates = np.maximum.reduceat(self._rates, firsts)
        self._band_couplings = (max_speed * xi / mass)[firsts]

    def last_growing_mode(self, t_end: float, largest_n: int) -> float:
        """Returns the highest mode that outgrows the shortest waves by a factor of e."""
        is_held = largest_n >= 2 * self._modes
        growth = t_end * self._rates[is_held]
        return float(self._modes[is_held][growth > max(growth[-1], 0) + 1].max(initial=0))

    def lasting_beyond(self, n: int, t: float) -> float:
        """Returns the largest share of a mode beyond n that can be left in the solution at t."""
        beyond = np.s_[max(0, int(np.searchsorted(_BANDS, n / 2, side="right")) - 1) :]
        return float(lasting_share(self._band_rates[beyond], self._band_couplings[beyond], t).max())


def lasting_share(growth: Real, coupling: Real, t: float) -> Real:
    """Returns what is left after a time t of errors in modes that grow at these rates.

    A damped mode hands some of its error on to others, at the rate `coupling`, before it dies.
    """
    handed_on = np.minimum(1, coupling / (np.abs(growth) + sizes.TINY))
    return np.maximum(np.exp(np.minimum(growth * t, MAX_EXPONENT)), handed_on)


def _last_turn(model: Model) -> float:
    """Returns a wavenumber beyond which the highest damping term is twice all that oppose it."""
    terms = model.even_terms
    if any(term.formulas for term in terms):
        return math.inf
    top = max(terms, key=lambda term: term.power)
    opposed = [term for term in terms if term.coefficient * top.coefficient < 0]
    shares = np.array([-2 * len(opposed) * term.coefficient / top.coefficient for term in opposed])
    gaps = np.array([top.power - term.power for term in opposed])
    return float((shares ** (1 / gaps)).max(initial=0))
