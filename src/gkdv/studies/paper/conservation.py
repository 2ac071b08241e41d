"""Figures 4 and 5: the drift of mass, energy and Hamiltonian."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.stepping.loop import step_count
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.checks import paper
from gkdv.studies.checks.checks import Check, judge
from gkdv.studies.framework import fields
from gkdv.studies.framework.captions import listed
from gkdv.studies.framework.fields import Section, default
from gkdv.studies.framework.study import Load, Study, cases, failure_time, gather

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_SAVES = 200  # A run of more steps than this saves evenly spaced ones.
# The relative drift of each invariant that round-off explains in a short run.
MAX_DRIFT = {"mass": 1e-14, "energy": 1e-11, "hamiltonian": 1e-11}
DRIFT_PER_STEP = 1e-16  # The round-off that each step may add, once there are many.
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
    """Returns the size of an invariant's terms, which stays meaningful where they cancel."""
    start = abs(data[invariant].isel(t=0, drop=True))
    return start.fillna(0).clip(min=data[f"{invariant}_terms"]).clip(min=np.finfo(float).tiny)


def allowance(own: xr.Dataset, invariant: str) -> tuple[float, float]:
    """Returns the relative drift that round-off explains, and what the tolerance may add."""
    steps, size = own["steps"].item(), float(amplitude(own).min())
    stopping = 2 * steps * own["tolerance"].item() / size if size and invariant != "mass" else 0
    return max(MAX_DRIFT[invariant], steps * DRIFT_PER_STEP), stopping


class Conservation(Study):
    name, title, position = "conservation", "Conservation", 5
    Settings = ConservationSettings

    @property
    def objection(self) -> str | None:
        return None if self.invariants else "the equation keeps no mass, energy or Hamiltonian"

    @property
    def figure_names(self) -> list[str]:
        return [f"conservation_{scheme.name}" for scheme in self.settings.schemes]

    @property
    def times(self) -> list[float]:
        """Every step, or evenly spaced steps if there are many."""
        tau, t_end = self.settings.tau, self.settings.t_end
        steps = step_count(t_end, tau)
        # Rounded, so that step 30 of 0.01 reads 0.3.
        saved = range(0, steps, math.ceil(steps / MAX_SAVES))
        return [*(float(f"{step * tau:.15g}") for step in saved), t_end]

    def plan(self) -> dict[tuple[Any, ...], RunSpec]:
        settings = self.settings
        shared = {key: getattr(settings, key) for key in ("tau", "n", "t_end", "gamma0")}
        return {
            (scheme, eps): self.context.run(scheme, eps=eps, save_times=self.times, **shared)
            for scheme, eps in cases(settings.schemes, self.eps)
        }

    @property
    def caption(self) -> str:
        shown = {key: value for key, value in self.settings if key != "schemes"} | {"eps": self.eps}
        text = f"The drift of the invariants for {self.context.problem_text}; {listed(**shown)}."
        if lacking := [LABELS[name] for name in INVARIANTS if name not in self.invariants]:
            text += f" This equation does not keep the {' or the '.join(lacking)}."
        return text

    def reduce(self, load: Load) -> xr.Dataset:
        times = self.times
        rows = (
            {
                **{name: run[name][i] if i < run["t"].size else np.nan for name in INVARIANTS},
                "status": "completed" if i < run["t"].size else run.attrs["status"],
                "failed_at": failure_time(run),
                "energy_only_steps": run.attrs.get("energy_only_steps", 0),
            }
            for run in map(load, self.tasks.values())
            for i in range(len(times))
        )
        settings, tolerance = self.settings, self.context.iteration.tolerance
        data = gather({"scheme": settings.schemes, "eps": self.eps, "t": times}, rows)
        runs = (self.tasks[settings.schemes[0], eps] for eps in self.eps)
        terms = np.array([_terms(spec, load) for spec in runs]).T
        # The grid aliases any other term, so no scheme keeps its invariants to round-off.
        general = [problem.model.general for problem in self.problems]
        data.attrs["is_aliased"] = int(any(each and not each.is_polynomial for each in general))
        for name, sizes in zip(INVARIANTS, terms, strict=True):
            data[f"{name}_terms"] = "eps", sizes
        return data.assign_coords(
            steps=step_count(settings.t_end, settings.tau),
            tolerance=("scheme", [tolerance * scheme.iterates for scheme in settings.schemes]),
        )

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return ["scheme", "eps", "t", *INVARIANTS, "status"]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import legends, style

        invariants = data.attrs["invariants"].split()
        for _, own in style.along(data, "scheme"):
            figure, axes = style.panels(1, len(invariants))
            for ax, invariant in zip(axes.flat, invariants, strict=True):
                _draw_drift(ax, own, invariant)
            figure.suptitle(own["label"].item())
            legends.add(figure, legends.eps_keys(data, markers=False))
            yield figure

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        return [
            _check(own, invariant)
            for own in (data.sel(scheme=scheme) for scheme in data["scheme"].values)
            for invariant in own["conserves"].item().split()
            if invariant in data.attrs["invariants"].split()
        ]


def _terms(spec: RunSpec, load: Load) -> np.ndarray:
    """Returns the sizes of the invariants' terms in u0, which may be 0, and halfway through."""
    integrals = Integrals(spec.model, spec.n, spec.u0.length)
    sizes = integrals.sensitivities(spec.u0.state(spec.n))
    if spec.model.is_general and len(states := load(spec).states):
        sizes = np.fmax(sizes, integrals.sensitivities(states[len(states) // 2]))
    return sizes / [1, 2, 2]


def _check(own: xr.Dataset, invariant: str) -> Check:
    relative = (drift(own, invariant) / scale(own, invariant)).isel(t=slice(1, None))
    (most, margin), notes = allowance(own, invariant), []
    if failed := int(own["failed_at"].isel(t=0).count()):
        notes.append(f"{failed} of its runs fail, and count until then.")
    if invariant == "hamiltonian" and (steps := int(own["energy_only_steps"].max())):
        notes.append(f"In up to {steps} steps of a run it could keep the energy alone.")
        margin = math.inf
    if own.attrs.get("is_aliased"):
        notes.append("A term is no polynomial in u, so too small an n makes it drift as well.")
        margin = math.inf
    return judge(
        f"{invariant}_{own['scheme'].item()}",
        f"{own['label'].item()} conserves the {LABELS[invariant]}.",
        "largest relative drift",
        np.fmax.reduce(relative.transpose("eps", "t").values, axis=1),
        highest=most,
        margins=margin,
        note=" ".join(notes),
    )


def _draw_drift(ax: Axes, data: xr.Dataset, invariant: str) -> None:
    from gkdv.drawing import marks, style, ticks

    drifts, size = drift(data, invariant), float(scale(data, invariant).fillna(1).max())
    if not data["energy"].any():  # u = 0 has no size of its own.
        size = 1
    for _, curve in style.along(data, "eps"):
        ax.plot(data["t"], drift(curve, invariant), color=style.color(curve), linewidth=0.7)
        marks.on_frame(ax, curve["failed_at"].values[:1], style.color(curve))
    # A drift far above the invariant itself is a blow-up, and must not set the scale.
    ticks.drift_axis(ax, drifts.values, 1e-17 * size, 100 * size)
    ax.set(xlabel="$t$", ylabel=f"{LABELS[invariant]} drift", xlim=(0, data["t"].values[-1]))
    style.mark_breaking(ax, data)


STUDY = Conservation
