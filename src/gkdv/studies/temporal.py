"""Figure 2: the error against the time step."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gkdv.drawing.tables import Table, fixed, parameter, scientific, symbol
from gkdv.studies.planning import fields
from gkdv.studies.planning.fields import Section, default
from gkdv.studies.trust.errors import ErrorStudy, series, trusted
from gkdv.studies.verdicts import fits, paper
from gkdv.studies.verdicts.checks import Check, judge

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

ORDER_TOLERANCE = 0.05  # Relative.
MOST_GROWTH = 0.25  # Of the error constant, as a power of 1/eps.


class TemporalSettings(Section):
    schemes: fields.Schemes = default(paper.SCHEMES, "One row of panels each.")
    eps: fields.EpsList = default(paper.EPS, "One curve each.")
    tau: fields.TauList = default([f"1/{100 * 2**i}" for i in range(7)], "The time steps.")
    n: fields.Resolution = default(512, "The resolution.")
    t_end: fields.Positive = default(0.2, "When the error is measured.")
    norms: fields.Norms = default([2, 3], "Sobolev indices; one column of panels each.")
    gamma0: fields.NormIndex = default(3, "The norm of the iteration's stopping rule.")


def order(curve: xr.Dataset) -> float:
    return fits.exponent(curve["tau"], trusted(curve))


def constant(curve: xr.Dataset) -> float:
    """C in error = C tau^p, for the claimed p, at the smallest trusted tau."""
    constants = (trusted(curve) / curve["tau"] ** curve["claimed_order"]).dropna("tau")
    return constants.values[-1] if constants.size else np.nan


def growth(curves: list[xr.Dataset]) -> float:
    """The power of 1/eps by which the constant grows between the two smallest positive eps."""
    last = [curve for curve in curves if curve["eps"] > 0][-2:]
    return -fits.exponent([c["eps"].item() for c in last], list(map(constant, last)), least=2)


class Temporal(ErrorStudy):
    name, title, position = "temporal", "Convergence in time", 2
    Settings = TemporalSettings
    table_names = ("temporal_orders",)
    varies_tau = True

    @property
    def caption(self) -> str:
        return self.describe("The error against the time step")

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import error_panels

        yield error_panels.error_grid(data, "tau", r"$\tau$", decorate=error_panels.order_guide)

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        header = ["scheme", symbol("eps"), symbol("gamma"), "order", "constant", "points"]
        rows = [
            [
                curve["scheme"].item(),
                parameter(curve["eps"].item()),
                parameter(curve["gamma"].item()),
                fixed(order(curve), 3),
                scientific(constant(curve)),
                f"{trusted(curve).count().item()} of {curve.sizes['tau']}",
            ]
            for curve in series(data, "tau")
        ]
        caption = (
            "Observed orders in time, fitted to the unmarked points, and the error divided by "
            f"the claimed power of tau at the smallest of them. {data.attrs['caption']}"
        )
        return [Table(caption, header, rows)]

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        found = [
            judge(
                "before_breaking",
                "The errors in time are measured before breaking, as the paper's theorems assume.",
                "t_end divided by the breaking time",
                data["t"].item() / data.attrs["breaking_time"],
                highest=1,
            )
        ]
        for scheme in data["scheme"].values:
            own = data.sel(scheme=[scheme])
            label, claimed = own["label"].item(), own["claimed_order"].item()
            by_norm = [series(own.sel(gamma=[gamma]), "tau") for gamma in own["gamma"].values]
            found.append(
                judge(
                    f"order_{scheme}",
                    f"{label} has order {claimed:g} in time.",
                    "fitted order, the worst over eps and norms",
                    [order(curve) for curves in by_norm for curve in curves],
                    lowest=claimed * (1 - ORDER_TOLERANCE),
                    highest=claimed * (1 + ORDER_TOLERANCE),
                )
            )
            if (data["eps"] > 0).sum() < 2:
                continue
            found.append(
                judge(
                    f"uniform_in_eps_{scheme}",
                    f"The error constant of {label} stays bounded as eps shrinks.",
                    "its growth as a power of 1/eps between the two smallest eps",
                    list(map(growth, by_norm)),
                    highest=MOST_GROWTH,
                )
            )
        return found


STUDY = Temporal
