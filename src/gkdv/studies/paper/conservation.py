"""Figures 4 and 5: the drift of mass, energy and Hamiltonian."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing.tables import Table, parameter, symbol
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.stepping.loop import step_count
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.checks import growth, paper
from gkdv.studies.checks.checks import Check, judge
from gkdv.studies.framework import fields
from gkdv.studies.framework.captions import listed
from gkdv.studies.framework.fields import default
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


class ConservationSettings(growth.GrowthSettings):
    schemes: fields.Schemes = default(paper.SCHEMES, "One figure each, unless they share axes.")
    eps: fields.EpsList = default(paper.EPS, "One curve each.")
    tau: fields.Positive = default(0.01, "The time step.")
    n: fields.Resolution = default(256, "The resolution.")
    t_end: fields.Positive = default(0.9, "The end of the runs.")
    times: fields.OptionalTimes = default(
        None, "When the drift is measured, if not at evenly spaced steps. The last ends the runs."
    )
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")


def drift(data: xr.Dataset, invariant: str) -> xr.DataArray:
    return abs(data[invariant] - data[invariant].isel(t=0, drop=True))


def amplitude(data: xr.Dataset) -> xr.DataArray:
    return (data["energy"].isel(t=0, drop=True) / np.ptp(data.attrs["domain"])) ** 0.5


def scale(data: xr.Dataset, invariant: str) -> xr.DataArray:
    """Returns the size of an invariant's terms, which stays meaningful where they cancel."""
    start = abs(data[invariant].isel(t=0, drop=True))
    return start.fillna(0).clip(min=data[f"{invariant}_terms"]).clip(min=np.finfo(float).tiny)


def round_off(data: xr.Dataset, invariant: str) -> float:
    """Returns the relative drift that round-off explains."""
    return max(MAX_DRIFT[invariant], data["steps"].item() * DRIFT_PER_STEP)


def trusted_drift(data: xr.Dataset, invariant: str) -> xr.DataArray:
    """Returns the drift, with NaN where it is round-off or the run has blown up."""
    relative = (found := drift(data, invariant)) / scale(data, invariant)
    return found.where((relative > round_off(data, invariant)) & (relative < 1))


def allowance(own: xr.Dataset, invariant: str) -> tuple[float, float]:
    """Returns the relative drift that round-off explains, and what the tolerance may add."""
    steps, size = own["steps"].item(), float(amplitude(own).min())
    stopping = 2 * steps * own["tolerance"].item() / size if size and invariant != "mass" else 0
    return round_off(own, invariant), stopping


class Conservation(Study):
    name, title, position = "conservation", "Conservation", 5
    Settings = ConservationSettings
    table_names = ("conservation_growth",)

    @property
    def objection(self) -> str | None:
        return None if self.invariants else "the equation keeps no mass, energy or Hamiltonian"

    @property
    def figure_names(self) -> list[str]:
        if self.settings.same_axes == "schemes":
            return [self.name]
        return [f"conservation_{scheme.name}" for scheme in self.settings.schemes]

    @property
    def times(self) -> list[float]:
        """The times that are given, or else every step, or evenly spaced ones of many."""
        tau, t_end = self.settings.tau, self.settings.t_end
        if given := self.settings.times:
            if not given[-1]:
                raise ValueError("times: give a time above 0")
            if f"{self.name}.t_end" in self.context.given and t_end != given[-1]:
                raise ValueError(
                    f"t_end is {t_end:g}, but the last of `times` ends the runs at {given[-1]:g}; "
                    "keep one, or take t_end back with null"
                )
            return sorted({0.0, *given})
        steps = step_count(t_end, tau)
        # Rounded, so that step 30 of 0.01 reads 0.3.
        saved = range(0, steps, math.ceil(steps / MAX_SAVES))
        return [*(float(f"{step * tau:.15g}") for step in saved), t_end]

    def plan(self) -> dict[tuple[Any, ...], RunSpec]:
        settings = self.settings
        shared = {key: getattr(settings, key) for key in ("tau", "n", "gamma0")}
        shared["t_end"] = self.times[-1]
        return {
            (scheme, eps): self.context.run(scheme, eps=eps, save_times=self.times, **shared)
            for scheme, eps in cases(settings.schemes, self.eps)
        }

    @property
    def caption(self) -> str:
        settings = self.settings
        span = {"t": settings.times} if settings.times else {"t_end": settings.t_end}
        shown = {"eps": self.eps, "tau": settings.tau, "n": settings.n, **span}
        shown["gamma0"] = settings.gamma0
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
        data = data.assign_coords(
            steps=step_count(times[-1], settings.tau),
            tolerance=("scheme", [tolerance * scheme.iterates for scheme in settings.schemes]),
        )
        for name in self.invariants:
            data[f"{name}_drift_slope"] = growth.slopes(trusted_drift(data, name), "drift")
        return data.assign_attrs(settings.attributes(times))

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return ["scheme", "eps", "t", *INVARIANTS, "status"]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        if data.attrs["same_axes"] == "schemes":
            yield _figure(data)
        else:
            yield from (_figure(data.isel(scheme=[i])) for i in range(data.sizes["scheme"]))

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        rows = [
            [
                str(data["scheme"].values[i]),
                parameter(data["eps"].values[j].item()),
                LABELS[name],
                *growth.cells(trusted_drift(data.isel(scheme=i, eps=j), name)),
            ]
            for i, j in np.ndindex(data.sizes["scheme"], data.sizes["eps"])
            for name in data.attrs["invariants"].split()
        ]
        caption = (
            f"The growth of each drift. {growth.MEANING} A drift counts if it is above round-off "
            f"and below the size of the invariant's terms. {data.attrs['caption']}"
        )
        return [Table(caption, ["scheme", symbol("eps"), "invariant", *growth.HEADER], rows)]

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


def _figure(data: xr.Dataset) -> Figure:
    """Draws a column of panels for each invariant that drifts at all."""
    from gkdv.drawing import error_panels, legends, style

    invariants = data.attrs["invariants"].split()
    shown = [name for name in invariants if (drift(data, name) > 0).any()] or invariants
    rows, _ = error_panels.arrangement(data)
    figure, axes = style.panels(data.sizes[rows], len(shown))
    for row, (_, own) in zip(axes, style.along(data, rows), strict=True):
        for ax, invariant in zip(row, shown, strict=True):
            _draw_drift(ax, own, invariant)
            if len(axes) > 1:
                ax.set_title(error_panels.name_along(own, rows))
    titles = [error_panels.name_along(data, rows)] if len(axes) == 1 else []
    if constant := [LABELS[name] for name in invariants if name not in shown]:
        titles.append(f"no change at all in the {' or the '.join(constant)}")
    if title := "; ".join(filter(None, titles)):
        figure.suptitle(title)
    legends.add(figure, error_panels.member_keys(data, marker=""))
    return figure


def _draw_drift(ax: Axes, data: xr.Dataset, invariant: str) -> None:
    from gkdv.drawing import error_panels, marks, style, ticks

    drifts, size = drift(data, invariant), float(scale(data, invariant).fillna(1).max())
    if not data["energy"].any():  # u = 0 has no size of its own.
        size = 1
    t = data["t"].values
    first = data.attrs["log_t"]  # A logarithmic axis has no place for t = 0.
    for curve, look in error_panels.members(data):
        ax.plot(t[first:], drift(curve, invariant)[first:], color=look["color"], linewidth=0.7)
        marks.on_frame(ax, curve["failed_at"].values[:1], look["color"])
    # A drift far above the invariant itself is a blow-up, and must not set the scale.
    ticks.drift_axis(ax, drifts.values, 1e-17 * size, 100 * size)
    ax.set(xlabel="$t$", ylabel=f"{LABELS[invariant]} drift")
    if data.attrs["log_t"]:
        ax.set_xscale("log")
        fitted = partial(trusted_drift, invariant=invariant)
        error_panels.fitted_lines(ax, data, fitted, f"{invariant}_drift_slope")
    else:
        ax.set_xlim(0, t[-1])
    style.mark_breaking(ax, data)


STUDY = Conservation
