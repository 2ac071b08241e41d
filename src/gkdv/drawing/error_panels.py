"""Draws error curves on a logarithmic axis that failed and unstable runs cannot wreck."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gkdv.drawing import legends, marks, style, ticks

HEADROOM = 1e3  # An unstable point further above the others than this goes on the frame.


class Curve(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    flags: np.ndarray
    failures: np.ndarray  # Positions along x.
    look: dict[str, Any]

    @classmethod
    def of(cls, data: xr.Dataset, x: str, y: str, look: dict[str, Any]) -> "Curve":
        xs, ys = data[x].values, data[y].values
        failures = data["failed_at"].values[:1] if x == "t" else xs[np.isnan(ys)]
        return cls(xs, ys, data["flag"].values, failures, look)


def draw_curves(ax: Axes, curves: list[Curve], *, log_x: bool) -> None:
    ax.set(xscale="log" if log_x else "linear", yscale="log")
    values = np.concatenate([[], *(curve.y for curve in curves)])
    stable = np.concatenate([[], *(curve.y[curve.flags != marks.UNSTABLE] for curve in curves)])
    values, stable = (each[(each > 0) & (each < 1e250)] for each in (values, stable))
    if values.size:
        top = values[values <= HEADROOM * (stable.max() if stable.size else values.min())].max()
        pad = max(1.5, (top / values.min()) ** 0.06)
        ax.set_ylim(values.min() / pad, top * pad)
    else:
        ax.set_ylim(0.1, 1)
        style.say(ax, "no error above zero")
    bottom, top = ax.get_ylim()
    for x, y, flags, failures, look in curves:
        ax.update_datalim([(each, top) for each in x], updatey=False)
        shown = np.where(y > 0, np.minimum(y, 1e10 * top), np.nan)
        ax.plot(x, shown, **look | marks.FAINT)
        ax.plot(x, np.where(flags == "", shown, np.nan), **look)
        ax.plot(x, np.where(flags != "", shown, np.nan), **look | marks.HOLLOW)
        marks.on_frame(ax, failures, look["color"])
        marks.on_frame(ax, x[y > top], look["color"], marks.ABOVE)
        marks.on_frame(ax, x[y < bottom], look["color"], marks.BELOW)
    if log_x:
        ticks.sparse_log_labels(ax)


def error_grid(
    data: xr.Dataset,
    x: str,
    x_label: str,
    decorate: Callable[[Axes, xr.Dataset], None] = lambda *_: None,
) -> Figure:
    """Draws a row of panels for each scheme, a column for each norm and a curve for each eps."""
    data = data.squeeze([dim for dim in ("tau", "n", "t") if dim != x])
    figure, axes = style.panels(data.sizes["scheme"], data.sizes["gamma"])
    for row, (_, of_scheme) in zip(axes, style.along(data, "scheme"), strict=True):
        for ax, (gamma, panel) in zip(row, style.along(of_scheme, "gamma"), strict=True):
            curves = [Curve.of(c, x, "error", style.look(c)) for _, c in style.along(panel, "eps")]
            draw_curves(ax, curves, log_x=x == "tau")
            ax.set(title=panel["label"].item(), xlabel=x_label, ylabel=style.norm_label(gamma))
            decorate(ax, panel)
    legends.add(figure, legends.eps_keys(data) + legends.flag_keys(data))
    return figure


def order_guide(ax: Axes, panel: xr.Dataset) -> None:
    """Draws the scheme's power of tau, just below the trusted errors."""
    order = panel["nominal_order"].item()
    lowest = panel["error"].where(panel["flag"] == "").fillna(np.inf).min("eps")
    if np.isfinite(order):
        style.guide(ax, panel["tau"], lowest, order, rf"$\tau^{{{order:g}}}$", 0.45)
