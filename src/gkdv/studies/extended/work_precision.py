"""What each scheme costs for a given error, before and after breaking."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gkdv.drawing import norm_names
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.runs.specs.accuracy import accuracy_spec
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.errors import errors, parts
from gkdv.studies.errors.instability import with_earlier_times
from gkdv.studies.errors.references import AccurateReference, FixedReference, Reference
from gkdv.studies.framework import fields
from gkdv.studies.framework.captions import listed, to_accuracy
from gkdv.studies.framework.fields import Section, default
from gkdv.studies.framework.study import Load, Study, cases, gather

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COSTS = {"evaluations": "nonlinear evaluations", "solver_time": "solver time (s)"}
# New built-in schemes are left out, since a study folder's copy of this list must stay the default.
COMPARED_SCHEMES = [
    "cn", "lawson-rk2", "strang", "etdrk4", "etdrk4-relaxed", "gauss4", "lawson-rk4", "etdrk5",
]  # fmt: skip


class FineRun(fields.StepOrAccuracy):
    scheme: fields.OneScheme = default("etdrk4", "The scheme.")
    steps: fields.Count = default("2^17", "To each time.")


class WorkPrecisionSettings(Section):
    schemes: fields.Schemes = default(COMPARED_SCHEMES, "One curve each.")
    eps: fields.EpsList = default(["1/40"], "One row of panels at each time.")
    times: fields.Moments = default(["min(0.2, t_c/2)", "1.5*t_c"], "One row each; may use t_c.")
    steps: fields.Counts = default([2**i for i in range(6, 16)], "To each time; one point each.")
    n: fields.Resolution = default(2048, "The resolution, also of the reference.")
    norm: fields.ErrorNorm = default(0, "L2, max or a Sobolev index; 0 is the root mean square.")
    reference: FineRun = default({}, "Its own, since errors here fall below the shared one's.")
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")


class WorkPrecision(Study):
    name, title, position = "work_precision", "Work and precision", 9
    extended = True
    Settings = WorkPrecisionSettings

    @cached_property
    def times(self) -> list[float]:
        if not (times := self.moments(self.settings.times)):
            raise ValueError(f"times: {self.why_no_t_c}")
        return times

    @cached_property
    def refusals(self) -> dict[Scheme, str]:
        """Why a scheme cannot solve the equation, without the advice that goes with it."""
        return {
            scheme: refusal.partition(";")[0]
            for scheme, problem in cases(self.settings.schemes, self.problems)
            if (refusal := scheme.refusal(problem.model))
        }

    @property
    def schemes(self) -> list[Scheme]:
        return [scheme for scheme in self.settings.schemes if scheme not in self.refusals]

    @property
    def objection(self) -> str | None:
        return None if self.schemes else "; ".join(self.refusals.values())

    @property
    def warnings(self) -> list[str]:
        reasons = [] if self.objection else self.refusals.values()
        return [*super().warnings, *(f"{self.name} leaves a scheme out: {why}" for why in reasons)]

    def _run(self, scheme: Scheme, eps: float, t: float, steps: int, **saves: Any) -> RunSpec:
        # Always compiled, so that times compare schemes and not engines.
        shared = {"n": self.settings.n, "gamma0": self.settings.gamma0, "compiled": True}
        return self.context.run(scheme, eps=eps, tau=t / steps, t_end=t, **shared, **saves)

    @property
    def axes(self) -> dict[str, Any]:
        settings = self.settings
        return {
            "scheme": self.schemes,
            "eps": self.eps,
            "t": self.times,
            "steps": settings.steps,
        }

    def plan(self) -> dict[tuple[Any, ...], RunSpec]:
        return {
            (scheme, eps, t, steps): self._run(
                scheme, eps, t, steps, save_times=with_earlier_times([t], t / steps)
            )
            for scheme, eps, t, steps in cases(*self.axes.values())
        }

    @cached_property
    def references(self) -> dict[tuple[Any, ...], Reference]:
        wanted = cases(self.eps, [] if self.objection else self.times)
        return {(eps, t): self.reference(eps, [t]) for eps, t in wanted}

    @property
    def accuracy(self) -> tuple[float | None, str]:
        """The reference's accuracy, and its key: this study's own, or else the shared one."""
        own = f"{self.name}.reference"
        if any(key.startswith(own) for key in self.context.given):
            return self.settings.reference.accuracy, own
        return self.context.reference_settings.accuracy, "reference"

    def reference(self, eps: float, times: list[float]) -> Reference:
        (t,), fine, (accuracy, keys) = times, self.settings.reference, self.accuracy
        if exact := self.context.exact(eps, times, self.settings.n):
            return exact
        if accuracy:
            spec = accuracy_spec(problem=self.context.problem(eps), accuracy=accuracy, t_end=t)
            return AccurateReference(spec, keys)
        return FixedReference(self._run(fine.scheme, eps, t, fine.steps), f"{self.name}.reference")

    @property
    def caption(self) -> str:
        settings, fine = self.settings, self.settings.reference
        reference = f"{fine.scheme.label} with {fine.steps} steps at the same N"
        if self.context.statement.exact:
            reference = "the exact solution"
        elif accuracy := self.accuracy[0]:
            reference = to_accuracy(accuracy)
        text = (
            f"The error against its cost for {self.context.problem_text}; "
            f"{listed(eps=self.eps, n=settings.n, t=self.times, steps=settings.steps)}. "
            f"The reference is {reference}. {norm_names.definitions([settings.norm])}"
        )
        text += "".join(f" Left out: {reason}." for reason in self.refusals.values())
        if in_numpy := [scheme.label for scheme in self.schemes if not scheme.is_fused]:
            text += f" The steps of {', '.join(in_numpy)} run in Python, where only the calls to "
            text += "gkdv's nonlinear term and norm are compiled."
            if compiled := [scheme.label for scheme in self.schemes if scheme.is_fused]:
                text += f" Those of {', '.join(compiled)} are compiled whole, so the solver's time "
                text += "favours them."
        return text

    def reduce(self, load: Load) -> xr.Dataset:
        gamma, truths, rows = self.settings.norm, {}, []
        for (eps, t), reference in self.references.items():
            (truths[eps, t],) = reference.states(load, [t])
        for scheme, eps, t in cases(self.schemes, self.eps, self.times):
            curve = [self.tasks[scheme, eps, t, steps] for steps in self.settings.steps]
            ladder = list(map(load, parts.ladder(curve)))
            for run in map(load, curve):
                row = errors.step_error_row(run, ladder, truths[eps, t], gamma)
                rows.append(row | {key: run.attrs[key] for key in ("tau", *COSTS)})
        data = gather(self.axes, rows).assign_coords(n=self.settings.n)
        data = norm_names.with_norms(data, [gamma], errors.IN_THE_NORM)
        if uncounted := _uncounted(data):
            data.attrs["caption"] = (
                f"{self.caption} Evaluations are calls to gkdv's nonlinear term or product. There "
                f"are none in {', '.join(uncounted)}, so the steps are shown as a cost."
            )
        return errors.explained(data, self)

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return [*errors.COLUMNS, "steps", *COSTS, *errors.DOUBTS]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import legends, style

        cells = [at_t for _, own in style.along(data, "eps") for _, at_t in style.along(own, "t")]
        uncounted = _uncounted(data)
        costs = {"steps": "steps", **COSTS} if uncounted else COSTS
        if len(uncounted) == data.sizes["scheme"]:
            del costs["evaluations"]
        figure, axes = style.panels(len(cells), len(costs), tallest=2.9)
        for row, cell in zip(axes, cells, strict=True):
            for ax, (cost, label) in zip(row, costs.items(), strict=True):
                _draw_costs(ax, cell, cost)
                if cost == "evaluations" and uncounted:
                    label += f"\n(none in {', '.join(uncounted)})"
                ax.set_xlabel(label)
        schemes = [
            legends.key(str(label), linestyle="-", **look)
            for label, look in zip(data["label"].values, style.scheme_looks(), strict=False)
        ]
        legends.add(figure, schemes + legends.flag_keys(data))
        yield figure


def _uncounted(data: xr.Dataset) -> list[str]:
    """Returns the labels of the schemes that build their own nonlinear term."""
    counts = data["evaluations"].sum(set(data["evaluations"].dims) - {"scheme"})
    return list(map(str, data["label"].values[counts.values == 0]))


def _draw_costs(ax: Axes, cell: xr.Dataset, cost: str) -> None:
    from gkdv.drawing import error_panels, style, ticks

    # What a failed run spent says nothing of a scheme's cost, so it has no place here.
    cell = cell.assign(is_shown=cell["error"].notnull() & (cell[cost] > 0))
    curves = [
        error_panels.Curve.of(own.isel(steps=own["is_shown"].values), cost, "error", look)
        for own, look in zip(errors.series(cell, "steps"), style.scheme_looks(), strict=False)
    ]
    error_panels.draw_curves(ax, curves, log_x=True)
    if cost == "steps":
        ticks.at_values(ax.xaxis, cell["steps"].values)
    t, failed = cell["t"].item(), int(cell["error"].isnull().sum())
    parts = [*style.eps_label(cell["eps"].item()), f"$t = {t:.4g}$"]
    if style.shows_breaking(cell):
        parts.append("before breaking" if t < cell.attrs["breaking_time"] else "after breaking")
    ax.set(
        title=", ".join(parts) + (f"; {failed} failed" if failed else ""),
        ylabel=style.norm_label(cell["gamma"].item()),
    )


STUDY = WorkPrecision
