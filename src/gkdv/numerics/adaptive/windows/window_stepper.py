"""Takes steps at any n and tau in a moving frame, and counts the work."""

import math
from collections.abc import Callable

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.adaptive.windows.general_diagnostics import GeneralDiagnostics
from gkdv.numerics.adaptive.windows.general_grid import GeneralGrid, typical_flow
from gkdv.numerics.adaptive.windows.grid import Grid
from gkdv.numerics.adaptive.windows.symbols import Symbols
from gkdv.numerics.schemes.etdrk5 import Etdrk5
from gkdv.numerics.spectral import products
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.status import COMPLETED

# Progress is reported after this many steps times grid points.
CHUNK_POINTS = 2**22
# An evaluation has a fixed cost of this many grid points.
CALL_POINTS = 50.0
# Each call of a general N to Python costs as much as this many points, and a pass over the grid.
CALLBACK_POINTS = 3000.0
# The grids that are kept for reuse hold no more modes than this in all.
KEPT_MODES = 2**16
# Grids share their symbols, which are at first computed for this many points.
SHARED_POINTS = 2**12
# n is this many times what a held mode needs, so that the mode is not at the edge of the grid.
ROOM_ABOVE_HELD = 1.1
# No theory tells when a general equation of first order forms a shock or a kink, which would ask
# for ever more modes. So its n is limited to this, or to this multiple of what it starts with.
BREAKING_N, BREAKING_WIDENING = 2**13, 32

# A short run steps in NumPy for this many evaluations, so that it never waits for a compiler.
COMPILE_ABOVE = 1500
# A run is not short if u0 needs a larger n, or if the flow turns its modes by more radians.
LONG_ABOVE_N, LONG_ABOVE_TURN = 512, 10
# For that guess, the modes of u0 are counted down to this size.
_TYPICAL_TOLERANCE = 1e-6
# For that guess, v is taken to span this range, since its norm is 1.
_TYPICAL_RANGE = np.array([-2.0, 2.0])


class WindowStepper:
    def __init__(self, problem: ScaledProblem, t_end: float, largest_n: int) -> None:
        self.problem, self.largest_n = problem, largest_n
        self.evaluations, self.work = 0, 0.0
        self.on_chunk: Callable[[], None] = lambda: None
        # A mode that grows by itself is held from the start, however faint it is then.
        self.growing_mode = problem.last_growing_mode(t_end, largest_n)
        n = max(
            sizes.n_for(problem.tails, _TYPICAL_TOLERANCE), problem.driven_n(_TYPICAL_TOLERANCE)
        )
        speed = np.abs(problem.model.polynomial_flux.speed(_TYPICAL_RANGE)).max()
        self.can_break = False  # True if the lower limit on n applies.
        self._flow, self._transform_pairs, self._call_points = None, 1.0, CALL_POINTS
        if general := problem.model.general:
            self._flow, calls = typical_flow(problem, general.program), len(general.program.calls)
            speed, calls = self._flow.speed, calls + ("t" in problem.model.variables)
            self._transform_pairs = max(1.0, general.program.transforms / 2) + calls
            self._call_points += CALLBACK_POINTS * calls
            self.can_break = self._flow.can_break(problem)
            if self.can_break:
                most = max(BREAKING_N, sizes.n_above(BREAKING_WIDENING * n))
                self.largest_n = min(largest_n, most)
        turn = t_end * speed * math.pi * n / problem.length
        self.is_long = n > LONG_ABOVE_N or not turn < LONG_ABOVE_TURN
        self.was_compiled = False  # True once machine code has taken steps.
        self.is_lean = True  # False once a lean grid has proved too small for the flux.
        self._symbols = Symbols.of(problem.model, SHARED_POINTS, problem.length)
        self._grids: dict[tuple[int, bool, bool], Grid] = {}

    def allowed_n(self, wanted: float, held_mode: float = 0) -> int:
        """Returns the n nearest to the one wanted that is within the limit and holds that mode."""
        least = sizes.n_above(2 * ROOM_ABOVE_HELD * max(held_mode, self.growing_mode))
        return int(min(max(wanted, least), self.largest_n))

    def grid(self, n: int) -> Grid:
        key = (n, self.is_long or self.evaluations > COMPILE_ABOVE, self.is_lean)
        if key not in self._grids:
            while len(self._grids) > 1 and sum(n for n, *_ in self._grids) > KEPT_MODES:
                del self._grids[next(iter(self._grids))]
            model, length = self.problem.model, self.problem.length
            self._grids[key] = (
                GeneralGrid(self.problem, self._flow, n, key[1])
                if self._flow
                else Grid(model, n, length, *key[1:], self._symbols)
            )
            if (
                not self._flow
                and (padded := self._grids[key].padded).xi.size > self._symbols.xi.size
            ):
                self._symbols = padded
        return self._grids[key]

    def diagnose(self, state: Complex, t: float) -> StateDiagnostics:
        if isinstance(grid := self.grid(sizes.n_of(state)), GeneralGrid):
            return GeneralDiagnostics(state, grid, t)
        return StateDiagnostics(state, grid)

    def advance(
        self, state: Complex, t: float, tau: float, speed: float, steps: int
    ) -> Complex | None:
        """Returns the state that many steps of ETDRK5 after t, in the frame at rest, if finite."""
        if (reached := self.advance_in_frame(state, t, tau, speed, steps)) is None:
            return None
        return reached * self.grid(sizes.n_of(state)).shift(speed * tau * steps)

    def advance_in_frame(
        self, state: Complex, t: float, tau: float, speed: float, steps: int
    ) -> Complex | None:
        """Returns that state in the frame that moves at this speed."""
        grid = self.grid(sizes.n_of(state))
        grid.equation.take_departure()  # That of earlier steps would be taken for one of these.
        reached = self.take_steps(grid.runge_kutta(tau, speed), grid.stepped(state, t), steps)
        return None if reached is None else grid.solution(reached, t + tau * steps)

    def take_steps(self, scheme: Fused, state: Complex, steps: int) -> Complex | None:
        """Returns the state that many steps later, in the scheme's frame, if it is finite."""
        self.was_compiled |= scheme.is_compiled
        chunk = max(1, CHUNK_POINTS // scheme.workspace.padded.values.size)
        for first in range(0, steps, chunk):
            if first:
                self.on_chunk()
            state, done, status = scheme.advance(state, min(chunk, steps - first))
            self._count(sizes.n_of(state), scheme.evaluations * done)
            if status != COMPLETED:
                return None
        return state

    def nonlinear_term(self, scheme: Fused, state: Complex) -> Complex:
        """Returns P_N P(u), as that scheme's steps keep it."""
        term = np.empty_like(state)
        products.project(scheme.workspace.padded, state, term)
        self._count(sizes.n_of(state), 1)
        return term

    def work_of(self, n: int, steps: float, evaluations: int = Etdrk5.evaluations) -> float:
        points = self.problem.model.nonlinear.points(n)
        return evaluations * steps * (self._transform_pairs * points + self._call_points)

    def _count(self, n: int, evaluations: int) -> None:
        self.evaluations += evaluations
        self.work += self.work_of(n, 1, evaluations)
