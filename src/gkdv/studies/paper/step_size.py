"""Tables 1 and 2: at which time steps Crank-Nicolson's iteration converges."""

from __future__ import annotations

import math
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing.tables import Cell, Table, labelled, parameter, symbol
from gkdv.inputs.problem import Problem
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.analysis.contraction import contraction_rate
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.checks import paper
from gkdv.studies.checks.checks import Check, judge
from gkdv.studies.framework import fields
from gkdv.studies.framework.captions import listed
from gkdv.studies.framework.fields import Section, default
from gkdv.studies.framework.step_axis import (
    TAU_FORMULA,
    step_axis,
    step_columns,
    step_dim,
    with_real_steps,
)
from gkdv.studies.framework.study import Load, Study, cases, gather

if TYPE_CHECKING:
    import xarray as xr

EDGE = 0.01  # A contraction rate this close to 1 predicts neither convergence nor divergence.


class AgainstN(Section):
    eps: fields.Eps = default("1/512", "The same in every cell.")
    n: fields.Resolutions = default([16, 32, 64, 128, 256, 512], "One column each.")


class AgainstEps(Section):
    n: fields.Resolution = default(512, "The same in every cell.")
    eps: fields.EpsList = default([f"1/{2**i}" for i in range(4, 10)], "One column each.")


class StepSizeSettings(Section):
    tau: fields.TauList = default([f"1/{2**i}" for i in range(2, 8)], "One row each.")
    vs_n: AgainstN = default({}, "The first table.")
    vs_eps: AgainstEps = default({}, "The second table.")
    t_end: fields.Positive = default(0.5, "A cell is Y if every step up to here converges.")
    gamma0: fields.NormIndex = default(3, "The norm of the iteration's stopping rule.")


class StepSize(Study):
    name, title, position = "step_size", "Step-size limits of Crank-Nicolson", 4
    Settings = StepSizeSettings
    table_names = ("step_size_vs_n", "step_size_vs_eps")

    @property
    def figure_names(self) -> list[str]:
        return []

    @property
    def columns(self) -> list[tuple[str, int, float]]:
        """The columns of both tables, each as its table's name, its n and its eps."""
        first, second = self.settings.vs_n, self.settings.vs_eps
        (kept,) = self.context.eps_values(f"{self.name}.vs_n.eps", [first.eps])
        varied = [kept] if math.isnan(kept) else second.eps
        return [("vs_n", n, kept) for n in first.n] + [("vs_eps", second.n, eps) for eps in varied]

    @cached_property
    def problems(self) -> list[Problem]:
        return [self.context.problem(eps) for _, _, eps in self.columns]

    def plan(self) -> dict[tuple[Any, ...], RunSpec]:
        # Whether a step converges can depend on its first guess, so it is the paper's.
        shared = {
            "t_end": self.settings.t_end,
            "gamma0": self.settings.gamma0,
            "extrapolate": False,
        }
        return {
            (tau, table, n, eps): self.context.run(
                read_scheme("cn"), eps=eps, n=n, tau=tau, **shared
            )
            for tau, (table, n, eps) in cases(self.settings.tau, self.columns)
        }

    @property
    def caption(self) -> str:
        return (
            "Y: Crank-Nicolson's iteration converges in every step. N(j): it fails in step j, "
            f"counted from 0. For {self.context.problem_text}; {listed(**self._stopping)}."
        )

    @property
    def _stopping(self) -> dict[str, float]:
        own = {"t_end": self.settings.t_end, "gamma0": self.settings.gamma0}
        return own | dict(self.context.iteration)

    def reduce(self, load: Load) -> xr.Dataset:
        comparable = paper.is_its_problem(self.context) and self._stopping == paper.TABLE_SETTINGS
        published = paper.table_cells() if comparable else {}

        @cache
        def row(spec: RunSpec) -> dict[str, Any]:
            run, rate = load(spec), math.nan
            if not spec.model.is_general:  # The rate is known only for a polynomial flux.
                rate = contraction_rate(spec.u0.state(spec.n), spec.model, spec.tau, spec.u0.length)
            return {
                "result": "Y" if run.completed else f"N({run.attrs['failed_step']})",
                "status": run.attrs["status"],
                "contraction_rate": rate,
                "paper": published.get((spec.tau, spec.n, spec.model.eps), ""),
            }

        axes = {**step_axis(self.settings.tau), "column": range(len(self.columns))}
        labels = zip(("table", "n", "eps"), zip(*self.columns, strict=True), strict=True)
        data = gather(axes, map(row, self.tasks.values()))
        if TAU_FORMULA in axes:
            data = with_real_steps(data, list(axes), (run.tau for run in self.tasks.values()))
        return data.assign_coords({name: ("column", list(values)) for name, values in labels})

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        found = ["result", "status", "contraction_rate", "paper"]
        return ["table", *step_columns(data), "n", "eps", *found]

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        return [_table(data, "n", "eps"), _table(data, "eps", "n")]

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        cells = data.to_dataframe().reset_index()[cls.csv_columns(data)]
        if cells["contraction_rate"].isna().all():
            return []
        clear = cells[(cells["contraction_rate"] - 1).abs() > EDGE]
        right = (clear["contraction_rate"] < 1) == (clear["result"] == "Y")
        prediction = judge(
            "contraction_rate",
            "The iteration converges where its contraction rate at u₀ is below 1.",
            f"share of cells predicted, of the {len(clear)} with a rate more than {EDGE} from 1",
            right.mean() if len(clear) else np.nan,
            lowest=1,
        )
        compared = cells[cells["paper"] != ""].to_dict("records")
        return [*([_agreement(compared)] if compared else []), prediction]


def _table(data: xr.Dataset, varied: str, kept: str) -> Table:
    own = data.isel(column=data["table"].values == f"vs_{varied}")
    held = listed(**{kept: own[kept].values[0]})
    if np.isnan(own[varied]).all():
        varied, held = kept, "The problem has no ε to vary"
    header = [symbol("tau"), *(labelled(varied, value) for value in own[varied].values)]
    rows = [
        [tau if isinstance(tau, str) else parameter(tau), *map(_cell, results, published)]
        for tau, results, published in zip(
            own[step_dim(own)].values, own["result"].values, own["paper"].values, strict=True
        )
    ]
    caption = data.attrs["caption"]
    return Table(f"{held}. {caption}" if held else caption, header, rows)


def _cell(result: str, published: str) -> Cell:
    remark = f"the paper has {published}" if published not in ("", result) else ""
    return Cell(result, result, result, remark)


def _agreement(cells: list[dict[str, Any]]) -> Check:
    differing = [cell for cell in cells if cell["result"] != cell["paper"]]
    return judge(
        "paper_tables",
        "The paper: Tables 1 and 2, cell by cell.",
        f"cells that agree, of {len(cells)}",
        len(cells) - len(differing),
        lowest=np.ceil(len(cells) * 71 / 72),
        note=" ".join(
            f"At {listed(tau=cell['tau'], n=cell['n'], eps=cell['eps'])} the paper has "
            f"{cell['paper']} and this run {cell['result']}."
            for cell in differing
        ),
        cells=(
            {key: cell[key] for key in ("table", "tau", "n", "eps", "result", "paper")}
            for cell in cells
        ),
    )


STUDY = StepSize
