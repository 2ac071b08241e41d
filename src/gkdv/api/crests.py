"""Defines `gkdv.crests`."""

from __future__ import annotations

import os
import warnings
from typing import TYPE_CHECKING

import numpy as np

from gkdv.api.outcomes import AccuracyWarning
from gkdv.inputs import values
from gkdv.inputs.values import Number, about, named
from gkdv.numerics.analysis import crests as finder
from gkdv.numerics.spectral.region import Interval, Region
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.files.derived import opened, stacked_states, with_time_axis

if TYPE_CHECKING:
    import xarray as xr

_MEANINGS = {
    "x": "place of the crest",
    "height": "u at the crest",
    "x_uncertainty": "how far x may be off",
    "height_uncertainty": "how far height may be off",
}


def crests(
    run: xr.Dataset | str | os.PathLike[str], prominence: Number = finder.PROMINENCE
) -> xr.Dataset:
    """Return the place `x` and the `height` of every crest at each saved time, the tallest first.

    `run` is a dataset or a run file. A crest is a maximum that rises above the higher of its two
    valleys by `prominence` times max u - min u. It is found between the grid points, and `height`
    is u there. For troughs, give `-run`.

    The result is over (t, crest), after any dimensions that `xarray.concat` has added, and is NaN
    where a time has fewer crests. `x_uncertainty` and `height_uncertainty` follow from the run's
    error estimate, and are NaN if it has none.
    """
    import xarray as xr

    share = named("prominence", values.prominence, prominence)
    with about("run"):
        states, doubts, _ = stacked_states(data := opened(run))
    for doubt in doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    region, others = Region.of(states.attrs), states.isel(mode=0, drop=True)
    flat = states.values.reshape(others.size, -1)
    errors = _errors(with_time_axis(data), others).reshape(others.size, -1)
    bounds = (finder.error_bound(errors, region.length, derivative) for derivative in (0, 1))
    selected = _selected(data, region)
    rows = [_of_state(region, share, selected, *each) for each in zip(flat, *bounds, strict=True)]
    table = np.full((len(_MEANINGS), len(rows), max(row.shape[1] for row in rows)), np.nan)
    for i, row in enumerate(rows):
        table[:, i, : row.shape[1]] = row
    count = table.shape[-1]
    return xr.Dataset(
        {
            name: ((*others.dims, "crest"), each.reshape(*others.shape, count), {"long_name": text})
            for (name, text), each in zip(_MEANINGS.items(), table, strict=True)
        },
        {**others.drop_vars("x", errors="ignore").coords, "crest": np.arange(count)},
        {"prominence": share},
    )


def _errors(run: xr.Dataset, rows: xr.DataArray) -> Real:
    """Returns the size of the error in each mode of each state, or NaN where that is unknown."""
    if "error_spectrum" not in run:
        return np.full((*rows.shape, 2), np.nan)
    sizes = abs(run["error_spectrum"]).broadcast_like(rows).transpose(*rows.dims, ...).values
    # Stacking pads a smaller n with NaN.
    return np.where(np.isnan(sizes[..., :1]), np.nan, np.nan_to_num(sizes))


def _selected(run: xr.Dataset, region: Region) -> Interval:
    """Returns the part of the domain that a selection along x has left."""
    if "x" not in run.coords or run["x"].size < 2:
        return region.domain
    (left, right), x = region.domain, np.sort(run["x"].values)
    step = 1.5 * np.diff(x).max()  # A whole grid ends one step before the right end.
    return left if x[0] - step / 2 < left else x[0], right if x[-1] + step > right else x[-1]


def _of_state(
    region: Region,
    prominence: float,
    selected: Interval,
    state: Complex,
    error: float,
    slope_error: float,
) -> Real:
    """Returns a row for each variable of the result, and a column for each crest."""
    if not np.isfinite(state).all():  # Stacking pads a time that a run lacks with NaN.
        return np.empty((len(_MEANINGS), 0))
    least = finder.least_rise(state, np.ptp(region.extremes(state)), prominence)
    found = finder.crests(region.from_left(state), region.length, region.share, least)
    x = np.minimum(region.domain[0] + found.places, region.domain[1])
    table = np.array([x, found.heights, found.shifts(slope_error), np.full(x.size, error)])
    return table[:, (selected[0] <= x) & (x <= selected[1])]
