"""Handles the further dimension of a measure that is an array, such as a spectrum."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

ALONG = "along"  # The attribute in which such a measure names its further dimension.
AGAINST = "against"  # The attribute in which a spectrum names its coordinate of wavenumbers.
MAX_VALUES = 2 * 10**7  # Of one such measure, over all points and times. They take 160 MB.
SAME_LABEL = 1e-12  # Labels that differ by this share of the largest differ by round-off.
# With more values or entries than these it is left out of the CSV, where each entry has columns.
MAX_CSV_VALUES, MAX_CSV_ENTRIES = 10**6, 2049


class Along(NamedTuple):
    """A further dimension. Runs share it if their labels agree as far as the shorter one goes."""

    name: str
    labels: np.ndarray
    is_labelled: bool = True  # False if the labels only count the entries.
    beyond: float = math.nan  # The value of an entry past the end, which for a spectrum is 0.

    def misfit(self, other: Along) -> str:
        """Says why the entries of the other cannot be set beside these, or returns ""."""
        if other.name != self.name:
            return f"an array over {other.name}, and elsewhere one over {self.name}"
        own, others = self.labels[: other.labels.size], other.labels[: self.labels.size]
        if not (self.is_labelled and other.is_labelled) and self.labels.size != other.labels.size:
            return f"{other.labels.size} entries, and elsewhere {self.labels.size}"
        if own.dtype.kind == others.dtype.kind == "f":
            is_same = np.allclose(own, others, rtol=0, atol=SAME_LABEL * np.abs(own).max(initial=0))
        else:
            is_same = own.tolist() == others.tolist()
        return "" if is_same else f"other values of {self.name} than elsewhere"

    def fitted(self, values: np.ndarray) -> np.ndarray:
        """Cuts or extends the last axis to this length. A row of NaN stays one."""
        return self._extended(values, 0 * values[..., -1:])

    def fitted_with(self, values: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Does so to values and their uncertainty, which past the end is that of the last."""
        return self.fitted(values), self._extended(errors, errors[..., -1:])

    def _extended(self, values: np.ndarray, last: np.ndarray) -> np.ndarray:
        found = np.empty((*values.shape[:-1], self.labels.size))
        found[...] = self.beyond + (last if last.size else math.nan)
        found[..., : values.shape[-1]] = values[..., : self.labels.size]
        return found


class Dimensions:
    """Gathers the coordinates of a dataset's arrays, under names that nothing else has."""

    def __init__(self, taken: Iterable[str], measures: Iterable[str]) -> None:
        self._taken, self._measures = set(taken), list(measures)
        self.coordinates: dict[str, Any] = {}

    def add(self, along: Along, measure: str) -> str:
        """Returns the dimension's name. Measures share one if they have the same entries."""
        if along.name in self.coordinates:
            labels = self.coordinates[along.name][1]
            if labels.shape == along.labels.shape and (labels == along.labels).all():
                return along.name
        name = self._free(along.name, measure)
        self.coordinates[name] = name, along.labels, {"long_name": along.name}
        return name

    def add_wavenumbers(self, modes: str, periods: xr.DataArray, measure: str) -> str:
        """Returns the name of their coordinate, which varies along what changes the period."""
        same = [dim for dim in periods.dims if (periods == periods.isel({dim: 0})).all()]
        periods, name = periods.isel(dict.fromkeys(same, 0)), self._free("wavenumber", measure)
        found = np.multiply.outer(2 * np.pi / periods.values, self.coordinates[modes][1])
        self.coordinates[name] = (*periods.dims, modes), found, {"long_name": "wavenumber"}
        return name

    def _free(self, name: str, measure: str) -> str:
        # A measure's variables have its name and then an underscore, as max_u_mean has.
        is_taken = name in {*self._taken, *self.coordinates}
        if is_taken or any(f"{name}_".startswith(f"{each}_") for each in self._measures):
            name = f"{name}_of_{measure}"
        return name


def excess(count: int) -> str:
    """Says that one measure cannot have this many values over all points and times, if so."""
    if count <= MAX_VALUES:
        return ""
    return (
        f"all points and times make {count:,} values, past the limit of {MAX_VALUES:,}; measure at "
        "fewer times or points"
    )


def headings(name: str, labels: np.ndarray) -> list[str]:
    """Returns a column's heading for each entry, without the round-off of a label such as 0."""
    if labels.dtype.kind != "f":
        return [f"{name}[{label}]" for label in labels]
    labels = np.where(np.abs(labels) < SAME_LABEL * np.abs(labels).max(), 0, labels)
    return [f"{name}[{label:.12g}]" for label in labels]


def fits_a_table(measure: xr.DataArray) -> bool:
    """Tells whether the CSV has this measure, as it has all but large arrays."""
    along = measure.attrs.get(ALONG)
    return not along or (measure.size <= MAX_CSV_VALUES and measure.sizes[along] <= MAX_CSV_ENTRIES)
