"""What one state says about the n, the step and the frame that it needs."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows.grid import Grid
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# The largest speed is sought at these shares of the range of v, between which it varies little.
SPEED_SAMPLES = np.linspace(0, 1, 9)
# Modes of the flux below this share of its norm are round-off.
FLUX_NOISE = 10 * sizes.EPSILON
# A mode is slaved if its own rate is this many times that at which the flow turns it.
SLAVED_RATIO = 5
# The decay of a spectrum is measured between these shares of the highest mode that is held.
DECAY_BETWEEN = (0.5, 0.85)
# A spectrum that falls by less than this factor between them is not taken to decay exponentially.
LEAST_DECAY = 4
# The decay is continued to at most this many times n.
MAX_CONTINUATION = 3


class StateDiagnostics:
    """Measures of one state, which share its transform to the padded grid."""

    departure = ""  # The function whose domain the state has left, if any.
    has_flux_alone = True  # Whether the theory of waves in a polynomial flux applies.

    def __init__(self, state: Complex, grid: Grid) -> None:
        self.state, self.grid = state, grid
        self.values = space.evaluate(state, grid.points)
        low, high = self.values.item(self.values.argmin()), self.values.item(self.values.argmax())
        term = grid.model.polynomial_flux
        speeds = term.speed(low + (high - low) * SPEED_SAMPLES).tolist()
        self.speed_range, self.max_speed = (min(speeds), max(speeds)), max(map(abs, speeds))
        self.flux = space.modes_of(term.value(self.values))
        # The norm of each mode and all above it. It goes on past n/2, with the modes that n lacks.
        self.tails = sizes.tails(np.concatenate([np.abs(state), self._missing_modes()]))
        self.norm = float(self.tails[0])

    def _missing_modes(self) -> Real:
        """Estimates the modes beyond n. Unlike the top modes, this sees past a gap in a spectrum.

        Each would follow the flux that drives it, as far as its own rate and the flow let it.
        """
        beyond = np.s_[self.state.size :]
        multiplier = self.grid.padded.flux_multiplier[beyond]
        rates = self.grid.padded.stiffness[beyond] + self.max_speed * multiplier
        return np.abs(self.flux[beyond] * self.grid.padded.factor[beyond]) / (rates + sizes.TINY)

    @property
    def missing(self) -> float:
        """The norm of the modes that the state lacks."""
        return sizes.tail_beyond(self.tails, sizes.n_of(self.state))

    @property
    def has_slaved_top(self) -> bool:
        """Whether the highest mode turns so much faster than the flow that it only follows it."""
        held = self.grid.held
        return bool(held.stiffness[-1] > SLAVED_RATIO * self.max_speed * held.flux_multiplier[-1])

    def n_by_decay(self, tolerance: float) -> int:
        """Returns the n at which the decay of the held modes would reach this tail, or else 0.

        While a front steepens, the modes beyond n are not slaved, and are tens of times `missing`.
        """
        n = sizes.n_of(self.state)
        lower, upper = (int(share * n / 2) for share in DECAY_BETWEEN)
        above, last = self.tails.item(lower), self.tails.item(upper)
        if not (last > tolerance and above > LEAST_DECAY * last):
            return 0
        mode = upper + (upper - lower) * math.log(last / tolerance) / math.log(above / last)
        return sizes.n_above(min(2 * mode, MAX_CONTINUATION * n))

    @property
    def aliasing(self) -> float:
        """The norm of the error that a lean grid makes in the state's time derivative."""
        grid, held = self.grid, np.s_[: self.state.size]
        if grid.step_points == grid.points:
            return 0.0
        values = space.evaluate(self.state, grid.step_points)
        flux = space.modes_of(grid.model.polynomial_flux.value(values))
        errors = flux[held] - self.flux[held]
        if sizes.norm(errors) <= FLUX_NOISE * sizes.norm(self.flux):
            return 0.0
        return sizes.norm(errors * grid.held.factor)

    @property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest v."""
        values = self.values
        return _vertex(values, int(values.argmin())), _vertex(values, int(values.argmax()))

    @cached_property
    def speeds(self) -> Real:
        """F'(v) on the padded grid."""
        return self.grid.model.polynomial_flux.speed(self.values)

    @cached_property
    def _rate(self) -> Complex:
        held = self.grid.held
        return held.rates * self.state + held.factor * self.flux[: self.state.size]

    def rate_in_frame(self, speed: float) -> Complex:
        """Returns the time derivative of the state in a frame that moves at this speed."""
        return self._rate + 1j * speed * self.grid.held.xi * self.state

    def flux_series(self) -> Callable[[Complex], Complex]:
        """Returns a function from each next term of the state's series in t to that of `flux`."""
        on_grid, grid = [self.values], self.grid

        def next_term(term: Complex) -> Complex:
            on_grid.append(space.evaluate(term, grid.points))
            return space.modes_of(grid.model.polynomial_flux.series_term(on_grid))

        return next_term

    @property
    def frame_speed(self) -> float:
        """The speed of the frame in which to step from this state."""
        return self.fitted_speed

    @cached_property
    def fitted_speed(self) -> float:
        """The speed that best explains v_t by v_x, with the steepest parts weighted most."""
        state, xi, rate = self.state, self.grid.held.xi, self._rate
        weighted = (xi / xi[-1]) ** 2 * xi * state
        steepness = np.vdot(weighted, xi * state).real
        return float(-np.vdot(weighted, rate).imag / steepness) if steepness > 0 else 0.0


def _vertex(values: Real, at: int) -> float:
    """Returns the extreme of the parabola through a point and its two neighbours."""
    left, middle, right = (values.item((at + side) % values.size) for side in (-1, 0, 1))
    bend = 2 * middle - left - right
    return middle + (right - left) * (right - left) / (8 * bend) if bend else middle
