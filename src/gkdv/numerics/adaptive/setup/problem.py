"""The problem restated for v = (u - mean) / scale, so that every tolerance is relative."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup.growth import LinearGrowth
from gkdv.numerics.adaptive.setup.sampling import Sampled
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# u0 is a constant if it varies by no more than this many units of its round-off.
CONSTANT_BELOW = 4
# Only the typical aliasing error of a mode is known, so the noise is this many times that.
ALIASING_MARGIN = 4
# The multiples of this angle by the squares look like random phases.
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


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
    is_exact: bool  # False for a formula, whose period is the domain's only to round-off.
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
        return self._growth.last_growing_mode(t_end, largest_n)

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

    def with_noise(self, n: int, weight: float) -> Complex:
        """Returns the modes of u0 that this n holds, plus this multiple of the noise."""
        return space.resize(self.state, n) + weight * self.noise(n)

    def _lasting(self, n: int, t: float) -> float:
        """Returns the largest share of a mode beyond n that can be left in the solution at t."""
        return 1.0 if not t or self.model.is_undamped else self._growth.lasting_beyond(n, t)

    @cached_property
    def _growth(self) -> LinearGrowth:
        values = space.evaluate(self.state, 2 * self.state.size)
        max_speed = np.abs(self.model.nonlinear.speed(values)).max()
        return LinearGrowth(self.model, self.length, max_speed)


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
