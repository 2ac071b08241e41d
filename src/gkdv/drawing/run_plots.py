"""Pictures of one run."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from gkdv.drawing import style
from gkdv.drawing.palette import COLORS
from gkdv.inputs.values import spell
from gkdv.numerics.equation import INVARIANTS
from gkdv.runs.atomic import replacing
from gkdv.runs.store import Record

CURVES = 5
FRAMES = 200
MAP_CELLS = 2000


def _spread(count: int, most: int) -> np.ndarray:
    """Indices from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _limits(run: Record) -> tuple[float, float]:
    """The range of u, without the states of a blow-up."""
    u = run["u"]
    sane = u[np.abs(u).max(axis=1) <= 100 * np.abs(u[0]).max()]
    pad = 0.05 * (np.ptp(sane) or 1)
    return sane.min() - pad, sane.max() + pad


def _legend_above(ax: Axes) -> None:
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize=7, borderaxespad=0)


def _curves(ax: Axes, run: Record, x: np.ndarray, rows: np.ndarray) -> None:
    chosen = _spread(run["t"].size, CURVES)
    shades = mpl.colormaps["viridis"](np.linspace(0.85, 0, chosen.size))
    for index, shade in zip(chosen, shades, strict=True):
        ax.plot(x, rows[index], color=shade, linewidth=0.8, label=f"$t = {run['t'][index]:.3g}$")
    _legend_above(ax)


def snapshots(ax: Axes, run: Record) -> None:
    _curves(ax, run, run["x"], run["u"])
    ax.set(xlabel="$x$", ylabel="$u$", xlim=run.attrs["domain"], ylim=_limits(run))


def spectrum(ax: Axes, run: Record) -> None:
    sizes = np.abs(run.states)
    _curves(ax, run, run["mode"], np.maximum(sizes, 1e-20 * (sizes[0].max() or 1)))
    ax.set(xlabel="mode", ylabel=r"$|\hat u|$", yscale="log")


def space_time_map(ax: Axes, run: Record) -> None:
    rows, columns = _spread(run["t"].size, MAP_CELLS), _spread(run["x"].size, MAP_CELLS)
    low, high = _limits(run)
    u = run["u"][np.ix_(rows, columns)]
    mesh = ax.pcolormesh(run["x"][columns], run["t"][rows], u, vmin=low, vmax=high, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="$u$")
    ax.set(xlabel="$x$", ylabel="$t$")
    ax.grid(False)
    if rows.size > 1:
        ax.set_ylim(run["t"][0], run["t"][-1])
    if rows.size < 10:
        ax.set_title(f"saved times: {rows.size}; save more for a finer map")


def invariants(ax: Axes, run: Record) -> None:
    drifts = np.array([np.abs(run[name] - run[name][0]) for name in INVARIANTS])
    for name, drift, color in zip(INVARIANTS, drifts, COLORS, strict=False):
        ax.plot(run["t"], drift, color=color, label=name.replace("ham", "Ham"))
    size = max(abs(run[name][0]) for name in INVARIANTS) or 1
    style.drift_axis(ax, drifts, 1e-17 * size, 100 * size)
    _legend_above(ax)
    ax.set(xlabel="$t$", ylabel=f"drift since $t = {run['t'][0]:g}$")


PANELS = {
    "snapshots": snapshots,
    "map": space_time_map,
    "spectrum": spectrum,
    "invariants": invariants,
}


def _titled(run: Record, size: int) -> tuple[Figure, np.ndarray]:
    picture, axes = style.panels(size, size)
    attrs = run.attrs
    title = (
        f"{attrs['scheme']}: k = {attrs['k']}, eps = {spell(attrs['eps'])}, "
        f"n = {attrs['n']}, tau = {spell(attrs['tau'])}"
    )
    picture.suptitle(title if run.completed else f"{title}\nfailed: {attrs['reason']}")
    return picture, axes


def figure(run: Record, kind: str) -> Figure:
    chosen = [PANELS[kind]] if kind in PANELS else list(PANELS.values())
    picture, axes = _titled(run, 1 if kind in PANELS else 2)
    for draw, ax in zip(chosen, axes.flat, strict=True):
        draw(ax, run)
    return picture


def save_animation(run: Record, path: Path) -> None:
    picture, ((ax,),) = _titled(run, 1)
    (line,) = ax.plot(run["x"], run["u"][0], color=COLORS[0])
    ax.set(xlabel="$x$", ylabel="$u$", xlim=run.attrs["domain"], ylim=_limits(run))
    picture.set_dpi(100)
    canvas, frames = FigureCanvasAgg(picture), []
    for index in _spread(run["t"].size, FRAMES):
        line.set_ydata(run["u"][index])
        ax.set_title(f"t = {run['t'][index]:.4g}")
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        picture.set_layout_engine("none")
    with replacing(path) as partial:
        frames[0].save(partial, "GIF", save_all=True, append_images=frames[1:], duration=50, loop=0)
