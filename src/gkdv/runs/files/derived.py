"""Reads runs as xarray hands them back: sliced, stacked, transposed or saved again."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gkdv.inputs.netcdf_file import load_with_xarray
from gkdv.inputs.samples.combined import (
    WITNESSES,
    agrees,
    agrees_on_the_line,
    foreign_part,
    is_grid,
    other_period,
    without_padding,
)
from gkdv.numerics.spectral.region import Region
from gkdv.runs.files import store

if TYPE_CHECKING:
    import xarray as xr

_STATE = ("u_hat_real", "u_hat_imag")
TRIED_TIMES = 8  # About this many saved times of each run are checked against its attributes.
_CHANGED = (
    "the run's u and u_hat disagree, and u_hat was used. If runs on different domains were "
    "combined, the result is wrong for all but the first; use them one by one. To use a changed u, "
    "solve from it with t_end=0"
)
_NOT_ITS_PERIOD = (
    "its x and u are missing or do not fit its u_hat, as when runs on the whole line are combined: "
    "each has a period of its own, and only the first one's is kept. Use such runs one by one, and "
    "select only along t; to compare or combine their values, `evaluate` each"
)
_OF_THE_PROBLEM = ("equation", "manufactured", "operators", "parameters", "k", "eps", "invariants")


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


def as_record(run: xr.Dataset, warn: Callable[[str], None] = warnings.warn) -> store.Record:
    """Lays out what is left of one run as its file was."""
    run = with_time_axis(run.drop_dims(["history_t", "error_mode"], errors="ignore"))
    extra = [str(dim) for dim in run.dims if dim not in ("t", "x", "mode")]
    if stacked := [dim for dim in extra if run.sizes[dim] > 1]:
        raise ValueError(f"it is not one run, but varies along {', '.join(stacked)}; select one")
    run = run.squeeze(extra).transpose("t", ...)
    run = run.sortby([dim for dim in run.dims if dim in run.coords])
    for dim, name in (("t", "u"), ("x", "u"), ("mode", _STATE[0])):
        if name in run and dim in run[name].dims:
            run = run.dropna(dim, how="all", subset=[name])
    variables = {
        str(name): store.Variable(tuple(map(str, each.dims)), each.values, str(name))
        for name, each in run.variables.items()
    }
    return store.Record(variables, _own_attributes(run, warn))


def _own_attributes(run: xr.Dataset, warn: Callable[[str], None]) -> dict[str, Any]:
    """Returns the attrs without what is true only of the first of the runs that were combined."""
    attrs = dict(run.attrs)
    labels = {str(name): each.item() for name, each in run.coords.items() if not each.ndim}
    attrs |= {name: labels[name] for name in ("n", "tau", "scheme", "accuracy") if name in labels}
    if not ({*_STATE, "mode"} <= set(run.variables) and "domain" in attrs and run.sizes["t"]):
        return attrs
    if attrs.get("boundary") == "open":  # It has no invariants that could tell.
        return attrs
    states = (run[_STATE[0]] + 1j * run[_STATE[1]]).transpose(..., "t", "mode")
    # Samples that do not fit the states are drawn as they stand, so u need not be asked.
    found = _findings(run.drop_vars("u", errors="ignore"), states, Region.of(attrs))
    if not found & {"period", "equation"}:
        return attrs
    if "period" in found and "x" in run.dims and is_grid(run["x"].values, attrs["domain"]):
        warn(other_period(attrs["domain"]))
    return {key: value for key, value in attrs.items() if key not in _OF_THE_PROBLEM}


def with_time_axis(run: xr.Dataset) -> xr.Dataset:
    """Brings back the dimension t, which selecting one time removes."""
    if "t" not in run.variables or run["t"].ndim > 1:
        raise ValueError("it needs its coordinate t, with one value per saved time")
    if run["t"].ndim == 0:
        return run.set_coords("t").expand_dims("t")
    return run if run["t"].dims == ("t",) else run.swap_dims({run["t"].dims[0]: "t"})


class Stack(NamedTuple):
    states: xr.DataArray  # Over (..., t, mode) with the run's attrs, NaN where a time is lacking.
    doubts: list[str]
    has_other_equations: bool = False  # True if a run solves another equation than the attrs state.


def stacked_states(run: Any) -> Stack:
    """Returns the states of a run, or of runs that xarray has combined."""
    if not set(_STATE) <= set(getattr(run, "data_vars", ())):
        raise ValueError(
            "expected a dataset from gkdv.solve or from a run file, with u_hat_real and u_hat_imag"
        )
    if "domain" not in run.attrs:
        raise ValueError(
            "it has lost its attribute domain, as it does if runs on different domains are "
            "combined. If all had the same one, restore it with assign_attrs"
        )
    if "mode" not in run.dims or not np.array_equal(run["mode"], np.arange(run.sizes["mode"])):
        raise ValueError("it needs every mode from 0 up, in order; select only along t")
    run = with_time_axis(run)
    if not run.sizes["t"]:
        raise ValueError("it holds no saved time")
    states = (run[_STATE[0]] + 1j * run[_STATE[1]]).transpose(..., "t", "mode").compute()
    region = Region.of(run.attrs)
    found = _findings(run, states, region)
    # Stacking pads a smaller n with NaN, and also a time that a run lacks.
    states = states.where(states.notnull() | states.isel(mode=0, drop=True).isnull(), 0)
    doubts = [other_period(region.domain)] if "period" in found else []
    doubts += [_CHANGED] if "u" in found else []
    states = states.assign_attrs(run.attrs | {"domain": region.domain})
    return Stack(states, doubts, "equation" in found)


def _findings(run: xr.Dataset, states: xr.DataArray, region: Region) -> set[str]:
    """Returns which of "u", "period" and "equation" do not fit the states, and refuses mixed x."""
    rows, found = states.isel(mode=0, drop=True), set()

    def table(name: str, *last: str) -> np.ndarray | None:
        if name not in run or set(run[name].dims) != {*rows.dims, *last} or "x" in rows.dims:
            return None
        return (
            run[name]
            .transpose(*rows.dims, *last)
            .values.reshape(rows.size, run[name].size // rows.size)
        )

    flat, u = states.values.reshape(rows.size, -1), table("u", "x") if "x" in run.coords else None
    stored = {name: each[:, 0] for name in WITNESSES if (each := table(name)) is not None}
    # The first time of each run differs from the row before it in its place or in its NaNs.
    is_lacking = np.isnan(flat if u is None else np.hstack([flat, u]))
    is_tried = np.append(True, (is_lacking[1:] != is_lacking[:-1]).any(axis=1))
    is_tried.reshape(-1, run.sizes["t"])[:, :: max(run.sizes["t"] // TRIED_TIMES, 1)] = True
    is_tried.reshape(-1, run.sizes["t"])[:, -1] = True
    for row in np.flatnonzero(is_tried):
        if (state := without_padding(flat[row])).size < 2 or not np.isfinite(state).all():
            continue
        if region.is_open:
            if u is None or not agrees_on_the_line(state, run["x"].values, u[row], region):
                raise ValueError(_NOT_ITS_PERIOD)
        elif u is not None and not agrees(state, run["x"].values, u[row], region.domain):
            found.add("u")
        own = {name: each[row] for name, each in stored.items()}
        found.add(foreign_part(state, own, run.attrs, region.domain))
    return found
