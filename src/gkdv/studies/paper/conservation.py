"""Figures 4 and 5: the drift of mass, energy and Hamiltonian, and a scheme's own diagnostics."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing.tables import Table, parameter, symbol
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.stepping.diagnostics import has_diagnostics
from gkdv.numerics.stepping.loop import step_count
from gkdv.runs.files.store import Record
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.checks import drifts, growth, paper
from gkdv.studies.checks.checks import Check
from gkdv.studies.checks.drifts import drift, scale, trusted_drift, words
from gkdv.studies.framework import fields
from gkdv.studies.framework.captions import listed
from gkdv.studies.framework.fields import default
from gkdv.studies.framework.step_axis import TAU_FORMULA, step_columns, with_real_steps
from gkdv.studies.framework.study import Load, Study, cases, failure_time, gather

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_SAVES = 200  # A run of more steps than this saves evenly spaced ones.
LARGEST_DRAWN = 1e250  # Near the end of the floats, an axis cannot place its ticks.
BLOWN_UP = 10  # A run that fails is blowing up once its energy is this many times the usual.
MAX_COLUMNS = 3  # Further quantities go on in another row of panels.


class ConservationSettings(growth.GrowthSettings):
    schemes: fields.Schemes = default(paper.SCHEMES, "One figure each, unless they share axes.")
    eps: fields.EpsList = default(paper.EPS, "One curve each.")
    tau: fields.Tau = default(0.01, "The time step, or a formula such as h/4.")
    n: fields.Resolution = default(256, "The resolution.")
    t_end: fields.Positive = default(0.9, "The end of the runs.")
    times: fields.OptionalTimes = default(
        None, "When the drift is measured, if not at evenly spaced steps. The last ends the runs."
    )
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")


class Conservation(Study):
    name, title, position = "conservation", "Conservation", 5
    Settings = ConservationSettings
    table_names = ("conservation_growth",)

    @property
    def objection(self) -> str | None:
        has_own = any(has_diagnostics(each.implementation) for each in self.settings.schemes)
        if self.invariants or has_own:
            return None
        return "the equation keeps no mass, energy or Hamiltonian"

    @property
    def figure_names(self) -> list[str]:
        if self.settings.same_axes == "schemes":
            return [self.name]
        return [f"conservation_{scheme.file_name}" for scheme in self.settings.schemes]

    @cached_property
    def real_steps(self) -> list[float]:
        """The step that the runs take, for each eps."""
        return [self.context.step(self.settings.tau, self.settings.n, p) for p in self.problems]

    @property
    def times(self) -> list[float]:
        """The times that are given, or else each of the longest steps, or evenly spaced ones."""
        tau, t_end = max(self.real_steps), self.settings.t_end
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
        if lacking := [words(name) for name in INVARIANTS if name not in self.invariants]:
            text += f" This equation does not keep the {' or the '.join(lacking)}."
        return text

    def reduce(self, load: Load) -> xr.Dataset:
        times, own = self.times, self._diagnostics(load)
        rows = (
            {
                **_own_values(run, i, [*INVARIANTS, *own]),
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
        steps = [step_count(times[-1], tau) for tau in self.real_steps]
        if is_formula := isinstance(settings.tau, str):
            data = with_real_steps(data, ["eps"], self.real_steps)
            data = data.assign_coords({TAU_FORMULA: settings.tau})
        data = data.assign_coords(
            steps=("eps", steps) if is_formula else steps[0],
            tolerance=("scheme", [tolerance * scheme.iterates for scheme in settings.schemes]),
        )
        data.attrs["invariants"] = " ".join(self.invariants)
        if own:
            data.attrs["diagnostics"] = " ".join(map(drifts.variable_of, own))
        for name in _conserved(data):
            data[f"{name}_drift_slope"] = growth.slopes(trusted_drift(data, name), "drift")
        return data.assign_attrs(settings.attributes(times))

    def _diagnostics(self, load: Load) -> list[str]:
        """Returns the names that the schemes report or claim to conserve, beyond the invariants."""
        names: list[str] = []
        for (scheme, _), spec in self.tasks.items():
            if has_diagnostics(scheme.implementation):
                names += [*load(spec).attrs.get("diagnostics", "").split(), *scheme.conserves]
        return [name for name in dict.fromkeys(names) if name not in INVARIANTS]

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        own = data.attrs.get("diagnostics", "").split()
        steps = step_columns(data) if TAU_FORMULA in data.coords else []
        return ["scheme", "eps", "t", *INVARIANTS, "status", *own, *steps]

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
                words(name),
                *growth.cells(trusted_drift(data.isel(scheme=i, eps=j), name)),
            ]
            for i, j in np.ndindex(data.sizes["scheme"], data.sizes["eps"])
            for name in _conserved(data.isel(scheme=i))
        ]
        caption = (
            f"The growth of each drift. {growth.MEANING} A drift counts if it is above round-off "
            f"and below the size of the invariant's terms. {data.attrs['caption']}"
        )
        header = ["scheme", symbol("eps"), "invariant", *growth.HEADER]
        return [Table(caption, header, rows, key_columns=3)]

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        schemes = (data.sel(scheme=scheme) for scheme in data["scheme"].values)
        return [drifts.check(own, name) for own in schemes for name in drifts.claims(own)]


def _terms(spec: RunSpec, load: Load) -> np.ndarray:
    """Returns the sizes of the invariants' terms in u0, which may be 0, and halfway through."""
    integrals = Integrals(spec.model, spec.n, spec.u0.length)
    sizes = integrals.sensitivities(spec.u0.state(spec.n))
    if spec.model.is_general and len(states := load(spec).states):
        sizes = np.fmax(sizes, integrals.sensitivities(states[len(states) // 2]))
    return sizes / [1, 2, 2]


def _own_values(run: Record, row: int, names: Iterable[str]) -> dict[str, float]:
    """Returns the quantities at one saved time, with NaN for what the run lacks."""
    reached = row < run["t"].size
    return {
        drifts.variable_of(name): run[name][row] if reached and name in run.variables else np.nan
        for name in names
    }


def _conserved(data: xr.Dataset) -> list[str]:
    """Returns the equation's invariants, and the diagnostics that these schemes claim to keep."""
    own = [name for name in drifts.diagnostics_in(data) if name in drifts.claims(data)]
    return [*data.attrs["invariants"].split(), *own]


def _figure(data: xr.Dataset) -> Figure:
    """Draws panels for each invariant that drifts at all, and for each diagnostic."""
    from gkdv.drawing import error_panels, legends, style

    invariants = data.attrs["invariants"].split()
    shown = [name for name in invariants if (drift(data, name) > 0).any()]
    shown = [*shown, *drifts.diagnostics_in(data)] or invariants or list(INVARIANTS)
    rows, _ = error_panels.arrangement(data)
    lines, count = math.ceil(len(shown) / MAX_COLUMNS), data.sizes[rows]
    figure, axes = style.panels(count * lines, math.ceil(len(shown) / lines))
    for row, (_, own) in zip(axes.reshape(count, -1), style.along(data, rows), strict=True):
        for ax, name in zip(row, shown, strict=False):
            is_conserved = name in INVARIANTS or name in drifts.claims(data)
            (_draw_drift if is_conserved else _draw_values)(ax, own, name)
            if count > 1:
                ax.set_title(error_panels.name_along(own, rows))
        for ax in row[len(shown) :]:
            ax.remove()
    titles = [error_panels.name_along(data, rows)] if count == 1 else []
    if constant := [words(name) for name in invariants if name not in shown]:
        titles.append(f"no change at all in the {' or the '.join(constant)}")
    if title := "; ".join(filter(None, titles)):
        figure.suptitle(title)
    legends.add(figure, error_panels.member_keys(data, marker=""))
    return figure


def _draw_values(ax: Axes, data: xr.Dataset, name: str) -> None:
    """Draws a diagnostic that is not meant to stay, and so has no drift."""
    from gkdv.drawing import error_panels, marks

    first = data.attrs["log_t"]  # A logarithmic axis has no place for t = 0.
    for curve, look in error_panels.members(data):
        drawn, energy = curve[name].where(abs(curve[name]) < LARGEST_DRAWN), curve["energy"]
        if curve["failed_at"].count():  # Its last values must not set the scale.
            drawn = drawn.where(energy <= BLOWN_UP * energy.median())
        ax.plot(data["t"][first:], drawn[first:], color=look["color"], linewidth=0.7)
        marks.on_frame(ax, curve["failed_at"].values[:1], look["color"])
    ax.set(xlabel="$t$", ylabel=words(name), xscale="log" if first else "linear")
    if not first:
        ax.set_xlim(0, data["t"].values[-1])


def _draw_drift(ax: Axes, data: xr.Dataset, invariant: str) -> None:
    from gkdv.drawing import error_panels, marks, style, ticks

    found, size = drift(data, invariant), float(scale(data, invariant).fillna(1).max())
    if not data["energy"].any():  # u = 0 has no size of its own.
        size = 1
    t = data["t"].values
    first = data.attrs["log_t"]  # A logarithmic axis has no place for t = 0.
    for curve, look in error_panels.members(data):
        ax.plot(t[first:], drift(curve, invariant)[first:], color=look["color"], linewidth=0.7)
        marks.on_frame(ax, curve["failed_at"].values[:1], look["color"])
    # A drift far above the invariant itself is a blow-up, and must not set the scale.
    ticks.drift_axis(ax, found.values, 1e-17 * size, 100 * size)
    ax.set(xlabel="$t$", ylabel=f"{words(invariant)} drift")
    if data.attrs["log_t"]:
        ax.set_xscale("log")
        if (slope := f"{invariant}_drift_slope") in data:
            error_panels.fitted_lines(ax, data, partial(trusted_drift, name=invariant), slope)
    else:
        ax.set_xlim(0, t[-1])
    style.mark_breaking(ax, data)


STUDY = Conservation
