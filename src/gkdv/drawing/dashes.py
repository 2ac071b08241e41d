"""Gives curves the line styles that a user's style asks for, alike in the panels and the legend."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from gkdv.drawing.palette import COLORS

BLACK = "#000000"  # It is for guides, and for the legend's entries that hold for every colour.


def deal(figure: Figure, linestyles: Sequence[Any]) -> None:
    """Gives each colour of a legend the next line style, wherever a solid line has that colour.

    A line style that already says something of these curves, such as "not trusted", is left out.
    """
    every_line = figure.findobj(Line2D)
    for legend in figure.findobj(Legend):
        keyed = set(map(_color, legend.get_lines())) - {BLACK}
        lines = [line for line in every_line if _color(line) in keyed]
        solid = [line for line in lines if line.get_linestyle() == "-"]
        colors = sorted(dict.fromkeys(map(_color, solid)), key=_rank)
        taken = {line.get_linestyle() for line in lines} - {"-"}
        free = [each for each in linestyles if _short_name(each) not in taken]
        dealt = dict(zip(colors, cycle(free or ["-"]), strict=False))
        for line in solid:
            line.set_linestyle(dealt[_color(line)])


def _color(line: Line2D) -> str:
    return to_hex(line.get_color()).upper()


def _rank(color: str) -> int:
    """The palette's colours have one order in every figure. Others keep that of their curves."""
    return COLORS.index(color) if color in COLORS else len(COLORS)


def _short_name(linestyle: Any) -> str:
    return str(Line2D([], [], linestyle=linestyle).get_linestyle())
