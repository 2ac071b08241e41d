"""What curves and maps share: their panels, a measure's scale, and the marks of trouble."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gkdv.drawing import style
from gkdv.studies.sweep.figure import scales
from gkdv.studies.sweep.table import DOUBTED, FAILED

DOUBTFUL, MEASURE_FAILED, OFF_SCALE = "doubtful", "measure failed", "off the scale"
MARKERS = {"blow-up": "*", "shock": "d", "run failed": "X"}
MARKERS |= {DOUBTFUL: "o", MEASURE_FAILED: "P", OFF_SCALE: "^"}
VALUE, TROUBLE = "_value", "_trouble"  # No parameter can have these names.
Keys = dict[Any, Any]  # The legend's entries.
_STATUSES = {"blow_up": "blow-up", "shock": "shock"}


def panels(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    return style.panels(rows, columns, tallest=2.6 if rows * columns > 1 else 3.4)


def with_troubles(data: xr.Dataset, name: str) -> xr.Dataset:
    """Each value, and what the legend calls its mark, or "" if it has none."""
    value, mark, status = xr.broadcast(data[name], data[f"{name}_mark"], data["status"])
    ended = np.vectorize(lambda text: _STATUSES.get(text, "run failed"), [object])(status.values)
    stopped = (status.values != "completed") & ~np.isfinite(value.values)
    if "t" not in value.dims:
        stopped = (status.values != "completed") & (stopped | (mark.values != DOUBTED))
    cases = [stopped, mark.values == FAILED, mark.values == DOUBTED]
    troubles = value.copy(data=np.select(cases, [ended, MEASURE_FAILED, DOUBTFUL], ""))
    return xr.Dataset({VALUE: value, TROUBLE: troubles})


def scale(
    data: xr.Dataset, name: str, against_log: bool, in_view: float
) -> tuple[dict[str, Any], np.ndarray]:
    """Also the values that set the limits: up to `in_view` times the largest trusted one."""
    values, marks = data[name].values, data[f"{name}_mark"].values
    finite = np.isfinite(values)
    trusted = finite & (marks != DOUBTED)
    shown = trusted if trusted.sum() > finite.sum() / 4 else finite
    noise = data[f"{name}_uncertainty"].values if f"{name}_uncertainty" in data else 0
    known = values[shown & ~(np.abs(values) <= noise)]
    shown = finite & (np.abs(values) <= in_view * np.abs(values[shown]).max(initial=0))
    return scales.measure_scale(values[shown], known, against_log), values[shown]


def key(keys: Keys, trouble: str) -> None:
    look = {"marker": MARKERS[trouble], "markerfacecolor": "white", "markersize": 6}
    keys.setdefault(trouble, style.key(trouble, **look))
