"""Takes ETDRK5 steps at any n and tau in a moving frame, and measures what n leaves out."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.start import Start
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.schemes.etdrk5 import Etdrk5, tableau_rows
from gkdv.numerics.spectral import products, space
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.numerics.stepping.status import COMPLETED

CHUNK_POINTS = 2**22  # Steps times grid points between two reports of progress.
COMPILE_ABOVE = 1500  # Evaluations. A shorter run never waits for a compiler.
GAIN_LIMIT = 3.0  # How far the explicit part may turn a mode in a step.
_GRIDS_KEPT = 2**16  # Modes, in all.


class Survey(NamedTuple):
    """Of one state."""

    height: float  # The largest abs(v).
    fastest: float  # The largest abs(F'(v)).
    norm: float
    tails: Real  # As `sizes.tails`, and going on past n/2 with the modes that it lacks.
    flux: Complex  # F(v) in Y_N.


class _Grid:
    def __init__(self, model: Model, n: int, length: float, compiled: bool) -> None:
        self.equation = Equation(model, n, length, compiled=compiled)
        self.points = products.padded_size(n, model.degree)
        self._rows: dict[tuple[float, float], Complex] = {}
        # For all modes of the padded grid: how a flux drives them, and their own rate.
        xi = space.wavenumbers(self.points, length)
        self.pull = xi / model.mass_symbol(xi)
        self.rates = np.abs(model.rates(xi) + 1j * model.a(1) * self.pull)

    @cached_property
    def scheme(self) -> Etdrk5:
        return Etdrk5(self.equation, 0.0)

    def tune(self, tau: float, speed: float) -> None:
        """Evenly saved times give a few values of tau over and over, so their rows are kept."""
        equation, rows = self.equation, self.scheme.workspace.coefficients
        if (tau, speed) in self._rows:
            rows[:] = self._rows[tau, speed]
            return
        rates = np.add(equation.linear, 1j * speed * equation.wavenumbers)
        tableau_rows(tau * rates, tau * equation.flux, rows)
        if equation.n <= 4096:
            if len(self._rows) > 3:
                del self._rows[next(iter(self._rows))]
            self._rows[tau, speed] = rows.copy()


class Marcher:
    def __init__(self, start: Start, t_end: float, largest_n: int) -> None:
        self.model, self.length, self.largest_n = start.model, start.length, largest_n
        self.evaluations, self.work = 0, 0.0
        self.on_chunk: Callable[[], None] = lambda: None
        # A mode that outgrows the highest ones must be held, however faint it starts.
        modes = np.geomspace(1, largest_n / 2, 200)
        growth = t_end * self.model.rates(2 * np.pi / self.length * modes).real
        growing = modes[growth > max(growth[-1], 0) + 1]
        self.has_growing_modes = bool(growing.size)
        self._least_n = 0
        self.hold(growing.max(initial=0))
        n = sizes.n_for(start.tails, 1e-6)
        fastest = np.abs(self.model.speed(np.array([-2.0, 2.0]))).max()
        self._is_long = n > 512 or not t_end * fastest * np.pi * n / self.length < 10
        self._grids: dict[tuple[int, bool], _Grid] = {}

    @property
    def wants_compiled(self) -> bool:
        return self._is_long or self.evaluations > COMPILE_ABOVE

    @property
    def was_compiled(self) -> bool:
        return any(grid.equation.compiled for grid in self._grids.values())

    def hold(self, mode: float) -> None:
        """Keeps this mode in every pass, at all times."""
        self._least_n = max(self._least_n, sizes.n_above(2.2 * mode))

    def allowed(self, n: float) -> int:
        return int(min(max(n, self._least_n), self.largest_n))

    def grid(self, state: Complex) -> _Grid:
        key = (2 * (state.size - 1), self.wants_compiled)
        if key not in self._grids:
            while len(self._grids) > 1 and sum(n for n, _ in self._grids) > _GRIDS_KEPT:
                del self._grids[next(iter(self._grids))]
            self._grids[key] = _Grid(self.model, key[0], self.length, key[1])
        return self._grids[key]

    def march(self, state: Complex, tau: float, speed: float, steps: int) -> Complex | None:
        """The state that many steps later, in the frame at rest; None if it is not finite."""
        grid = self.grid(state)
        grid.tune(tau, speed)
        chunk = max(1, CHUNK_POINTS // grid.points)
        for first in range(0, steps, chunk):
            if first:
                self.on_chunk()
            state, done, status = grid.scheme.advance(state, min(chunk, steps - first))
            self.evaluations += Etdrk5.evaluations * done
            self.work += self.work_of(grid.points, done)
            if status != COMPLETED:
                return None
        return state * np.exp(-1j * speed * tau * steps * grid.equation.wavenumbers)

    @staticmethod
    def work_of(points: int, steps: float) -> float:
        return Etdrk5.evaluations * steps * (points + 50.0)  # A call costs as much as 50 points.

    def survey(self, state: Complex) -> Survey:
        """A missing mode would follow the flux that drives it, as far as its own rate and the
        flow let it. Unlike the top modes of the state, this sees past a gap in a spectrum."""
        grid = self.grid(state)
        values = np.fft.irfft(state, grid.points, norm="forward")
        flux = self._flux(values)
        driven = np.fft.rfft(flux, norm="forward")
        top, bottom = int(values.argmax()), int(values.argmin())
        span = np.linspace(values[bottom], values[top], 9)
        fastest = float(np.abs(self.model.speed(span)).max())
        pull, rates = grid.pull[state.size :], grid.rates[state.size :]
        missing = np.abs(driven[state.size :]) * pull / (rates + fastest * pull + 1e-300)
        tails = sizes.tails(np.concatenate([np.abs(state), missing]))
        height = max(_vertex(values, top), _vertex(values, bottom))
        return Survey(height, fastest, float(tails[0]), tails, driven[: state.size])

    def _flux(self, values: Real) -> Real:
        total = np.zeros_like(values)
        for coefficient in self.model.flux[::-1]:
            if coefficient:
                total += coefficient
            total *= values
        total *= values
        return total

    def stable_tau(self, state: Complex, fastest: float) -> float:
        """An instability in modes that are still faint shows in no local error."""
        grid = self.grid(state)
        pull = fastest * grid.pull[: state.size]
        # The others turn too fast to be pulled so far.
        exposed = pull[2 * pull > GAIN_LIMIT * grid.rates[: state.size]]
        return float(GAIN_LIMIT / exposed.max()) if exposed.size else math.inf

    def frame_speed(self, state: Complex, flux: Complex) -> float:
        """The speed that best explains v_t by v_x, where the flux changes fastest."""
        grid = self.grid(state)
        xi = grid.equation.wavenumbers
        rate = grid.equation.linear * state - 1j * grid.pull[: state.size] * flux
        weights = (xi / xi[-1]) ** 2
        steepness = np.dot(weights * xi * xi, state.real**2 + state.imag**2)
        along = np.dot(weights * xi, (state.conj() * rate).imag)
        return float(-along / steepness) if steepness > 0 else 0.0


def _vertex(values: Real, at: int) -> float:
    """The size of the extreme of the parabola through three neighbours."""
    left, middle, right = (values.item((at + side) % values.size) for side in (-1, 0, 1))
    bend = 2 * middle - left - right
    return abs(middle + (right - left) * (right - left) / (8 * bend) if bend else middle)


def distance(first: Complex | None, second: Complex | None) -> float:
    if first is None or second is None:
        return math.inf
    difference = first - second
    return math.sqrt(2 * np.vdot(difference, difference).real)
