"""Draws the pictures of one run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

from gkdv.drawing import legends, style, ticks, titles
from gkdv.drawing.oscillations import SHADE
from gkdv.drawing.palette import COLORS
from gkdv.drawing.run_view import Range, RunView, spread
from gkdv.inputs.expressions.equation_text import latex
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.runs.files.atomic import replacing

KINDS = ("overview", "snapshots", "waterfall", "map", "spectrum", "invariants")
# Unless the user chooses times, each kind of picture shows at most this many.
CURVES, WATERFALL_CURVES, FRAMES = 5, 41, 200
MAX_LEGEND = 12  # More curves than this get a colour bar.
MAP_ROWS, MAP_COLUMNS = 2000, 1024  # A map draws about this many times and places at most.
FEW_ROWS = 10  # A map of fewer times than this says in its title why it is coarse.
WATERFALL_HEIGHT = 0.25  # The range of u takes this share of the range of t.
WATERFALL_MARGIN = 0.03  # This share of a waterfall's height stays free above it and below it.
BEHIND = 0.15  # A curve has this opacity where one in front of it would hide it.
WIDE_PANEL = 0.22  # The height over the width of a panel across the figure, without its labels.
LABEL_ROOM = 4.5  # The labels above and below a panel take this many times the font size.
THIN = 0.8  # Curves have this share of the style's line width, so that oscillations stay apart.


def _thin() -> float:
    return THIN * mpl.rcParams["lines.linewidth"]


def _shades(count: int) -> np.ndarray:
    """Returns colours that grow darker with time. The last, and so a lone curve, is darkest."""
    return mpl.colormaps["viridis"](np.linspace(0, 0.8, count)[::-1])


def _legend(ax: Axes) -> None:
    """Adds a legend above the panel. It stays inside the user's own axes, which may get a title."""
    if isinstance(ax.figure, style.StyledFigure):
        legends.add_above(ax, ax.lines, has_dashes=style.linestyles() != ["-"])
    else:
        ax.legend(loc="best", **legends.SMALL)


def _curves(
    ax: Axes, view: RunView, x: np.ndarray, curves: np.ndarray, rows: np.ndarray, key: bool
) -> None:
    times, shades, name = view.run["t"][rows], _shades(rows.size), view.named("$t$")
    # Three digits, or as many as tell the times apart.
    digits = next((d for d in range(3, 17) if len({f"{t:.{d}g}" for t in times}) == times.size), 3)
    for t, curve, shade in zip(times, curves, shades, strict=True):
        ax.plot(x, curve, color=shade, linewidth=_thin(), label=f"{name} = {t:.{digits}g}")
    if key and times.size <= MAX_LEGEND:
        _legend(ax)
    elif key:
        edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
        scale = mpl.colors.BoundaryNorm(edges, times.size), mpl.colors.ListedColormap(shades)
        bar = ax.figure.colorbar(mpl.cm.ScalarMappable(*scale), ax=ax, label=name)
        bar.set_ticks(times[spread(times.size, CURVES)].tolist())
        bar.minorticks_off()


def snapshots(ax: Axes, view: RunView, shown: Range | None = None) -> None:
    """Draws u over x, with a curve for each of a few times."""
    rows, shown = view.rows(CURVES), shown or view.frame()
    x, u = view.curves(rows, shown)
    ax.set(
        xlabel=view.named("$x$"),
        ylabel=view.named(f"${view.symbol}$"),
        xlim=shown,
        ylim=view.u_limits(rows, u),
    )
    _curves(ax, view, x, u, rows, key=True)


def _zoom(ax: Axes, view: RunView, row: int, shown: Range) -> None:
    x, u = view.curves(np.array([row]), shown)
    shade = _shades(view.rows(CURVES).size)[view.rows(CURVES) == row][0]
    ax.plot(x, u[0], color=shade, linewidth=_thin())
    words = view.named(f"$t$ = {view.run['t'][row]:.3g}, the shaded part")
    ax.set(title=words, xlabel=view.named("$x$"), ylabel=view.named(f"${view.symbol}$"), xlim=shown)


def waterfall(ax: Axes, view: RunView) -> None:
    """Draws each curve at the height of its time. What lies behind another curve is faint."""
    rows, shown = view.rows(WATERFALL_CURVES, even=True), view.frame()
    (x, u), times = view.curves(rows, shown), view.run["t"][rows]
    low, high = view.u_limits(rows, u)
    level = float(np.nanmedian(u[0]))
    # The label gives both numbers, so they are rounded before they are used.
    base = round(level, 1 - int(np.log10(high - low))) if abs(level) > (high - low) / 2 else 0
    scale = view.scale or float(f"{WATERFALL_HEIGHT * (np.ptp(times) or 1) / (high - low):.1g}")
    heights = times[:, None] + scale * (u - base)
    # The frame holds every curve, but for the states of a blow-up.
    held = times[:, None] + scale * (np.clip(u, low, high) - base)
    least, most = np.nanmin(held), np.nanmax(held)
    margin = WATERFALL_MARGIN * (most - least) or scale * (high - low)
    bottom, top = least - margin, most + margin
    # Troughs are seen from above, with the latest in front, and crests from below.
    has_troughs = level - low > 2 * (high - level)
    order, edge = (np.s_[:], top) if has_troughs else (np.s_[::-1], bottom)
    ink, paper = mpl.rcParams["axes.edgecolor"], ax.get_facecolor()
    look: Any = {"color": ink, "linewidth": THIN * _thin(), "linestyle": "-"}
    for depth, curve in enumerate(heights[order]):
        layer = 1 + depth / times.size
        ax.fill_between(x, curve, edge, color=paper, linewidth=0, zorder=layer)
        ax.plot(x, curve, marker="", zorder=layer, **look)
    # A tall wave would otherwise cut the crests off the smaller ones behind it.
    behind = [np.column_stack([x, curve]) for curve in heights]
    ax.add_collection(LineCollection(behind, alpha=BEHIND, zorder=2, **look), autolim=False)
    shifted = f"({view.symbol} {-base:+.10g})" if base else view.symbol
    factor = "" if scale == 1 else latex(f"{scale:g}")
    ax.set(
        xlabel=view.named("$x$"),
        ylabel=view.named(rf"$t + {factor}\,{shifted}$"),
        xlim=shown,
        ylim=(bottom, top),
    )
    ax.grid(False)


def spectrum(ax: Axes, view: RunView, key: bool = True) -> None:
    """Draws the size of each Fourier coefficient, at the times of the snapshots."""
    run, rows = view.run, view.rows(CURVES)
    sizes = np.abs(run.states)
    shown = np.maximum(sizes, 1e-20 * (sizes[0].max() or 1))
    if "n" in run.variables:  # Modes that the run did not have yet are no part of its spectrum.
        shown = np.where(2 * run["mode"] > np.reshape(run["n"], (-1, 1)), np.nan, shown)
    ax.set(xlabel="mode", ylabel=r"$|\hat u|$", yscale="log")
    _curves(ax, view, run["mode"], shown[rows], rows, key)


def space_time_map(ax: Axes, view: RunView) -> None:
    """Draws u in colour over x and t."""
    rows, shown = view.rows(MAP_ROWS), view.frame()
    (x, u), times = view.curves(rows, shown, MAP_COLUMNS), view.run["t"][rows]
    columns, (low, high) = spread(x.size, 2 * MAP_COLUMNS + 2), view.u_limits(rows, u)
    if rows.size == 1:  # It fills the panel, whose height then has no meaning.
        ax.set_yticks(times)
        times, u = times + np.array([-1, 1]), np.repeat(u, 2, axis=0)
    mesh = ax.pcolormesh(x[columns], times, u[:, columns], vmin=low, vmax=high, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=view.named(f"${view.symbol}$"))
    ax.set(xlabel=view.named("$x$"), ylabel=view.named("$t$"), xlim=shown)
    ax.grid(False)
    ax.set_ylim(times[0], times[-1])
    if rows.size < FEW_ROWS and isinstance(ax.figure, style.StyledFigure):
        ax.set_title(f"from only {rows.size} of its times", fontsize="small")


def _invariants_in(view: RunView) -> list[str]:
    return [name for name in INVARIANTS if view.holds(name) and np.isfinite(view.run[name][0])]


def invariants(ax: Axes, view: RunView) -> None:
    """Draws how far each invariant has drifted from its first value."""
    run, rows, names = view.run, view.rows(), _invariants_in(view)
    drifts = np.array([np.abs(run[name][rows] - run[name][0]) for name in names])
    conserved = [name in run.attrs.get("invariants", INVARIANTS) for name in names]
    for name, drift, color, is_conserved in zip(names, drifts, COLORS, conserved, strict=False):
        look = ("-" if is_conserved else "--") if rows.size > 1 else "o"
        ax.plot(run["t"][rows], drift, look, color=color, label=name.replace("ham", "Ham"))
    size = max(abs(run[name][0]) for name in names) or 1
    ticks.drift_axis(ax, drifts, 1e-17 * size, 100 * size)
    _legend(ax)
    ax.set_xlabel(view.named("$t$" if all(conserved) else "$t$ (dashed: not conserved)"))
    ax.set_ylabel(view.named(f"drift since $t$ = {run['t'][0]:g}"))


PANELS: dict[str, Callable[[Axes, RunView], None]] = {
    "snapshots": snapshots,
    "waterfall": waterfall,
    "map": space_time_map,
    "spectrum": spectrum,
    "invariants": invariants,
}


def _drawable(view: RunView, kind: str) -> list[str]:
    """Returns the panels of this kind of picture for which the run has the data."""
    over_x = ("snapshots", "waterfall", "map", "animation")
    needs = {
        **dict.fromkeys(over_x, (view.holds("u", "x"), "u over t and x")),
        "spectrum": (all(view.holds(f"u_hat_{p}", "mode") for p in ("real", "imag")), "u_hat"),
        "invariants": (bool(_invariants_in(view)), "an invariant"),
    }
    asked = [name for name in PANELS if name != "waterfall"] if kind == "overview" else [kind]
    if view.is_open:
        if kind in ("spectrum", "invariants"):
            raise ValueError(f"a run on the whole line has no {kind} of its domain; draw u")
        asked = [name for name in asked if name in over_x]
    if not (found := [name for name in asked if needs[name][0]]):
        raise ValueError(f"the {kind} needs {needs[asked[0]][1]}, which the run does not hold")
    if view.xlim and found[0] not in over_x:
        raise ValueError(f"xlim: the {found[0]} has no axis of x; leave it out")
    if view.scale and kind != "waterfall":
        raise ValueError(f"scale: only the waterfall has one, not the {kind}; leave it out")
    return found


def _titled(view: RunView, heights: list[float]) -> Figure:
    """Returns an empty figure, with room for rows whose heights are these shares of its width."""
    width, em = style.page_width(), style.font_inches()
    # A large font needs taller panels, or there would be no room for their tick labels.
    drawn = sum(heights) * max(width, 2 * style.LEAST_PANEL * em)
    picture = style.StyledFigure((width, drawn + LABEL_ROOM * em * len(heights)))
    picture.suptitle(titles.of_run(view.run.attrs, style.characters_across()))
    return picture


def draw_into(ax: Axes, view: RunView, kind: str) -> None:
    """Draws the first panel of this kind of picture."""
    PANELS[_drawable(view, kind)[0]](ax, view)


def figure(view: RunView, kind: str) -> Figure:
    """Draws the snapshots and their zoom across the figure, and the other panels below."""
    names = _drawable(view, kind)
    others = [name for name in names if name != "snapshots"]
    heights, zoom = [], None
    if "snapshots" in names:
        shown = view.frame(is_alone=False)
        zoom = None if view.xlim else view.zoom(view.rows(CURVES), shown)
        heights = [WIDE_PANEL] * 2 if zoom else [WIDE_PANEL if others else 1.5 * WIDE_PANEL]
    fits = len(others) <= style.columns_across(style.page_width())
    if len(names) == len(others) == 1:
        heights = [2.5 * WIDE_PANEL]
    elif others:
        heights += [1.5 * WIDE_PANEL] * (1 if fits else len(others))
    picture = _titled(view, heights)
    grid = picture.add_gridspec(len(heights), 1, height_ratios=heights)
    if "snapshots" in names:
        snapshots(top := picture.add_subplot(grid[0]), view, shown)
        if zoom:
            top.axvspan(*zoom[1], color=SHADE, linewidth=0, zorder=0)
            _zoom(picture.add_subplot(grid[1]), view, *zoom)
    # A row has a grid of its own, or all its gaps would be as wide as the colour bar needs.
    cells = grid[-1].subgridspec(1, len(others)) if fits and others else grid
    for place, name in enumerate(others):
        ax = picture.add_subplot(cells[place - len(others)])
        if name == "spectrum":  # It shares the legend of the snapshots.
            spectrum(ax, view, key="snapshots" not in names)
        else:
            PANELS[name](ax, view)
    style.finish(picture)
    return picture


def save_animation(view: RunView, path: Path) -> None:
    """Writes a GIF with a frame for each time."""
    _drawable(view, "animation")
    rows, shown, picture = view.rows(FRAMES), view.frame(), _titled(view, [1.5 * WIDE_PANEL])
    ax, (x, u) = picture.add_subplot(), view.curves(rows, shown)
    (line,) = ax.plot(x, u[0], color=COLORS[0])
    ax.set(
        xlabel=view.named("$x$"),
        ylabel=view.named(f"${view.symbol}$"),
        xlim=shown,
        ylim=view.u_limits(rows, u),
    )
    style.finish(picture)
    picture.set_dpi(100)
    canvas, frames = FigureCanvasAgg(picture), []
    for t, curve in zip(view.run["t"][rows], u, strict=True):
        line.set_ydata(curve)
        ax.set_title(view.named(f"$t$ = {t:.4g}"))
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        picture.set_layout_engine("none")
    with replacing(path) as partial:
        frames[0].save(partial, "GIF", save_all=True, append_images=frames[1:], duration=50, loop=0)
