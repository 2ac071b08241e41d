"""Figures 4 and 5: the drift of mass, energy and Hamiltonian."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.numerics.loop import step_count
from gkdv.numerics.model import INVARIANTS
from gkdv.runs.spec import RunSpec
from gkdv.studies.planning import fields
from gkdv.studies.planning.fields import Section, default
from gkdv.studies.planning.study import Load, Study, cases, failure_time, gather, listed
from gkdv.studies.verdicts import paper
from gkdv.studies.verdicts.checks import Check, judge

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_SAVES = 200
MOST_DRIFT = {"mass": 1e-14, "energy": 1e-11, "hamiltonian": 1e-11}  # Relative.
ROUND_OFF = 1e-16  # What each step may add, once there are many.
LABELS = {"mass": "mass", "energy": "energy", "hamiltonian": "Hamiltonian"}


class ConservationSettings(Section):
    schemes: fields.Schemes = default(paper.SCHEMES, "One figure each.")
    eps: fields.EpsList = default(paper.EPS, "One curve each.")
    tau: fields.Positive = default(0.01, "The time step.")
    n: fields.Resolution = default(256, "The resolution.")
    t_end: fields.Positive = default(0.9, "The end of the runs.")
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")


def drift(data: xr.Dataset, invariant: str) -> xr.DataArray:
    return abs(data[invariant] - data[invariant].isel(t=0, drop=True))


def amplitude(data: xr.Dataset) -> xr.DataArray:
    return (data["energy"].isel(t=0, drop=True) / np.ptp(data.attrs["domain"])) ** 0.5


def scale(data: xr.Dataset, invariant: str) -> xr.DataArray:
    """The size of an invariant's terms, which stays meaningful where they cancel."""
    start, k = data.isel(t=0, drop=True), data.attrs["k"]
    length = np.ptp(data.attrs["domain"])
    power = {"mass": 1, "energy": 2, "hamiltonian": k + 1}[invariant]
    terms = length * amplitude(data) ** power / (k * (k + 1) if invariant == "hamiltonian" else 1)
    return terms.clip(min=abs(start[invariant])).clip(min=np.finfo(float).tiny)


def allowance(own: xr.Dataset, invariant: str) -> tuple[float, float]:
    """The relative drift that round-off explains, and what the iteration's tolerance may add."""
    steps, size = own["steps"].item(), float(amplitude(own).min())
    stopping = 2 * steps * own["tolerance"].item() / size if size and invariant != "mass" else 0
    return max(MOST_DRIFT[invariant], steps * ROUND_OFF), stopping


class Conservation(Study):
    name, title, position = "conservation", "Conservation", 5
    Settings = ConservationSettings

    @property
    def figure_names(self) -> list[str]:
        return [f"conservation_{scheme.name}" for scheme in self.settings.schemes]

    @property
    def times(self) -> list[float]:
        """Every step, or evenly spaced steps if there are many."""
        tau, t_end = self.settings.tau, self.settings.t_end
        steps = step_count(t_end, tau)
        # Rounded, so that step 30 of 0.01 reads 0.3.
        saved = range(0, steps, math.ceil(steps / MOST_SAVES))
        return [*(float(f"{step * tau:.15g}") for step in saved), t_end]

    def plan(self) -> dict[tuple[Any, ...], RunSpec]:
        settings = self.settings
        shared = {key: getattr(settings, key) for key in ("tau", "n", "t_end", "gamma0")}
        return {
            (scheme, eps): self.context.run(scheme, eps=eps, save_times=self.times, **shared)
            for scheme, eps in cases(settings.schemes, settings.eps)
        }

    @property
    def caption(self) -> str:
        shown = {key: value for key, value in self.settings if key != "schemes"}
        return f"The drift of the invariants for {self.context.problem_text}; {listed(**shown)}."

    def reduce(self, load: Load) -> xr.Dataset:
        times = self.times
        rows = (
            {
                **{name: run[name][i] if i < run["t"].size else np.nan for name in INVARIANTS},
                "status": "completed" if i < run["t"].size else run.attrs["status"],
                "failed_at": failure_time(run),
            }
            for run in map(load, self.tasks.values())
            for i in range(len(times))
        )
        settings, tolerance = self.settings, self.context.iteration.tolerance
        data = gather({"scheme": settings.schemes, "eps": settings.eps, "t": times}, rows)
        return data.assign_coords(
            steps=step_count(settings.t_end, settings.tau),
            tolerance=("scheme", [tolerance * scheme.iterates for scheme in settings.schemes]),
        )

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return ["scheme", "eps", "t", *INVARIANTS, "status"]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import style

        for _, own in style.along(data, "scheme"):
            figure, axes = style.panels(1, 3)
            for ax, invariant in zip(axes.flat, INVARIANTS, strict=True):
                _draw_drift(ax, own, invariant)
            figure.suptitle(own["label"].item())
            style.legend(figure, style.eps_keys(data, markers=False))
            yield figure

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        found = []
        for scheme in data["scheme"].values:
            own = data.sel(scheme=scheme)
            failed = int(own["failed_at"].isel(t=0).count())
            for invariant in own["conserves"].item().split():
                relative = (drift(own, invariant) / scale(own, invariant)).isel(t=slice(1, None))
                most, stopping = allowance(own, invariant)
                found.append(
                    judge(
                        f"{invariant}_{scheme}",
                        f"{own['label'].item()} conserves the {LABELS[invariant]}.",
                        "largest relative drift",
                        np.fmax.reduce(relative.transpose("eps", "t").values, axis=1),
                        highest=most,
                        margins=stopping,
                        note=f"{failed} of its runs fail, and count until then." if failed else "",
                    )
                )
        return found


def _draw_drift(ax: Axes, data: xr.Dataset, invariant: str) -> None:
    from gkdv.drawing import style

    drifts, size = drift(data, invariant), float(scale(data, invariant).fillna(1).max())
    if not data["energy"].any():  # u = 0 has no size of its own.
        size = 1
    for _, curve in style.along(data, "eps"):
        ax.plot(data["t"], drift(curve, invariant), color=style.color(curve), linewidth=0.7)
        style.mark_frame(ax, curve["failed_at"].values[:1], style.color(curve))
    # A drift far above the invariant itself is a blow-up, and must not set the scale.
    style.drift_axis(ax, drifts.values, 1e-17 * size, 100 * size)
    ax.set(xlabel="$t$", ylabel=f"{LABELS[invariant]} drift", xlim=(0, data["t"].values[-1]))
    style.mark_breaking(ax, data)


STUDY = Conservation
