"""The measures of a state under an equation with any terms, which evaluate N and its slopes."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows import linearization
from gkdv.numerics.adaptive.windows.diagnostics import FLUX_NOISE, StateDiagnostics
from gkdv.numerics.adaptive.windows.general_grid import GeneralGrid
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# The flow's speed is judged by the modes above this share of the highest, which limit the step.
UPPER_MODES = 1 / 8
# N is differentiated in time over a span in which the state or a formula changes by this share.
DIFFERENCE_SHARE = 0.01


class GeneralDiagnostics(StateDiagnostics):
    """`flux` holds the modes of N itself, so the grid's `factor` is 1.

    No padding need remove the aliasing, so `missing` counts what that does to the state.
    """

    grid: GeneralGrid

    def __init__(self, state: Complex, grid: GeneralGrid, t: float) -> None:
        self.state, self.grid, self.t = state, grid, t
        self.has_flux_alone, self.flux = grid.problem.has_flux_alone, self._nonlinear(state, t)
        # The function whose domain the state has left, if any.
        self.departure = grid.wide.take_departure()
        self.slopes = linearization.slopes(grid.program, grid.wide.program_rows)
        self.crosses_kink = linearization.crosses_kink(grid.program, grid.wide.program_rows)
        upper = np.s_[max(1, int(UPPER_MODES * state.size)) : state.size]
        coupling = sum(
            np.abs(slope).max() * np.abs(grid.chain_symbols[chain][upper])
            for chain, slope in self.slopes.items()
        )
        unit = grid.mass[upper] * grid.padded.flux_multiplier[upper]
        self.max_speed = float(np.max(coupling / (unit + sizes.TINY)))
        self.speed_range = self._speed_range()
        self.tails = sizes.tails(np.concatenate([np.abs(state), self._missing_modes()]))
        self.norm = float(self.tails[0])

    def _nonlinear(self, state: Complex, t: float) -> Complex:
        return self.grid.wide.nonlinear_at(space.resize(state, self.grid.points), t)

    def _speed_range(self) -> tuple[float, float]:
        """Returns the least and the greatest speed at which N carries the middle mode along."""
        grid, mode = self.grid, self.state.size // 2
        unit = grid.mass[mode] * grid.padded.flux_multiplier[mode] + sizes.TINY
        turns = sum(grid.chain_symbols[chain][mode].imag * s for chain, s in self.slopes.items())
        return float(-np.max(turns) / unit), float(-np.min(turns) / unit)

    @cached_property
    def values(self) -> Real:  # type: ignore[override]
        return space.evaluate(self.state, self.grid.points)

    def _missing_modes(self) -> Real:
        """Estimates the modes beyond n. Those that alias also count for what they do within n."""
        grid, padded, count = self.grid, self.grid.padded, self.state.size
        coupling = self.max_speed * padded.flux_multiplier
        drives = np.abs(self.flux)
        drives[:count] = 0
        if not grid.problem.is_padded_exactly:
            grid.equation.zero_clock(self.t)  # Else the last bits would depend on earlier steps.
            drives[:count] = np.abs(
                grid.equation.nonlinear_at(self.state, self.t) - self.flux[:count]
            )
            grid.equation.take_departure()
        size = sizes.norm(self.state) + grid.problem.round_off / sizes.EPSILON
        drives[drives <= FLUX_NOISE * (sizes.norm(self.flux) + size * coupling)] = 0
        answers = drives / (padded.stiffness + coupling + 1 / grid.problem.span[1])
        # The aliases are laid on a mode beyond n, so that they ask for half as many modes again.
        beyond, aliased = answers[count:], sizes.norm(np.nan_to_num(answers[:count]))
        beyond[count // 2 - 1] = np.hypot(beyond[count // 2 - 1], aliased)
        return beyond

    @property
    def aliasing(self) -> float:
        return 0.0

    @cached_property
    def speeds(self) -> Real:
        """The slopes, added up with the weights that they have in the middle mode."""
        if self.has_flux_alone:
            return self.grid.model.polynomial_flux.speed(self.values)
        grid, mode = self.grid, self.state.size // 2
        unit = grid.mass[mode] * grid.padded.flux_multiplier[mode] + sizes.TINY
        weighted = (abs(grid.chain_symbols[c][mode]) / unit * s for c, s in self.slopes.items())
        total = sum(weighted, np.zeros(grid.wide.program_rows.shape[1]))
        return space.evaluate(space.modes_of(total)[: grid.points // 2], grid.points)

    @cached_property
    def _rate(self) -> Complex:
        return self.grid.equation.clock.rates(self.t) * self.state + self.flux[: self.state.size]

    @property
    def frame_speed(self) -> float:
        return self.fitted_speed if self.grid.problem.has_frames else 0.0

    def flux_series(self) -> Callable[[Complex], Complex]:
        """Differences stand in for the derivatives, along the polynomial of the terms so far."""
        terms, problem = [self.state], self.grid.problem
        t, t_end = self.t, problem.span[1]

        def next_term(term: Complex) -> Complex:
            terms.append(term)
            order, size = len(terms) - 1, max(self.norm, 1.0)
            span = min(
                DIFFERENCE_SHARE * problem.timetable.limit(t, t_end)[0],
                *(
                    DIFFERENCE_SHARE * (size / (sizes.norm(each) + sizes.TINY)) ** (1 / power)
                    for power, each in enumerate(terms[1:], 1)
                ),
            )
            # The formulas need have no value outside the run.
            first = -order - 1 if t + (order + 2) * span > t_end else 0
            total = np.zeros_like(self.flux)
            for node, weight in enumerate(_difference_weights(first, order), first):
                if not (s := node * span):
                    total += weight * self.flux
                    continue
                state = sum((each * s**power for power, each in enumerate(terms[1:], 1)), terms[0])
                total += weight * self._nonlinear(state, t + s)
            self.grid.wide.take_departure()
            return total / span**order

        return next_term


@cache
def _difference_weights(first: int, order: int) -> Real:
    """Returns the weights of whole nodes from the first up, which give that term of a series."""
    nodes = np.arange(first, first + order + 2.0)
    return np.linalg.inv(np.vander(nodes, increasing=True))[order]
