"""Figure 3: the error against the resolution."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing.tables import NORM, Table, fixed, norm, parameter, symbol
from gkdv.numerics.spectral.norms import Norm
from gkdv.runs.files.store import Record
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.checks import decay, fits, orders, paper
from gkdv.studies.checks.checks import Check, judge
from gkdv.studies.errors import flags, parts
from gkdv.studies.errors.curves import CurveSettings
from gkdv.studies.errors.error_table import error_table
from gkdv.studies.errors.errors import Case, ErrorStudy, by_roughness, series, trusted, varied
from gkdv.studies.errors.reference_state import ReferenceState
from gkdv.studies.errors.references import FixedReference
from gkdv.studies.framework import fields
from gkdv.studies.framework.fields import default
from gkdv.studies.framework.study import Load

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_FINEST_ORDER = f"order over the last {fits.LEAST_POINTS} trusted points"


class SpatialSettings(CurveSettings):
    schemes: fields.Schemes = default(paper.SCHEMES, "One row of panels each.")
    eps: fields.EpsList = default(paper.EPS, "One curve each.")
    tau: fields.Tau = default("1e-5", "The time step, or a formula such as h/4.")
    n: fields.Resolutions = default([16, 32, 64, 96, 128, 192], "The resolutions.")
    t_end: fields.Positive = default(0.2, "When the error is measured.")
    norms: fields.ErrorNorms = default([2, 3], "L2, max or Sobolev indices; a column each.")
    gamma0: fields.NormIndex = default(3, "The norm of the iteration's stopping rule.")


def end_orders(curve: xr.Dataset) -> tuple[float, float]:
    """Returns p in error = C n^-p, for the first two and for the last two trusted points."""
    local = -fits.local_exponents(curve["n"], trusted(curve))
    return (local[0], local[-1]) if local.size > 1 else (np.nan, np.nan)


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
    table_names = ("spatial_errors", "spatial_orders")

    @property
    def caption(self) -> str:
        return self.describe("The error against the resolution")

    def step_power(self, case: Case) -> float:
        """Returns r if the steps of this run's curve are tied to the grid as h^r, and else 0."""
        curve = self.curve_of(case)
        if len({spec.tau for spec in curve}) == 1:
            return 0.0
        return round(-fits.exponent([run.n for run in curve], [run.tau for run in curve], 2), 2)

    def companions(self, case: Case) -> list[RunSpec]:
        spec = self.tasks[case]
        # A step that shrinks with the grid is a part of what the study varies.
        if spec.scheme.is_builtin or self.step_power(case) > 0:
            return []
        return [replace(spec, tau=min(spec.tau, spec.t_end) / 2)]

    @property
    def controls(self) -> list[Any]:
        return [*super().controls, *(run for case in self.tasks for run in self.companions(case))]

    def row(
        self, case: Case, runs: Sequence[Record], against: ReferenceState, gamma: Norm
    ) -> dict[str, Any]:
        run, *halved = runs
        in_time = math.nan
        if halved:
            in_time = parts.in_time(run, halved[0], self.tasks[case].scheme.order, against, gamma)
        return super().row(case, runs, against, gamma) | {
            "spectrum_steepening": decay.spectrum_steepening(against, gamma),
            "error_in_time": in_time,
            "step_power": self.step_power(case),
        }

    def reduce(self, load: Load) -> xr.Dataset:
        data, reference = super().reduce(load), self.context.reference_settings
        error, flag, is_fixed = data["error"], data["flag"], data["step_power"] <= 0
        # Errors in time cancel only against a reference with the same scheme and step.
        steps = [
            own.spec.tau if isinstance(own, FixedReference) else math.nan
            for own in self.references.values()
        ]
        has_its_step = data["tau"] == data[self.varied].copy(data=steps)
        cancels = (data["scheme"] == reference.scheme.name) & has_its_step
        cancels = cancels & data["reference_time_error"].notnull() & is_fixed
        resolved = data["reference_space_error"] < flags.MAX_SHARE * error
        # The controls are spectral, so they take a scheme's own error in space for one in time.
        shares = [
            parts.references_share(n / reference.n, reference.scheme.space_order)
            for n in data["n"].values
        ]
        is_far_coarser = data["n"].copy(data=shares) < flags.MAX_SHARE
        resolved = resolved & (_is_spectral(data) | is_far_coarser)
        flag = flag.where(~(cancels & resolved & (flag == flags.REFERENCE_STEP)), flags.SPACE_ONLY)
        # A built-in scheme has no run with half the step, so its floor is told by its level.
        level = error < 2 * error.fillna(np.inf).min("n")
        limited = (
            (data["is_builtin"] == 1) & level & (error > flags.MARGIN / 4 * data["truncation"])
        )
        limited = (
            (limited | (data["error_in_time"] > flags.MAX_SHARE * error)) & is_fixed & ~cancels
        )
        return data.assign(flag=flag.where((flag != "") | ~limited, flags.TIME_LIMITED))

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import error_panels

        is_algebraic = (data["step_power"] > 0) | (~_is_spectral(data) & trusted(data).notnull())
        log_x = bool(is_algebraic.any()) or error_panels.has_rough_data(data)
        yield error_panels.error_grid(data, "n", "$N$", log_x=log_x)

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        header = ["scheme", symbol(varied(data)), NORM]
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
        return [error_table(data, "n"), Table(caption, header, rows, key_columns=3)]

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        schemes = (data.sel(scheme=[scheme]) for scheme in data["scheme"].values)
        return [check for own in schemes for check in by_roughness(own, _check, _order_found)]


def _is_spectral(data: xr.Dataset) -> xr.DataArray:
    """Tells for each point whether its scheme may be spectral.

    A class that declares no order in space may be, where it errs by about what n cuts off.
    """
    is_near = data["error"] <= flags.MARGIN * data["truncation"]
    return (data["is_builtin"] == 1) | (data["space_order"].isnull() & is_near)


def _check(own: xr.Dataset) -> Check:
    """Checks what the scheme claims. A class with no `space_order` may pass, but cannot fail."""
    is_tied, is_declared = (own["step_power"] > 0).any(), own["space_order"].notnull().item()
    check = _order_check(own) if is_tied or is_declared else _decay_check(own)
    if is_declared or own["is_builtin"].item():
        return check
    # On coarse grids the order of finite differences grows too, as a spectral scheme's does.
    if check.verdict == "pass" and (is_tied or (_is_spectral(own) | trusted(own).isnull()).all()):
        return check
    return _unjudged(own, check.name, "space_order")


def _order_check(own: xr.Dataset) -> Check:
    """Checks the order in h that the scheme claims, or that a step tied to h leaves of it."""
    name, label = f"space_order_{own['scheme'].item()}", own["label"].item()
    in_space, power = own["space_order"].fillna(math.inf).item(), float(own["step_power"].min())
    in_time = power * own["claimed_order"].item() if power > 0 else math.inf
    if math.isnan(in_time):
        return _unjudged(own, name, "order")
    claimed = min(in_space, in_time)
    # Of two unequal orders the higher may still dominate on these grids.
    is_sharp = power <= 0 or in_space == in_time
    claim = f"{label} has order {claimed:g} in space."
    if power > 0:
        claim = (
            f"With a step in proportion to {'h' if power == 1 else f'h^{power:g}'}, {label} has "
            f"order {claimed:g}{'' if is_sharp else ' or more'} in h."
        )
    finest = _finest(own)
    return judge(
        name,
        claim,
        f"{_FINEST_ORDER}, the worst over curves and norms",
        list(map(_order, finest)),
        lowest=claimed * (1 - orders.TOLERANCE),
        highest=claimed * (1 + orders.TOLERANCE) if is_sharp else None,
        margins=[orders.margin(curve, curve["n"], curve["error_in_time"]) for curve in finest],
        note="" if claimed == in_space else "Its order in time sets this limit.",
    )


def _unjudged(own: xr.Dataset, name: str, lacking: str) -> Check:
    """Reports the order of a class that lacks this attribute."""
    return judge(
        name,
        f"{own['label'].item()} declares no order in {'time' if lacking == 'order' else 'space'}.",
        f"{_FINEST_ORDER}, the least over curves and norms",
        np.fmin.reduce(list(map(_order, _finest(own)))),
        note=f"Give its class an attribute `{lacking}` to have an order checked.",
    )


def _finest(own: xr.Dataset) -> list[xr.Dataset]:
    """Returns each curve's last trusted points, since coarse grids do not follow an order yet."""
    return [
        curve.isel(n=np.flatnonzero(trusted(curve) > 0)[-fits.LEAST_POINTS :])
        for curve in series(own, "n")
    ]


def _order(curve: xr.Dataset) -> float:
    return -fits.exponent(curve["n"], trusted(curve))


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
        np.fmin.reduce(list(map(_order, series(own, "n")))),
        note="Only smooth data let the error fall faster than any power. The table has the orders.",
    )


STUDY = Spatial
