"""Figure 6: the error against time, through breaking."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gkdv.studies.checks import paper
from gkdv.studies.errors.errors import ErrorStudy
from gkdv.studies.framework import fields
from gkdv.studies.framework.fields import Section, default

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class LongTimeSettings(Section):
    schemes: fields.Schemes = default(paper.SCHEMES, "One row of panels each.")
    eps: fields.EpsList = default(paper.EPS, "One curve each.")
    tau: fields.Positive = default(0.001, "The time step.")
    n: fields.Resolution = default(256, "The resolution.")
    times: fields.Times = default([i / 10 for i in range(1, 10)], "When the error is measured.")
    norms: fields.ErrorNorms = default([1, 2], "L2, max or Sobolev indices; a column each.")
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")


class LongTime(ErrorStudy):
    name, title, position = "long_time", "Long-time error", 6
    Settings = LongTimeSettings

    @classmethod
    def reference_times(cls, settings: Any) -> list[float]:
        return settings.times

    @property
    def caption(self) -> str:
        return self.describe("The error against time")

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import error_panels, style

        yield error_panels.error_grid(data, "t", "$t$", decorate=style.mark_breaking)


STUDY = LongTime
