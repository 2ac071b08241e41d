"""Figure 6: the error against time, through breaking."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gkdv.drawing.tables import NORM, Table, norm, parameter, symbol
from gkdv.studies.checks import growth, paper
from gkdv.studies.errors.errors import ErrorStudy, series, trusted
from gkdv.studies.framework import fields
from gkdv.studies.framework.fields import default
from gkdv.studies.framework.study import Load

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class LongTimeSettings(growth.GrowthSettings):
    schemes: fields.Schemes = default(paper.SCHEMES, "One row of panels each.")
    eps: fields.EpsList = default(paper.EPS, "One curve each.")
    tau: fields.Tau = default(0.001, "The time step, or a formula such as h/4.")
    n: fields.Resolution = default(256, "The resolution.")
    times: fields.Times = default([i / 10 for i in range(1, 10)], "When the error is measured.")
    norms: fields.ErrorNorms = default([1, 2], "L2, max or Sobolev indices; a column each.")
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")


class LongTime(ErrorStudy):
    name, title, position = "long_time", "Long-time error", 6
    Settings = LongTimeSettings
    table_names = ("long_time_growth",)

    @classmethod
    def reference_times(cls, settings: Any) -> list[float]:
        return settings.times

    @property
    def caption(self) -> str:
        return self.describe("The error against time")

    def reduce(self, load: Load) -> xr.Dataset:
        data = super().reduce(load).assign_attrs(self.settings.attributes(self.settings.times))
        return data.assign(error_slope=growth.slopes(trusted(data), "error"))

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import error_panels, style

        def decorate(ax: Axes, panel: xr.Dataset) -> None:
            style.mark_breaking(ax, panel)
            if log_t:
                error_panels.fitted_lines(ax, panel, trusted, "error_slope")

        if log_t := bool(data.attrs["log_t"]):
            data = data.isel(t=data["t"].values > 0)
        yield error_panels.error_grid(data, "t", "$t$", decorate, log_x=log_t)

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        header = ["scheme", symbol("eps"), NORM, *growth.HEADER]
        rows = [
            [
                curve["scheme"].item(),
                parameter(curve["eps"].item()),
                norm(curve["gamma"].item()),
                *growth.cells(trusted(curve)),
            ]
            for curve in series(data, "t")
        ]
        caption = f"The growth of the error. {growth.MEANING} Only trusted points count."
        return [Table(f"{caption} {data.attrs['caption']}", header, rows, key_columns=3)]


STUDY = LongTime
