"""The equation at one n: its symbols, and schemes that can be retuned to any step and frame."""

from collections.abc import Callable
from functools import cached_property, partial

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows.symbols import Symbols
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.schemes.etdrk5 import Etdrk5, tableau_rows
from gkdv.numerics.spectral import products, space
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.adams import AdamsStep, adams_rows
from gkdv.numerics.stepping.fused import Fused

# Evenly saved times give a few values of tau over and over, so this many keep their coefficients.
KEPT_STEP_SIZES = 4
# Above this n none are kept, since they would take much memory.
KEPT_UP_TO_N = 4096
# Below this n, watching a lean grid costs more than its steps save.
LEAN_FROM_N = 256


class Grid:
    """It has the symbols of the modes that n holds, and those of all modes of the padded grid.

    If it is lean, its steps pad only as a quadratic flux needs. Modes of the flux beyond n then
    fold back, but a resolved solution has next to none.
    """

    def __init__(
        self,
        model: Model,
        n: int,
        length: float,
        compiled: bool,
        is_lean: bool,
        known: Symbols,  # Symbols at hand, which are used if they reach far enough.
    ) -> None:
        self.model = model
        self.points = model.nonlinear.points(n)
        is_lean = is_lean and n >= LEAN_FROM_N
        self.step_points = products.padded_size(n, 2) if is_lean else self.points
        if known.xi.size <= self.points // 2:
            known = Symbols.of(model, self.points, length)
        self.held, self.padded = known.within(n), known.within(self.points)
        self._use(Equation(model, n, length, compiled=compiled, points=self.step_points))

    def _use(self, equation: Equation) -> None:
        self.equation = equation
        self._coefficients: dict[tuple[float, ...], Complex] = {}
        self._tunings: dict[Fused, tuple[float, ...]] = {}  # What each scheme is set to now.

    def stepped(self, solution: Complex, t: float) -> Complex:
        """Returns the state that the schemes step, for the solution at this time."""
        return solution

    def solution(self, stepped: Complex, t: float) -> Complex:
        """Undoes `stepped`."""
        return stepped

    def split(self, states: Complex) -> Complex:
        """Returns states of the whole period, or rows of them, as this grid's schemes hold them."""
        return states

    def merged(self, states: Complex) -> Complex:
        """Undoes `split`."""
        return states

    def norm(self, state: Complex) -> float:
        """Returns about the norm that a state would have once it is merged."""
        return sizes.norm(state)

    def stepped_rates(self, speed: float) -> Complex:
        """Returns the rates that the schemes take exactly, in a frame that moves at this speed."""
        return self.equation.linear + 1j * speed * self.held.xi

    def shift(self, distance: float) -> Complex:
        """Returns the factors that move a state to the right by this distance."""
        return space.powers_of_turn(-distance * self.held.xi.item(1), self.held.xi.size)

    def runge_kutta(self, tau: float, speed: float) -> Fused:
        """Returns ETDRK5, set to this step in a frame that moves at this speed."""
        return self._retuned(self._runge_kutta, tableau_rows, tau, speed)

    def adams(self, tau: float, speed: float, speed_range: tuple[float, float]) -> Fused:
        """Returns the Adams pair, set likewise, and steadied for a flow with those speeds."""
        low, high = (-tau * each * self.held.flux_multiplier for each in speed_range)
        fill = partial(adams_rows, turns=(low, high))
        return self._retuned(self._adams, fill, tau, speed, *speed_range)

    @cached_property
    def _runge_kutta(self) -> Fused:
        return Etdrk5(self.equation, 0.0)

    @cached_property
    def _adams(self) -> Fused:
        return AdamsStep(self.equation, 0.0)

    def _retuned(
        self, scheme: Fused, fill: Callable[..., None], tau: float, speed: float, *more: float
    ) -> Fused:
        key, rows = (tau, speed, *more), scheme.workspace.coefficients
        if key == self._tunings.get(scheme):  # A probe takes the step of the window before it.
            return scheme
        self._tunings[scheme] = key
        if key in self._coefficients:
            rows[:] = self._coefficients[key]
            return scheme
        z, gain = tau * self.stepped_rates(speed), tau * self.equation.flux
        fill(z, gain, rows)
        if self.equation.n <= KEPT_UP_TO_N:
            if len(self._coefficients) >= KEPT_STEP_SIZES:
                del self._coefficients[next(iter(self._coefficients))]
            self._coefficients[key] = rows.copy()
        return scheme
