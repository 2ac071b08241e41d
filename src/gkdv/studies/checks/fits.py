"""Least-squares slopes through the points that can be trusted."""

import math
from typing import Any

import numpy as np

LEAST_POINTS = 3


def slope(x: Any, y: Any, least: int = LEAST_POINTS) -> float:
    """Fits y against x where both are finite, and gives NaN with fewer than `least` points."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    usable = np.isfinite(x) & np.isfinite(y)
    return float(np.polyfit(x[usable], y[usable], 1)[0]) if usable.sum() >= least else math.nan


def log(values: Any) -> np.ndarray:
    """Returns the logarithm, and NaN where a value is not positive."""
    values = np.asarray(values, float)
    return np.log(np.where(values > 0, values, np.nan))


def exponent(x: Any, y: Any, least: int = LEAST_POINTS) -> float:
    """Fits p in y = C x^p."""
    return slope(log(x), log(y), least)


def local_exponents(x: Any, y: Any) -> np.ndarray:
    """Returns the exponent between each usable point and the next."""
    x, y = log(x), log(y)
    usable = np.isfinite(x) & np.isfinite(y)
    return np.diff(y[usable]) / np.diff(x[usable])


def exponent_margin(x: Any, y: Any, uncertainty: Any) -> float:
    """Returns how far the exponent toward the last x may lie from the fitted one.

    Each y may be off by its uncertainty, and the local exponents may still be on the move.
    """
    logs, shares = log(x), np.asarray(uncertainty, float) / np.where(np.asarray(y) > 0, y, np.nan)
    usable = np.isfinite(logs) & np.isfinite(shares)
    if usable.sum() < 2:
        return math.nan
    centred = logs[usable] - logs[usable].mean()
    bent = np.abs(centred) @ shares[usable] / (centred @ centred)
    local = local_exponents(x, y)
    return float(bent + abs(local[-1] - exponent(x, y, 2)) + 2 * np.ptp(local[-2:]))
