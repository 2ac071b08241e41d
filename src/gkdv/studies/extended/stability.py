"""The largest usable time step for each n and eps, found by search."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing.tables import Table, fixed, labelled, symbol
from gkdv.numerics.analysis.contraction import tau_for_rate
from gkdv.runs.execution.search import Search
from gkdv.runs.files.store import Record
from gkdv.studies.checks import fits, paper
from gkdv.studies.checks.checks import Check, judge
from gkdv.studies.framework import fields
from gkdv.studies.framework.captions import listed
from gkdv.studies.framework.fields import Section, default
from gkdv.studies.framework.study import Load, Study, cases, gather

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PREDICTION_FACTOR = 1.5  # The largest usable step may differ from the predicted one by this factor.
STEEPEST = -2.3  # The theorem's power of N is -2, and this leaves room for a search's scatter.


class StabilitySettings(Section):
    schemes: fields.Schemes = default(paper.SCHEMES, "One row of panels each.")
    eps: fields.EpsList = default([f"1/{10 * 2**i}" for i in range(7)], "One search each.")
    n: fields.Resolutions = default([2**i for i in range(6, 13)], "One search each.")
    t_end: fields.Moment = default("min(0.2, t_c/2)", "The end of each trial; may use t_c.")
    gamma0: fields.NormIndex = default(3, "The norm of the iteration's stopping rule.")


def limits(data: xr.Dataset) -> xr.DataArray:
    """Returns the largest usable steps, with NaN where a search met no failure or no success."""
    return data["tau_limit"].where(data["status"] == "found")


def limit_exponents(x: xr.DataArray, limit: xr.DataArray) -> list[float]:
    """Fits all points, the first three and the last three, since the law changes."""
    known = limit.notnull().values
    xs, ys = x.values[known], limit.values[known]
    return [fits.exponent(xs[part], ys[part]) for part in (np.s_[:], np.s_[:3], np.s_[-3:])]


class Stability(Study):
    name, title, position = "stability", "Largest usable time step", 8
    extended = True
    Settings = StabilitySettings
    table_names = ("stability_exponents",)

    @cached_property
    def t_end(self) -> float:
        if not (times := self.moments([self.settings.t_end])):
            raise ValueError(f"t_end: {self.why_no_t_c}")
        return times[0]

    def plan(self) -> dict[tuple[Any, ...], Search]:
        settings = self.settings
        shared: dict[str, Any] = {"tau": self.t_end, "t_end": self.t_end, "save_times": []}
        shared |= {"gamma0": settings.gamma0, "extrapolate": False, "compiled": True}
        return {
            (scheme, eps, n): Search.starting_with(self.context.run(scheme, eps=eps, n=n, **shared))
            for scheme, eps, n in cases(settings.schemes, self.eps, settings.n)
        }

    @property
    def caption(self) -> str:
        settings = self.settings
        parameters = listed(eps=self.eps, n=settings.n, t_end=self.t_end, gamma0=settings.gamma0)
        return (
            f"The step up to which every τ tried is usable, for {self.context.problem_text}; "
            f"{parameters}. Usable means that an implicit scheme's iteration converges, or that "
            "another scheme's H² error is at most twice its convergence line."
        )

    def reduce(self, load: Load) -> xr.Dataset:
        axes = {"scheme": self.settings.schemes, "eps": self.eps, "n": self.settings.n}
        data = gather(axes, (_row(task, load(task)) for task in self.tasks.values()))
        models = [problem.model for problem in self.problems]
        is_kdv = all(
            each.order <= 3 and each.mass.order == 0 and not each.has_multipliers for each in models
        )
        is_general = any(each.is_general for each in models)
        return data.assign_attrs(
            within_theorem=int(is_kdv and self.is_undamped and not is_general),
            is_general=int(is_general),
        )

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import legends, style

        figure, axes = style.panels(data.sizes["scheme"], 1 + bool(data["eps"].count()))
        for (left, *others), (_, own) in zip(axes, style.along(data, "scheme"), strict=True):
            _draw_against_n(left, own)
            for right in others:
                right.sharey(left)
                _draw_against_eps(right, own)
        others = []
        if data["predicted"].count():
            others.append(legends.key("contraction rate 1", linestyle=":"))
        if (data["status"] == "unbounded").any():
            others.append(legends.key("no limit met", marker="o", markerfacecolor="white"))
        legends.add(figure, legends.eps_keys(data) + others)
        yield figure

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        rows = []
        for scheme in data["scheme"].values:
            limit = limits(data.sel(scheme=scheme))
            for varied, kept in [("n", "eps"), ("eps", "n")][: 1 + bool(data["eps"].count())]:
                for value in data[kept].values:
                    fitted = limit_exponents(data[varied], limit.sel({kept: value}))
                    numbers = [fixed(exponent, 2) for exponent in fitted]
                    rows.append([scheme, symbol(varied), labelled(kept, value), *numbers])
        header = ["scheme", "against", "at", "exponent", "first three", "last three"]
        return [
            Table(f"Exponents of the limit. {data.attrs['caption']}", header, rows, key_columns=3)
        ]

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        found: list[Check] = []
        if data.attrs.get("is_general"):  # Neither the contraction rate nor the theorem covers it.
            return found
        for scheme in data["scheme"].values:
            own = data.sel(scheme=scheme)
            limit, label = limits(own), own["label"].item()
            if (own["criterion"] == "convergence").all():
                ratios = (limit / own["predicted"]).values[(own["status"] != "unbounded").values]
                check = judge(
                    f"predicted_limit_{scheme}",
                    f"The contraction rate predicts the largest step of {label}.",
                    "limit found divided by the τ with rate 1, the worst case",
                    ratios,
                    lowest=1 / PREDICTION_FACTOR,
                    highest=PREDICTION_FACTOR,
                )
            elif data.attrs["within_theorem"]:
                check = judge(
                    f"step_restriction_{scheme}",
                    f"{label} needs no smaller step than the N⁻² of the paper's theorem.",
                    "exponent of N over the three largest N, the steepest over ε",
                    [
                        limit_exponents(data["n"], limit.sel(eps=eps))[-1]
                        for eps in data["eps"].values
                    ],
                    lowest=STEEPEST,
                    note="A steeper slope over a finite range does not refute the theorem.",
                )
            else:
                continue
            found.append(check)
        return found


def _row(run: Search, outcome: Record) -> dict[str, Any]:
    predicted = math.nan
    if run.fixed_point and not run.model.is_general:
        weight = run.scheme.declared("implicit_weight", 0.5)
        predicted = tau_for_rate(run.u0.state(run.n), run.model, run.u0.length, 1, weight)
    measured = {key: outcome.attrs[key] for key in ("tau_limit", "tau_largest")}
    described = {key: outcome.attrs[key] for key in ("criterion", "status")}
    return measured | {"predicted": predicted} | described


def _draw_limits(ax: Axes, x: Any, data: xr.Dataset, look: dict[str, Any]) -> None:
    from gkdv.drawing import marks

    x, status = np.atleast_1d(x), np.atleast_1d(data["status"])
    ax.plot(x, np.atleast_1d(limits(data)), **look)
    open_ended = np.where(status == "unbounded", data["tau_limit"], np.nan)
    ax.plot(x, open_ended, **look | marks.HOLLOW)
    marks.on_frame(ax, x[status == "not_found"], look["color"], marks.NO_STEP)
    ax.set(xscale="log", yscale="log", ylabel=r"largest usable $\tau$")


def _draw_against_n(ax: Axes, data: xr.Dataset) -> None:
    from gkdv.drawing import style, ticks

    for _, curve in style.along(data, "eps"):
        _draw_limits(ax, data["n"], curve, style.look(curve))
        ax.plot(data["n"], curve["predicted"], ":", color=style.color(curve))
    power = -1 if data["predicted"].count() else -2
    lowest = limits(data).fillna(np.inf).min("eps")
    style.guide(ax, data["n"], lowest, power, f"$N^{{{power}}}$", 0.6)
    ticks.at_values(ax.xaxis, data["n"].values)
    ax.set(title=data["label"].item(), xlabel="$N$")


def _draw_against_eps(ax: Axes, data: xr.Dataset) -> None:
    from gkdv.drawing import style, ticks

    finest = data.isel(n=-1, eps=data["eps"].values > 0)
    ax.plot(finest["eps"], limits(finest), color="0.6")
    ax.plot(finest["eps"], finest["predicted"], ":", color="black")
    for eps, point in style.along(finest, "eps"):
        _draw_limits(ax, eps, point, style.look(point))
    ticks.at_values(ax.xaxis, finest["eps"].values)
    ax.set(title=f"{data['label'].item()}, $N = {finest['n'].item()}$", xlabel=r"$\varepsilon$")


STUDY = Stability
