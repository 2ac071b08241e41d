"""How a dataset holds steps that were given as formulas.

`tau` is always the step that a run took. If all steps are numbers, it is a dimension. Otherwise it
differs from run to run, and the dimension is `tau_formula`, which holds the steps as text.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.inputs.steps import has_formula, spelled
from gkdv.inputs.values import Number

if TYPE_CHECKING:
    import xarray as xr

TAU_FORMULA = "tau_formula"


def with_real_steps(
    data: xr.Dataset, dims: Sequence[str], taken: Iterable[float], name: str = "tau"
) -> xr.Dataset:
    """Adds the step that each run took. `taken` runs over `dims`, the last varying fastest."""
    steps = np.reshape(list(taken), [data.sizes[dim] for dim in dims])
    return data.assign_coords({name: (list(dims), steps, {"long_name": "time step"})})


def step_axis(steps: Sequence[Number]) -> dict[str, Sequence[Any]]:
    """Returns the dimension for these steps, with its coordinate."""
    return {TAU_FORMULA: list(map(spelled, steps))} if has_formula(steps) else {"tau": steps}


def step_dim(data: xr.Dataset | xr.DataArray) -> str:
    return TAU_FORMULA if TAU_FORMULA in data.dims else "tau"


def step_columns(data: xr.Dataset) -> list[str]:
    """Returns the columns of a CSV file that tell the step."""
    return ["tau", TAU_FORMULA] if TAU_FORMULA in data.coords else ["tau"]


def over_real_steps(curve: xr.Dataset) -> xr.Dataset:
    """Returns one curve of one n with the dimension `tau`, each step once and the largest first."""
    if TAU_FORMULA not in curve.dims:
        return curve
    steps = curve.swap_dims({TAU_FORMULA: "tau"}).drop_duplicates("tau")
    return steps.sortby("tau", ascending=False)
