"""Averages a sweep's measures over the members of an ensemble."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gkdv.studies.errors import flags
from gkdv.studies.sweep.arrays import ALONG
from gkdv.studies.sweep.table import DOUBTED, TRUSTED

if TYPE_CHECKING:
    import xarray as xr


def averages_of(name: str) -> list[str]:
    return [f"{name}_mean", f"{name}_std", f"{name}_count"]


def with_averages(data: xr.Dataset, over: list[str]) -> xr.Dataset:
    """Adds the mean, standard deviation and number of the members that count."""
    data = data.assign_attrs(average_over=" ".join(over))
    for name in data.attrs["measures"].split():
        members = data[name].where(_counted(data, name, over))
        count = members.count(over).astype(np.int32)
        mean = members.sum(over) / count.where(count > 0)
        variance = ((members - mean) ** 2).sum(over) / (count - 1).where(count > 1)
        meanings = ("mean", "standard deviation", "number")
        for key, found, meaning in zip(
            averages_of(name), (mean, variance**0.5, count), meanings, strict=True
        ):
            described = f"{meaning} of the usable values of {name} over {', '.join(over)}"
            data[key] = found.drop_attrs(deep=False).assign_attrs(long_name=described)
        if ALONG in data[name].attrs:
            errors = data[f"{name}_uncertainty"].where(members.notnull(), 0)
            bound = errors.sum(over, skipna=False) / count.where(count > 0)
            described = f"how far {name}_mean may be off, by the uncertainty of its members"
            data[f"{name}_mean_uncertainty"] = bound.assign_attrs(long_name=described)
    return data


def _counted(data: xr.Dataset, name: str, over: list[str]) -> xr.DataArray:
    """Tells which members count: the trusted ones, and those that cannot spoil the mean.

    A value near 0 is doubtful however small its uncertainty. Leaving it out would bias the mean.
    So would leaving out an array, such as a histogram, that is doubtful though its run is sound.
    """
    import xarray as xr

    values, marks = data[name], data[f"{name}_mark"]
    is_sound = data["flag"].isin(["", flags.DOUBTFUL_VALUE])
    if "t" not in values.dims:  # The value may rest on all of the run.
        is_sound = is_sound.all("t") & (data["status"] == "completed")
    is_trusted = (marks == TRUSTED) & np.isfinite(values)
    is_candidate = (marks == DOUBTED) & np.isfinite(values) & is_sound
    if ALONG in values.attrs:
        return is_trusted | is_candidate
    uncertainty = data[f"{name}_uncertainty"].where(is_trusted | is_candidate)
    return xr.apply_ufunc(
        _with_harmless,
        *(is_trusted, values, uncertainty),
        input_core_dims=[over] * 3,
        output_core_dims=[over],
        vectorize=True,
    )


def _with_harmless(
    is_trusted: np.ndarray, values: np.ndarray, uncertainty: np.ndarray
) -> np.ndarray:
    """Adds the least uncertain other members, as many as leave the mean's uncertainty invisible.

    That is measured against the root mean square of the values, since the mean itself may be 0.
    """
    if not is_trusted.any():
        return is_trusted
    own = np.nan_to_num(uncertainty[is_trusted])
    allowed = max(flags.VISIBLE * np.sqrt(np.mean(values[is_trusted] ** 2)), own.mean())
    others = np.sort(uncertainty[~is_trusted])
    of_mean = (own.sum() + others.cumsum()) / (own.size + 1 + np.arange(others.size))
    # Members of equal uncertainty share one fate.
    return is_trusted | (uncertainty < others[of_mean > allowed].min(initial=np.inf))


def size(data: xr.Dataset) -> int:
    """Returns the number of members."""
    return int(np.prod([data.sizes[name] for name in data.attrs["average_over"].split()]))


def left_out(data: xr.Dataset) -> str:
    """Says how many members the averages lack, or returns "" if they have all."""
    total, told = size(data), []
    for name in data.attrs["measures"].split():
        counts = data[f"{name}_count"]
        if along := data[name].attrs.get(ALONG):  # A member may have fewer entries than another.
            counts = counts.reduce(np.max, along, initial=0)
        if most := total - int(counts.min()):
            told.append(f"up to {most} for {name}")
    return f"of {total} members, the averages leave out {', '.join(told)}" if told else ""
