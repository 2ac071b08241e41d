"""Draws a panel for each measure against one parameter, with a curve for each time.

With more times than values of the parameter, the two change places.
"""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from gkdv.drawing import legends, marks, notation, scales, style, ticks
from gkdv.drawing.palette import COLORS, MARKERS
from gkdv.studies.sweep.figure import labels, shared
from gkdv.studies.sweep.figure.shared import SPREAD, TROUBLE, VALUE

MAX_CURVES = 8  # More curves than this get a colour bar in place of a legend.
IN_VIEW = 10  # A doubtful value is drawn if it is at most this many times the largest trusted one.


def draw(
    data: xr.Dataset,
    measures: list[str],
    varied: list[str],
    spare_rows: int,
    family: str | None = None,
) -> Figure:
    """`family` names what has a curve for each value, if that is not to be the time."""
    columns = 1 if len(measures) == 1 else 2 if len(measures) <= 4 else 3
    figure, grid = shared.panels(math.ceil(len(measures) / columns), columns, spare_rows)
    times, count = data.sizes["t"], data.sizes[varied[0]]
    # A list of u0 or of schemes has no order, so each is better shown as a curve in time.
    is_list = labels.is_list(data[varied[0]].values)
    in_time = times > 2 and count <= MAX_CURVES if is_list else times > count
    if family:
        data = data.isel(t=0)
    elif varied != ["t"] and any("t" in data[name].dims for name in measures):
        family = varied[0] if in_time else "t"
    shades = _shades(data[family].values) if family and data.sizes[family] > MAX_CURVES else None
    looks: list[dict[str, Any]] = []
    keys = []
    for i, value in enumerate(data[family].values if family else ()):
        if shades:
            looks.append({"color": shades.to_rgba(value), "marker": "o"})
        else:
            looks.append({"color": COLORS[i], "marker": MARKERS[i]})
            keys.append(legends.key(labels.valued(str(family), value), linestyle="-", **looks[i]))

    for ax, name in zip(grid.flat, measures, strict=False):
        has_family = family and (family if not in_time else "t") in data[name].dims
        x = "t" if has_family and in_time else varied[0]
        places = labels.set_axis(ax.xaxis, x, data[x].values, labels.ROOM // columns)
        scale, shown = shared.scale(data, name, ax.get_xscale() == "log", IN_VIEW)
        ax.set_yscale(**scale)
        own = shared.with_troubles(data, name)
        curves = [(own, {"color": "black" if family else COLORS[0], "marker": "o"})]
        if has_family:
            curves = [(own.isel({family: i}), look) for i, look in enumerate(looks)]
        for curve, look in reversed(curves):  # A failure shows the first time that it spoils.
            _curve(ax, places, curve, look, x == "t" or not is_list, np.abs(shown).max(initial=0))
        ax.set_ylabel(labels.of_measure(data[name]))
        if not shown.size:
            ax.set_yticks([])
            style.say(ax, labels.no_value(data, name))
        elif SPREAD not in own and (locator := ticks.locator(scale, shown)) is not None:
            ax.yaxis.set_major_locator(locator)
    for ax in grid.flat[len(measures) :]:
        ax.remove()
    if shades:
        figure.colorbar(shades, ax=figure.axes, label=notation.parameter(str(family)), aspect=30)
    legends.add(figure, keys)
    return figure


def _shades(values: np.ndarray) -> ScalarMappable:
    is_log = values.min() > 0 and scales.is_logarithmic(values)
    return ScalarMappable((LogNorm if is_log else Normalize)(values.min(), values.max()), "viridis")


def _curve(
    ax: Axes,
    x: np.ndarray,
    curve: xr.Dataset,
    look: dict[str, Any],
    joined: bool,
    largest: float,
) -> None:
    values, troubles = (np.broadcast_to(curve[key].values, x.shape) for key in (VALUE, TROUBLE))
    beyond = np.abs(values) > largest
    y = np.where(beyond, np.nan, values)
    # Without a value, as for a mean that lacks all its members, the mark goes on the frame.
    doubtful = (troubles == shared.doubt(curve)) & ~np.isnan(values)
    line: Any = {"markersize": 3.5 if x.size <= 40 else 1.5, "linestyle": "-" if joined else ""}
    ax.plot(x, np.where(doubtful, np.nan, y), **look | line)
    if SPREAD in curve:
        spread = np.broadcast_to(curve[SPREAD].values, x.shape)
        if joined and x.size > 1:
            ax.fill_between(x, y - spread, y + spread, color=look["color"], alpha=0.2, linewidth=0)
        else:
            ax.vlines(x, y - spread, y + spread, color=look["color"], alpha=0.3, linewidth=4)
    if (doubtful & ~beyond).any():
        ax.plot(x, y, ":" if joined else " ", color=look["color"], linewidth=0.7, zorder=1.9)
        hollow = look | marks.HOLLOW | {"label": shared.doubt(curve), "gid": marks.EXPLAINED}
        ax.plot(x[doubtful], y[doubtful], **hollow)
    off_scale = np.where(values > 0, marks.ABOVE, marks.BELOW)
    framed = np.where(beyond, off_scale, np.where(doubtful, "", troubles))
    for trouble in sorted(set(framed) - {""}):
        marks.on_frame(ax, x[framed == trouble], look["color"], trouble)
