"""Draws the pictures of one run."""

import json
import textwrap
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from gkdv.drawing import style, ticks
from gkdv.drawing.palette import COLORS
from gkdv.inputs.values import spell
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.runs.files.atomic import replacing
from gkdv.runs.files.store import Record

CURVES = 5
FRAMES = 200
MAP_CELLS = 2000
TITLE_CHARACTERS_PER_INCH = 13


def _spread(count: int, most: int) -> np.ndarray:
    """Indices from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _limits(run: Record) -> tuple[float, float]:
    """Returns the range of u, without the states of a blow-up."""
    u = run["u"]
    sizes = np.abs(np.nan_to_num(u)).max(axis=1)
    # Into a slice, a wave may come from outside.
    sane = u[sizes <= 100 * sizes[0]] if u.shape[1] == run.attrs.get("n") else u
    low, high = np.nanmin(sane), np.nanmax(sane)
    pad = 0.05 * ((high - low) or 1)
    return low - pad, high + pad


def _span(run: Record) -> tuple[float, float]:
    """Returns the domain, or the part of it that a slice holds."""
    x = run["x"]
    whole = x.size == run.attrs.get("n") and x[0] == run.attrs.get("domain", [None])[0]
    return tuple(run.attrs["domain"]) if whole else (x[0], x[-1])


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
    ax.set(xlabel="$x$", ylabel="$u$", xlim=_span(run), ylim=_limits(run))


def spectrum(ax: Axes, run: Record) -> None:
    sizes = np.abs(run.states)
    shown = np.maximum(sizes, 1e-20 * (sizes[0].max() or 1))
    if "n" in run.variables:  # Modes that the run did not have yet are no part of its spectrum.
        shown = np.where(2 * run["mode"] > np.reshape(run["n"], (-1, 1)), np.nan, shown)
    _curves(ax, run, run["mode"], shown)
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


def _invariants_in(run: Record) -> list[str]:
    return [name for name in INVARIANTS if _holds(run, name) and np.isfinite(run[name][0])]


def _holds(run: Record, name: str, *dims: str) -> bool:
    """Tells whether the variable is there over t and `dims`, which a slice may have dropped."""
    found = run.variables.get(name)
    return (
        found is not None
        and found.dims == ("t", *dims)
        and all(dim in run.variables and run[dim].size > 1 for dim in dims)
    )


def invariants(ax: Axes, run: Record) -> None:
    names = _invariants_in(run)
    drifts = np.array([np.abs(run[name] - run[name][0]) for name in names])
    for name, drift, color in zip(names, drifts, COLORS, strict=False):
        conserved = name in run.attrs.get("invariants", INVARIANTS)
        ax.plot(
            run["t"],
            drift,
            "-" if conserved else "--",
            color=color,
            label=name.replace("ham", "Ham"),
        )
        if not conserved:
            ax.set_xlabel("$t$ (dashed: the equation does not conserve it)")
    size = max(abs(run[name][0]) for name in names) or 1
    ticks.drift_axis(ax, drifts, 1e-17 * size, 100 * size)
    _legend_above(ax)
    ax.set(xlabel=ax.get_xlabel() or "$t$", ylabel=f"drift since $t = {run['t'][0]:g}$")


PANELS = {
    "snapshots": snapshots,
    "map": space_time_map,
    "spectrum": spectrum,
    "invariants": invariants,
}


def _drawable(run: Record, kind: str) -> list[str]:
    """Returns the panels of this kind of picture for which the run has the data."""
    has_u = _holds(run, "u", "x")
    needs = {
        **dict.fromkeys(("snapshots", "map", "animation"), (has_u, "u over t and x")),
        "spectrum": (all(_holds(run, f"u_hat_{p}", "mode") for p in ("real", "imag")), "u_hat"),
        "invariants": (bool(_invariants_in(run)), "an invariant"),
    }
    asked = list(PANELS) if kind == "overview" else [kind]
    if not (found := [name for name in asked if needs[name][0]]):
        raise ValueError(f"the {kind} needs {needs[asked[0]][1]}, which it does not hold")
    return found


def title(run: Record, width: int) -> str:
    attrs = run.attrs
    numbers: dict[str, float] = {key: attrs[key] for key in ("k", "eps") if key in attrs}
    numbers |= json.loads(attrs.get("parameters", "{}"))
    numbers |= {key: attrs[key] for key in ("accuracy", "n", "tau") if key in attrs}
    # Lines break only between settings.
    settings = ", ".join(f"{key}\xa0=\xa0{spell(float(value))}" for key, value in numbers.items())
    operators = [f"{k} = {v}" for k, v in json.loads(attrs.get("operators", "{}")).items()]
    equation = ", ".join(filter(None, [attrs.get("equation"), *operators]))
    lines = [equation, ": ".join(filter(None, [attrs.get("scheme"), settings]))]
    if attrs.get("status", "completed") != "completed":
        lines.append(f"failed: {attrs.get('reason', attrs['status'])}")
    wrapped = (textwrap.fill(str(line), width, max_lines=3) for line in lines if line)
    return "\n".join(wrapped).replace("\xa0", " ")


def _titled(run: Record, count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2)
    picture, axes = style.panels(-(-count // 2), columns)
    for unused in axes.flat[count:]:
        unused.remove()
    characters = int(picture.get_figwidth() * TITLE_CHARACTERS_PER_INCH)
    picture.suptitle(title(run, characters), parse_math=False)
    return picture, list(axes.flat[:count])


def figure(run: Record, kind: str) -> Figure:
    chosen = _drawable(run, kind)
    picture, axes = _titled(run, len(chosen))
    for name, ax in zip(chosen, axes, strict=True):
        PANELS[name](ax, run)
    return picture


def save_animation(run: Record, path: Path) -> None:
    picture, (ax,) = _titled(run, len(_drawable(run, "animation")))
    (line,) = ax.plot(run["x"], run["u"][0], color=COLORS[0])
    ax.set(xlabel="$x$", ylabel="$u$", xlim=_span(run), ylim=_limits(run))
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
