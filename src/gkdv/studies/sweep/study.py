"""Any parameters of the equation or of u0, and what the user measures at each combination."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gkdv.drawing import notation
from gkdv.inputs.problem import Statement
from gkdv.inputs.values import about
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.estimation.checked import checked
from gkdv.runs.specs.accuracy import DEFAULT_ACCURACY, accuracy_spec
from gkdv.studies.checks.checks import Check
from gkdv.studies.framework.study import Load, Study, dispersion_attributes
from gkdv.studies.sweep import table
from gkdv.studies.sweep.axes import U0, shown
from gkdv.studies.sweep.measures import PROMINENCE, Outcome
from gkdv.studies.sweep.own_measures import OwnMeasure
from gkdv.studies.sweep.points import Point, points, respelled, statements
from gkdv.studies.sweep.settings import SweepSettings

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

MAX_WARNINGS = 3  # Before the runs. A fault of u0 mostly repeats at every point.
_ENDINGS = {"blow_up": "blew up", "shock": "formed a shock", "inaccurate": "missed the accuracy"}


class Sweep(Study):
    name, title, position = "sweep", "Sweep", 20
    posed_by_user = True
    Settings = SweepSettings

    @property
    def objection(self) -> str | None:
        if self.settings.over or any(key.startswith("sweep.") for key in self.context.given):
            return None
        return "the config names nothing to vary, as sweep: {over: {A: [1, 2]}, times: [1]} would"

    @cached_property
    def points(self) -> list[Point]:
        self.settings.require_complete()
        return points(self.settings, self.statements, self.context.parameters)

    def plan(self) -> dict[tuple[Any, ...], Any]:
        return {(index,): self._run(point) for index, point in enumerate(self.points)}

    def _run(self, point: Point) -> Any:
        settings = self.settings
        span = {"t_end": settings.times[-1], "save_times": [0.0, *settings.times]}
        if settings.n is None:
            accuracy = settings.accuracy or DEFAULT_ACCURACY
            return accuracy_spec(problem=point.problem, accuracy=accuracy, **span)
        gamma0 = FixedPoint().gamma0 if settings.gamma0 is None else settings.gamma0
        sizes = {"n": settings.n, "tau": settings.tau, "gamma0": gamma0}
        with about(f"at {point.text}"):
            return checked(self.context.spec(settings.fixed_scheme, point.problem, **sizes, **span))

    @cached_property
    def statements(self) -> dict[Any, Statement]:
        with about(self.name):
            return statements(self.settings, self.context)

    @property
    def more_names(self) -> set[str]:
        listed = self.statements.values() if U0 in self.settings.over else ()
        return {name for statement in listed for name in statement.names}

    @property
    def attributes(self) -> dict[str, Any]:
        over, known = self.settings.over, self.context.parameters
        used = {name for statement in self.statements.values() for name in statement.names}
        swept = respelled(self.statements.values(), over)
        fixed = {name: known[name] for name in sorted(used - swept) if name in known}
        found = {key: value for key, value in self.context.attributes.items() if key not in over}
        found["domain"] = list(next(iter(self.statements.values())).domain)
        found["parameters"] = json.dumps(fixed)
        found |= dispersion_attributes(self.points[0].problem, self.context, found["parameters"])
        return {"u0": "", **found, "is_paper_problem": 0}

    @cached_property
    def warnings(self) -> list[str]:
        """Tries the user's measures, u0 and the exact solution, which planning spares itself."""
        if self.objection:
            return super().warnings
        for measure in self.settings.measures:
            if isinstance(measure, OwnMeasure):
                with about("sweep.measures"):
                    _ = measure.function
        found: dict[str, str] = {}
        for point in {(each.problem.u0, each.exact): each for each in self.points}.values():
            with about(f"sweep: at {point.text}"):
                for warning in point.warnings(self.settings.n, self.settings.times[-1]):
                    found.setdefault(warning, point.text)
        lines = [f"sweep: at {where}: {warning}" for warning, where in found.items()]
        if (more := len(lines) - MAX_WARNINGS) > 0:
            lines[MAX_WARNINGS:] = [f"sweep: and {more} more such warnings"]
        return lines

    @property
    def caption(self) -> str:
        settings = self.settings
        what = ", ".join(getattr(each, "meaning", each.name) for each in settings.measures)
        axes = settings.over | {"t": settings.times}
        where = "; ".join(f"{notation.symbol(key)} = {_told(key, axes[key])}" for key in axes)
        how = f"to an accuracy of {shown('accuracy', settings.accuracy or DEFAULT_ACCURACY)}"
        if settings.n is not None:
            tau = shown("tau", settings.tau)
            how = f"by {settings.fixed_scheme.label} with N = {settings.n} and τ = {tau}"
        problem = self.context.describe(self.attributes)
        text = f"Measures of the solution for {problem}; {where}, solved {how}: {what}."
        if any(
            each.name == "peaks" and not isinstance(each, OwnMeasure) for each in settings.measures
        ):
            share = 100 * (settings.prominence or PROMINENCE)
            text += f" A peak stands out by {share:g}% of max u {notation.MINUS} min u."
        return text

    def reduce(self, load: Load) -> xr.Dataset:
        settings = self.settings
        prominence = settings.prominence or PROMINENCE
        outcomes = (
            (point.text, Outcome(spec, load(spec), point.exact, prominence))
            for point, spec in zip(self.points, self.tasks.values(), strict=True)
        )
        axes = {
            name: [start.label for start in axis] if name == U0 else axis
            for name, axis in settings.over.items()
        }
        data = table.tabulate(axes, settings.times, settings.measures, outcomes)
        found = data.attrs["warnings"].splitlines()
        if (data["status"] != "completed").any():
            found.append(f"{_endings(data)}; see `status` in studies/sweep.csv")
        if doubted := _doubted(data):
            found.append(
                f"{doubted} of {data['status'].size} points have a doubtful value; see `flag` in "
                "studies/sweep.csv" + (", and raise n or lower tau" if settings.n else "")
            )
        caption = f"{self.caption} {_endings(data).capitalize()}."
        return data.assign_attrs(caption=caption, warnings="\n".join(found))

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        if not data:  # It was left out.
            return []
        measures = data.attrs["measures"].split()
        bounds = [f"{name}_uncertainty" for name in measures if f"{name}_uncertainty" in data]
        told = ["status", "flag", "error_estimate"]
        return [*data.attrs["swept"].split(), "t", *measures, *told, *bounds]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.studies.sweep.figure import draw

        yield draw(data)

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        doubted = _doubted(data)
        found = [
            Check(
                "sweep_trusted",
                "The sweep's values can be trusted.",
                "points with a doubtful value",
                *(doubted, None, 0, "undecided" if doubted else "pass"),
                note=f"{_endings(data).capitalize()}.",
            )
        ]
        for name in data.attrs["measures"].split():
            failed = (data[f"{name}_mark"] == table.FAILED) & (data["status"] == "completed")
            if count := int(failed.isel(t=0, missing_dims="ignore").sum()):
                claim = f"The measure {name} works on every completed run."
                note = "The variable `warnings` of the dataset says why, for each point."
                quantity = "points where it fails"
                found.append(Check(f"sweep_{name}", claim, quantity, count, None, 0, "fail", note))
        return found


def _told(name: str, axis: list[Any]) -> str:
    def text(value: Any) -> str:
        return value.label if name == U0 else shown(name, value)

    if len(axis) <= 8:
        return ", ".join(map(text, axis))
    return f"{text(axis[0])}, …, {text(axis[-1])} ({len(axis)} values)"


def _doubted(data: xr.Dataset) -> int:
    return int((data["flag"] != "").any("t").sum())


def _endings(data: xr.Dataset) -> str:
    endings = Counter(
        status if status == "completed" else _ENDINGS.get(status, "failed")
        for status in data["status"].values.flat
    )
    total = data["status"].size
    if len(endings) == 1:
        return f"{'the one point' if total == 1 else f'all {total} points'} {next(iter(endings))}"
    return f"of {total} points, " + ", ".join(f"{n} {how}" for how, n in endings.most_common())


STUDY = Sweep
