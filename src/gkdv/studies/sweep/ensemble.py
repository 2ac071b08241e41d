"""Averages a sweep's measures over the members of an ensemble."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gkdv.studies.sweep.table import TRUSTED

if TYPE_CHECKING:
    import xarray as xr


def variables_of(name: str) -> list[str]:
    return [f"{name}_mean", f"{name}_std", f"{name}_count"]


def with_averages(data: xr.Dataset, over: list[str]) -> xr.Dataset:
    """Adds the mean, standard deviation and number of each measure's trusted values."""
    data = data.assign_attrs(average_over=" ".join(over))
    for name in data.attrs["measures"].split():
        members = data[name].where((data[f"{name}_mark"] == TRUSTED) & np.isfinite(data[name]))
        count = members.count(over).astype(np.int32)
        mean = members.sum(over) / count.where(count > 0)
        variance = ((members - mean) ** 2).sum(over) / (count - 1).where(count > 1)
        meanings = ("mean", "standard deviation", "number")
        for key, found, meaning in zip(
            variables_of(name), (mean, variance**0.5, count), meanings, strict=True
        ):
            described = f"{meaning} of the trusted values of {name} over {', '.join(over)}"
            data[key] = found.drop_attrs(deep=False).assign_attrs(long_name=described)
    return data


def size(data: xr.Dataset) -> int:
    """Returns the number of members."""
    return int(np.prod([data.sizes[name] for name in data.attrs["average_over"].split()]))


def left_out(data: xr.Dataset) -> str:
    """Says how many members the averages lack, or returns "" if they have all."""
    total, told = size(data), []
    for name in data.attrs["measures"].split():
        if most := total - int(data[f"{name}_count"].min()):
            told.append(f"up to {most} for {name}")
    return f"of {total} members, the averages leave out {', '.join(told)}" if told else ""
