"""Measures the errors of runs against their references, for the studies that measure them."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing import norm_names
from gkdv.inputs import values
from gkdv.inputs.coefficients import may_be_rough
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.problem import Problem
from gkdv.inputs.values import about
from gkdv.numerics.spectral.norms import Norm
from gkdv.runs.files.store import Record
from gkdv.runs.specs.roughness import cut_off_size, is_rough
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.checks.checks import Check
from gkdv.studies.errors import flags, parts
from gkdv.studies.errors.curves import CurveProblem, with_value
from gkdv.studies.errors.instability import with_earlier_times
from gkdv.studies.errors.reference_state import ReferenceState
from gkdv.studies.errors.references import Reference
from gkdv.studies.framework.captions import listed
from gkdv.studies.framework.step_axis import (
    TAU_FORMULA,
    over_real_steps,
    step_axis,
    step_columns,
    step_dim,
    with_real_steps,
)
from gkdv.studies.framework.study import (
    Load,
    Study,
    cases,
    dispersion_attributes,
    failure_time,
    gather,
)

if TYPE_CHECKING:
    import xarray as xr

COLUMNS = ["scheme", "eps", "tau", "n", "t", "gamma", "error", "status", "flag"]
DOUBTS = ["uncertainty", "reference_error", "reference_time_error", "reference_space_error"]
IN_THE_NORM = ["error", "error_in_space", "error_in_time", *DOUBTS, "truncation", "variation"]
Case = tuple[Any, ...]  # The key of a run: its scheme, the value of its curve, its tau and its n.


def error_row(
    run: Record, against: ReferenceState, gamma: Norm, *, varies_tau: bool
) -> dict[str, Any]:
    """A time that the run reached counts as completed, even if it failed later."""
    state = run.state_at(against.t)
    return {
        "error": math.nan if state is None else against.error(state, gamma),
        "status": run.attrs["status"] if state is None else "completed",
        "flag": flags.flag(run, against, gamma, varies_tau),
        "uncertainty": math.nan if state is None else against.uncertainty(state, gamma),
        **flags.error_columns(against.own_errors(gamma)),
        "failed_at": failure_time(run),
        "truncation": against.beyond(run.attrs["n"] // 2 + 1, gamma),
        "variation": against.beyond(1, gamma),
    }


def step_error_row(
    run: Record, ladder: Sequence[Record], against: ReferenceState, gamma: Norm
) -> dict[str, Any]:
    """Returns a row of a study that varies the step. `ladder` has the runs of `parts.ladder`."""
    row = error_row(run, against, gamma, varies_tau=True)
    in_space = parts.in_space(ladder, against, gamma)
    if not row["flag"] and in_space > flags.MAX_SHARE * row["error"]:
        row["flag"] = flags.SPACE_LIMITED
    return row | {"error_in_space": in_space}


def explained(data: xr.Dataset, study: Study) -> xr.Dataset:
    """Adds the reason as a warning, if the exact solution has cost it any points."""
    doubtful = data["flag"] == flags.DOUBTFUL_EXACT
    reasons: list[str] = []
    name = varied(data)
    for (value, *_), reference in study.references.items():
        own = doubtful.isel(
            {name: 0 if math.isnan(value) else list(data[name].values).index(value)}
        )
        times = data["t"].values[own.any(set(own.dims) - {"t"}).values]
        reasons += reference.why_doubtful(times.max()) if times.size else []
    return data.assign_attrs(warnings="\n".join(dict.fromkeys(reasons)))


def varied(data: xr.Dataset) -> str:
    """Returns the dimension whose values are the curves."""
    return data.attrs.get("varied", "eps")


def by_roughness(
    data: xr.Dataset,
    check: Callable[[xr.Dataset], Check],
    finding: Callable[[xr.Dataset], Check],
) -> list[Check]:
    """Returns the check of a claim that is made for smooth data alone.

    Where rough data do not bear it out, `finding` reports what they show, and judges nothing.
    """
    rough, whole = data["is_rough"].values.astype(bool), check(data)
    if whole.verdict == "pass" or not rough.any():
        return [whole]
    found = finding(data.isel({varied(data): rough}))
    if rough.all():
        return [replace(found, name=whole.name)]
    return [check(data.isel({varied(data): ~rough})), replace(found, name=f"rough_{whole.name}")]


def trusted(data: xr.Dataset) -> xr.DataArray:
    """Returns the errors, with NaN for those that do not measure what the study varies."""
    return data["error"].where(data["flag"].isin(["", flags.SPACE_ONLY, flags.TIME_ONLY]))


def series(data: xr.Dataset, along: str) -> list[xr.Dataset]:
    """Returns one dataset for each combination of the other dimensions."""
    kept = step_dim(data) if along == "tau" else along
    others = [dim for dim in data["flag"].dims if dim != kept]
    places = np.ndindex(*(data.sizes[dim] for dim in others))
    return [over_real_steps(data.isel(dict(zip(others, at, strict=True)))) for at in places]


class ErrorStudy(Study):
    """A study with a run for each scheme, curve, tau and n, and an error for each time and norm."""

    @property
    def over(self) -> dict[str, list[float]]:
        """The parameter that takes the place of eps, if any, with its values."""
        return getattr(self.settings, "over", {})

    @property
    def varied(self) -> str:
        return next(iter(self.over), "eps")

    @cached_property
    def curves(self) -> dict[float, CurveProblem]:
        """The curves, by their value of what is varied."""
        if not self.over:
            return {eps: CurveProblem(self.context, eps) for eps in self.eps}
        name = self.varied
        with about(self.name):
            if len(self.eps) > 1:
                raise ValueError(f"over: {name} takes the place of eps, so give eps one value")
            contexts = {value: with_value(self.context, name, value) for value in self.over[name]}
        return {value: CurveProblem(context, self.eps[0]) for value, context in contexts.items()}

    @cached_property
    def problems(self) -> list[Problem]:
        return [curve.problem for curve in self.curves.values()]

    @cached_property
    def references(self) -> dict[tuple[Any, ...], Reference]:
        times, n = self.reference_times(self.settings), max(self.axes["n"])
        return {
            (value,): context.exact(eps, times, n)
            or context.reference(eps, self.settings.gamma0, max(times))
            for value, (context, eps) in self.curves.items()
        }

    @property
    def attributes(self) -> dict[str, Any]:
        found = super().attributes
        if not self.over:
            return found
        # What depends on the parameter is stated as its first curve has it, less its value.
        context, eps = next(iter(self.curves.values()))
        found = {key: value for key, value in found.items() if key != "derived_parameters"}
        found |= context.attributes
        fixed = json.loads(found["parameters"]) | ({} if math.isnan(eps) else {"eps": eps})
        fixed = {name: value for name, value in fixed.items() if not find_name(name, self.over)}
        if len({problem.u0.domain for problem in self.problems}) > 1:
            found["domain"] = [math.nan, math.nan]
        if self.varied == "k":
            del found["k"]
        found |= {"parameters": json.dumps(fixed), "is_paper_problem": 0}
        return found | dispersion_attributes(self.problems[0], context, found["parameters"])

    @property
    def axes(self) -> dict[str, Sequence[Any]]:
        """The values whose combinations are the keys of its runs. The steps are as given."""
        schemes, n = self.settings.schemes, values.entries(self.settings.n)
        return {"scheme": schemes, self.varied: list(self.curves), "tau": self.given_steps, "n": n}

    @cached_property
    def real_steps(self) -> dict[tuple[Any, ...], float]:
        """The step that the runs take, for each curve, tau as it is given, and n."""
        problems = dict(zip(self.curves, self.problems, strict=True))
        return {
            (value, tau, n): self.curves[value].context.step(tau, n, problems[value])
            for value, tau, n in cases(self.axes[self.varied], self.given_steps, self.axes["n"])
        }

    @classmethod
    def reference_times(cls, settings: Any) -> list[float]:
        return [settings.t_end]

    def plan(self) -> dict[tuple[Any, ...], RunSpec]:
        times = self.reference_times(self.settings)
        shared = {"t_end": max(times), "gamma0": self.settings.gamma0}
        problems = dict(zip(self.curves, self.problems, strict=True))
        return {
            (scheme, value, tau, n): self.context.spec(
                scheme,
                problems[value],
                tau=self.real_steps[value, tau, n],
                n=n,
                save_times=with_earlier_times(times, self.real_steps[value, tau, n]),
                **shared,
            )
            for scheme, value, tau, n in cases(*self.axes.values())
        }

    def describe(self, what: str) -> str:
        settings, times = self.settings, self.reference_times(self.settings)
        curves = listed(**{self.varied: list(self.curves)})
        parameters = "; ".join(
            filter(None, [curves, listed(tau=settings.tau, n=settings.n, t=times)])
        )
        problem = self.context.describe(self.attributes) if self.over else self.context.problem_text
        against = "the exact solution" if self.context.statement.exact else None
        return (
            f"{what} for {problem}; {parameters}; "
            f"{listed(gamma0=settings.gamma0)}. "
            f"The reference is {against or self.context.reference_text}. "
            f"{norm_names.definitions(settings.norms)}"
        )

    def curve_of(self, case: Case) -> list[RunSpec]:
        """Returns the runs with the scheme and the problem of this one, itself included."""
        return [self.tasks[*case[:2], *sizes] for sizes in cases(self.axes["tau"], self.axes["n"])]

    def companions(self, case: Case) -> list[RunSpec]:
        """Returns the runs that split the error of this one into its parts in space and time."""
        return []

    def row(
        self, case: Case, runs: Sequence[Record], against: ReferenceState, gamma: Norm
    ) -> dict[str, Any]:
        """Returns what is measured on a run. `runs` holds it and then its companions."""
        return error_row(runs[0], against, gamma, varies_tau=False)

    def reduce(self, load: Load) -> xr.Dataset:
        times, norms = self.reference_times(self.settings), self.settings.norms
        truths = {
            value: [
                replace(state, cut_off_size=cut_off_size(problem.u0))
                for state in self.references[value,].states(load, times)
            ]
            for value, problem in zip(self.curves, self.problems, strict=True)
        }
        loaded = (
            (case, [load(each) for each in (spec, *self.companions(case))])
            for case, spec in self.tasks.items()
        )
        rows = (
            self.row(case, runs, against, gamma)
            for case, runs in loaded
            for against in truths[case[1]]
            for gamma in norms
        )
        of_runs = {
            self.varied: list(self.curves),
            **step_axis(self.given_steps),
            "n": self.axes["n"],
        }
        data = gather(
            {"scheme": self.settings.schemes, **of_runs, "t": times, "gamma": norms}, rows
        )
        if TAU_FORMULA in of_runs:
            data = with_real_steps(data, list(of_runs), self.real_steps.values())
        data = norm_names.with_norms(data, norms, IN_THE_NORM)
        rough = np.array([is_rough(p.u0) or may_be_rough(p.model) for p in self.problems], np.int8)
        data = data.assign_coords(is_rough=(self.varied, rough))
        if self.over:
            data = data.assign_coords(color_slot=(self.varied, np.arange(rough.size)))
            data.attrs["varied"] = self.varied
        if getattr(self.settings, "same_axes", None) == "schemes":
            data.attrs["same_axes"] = "schemes"
        return explained(data, self)

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        renamed = {"eps": [varied(data)], "tau": step_columns(data)}
        return [column for name in (*COLUMNS, *DOUBTS) for column in renamed.get(name, [name])]
