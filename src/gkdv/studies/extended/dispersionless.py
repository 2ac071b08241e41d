"""The distance from the Hopf solution as eps shrinks, before breaking and at it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing.norm_names import name_the_norm
from gkdv.drawing.tables import Table, fixed, symbol, words
from gkdv.inputs.problem import Problem
from gkdv.numerics.analysis.hopf import hopf_solution
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.norms import MAXIMUM
from gkdv.runs.estimation.checked import checked
from gkdv.runs.files.store import Record
from gkdv.runs.specs.accuracy import accuracy_spec
from gkdv.runs.specs.task import Task
from gkdv.studies.checks import limit_laws
from gkdv.studies.checks.checks import Check, judge
from gkdv.studies.checks.limit_laws import (
    at_breaking,
    expected_exponent,
    exponents,
    law,
    law_check,
    trusted_distances,
)
from gkdv.studies.errors import flags
from gkdv.studies.errors.errors import series
from gkdv.studies.errors.references import estimated
from gkdv.studies.framework import fields
from gkdv.studies.framework.captions import listed, to_accuracy
from gkdv.studies.framework.context import NO_EPS, breaking_time
from gkdv.studies.framework.fields import default
from gkdv.studies.framework.study import Load, Study, cases, gather

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

LEAST_DISTANCE = 1e-12  # A smaller distance, relative to the solution, is round-off.
MIN_POINTS = 2**16  # The distance is sought on so fine a grid, as Hopf's solution gets very steep.
SAME_TIME = 1e-6  # A time within this share of t_c, as when its digits are typed in, is t_c.
VARIABLES = ("distance", "uncertainty", "status", "flag")


class DispersionlessSettings(fields.StepOrAccuracy):
    scheme: fields.OneScheme = default("etdrk4", "The scheme.")
    eps: fields.EpsList = default([f"1/{40 * 2**i}" for i in range(6)], "One point each.")
    times: fields.Moments = default(["min(0.2, t_c/2)", "t_c"], "One panel each; may use t_c.")
    n: fields.Resolution = default(8192, "The resolution.")
    steps: fields.Count = default(10000, "Up to the last time.")
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")


class Dispersionless(Study):
    name, title, position = "dispersionless", "The dispersionless limit", 7
    extended = True
    Settings = DispersionlessSettings
    table_names = ("dispersionless_exponents",)

    @cached_property
    def eps(self) -> list[float]:
        """It takes its own list even if the problem has an eps, since one point shows no limit."""
        return self.settings.eps if "eps" in self.context.statement.names else [NO_EPS]

    @property
    def objection(self) -> str | None:
        if isinstance(limit := self.context.without_eps, str):
            return limit
        if "eps" in self.context.statement.names_by_key["u0"]:
            return "u0 changes with eps, so no one Hopf solution is the limit"
        return None

    @cached_property
    def hopf(self) -> Problem:
        return replace(self.problems[0], model=self.context.model(0.0))

    @cached_property
    def breaking_time(self) -> float:
        return breaking_time(self.problems[0] if self.objection else self.hopf)

    @cached_property
    def asked_times(self) -> list[float]:
        t_c = self.breaking_time
        asked = self.moments(self.settings.times)
        return sorted({t_c if math.isclose(t, t_c, rel_tol=SAME_TIME) else t for t in asked})

    @property
    def times(self) -> list[float]:
        return [t for t in self.asked_times if t <= self.breaking_time]

    def plan(self) -> dict[tuple[Any, ...], Task]:
        return {case: self._run(*case) for case in cases(self.eps if self.times else [])}

    def _run(self, eps: float) -> Task:
        """Returns a run that stores its error, whichever way it is sized."""
        settings, t_end = self.settings, self.times[-1]
        span: dict[str, Any] = {"t_end": t_end, "save_times": self.times}
        if settings.accuracy:
            problem = self.context.problem(eps)
            return accuracy_spec(problem=problem, accuracy=settings.accuracy, **span)
        sizes = {"n": settings.n, "tau": t_end / settings.steps, "gamma0": settings.gamma0}
        return checked(self.context.run(settings.scheme, eps=eps, **sizes, **span))

    @property
    def caption(self) -> str:
        settings, t_c = self.settings, self.breaking_time
        how = f"{settings.scheme.label} with {listed(n=settings.n, steps=settings.steps)}"
        text = (
            f"The largest distance from the Hopf solution for {self.context.problem_text}, by "
            f"{to_accuracy(settings.accuracy) if settings.accuracy else how}; "
            f"{listed(eps=self.eps)}. "
        )
        text += f"It breaks at t_c = {t_c:.6f}." if t_c < math.inf else "This u₀ never breaks."
        if late := [t for t in self.asked_times if t > t_c]:
            text += f" Left out, since no Hopf solution exists past t_c: {listed(t=late)}."
        return text

    def reduce(self, load: Load) -> xr.Dataset:
        u0, model, times = self.hopf.u0, self.hopf.model, self.times
        runs = {key: load(task) for key, task in self.tasks.items()}
        points = max([MIN_POINTS, *(4 * int(run.attrs["n"]) for run in runs.values())])
        hopf = {t: hopf_solution(u0.resolved_state(), model, u0.length, t, points) for t in times}
        rows = (_row(runs[eps,], t, hopf[t]) for eps in self.eps for t in times)
        data = gather({"eps": self.eps, "t": times}, rows, VARIABLES)
        name_the_norm(data, [MAXIMUM], ["distance", "uncertainty"])
        before = at_t_c = math.nan
        if not any(each.model.is_general for each in self.problems):
            before, at_t_c = limit_laws.predicted(self.context.model)
        return data.assign_attrs(exponent_before=before, exponent_at_breaking=at_t_c)

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import error_panels, legends, style, ticks

        figure, axes = style.panels(1, max(1, data.sizes["t"]))
        if not data.sizes["t"]:
            style.say(axes[0, 0], "None of the times lies before breaking.")
        for ax, curve in zip(axes.flat, series(data, "eps"), strict=False):
            curve = curve.isel(eps=curve["eps"].values > 0)
            points = [
                error_panels.Curve.of(curve.isel(eps=[i]), "eps", "distance", style.look(point))
                for i, (_, point) in enumerate(style.along(curve, "eps"))
            ]
            error_panels.draw_curves(ax, points, log_x=True)
            if math.isfinite(expected := expected_exponent(curve)):
                label = rf"$\varepsilon^{{{law(curve)}}}$"
                style.guide(ax, curve["eps"], trusted_distances(curve), expected, label, 1)
            ticks.at_values(ax.xaxis, curve["eps"].values)
            fitted = fixed(exponents(curve)[0], 3).text
            when = f"{curve['t'].item():.6g}"
            if at_breaking(curve):
                when = f"t_c = {when}"
            ax.set(
                title=f"$t = {when}$: exponent {fitted}",
                xlabel=r"$\varepsilon$",
                ylabel=r"$\max\,|u - u_\mathrm{Hopf}|$",
            )
        legends.add(figure, legends.flag_keys(data))
        yield figure

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        smallest = words("at the smallest ε")._replace(csv="at the smallest eps")
        header = [symbol("t"), "exponent", smallest, "expected", "points"]
        rows = [
            [
                fixed(curve["t"].item(), 6),
                *(fixed(value, 3) for value in (*exponents(curve), expected_exponent(curve))),
                f"{trusted_distances(curve).count().item()} of {curve.sizes['eps']}",
            ]
            for curve in series(data, "eps")
        ]
        caption = f"Exponents of ε, fitted to the resolved runs. {data.attrs['caption']}"
        return [Table(caption, header, rows)]

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        found = [law_check(curve) for curve in series(data, "eps")]
        if found:
            measurable = data.where((data["flag"] != flags.ROUND_OFF) & (data["eps"] > 0))
            share = (measurable["uncertainty"] / measurable["distance"]).values
            found.append(
                judge(
                    "dispersionless_resolved",
                    "The runs behind these exponents are resolved.",
                    "uncertainty of the distance, relative to it",
                    share[data["eps"].values > 0],
                    highest=flags.VISIBLE,
                )
            )
        return found


def _row(run: Record, t: float, hopf: space.Real) -> dict[str, Any]:
    if (own := estimated(run, t)) is None:
        return dict(zip(VARIABLES, (math.nan, math.nan, run.attrs["status"], ""), strict=True))
    distance = np.abs(space.evaluate(own.state, hopf.size) - hopf).max()
    uncertainty = sum(own.own_errors(None).values())
    if math.isnan(uncertainty):  # Its controls failed.
        uncertainty = math.inf
    flag = flags.UNRESOLVED if uncertainty > flags.VISIBLE * distance else ""
    if distance <= LEAST_DISTANCE * np.abs(hopf).max():
        flag = flags.ROUND_OFF
    return dict(zip(VARIABLES, (distance, uncertainty, "completed", flag), strict=True))


STUDY = Dispersionless
