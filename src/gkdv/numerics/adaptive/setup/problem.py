"""The problem restated for v = (u - mean) / scale, so that every tolerance is relative."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.obstacle import Obstacle
from gkdv.numerics.adaptive.setup.growth import LinearGrowth
from gkdv.numerics.adaptive.setup.linear_terms import rate_range
from gkdv.numerics.adaptive.setup.sampling import Sampled
from gkdv.numerics.adaptive.setup.survey import survey
from gkdv.numerics.adaptive.setup.timetable import Timetable
from gkdv.numerics.adaptive.sizes import EPSILON
from gkdv.numerics.analysis.given_scales import given_scales
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import variables_in
from gkdv.numerics.equation.variants import rescaled
from gkdv.numerics.nonlinear.given import Extent
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# u0 is a constant if it varies by no more than this many units of its round-off.
CONSTANT_BELOW = 4
# A later state is a constant if it varies by no more than this many units of round-off.
UNIFORM_BELOW = 100
# Only the typical aliasing error of a mode is known, so the noise is this many times that.
ALIASING_MARGIN = 4
# Under forcing the scale is this share of a guess at the response. Too high a guess costs a pass.
RESPONSE_SHARE = 1 / 4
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
    scale: float  # The H^0 norm of u0 less its mean, or a guess at what forcing makes of that.
    span: tuple[float, float]  # The first and the last time.
    timetable: Timetable
    typical: Complex  # A state of about the size and the shape that v will have.
    # For each mode, how much of it and of all above it the equation's formulas can bring about.
    driven_tails: Real
    # True if the accuracy is relative to the largest saved state, and else it is relative to u0.
    is_forced: bool = False
    absorbed_within: float = math.inf  # How far a wave travels before an absorbing layer has it.

    @property
    def obstacle(self) -> Obstacle | None:
        """The reason why no step could be trusted, if there is one."""
        model, t_end = self.unscaled_model, self.span[1]
        if not self.timetable.is_complete:
            return Obstacle.FAST_TERMS
        is_hidden = "x" in model.variables and given_scales(model, self.length, t_end).is_too_narrow
        return Obstacle.NARROW_TERMS if is_hidden else None

    @property
    def has_frames(self) -> bool:
        """Whether steps may be taken in a moving frame. Terms in x would not be at rest there."""
        return "x" not in self.model.variables

    @cached_property
    def has_flux_alone(self) -> bool:
        """Whether small waves feel only a polynomial flux and constant linear terms."""
        general = self.model.general
        return not general or not (self.model.varying or "u" in variables_in(*self.model.terms))

    @cached_property
    def is_padded_exactly(self) -> bool:
        """Whether N is a polynomial with coefficients that do not depend on x."""
        general = self.model.general
        return not general or (
            general.is_polynomial and "x" not in variables_in(*general.program.value_tables)
        )

    def rates(self, xi: Real) -> Complex:
        """Returns the rates of the linear terms, or their extremes if they vary."""
        if self.model.varying:
            return rate_range(self.model, xi, self.timetable.times).rates
        return self.model.rates(xi)

    def size_of(self, states: list[Complex]) -> float:
        """Returns the norm that the accuracy is relative to, given v at the saved times."""
        if not self.is_forced:
            return 1.0
        varying = max(sizes.norm(state[1:]) for state in [self.state, *states])
        mean = max(abs(self.shift / self.scale + state[0].real) for state in [self.state, *states])
        return varying if varying > UNIFORM_BELOW * EPSILON * mean else float(mean) or 1.0

    @cached_property
    def tails(self) -> Real:
        return sizes.tails(np.abs(self.state))

    def unscaled(self, state: Complex, n: int) -> Complex:
        """Returns the coefficients of u in Y_n."""
        whole = space.resize(state, n) * self.scale
        whole[0] += self.shift
        return whole

    def left_out(self, n: int, t: float) -> float:
        """Returns the error at time t that comes of holding only n modes from the start."""
        beyond_samples = self.missed * self._lasting(max(n, sizes.n_of(self.state)), t)
        of_u0 = math.hypot(sizes.tail_beyond(self.tails, n) * self._lasting(n, t), beyond_samples)
        return of_u0 + self.undriven(n) if t else of_u0

    def undriven(self, n: int) -> float:
        """Returns the error that comes of not resolving the formulas beyond n, or in time."""
        beyond = self.driven_tails.item(min(n // 2 + 1, self.driven_tails.size - 1))
        return beyond + self.timetable.doubt

    def driven_n(self, tolerance: float) -> int:
        return sizes.n_for(self.driven_tails, tolerance)

    def n_for(self, tolerance: float, t: float) -> int:
        """Returns the least n whose `left_out` is within the tolerance, or that holds all of u0."""
        n = self.driven_n(tolerance) if t else sizes.n_above(0)
        if not (t and self._is_damped):
            return max(n, sizes.n_for(self.tails, tolerance))
        largest = sizes.n_of(self.state)
        while n < largest and sizes.tail_beyond(self.tails, n) * self._lasting(n, t) > tolerance:
            n = sizes.n_above(n + 1)
        return n

    def last_growing_mode(self, t_end: float, largest_n: int) -> float:
        """Returns the highest mode that the linear terms make outgrow the shortest waves."""
        if not self.model.even_terms:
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
        # General terms can amplify the round-off of a mean that they do not keep.
        noise[0] = size if self.model.is_general and "mass" not in self.model.invariants else 0
        return noise

    def with_noise(self, n: int, weight: float) -> Complex:
        """Returns the modes of u0 that this n holds, plus this multiple of the noise."""
        return space.resize(self.state, n) + weight * self.noise(n)

    def _lasting(self, n: int, t: float) -> float:
        """Returns the largest share of a mode beyond n that can be left in the solution at t."""
        return self._growth.lasting_beyond(n, t) if t and self._is_damped else 1.0

    @cached_property
    def _is_damped(self) -> bool:
        """Whether the constant linear terms tell what becomes of a short wave, and change it."""
        return self.has_flux_alone and not self.model.is_undamped

    @cached_property
    def _growth(self) -> LinearGrowth:
        values = space.evaluate(self.typical, 2 * self.typical.size)
        max_speed = np.abs(self.model.polynomial_flux.speed(values)).max()
        return LinearGrowth(self.model, self.length, max_speed)


def scaled_problem(
    model: Model, length: float, u0: Sampled, t_end: float, accuracy: float
) -> ScaledProblem:
    """Moves the mean into the linear terms, where it costs no steps, unless it is damped."""
    mean, varying = float(u0.state[0].real), np.append(0, u0.state[1:])
    scale = float(space.norm(varying, length, 0))
    round_off = EPSILON * (abs(mean) + scale) / 2
    if is_constant := max(scale, u0.missed) <= CONSTANT_BELOW * round_off:
        u0, round_off = Sampled(u0.state), 0.0
        varying, scale = np.zeros(2, complex), 0.0
    shift = 0.0 if model.mean_damping else mean
    varying[0] = mean - shift
    extent = Extent((model.left, model.left + length), (0.0, t_end))
    with np.errstate(all="ignore"):
        timetable = Timetable(model, extent, accuracy)
        given = survey(model, extent, timetable)
    if response := RESPONSE_SHARE * sizes.norm(given.response[1:]):
        # The round-off of the forcing is amplified as that of u0 would be.
        round_off = max(round_off, EPSILON * response / 2)
    scale = max(scale, response) or u0.missed or abs(mean) or abs(given.response[0]) or 1.0
    # A coefficient acts on the mean too.
    driven = given.forced / scale + given.coefficients * max(1.0, abs(mean) / scale)
    n = 2 * max(varying.size, given.response.size) - 2
    typical = space.resize(varying, n) + space.resize(RESPONSE_SHARE * given.response, n)
    return ScaledProblem(
        model=rescaled(model, shift, scale),
        unscaled_model=model,
        length=length,
        state=varying / scale,
        missed=u0.missed / scale,
        round_off=round_off / scale,
        aliasing=u0.aliasing / scale,
        is_exact=u0.is_exact,
        shift=shift,
        scale=scale,
        span=extent.span,
        timetable=timetable,
        typical=typical / scale,
        driven_tails=sizes.tails(driven),
        is_forced=bool(model.general and (is_constant or model.general.program.forcing)),
    )
