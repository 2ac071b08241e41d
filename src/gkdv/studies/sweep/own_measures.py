"""A user's measure: a function of a run's dataset, which gives a number or an array over t."""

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
from gkdv.studies.sweep.measures import SOLUTION_NOISE, MeasureFailed, Outcome, Reading

log = logging.getLogger("gkdv")

# A value that is known to this share of the solution's norm is trusted, even if it is near 0.
ZERO = 100 * SOLUTION_NOISE
_WANTED = "return a real number, or an array over t"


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
        """Returns a number, or one for each time reached, with NaN for those that it left out."""
        # Points can share a run, whose file then names the parameters of only one of them.
        own = outcome.spec.problem.attributes() | {"u0_source": outcome.spec.u0.source}
        run = Record(outcome.run.variables, outcome.run.attrs | own)
        found = self._call(run)
        value = _over(run["t"], found)
        if value.ndim and not _named(found):
            self._refuse_several_values(run, found)
        try:
            read = partial(self._like, value)
            uncertainty = sensitivity.uncertainty(read, replace(outcome, run=run), value)
        except MeasureFailed as failure:
            log.info("%s has no uncertainty, since on a finer grid it %s", self.name, failure)
            uncertainty = np.full(value.shape, np.nan)
        floor = ZERO * outcome.norms(outcome.states).max(initial=0)
        is_known = uncertainty <= np.maximum(VISIBLE * np.abs(value), floor)
        return Reading(value, uncertainty, ~is_known & ~np.isnan(value))

    def _like(self, value: np.ndarray, run: Record) -> np.ndarray:
        if (found := _over(run["t"], self._call(run))).shape != value.shape:
            raise MeasureFailed("returned another shape")
        return found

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
            is_series = np.size(longer) != len(found)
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


def _over(times: np.ndarray, found: Any) -> np.ndarray:
    try:
        numbers = np.ma.asarray(found.values if _named(found) else found)
    except (TypeError, ValueError):
        numbers = np.ma.asarray(None)
    if numbers.dtype.kind not in "biuf":
        kind = "complex values" if numbers.dtype.kind == "c" else " ".join(repr(found).split())
        raise MeasureFailed(f"returned {kind:.60}; {_WANTED}")
    plain = np.ma.filled(numbers.astype(float), np.nan)
    if plain.ndim == 0:
        return plain
    if _named(found) and found.dims != ("t",):
        raise MeasureFailed(f"returned an array over {', '.join(map(str, found.dims))}; {_WANTED}")
    if _named(found) and "t" in found.coords:
        return _placed(times, found["t"].values, plain)
    if plain.shape != times.shape:
        raise MeasureFailed(
            f"returned an array of shape {plain.shape} for a run of {times.size} times, "
            f"t = 0 among them; {_WANTED}"
        )
    return plain


def _placed(times: np.ndarray, own_times: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    rows = np.searchsorted(times, own_times * (1 - 1e-13)).clip(max=times.size - 1)
    if not same_time(times[rows], own_times).all() or np.unique(rows).size < rows.size:
        raise MeasureFailed("returned values at other times than the run's; keep to run.t")
    placed = np.full(times.size, np.nan)
    placed[rows] = numbers
    return placed


def _named(found: Any) -> bool:
    import xarray as xr

    return isinstance(found, xr.DataArray)
