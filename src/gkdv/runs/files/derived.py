"""Reads runs as xarray hands them back: sliced, stacked, transposed or saved again."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.inputs.netcdf_file import load_with_xarray
from gkdv.runs.files import store

if TYPE_CHECKING:
    import xarray as xr

_STATE = ("u_hat_real", "u_hat_imag")


def opened(run: Any) -> Any:
    """Returns the dataset of a file, and anything else as it is."""
    return load_dataset(Path(run).expanduser()) if isinstance(run, str | os.PathLike) else run


def load_dataset(path: Path) -> xr.Dataset:
    """Loads a run file, or one that was made from it. Raises DamagedFile."""
    if not path.is_file():
        raise ValueError(f"there is no file {path}; check the path")
    try:
        return store.read(path).to_dataset()
    except store.DerivedFile:
        return load_changed(path)


def load_changed(path: Path) -> xr.Dataset:
    """Loads a file that another program saved, without a check of its values."""
    return load_with_xarray(path, decode_times=False, decode_timedelta=False)


def has_its_own_values(run: xr.Dataset) -> bool:
    """Tells whether it holds the values that gkdv computed, all of them and no others."""
    variables = {str(name): store.Variable((), v.values, "") for name, v in run.variables.items()}
    return run.attrs.get("checksum") == store.stored_checksum(variables)


def as_record(run: xr.Dataset) -> store.Record:
    """Lays out what is left of one run as its file was."""
    run = with_time_axis(run.drop_dims(["history_t", "error_mode"], errors="ignore"))
    extra = [str(dim) for dim in run.dims if dim not in ("t", "x", "mode")]
    if stacked := [dim for dim in extra if run.sizes[dim] > 1]:
        raise ValueError(f"it is not one run, but varies along {', '.join(stacked)}; select one")
    run = run.squeeze(extra, drop=True).transpose("t", ...)
    run = run.sortby([dim for dim in run.dims if dim in run.coords])
    for dim, name in (("t", "u"), ("x", "u"), ("mode", _STATE[0])):
        if name in run and dim in run[name].dims:
            run = run.dropna(dim, how="all", subset=[name])
    variables = {
        str(name): store.Variable(tuple(map(str, each.dims)), each.values, str(name))
        for name, each in run.variables.items()
    }
    return store.Record(variables, run.attrs)


def with_time_axis(run: xr.Dataset) -> xr.Dataset:
    """Brings back the dimension t, which selecting one time removes."""
    if "t" not in run.variables or run["t"].ndim > 1:
        raise ValueError("it needs its coordinate t, with one value per saved time")
    if run["t"].ndim == 0:
        return run.set_coords("t").expand_dims("t")
    return run if run["t"].dims == ("t",) else run.swap_dims({run["t"].dims[0]: "t"})


def stacked_states(run: Any) -> xr.DataArray:
    """Returns the states over (..., t, mode) with the run's attrs, NaN where a time is lacking."""
    if not set(_STATE) <= set(getattr(run, "data_vars", ())):
        raise ValueError(
            "expected a dataset from gkdv.solve or from a run file, with u_hat_real and u_hat_imag"
        )
    if "domain" not in run.attrs:
        raise ValueError("it has lost its attribute domain; restore it with assign_attrs")
    if "mode" not in run.dims or not np.array_equal(run["mode"], np.arange(run.sizes["mode"])):
        raise ValueError("it needs every mode from 0 up, in order; select only along t")
    run = with_time_axis(run)
    if not run.sizes["t"]:
        raise ValueError("it holds no saved time")
    states = (run[_STATE[0]] + 1j * run[_STATE[1]]).transpose(..., "t", "mode").compute()
    left, right = map(float, run.attrs["domain"])
    if states.ndim > 2 and "x" in run.coords:
        _check_one_domain(run["x"].values, states.notnull().sum("mode").values, left, right)
    # Stacking pads a smaller n with NaN, and also a time that a run lacks.
    states = states.where(states.notnull() | states.isel(mode=0, drop=True).isnull(), 0)
    return states.assign_attrs(run.attrs | {"domain": (left, right)})


def _check_one_domain(x: np.ndarray, modes: np.ndarray, left: float, right: float) -> None:
    """Refuses mixed domains. A stack keeps only the first run's attrs, but the points of all."""
    shares, placed = (x - left) / (right - left), np.zeros(x.shape, bool)
    for n in 2 * (np.unique(modes[modes > 1]) - 1):
        placed |= np.abs(shares * n - (shares * n).round()) < 1e-3
    if not (placed & (shares > -1e-6) & (shares < 1 - 1e-9)).all():
        raise ValueError(
            f"some of its x are not on the grid over [{left:g}, {right:g}], the first run's "
            "domain; measure runs on different domains one by one, or drop_vars('x') if they agree"
        )
