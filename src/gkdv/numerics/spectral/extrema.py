"""The extrema of a trigonometric polynomial, which lie between its grid points."""

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

_TERMS = 13  # On 4n points, mode n/2 turns by pi/8 in half a cell, and (pi/8)^13 / 13! < 1e-15.
_STARTS = np.linspace(-1, 1, 9)  # Newton's method starts from the best of these points of a cell.
_MAX_STEPS = 8  # Newton's method needs fewer steps than this, unless the peak is flat.
_SETTLED = 1e-9  # Newton's method ends after a step this short, whose square is below round-off.
_POWERS_OF_STARTS = np.vander(_STARTS, _TERMS, increasing=True).T
_DERIVATIVE = np.diag(np.arange(1.0, _TERMS), -1)  # It acts on rows of coefficients.


def extremes(state: Complex, share: float = 1.0) -> tuple[float, float]:
    """Returns the least and the greatest value, over this share of the period from its left end.

    They come from the Taylor series about each point of a fine grid whose cell could hold one.
    """
    count = 8 * (state.size - 1)
    turns = np.pi * np.arange(state.size) / count  # In half a cell.
    values, term = space.evaluate(state, count), state
    first, last = (0.0, share * count) if share < 1 else (-np.inf, np.inf)  # In cells.
    inside, values = values[: int(share * count) + 1], values[: round(share * count) + 1]
    low, high, reach = inside.min(), inside.max(), 2 * np.dot(np.abs(state), turns)
    # The least value is the greatest of -u, so each cell is listed with a sign.
    sides, cells = np.nonzero([values <= low + reach, values >= high - reach])
    signs = 2.0 * sides - 1
    series = (signs * values[cells])[None]
    # How far the terms so far can take each cell above the best value on the grid.
    lead = series[0] - np.where(sides, high, -low)
    for order in range(1, _TERMS):
        term = term * (1j * turns / order)
        # Lagrange's remainder bounds all the terms from this one on.
        kept = np.flatnonzero(lead + 2 * np.abs(term).sum() >= 0)
        cells, signs = cells[kept], signs[kept]
        row = signs * space.evaluate(term, count)[cells]
        series, lead = np.concatenate([series[:, kept], row[None]]), lead[kept] + np.abs(row)
    tops = _tops(series.T, *np.clip(2 * np.subtract.outer((first, last), cells), -1, 1))
    return -float(tops[signs < 0].max()), float(tops[signs > 0].max())


def _tops(series: Real, lows: Real, highs: Real) -> Real:
    """Returns the greatest value of each row's polynomial within its bounds, by Newton's method."""
    at = _STARTS[(series @ _POWERS_OF_STARTS).argmax(axis=1)].clip(lows, highs)
    slopes = series @ _DERIVATIVE
    polynomials = np.array([series, slopes, slopes @ _DERIVATIVE])
    best = np.polyval(series.T[::-1], np.array([lows, highs, np.clip(0, lows, highs)])).max(axis=0)
    for _ in range(_MAX_STEPS):
        powers = np.vander(at, _TERMS, increasing=True)
        value, slope, bend = np.einsum("pij,ij->pi", polynomials, powers)
        best, last = np.maximum(best, value), at
        at = np.clip(at - slope / np.where(bend < 0, bend, -np.inf), lows, highs)
        if np.abs(at - last).max() < _SETTLED:
            break
    return best
