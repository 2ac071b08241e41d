"""The problem restated for v = (u - mean) / scale, so that every tolerance is relative."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup.sampling import Sampled
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import total
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

MAX_EXPONENT = 300  # Of a growth factor, whose square must stay within double precision.
CONSTANT_BELOW = 4  # u0 is a constant if it varies by fewer units of its round-off.
ALIASING_MARGIN = 4  # A mode's aliasing error is known only by its typical size.
# The modes are cut into bands, eight to an octave, and each band is known by its first mode.
_BANDS = np.unique(np.geomspace(1, sizes.LARGEST_N, 161).astype(int))
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # Its multiples by squares look like random phases.


@dataclass(frozen=True)
class ScaledProblem:
    """An equation and initial state for v, where u = shift + scale * v."""

    model: Model
    unscaled_model: Model
    length: float
    state: Complex
    missed: float  # The norm of what `state` lacks of the true v at t = 0.
    round_off: float  # The norm of its round-off, which a large mean makes large.
    aliasing: float  # The typical error of one of its coefficients.
    is_exact: bool  # As for `Sampled`.
    shift: float
    scale: float  # The H^0 norm of u0 less its mean, which the accuracy is relative to.

    @cached_property
    def tails(self) -> Real:
        return sizes.tails(np.abs(self.state))

    def unscaled(self, state: Complex, n: int) -> Complex:
        """Returns the coefficients of u in Y_n."""
        whole = space.resize(state, n) * self.scale
        whole[0] += self.shift
        return whole

    def left_out(self, n: int, t: float) -> float:
        """Returns the error at time t that comes of starting from only n modes of u0."""
        beyond_samples = self.missed * self._lasting(max(n, sizes.n_of(self.state)), t)
        return math.hypot(sizes.tail_beyond(self.tails, n) * self._lasting(n, t), beyond_samples)

    def n_for(self, tolerance: float, t: float) -> int:
        """Returns the least n whose `left_out` is within the tolerance, or that holds all of u0."""
        whole = sizes.n_for(self.tails, tolerance)
        if not t or self.model.is_undamped:
            return whole
        n, largest = sizes.n_above(0), sizes.n_of(self.state)
        while n < largest and sizes.tail_beyond(self.tails, n) * self._lasting(n, t) > tolerance:
            n = sizes.n_above(n + 1)
        return n

    def last_growing_mode(self, t_end: float, largest_n: int) -> float:
        """Returns the highest mode that the linear terms make outgrow the shortest waves."""
        if self.model.is_undamped:
            return 0.0
        modes, rates = self._growth_rates
        is_held = largest_n >= 2 * modes
        growth = t_end * rates[is_held]
        return float(modes[is_held][growth > max(growth[-1], 0) + 1].max(initial=0))

    def noise(self, n: int) -> Complex:
        """Returns a perturbation that is at least as large as the uncertainty of u0 in each mode.

        It has two parts. One is white. The other stretches u0 by half a unit of round-off, since a
        period such as 2 pi is rounded, so that a formula's waves do not quite fit the domain.
        """
        modes = np.arange(n // 2 + 1)
        size = max(self.round_off / 2, ALIASING_MARGIN * self.aliasing)
        noise = size * np.exp(1j * _GOLDEN_ANGLE * modes**2)
        if not self.is_exact:
            slopes = space.evaluate(1j * modes * space.resize(self.state, n), 2 * n)
            stretched = EPSILON / 2 * space.grid(2 * n, (-math.pi, math.pi)) * slopes
            noise += space.resize(space.interpolate(stretched), n)
        noise[0] = 0
        return noise

    def _lasting(self, n: int, t: float) -> float:
        """Returns the largest share of a mode beyond n that can be left in the solution at t."""
        if not t or self.model.is_undamped:
            return 1.0
        growth, coupling = self._rates_by_band
        beyond = np.s_[max(0, int(np.searchsorted(_BANDS, n / 2, side="right")) - 1) :]
        return float(lasting_share(growth[beyond], coupling[beyond], t).max())

    @cached_property
    def _growth_rates(self) -> tuple[np.ndarray, Real]:
        """Modes, and the rates at which they grow. None is skipped where a growing band can lie."""
        unit = 2 * math.pi / self.length
        last = int(min(_last_turn(self.model) / unit + 1, sizes.LARGEST_N // 2))
        modes = np.append(np.arange(1, last + 1), _BANDS[last < _BANDS])
        xi = unit * modes
        return modes, -total(self.model.even_terms, xi) / self.model.mass_symbol(xi)

    @cached_property
    def _rates_by_band(self) -> tuple[Real, Real]:
        """The highest rate of growth in each band, and that at which the flow can couple it."""
        modes, rates = self._growth_rates
        xi = 2 * math.pi / self.length * _BANDS
        values = space.evaluate(self.state, 2 * self.state.size)
        speed = np.abs(self.model.nonlinear.speed(values)).max()
        growth = np.maximum.reduceat(rates, np.searchsorted(modes, _BANDS))
        return growth, speed * xi / self.model.mass_symbol(xi)


def _last_turn(model: Model) -> float:
    """Returns a wavenumber beyond which the highest damping term outweighs all that oppose it."""
    terms = model.even_terms
    if any(term.formulas for term in terms):
        return math.inf
    top = max(terms, key=lambda term: term.power)
    opposed = [term for term in terms if term.coefficient * top.coefficient < 0]
    # With twice the sum of the others it also rules the slope, so no band is weakly damped either.
    shares = np.array([-2 * len(opposed) * term.coefficient / top.coefficient for term in opposed])
    return float(
        (shares ** (1 / (top.power - np.array([t.power for t in opposed])))).max(initial=0)
    )


def lasting_share(growth: Real, coupling: Real, t: float) -> Real:
    """Returns what is left after a time t of errors in modes that grow at these rates.

    A damped mode hands some of its error on to others before it dies.
    """
    handed_on = np.minimum(1, coupling / (np.abs(growth) + np.finfo(float).tiny))
    return np.maximum(np.exp(np.minimum(growth * t, MAX_EXPONENT)), handed_on)


def scaled_problem(model: Model, length: float, u0: Sampled) -> ScaledProblem:
    """Moves the mean into the linear terms, where it costs no steps, unless it is damped."""
    mean, varying = float(u0.state[0].real), np.append(0, u0.state[1:])
    scale = float(space.norm(varying, length, 0))
    round_off = EPSILON * (abs(mean) + scale) / 2
    if max(scale, u0.missed) <= CONSTANT_BELOW * round_off:
        u0, round_off = Sampled(u0.state), 0.0
        varying, scale = np.zeros(2, complex), abs(mean) or 1.0
    scale = scale or u0.missed
    shift = 0.0 if model.mean_damping else mean
    varying[0] = mean - shift
    return ScaledProblem(
        model=model.rescaled(shift, scale),
        unscaled_model=model,
        length=length,
        state=varying / scale,
        missed=u0.missed / scale,
        round_off=round_off / scale,
        aliasing=u0.aliasing / scale,
        is_exact=u0.is_exact,
        shift=shift,
        scale=scale,
    )
