"""A user's measure: a function of a run's dataset, which gives a number or an array."""

import inspect
import logging
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from gkdv.inputs.expressions.formula import suggestion
from gkdv.inputs.user_code.loading import UserCode
from gkdv.runs.files.store import Record, same_time
from gkdv.studies.errors.flags import VISIBLE
from gkdv.studies.sweep import sensitivity
from gkdv.studies.sweep.arrays import Along
from gkdv.studies.sweep.measures import SOLUTION_NOISE, MeasureFailed, Outcome, Reading

log = logging.getLogger("gkdv")

# A value that is known to this share of the solution's norm is trusted, even if it is near 0.
ZERO = 100 * SOLUTION_NOISE
_WANTED = (
    "return a real number, or an array over t, or an xarray.DataArray with one further dimension"
)


@dataclass(frozen=True)
class OwnMeasure:
    file: Path
    name: str

    @cached_property
    def _loaded(self) -> tuple[UserCode, dict[str, Any]]:
        return UserCode.load(self.file)

    @property
    def code(self) -> UserCode:
        return self._loaded[0]

    @cached_property
    def function(self) -> Callable[[Any], Any]:
        names = self._loaded[1]
        if not callable(function := names.get(self.name)):
            defined = [key for key, value in names.items() if inspect.isfunction(value)]
            mend = suggestion(self.name, defined) if defined else "define one"
            raise ValueError(f"{self.file} has no function {self.name!r}; {mend}")
        try:
            inspect.signature(function).bind("run")
        except TypeError:
            raise ValueError(f"{self.name} in {self.file} must take one argument, a run") from None
        return function

    def read(self, outcome: Outcome) -> Reading:
        """Returns a number or an array, or one for each time reached, with NaN for any left out."""
        # Points can share a run, whose file then names the parameters of only one of them.
        own = outcome.spec.problem.attributes() | {"u0_source": outcome.spec.u0.source}
        run = Record(outcome.run.variables, outcome.run.attrs | own)
        found = self._call(run)
        reading = _reading(run["t"], found)
        value, is_over_time = reading.values, reading.is_over_time
        if is_over_time and not _named(found):
            self._refuse_several_values(run, found)
        try:
            read, own_run = partial(self._like, reading), replace(outcome, run=run)
            uncertainty = sensitivity.uncertainty(read, own_run, value, is_over_time)
        except MeasureFailed as failure:
            log.info("%s has no uncertainty, since on a finer grid it %s", self.name, failure)
            uncertainty = np.full(value.shape, np.nan)
        # The entries of an array are judged together, against the largest of them.
        entries = (-1,) if reading.along else ()
        size = np.fmax.reduce(np.abs(value), entries, keepdims=True, initial=0)
        floor = ZERO * outcome.norms(outcome.states).max(initial=0)
        is_known = (uncertainty <= np.maximum(VISIBLE * size, floor)) | np.isnan(value)
        return reading._replace(uncertainty=uncertainty, doubtful=~is_known.all(entries))

    def _like(self, first: Reading, run: Record) -> np.ndarray:
        values, _, _, along = _reading(run["t"], self._call(run))
        if first.along and along and not first.along.misfit(along):
            values = first.along.fitted(values)
        elif first.along or along:
            raise MeasureFailed("returned other entries")
        if values.shape != first.values.shape:
            raise MeasureFailed("returned another shape")
        return values

    def _refuse_several_values(self, run: Record, found: Any) -> None:
        """Tells a bare array over t from as many different things: only it grows with the run."""
        variables = {
            name: each._replace(values=np.concatenate([each.values, each.values[-1:]]))
            for name, each in run.variables.items()
            if each.dims[0] == "t"
        }
        variables["t"].values[-1] = 2 * run["t"][-1] or 1
        try:
            longer = self._call(Record(run.variables | variables, run.attrs))
            is_series = np.shape(longer)[:1] != (len(found),)
        except MeasureFailed:  # It counts on the run's own times, so only its type can tell.
            is_series = isinstance(found, np.ndarray)
        if not is_series:
            raise MeasureFailed(
                f"returned {len(found)} values that are not one for each time; {_WANTED}, and "
                "write a function for each quantity"
            )

    def _call(self, run: Record) -> Any:
        dataset = run.to_dataset().copy(deep=True)
        function = self.function
        try:
            with self.code.running():
                return function(dataset)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(self.file)]
            place = f" (line {lines[-1]} of {self.file.name})" if lines else ""
            text = " ".join(str(error).split())
            raise MeasureFailed(f"raised {type(error).__name__}: {text:.300}{place}") from error


def _reading(times: np.ndarray, found: Any) -> Reading:
    """Returns what the function gave, with any axis of time first and any further one last."""
    along = None
    if _named(found):
        found = found.transpose("t", ..., missing_dims="ignore")
        along = _further_dimension(found)
    try:
        numbers = np.ma.asarray(found.values if _named(found) else found)
    except (TypeError, ValueError):
        numbers = np.ma.asarray(None)
    if numbers.dtype.kind not in "biuf":
        kind = "complex values" if numbers.dtype.kind == "c" else " ".join(repr(found).split())
        raise MeasureFailed(f"returned {kind:.60}; {_WANTED}")
    plain = np.ma.filled(numbers.astype(float), np.nan)
    if not _named(found) and plain.ndim == 2:
        along = Along("index", np.arange(plain.shape[1]), is_labelled=False)
    if along and not along.labels.size:  # As for a run with no crest.
        plain, along = np.full(plain.shape[:-1], np.nan), None
    if plain.ndim == bool(along):
        return Reading(plain, along=along)
    if _named(found) and "t" in found.coords:
        return Reading(_placed(times, found["t"].values, plain), along=along)
    if plain.ndim > 2 or len(plain) != times.size:
        raise MeasureFailed(
            f"returned an array of shape {plain.shape} for a run of {times.size} times, "
            f"t = 0 among them; {_WANTED}"
        )
    return Reading(plain, along=along)


def _further_dimension(found: Any) -> Along | None:
    if not (names := [str(name) for name in found.dims if name != "t"]):
        return None
    if "x" in names:
        raise MeasureFailed(
            "returned an array over x, which differs from run to run; reduce over x, or take "
            "points of your own with gkdv.evaluate and rename their dimension"
        )
    if len(names) > 1 or not names[0].isidentifier():
        raise MeasureFailed(f"returned an array over {', '.join(names):.100}; {_WANTED}")
    labels = found[names[0]].values
    if labels.dtype.kind not in "iuf":  # Those of `groupby_bins` are intervals.
        labels = np.array([each.mid if hasattr(each, "mid") else str(each) for each in labels])
    return Along(names[0], labels, is_labelled=names[0] in found.coords)


def _placed(times: np.ndarray, own_times: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    rows = np.searchsorted(times, own_times * (1 - 1e-13)).clip(max=times.size - 1)
    if not same_time(times[rows], own_times).all() or np.unique(rows).size < rows.size:
        raise MeasureFailed("returned values at other times than the run's; keep to run.t")
    placed = np.full((times.size, *numbers.shape[1:]), np.nan)
    placed[rows] = numbers
    return placed


def _named(found: Any) -> bool:
    import xarray as xr

    return isinstance(found, xr.DataArray)
