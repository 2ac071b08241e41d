"""Places ticks where matplotlib's own would overlap, or would miss the values that were run."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    FixedLocator,
    Locator,
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
)

from gkdv.inputs.values import spell

APART = 1 / 7.5  # Ticks this share of an axis apart have room for labels such as 1/160.


def at_values(
    axis: Axis, values: np.ndarray, text: Callable[[float], str] = spell, apart: float = APART
) -> None:
    """Puts ticks at the values themselves, at least the share `apart` of their range apart."""
    values = np.sort(values)
    spots = axis.get_transform().transform(values)
    kept: list[int] = []
    for i, spot in enumerate(spots):
        if not kept or spot - spots[kept[-1]] > apart * np.ptp(spots):
            kept.append(i)
    axis.set_ticks(values[kept], [text(values[i]) for i in kept])
    axis.set_ticks([], minor=True)


def locator(scale: dict[str, Any], values: np.ndarray) -> Locator | None:
    """Returns ticks where the default would be fractions of a count, or one for every decade."""
    if scale["value"] == "symlog":
        least, most = np.log10([scale["linthresh"], np.abs(values).max()])
        powers = 10 ** np.arange(least, most + 1, np.ceil((most - least + 1) / 6))
        return FixedLocator([*-powers[::-1], 0, *powers])
    is_count = scale["value"] == "linear" and (values % 1 == 0).all()
    return MaxNLocator(6, integer=True, min_n_ticks=1) if is_count else None


def sparse_log_labels(ax: Axes) -> None:
    """Thins the labels of a short logarithmic x axis, which would overlap."""
    low, high = ax.get_xlim()
    if 3 < high / low < 30:
        ax.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))
        ax.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))
    elif high / low <= 3:
        ax.set_xticks([float(f"{x:.2g}") for x in np.geomspace(low, high, 7)[1::2]], minor=True)
        ax.xaxis.set_minor_formatter("{x:g}")


def drift_axis(ax: Axes, drifts: np.ndarray, least: float, most: float) -> None:
    """Makes y a logarithmic axis with a place for exactly zero."""
    shown = drifts[(drifts > 0) & (drifts <= most)]
    low = math.floor(math.log10(max(shown.min() if shown.size else least, least, 1e-300)))
    high = max(low + 2, math.ceil(math.log10(shown.max())) if shown.size else low)
    if (drifts > most).any():
        high = max(high, math.ceil(math.log10(most)))
    stride = math.ceil((high - low) / 5)
    ax.set_yscale("symlog", linthresh=10.0**low, linscale=0.6 * stride)
    ax.set_yticks([0, *10.0 ** np.arange(low, high + 1, stride)])
    ax.set_yticks([], minor=True)
    ax.set_ylim(-0.25 * 10.0**low, 10.0 ** (high + 0.15 * stride))
