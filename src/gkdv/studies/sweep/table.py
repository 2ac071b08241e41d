"""Gathers the sweep's dataset, from one run at a time."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.inputs.user_code.unfollowed import with_unfollowed
from gkdv.numerics.solitary.wave import NoWaveError
from gkdv.numerics.stepping.loop import TIME_ROUND_OFF
from gkdv.runs.execution.computation import NO_WAVE
from gkdv.runs.execution.execute import INACCURATE
from gkdv.studies.errors import flags
from gkdv.studies.sweep import arrays
from gkdv.studies.sweep.measures import (
    SOLUTION_NOISE,
    SPECTRUM,
    Measure,
    MeasureFailed,
    Outcome,
    Reading,
)
from gkdv.studies.sweep.own_measures import OwnMeasure

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger("gkdv")

# A measure's `_mark` at a point and a time.
MARK_MEANINGS = ("trusted", "doubtful", "not_reached", "measure_failed")
TRUSTED, DOUBTED, NOT_REACHED, FAILED = range(len(MARK_MEANINGS))
OF_A_POINT = {
    "status": "how the run ended",
    "reason": "why it stopped early",
    "warnings": "the run's warnings, and why a measure failed",
    "run": "the name of the run's file",
}
OF_A_TIME = {"error_estimate": "estimated RMS error of the run", "flag": "why to doubt a value"}
MAX_REPORTS = 5  # This many failures of a measure are shown. The log and the dataset have all.


def variables_of(name: str) -> list[str]:
    return [name, f"{name}_uncertainty", f"{name}_mark"]


class Column:
    """The values of one measure at every point."""

    def __init__(self, measure: Measure | OwnMeasure, shape: tuple[int, int]) -> None:
        self.measure = measure
        self.values, self.uncertainty = np.full(shape, np.nan), np.full(shape, np.nan)
        self.marks = np.full(shape, NOT_REACHED, np.int8)
        self.over_time = isinstance(measure, Measure) and measure.over_time
        self.along: arrays.Along | None = None  # With it, values and uncertainty have a third axis.
        self.failures: list[str] = []

    def add(self, row: int, point: str, outcome: Outcome, saved: np.ndarray, bad: Any) -> None:
        """`saved` indexes the run's times. `bad` tells for each of these if the run is off."""
        try:
            with np.errstate(all="ignore"):
                reading = self._fitted(self._read(outcome, bad))
        except (MeasureFailed, NoWaveError) as failure:  # The exact solution may lack its wave.
            stopped = "" if outcome.run.completed else f" ({outcome.run.attrs['status']})"
            self.failures.append(f"the measure {self.measure.name} at {point}{stopped} {failure}")
            log.info(self.failures[-1], exc_info=failure.__cause__)
            self.marks[row] = FAILED
            return
        over_time = reading.is_over_time
        self.over_time |= over_time
        reached = np.s_[row, : saved.size if over_time else None]
        tables = self.values, self.uncertainty, self.marks
        for table, found in zip(tables, reading[:3], strict=True):
            table[reached] = found[saved] if over_time and np.ndim(found) else found

    def _fitted(self, reading: Reading) -> Reading:
        """Gives the tables and the reading one further dimension, or raises MeasureFailed."""
        values, uncertainty, doubtful, along = reading
        if not (along or self.along):
            return reading
        if not along:  # NaN is how a function says that it has no value.
            if not np.isnan(values).all():
                raise MeasureFailed("returned a number, and elsewhere an array")
            values = uncertainty = np.expand_dims(values, -1)
        elif not self.along and not np.isnan(self.values).all():
            raise MeasureFailed(f"returned an array over {along.name}, and elsewhere a number")
        elif misfit := self.along and self.along.misfit(along):
            raise MeasureFailed(f"returned {misfit}; give it the same entries at every point")
        elif not self.along or along.labels.size > self.along.labels.size:
            self._widen(along)
        assert self.along
        return Reading(*self.along.fitted_with(values, uncertainty), doubtful, self.along)

    def _widen(self, along: arrays.Along) -> None:
        if excess := arrays.excess(self.marks.size * along.labels.size):
            raise MeasureFailed(f"has {along.labels.size:,} entries, so that {excess}")
        self.along, tables = along, np.atleast_3d(self.values, self.uncertainty)
        self.values, self.uncertainty = along.fitted_with(*tables)

    def reports(self) -> list[str]:
        lines = self.failures[:MAX_REPORTS]
        if more := len(self.failures) - len(lines):
            lines.append(f"the measure {self.measure.name} fails at {more} more points")
        return lines

    def _read(self, outcome: Outcome, bad: Any) -> Reading:
        if isinstance(self.measure, OwnMeasure):
            reading = self.measure.read(outcome)
            # A number from a run that stopped early speaks of a shorter time than the others.
            doubtful = bad if reading.is_over_time else bad.any() or not outcome.run.completed
            return reading._replace(doubtful=reading.doubtful | doubtful)
        reading = self.measure.read(outcome)
        rests_on_run = self.measure.over_time and not self.measure.needs_exact
        if rests_on_run and np.ndim(reading.uncertainty):
            return reading._replace(doubtful=reading.doubtful | bad)
        return reading

    def variables(self, dims: list[str], shape: list[int], further: str) -> dict[str, Any]:
        """`further` is what the dataset calls the measure's further dimension, if it has one."""
        measure = self.measure
        name = measure.name
        label = {"label": measure.label} if isinstance(measure, Measure) else {}
        label |= {arrays.ALONG: further} if further else {}
        described: list[dict[str, Any]] = [
            {"long_name": getattr(measure, "meaning", name), **label},
            {"long_name": f"how far {name} may be off"},
            {
                "long_name": f"whether {name} can be trusted",
                "flag_meanings": " ".join(MARK_MEANINGS),
            }
            | {"flag_values": np.arange(len(MARK_MEANINGS), dtype=np.int8)},
        ]
        tables = [self.values, self.uncertainty, self.marks]
        if not self.over_time:
            dims, shape = dims[:-1], shape[:-1]
            tables = [table[:, :1] for table in tables]
        return {
            key: (
                dims + [further] * (table.ndim - 2),
                table.reshape(*shape, *table.shape[2:]),
                attrs,
            )
            for key, table, attrs in zip(variables_of(name), tables, described, strict=True)
        }


def tabulate(
    axes: Mapping[str, Sequence[Any]],
    times: Sequence[float],
    measures: Sequence[Measure | OwnMeasure],
    outcomes: Iterable[tuple[str, Outcome]],
) -> xr.Dataset:
    """`outcomes` names each point and holds its run, the last axis varying fastest."""
    import xarray as xr

    dims, shape = [*axes, "t"], [*map(len, axes.values()), len(times)]
    flat = math.prod(shape[:-1]), len(times)
    columns = [Column(measure, flat) for measure in measures]
    told = {key: np.full(flat[0], "", object) for key in OF_A_POINT}
    estimates, flagged = np.full(flat, np.nan), np.full(flat, "", object)
    periods = np.empty(flat[0])
    for row, (point, outcome) in enumerate(outcomes):
        attrs, periods[row] = outcome.run.attrs, outcome.length
        for key, texts in told.items():
            texts[row] = attrs.get("name" if key == "run" else key, "")
        saved = np.searchsorted(outcome.run["t"], np.multiply(times, 1 - 2 * TIME_ROUND_OFF))
        # A run that collapsed ends with its last good state, at a time that was not asked for.
        saved = saved[saved < np.isin(outcome.run["t"], outcome.spec.times).sum()]
        estimate, own_flags = _judged(outcome)
        estimates[row, : saved.size], flagged[row, : saved.size] = estimate[saved], own_flags[saved]
        for column in columns if attrs["status"] != NO_WAVE else ():
            column.add(row, point, outcome, saved, own_flags != "")
            if column.marks[row, 0] == FAILED:
                told["warnings"][row] = f"{told['warnings'][row]}\n{column.failures[-1]}".strip()

    variables: dict[str, Any] = {}
    further = arrays.Dimensions([*dims, *told, *OF_A_TIME], [each.name for each in measures])
    for column in columns:
        name, along = column.measure.name, column.along
        variables |= column.variables(dims, shape, further.add(along, name) if along else "")
        if along and column.measure == SPECTRUM:
            attrs = variables[name][-1]
            period = xr.DataArray(periods.reshape(shape[:-1]), dims=dims[:-1])
            attrs[arrays.AGAINST] = further.add_wavenumbers(attrs[arrays.ALONG], period, name)
    # Some measures, such as the error and the cost, are right however inaccurate the run is.
    doubted = np.any([column.marks == DOUBTED for column in columns], axis=0)
    flagged[doubted & (flagged == "")] = flags.DOUBTFUL_VALUE
    flagged[~doubted] = ""
    for key, texts in told.items():
        variables[key] = dims[:-1], texts.reshape(shape[:-1]), {"long_name": OF_A_POINT[key]}
    for (key, meaning), table in zip(OF_A_TIME.items(), (estimates, flagged), strict=True):
        variables[key] = dims, table.reshape(shape), {"long_name": meaning}
    coordinates = {name: (name, list(axis), {"long_name": name}) for name, axis in axes.items()}
    return xr.Dataset(
        variables,
        coordinates | {"t": ("t", list(times), {"long_name": "time"})} | further.coordinates,
        {
            "swept": " ".join(axes),
            "measures": " ".join(measure.name for measure in measures),
            **with_unfollowed(
                "\n".join(line for column in columns for line in column.reports()),
                [measure.code for measure in measures if isinstance(measure, OwnMeasure)],
            ),
        },
    )


def _judged(outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """Returns the run's error at each time that it reached, and the flag that this earns."""
    # A forced solution may start from rest, so it is measured by its largest state.
    states = outcome.states if outcome.spec.model.is_general else outcome.states[:1]
    size = outcome.norms(states * (np.arange(states.shape[1]) > 0)).max(initial=0)
    size = outcome.run.attrs.get("accuracy_scale", size)  # On the line, u0 may lie outside.
    allowed = outcome.run.attrs.get("accuracy", INACCURATE) * size
    allowed += SOLUTION_NOISE * outcome.norms(states).max(initial=0)
    with np.errstate(all="ignore"):
        estimate = outcome.error_norms()
    return estimate, np.select(
        [np.isnan(estimate), estimate > allowed], [flags.ERROR_UNKNOWN, flags.INACCURATE_RUN], ""
    )
