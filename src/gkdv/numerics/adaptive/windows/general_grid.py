"""The grid of an equation with any terms. It differs in its symbols, and in having a clock."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup.linear_terms import rate_range
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.windows import linearization
from gkdv.numerics.adaptive.windows.grid import Grid
from gkdv.numerics.adaptive.windows.symbols import Symbols
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.nonlinear.parts import Chain, symbol
from gkdv.numerics.nonlinear.program import Program
from gkdv.numerics.spectral import products, space
from gkdv.numerics.spectral.space import Complex, Real

# The typical state is cut off at this n, since only the sizes of its slopes matter.
TYPICAL_N = 256
# Its slopes are measured at this many times.
TYPICAL_TIMES = 4
# A slope that is 0 there counts as this share of the largest, since it need not stay 0.
LEAST_WEIGHT = 1e-6
# A rate is of a higher order than another if it rises by this factor more in an octave.
LEAST_RISE = 1.05


class Flow(NamedTuple):
    """How fast N acts on each mode in a typical state. Other states have multiples of that."""

    program: Program
    weights: dict[Chain, float]  # The size of each chain's slope, for a flow of unit speed.
    speed: float  # That of the typical state.

    def multiplier(self, xi: Real, mass: Real) -> Real:
        """Returns the rate at which a flow of unit speed acts on each mode."""
        weighted = [weight * np.abs(symbol(chain, xi)) for chain, weight in self.weights.items()]
        return (sum(weighted) if weighted else xi) / mass

    def can_break(self, problem: ScaledProblem) -> bool:
        """Returns whether N steepens the shortest waves, and no linear term outgrows it there."""
        xi = np.array([0, 1, 2]) * (np.pi * sizes.LARGEST_N / problem.length)
        linear = rate_range(problem.model, xi, problem.timetable.times)
        (_, *own), (_, *others) = self.multiplier(xi, linear.mass), np.abs(linear.rates)
        is_steepened = bool(self.weights) and own[1] > LEAST_RISE * own[0]
        return is_steepened and not others[1] > LEAST_RISE * 2 * others[0]


def typical_flow(problem: ScaledProblem, program: Program) -> Flow:
    state, times = space.resize(problem.typical, TYPICAL_N), problem.timetable.times
    equation = Equation(problem.model, TYPICAL_N, problem.length, span=problem.span)
    largest: dict[Chain, float] = {}
    for t in times[:: times.size // TYPICAL_TIMES + 1]:
        equation.nonlinear_at(state, t)
        for chain, slope in linearization.slopes(program, equation.program_rows).items():
            largest[chain] = max(largest.get(chain, 0.0), np.abs(np.nan_to_num(slope)).max())
    # A flow of unit speed turns the typical mode at the rate xi, as it does for a flux.
    sizes_of_modes = np.abs(state[1:]) + sizes.TINY
    xi = np.array([np.average(equation.wavenumbers[1:], weights=sizes_of_modes)])
    gains = {chain: abs(symbol(chain, xi).item() / xi.item()) or 1.0 for chain in largest}
    speed = sum(largest[chain] * gains[chain] for chain in largest)
    weights = {
        chain: max(size / speed if speed else 1 / gains[chain], LEAST_WEIGHT / gains[chain])
        for chain, size in largest.items()
    }
    return Flow(program, weights, float(speed))


class GeneralGrid(Grid):
    """`wide` is the equation with all the modes of the padded grid, and a finer grid of its own."""

    def __init__(self, problem: ScaledProblem, flow: Flow, n: int, compiled: bool) -> None:
        self.problem, self.model, length = problem, problem.model, problem.length
        self.program = flow.program
        self.step_points = self.model.nonlinear.points(n)
        self.points = max(2 * n, self.step_points)
        xi = space.wavenumbers(self.points, length)
        self.chain_symbols = {chain: symbol(chain, xi) for chain in flow.weights}
        rates, stiffness, self.mass = rate_range(self.model, xi, problem.timetable.times)
        multiplier = flow.multiplier(xi, self.mass)
        own_rates = rates + 1j * self.model.advection * xi / self.mass
        ones = np.ones(xi.size, complex)
        self.padded = Symbols(xi, rates, ones, multiplier, own_rates, stiffness)
        self.held = self.padded.within(n)
        self._use(Equation(self.model, n, length, compiled=compiled, span=problem.span))

    @cached_property
    def wide(self) -> Equation:
        problem, points = self.problem, products.padded_size(self.points, 2)
        return Equation(self.model, self.points, problem.length, points=points, span=problem.span)

    def stepped(self, solution: Complex, t: float) -> Complex:
        self.equation.zero_clock(t)
        return self.equation.clock.state(solution, t)

    def solution(self, stepped: Complex, t: float) -> Complex:
        return self.equation.clock.solution(stepped, t)
