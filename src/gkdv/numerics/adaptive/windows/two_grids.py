"""A coarse grid on the whole period and a fine one in a box, which step together as one grid.

A smooth filter shares each mode between the two, and `two_grid_kernel` shares the flux likewise. So
the steps are those of one fine grid, for as long as the fine share vanishes outside the zones.
"""

import math

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows.grid import Grid
from gkdv.numerics.adaptive.windows.symbols import Symbols
from gkdv.numerics.adaptive.windows.zones import Zones, coarse_shares, fine_values, points_per_cell
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.nonlinear.two_grid_kernel import two_grid_padded
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.products import Padded, add_weighted, fast_size
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.numerics.stepping.status import FixedPoint


class _TwoGridEquation(Equation):
    """As much of an equation as explicit schemes need, for the modes of both grids in a row."""

    def __init__(self, whole: Equation, symbols: Symbols, padded: Padded) -> None:
        self.n, self.length, self.compiled = sizes.n_of(symbols.xi), whole.length, whole.compiled
        self.linear, self.flux = symbols.rates, symbols.factor * whole.model.polynomial_flux.unit
        self.fixed_point, self._padded = FixedPoint(gamma0=0), padded


class TwoGrids(Grid):
    """It stands in for the grid `whole`. Its states have the coarse modes and then the box's."""

    def __init__(self, whole: Grid, zones: Zones) -> None:
        self.model, self.whole, self.zones = whole.model, whole, zones
        n, cells, box_cells = whole.equation.n, zones.cells, zones.box_cells
        self.shares = coarse_shares(cells, zones.sharpness)
        self.box_share = box_cells / cells
        self.seam_length = whole.equation.length * zones.seam / cells
        # States pass between the period and the box as values, at this many points in a cell.
        self.per_cell = points_per_cell(n, cells)
        self.links = zones.links(self.per_cell)
        box_n = 2 * (n * box_cells // (2 * cells))
        self.box = Symbols.of(self.model, box_n, whole.equation.length * self.box_share)
        coarse = whole.held.within(sizes.n_of(self.shares))
        self.held = Symbols._make(map(np.concatenate, zip(coarse, self.box, strict=True)))
        points = 2 * fast_size(math.ceil(whole.step_points * self.box_share / 2))
        padded = two_grid_padded(
            self.model.polynomial_flux.padded(0).constants,
            (cells, box_cells, points),
            self.shares.size,
            zones.links(1),
            coarse_shares(box_cells, zones.sharpness),
        )
        self._use(_TwoGridEquation(whole.equation, self.held, padded))

    def split(self, states: Complex) -> Complex:
        (in_period, in_box, weights), shares = self.links, self.shares
        values = fine_values(states, shares, self.zones.cells * self.per_cell)
        box = _moved(values, in_period, in_box, weights, self.zones.box_cells * self.per_cell)
        fine = space.modes_of(box)[..., : self.box.xi.size]
        return np.concatenate([shares * states[..., : shares.size], fine], axis=-1)

    def merged(self, states: Complex) -> Complex:
        (in_period, in_box, weights), count = self.links, self.shares.size
        points = self.zones.cells * self.per_cell
        values = _moved(self.box_values(states), in_box, in_period, weights, points)
        whole = space.modes_of(values)[..., : self.whole.held.xi.size]
        whole[..., 0] = 0  # The mean belongs to the coarse grid, which keeps it exactly.
        whole[..., :count] += states[..., :count]
        return whole

    def norm(self, state: Complex) -> float:
        coarse, box = np.split(state, [self.shares.size])
        return math.hypot(sizes.norm(coarse), math.sqrt(self.box_share) * sizes.norm(box))

    def box_values(self, states: Complex) -> Real:
        modes = space.resize(states[..., self.shares.size :], self.zones.box_cells * self.per_cell)
        return np.fft.irfft(modes, norm="forward")


def _moved(values: Real, of: np.ndarray, to: np.ndarray, weights: Real, points: int) -> Real:
    """Returns rows of that many points, to which the weighted values of these rows are added."""
    moved = np.zeros((*values.shape[:-1], points))
    for target, source in zip(np.atleast_2d(moved), np.atleast_2d(values), strict=True):
        add_weighted(target, to, source, of, weights)
    return moved
