"""Measures the errors of runs against their references, for the studies that measure them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.runs.files.store import Record
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.errors import flags
from gkdv.studies.errors.reference_state import ReferenceState
from gkdv.studies.errors.references import Reference
from gkdv.studies.framework.captions import listed
from gkdv.studies.framework.study import Load, Study, cases, failure_time, gather

if TYPE_CHECKING:
    import xarray as xr

COLUMNS = ["scheme", "eps", "tau", "n", "t", "gamma", "error", "status", "flag"]
DOUBTS = ["uncertainty", "reference_error", "reference_time_error", "reference_space_error"]


def error_row(
    run: Record, against: ReferenceState, gamma: float, *, varies_tau: bool
) -> dict[str, Any]:
    """A time that the run reached counts as completed, even if it failed later."""
    state = run.state_at(against.t)
    measured = {"error": math.nan, "status": run.attrs["status"], "flag": ""}
    if state is not None:
        flag = flags.flag(state, against.t / run.attrs["tau"], against, gamma, varies_tau)
        measured = {"error": against.error(state, gamma), "status": "completed", "flag": flag}
    return measured | {
        "uncertainty": math.nan if state is None else against.uncertainty(state, gamma),
        **flags.stored(against.own_errors(gamma)),
        "failed_at": failure_time(run),
        "truncation": against.beyond(run.attrs["n"] // 2 + 1, gamma),
        "variation": against.beyond(1, gamma),
    }


def explained(data: xr.Dataset, study: Study) -> xr.Dataset:
    """Adds the reason as a warning, if the exact solution has cost it any points."""
    doubtful = data["flag"] == flags.DOUBTFUL_EXACT
    reasons: list[str] = []
    for (eps, *_), reference in study.references.items():
        own = doubtful.isel(eps=study.eps.index(eps))
        times = data["t"].values[own.any(set(own.dims) - {"t"}).values]
        reasons += reference.why_doubtful(times.max()) if times.size else []
    return data.assign_attrs(warnings="\n".join(dict.fromkeys(reasons)))


def trusted(data: xr.Dataset) -> xr.DataArray:
    """Returns the errors, with NaN for those that do not measure what the study varies."""
    return data["error"].where(data["flag"].isin(["", flags.SPACE_ONLY]))


def series(data: xr.Dataset, along: str) -> list[xr.Dataset]:
    """Returns one dataset for each combination of the other dimensions."""
    others = [dim for dim in data["flag"].dims if dim != along]
    places = np.ndindex(*(data.sizes[dim] for dim in others))
    return [data.isel(dict(zip(others, place, strict=True))) for place in places]


class ErrorStudy(Study):
    """A study with a run for each scheme, eps, tau and n, and an error for each time and norm."""

    varies_tau = False

    @property
    def axes(self) -> dict[str, Sequence[Any]]:
        settings = self.settings
        tau, n = (each if isinstance(each, list) else [each] for each in (settings.tau, settings.n))
        return {"scheme": settings.schemes, "eps": self.eps, "tau": tau, "n": n}

    @classmethod
    def reference_times(cls, settings: Any) -> list[float]:
        return [settings.t_end]

    def reference(self, eps: float, times: list[float]) -> Reference:
        return self.context.exact(eps, times, max(self.axes["n"])) or super().reference(eps, times)

    def plan(self) -> dict[tuple[Any, ...], RunSpec]:
        times = self.reference_times(self.settings)
        shared = {"t_end": max(times), "save_times": [0.0, *times], "gamma0": self.settings.gamma0}
        return {
            (scheme, eps, tau, n): self.context.run(scheme, eps=eps, tau=tau, n=n, **shared)
            for scheme, eps, tau, n in cases(*self.axes.values())
        }

    def describe(self, what: str) -> str:
        settings, times = self.settings, self.reference_times(self.settings)
        parameters = listed(eps=self.eps, tau=settings.tau, n=settings.n, t=times)
        against = "the exact solution" if self.context.statement.exact else None
        return (
            f"{what} for {self.context.problem_text}; {parameters}; "
            f"{listed(gamma0=settings.gamma0)}. "
            f"The reference is {against or self.context.reference_text}."
        )

    def row(self, run: Record, against: ReferenceState, gamma: float) -> dict[str, Any]:
        return error_row(run, against, gamma, varies_tau=self.varies_tau)

    def reduce(self, load: Load) -> xr.Dataset:
        times, norms = self.reference_times(self.settings), self.settings.norms
        truths = {eps: self.references[eps,].states(load, times) for eps in self.eps}
        rows = (
            self.row(run, against, gamma)
            for (_, eps, *_), run in zip(self.tasks, map(load, self.tasks.values()), strict=True)
            for against in truths[eps]
            for gamma in norms
        )
        return explained(gather({**self.axes, "t": times, "gamma": norms}, rows), self)

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return [*COLUMNS, *DOUBTS]
