"""What each scheme costs for a given error, before and after breaking."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gkdv.inputs.scheme_choice import Scheme
from gkdv.runs.spec import RunSpec
from gkdv.studies.planning import fields
from gkdv.studies.planning.fields import Section, default
from gkdv.studies.planning.study import Load, Study, cases, gather, listed
from gkdv.studies.trust import errors
from gkdv.studies.trust.references import FixedReference, Standard
from gkdv.studies.verdicts import paper

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

COSTS = {"evaluations": "nonlinear evaluations", "solver_time": "solver time (s)"}


class FineRun(Section):
    scheme: fields.OneScheme = default("etdrk4", "The scheme.")
    steps: fields.Count = default("2^17", "To each time.")


class WorkPrecisionSettings(Section):
    schemes: fields.Schemes = default([*paper.SCHEMES, "etdrk4", "etdrk5"], "One curve each.")
    eps: fields.EpsList = default(["1/40"], "One colour each.")
    times: fields.Moments = default(["min(0.2, t_c/2)", "1.5*t_c"], "One row each; may use t_c.")
    steps: fields.Counts = default([2**i for i in range(6, 16)], "To each time; one point each.")
    n: fields.Resolution = default(2048, "The resolution, also of the reference.")
    norm: fields.NormIndex = default(0, "The Sobolev index of the error.")
    reference: FineRun = default({}, "Its own, since errors here fall below the shared one's.")
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")


class WorkPrecision(Study):
    name, title, position = "work_precision", "Work and precision", 9
    extended = True
    Settings = WorkPrecisionSettings

    @cached_property
    def times(self) -> list[float]:
        if not (times := self.context.times(self.settings.times)):
            raise ValueError("times: this u0 never breaks, so t_c is infinite; give a number")
        return times

    def _run(self, scheme: Scheme, eps: float, t: float, steps: int) -> RunSpec:
        # Always compiled, so that times compare schemes and not engines.
        shared = {"n": self.settings.n, "gamma0": self.settings.gamma0, "compiled": True}
        return self.context.run(scheme, eps=eps, tau=t / steps, t_end=t, **shared)

    @property
    def axes(self) -> dict[str, Any]:
        settings = self.settings
        return {
            "scheme": settings.schemes,
            "eps": settings.eps,
            "t": self.times,
            "steps": settings.steps,
        }

    def plan(self) -> dict[tuple[Any, ...], RunSpec]:
        return {case: self._run(*case) for case in cases(*self.axes.values())}

    @cached_property
    def references(self) -> dict[Any, Standard]:
        fine, keys = self.settings.reference, f"{self.name}.reference"
        return {
            (eps, t): FixedReference(self._run(fine.scheme, eps, t, fine.steps), keys)
            for eps, t in cases(self.settings.eps, self.times)
        }

    @property
    def caption(self) -> str:
        settings, fine = self.settings, self.settings.reference
        return (
            f"The error in time against its cost for {self.context.problem_text}; "
            f"{listed(eps=settings.eps, n=settings.n, t=self.times, steps=settings.steps)}. "
            f"The reference is {fine.scheme.label} with {fine.steps} steps at the same n. Built-in "
            "schemes run compiled and your own in NumPy, so compare those by evaluations."
        )

    def reduce(self, load: Load) -> xr.Dataset:
        gamma, yardsticks, rows = self.settings.norm, {}, []
        for (eps, t), standard in self.references.items():
            (yardsticks[eps, t],) = standard.yardsticks(load, [t])
        for case in cases(*self.axes.values()):
            run = load(self.tasks[case])
            row = errors.error_row(run, yardsticks[case[1:3]], gamma, varies_tau=True)
            rows.append(row | {key: run.attrs[key] for key in ("tau", *COSTS)})
        return gather(self.axes, rows).assign_coords(n=self.settings.n, gamma=gamma)

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return [*errors.COLUMNS, "steps", *COSTS, *errors.DOUBTS]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import error_panels, style

        looks = dict(zip(data["scheme"].values, style.scheme_looks(), strict=False))
        figure, axes = style.panels(data.sizes["t"], 2)
        for row, (t, at_t) in zip(axes, style.along(data, "t"), strict=True):
            when = "before" if t < data.attrs["breaking_time"] else "after"
            for ax, (cost, label) in zip(row, COSTS.items(), strict=True):
                # What a failed run spent says nothing of a scheme's cost, so it has no place here.
                curves = [
                    error_panels.Curve.of(
                        curve.isel(steps=curve["error"].notnull().values),
                        cost,
                        "error",
                        style.look(curve) | looks[curve["scheme"].item()],
                    )
                    for curve in errors.series(at_t, "steps")
                ]
                error_panels.draw_curves(ax, curves, log_x=True)
                failed = int(at_t["error"].isnull().sum())
                ax.set(
                    title=f"$t = {t:.4g}$, {when} breaking"
                    + f"; failed runs: {failed}" * bool(failed),
                    xlabel=label,
                    ylabel=style.norm_label(data["gamma"].item()),
                )
        schemes = [
            style.key(own["label"].item(), **looks[name])
            for name, own in style.along(data, "scheme")
        ]
        marks = error_panels.flag_keys(data)
        style.legend(figure, schemes + style.eps_keys(data, markers=False) + marks)
        yield figure


STUDY = WorkPrecision
