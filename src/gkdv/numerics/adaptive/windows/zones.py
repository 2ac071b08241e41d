"""The parts of the period that need a fine grid, and how they are laid out in one box.

The period is cut into the *cells* of a coarse grid. A *zone* is a run of cells. The *box* holds all
zones in a row, and is periodic. After each zone it has a *seam*, in which what lies to the right of
that zone fades into what lies to the left of the next.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.products import fast_size
from gkdv.numerics.spectral.space import Complex, Real

# The coarse grid's share of a mode falls from 1 to 0 between these shares of its highest mode.
WHOLE_BELOW, NONE_ABOVE = 0.55, 0.95
# Neighbouring windows use the same few ramps, so this many of each kind are kept.
KEPT_RAMPS = 16


class Allowance(NamedTuple):
    """What a pass asks of two grids."""

    leak: float  # The norm that they may lose in a window.
    held_mode: float  # Modes up to this one must be held everywhere, however faint they are.
    seeds: float  # The norm of the faint, short waves of u0 that they may lose.


class Zones(NamedTuple):
    cells: int  # Those of the whole period.
    runs: tuple[tuple[int, int], ...]  # The first cell of each zone, and the number of its cells.
    seam: int  # The cells of each seam.
    sharpness: int  # That of the `ramp` in the seams and in the filter.

    @property
    def box_cells(self) -> int:
        return sum(count + self.seam for _, count in self.runs)

    def links(self, per_cell: int) -> tuple[np.ndarray, np.ndarray, Real]:
        """Returns points of the period, their places in the box, and their weights there."""
        seam, place, found = self.seam * per_cell, 0, []
        rise = _rise(seam, self.sharpness)
        for first, count in self.runs:
            points = np.arange(-seam, count * per_cell + seam)
            weights = np.concatenate([rise, np.ones(count * per_cell), 1 - rise])
            found.append((first * per_cell + points, place + points, weights))
            place += count * per_cell + seam
        in_period, in_box, weights = map(np.concatenate, zip(*found, strict=True))
        return in_period % (self.cells * per_cell), in_box % place, weights

    def outside(self, per_cell: int) -> Real:
        """Returns a smooth function on the period, which is 0 in the zones and 1 beyond seams."""
        in_period, _, weights = self.links(per_cell)
        return np.subtract(1, np.bincount(in_period, weights, per_cell * self.cells), dtype=float)


def ramp(x: Real, sharpness: int) -> Real:
    """Rises from 0 at x = 0 to 1 at x = 1. Its slope is the cosine series of Kaiser's window.

    Its spectrum is below exp(-sharpness) from the wavenumber 2 sharpness on. An error function
    would have to be nearly twice as wide for that.
    """
    x = np.clip(x, 0, 1)
    angles = math.pi * np.arange(1, sharpness // math.pi + 1)
    roots = np.sqrt(sharpness**2 - angles**2)
    terms = np.sinh(roots) / roots * (sharpness / math.sinh(sharpness)) / angles
    return x + np.sin(np.outer(2 * x - 1, angles)) @ terms


@lru_cache(maxsize=KEPT_RAMPS)
def _rise(points: int, sharpness: int) -> Real:
    return ramp(np.arange(points) / points, sharpness)


@lru_cache(maxsize=KEPT_RAMPS)
def coarse_shares(cells: int, sharpness: int) -> Real:
    """Returns the share of each mode that a grid of that many cells holds, up to the last."""
    positions = np.arange(math.ceil(NONE_ABOVE * cells / 2)) / (cells / 2)
    return 1 - ramp((positions - WHOLE_BELOW) / (NONE_ABOVE - WHOLE_BELOW), sharpness)


def points_per_cell(n: int, cells: int) -> int:
    """Returns with how many values in each cell a state of this n is known whole."""
    return fast_size(n // cells + 1)


def fine_values(states: Complex, shares: Real, points: int) -> Real:
    """Returns the values of what a coarse grid with these shares leaves of each state."""
    rest = space.resize(states, points)
    rest[..., : shares.size] *= 1 - shares
    return np.fft.irfft(rest, norm="forward")
