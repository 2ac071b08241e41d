"""The one style of all figures: their panels, fonts, colours and guide lines."""

import itertools
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gkdv.drawing.marks import EXPLAINED
from gkdv.drawing.palette import COLORS, MARKERS
from gkdv.inputs.expressions.equation_text import latex
from gkdv.inputs.values import spell
from gkdv.runs.files.atomic import replacing

PAGE_WIDTH = 6.5  # Inches.
LONGEST_HEAD = 110  # Characters that fit across it.
STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],  # The second has the letters that it lacks.
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "grid.color": "0.92",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
}
_BREAKING_LOOK: Any = {"color": "0.35", "linestyle": "--", "linewidth": 0.7, "zorder": 1.8}


def panels(rows: int, columns: int, tallest: float = 2.6) -> tuple[Figure, np.ndarray]:
    """Returns a new figure and its axes, and sets the style, which is read until it is saved."""
    mpl.rcParams.update(STYLE)
    width = max(PAGE_WIDTH, 2.1 * columns)
    height = min(tallest, 0.85 * width / columns)
    figure = Figure((width, rows * height + 0.6), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        undated = {"CreationDate": None} if path.suffix == ".pdf" else None
        with replacing(path) as partial:
            figure.savefig(partial, format=path.suffix[1:], metadata=undated)
        figure.set_layout_engine("none")  # Laying out takes longer than drawing; once will do.


def along(data: xr.Dataset, dim: str) -> list[tuple[Any, xr.Dataset]]:
    return [(value, data.isel({dim: i})) for i, value in enumerate(data[dim].values)]


def color(at_eps: xr.Dataset) -> str:
    return COLORS[at_eps["color_slot"].item() % len(COLORS)]


def look(at_eps: xr.Dataset) -> dict[str, Any]:
    return {"color": color(at_eps), "marker": MARKERS[at_eps["color_slot"].item() % len(MARKERS)]}


def scheme_looks() -> Iterator[dict[str, Any]]:
    """Yields colours and markers for panels of one eps, whose curves are schemes."""
    for color, marker in zip(itertools.cycle(COLORS), itertools.cycle(MARKERS)):
        yield {"color": color, "marker": marker}


def eps_label(eps: float) -> list[str]:
    """Returns one label, or none for the one curve of a problem without eps."""
    return [] if math.isnan(eps) else [rf"$\varepsilon$ = {spell(eps)}"]


def head(
    figure: Figure, equation: str, parameters: dict[str, float], operators: dict[str, str]
) -> None:
    """Puts the equation above the figure, before any title that it has."""
    parts = [equation, *(f"{name} = {symbol}" for name, symbol in operators.items())]
    parts += [f"{name} = {spell(value)}" for name, value in parameters.items()]
    text = ",  ".join(f"${latex(part)}$" for part in parts)
    if sum(map(len, parts)) > LONGEST_HEAD:
        text = textwrap.shorten(", ".join(parts), LONGEST_HEAD)
    title = figure.get_suptitle()
    figure.suptitle(f"{text}\n{title}" if title else text)
    figure.set_figheight(figure.get_figheight() + 0.2)


def norm_label(gamma: float) -> str:
    return "$L^2$ error" if gamma == 0 else f"$H^{{{gamma:g}}}$ error"


def say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center")


def shows_breaking(data: xr.Dataset) -> bool:
    """Without an eps, nothing says that dispersion is small enough for t_c to matter."""
    return bool(data.attrs["shows_breaking"] and data["eps"].count())


def mark_breaking(ax: Axes, data: xr.Dataset) -> None:
    t_c = data.attrs["breaking_time"]
    if shows_breaking(data) and t_c <= data["t"].values.max():
        ax.axvline(t_c, label=f"$t_c$ = {t_c:.4g}", gid=EXPLAINED, **_BREAKING_LOOK)


def guide(ax: Axes, x: Any, y: Any, power: float, label: str, offset: float) -> None:
    """Draws the line C x^power that touches the points from below, times `offset`."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    usable = np.isfinite(y) & (y > 0)
    if x.size > 1 and usable.any():
        line = offset * (y / x**power)[usable].min() * x**power
        (drawn,) = ax.plot(x, line, color="black", linewidth=0.8, zorder=1.9, scaley=False)
        ax.legend([drawn], [label], loc="lower right" if power > 0 else "lower left")
