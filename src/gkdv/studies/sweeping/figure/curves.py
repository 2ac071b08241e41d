"""A panel for each measure against one parameter, with a curve for each time."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gkdv.drawing import style
from gkdv.drawing.palette import COLORS, MARKERS
from gkdv.studies.sweeping.axes import U0
from gkdv.studies.sweeping.figure import labels, shared
from gkdv.studies.sweeping.figure.shared import DOUBTFUL

MOST_CURVES = 8  # More get a colour bar in place of a legend.


def draw(data: xr.Dataset, measures: list[str], varied: list[str], keys: dict[str, Any]) -> Figure:
    (x,) = varied
    columns = 1 if len(measures) == 1 else 2 if len(measures) <= 4 else 3
    figure, grid = shared.panels(math.ceil(len(measures) / columns), columns)
    times = data["t"].values
    shades = ScalarMappable(Normalize(times[0], times[-1]), "viridis")
    has_curves = x != "t" and any("t" in data[name].dims for name in measures)
    for ax, name in zip(grid.flat, measures, strict=False):
        places = labels.set_axis(ax.xaxis, x, data[x].values)
        scale, shown = shared.scale(data, name, ax.get_xscale() == "log")
        ax.set_yscale(**scale)
        own = xr.Dataset({"value": data[name], "trouble": shared.troubles(data, name)})
        by_time = x != "t" and "t" in own.dims
        for i, (t, curve) in enumerate(style.along(own, "t") if by_time else [(None, own)]):
            look: dict[str, Any] = {"color": "black" if has_curves else COLORS[0], "marker": "o"}
            if by_time and times.size > MOST_CURVES:
                look["color"] = shades.to_rgba(times[i])
            elif by_time:
                look = {"color": COLORS[i], "marker": MARKERS[i]}
                keys.setdefault(f"t{i}", style.key(labels.valued("t", t), linestyle="-", **look))
            _curve(ax, places, curve, look, x != U0, np.abs(shown).max(initial=0), keys)
        ax.set_ylabel(labels.of_measure(data[name]))
        if not shown.size:
            ax.set_yticks([])
            style.say(ax, labels.no_values(data, name))
        elif scale["value"] == "linear" and (shown % 1 == 0).all():
            ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for ax in grid.flat[len(measures) :]:
        ax.remove()
    if has_curves and times.size > MOST_CURVES:
        figure.colorbar(shades, ax=figure.axes, label="$t$", aspect=30)
    return figure


def _curve(
    ax: Axes,
    x: np.ndarray,
    curve: xr.Dataset,
    look: dict[str, Any],
    joined: bool,
    largest: float,
    keys: dict[str, Any],
) -> None:
    y, troubles = (np.broadcast_to(curve[key].values, x.shape) for key in ("value", "trouble"))
    beyond = np.abs(y) > largest
    y, doubtful = np.where(beyond, np.nan, y), troubles == DOUBTFUL
    size: Any = {"markersize": 3.5 if x.size <= 40 else 1.5}
    ax.plot(x, np.where(doubtful, np.nan, y), linestyle="-" if joined else "none", **look | size)
    if doubtful.any():
        ax.plot(x, y, ":" if joined else " ", color=look["color"], linewidth=0.7, zorder=1.9)
        ax.plot(x[doubtful], y[doubtful], label=DOUBTFUL, **look | style.HOLLOW)
    on_frame = np.where(beyond, shared.OFF_SCALE, np.where(doubtful, "", troubles))
    for trouble in sorted(set(on_frame) - {""}):
        at = x[on_frame == trouble]
        ax.plot(
            at,
            np.ones(at.size),
            shared.MARKERS[trouble],
            label=trouble,
            color=look["color"],
            markerfacecolor="white",
            markersize=7,
            transform=ax.get_xaxis_transform(),
            clip_on=False,
            scaley=False,
            zorder=5,
        )
        shared.key(keys, trouble)
    if doubtful.any():
        shared.key(keys, DOUBTFUL)
