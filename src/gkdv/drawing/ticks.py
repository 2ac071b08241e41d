"""Places ticks at the values that were run, and thins tick labels that would overprint."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import (
    FixedLocator,
    Locator,
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
)

from gkdv.inputs.values import spell

APART = 1 / 7.5  # Ticks this share of an axis apart have room for labels such as 1/160.
LEAST_GAP = {"x": 0.5, "y": 0.1}  # Tick labels keep this many times their font size apart.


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
    """Labels a short logarithmic x axis, which has too few powers of ten, at round values."""
    low, high = ax.get_xlim()
    if 3 < high / low < 30:
        ax.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))
        ax.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))
    elif high / low <= 3:
        ax.set_xticks([float(f"{x:.2g}") for x in np.geomspace(low, high, 7)[1::2]], minor=True)
        ax.xaxis.set_minor_formatter("{x:g}")


def crowded_labels(ax: Axes) -> list[Text]:
    """Returns the tick labels to hide, so that the others stand apart in the panel as it is now."""
    (across, hidden), (up, more) = _thinned(ax.xaxis), _thinned(ax.yaxis)
    for x, y in product(across, up):  # The two axes meet in a corner.
        if x.get_window_extent().overlaps(y.get_window_extent()):
            hidden.append(x if len(across) >= len(up) else y)
    return hidden + more


def _thinned(axis: Axis) -> tuple[list[Text], list[Text]]:
    """Returns the tick labels that have room, and the others.

    Major labels go before minor ones, and those that stay are evenly spaced if the ticks are.
    """
    major, minor = _labels(axis, minor=False), _labels(axis, minor=True)
    every = major + minor
    if len(every) < 2:
        return [label.text for label in every], []
    widest = max((label.size for label in major), default=0)
    kept: list[_Label] = []
    # Counting from zero keeps the label 0, and keeps the labels of a symmetric axis symmetric.
    for label in sorted(
        major, key=lambda label: (label.value != 0, label.value < 0, abs(label.value))
    ):
        if all(abs(label.middle - other.middle) >= widest for other in kept):
            kept.append(label)
    for label in minor:
        if all(map(label.clears, kept)):
            kept.append(label)
    ends = [min(every, key=lambda label: label.value), max(every, key=lambda label: label.value)]
    if len(kept) < 2 and ends[0].clears(ends[1]):  # One number alone gives no scale.
        kept = ends
    return [label.text for label in kept], [label.text for label in every if label not in kept]


class _Label(NamedTuple):
    text: Text
    value: float
    middle: float  # Its place along the axis, in pixels.
    size: float  # The pixels that it takes along the axis, with the gap to its neighbour.

    def clears(self, other: "_Label") -> bool:
        return abs(self.middle - other.middle) >= (self.size + other.size) / 2


def _labels(axis: Axis, *, minor: bool) -> list[_Label]:
    name = axis.axis_name  # type: ignore[attr-defined]
    along, found = "xy".index(name), []
    low, high = sorted(axis.get_transform().transform(axis.get_view_interval()))
    for text in axis.get_ticklabels(minor):
        place = text.get_position()
        spot = axis.get_transform().transform([place[along]])[0]
        if not text.get_text() or abs(spot - np.clip(spot, low, high)) > 1e-9 * (high - low):
            continue
        em = float(text.get_fontsize()) * axis.figure.dpi / 72
        size = text.get_window_extent().size[along] + LEAST_GAP[name] * em
        if name == "x" and (slant := abs(math.sin(math.radians(text.get_rotation())))):
            # Slanted labels pass each other, so they need room only for their lines.
            size = min(size, 1.2 * em * len(text.get_text().splitlines()) / slant)
        found.append(_Label(text, place[along], text.get_transform().transform(place)[along], size))
    return found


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
