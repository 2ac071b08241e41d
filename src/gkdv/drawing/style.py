"""The one style of all figures, and the marks that they share."""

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
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatterSciNotation, LogLocator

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
FAINT: Any = {"marker": "", "linewidth": 0.6, "alpha": 0.45}
HOLLOW: Any = {"markerfacecolor": "white", "linestyle": "none"}
# Marks on the frame, where no value is implied: the marker and the height of each.
FRAME_MARKS = {
    "run failed": ("x", 1),
    "above the scale": ("2", 1),
    "below the scale": ("1", 0),
    "no usable step": ("x", 0),
}
_BREAKING = "breaking"
_BREAKING_LOOK: Any = {"color": "0.35", "linestyle": "--", "linewidth": 0.7}


def key(label: str, **look: Any) -> Line2D:
    """A legend entry."""
    plain: Any = {"color": "black", "linestyle": "none" if "marker" in look else "-"}
    return Line2D([], [], label=label, **plain | look)


def panels(rows: int, columns: int, tallest: float = 2.6) -> tuple[Figure, np.ndarray]:
    """Also sets the style, which matplotlib reads until the figure is saved."""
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
    """For panels of one eps, whose curves are schemes."""
    for color, marker in zip(itertools.cycle(COLORS), itertools.cycle(MARKERS)):
        yield {"color": color, "marker": marker}


def eps_label(eps: float) -> list[str]:
    """Empty for the one curve of a problem without eps."""
    return [] if math.isnan(eps) else [rf"$\varepsilon$ = {spell(eps)}"]


def eps_keys(data: xr.Dataset, *, markers: bool = True) -> list[Line2D]:
    return [
        key(label, linestyle="-", **look(own) if markers else {"color": color(own)})
        for eps, own in along(data, "eps")
        for label in eps_label(eps)
    ]


def legend(figure: Figure, keys: list[Line2D]) -> None:
    """Also explains each frame mark that the figure uses, and the line at t_c."""
    used = {str(line.get_label()): line.get_gid() for ax in figure.axes for line in ax.lines}
    marks = [
        key(name, marker=m, markersize=6) for name, (m, _) in FRAME_MARKS.items() if name in used
    ]
    marks += [key(name, **_BREAKING_LOOK) for name, gid in used.items() if gid == _BREAKING]
    if not (keys := keys + marks):
        return
    rows = math.ceil(len(keys) / 6)
    columns = math.ceil(len(keys) / rows)
    figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1))
    by_rows = [entry for column in range(columns) for entry in keys[column::columns]]
    figure.legend(handles=by_rows, loc="outside lower center", ncols=columns)


def head(figure: Figure, equation: str, parameters: dict[str, float]) -> None:
    """Puts the equation above the figure, before any title that it has."""
    parts = [equation, *(f"{name} = {spell(value)}" for name, value in parameters.items())]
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


def mark_frame(ax: Axes, x: Any, color: str, meaning: str = "run failed") -> None:
    marker, height = FRAME_MARKS[meaning]
    x = np.asarray(x, float)[np.isfinite(x)]
    if x.size:
        look: Any = {"color": color, "markersize": 5.5, "markeredgewidth": 1.1, "zorder": 5}
        look |= {"transform": ax.get_xaxis_transform(), "clip_on": False, "scaley": False}
        ax.plot(x, np.full(x.size, height), marker, label=meaning, **look)


def shows_breaking(data: xr.Dataset) -> bool:
    """Without an eps, nothing says that dispersion is small enough for t_c to matter."""
    return bool(data.attrs["shows_breaking"] and data["eps"].count())


def mark_breaking(ax: Axes, data: xr.Dataset) -> None:
    t_c = data.attrs["breaking_time"]
    if shows_breaking(data) and t_c <= data["t"].values.max():
        ax.axvline(t_c, label=f"$t_c$ = {t_c:.4g}", gid=_BREAKING, zorder=1.8, **_BREAKING_LOOK)


def guide(ax: Axes, x: Any, y: Any, power: float, label: str, offset: float) -> None:
    """The line C x^power that touches the points from below, times `offset`."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    usable = np.isfinite(y) & (y > 0)
    if x.size > 1 and usable.any():
        line = offset * (y / x**power)[usable].min() * x**power
        (drawn,) = ax.plot(x, line, color="black", linewidth=0.8, zorder=1.9, scaley=False)
        ax.legend([drawn], [label], loc="lower right" if power > 0 else "lower left")


def fraction_ticks(ax: Axes, values: np.ndarray) -> None:
    """Ticks at the values themselves, thinned so that their labels stay apart."""
    ticks: list[float] = []
    for value in np.sort(values):
        if not ticks or np.log(value / ticks[-1]) > np.ptp(np.log(values)) / 7.5:
            ticks.append(value)
    ax.set_xticks(ticks, list(map(spell, ticks)))
    ax.set_xticks([], minor=True)


def sparse_log_labels(ax: Axes) -> None:
    """On a short logarithmic x axis, matplotlib labels ticks so close that they overlap."""
    low, high = ax.get_xlim()
    if 3 < high / low < 30:
        ax.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))
        ax.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))
    elif high / low <= 3:
        ax.set_xticks([float(f"{x:.2g}") for x in np.geomspace(low, high, 7)[1::2]], minor=True)
        ax.xaxis.set_minor_formatter("{x:g}")


def drift_axis(ax: Axes, drifts: np.ndarray, least: float, most: float) -> None:
    """A logarithmic axis with a place for exactly zero."""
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
