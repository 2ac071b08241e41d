"""Maps over two parameters, with panels for the times and for any further parameters."""

import itertools
import math
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gkdv.studies.sweeping.axes import U0
from gkdv.studies.sweeping.figure import labels, shared
from gkdv.studies.sweeping.figure.shared import DOUBTFUL

MOST_PANELS = 36
MOST_TIMES = 4


def draw(data: xr.Dataset, measures: list[str], varied: list[str], keys: dict[str, Any]) -> Figure:
    longest = sorted(varied, key=lambda name: -data.sizes[name])[:2]
    x, y = sorted(longest, key=lambda name: (name == U0, varied.index(name)))
    others = [name for name in varied if name not in longest]
    room = max(1, MOST_PANELS // len(measures))
    cases = list(itertools.product(*(range(data.sizes[name]) for name in others)))
    times = _spread(data.sizes["t"], max(1, min(MOST_TIMES, room // len(cases))))
    shown = [dict(zip(others, cases[i], strict=True)) for i in _spread(len(cases), room)]
    panels = {
        name: [case | {"t": i} for i in times for case in shown]
        if "t" in data[name].dims
        else shown
        for name in measures
    }
    most = max(map(len, panels.values()))
    if most == 1:  # The measures share rows.
        columns = min(2, len(measures))
        starts = list(range(len(measures) + 1))
    else:
        across = len(shown) if len(shown) > 1 else len(times)
        columns = across if across <= 4 else 3 if across % 3 == 0 else 4
        starts = [
            0,
            *itertools.accumulate(-(-len(own) // columns) * columns for own in panels.values()),
        ]
    figure, grid = shared.panels(math.ceil(starts[-1] / columns), columns)
    used = []
    for (name, own), start in zip(panels.items(), starts, strict=False):
        axes = list(grid.flat[start : start + len(own)])
        scale, values = shared.scale(data, name, False)
        shades = _shades(scale, values)
        both = xr.Dataset({"value": data[name], "trouble": shared.troubles(data, name)})
        for ax, case in zip(axes, own, strict=True):
            _map(ax, both.isel(case).transpose(y, x), shades, keys)
            ax.set_title(
                ", ".join(labels.valued(key, data[key].values[i]) for key, i in case.items())
            )
        if values.size:
            whole = scale["value"] == "linear" and (values % 1 == 0).all()
            ticks = MaxNLocator(6, integer=True, min_n_ticks=1) if whole else None
            figure.colorbar(shades, ax=axes, label=labels.of_measure(data[name]), ticks=ticks)
        else:
            axes[0].set_title(f"{labels.of_measure(data[name])}: {labels.no_values(data, name)}")
        used += axes
    for ax in grid.flat:
        if ax not in used:
            ax.remove()
    if len(shown) < len(cases) or len(times) < data.sizes["t"]:
        parts = [(len(shown), len(cases), "combinations"), (len(times), data.sizes["t"], "times")]
        told = " and ".join(
            f"{some} of {every} {what}" for some, every, what in parts if some < every
        )
        figure.suptitle(f"Shown: {told}. The dataset has them all.", fontsize=8)
    return figure


def _spread(count: int, most: int) -> list[int]:
    """Evenly spread indices, the last among them."""
    return sorted({round(i) for i in np.linspace(count - 1, 0, min(count, most))})


def _shades(scale: dict[str, Any], values: np.ndarray) -> ScalarMappable:
    low, high = (values.min(), values.max()) if values.size else (0, 1)
    if low == high:
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    norm = Normalize(low, high)
    if scale["value"] == "log":
        norm = LogNorm(low, high)
    elif scale["value"] == "symlog":
        norm = SymLogNorm(scale["linthresh"], scale["linscale"], low, high)
    return ScalarMappable(norm, mpl.colormaps["viridis"].with_extremes(bad="0.9"))


def _map(ax: Axes, panel: xr.Dataset, shades: ScalarMappable, keys: dict[str, Any]) -> None:
    names = map(str, panel["value"].dims[::-1])
    both = zip((ax.xaxis, ax.yaxis), names, strict=True)
    centres = [labels.set_axis(axis, name, panel[name].values) for axis, name in both]
    x, y = (labels.edges(axis, at) for axis, at in zip((ax.xaxis, ax.yaxis), centres, strict=True))
    ax.grid(False)
    values = np.ma.masked_invalid(panel["value"].values)
    colors: Any = {"norm": shades.norm, "cmap": shades.cmap}
    ax.pcolormesh(x, y, values, rasterized=values.size > 2500, **colors)
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    troubles = panel["trouble"].values
    for trouble in sorted(set(troubles.flat) - {""}):
        rows, columns = np.nonzero(troubles == trouble)
        size = min(6, 90 / max(troubles.shape)) * (0.6 if trouble == DOUBTFUL else 1)
        look: Any = {"color": "black", "markerfacecolor": "white", "markeredgewidth": size / 10}
        marker = shared.MARKERS[trouble]
        ax.plot(
            centres[0][columns], centres[1][rows], marker, label=trouble, markersize=size, **look
        )
        shared.key(keys, trouble)
