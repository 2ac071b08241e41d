"""Defines `gkdv.evaluate`."""

from __future__ import annotations

import math
import numbers
import os
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gkdv.api.outcomes import AccuracyWarning
from gkdv.inputs import limits, values
from gkdv.inputs.samples import real_values
from gkdv.inputs.values import about
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.region import Region
from gkdv.runs.files.derived import opened, stacked_states

if TYPE_CHECKING:
    import xarray as xr

MAX_DERIVATIVE = 12  # Higher derivatives show little but the round-off in the top modes.
MAX_RESULT_VALUES = 2**29  # A result with this many values takes 4 GiB.


def evaluate(
    run: xr.Dataset | str | os.PathLike[str], x: ArrayLike, derivative: int = 0
) -> xr.DataArray:
    """Return u, or one of its derivatives in x, at any points and at every saved time.

    `run` is a dataset or a run file. `x` holds the points, which may lie in any period, or
    for a run on the whole line in its domain. An integer stands for that many even points from the
    left end, with the right end left out.

    The result is over (t, x), after any dimensions that `xarray.concat` has added. It is exact
    for the stored modes. Each derivative multiplies the error of a mode by its wavenumber.
    """
    import xarray as xr

    with about("run"):
        states, doubts, _ = stacked_states(opened(run))
    for doubt in doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    with about("derivative"):
        order = values.whole(derivative, 0, MAX_DERIVATIVE)
    region, is_count = Region.of(states.attrs), isinstance(x, numbers.Integral)
    with about("x"):
        points = space.grid(_count(x), region.domain) if is_count else _points(x)
        region.refuse_outside(points)
        if math.prod(states.shape[:-1]) * points.size > MAX_RESULT_VALUES:
            raise ValueError(
                f"the result is past the limit of {MAX_RESULT_VALUES:,} values; take fewer"
            )
    coefficients = region.derivative(states.values, order)
    if is_count:
        found = region.sample(coefficients, points.size)
    else:
        found = region.values(coefficients, points)
    others = states.isel(mode=0, drop=True).drop_vars("x", errors="ignore")
    return xr.DataArray(
        found,
        {**others.coords, "x": points},
        (*others.dims, "x"),
        name=f"u_{'x' * order}" if order else "u",
    )


def _count(x: object) -> int:
    try:
        return values.whole(x, 1, limits.N)
    except ValueError as error:
        raise ValueError(f"a count of points {error}; for one point, write [{x}]") from None


def _points(x: ArrayLike) -> space.Real:
    points = np.atleast_1d(real_values(x, "point"))
    if points.ndim > 1:
        raise ValueError(f"expected a list of points, not an array of shape {points.shape}")
    return points
