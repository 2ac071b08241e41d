"""Defines `gkdv.error`."""

from __future__ import annotations

import json
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.api.outcomes import AccuracyWarning
from gkdv.inputs import values
from gkdv.inputs.exact import read_exact
from gkdv.inputs.expressions.formula import names_in
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.profile import names_a_file
from gkdv.inputs.values import Number, about, named
from gkdv.numerics.spectral import space
from gkdv.runs.files.derived import load_dataset, stacked_states
from gkdv.runs.files.store import same_time

if TYPE_CHECKING:
    import xarray as xr

# Runs that differ in these have the same exact solution.
_METHOD_SETTINGS = {"n", "tau", "scheme", "accuracy", "tolerance", "gamma0", "max_iterations"}


def error(
    run: xr.Dataset | str | os.PathLike[str],
    reference: xr.Dataset | str | os.PathLike[str],
    gamma: Number = 2,
) -> xr.DataArray:
    """Return the H^gamma norm of run - reference, at the times that both hold.

    Each is a dataset or a run file. The reference may also be an exact solution: a formula in
    x, t and the run's parameters. The norm is sqrt(sum (1 + xi^2)^gamma |c|^2), over the modes
    of both. Dimensions added by `xarray.concat` are kept.
    """
    index = named("gamma", values.norm_index, gamma)
    with about("run"):
        states = stacked_states(_opened(run))
    if isinstance(reference, str) and not names_a_file(reference):
        with about("reference"):
            found, doubts = _against_formula(states, reference, index)
        for doubt in doubts:
            warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    else:
        with about("reference"):
            others = stacked_states(_opened(reference))
        found = _against_run(states, others, index)
    return found.transpose(..., "t").rename("error").drop_attrs().assign_attrs(gamma=index)


def _opened(run: Any) -> Any:
    return load_dataset(Path(run).expanduser()) if isinstance(run, str | os.PathLike) else run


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
            lambda first, second: space.norm(space.difference(first, second), length, gamma),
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
