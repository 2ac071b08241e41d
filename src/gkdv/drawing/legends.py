"""The one legend of a figure, below its panels."""

import math
import re
from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gkdv.drawing import marks, style

MAX_COLUMNS = 6
CHARACTERS_PER_INCH = 17
HANDLE = 8  # The width of an entry's line and of the gap after its text, in characters.
ROW_HEIGHT = 0.2  # Each further row of the legend adds this many inches to the figure.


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
    if not (entries := [*keys, *_mark_keys(figure)]):
        return
    room = CHARACTERS_PER_INCH * figure.get_figwidth()
    for rows in range(math.ceil(len(entries) / MAX_COLUMNS), len(entries) + 1):
        count = math.ceil(len(entries) / rows)
        columns = [entries[first::count] for first in range(count)]  # So that they read by rows.
        if sum(HANDLE + max(map(_width, column)) for column in columns) <= room:
            break
    figure.set_figheight(figure.get_figheight() + ROW_HEIGHT * (rows - 1))
    handles = [entry for column in columns for entry in column]
    figure.legend(handles=handles, loc="outside lower center", ncols=count)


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


def _width(entry: Artist) -> int:
    """Counts the characters of a label as it is typeset."""
    typeset = re.sub(r"\\[A-Za-z]+", "x", str(entry.get_label())).replace("$", "")
    return max(map(len, typeset.splitlines()), default=0)
