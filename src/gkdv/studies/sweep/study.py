"""Any parameters of the equation or of u0, and what the user measures at each combination."""

from __future__ import annotations

import json
import math
import re
import statistics
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.drawing import norm_names, notation
from gkdv.inputs.statement import Statement
from gkdv.inputs.steps import has_formula
from gkdv.inputs.values import about
from gkdv.numerics.analysis.crests import PROMINENCE
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.estimation.checked import checked
from gkdv.runs.estimation.guarded import guarded
from gkdv.runs.execution.boundary_advice import COME_ROUND
from gkdv.runs.specs.accuracy import DEFAULT_ACCURACY, accuracy_spec
from gkdv.studies.checks.checks import Check
from gkdv.studies.framework.context import formula_attributes
from gkdv.studies.framework.step_axis import TAU_FORMULA, with_real_steps
from gkdv.studies.framework.study import Load, Study, dispersion_attributes
from gkdv.studies.sweep import arrays, ensemble, table
from gkdv.studies.sweep.axes import SCHEME, U0, Entry, coordinate, shown
from gkdv.studies.sweep.measures import SPECTRUM, Measure, Outcome
from gkdv.studies.sweep.own_measures import OwnMeasure
from gkdv.studies.sweep.points import Point, method_names, points, respelled, statements, steps_of
from gkdv.studies.sweep.settings import SweepSettings

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

MAX_NAMED_POINTS = 3  # Warnings name at most this many points, since a fault mostly repeats.
COSTLY_RATIO = 10  # A point gets a warning if it should take this many times as long as the median.
COSTLY_SECONDS = 60  # A point that should take fewer seconds than this gets no such warning.
_ENDINGS = {
    "blow_up": "blew up",
    "shock": "formed a shock",
    "left_domain": "left the domain of a function of u",
    "inaccurate": "missed the accuracy",
    "too_costly": "needed more than max_minutes",
    "no_wave": "had no solitary wave",
    "scheme_raised": "ended in an error of the scheme",
}


class Sweep(Study):
    name, title, position = "sweep", "Sweep", 20
    posed_by_user = on_the_line = True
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
        tasks = {(index,): self._run(point) for index, point in enumerate(self.points)}
        if SPECTRUM in self.settings.measures:
            with about("measures: spectrum"):
                self._check_spectrum(max(task.expected_n for task in tasks.values()))
        return tasks

    def _check_spectrum(self, n: int) -> None:
        settings = self.settings
        if excess := arrays.excess(len(self.points) * len(settings.times) * (n // 2 + 1)):
            raise ValueError(f"with n = {n}, {excess}")
        shape = [len(axis) for axis in settings.over.values()]
        periods = np.reshape([point.problem.u0.length for point in self.points], shape)
        for axis, name in enumerate(settings.over):
            if name in settings.average_over and np.ptp(periods, axis).any():
                raise ValueError(
                    f"{name} changes the period, and so the wavenumber of each mode; take it out "
                    "of average_over"
                )

    def _run(self, point: Point) -> Any:
        settings = self.settings
        span = {"t_end": settings.times[-1], "save_times": [0.0, *settings.times]}
        if not point.method:
            accuracy = settings.accuracy or DEFAULT_ACCURACY
            with about(f"at {point.text}"):
                task = accuracy_spec(problem=point.problem, accuracy=accuracy, **span)
            return replace(task, max_minutes=settings.max_minutes)
        gamma0 = FixedPoint().gamma0 if settings.gamma0 is None else settings.gamma0
        with about(f"at {point.text}"):
            spec = self.context.spec(problem=point.problem, gamma0=gamma0, **point.method, **span)
        if spec.scheme.is_builtin and settings.max_minutes is None:
            return checked(spec)
        return guarded(spec, settings.max_minutes)

    @cached_property
    def statements(self) -> dict[Any, Statement]:
        with about(self.name):
            return statements(self.settings, self.context)

    @property
    def more_names(self) -> set[str]:
        listed = self.statements.values() if U0 in self.settings.over else ()
        return super().more_names | {name for statement in listed for name in statement.names}

    @property
    def given_steps(self) -> list[Any]:
        return steps_of(self.settings)

    @property
    def attributes(self) -> dict[str, Any]:
        if self.objection:  # It is left out, and has no points.
            return super().attributes
        over, known = self.settings.over, self.context.parameters
        used = {name for statement in self.statements.values() for name in statement.names}
        swept = respelled(self.statements.values(), over)
        fixed = {name: known[name] for name in sorted(used - swept) if name in known}
        found = {key: value for key, value in self.context.attributes.items() if key not in over}
        found.pop("derived_parameters", None)  # A swept one has lost its formula.
        domains = {point.problem.u0.domain for point in self.points}
        domain = domains.pop() if len(domains) == 1 else (math.nan, math.nan)
        found |= formula_attributes(next(iter(self.statements.values())), domain)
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
        # Where n is swept, only too small a largest n is a slip. That comes last.
        by_data = {
            (each.problem if each.problem.model.is_general else each.problem.u0, each.exact): each
            for each in self.points
        }
        for point in by_data.values():
            with about(f"sweep: at {point.text}"):
                for warning in point.warnings(self.settings.times[-1]):
                    found.setdefault(warning, point.text)
        return [f"sweep: {line}" for line in _first_few(found)] + self._costly_points()

    def _costly_points(self) -> list[str]:
        seconds = [task.seconds for task in self.tasks.values()]
        usual = statistics.median_low(seconds)
        least = max(COSTLY_RATIO * usual, COSTLY_SECONDS)
        costly = sorted(
            (each for each in zip(seconds, self.points, strict=True) if each[0] > least),
            key=lambda each: -each[0],
        )
        if not costly:
            return []
        named = [f"{point.text} ({own / 60:.0f} min)" for own, point in costly[:MAX_NAMED_POINTS]]
        if len(costly) > len(named):
            named.append(f"{len(costly) - len(named)} more")
        mend = "" if self.settings.max_minutes else "; sweep.max_minutes limits a point's work"
        return [
            f"sweep: a usual point takes about {usual:.0f} s, but far longer is expected at "
            f"{'; '.join(named)}{mend}"
        ]

    @property
    def caption(self) -> str:
        settings = self.settings
        what = ", ".join(getattr(each, "meaning", each.name) for each in settings.measures)
        axes = settings.over | {"t": settings.times}
        where = "; ".join(f"{notation.symbol(key)} = {_told(key, axes[key])}" for key in axes)
        how = f"to an accuracy of {shown('accuracy', settings.accuracy or DEFAULT_ACCURACY)}"
        if method := self.points[0].method:
            swept = method_names(settings, self.statements.values())
            scheme = "each scheme" if SCHEME in swept else method[SCHEME].label
            n = "each N" if "n" in swept else f"N = {method['n']}"
            tau = "each τ" if "tau" in swept else f"τ = {shown('tau', self.given_steps[0])}"
            how = f"by {scheme} with {n} and {tau}"
        problem = self.context.describe(self.attributes)
        text = f"Measures of the solution for {problem}; {where}, solved {how}: {what}."
        built_in = (each for each in settings.measures if isinstance(each, Measure))
        if norms := [each.gamma for each in built_in if each.gamma is not None]:
            text += f" {norm_names.definitions(norms)}"
        if any(
            each.name == "peaks" and not isinstance(each, OwnMeasure) for each in settings.measures
        ):
            share = 100 * (settings.prominence or PROMINENCE)
            text += f" A peak stands out by {share:g}% of max u {notation.MINUS} min u."
        if settings.average_over:
            text += f" The figure shows averages over {' and '.join(settings.average_over)}."
        return text

    def reduce(self, load: Load) -> xr.Dataset:
        settings = self.settings
        prominence = settings.prominence or PROMINENCE
        of_waves: dict[str, str] = {}

        def outcomes() -> Iterator[tuple[str, Outcome]]:
            for point, spec in zip(self.points, self.tasks.values(), strict=True):
                run = load(spec)
                for warning in point.wave_warnings(run):
                    of_waves.setdefault(warning, point.text)
                yield point.text, Outcome(spec, run, point.exact, prominence)

        axes = {name: list(map(coordinate, axis)) for name, axis in settings.over.items()}
        data = table.tabulate(axes, settings.times, settings.measures, outcomes())
        found = data.attrs["warnings"].splitlines()
        found += _first_few(of_waves) + self._raised(data) + self._come_round(data)
        if (data["status"] != "completed").any():
            found.append(f"{_endings(data)}; see `status` in studies/sweep.csv")
        if doubted := _doubted(data):
            found.append(
                f"{doubted} of {data['status'].size} points have a doubtful value; see `flag` in "
                f"studies/sweep.csv{self._advice(data, load)}"
            )
        for measure in settings.measures:
            if not arrays.fits_a_table(data[measure.name]):
                found.append(f"{measure.name} is too large for the CSV; see studies/sweep.nc")
        caption = f"{self.caption} {_endings(data).capitalize()}."
        if settings.average_over:
            data = ensemble.with_averages(data, settings.average_over)
            if left_out := ensemble.left_out(data):
                found.append(f"{left_out}; they are doubtful or missing")
                caption += f" {left_out[0].upper()}{left_out[1:]}."
        data = data.assign_attrs(caption=caption, warnings="\n".join(found))
        return self._with_real_steps(data) if has_formula(self.given_steps) else data

    def _with_real_steps(self, data: xr.Dataset) -> xr.Dataset:
        """Adds each point's step as `tau`, or as `time_step` if the user has a tau of their own."""
        swept = list(self.settings.over)
        if self.settings.tau is None:
            data = data.rename(tau=TAU_FORMULA)
            swept[swept.index("tau")] = TAU_FORMULA
            for key in data.attrs.keys() & {"swept", "average_over"}:
                data.attrs[key] = re.sub(r"\btau\b", TAU_FORMULA, data.attrs[key])
        name = "time_step" if "tau" in data.variables else "tau"
        steps = (task.tau for task in self.tasks.values())
        return with_real_steps(data, swept, steps, name).assign_attrs(real_step=name)

    def _advice(self, data: xr.Dataset, load: Load) -> str:
        """Says how to mend doubtful fixed-step runs, by the first one's warning if it has any."""
        first = int((data["flag"] != "").any("t").values.argmax())
        if not (point := self.points[first]).method:
            return ""
        if warnings := load(self.tasks[first,]).attrs.get("warnings"):
            return f". At {point.text}, {warnings.splitlines()[0]}"
        return ", and raise n or lower tau"

    def _come_round(self, data: xr.Dataset) -> list[str]:
        """Names the first point whose pulse has reached the ends, and counts the others."""
        found = [
            (point.text, line)
            for point, warnings in zip(self.points, data["warnings"].values.flat, strict=True)
            for line in warnings.splitlines()
            if line.startswith(COME_ROUND)
        ]
        more = f" and {len(found) - 1} more" if len(found) > 1 else ""
        return [f"at {where}{more}: {line}" for where, line in found[:1]]

    def _raised(self, data: xr.Dataset) -> list[str]:
        """Names the first points at which a user's scheme raised, and the logs that say where."""
        told = (data[key].values.flat for key in ("status", "reason", "run"))
        return [
            f"at {point.text} {reason}; the traceback is in logs/sweep/{run}.log"
            for point, status, reason, run in zip(self.points, *told, strict=True)
            if status == "scheme_raised"
        ][:MAX_NAMED_POINTS]

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        if not data:  # It was left out.
            return []
        measures = [n for n in data.attrs["measures"].split() if arrays.fits_a_table(data[n])]
        bounds = [f"{name}_uncertainty" for name in measures if f"{name}_uncertainty" in data]
        averages = [key for name in measures for key in ensemble.averages_of(name)]
        averages = averages if "average_over" in data.attrs else []
        told = ["status", "flag", "error_estimate", *data.attrs.get("real_step", "").split()]
        return [*data.attrs["swept"].split(), "t", *measures, *told, *bounds, *averages]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.studies.sweep.figure.draw import draw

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


def _first_few(points_by_warning: dict[str, str]) -> list[str]:
    lines = [f"at {where}: {warning}" for warning, where in points_by_warning.items()]
    if (more := len(lines) - MAX_NAMED_POINTS) > 0:
        lines[MAX_NAMED_POINTS:] = [f"and {more} more such warnings"]
    return lines


def _told(name: str, axis: list[Any]) -> str:
    def text(value: Any) -> str:
        return value.label if isinstance(value, Entry) else shown(name, value)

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
