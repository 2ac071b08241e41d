"""Draws a row of panels for each measure that is an array, against its further dimension."""

import itertools
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from gkdv.drawing import legends, marks, notation, style
from gkdv.studies.errors.flags import VISIBLE
from gkdv.studies.sweep.arrays import AGAINST, ALONG
from gkdv.studies.sweep.figure import labels, shared
from gkdv.studies.sweep.figure.shared import Case
from gkdv.studies.sweep.table import DOUBTED

MAX_PANELS, MAX_CURVES = 3, 4  # In a row, and in a panel.
WIDE = 1e4  # Positive values that span more than this ratio get a logarithmic axis.
MAX_DECADES = 12  # Such an axis shows no more than this.
VISIBLE_ON_LOG = 0.25  # On it, an uncertainty above this share of a value can be seen.
FEW_ENTRIES = 12  # Up to this many, each has a marker.


def draw(figure: Figure, data: xr.Dataset, measures: list[str], varied: list[str]) -> list[str]:
    """Fills the last rows of the figure, and returns notes on the curves that have no room."""
    grid: Any = figure.axes[0].get_gridspec() if figure.axes else figure.add_gridspec(len(measures))
    first = grid.nrows - len(measures)
    notes = [_row(grid[row, :], data, name, varied) for row, name in enumerate(measures, first)]
    return list(filter(None, notes))


def _row(row: SubplotSpec, data: xr.Dataset, name: str, varied: list[str]) -> str:
    """Draws a panel for each point with a curve for each time, or for one time a single panel.

    Returns a note on what has no room, or "".
    """
    ranges = (range(data.sizes[key]) for key in varied)
    points = [dict(zip(varied, at, strict=True)) for at in itertools.product(*ranges)]
    times = [{"t": i} for i in range(data.sizes["t"])] if "t" in data[name].dims else [{}]
    every = (points, times) if len(times) > 1 else (times, points)
    panels, curves = (
        [cases[i] for i in shared.spread(len(cases), most)]
        for cases, most in zip(every, (MAX_PANELS, MAX_CURVES), strict=True)
    )
    along = data[name].attrs[ALONG]
    x = data[name].attrs.get(AGAINST, along)
    if x != along:  # It is a spectrum, whose mode 0 is no wave.
        data = data.isel({along: np.s_[1:]})
    entries, is_log = _entries(data, name)
    axes = list(row.subgridspec(1, len(panels)).subplots(sharey=True, squeeze=False).flat)
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.8, len(curves))[::-1])
    for ax, panel in zip(axes, panels, strict=True):
        for curve, shade in zip(curves, shades, strict=True):
            _curve(ax, entries.isel(panel | curve, missing_dims="ignore"), x, shade)
        own = entries.isel(panel, missing_dims="ignore")
        ax.set(title=_told(data, panel), xlabel=notation.parameter(x))
        if not np.isfinite(own["value"]).any():
            style.say(ax, "no value")
        elif is_log:
            _show_decades(ax, own, x, entries["value"].where(entries["is_known"]))
    axes[0].set_ylabel(labels.of_measure(data[name]))
    keys = [legends.key(_told(data, c), color=s) for c, s in zip(curves, shades, strict=True) if c]
    if (entries["is_doubtful"] & np.isfinite(entries["value"])).any():
        keys.append(legends.key(marks.DOUBTFUL, linestyle=":"))
    if keys:
        axes[-1].legend(handles=keys, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    shown, total = len(panels) * len(curves), len(points) * len(times)
    return f"{name} has {shown} of its {total} curves here" if shown < total else ""


def _entries(data: xr.Dataset, name: str) -> tuple[xr.Dataset, bool]:
    """Returns the values with what is known of each, and whether they need a logarithmic axis."""
    value, is_mean = data[name], "average_over" in data.attrs
    uncertainty = data[f"{name}_mean_uncertainty" if is_mean else f"{name}_uncertainty"]
    is_known = ~(abs(value) <= uncertainty) & np.isfinite(value) & (value != 0)
    known = value.values[is_known.transpose(*value.dims).values]
    is_log = bool(known.size and known.min() > 0 and known.max() > WIDE * known.min())
    allowed = VISIBLE_ON_LOG * value if is_log else VISIBLE * abs(value).max(value.attrs[ALONG])
    is_doubtful = ~(uncertainty <= allowed) | (data[f"{name}_mark"] == DOUBTED)
    found = {"value": value, "is_known": is_known, "is_doubtful": is_doubtful}
    # On a logarithmic axis a band that reaches 0 would fill the panel.
    spread = {"spread": data[f"{name}_std"]} if is_mean and not is_log else {}
    return xr.Dataset(found | spread), is_log


def _curve(ax: Axes, curve: xr.Dataset, x: str, color: Any) -> None:
    places, y = curve[x].values, curve["value"].values
    if labels.is_list(places) or (places.dtype.kind != "f" and places.size <= FEW_ENTRIES):
        places = labels.set_axis(ax.xaxis, x, places, labels.ROOM // MAX_PANELS)
    look: Any = {"color": color, "marker": "o" if y.size <= FEW_ENTRIES else "", "markersize": 3.5}
    ax.plot(places, np.where(curve["is_doubtful"], np.nan, y), **look)
    if curve["is_doubtful"].any():
        ax.plot(places, y, ":", **look, markerfacecolor="white", linewidth=0.9, zorder=1.9)
    if "spread" in curve:
        spread = curve["spread"].values
        ax.fill_between(places, y - spread, y + spread, color=color, alpha=0.2, linewidth=0)


def _show_decades(ax: Axes, panel: xr.Dataset, x: str, known: xr.DataArray) -> None:
    """Makes the axis logarithmic, and leaves out the tail that is lost in its own uncertainty."""
    top = float(known.max())
    bottom = max(float(known.min()), top / 10**MAX_DECADES)
    ax.set(ylim=(bottom, 3 * top), yscale="log")
    seen = panel[x].where(panel["is_known"] & (panel["value"] > bottom))
    if not labels.is_list(panel[x].values) and seen.max() > (first := panel[x].min()):
        ax.set_xlim(float(first), float(seen.max()))


def _told(data: xr.Dataset, case: Case) -> str:
    return ", ".join(labels.valued(key, data[key].values[i]) for key, i in case.items())
