"""Measures what two grids get wrong. No distance of passes would show it, if their zones agreed."""

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows.two_grids import TwoGrids
from gkdv.numerics.adaptive.windows.zones import fine_values
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# A wave is seen well in this share of a seam, in its middle.
SEEN_SHARE = 0.4


class ZoneWatch:
    """Each measure is a norm, of a state of these grids or of its rate."""

    def __init__(self, grids: TwoGrids) -> None:
        self.grids, zones = grids, grids.zones
        _, in_box, weights = grids.links
        # This is 0 in the zones, and 1 in the middle of each seam.
        in_seams = 2 * np.bincount(in_box, weights * (1 - weights))
        # Waves that have passed a seam go on round the box, so the seams hold only a part of them.
        self._in_seams = in_seams**2 * (grids.box_share / np.dot(in_seams, in_seams))
        self._outside = zones.outside(1) ** 2 / zones.cells

    def longest_pause(self, speed: float, max_speed: float, max_frequency: float) -> float:
        """Returns the time in which a wave of up to that frequency could pass a seam unseen."""
        grids = self.grids
        frequencies = grids.box.rates_in_frame(speed).imag
        steps = np.abs(np.diff(frequencies))[np.abs(frequencies[:-1]) <= max_frequency]
        fastest = steps.max() / grids.box.xi.item(1) + max_speed
        return float(SEEN_SHARE * grids.seam_length / fastest)

    def escaped(self, states: Complex) -> Real:
        """Measures the short waves that have left the zones, or formed outside, in each row."""
        grids = self.grids
        rest = fine_values(states[:, : grids.shares.size], grids.shares, grids.zones.cells)
        return np.sqrt(grids.box_values(states) ** 2 @ self._in_seams + rest**2 @ self._outside)

    def unheld_drive(self, state: Complex) -> float:
        """Measures how fast the flux outside the zones drives modes that the coarse grid lacks.

        A harmonic can lie beyond a gap in the spectrum, where `escaped` sees nothing of it.
        """
        grids, count = self.grids, self.grids.shares.size
        flux, factor = grids.model.polynomial_flux, grids.whole.padded.factor
        per_cell = grids.model.degree // 2 + 1
        values = flux.value(space.evaluate(state[:count], per_cell * grids.zones.cells))
        modes = space.modes_of(grids.zones.outside(per_cell) ** 2 * values)[count : factor.size]
        return sizes.norm(modes * factor[count : count + modes.size])
