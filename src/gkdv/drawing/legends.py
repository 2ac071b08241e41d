"""Makes legends that fit: below all the panels of a figure, or above one of them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from gkdv.drawing import layout, marks, notation, style

MAX_COLUMNS = 6
SMALL: Any = {"fontsize": "small", "handlelength": 1.2, "handletextpad": 0.5, "columnspacing": 0.8}
OFFSET_ROOM = 1.8  # A line of text with its margin, in units of the legend's font size.
AXIS_LABELS = 6  # A panel's y axis takes about this many times the font size of its width.


def key(label: str, **look: Any) -> Line2D:
    """Returns an entry for the legend."""
    plain: Any = {"color": "black", "linestyle": "none" if "marker" in look else "-"}
    return Line2D([], [], label=label, **plain | look)


def eps_keys(data: xr.Dataset, *, markers: bool = True) -> list[Line2D]:
    return [
        key(label, linestyle="-", **style.look(own) if markers else {"color": style.color(own)})
        for eps, own in style.along(data, "eps")
        for label in style.eps_label(eps)
    ]


def flag_keys(data: xr.Dataset, **look: Any) -> list[Line2D]:
    """Returns the entry for flagged values, if there are any. By default they are hollow."""
    if not (data["flag"] != "").any():
        return []
    return [key("not trusted", **look or {"marker": "o", "markerfacecolor": "white"})]


def add(figure: Figure, keys: Sequence[Artist]) -> None:
    """Shows these entries, and one for each mark that the figure uses."""
    if entries := [*keys, *_mark_keys(figure)]:
        make = partial(figure.legend, loc="outside lower center")
        legend = _fitted(make, entries, style.TEXT_WIDTH * figure.bbox.width)
        style.make_taller(figure, legend.get_window_extent().height)


def add_above(ax: Axes, lines: Sequence[Artist], *, has_dashes: bool = False) -> None:
    """Puts a small legend of these lines above the panel. Set its scale and limits first."""
    formatter = ax.yaxis.get_major_formatter()
    formatter.set_locs(ax.get_yticks().tolist())
    look = SMALL | {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "labelspacing": 0.2}
    # The axis may write its power of ten above the frame.
    look["borderaxespad"] = OFFSET_ROOM if formatter.get_offset() else 0
    if has_dashes:
        del look["handlelength"]
    legend = _fitted(partial(ax.legend, **look), lines, _room(ax))
    legend.set_gid(style.ABOVE_PANEL)


def _room(ax: Axes) -> float:
    """Returns about how many pixels wide the panel will be, once the figure is laid out."""
    grid: Any = ax.get_gridspec()
    # A colour bar narrows every panel of a single column.
    beside = AXIS_LABELS * (2 if grid.ncols == 1 < grid.nrows else 1)
    return ax.figure.bbox.width / grid.ncols - beside * style.font_inches() * ax.figure.dpi


def _fitted(make: Callable[..., Legend], entries: Sequence[Artist], room: float) -> Legend:
    """Makes the legend with the fewest rows that is at most `room` pixels wide."""
    labels = notation.rounded([str(entry.get_label()) for entry in entries])
    every = range(math.ceil(len(entries) / MAX_COLUMNS), len(entries) + 1)
    for count in sorted({math.ceil(len(entries) / rows) for rows in every}, reverse=True):
        by_rows = [i for first in range(count) for i in range(first, len(entries), count)]
        legend = make([entries[i] for i in by_rows], [labels[i] for i in by_rows], ncols=count)
        if (excess := legend.get_window_extent().width - room) <= 0:
            return legend
        if count > 1:
            legend.remove()
    widest = max(text.get_window_extent().width for text in legend.get_texts())
    for text in legend.get_texts():
        layout.fit(text, widest - excess)
    return legend


def _mark_keys(figure: Figure) -> list[Line2D]:
    lines = (line for ax in figure.axes for line in ax.lines if line.get_gid() == marks.EXPLAINED)
    used = {str(line.get_label()): line for line in lines}
    points = [
        key(name, marker=used[name].get_marker(), markersize=6, markerfacecolor="white")
        for name in marks.MARKS
        if name in used
    ]
    return points + [
        key(
            name,
            color=line.get_color(),
            linestyle=line.get_linestyle(),
            linewidth=line.get_linewidth(),
        )
        for name, line in used.items()
        if name not in marks.MARKS
    ]
