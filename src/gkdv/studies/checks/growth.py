"""The power of t by which an error or a drift grows over long times."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gkdv.drawing import scales
from gkdv.drawing.tables import fixed, scientific
from gkdv.studies.checks import fits
from gkdv.studies.framework.fields import Section, default

if TYPE_CHECKING:
    import xarray as xr

HEADER = ["slope", "late slope", "from", "to", "points"]
MEANING = (
    "The slope is that of a power of t, fitted to the points that are counted, which lie between "
    "the two times given. The late slope is fitted to the later half of them."
)


class GrowthSettings(Section):
    same_axes: Literal["parameter", "schemes"] = default(
        "parameter", "What shares a panel: the values of eps, or the schemes."
    )
    log_t: bool | None = default(
        None, "Whether t is on a log axis, with fitted slopes. It is if the times are so spaced."
    )

    def attributes(self, times: list[float]) -> dict[str, Any]:
        """Returns what the dataset must tell its figures."""
        later = np.array([t for t in times if t > 0])
        is_spaced = later.size >= fits.LEAST_POINTS and scales.is_logarithmic(later)
        log_t = later.size > 0 and (is_spaced if self.log_t is None else self.log_t)
        return {"same_axes": self.same_axes, "log_t": int(log_t)}


def slopes(values: xr.DataArray, what: str) -> xr.DataArray:
    """Returns the slope of each curve over t. Values that must not be fitted are NaN."""
    import xarray as xr

    found = xr.apply_ufunc(
        fits.exponent, values["t"], values, input_core_dims=[["t"], ["t"]], vectorize=True
    )
    return found.drop_attrs(deep=False).assign_attrs(long_name=f"p in {what} = C t^p")


def cells(curve: xr.DataArray) -> list[Any]:
    """Returns the cells under HEADER for one curve, whose values are as for `slopes`."""
    later = curve.isel(t=curve["t"].values > 0)
    used = later.isel(t=later.values > 0)
    t, late = used["t"].values, used.isel(t=slice(used.size // 2, None))
    return [
        *(fixed(fits.exponent(each["t"], each), 2) for each in (used, late)),
        *map(scientific, t[[0, -1]] if t.size else (math.nan, math.nan)),
        f"{t.size} of {later.size}",
    ]
