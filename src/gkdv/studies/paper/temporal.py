"""Figure 2: the error against the time step."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing.tables import NORM, Table, fixed, norm, parameter, scientific, symbol
from gkdv.numerics.spectral.norms import Norm
from gkdv.runs.files.store import Record
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.checks import fits, orders, paper
from gkdv.studies.checks.checks import Check, judge
from gkdv.studies.errors import flags, parts
from gkdv.studies.errors.curves import CurveSettings
from gkdv.studies.errors.error_table import error_table
from gkdv.studies.errors.errors import (
    Case,
    ErrorStudy,
    by_roughness,
    series,
    step_error_row,
    trusted,
    varied,
)
from gkdv.studies.errors.reference_state import ReferenceState
from gkdv.studies.framework import fields
from gkdv.studies.framework.fields import default
from gkdv.studies.framework.study import Load

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

MAX_CONSTANT_GROWTH = 0.25  # An error constant counts as bounded up to this power of 1/eps.


class TemporalSettings(CurveSettings):
    schemes: fields.Schemes = default(paper.SCHEMES, "One row of panels each.")
    eps: fields.EpsList = default(paper.EPS, "One curve each.")
    tau: fields.TauList = default(
        [f"1/{100 * 2**i}" for i in range(7)], "The time steps, or formulas such as eps/10."
    )
    n: fields.Resolution = default(512, "The resolution.")
    t_end: fields.Positive = default(0.2, "When the error is measured.")
    norms: fields.ErrorNorms = default([2, 3], "L2, max or Sobolev indices; a column each.")
    gamma0: fields.NormIndex = default(3, "The norm of the iteration's stopping rule.")


def order(curve: xr.Dataset) -> float:
    return fits.exponent(curve["tau"], trusted(curve))


def order_margin(curve: xr.Dataset) -> float:
    return orders.margin(curve, curve["tau"], curve["error_in_space"])


def nominal_order(curves: list[xr.Dataset]) -> float:
    """Returns the order that the scheme claims, or else the whole number nearest to its own."""
    if not math.isnan(claimed := curves[0]["claimed_order"].item()):
        return claimed
    shown = [fitted for fitted in map(order, curves) if not math.isnan(fitted)]
    return float(np.rint(np.median(shown))) if shown else math.nan


def constant(curve: xr.Dataset) -> float:
    """Returns C in error = C tau^p, for the nominal p, at the smallest trusted tau."""
    constants = (trusted(curve) / curve["tau"] ** curve["nominal_order"]).dropna("tau")
    return constants.values[-1] if constants.size else np.nan


def growth(curves: list[xr.Dataset]) -> tuple[float, float]:
    """Returns the power of 1/eps by which C grows between the two smallest positive eps.

    Its margin is twice what it has fallen since the pair before, as it may be levelling off.
    """
    eps = [curve["eps"].item() for curve in curves if curve["eps"] > 0]
    constants = list(map(constant, curves[: len(eps)]))
    last, before = (-fits.exponent(eps[s], constants[s], 2) for s in (np.s_[-2:], np.s_[-3:-1]))
    return last, 2 * (before - last) if before > last else 0.0


class Temporal(ErrorStudy):
    name, title, position = "temporal", "Convergence in time", 2
    Settings = TemporalSettings
    table_names = ("temporal_errors", "temporal_orders")

    @property
    def caption(self) -> str:
        return self.describe("The error against the time step")

    def companions(self, case: Case) -> list[RunSpec]:
        return parts.ladder(self.curve_of(case))

    def row(
        self, case: Case, runs: Sequence[Record], against: ReferenceState, gamma: Norm
    ) -> dict[str, Any]:
        run, *ladder = runs
        row = step_error_row(run, ladder, against, gamma)
        if row["flag"] and self._errors_in_space_cancel(case):
            # The reference's controls are spectral, so they find an error that the run shares.
            flag = flags.flag(run, replace(against, estimates={}), gamma, varies_tau=True)
            row |= {"flag": flag or flags.TIME_ONLY, "error_in_space": 0.0}
        return row

    def _errors_in_space_cancel(self, case: Case) -> bool:
        """Tells whether the reference is a user's same scheme and n, with a far shorter step."""
        spec = self.tasks[case]
        return not spec.scheme.is_builtin and any(
            (own.scheme, own.n) == (spec.scheme, spec.n)
            and parts.references_share(own.tau / spec.tau, spec.scheme.order) < flags.MAX_SHARE
            for own in self.references[case[1],].runs
            if isinstance(own, RunSpec)
        )

    def reduce(self, load: Load) -> xr.Dataset:
        data = super().reduce(load)
        schemes = (series(data.sel(scheme=[name]), "tau") for name in data["scheme"].values)
        has_limit = not isinstance(self.context.without_eps, str)
        has_limit &= "eps" not in self.context.statement.names_by_key["u0"]
        has_limit &= not (self.over or data["is_rough"].any())  # The theorems need smooth data.
        data.attrs["tends_to_hopf"] = int(has_limit)
        return data.assign_coords(nominal_order=("scheme", list(map(nominal_order, schemes))))

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import error_panels

        yield error_panels.error_grid(data, "tau", r"$\tau$", decorate=error_panels.order_guide)

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        header = ["scheme", symbol(varied(data)), NORM, "order", "constant", "points"]
        rows = [
            [
                curve["scheme"].item(),
                parameter(curve[varied(data)].item()),
                norm(curve["gamma"].item()),
                fixed(order(curve), 3),
                scientific(constant(curve)),
                f"{trusted(curve).count().item()} of {curve.sizes['tau']}",
            ]
            for curve in series(data, "tau")
        ]
        caption = (
            "Observed orders in time, fitted to the unmarked points, and the error divided by "
            f"the scheme's power of the step at the smallest of them. {data.attrs['caption']}"
        )
        return [error_table(data, "tau"), Table(caption, header, rows, key_columns=3)]

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        # The paper's claims are about equations that tend to Hopf's as eps shrinks.
        has_limit = data.attrs["tends_to_hopf"]
        found = [_before_breaking(data)] if has_limit and data.attrs["shows_breaking"] else []
        for scheme in data["scheme"].values:
            own = data.sel(scheme=[scheme])
            by_norm = [series(own.sel(gamma=[gamma]), "tau") for gamma in own["gamma"].values]
            found += by_roughness(own, _order_check, _order_found)
            if not has_limit or (data["eps"] > 0).sum() < 2:
                continue
            growths, margins = zip(*map(growth, by_norm), strict=True)
            found.append(
                judge(
                    f"uniform_in_eps_{scheme}",
                    f"The error constant of {own['label'].item()} stays bounded as ε shrinks.",
                    "its growth as a power of 1/ε between the two smallest ε",
                    growths,
                    highest=MAX_CONSTANT_GROWTH,
                    margins=margins,
                )
            )
        return found


def _before_breaking(data: xr.Dataset) -> Check:
    return judge(
        "before_breaking",
        "The errors in time are measured before breaking, as the paper's theorems assume.",
        "the end time divided by t_c",
        data["t"].item() / data.attrs["breaking_time"],
        highest=1,
    )


def _order_found(own: xr.Dataset) -> Check:
    return judge(
        "",
        f"The data are rough, so the order of {own['label'].item()} in time is a finding.",
        "fitted order, the least over curves and norms",
        np.fmin.reduce([order(curve) for curve in series(own, "tau")]),
        note="A scheme's own order needs smooth data. The table has the order of each curve.",
    )


def _order_check(own: xr.Dataset) -> Check:
    curves = series(own, "tau")
    name, label = f"order_{own['scheme'].item()}", own["label"].item()
    fitted, claimed = list(map(order, curves)), own["claimed_order"].item()
    if math.isnan(claimed):
        return judge(
            name,
            f"{label} declares no order.",
            "fitted order, the least over curves and norms",
            np.fmin.reduce(fitted),
            note="Give its class an attribute `order` to have that checked.",
        )
    return judge(
        name,
        f"{label} has order {claimed:g} in time.",
        "fitted order, the worst over curves and norms",
        fitted,
        lowest=claimed * (1 - orders.TOLERANCE),
        highest=claimed * (1 + orders.TOLERANCE),
        margins=list(map(order_margin, curves)),
    )


STUDY = Temporal
