"""Defines `gkdv.error`."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.api.outcomes import AccuracyWarning
from gkdv.inputs import values
from gkdv.inputs.exact import read_exact
from gkdv.inputs.exact_function import ExactFunction
from gkdv.inputs.expressions.formula import names_in
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.profile import names_a_file, read_profile
from gkdv.inputs.samples.files import split_name
from gkdv.inputs.values import Number, about, named
from gkdv.numerics.spectral import norms, space
from gkdv.runs.files.derived import opened, stacked_states, with_time_axis
from gkdv.runs.files.store import same_time

if TYPE_CHECKING:
    import xarray as xr

# Runs that differ in these have the same exact solution.
_METHOD_SETTINGS = {"n", "tau", "scheme", "accuracy", "tolerance", "gamma0", "max_iterations"}
_ARRAY_FILES = (".mat", ".npz", ".npy", ".csv")  # They do not say which axis is t.
_DATA = "xarray.DataArray(u, coords={'t': t, 'x': x})"


def error(
    run: xr.Dataset | str | os.PathLike[str],
    reference: xr.Dataset | xr.DataArray | str | os.PathLike[str] | Callable[..., Any],
    gamma: Number = 2,
) -> xr.DataArray:
    """Return the H^gamma norm of run - reference, at the times that both hold.

    `run` is a dataset or a run file. The reference is one of these:

    - another run;
    - an exact solution: a formula in x, t and the run's parameters, or a function of (x, t);
    - data: a DataArray over t and x, with x evenly spaced over the run's domain.

    The norm is sqrt(sum (1 + xi^2)^gamma |c|^2), over the modes of both. `gamma` may be
    negative, and "max" gives the largest absolute difference at any x. Dimensions added by
    `xarray.concat` are kept.
    """
    index = named("gamma", values.error_norm, gamma)
    with about("run"):
        states = stacked_states(opened(run))
    with about("reference"):
        if isinstance(reference, str) and not names_a_file(reference):
            found, doubts = _against_formula(states, reference, index)
        elif callable(reference):
            found, doubts = _against_function(states, reference, index)
        else:
            others, doubts = _states_of(reference, states)
            found = _against_run(states, others, index)
    for doubt in doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return found.transpose(..., "t").rename("error").drop_attrs().assign_attrs(gamma=index)


def _states_of(reference: Any, states: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """Returns the states of a run, or those that interpolate data, and doubts about them."""
    import xarray as xr

    if names_a_file(reference):
        file, chosen = split_name(reference)
        if chosen or Path(file).suffix.lower() in _ARRAY_FILES:
            raise ValueError(f"only whole NetCDF files are read here; load it, and give {_DATA}")
    if isinstance(reference := opened(reference), xr.Dataset):
        if "u_hat_real" in reference:
            return stacked_states(reference), []
        names = ["u"] if "u" in reference else [n for n, v in reference.items() if "x" in v.dims]
        if len(names) > 1:
            raise ValueError(f"it holds {names!r:.100}; select one, as data[{names[0]!r}]")
        reference = reference[names[0]] if names else None
    if not isinstance(reference, xr.DataArray) or not {"t", "x"} <= set(reference.coords):
        raise ValueError(
            f"expected a dataset of a run, a formula, a function of (x, t), or data as {_DATA}"
        )
    data = with_time_axis(reference.to_dataset(name="u"))["u"]
    if set(data.dims) != {"t", "x"}:
        raise ValueError(f"data must vary along t and x alone, not along {list(data.dims)}")
    domain, own_times, times = states.attrs["domain"], states["t"].values, data["t"].values
    if times.dtype.kind not in "iuf":
        raise ValueError(f"its t must hold numbers, not values of type {times.dtype}")
    if times.dtype == np.float32:  # Its times are those of the run, as far as it can tell.
        exact = dict(zip(own_times.astype(np.float32), own_times, strict=True))
        data = data.assign_coords(t=[exact.get(t, float(t)) for t in times])
    data = data.isel(t=[same_time(own_times, t).any() for t in data["t"].values])
    profiles = [read_profile(row.drop_vars("t"), domain) for row in data.transpose("t", "x")]
    found = (
        np.array([profile.interpolant for profile in profiles]) if profiles else np.empty((0, 2))
    )
    doubts = dict.fromkeys(note for profile in profiles for note in profile.notes)
    return xr.DataArray(found, {"t": data["t"]}, ("t", "mode"), attrs={"domain": domain}), [*doubts]


def _against_function(
    states: xr.DataArray, function: Callable[..., Any], gamma: float
) -> tuple[xr.DataArray, list[str]]:
    exact, times = ExactFunction("function", states.attrs["domain"], function), states["t"].values
    errors = exact.errors(states.values, times, gamma)
    doubtful = errors.doubtful.reshape(-1, times.size).any(axis=0)
    doubts = [exact.doubt(t) for t in times[doubtful][:1]]
    return states.isel(mode=0, drop=True).copy(data=errors.values), doubts


def _against_run(states: xr.DataArray, others: xr.DataArray, gamma: float) -> xr.DataArray:
    import xarray as xr

    domain, other_domain = states.attrs["domain"], others.attrs["domain"]
    length = domain[1] - domain[0]
    if not np.allclose(domain, other_domain, rtol=0, atol=1e-12 * length):
        raise ValueError(f"run and reference have different domains, {domain} and {other_domain}")
    times, other_times = states["t"].values, others["t"].values
    pairs = [(i, j) for i, t in enumerate(times) for j in np.flatnonzero(same_time(other_times, t))]
    if not pairs:
        raise ValueError("run and reference hold no time in common; give both the same save_times")
    own, other = map(list, zip(*pairs, strict=True))
    others = others.isel(t=other).drop_vars("t").reset_coords(drop=True)
    try:
        return xr.apply_ufunc(
            lambda first, second: norms.norm(space.difference(first, second), length, gamma),
            states.isel(t=own),
            others,
            input_core_dims=[["mode"], ["mode"]],
            exclude_dims={"mode"},
        )
    except ValueError as mismatch:
        raise ValueError(
            f"run and reference are stacked differently ({mismatch}); give both the same labels, "
            "or rename one's dimension to compare all pairs"
        ) from None


def _against_formula(
    states: xr.DataArray, text: str, gamma: float
) -> tuple[xr.DataArray, list[str]]:
    stored = {key: states.attrs[key] for key in ("k", "eps") if key in states.attrs}
    stored |= json.loads(states.attrs.get("parameters", "{}"))
    stack = states.isel(t=0, mode=0, drop=True)
    coordinates, doubts = set(map(str, stack.coords)), []
    # A coordinate comes first, since it may spell a stored parameter in another way.
    names = {
        find_name(name, coordinates - set(stored)) or find_name(name, stored) or name
        for name in names_in(text, ("x", "t"), {*stored, *coordinates})
    }
    labels = {*stored, *names, *_METHOD_SETTINGS} & set(stack.coords)
    unlabelled = set(stack.dims) - {dim for label in labels for dim in stack[label].dims}
    if unlabelled and (assumed := sorted((names - labels) & set(stored))):
        doubts.append(
            f"stacked runs keep only the first one's parameters, so "
            f"{', '.join(f'{name} = {stored[name]:g}' for name in assumed)} was used all along "
            f"{', '.join(sorted(map(str, unlabelled)))}; give each run's value as a coordinate "
            "of that name, or write the number in the formula"
        )
    found, times = np.empty(states.shape[:-1]), states["t"].values
    for at in np.ndindex(stack.shape):
        own = {name: named(name, values.number, stack[at][name]) for name in names & labels}
        others = {key: stored[key] for key in stored if key in names or not find_name(key, own)}
        exact = read_exact(text, states.attrs["domain"], others | own)
        errors = exact.errors(states.values[at], times, gamma)
        found[at] = errors.values
        doubts += [exact.doubt(t) for t in times[errors.doubtful][:1]]
    return states.isel(mode=0, drop=True).copy(data=found), list(dict.fromkeys(doubts))
