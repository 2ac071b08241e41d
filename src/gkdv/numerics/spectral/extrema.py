"""Extrema and peaks of a trigonometric polynomial, which lie between its grid points."""

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

_TERMS = 13  # On 4n points, mode n/2 turns by pi/8 in half a cell, and (pi/8)^13 / 13! < 1e-15.


def maximum(state: Complex) -> float:
    """From the Taylor series about each point of a fine grid whose cell could hold it."""
    count = 8 * (state.size - 1)
    turns = np.pi * np.arange(state.size) / count  # In half a cell.
    series, term = space.evaluate(state, count)[None], state
    cells, best = np.arange(count), series.max()
    for order in range(1, _TERMS):
        term = term * (1j * turns / order)
        # Lagrange's remainder bounds all the terms from this one on.
        reach = series[0] + np.abs(series[1:]).sum(axis=0) + 2 * np.abs(term).sum()
        cells, series = cells[reach >= best], series[:, reach >= best]
        series = np.vstack([series, space.evaluate(term, count)[cells]])

    value, derivative = np.polynomial.polynomial.polyval, np.polynomial.polynomial.polyder
    starts = np.linspace(-1, 1, 9)
    at = starts[value(starts, series).argmax(axis=1)]
    slope, bend = derivative(series), derivative(series, 2)
    for _ in range(8):
        best = max(best, value(at, series, tensor=False).max())
        curvature = value(at, bend, tensor=False)
        step = value(at, slope, tensor=False) / np.where(curvature < 0, curvature, -np.inf)
        at = np.clip(at - step, -1, 1)
    return float(best)


def prominences(state: Complex) -> tuple[np.ndarray, float]:
    """How far each peak rises above the higher of its valleys, and the error in each of these."""
    from scipy.signal import find_peaks

    count = 32 * (state.size - 1)
    u = space.evaluate(state, count)
    closed = np.append(np.roll(u, -u.argmin()), u.min())
    between_points = np.abs(np.diff(closed, 2)).max() / 4
    return find_peaks(closed, prominence=0)[1]["prominences"], float(between_points)
