"""The equation on Y_N, as schemes see it."""

import math
from collections.abc import Callable, Sequence
from ctypes import c_int64
from functools import cached_property, partial
from typing import Literal

import numpy as np

from gkdv.numerics.compiled import loader
from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.equation.clock import Clock
from gkdv.numerics.equation.model import Model
from gkdv.numerics.nonlinear import given
from gkdv.numerics.nonlinear.given import Extent, InTime
from gkdv.numerics.nonlinear.interpreter import Interpreter
from gkdv.numerics.spectral import norms, space
from gkdv.numerics.spectral.products import project, weighted_norm
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.numerics.stepping.workspace import Advance, StepKernel, Workspace, advance

_NORMS_KEPT = 8  # Each compiled norm holds a workspace, and a scheme may ask for any number.


@kernel
def norm_or_nonlinear(workspace: Workspace) -> bool:
    """Computes the norm if the workspace has weights, and else the nonlinear term."""
    out, flux = workspace.work[0], workspace.coefficients[0]
    if workspace.weights.size:
        out[0] = weighted_norm(workspace.weights, workspace.u)
    else:
        project(workspace.padded, workspace.u, out)
        out[:] = flux * out
    return True


class Equation:
    """A member of the family, as d(u_hat)/dt = linear * u_hat + nonlinear(u_hat).

    Users' schemes rely on k, eps, n, length, x, wavenumbers, linear, nonlinear, forcing, product,
    inner, norm, to_grid and from_grid.
    If the equation depends on t, u_hat is not the solution itself, and `clock` converts them.
    """

    def __init__(
        self,
        model: Model,
        n: int,
        length: float,
        *,
        compiled: bool = False,
        fixed_point: FixedPoint | None = None,
        points: int | None = None,
        span: tuple[float, float] | None = None,
        wants_clock: bool = False,
        left: float | None = None,
        is_timed: bool = False,
    ) -> None:
        """A caller who gives fewer `points` than the padding must watch the aliasing itself.

        `span` holds the first and the last time of the steps. `Clock` says what it is for. `left`
        is the domain's left end. If `is_timed`, the scheme's step is given the time. It may then
        build the terms by itself, so its state has the phases of the solution.
        """
        self.model, self.n, self.length = model, n, length
        self.k = model.nonlinear.max_factors
        self.fixed_point = fixed_point or FixedPoint(gamma0=0)
        self.compiled = compiled  # It turns False if machine code cannot be had.
        term, xi = model.nonlinear, space.wavenumbers(n, length)
        self.clock = Clock(model, xi, span, wants_clock, may_turn=not is_timed)
        self._is_timed, left = is_timed, model.left if left is None else left
        self._extent = Extent((left, left + length), span or (0.0, 0.0))
        self.wavenumbers, self.linear = xi, self.clock.linear
        points = points or term.points(n)
        self._interpreter: Interpreter | None = None
        # The nonlinear term is the factor `flux` times what `products.project` gives.
        self.flux: Complex
        if model.general:
            program = model.general.program
            self._interpreter = Interpreter(program, self.clock, self._extent, n, points)
            self._padded, self.flux = self._interpreter.padded, np.ones(xi.size, complex)
        else:
            flux = model.polynomial_flux
            self._padded = flux.padded(points)
            self.flux = flux.factor(xi) * flux.unit / model.mass_symbol(xi)
        for shared in (self.wavenumbers, self.linear, self.flux):
            shared.flags.writeable = False
        self.lacked_eps = False  # It turns True if a scheme reads an `eps` that is NaN.
        self.gave_forcing = False  # It turns True if `forcing` or `nonlinear` is called.
        self._readings: list[float] | None = None
        self._norms: dict[float, tuple[Complex, Complex, Callable[[], object]]] = {}

    @property
    def eps(self) -> float:
        """The eps of eps^2 u_xxx if that is the only linear term, and else NaN."""
        self.lacked_eps = bool(np.isnan(self.model.eps))
        return self.model.eps

    @property
    def x(self) -> Real:
        """The n points of the grid, with the left end and without the right."""
        return space.grid(self.n, self._extent.domain)

    @property
    def evaluations(self) -> int:
        return int(self._padded.evaluations[0])

    @property
    def program_rows(self) -> np.ndarray:
        """The values that the program of a general N has left on the grid."""
        return self._padded.bases

    def take_departure(self) -> str:
        """Returns the function whose domain u has left since this was last asked, if any."""
        if self._interpreter is None:
            return ""
        name, self._interpreter.departure = self._interpreter.departure, ""
        return name

    def zero_clock(self, t: float) -> None:
        """Makes the clock read 0 at this time. States that carry an earlier reading become void.

        Equal steps round a reading alike, so a large one gains or loses steadily. Under a tall,
        brief kick that is an error which shorter steps do not remove.
        """
        self.clock.zero_at(t)
        if self._interpreter:
            self._interpreter.forget_reading()

    def watch_readings(self) -> list[float]:
        """Returns a new list, which gains the clock of each state that `nonlinear` is given."""
        self._readings = []
        return self._readings

    def prepare(self) -> None:
        """Compiles or loads `nonlinear` now, so that no step is timed with that."""
        _ = self._nonlinear

    def count_evaluation(self) -> None:
        """Counts the work of a scheme that transforms to the padded grid by itself."""
        self._padded.evaluations[0] += 1

    def nonlinear(self, u_hat: Complex, t: float | None = None) -> Complex:
        """Returns P_N N(u), which for a flux is -M^-1 d/dx P_N F(u), free of aliasing.

        It holds any forcing. `t` takes the place of the time that the state carries.
        """
        state, out, run = self._nonlinear
        if getattr(u_hat, "shape", None) != state.shape:
            self._check_state(u_hat)
        state[...] = u_hat
        self.gave_forcing = True
        if t is not None:
            if self.clock.is_running:
                state[0] = complex(state[0].real, self.clock.reading(t - self.model.start))
        elif self._readings is not None:
            self._readings.append(state.item(0).imag)
        run()
        return out.copy()

    def nonlinear_at(self, solution: Complex, t: float) -> Complex:
        """Returns all of du/dt but the linear terms, for the solution itself at this time."""
        clock = self.clock
        state = clock.state(solution, t)
        with np.errstate(all="ignore"):
            term = self.nonlinear(state)
        if not clock.is_running:
            return term
        state[0], term[0] = state[0].real, term[0].real
        return clock.turn(t) * (term - clock.remainder(t) * state)

    def forcing(self, t: float) -> Complex:
        """Returns the modes of the terms without u on the right side, not divided by M."""
        self.gave_forcing = True
        return self._forcing(float(t) - self.model.start)

    def to_grid(self, u_hat: Complex) -> Real:
        """Returns the values at `x`. There the sine of mode n/2 is 0."""
        self._check_state(u_hat)
        modes = np.array(u_hat, complex)
        modes[-1] *= 2  # It stands for mode -n/2 too, which NumPy's last bin does not.
        return np.fft.irfft(modes, self.n, norm="forward")

    def from_grid(self, values: Real) -> Complex:
        """Returns the state that interpolates these values at `x`."""
        if np.shape(values) != (self.n,) or np.iscomplexobj(values):
            raise ValueError(
                f"the grid holds n = {self.n} real values, but these are "
                f"{np.asarray(values).dtype} with shape {np.shape(values)}"
            )
        return space.interpolate(np.asarray(values, float))

    def inner(self, a_hat: Complex, b_hat: Complex) -> float:
        """Returns the integral of a b over the period, exactly. The clock does not count."""
        self._check_state(a_hat)
        self._check_state(b_hat)
        waves = 2 * np.vdot(a_hat[1:], b_hat[1:]).real
        return self.length * (a_hat[0].real * b_hat[0].real + waves)

    def product(self, a_hat: Complex, b_hat: Complex) -> Complex:
        """Returns P_N(a b) for two real functions, free of aliasing. It counts as an evaluation."""
        if self.model.is_general and not self._is_timed:
            raise ValueError(
                "scheme: it uses equation.product, which stands for the nonlinear term only if "
                "that is a polynomial flux; for this equation use equation.nonlinear alone, or "
                "choose a built-in scheme"
            )
        self._check_state(a_hat)
        self._check_state(b_hat)
        self.count_evaluation()
        # On more than 3n/2 points, no mode of the product folds back onto one that is kept.
        a, b = np.fft.irfft([a_hat, b_hat], 2 * self.n, norm="forward")
        return np.fft.rfft(a * b, norm="forward")[: self.linear.size]

    def norm(self, u_hat: Complex, gamma: norms.Norm | Literal["max"] = 0) -> float:
        """Returns the H^gamma, "L2" or "max" norm.

        It is compiled, but for the maximum, since a user's iteration calls it often.
        """
        if gamma == norms.L2:
            return math.sqrt(self.length) * self.norm(u_hat)
        if self.clock.is_running:
            u_hat = np.array(u_hat, complex)
            u_hat[..., 0] = u_hat[..., 0].real
        if gamma == "max" or gamma == norms.MAXIMUM:
            return float(norms.norm(np.asarray(u_hat, complex), self.length, norms.MAXIMUM))
        if self.compiled and getattr(u_hat, "shape", None) == self.linear.shape:
            if gamma not in self._norms and len(self._norms) < _NORMS_KEPT:
                self._norms[gamma] = self._evaluator(space.norm_weights(self.n, self.length, gamma))
            if gamma in self._norms:
                state, out, run = self._norms[gamma]
                state[...] = u_hat
                run()
                if 1e-140 < (norm := out.item(0).real) < 1e140:  # Else squares may leave the range.
                    return norm
        return float(space.norm(np.asarray(u_hat), self.length, gamma))

    def workspace(self, coefficients: Sequence[Complex] | Complex, work_rows: int) -> Workspace:
        settings = self.fixed_point
        return Workspace(
            u=np.zeros(self.linear.size, complex),
            coefficients=np.ascontiguousarray(coefficients, complex),
            work=np.zeros((work_rows, self.linear.size), complex),
            counter=np.zeros(1, np.int64),
            padded=self._padded,
            weights=self._weights,
            tolerance=settings.tolerance,
            max_iterations=settings.max_iterations,
            extrapolate=settings.extrapolate,
        )

    def bind(self, step: StepKernel, workspace: Workspace) -> Advance:
        """Returns `advance` for this step and workspace, compiled if the equation is."""
        call = self._machine_code(step, workspace)
        return partial(loader.advance, call) if call else partial(advance, step, workspace)

    def _check_state(self, u_hat: Complex) -> None:
        if np.shape(u_hat) != self.linear.shape:
            raise ValueError(
                f"a state holds n/2 + 1 = {self.linear.size} coefficients, "
                f"but this one has shape {np.shape(u_hat)}"
            )

    def _machine_code(
        self, step: StepKernel, workspace: Workspace
    ) -> Callable[[c_int64], int] | None:
        call = loader.bind(step, workspace) if self.compiled else None
        self.compiled = call is not None
        return call

    @cached_property
    def _forcing(self) -> InTime:
        parts = self.model.general.program.forcing if self.model.general else []
        return given.forcing(parts, self._extent, self.n)

    @cached_property
    def _weights(self) -> np.ndarray:
        return space.norm_weights(self.n, self.length, self.fixed_point.gamma0)

    @cached_property
    def _nonlinear(self) -> tuple[Complex, Complex, Callable[[], object]]:
        return self._evaluator(np.empty(0))

    def _evaluator(self, weights: np.ndarray) -> tuple[Complex, Complex, Callable[[], object]]:
        """Returns the array for the argument, that for the result, and what computes it."""
        workspace = self.workspace([self.flux], 1)._replace(weights=weights)
        call = self._machine_code(norm_or_nonlinear, workspace)
        return (
            workspace.u,
            workspace.work[0],
            partial(call, c_int64(1)) if call else partial(norm_or_nonlinear, workspace),
        )
