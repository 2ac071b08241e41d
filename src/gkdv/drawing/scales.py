"""Chooses linear or logarithmic axes from the values."""

from typing import Any

import numpy as np


def is_logarithmic(axis: np.ndarray) -> bool:
    """Tells whether sorted values are spread more evenly in ratio than in difference."""
    if axis.dtype.kind != "f":
        return False
    sizes = np.sort(np.abs(axis[axis != 0]))
    if axis.min() < 0 < axis.max() or sizes.size < 2:
        return False
    if sizes[-1] >= 100 * sizes[0] and sizes.size == 2:
        return True
    with_zero = np.sort(np.abs(axis))
    is_wide = sizes[-1] >= (4 if sizes.size == axis.size else 30) * sizes[0]
    return bool(is_wide and _unevenness(np.log(sizes)) < _unevenness(with_zero) / 1.5)


def _unevenness(places: np.ndarray) -> float:
    """Returns how far they lie from evenly spaced ones."""
    shares = (places - places[0]) / np.ptp(places)
    return float(np.abs(shares - np.linspace(0, 1, places.size)).max())


def scale_of(values: np.ndarray, logarithmic: bool) -> dict[str, Any]:
    """Returns arguments for set_xscale. Zero and negative values need a symmetric logarithm."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)]) if logarithmic else np.empty(0)
    if not sizes.size:
        return {"value": "linear"}
    if not (values <= 0).any():
        return {"value": "log"}
    least = 10 ** np.floor(np.log10(max(sizes.min(), 1e-30 * sizes.max())))
    decades = np.log10(sizes.max() / least)
    return {"value": "symlog", "linthresh": least, "linscale": max(0.5, decades / 8)}


def measure_scale(values: np.ndarray, known: np.ndarray, against_log: bool) -> dict[str, Any]:
    """Makes power laws lines. `known` are the values that exceed their own error."""
    sizes = np.abs(known[known != 0])
    if not sizes.size or known.min() < 0 < known.max():
        return scale_of(values, False)
    is_wide = sizes.max() > (3 if against_log and not (values <= 0).any() else 30) * sizes.min()
    # On a ramp from near zero the middle value is still large, and a linear axis shows it well.
    is_skewed = against_log or np.median(sizes) < sizes.max() / 5 or sizes.max() > 1e4 * sizes.min()
    return scale_of(values, is_wide and is_skewed)
