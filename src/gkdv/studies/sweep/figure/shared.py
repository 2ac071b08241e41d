"""Holds what curves and maps share: their panels, a measure's scale, and the marks of trouble."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gkdv.drawing import marks, scales, style
from gkdv.studies.sweep import ensemble
from gkdv.studies.sweep.table import DOUBTED, FAILED, TRUSTED

VALUE, TROUBLE, SPREAD = "_value", "_trouble", "_spread"  # No parameter can have these names.
_STATUSES = {"blow_up": marks.BLOW_UP, "shock": marks.SHOCK, "too_costly": marks.TOO_COSTLY}

Case = dict[str, int]  # What a panel or a curve holds fixed: an index for each name.


def panels(rows: int, columns: int, spare_rows: int = 0) -> tuple[Figure, np.ndarray]:
    """Returns a figure with these panels, and room for some more rows below them."""
    is_alone = (rows + spare_rows) * columns == 1
    figure, grid = style.panels(rows + spare_rows, columns, tallest=3.4 if is_alone else 2.6)
    for ax in grid[rows:].flat:
        ax.remove()
    return figure, grid[:rows]


def spread(count: int, most: int) -> list[int]:
    """Returns evenly spread indices, the last among them."""
    return sorted({round(i) for i in np.linspace(count - 1, 0, min(count, most))})


def as_averages(data: xr.Dataset) -> xr.Dataset:
    """Puts each measure's mean in its place. One that lacks members is drawn as a doubtful one."""
    members = dict.fromkeys(data.attrs["average_over"].split(), 0)
    found = data.isel(members, drop=True)
    found["status"] = xr.full_like(found["status"], "completed", object)
    for name in data.attrs["measures"].split():
        found[name] = data[f"{name}_mean"].assign_attrs(data[name].attrs)
        is_whole = data[f"{name}_count"] == ensemble.size(data)
        found[f"{name}_mark"] = xr.where(is_whole, TRUSTED, DOUBTED)
    return found


def doubt(data: xr.Dataset) -> str:
    """Returns what the legend calls a hollow point."""
    return marks.INCOMPLETE if "average_over" in data.attrs else marks.DOUBTFUL


def with_troubles(data: xr.Dataset, name: str) -> xr.Dataset:
    """Returns each value, and what the legend calls its mark, or "" if it has none."""
    value, mark, status = xr.broadcast(data[name], data[f"{name}_mark"], data["status"])
    ended = np.vectorize(lambda text: _STATUSES.get(text, marks.RUN_FAILED), [object])(
        status.values
    )
    stopped = (status.values != "completed") & ~np.isfinite(value.values)
    if "t" not in value.dims:
        stopped = (status.values != "completed") & (stopped | (mark.values != DOUBTED))
    cases = [stopped, mark.values == FAILED, mark.values == DOUBTED]
    troubles = value.copy(data=np.select(cases, [ended, marks.MEASURE_FAILED, doubt(data)], ""))
    spread = {SPREAD: data[f"{name}_std"]} if "average_over" in data.attrs else {}
    return xr.Dataset({VALUE: value, TROUBLE: troubles, **spread}, attrs=data.attrs)


def scale(
    data: xr.Dataset, name: str, against_log: bool, in_view: float
) -> tuple[dict[str, Any], np.ndarray]:
    """Returns a measure's scale, and its values up to `in_view` times the largest trusted one."""
    values, mark = data[name].values, data[f"{name}_mark"].values
    finite = np.isfinite(values)
    trusted = finite & (mark != DOUBTED)
    if "average_over" in data.attrs:  # A mean that lacks members still rests on trusted values.
        trusted = finite
    shown = trusted if trusted.sum() > finite.sum() / 4 else finite
    noise = data[f"{name}_uncertainty"].values if f"{name}_uncertainty" in data else 0
    known = values[shown & ~(np.abs(values) <= noise)]
    shown = finite & (np.abs(values) <= in_view * np.abs(values[shown]).max(initial=0))
    return scales.measure_scale(values[shown], known, against_log), values[shown]
