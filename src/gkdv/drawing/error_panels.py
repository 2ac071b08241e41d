"""Draws error curves on a logarithmic axis that failed and unstable runs cannot wreck."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gkdv.drawing import legends, marks, notation, style, ticks

HEADROOM = 1e3  # An unstable point more than this factor above the others is marked on the frame.
MAX_SIDE_BY_SIDE = 3  # Up to this many panels that compare schemes in one norm share a row.
_FIT_LOOK: Any = {"linestyle": ":", "linewidth": 1.2, "zorder": 1.9}


class Curve(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    flags: np.ndarray
    failures: np.ndarray  # The values of x at which a run failed.
    look: dict[str, Any]

    @classmethod
    def of(cls, data: xr.Dataset, x: str, y: str, look: dict[str, Any]) -> "Curve":
        if x not in data.dims:  # Steps that are formulas may come in any order.
            data = data.sortby(x, ascending=False)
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
        ax.tick_params("y", which="both", left=False, labelleft=False)  # The scale means nothing.
        failed = curves and all(np.isnan(curve.y).all() and curve.failures.size for curve in curves)
        style.say(ax, "every run failed" if failed else "no error above zero")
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
    *,
    log_x: bool = False,
) -> Figure:
    """Draws a column of panels for each norm, with a row for each scheme and a curve for each eps.

    The dataset may name another parameter than eps, and may ask for the schemes as the curves.
    """
    dims = {"tau": "tau" if "tau" in data.dims else "tau_formula", "n": "n", "t": "t"}
    data = data.squeeze([dim for name, dim in dims.items() if name != x])
    rows, family = arrangement(data)
    shape = data.sizes[rows], data.sizes["gamma"]
    side_by_side = family == "scheme" and shape[1] == 1 and shape[0] <= MAX_SIDE_BY_SIDE
    figure, axes = style.panels(*(shape[::-1] if side_by_side else shape))
    axes = axes.reshape(shape)
    for row, (_, of_row) in zip(axes, style.along(data, rows), strict=True):
        for ax, (gamma, panel) in zip(row, style.along(of_row, "gamma"), strict=True):
            curves = [Curve.of(own, x, "error", look) for own, look in members(panel)]
            draw_curves(ax, curves, log_x=log_x or x == "tau")
            if log_x and x == "n":
                ticks.at_values(ax.xaxis, panel[x].values)
            ax.set(title=name_along(panel, rows), xlabel=x_label, ylabel=style.norm_label(gamma))
            decorate(ax, panel)
    legends.add(figure, member_keys(data) + legends.flag_keys(data))
    return figure


def arrangement(data: xr.Dataset) -> tuple[str, str]:
    """Returns the dimension that the rows of panels run along, and that of a panel's curves."""
    varied = data.attrs.get("varied", "eps")
    return (varied, "scheme") if data.attrs.get("same_axes") == "schemes" else ("scheme", varied)


def members(data: xr.Dataset) -> list[tuple[xr.Dataset, dict[str, Any]]]:
    """Returns each of the curves that share a panel, with its colour and marker."""
    _, family = arrangement(data)
    curves = [own for _, own in style.along(data, family)]
    looks = style.scheme_looks() if family == "scheme" else map(style.look, curves)
    return list(zip(curves, looks, strict=False))


def member_keys(data: xr.Dataset, **changed: Any) -> list[Line2D]:
    """Returns the legend's entries for the curves that share a panel."""
    return [
        legends.key(name, linestyle="-", **look | changed)
        for own, look in members(data)
        if (name := name_along(own, arrangement(data)[1]))
    ]


def fitted_lines(
    ax: Axes, panel: xr.Dataset, fitted: Callable[[xr.Dataset], xr.DataArray], slope: str
) -> None:
    """Draws C t^p through the fitted values of each curve. The variable `slope` holds p."""
    lines = []
    for own, look in members(panel):
        if math.isfinite(power := own[slope].item()):
            t, y = own["t"].values, fitted(own).values
            t, y = t[y > 0], y[y > 0]
            line = np.exp(np.mean(np.log(y) - power * np.log(t)) + power * np.log(t))
            label = f"$t^{{{round(power, 2) + 0:.2f}}}$"
            lines += ax.plot(t, line, color=look["color"], label=label, scaley=False, **_FIT_LOOK)
    if lines:
        legends.add_above(ax, lines)


def has_rough_data(data: xr.Dataset) -> bool:
    return "is_rough" in data.coords and bool(data["is_rough"].any())


def name_along(data: xr.Dataset, dim: str) -> str:
    """Names the one scheme, or the one value of a parameter, that is left of this dimension."""
    if dim == "scheme":
        return data["label"].item()
    if dim == "eps":
        return "".join(style.eps_label(data[dim].item()))
    return f"{notation.parameter(dim)} = {notation.typeset(notation.number(data[dim].item()))}"


def order_guide(ax: Axes, panel: xr.Dataset) -> None:
    """Draws a power of tau just below the trusted errors: the order of the lowest curve's scheme.

    On rough data, where that order is out of reach, it is the first power.
    """
    errors = panel["error"].where(panel["flag"] == "").fillna(np.inf)
    orders, (_, family) = panel["nominal_order"], arrangement(panel)
    errors = errors.transpose(family, ...)
    order = (orders[errors.values.min(axis=1).argmin()] if orders.ndim else orders).item()
    if "is_rough" in panel.coords and panel["is_rough"].all():
        order = 1
    if math.isfinite(order):
        steps = panel["tau"].broadcast_like(errors).transpose(*errors.dims).values
        each = np.unique(steps)
        least = [errors.values[steps == step].min() for step in each]
        style.guide(ax, each, least, order, rf"$\tau^{{{order:g}}}$", 0.45)
