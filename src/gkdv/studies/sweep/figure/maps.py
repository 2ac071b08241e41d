"""Draws maps over two parameters, with panels for the times and for any further parameters."""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gkdv.drawing import legends, marks, ticks
from gkdv.studies.sweep.axes import U0
from gkdv.studies.sweep.figure import labels, shared
from gkdv.studies.sweep.figure.shared import TROUBLE, VALUE, Case

MAX_PANELS = 36
MAX_TIMES = 3
BLANK = "0.9"
VECTOR_CELLS = 2500  # A larger map is stored as pixels, to keep its PDF small.


def draw(data: xr.Dataset, measures: list[str], varied: list[str], spare_rows: int) -> Figure:
    longest = sorted(varied, key=lambda name: -data.sizes[name])[:2]
    x, y = sorted(longest, key=lambda name: (labels.is_list(data[name].values), varied.index(name)))
    others = [name for name in varied if name not in longest]
    cases, times, note = _chosen(data, others, max(1, MAX_PANELS // len(measures)))
    with_times = [case | {"t": i} for i in times for case in cases]
    panels = {name: with_times if "t" in data[name].dims else cases for name in measures}
    if max(map(len, panels.values())) == 1:  # The measures share rows.
        columns, starts = min(2, len(measures)), list(range(len(measures) + 1))
    else:
        across = len(cases) if len(cases) > 1 else len(times)
        columns = across if across <= 4 else 3 if across % 3 == 0 else 4
        sizes = (math.ceil(len(own) / columns) * columns for own in panels.values())
        starts = [0, *itertools.accumulate(sizes)]
    figure, grid = shared.panels(math.ceil(starts[-1] / columns), columns, spare_rows)
    if y == U0:
        figure.set_figwidth(figure.get_figwidth() + 1.2)
    spare, blanks = list(grid.flat), set()
    for (name, own), start in zip(panels.items(), starts, strict=False):
        axes = list(grid.flat[start : start + len(own)])
        blanks |= _measure(figure, axes, data.transpose(y, x, ...), name, own)
        spare = [ax for ax in spare if ax not in axes]
    for ax in spare:
        ax.remove()
    if note:
        figure.suptitle(note)
    legends.add(figure, [Patch(color=BLANK, label=text) for text in sorted(blanks)])
    return figure


def _chosen(data: xr.Dataset, others: list[str], room: int) -> tuple[list[Case], list[int], str]:
    """Returns the combinations and the times that have room, and a note on any that do not."""
    every = list(itertools.product(*(range(data.sizes[name]) for name in others)))
    cases = [dict(zip(others, every[i], strict=True)) for i in shared.spread(len(every), room)]
    times = shared.spread(data.sizes["t"], max(1, min(MAX_TIMES, room // len(every))))
    counts = [(len(cases), len(every), "combinations"), (len(times), data.sizes["t"], "times")]
    told = " and ".join(f"{some} of {of} {what}" for some, of, what in counts if some < of)
    return cases, times, told and f"Shown: {told}. The dataset has them all."


def _measure(
    figure: Figure, axes: list[Axes], data: xr.Dataset, name: str, cases: list[Case]
) -> set[str]:
    """Draws a measure's panels on one colour scale, and returns what its blank cells mean."""
    scale, values = shared.scale(data, name, False, 1)
    shades = _shades(scale, values)
    both = shared.with_troubles(data, name)
    label, drawn = labels.of_measure(data[name]), []
    blanks = set()
    for ax, case in zip(axes, cases, strict=True):
        panel = both.isel(case)
        if _map(ax, panel, shades):
            blanks.add(labels.no_value(data, name))
        place: Any = ax.get_subplotspec()
        if not place.is_first_col() and (len(axes) > 1 or U0 in panel.dims):
            ax.set_ylabel("")
            ax.tick_params(labelleft=False, which="both")
        drawn.append(panel[VALUE].values)
        fixed = [labels.valued(key, data[key].values[i]) for key, i in case.items()]
        title = fixed if values.size else [label, *fixed]
        ax.set_title((", " if len(title) <= 2 and U0 not in case else "\n").join(title))
    if values.size:
        beyond = (np.array(drawn) < values.min()).any() + 2 * (np.array(drawn) > values.max()).any()
        extend: Any = ("neither", "min", "max", "both")[beyond]
        places = values[:1] if np.ptp(values) == 0 else ticks.locator(scale, values)
        figure.colorbar(shades, ax=axes, label=label, ticks=places, extend=extend)
    return blanks


def _shades(scale: dict[str, Any], values: np.ndarray) -> ScalarMappable:
    low, high = (values.min(), values.max()) if values.size else (0, 1)
    if low == high:
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    norm = Normalize(low, high)
    if scale["value"] == "log":
        norm = LogNorm(low, high)
    elif scale["value"] == "symlog":
        norm = SymLogNorm(scale["linthresh"], scale["linscale"], low, high)
    return ScalarMappable(norm, "viridis")


def _map(ax: Axes, panel: xr.Dataset, shades: ScalarMappable) -> bool:
    """Draws a panel, and returns whether a cell is blank: with no value, and no mark to say why."""
    y, x = map(str, panel[VALUE].dims)
    place: Any = ax.get_subplotspec()
    room = labels.ROOM * 3 // 4 // place.get_gridspec().ncols
    across = labels.set_axis(ax.xaxis, x, panel[x].values, room)
    up = labels.set_axis(ax.yaxis, y, panel[y].values, room)
    edges = labels.edges(ax.xaxis, across), labels.edges(ax.yaxis, up)
    ax.grid(False)
    values = np.ma.masked_invalid(panel[VALUE].values)
    troubles = panel[TROUBLE].transpose(y, x).values
    is_blank = np.ma.getmaskarray(values) & (troubles == "")
    mesh = partial(ax.pcolormesh, *edges, rasterized=values.size > VECTOR_CELLS)
    colors: Any = {"norm": shades.norm, "cmap": shades.cmap}
    mesh(values, **colors)
    if is_blank.any():
        mesh(np.where(is_blank, 1, np.nan), cmap=ListedColormap([BLANK]))
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    for trouble in sorted(set(troubles.flat) - {""}):
        rows, columns = np.nonzero(troubles == trouble)
        size = min(6, 90 / max(troubles.shape)) * (0.6 if trouble == shared.doubt(panel) else 1)
        marks.on_map(ax, across[columns], up[rows], size, trouble)
    return bool(is_blank.any())
