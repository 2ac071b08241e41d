"""Figure 3: the error against the resolution."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing.tables import Table, fixed, norm, parameter, symbol
from gkdv.numerics.spectral.norms import Norm
from gkdv.runs.files.store import Record
from gkdv.studies.checks import decay, fits, paper
from gkdv.studies.checks.checks import Check, judge
from gkdv.studies.errors import flags
from gkdv.studies.errors.curves import CurveSettings
from gkdv.studies.errors.errors import ErrorStudy, by_roughness, series, trusted, varied
from gkdv.studies.errors.reference_state import ReferenceState
from gkdv.studies.framework import fields
from gkdv.studies.framework.fields import default
from gkdv.studies.framework.study import Load

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class SpatialSettings(CurveSettings):
    schemes: fields.Schemes = default(paper.SCHEMES, "One row of panels each.")
    eps: fields.EpsList = default(paper.EPS, "One curve each.")
    tau: fields.Positive = default("1e-5", "The time step.")
    n: fields.Resolutions = default([16, 32, 64, 96, 128, 192], "The resolutions.")
    t_end: fields.Positive = default(0.2, "When the error is measured.")
    norms: fields.ErrorNorms = default([2, 3], "L2, max or Sobolev indices; a column each.")
    gamma0: fields.NormIndex = default(3, "The norm of the iteration's stopping rule.")


def end_orders(curve: xr.Dataset) -> tuple[float, float]:
    """Returns p in error = C n^-p, for the first two and for the last two trusted points."""
    orders = -fits.local_exponents(curve["n"], trusted(curve))
    return (orders[0], orders[-1]) if orders.size > 1 else (np.nan, np.nan)


def spectral_evidence(curve: xr.Dataset) -> tuple[float, float]:
    """Returns the lesser of the errors' and the spectrum's steepening, and its margin.

    The spectrum reaches further in n, so it shows a trend that the errors have yet to take.
    """
    errors = trusted(curve)
    own, span = decay.steepening(curve["n"], errors)
    spectrum = curve["spectrum_steepening"].values[0]
    if math.isnan(own):
        return own, math.inf
    last = curve.isel(n=np.flatnonzero(errors > 0)[-1])
    schemes_own = last["error"] > flags.MARGIN * last["truncation"]
    algebraic = own < decay.ALGEBRAIC and (spectrum < decay.ALGEBRAIC or schemes_own)
    return np.fmin(own, spectrum), 0 if algebraic and span >= decay.SPAN else math.inf


class Spatial(ErrorStudy):
    name, title, position = "spatial", "Convergence in space", 3
    Settings = SpatialSettings
    table_names = ("spatial_orders",)

    @property
    def caption(self) -> str:
        return self.describe("The error against the resolution")

    def row(self, run: Record, against: ReferenceState, gamma: Norm) -> dict[str, Any]:
        steepening = decay.spectrum_steepening(against, gamma)
        return super().row(run, against, gamma) | {"spectrum_steepening": steepening}

    def reduce(self, load: Load) -> xr.Dataset:
        data, reference = super().reduce(load), self.context.reference_settings
        error, flag = data["error"], data["flag"]
        # Errors in time cancel only against a reference with the same scheme and step.
        cancels = (data["scheme"] == reference.scheme.name) & (data["tau"] == reference.tau)
        cancels = cancels & data["reference_time_error"].notnull()
        resolved = data["reference_space_error"] < flags.MAX_SHARE * error
        flag = flag.where(~(cancels & resolved & (flag == flags.REFERENCE_STEP)), flags.SPACE_ONLY)
        level = error < 2 * error.fillna(np.inf).min("n")
        limited = ~cancels & level & (error > flags.MARGIN / 4 * data["truncation"])
        return data.assign(flag=flag.where((flag != "") | ~limited, flags.TIME_LIMITED))

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import error_panels

        yield error_panels.error_grid(data, "n", "$N$")

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        header = ["scheme", symbol(varied(data)), symbol("gamma")]
        header += ["decay rate", "first order", "last order", "points"]
        rows = [
            [
                curve["scheme"].item(),
                parameter(curve[varied(data)].item()),
                norm(curve["gamma"].item()),
                fixed(-fits.slope(curve["n"], fits.log(trusted(curve))), 3),
                *(fixed(order, 1) for order in end_orders(curve)),
                f"{trusted(curve).count().item()} of {curve.sizes['n']}",
            ]
            for curve in series(data, "n")
        ]
        caption = (
            "The rate s in error = C exp(\N{MINUS SIGN}s N), fitted to the trusted points, and "
            "the algebraic orders between the first two and the last two of them. "
            + data.attrs["caption"]
        )
        return [Table(caption, header, rows)]

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        schemes = (data.sel(scheme=[scheme]) for scheme in data["scheme"].values)
        return [check for own in schemes for check in by_roughness(own, _decay_check, _order_found)]


def _decay_check(own: xr.Dataset) -> Check:
    steepenings, margins = zip(*map(spectral_evidence, series(own, "n")), strict=True)
    return judge(
        f"spectral_decay_{own['scheme'].item()}",
        f"The error of {own['label'].item()} falls faster than any power of N.",
        "power of N by which the observed order grows, the least over curves and norms",
        steepenings,
        lowest=decay.SPECTRAL,
        margins=margins,
        note="It is 1 for exponential decay and 0 for a power law.",
    )


def _order_found(own: xr.Dataset) -> Check:
    return judge(
        "",
        f"The data are rough, so the order of {own['label'].item()} in space is a finding.",
        "fitted power of 1/N, the least over curves and norms",
        np.fmin.reduce([-fits.exponent(each["n"], trusted(each)) for each in series(own, "n")]),
        note="Only smooth data let the error fall faster than any power. The table has the orders.",
    )


STUDY = Spatial
