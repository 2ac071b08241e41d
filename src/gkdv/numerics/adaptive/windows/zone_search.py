"""Finds the coarse grid and the zones with which the steps of a window cost the least."""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows.grid import Grid
from gkdv.numerics.adaptive.windows.zones import (
    WHOLE_BELOW,
    Allowance,
    Zones,
    coarse_shares,
    fine_values,
    points_per_cell,
)
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.products import fast_size
from gkdv.numerics.spectral.space import Complex, Real

# A cell of the period costs as much as this many points of a fine grid.
CELL_COST = 1.2
# A cell of the box costs this many besides its fine points, for its own two transforms.
BOX_CELL_COST = 1.5
# Seams cost less on a finer coarse grid. The two balance at this many cells times the root of n.
CELLS_PER_ROOT = 11
# A coarse grid is not tried if it alone would take this share of the cost that is to be beaten.
MOST_COARSE_COST = 0.4
# The zones leave out this share of what the window may lose, since more may gather outside.
LEFT_OUT = 0.5
# A zone has at least this many cells to spare at each end.
LEAST_MARGIN = 3
# A seam has this many cells for each unit of sharpness, times the root of the flux's degree. Its
# flux then has only modes that the coarse grid holds whole.
SEAM_CELLS = 1.1
# The ramps are sharper by this much than the leak allows, so that they take next to none of it.
EXTRA_SHARPNESS = 4
# A symbol is judged by its differences of this order from mode to mode, which a power hardly has.
SMOOTH_ORDER = 8
# It is smooth if they are below this share of it, which is well above their round-off.
SMOOTH_BELOW = 1e-11


class Found(NamedTuple):
    zones: Zones
    left_out: float  # The norm of what the coarse grid lacks of the state outside them.
    cost: float  # That of a step, as a share of one on the whole grid.


class ZoneSearch:
    """The search for one window's zones, which goes on if steps show that they were too small."""

    def __init__(self, state: Complex, grid: Grid, allowance: Allowance, u0: Complex) -> None:
        self._states, self._grid, self._allowance, self._u0 = [state], grid, allowance, u0
        self._sharpness = math.ceil(-math.log(min(allowance.leak, 1))) + EXTRA_SHARPNESS
        self._seam = math.ceil(SEAM_CELLS * self._sharpness * math.sqrt(grid.model.degree))
        balanced = CELLS_PER_ROOT * math.sqrt(grid.equation.n)
        self._least_cells = sizes.n_above(max(balanced, 2 * allowance.held_mode / WHOLE_BELOW))

    def add(self, state: Complex) -> None:
        """Makes the zones serve this later state too."""
        self._states.append(state)

    def refine(self, zones: Zones) -> None:
        """Rules out the coarse grid of these zones, and all that are coarser."""
        self._least_cells = 2 * zones.cells

    def find(self, travel: float, max_cost: float) -> Found | None:
        """Returns the cheapest zones with a margin of this length, if any are cheap enough."""
        grid, cells, best, least = self._grid, self._least_cells, None, max_cost
        # The box must hold all the modes of its cells, however many points a high power takes.
        while cells < min(grid.equation.n, MOST_COARSE_COST * least * grid.step_points / CELL_COST):
            found = self._around(self._states, cells, travel)
            if found and found.cost < least and self._keeps_seeds(cells):
                best, least = found, found.cost
            elif best:
                break
            cells *= 2
        return best if best and _has_smooth_symbols(grid, best.zones.cells) else None

    def _around(self, states: list[Complex], cells: int, travel: float) -> Found | None:
        squares = [_fine_squares(state, cells, self._sharpness) for state in states]
        left_out = LEFT_OUT * self._allowance.leak
        is_needed = np.any([_needed_cells(each, left_out) for each in squares], axis=0)
        margin = LEAST_MARGIN + math.ceil(travel / self._grid.equation.length * cells)
        if not (runs := _runs(is_needed, margin, self._seam)):
            return None
        zones = Zones(cells, runs, self._seam, self._sharpness)
        coarse = (CELL_COST * cells + BOX_CELL_COST * zones.box_cells) / self._grid.step_points
        outside = math.sqrt(np.dot(squares[0], zones.outside(1) ** 2))
        return Found(zones, outside, zones.box_cells / cells + coarse)

    def _keeps_seeds(self, cells: int) -> bool:
        """Returns whether u0 has no short waves that are too faint to be given a zone."""
        if sizes.norm(self._u0[int(WHOLE_BELOW * cells / 2) :]) <= self._allowance.seeds:
            return True
        found = self._around([space.resize(self._u0, self._grid.equation.n)], cells, 0.0)
        return found is not None and found.left_out <= self._allowance.seeds


def _fine_squares(state: Complex, cells: int, sharpness: int) -> Real:
    """Returns each cell's part in the squared norm of what a coarse grid lacks of this state."""
    points = cells * points_per_cell(sizes.n_of(state), cells)
    values = fine_values(state, coarse_shares(cells, sharpness), points).reshape(cells, -1)
    return np.einsum("ij,ij->i", values, values) / points


def _needed_cells(squares: Real, left_out: float) -> np.ndarray:
    """Marks the fewest cells that leave out no more than this norm."""
    rising = np.sort(squares)
    return squares > rising[np.cumsum(rising) <= left_out**2].max(initial=0)


def _runs(is_needed: np.ndarray, margin: int, seam: int) -> tuple[tuple[int, int], ...]:
    """Returns runs that hold these cells with a margin, and fill a box whose transforms are fast.

    No run reaches into the seam of another. There are none if that leaves no gap.
    """
    cells, (needed,) = is_needed.size, is_needed.nonzero()
    gaps = np.diff(needed, append=needed[:1] + cells) - 1 - 2 * margin
    (lasts,) = (gaps > seam).nonzero()
    if not lasts.size:
        return ()
    firsts = needed[(np.roll(lasts, 1) + 1) % needed.size] - margin
    counts = (needed[lasts] + margin - firsts) % cells + 1
    used = int(counts.sum()) + seam * counts.size
    spare, widest = 2 * fast_size(-(-used // 2)) - used, int(gaps[lasts].argmax())
    if gaps[lasts[widest]] - spare < seam:
        return ()
    # The spare cells are taken from both sides of the widest gap.
    following = (widest + 1) % counts.size
    counts[widest] += spare - spare // 2
    counts[following] += spare // 2
    firsts[following] -= spare // 2
    return tuple(zip((firsts % cells).tolist(), counts.tolist(), strict=True))


def _has_smooth_symbols(grid: Grid, cells: int) -> bool:
    """Returns whether the linear terms are local for the short waves, as a box needs."""
    if not grid.model.has_multipliers:
        return True
    for symbol in (grid.held.rates, grid.held.factor):
        fine = symbol[int(WHOLE_BELOW * cells / 2) :]
        size = np.maximum.accumulate(np.abs(symbol))[-fine.size :][SMOOTH_ORDER:]
        if not np.all(np.abs(np.diff(fine, SMOOTH_ORDER)) <= SMOOTH_BELOW * size):
            return False
    return True
