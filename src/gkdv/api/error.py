"""Defines `gkdv.error`."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.api.outcomes import AccuracyWarning
from gkdv.api.times import paired
from gkdv.drawing import norm_names
from gkdv.inputs import values
from gkdv.inputs.exact import read_exact
from gkdv.inputs.exact_function import ExactFunction
from gkdv.inputs.expressions.formula import names_in
from gkdv.inputs.expressions.functions_of_xt import in_x_and_t
from gkdv.inputs.expressions.names import find_name
from gkdv.inputs.expressions.variables import Variables
from gkdv.inputs.profile import binder, names_a_file, read_profile
from gkdv.inputs.samples import grid
from gkdv.inputs.samples.arrays import attribute_text, real_values
from gkdv.inputs.samples.files import split_name
from gkdv.inputs.samples.imaginary import dropped, real_part
from gkdv.inputs.values import Number, about, named
from gkdv.numerics.equation.model import Model
from gkdv.numerics.expressions.functions import SOLITARY_WAVE, has_wave
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.spectral import norms, panels, space
from gkdv.numerics.spectral.norms import Norm
from gkdv.numerics.spectral.region import Region
from gkdv.runs.files.derived import Stack, opened, stacked_states, with_time_axis

if TYPE_CHECKING:
    import xarray as xr

# Runs that differ only in these settings have the same exact solution.
_METHOD_SETTINGS = {"n", "tau", "scheme", "accuracy", "tolerance", "gamma0", "max_iterations"}
_ARRAY_FILES = (".mat", ".npz", ".npy", ".csv")  # These formats do not say which axis is t.
NOISE_SHARE = 0.1  # Noise in a reference matters if it is above this share of the error.
_DATA = "xarray.DataArray(u, coords={'t': t, 'x': x})"


def error(
    run: xr.Dataset | str | os.PathLike[str],
    reference: xr.Dataset | xr.DataArray | str | os.PathLike[str] | Callable[..., Any],
    gamma: Number = 2,
) -> xr.DataArray:
    """Return the norm of run - reference, at the times that both hold.

    `run` is a dataset or a run file. The reference is one of these:

    - another run;
    - an exact solution: a formula in the run's variables and parameters, or a function of (x, t);
    - data: a DataArray over t and x, with x evenly spaced over the run's domain.

    `gamma="L2"` gives the root of the integral of the square, and "max" the largest absolute
    difference at any x. A number, which may be negative, gives the H^gamma norm
    sqrt(sum (1 + xi^2)^gamma |c|^2) over the modes of both, so 0 is the root mean square.
    Dimensions added by `xarray.concat` are kept.

    If either is a run on the whole line, the norm is taken over the domain of `run`, and `gamma`
    is "L2", "max", 0, 1, 2 or 3. The other run's domain may then be wider. Data are compared at
    their own points, with `gamma` "L2", "max" or 0.
    """
    index = named("gamma", values.error_norm, gamma)
    with about("run"):
        stack = stacked_states(opened(run))
    if Region.of(stack.states.attrs).is_open:
        named("gamma", panels.check_index, index)
    with about("reference"):
        if isinstance(reference, str) and not names_a_file(reference):
            found, doubts = _against_formula(stack, reference, index)
        elif callable(reference):
            found, doubts = _against_function(stack.states, reference, index)
        elif "u_hat_real" in getattr(reference := _opened(reference), "data_vars", ()):
            found, doubts = _against_run(stack.states, stacked_states(reference), index)
        else:
            found, doubts = _against_data(stack.states, _data_in(reference), index)
    for doubt in dict.fromkeys(stack.doubts + doubts):
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    described = {"gamma": index, "long_name": f"{norm_names.names(index).words} error"}
    return found.transpose(..., "t").rename("error").drop_attrs().assign_attrs(described)


def _opened(reference: Any) -> Any:
    if names_a_file(reference):
        file, chosen = split_name(reference)
        if chosen or Path(file).suffix.lower() in _ARRAY_FILES:
            raise ValueError(f"only whole NetCDF files are read here; load it, and give {_DATA}")
    return opened(reference)


def _data_in(reference: Any) -> xr.DataArray:
    """Returns the values over t and x."""
    import xarray as xr

    if isinstance(reference, xr.Dataset):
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
    if data["t"].dtype.kind not in "iufc":
        raise ValueError(f"its t must hold numbers, not values of type {data['t'].dtype}")
    return data.assign_coords(t=real_values(data["t"].values, "time")).transpose("t", "x")


def _against_data(
    states: xr.DataArray, data: xr.DataArray, gamma: Norm
) -> tuple[xr.DataArray, list[str]]:
    import xarray as xr

    own, other, doubts = paired(states["t"].values, data["t"].values, may_be_rounded=True)
    data, domain = data.isel(t=other), states.attrs["domain"]
    real = real_part(data.values)  # All times at once, since noise stays as a solution decays.
    if Region.of(states.attrs).is_open:
        found = _at_points(states.isel(t=own), data.copy(data=real.values), gamma)
        return found, doubts + _noise_doubts(real.noise, found)
    profiles = [read_profile(row.drop_vars("t"), domain) for row in data.copy(data=real.values)]
    interpolants = [profile.interpolant for profile in profiles]
    others = xr.DataArray(interpolants, dims=("t", "mode"), attrs={"domain": domain})
    found = _distances(states.isel(t=own), others, gamma)
    doubts += [note for profile in profiles for note in profile.notes]
    return found, doubts + _noise_doubts(real.noise, found)


def _at_points(states: xr.DataArray, data: xr.DataArray, gamma: Norm) -> xr.DataArray:
    """Compares at the points of the data, which no Fourier series interpolates on the line."""
    region, data = Region.of(states.attrs), data.sortby("x")
    x, (left, right) = real_values(data["x"].values, "x value"), region.domain
    if gamma not in (0, norms.L2, norms.MAXIMUM):
        raise ValueError('on the whole line, data have no derivatives; give gamma="L2", "max" or 0')
    if x.size < 2 or not grid.covers(x, region.domain):
        raise ValueError(f"its x must be evenly spaced over the run's domain [{left:g}, {right:g}]")
    gaps = np.abs(region.values(states.values, x.clip(left, right)) - real_values(data.values))
    if gamma == norms.L2:
        found = np.sqrt(gaps**2 @ _nearest_lengths(x, region.domain))
    else:
        found = gaps.max(axis=-1) if gamma else np.sqrt((gaps**2).mean(axis=-1))
    return states.isel(mode=0, drop=True).copy(data=found)


def _nearest_lengths(x: space.Real, domain: tuple[float, float]) -> space.Real:
    """Returns the length of the domain that lies nearest to each point, as its weight."""
    return np.diff([domain[0], *(x[1:] + x[:-1]) / 2, domain[1]])


def _noise_doubts(noise: float, errors: xr.DataArray) -> list[str]:
    """Warns if the reference's imaginary noise is visible beside the largest error."""
    is_visible = noise > NOISE_SHARE * float(errors.max())
    return [dropped(noise, ", which is much beside these errors")] if is_visible else []


def _against_function(
    states: xr.DataArray, function: Callable[..., Any], gamma: Norm
) -> tuple[xr.DataArray, list[str]]:
    exact, times = ExactFunction("function", states.attrs["domain"], function), states["t"].values
    errors = exact.errors(states.values, times, gamma, Region.of(states.attrs))
    doubtful = errors.doubtful.reshape(-1, times.size).any(axis=0)
    doubts = [exact.doubt(t) for t in times[doubtful][:1]]
    found = states.isel(mode=0, drop=True).copy(data=errors.values)
    return found, doubts + _noise_doubts(max(exact.noises, default=0), found)


def _against_run(
    states: xr.DataArray, reference: Stack, gamma: Norm
) -> tuple[xr.DataArray, list[str]]:
    others = reference.states
    domain, other_domain = states.attrs["domain"], others.attrs["domain"]
    is_open = any(Region.of(each.attrs).is_open for each in (states, others))
    shared = np.clip(other_domain, *domain) if is_open else other_domain
    if not np.allclose(domain, shared, rtol=0, atol=1e-12 * np.ptp(domain)):
        raise ValueError(f"run and reference have different domains, {domain} and {other_domain}")
    # A run's times are exact, unless one of the two has since been saved in single precision.
    times = [each["t"].values for each in (states, others)]
    is_single = any(each.dtype == np.float32 for each in times)
    own, other, doubts = paired(*(each.astype(float) for each in times), may_be_rounded=is_single)
    others = others.isel(t=other).drop_vars("t").reset_coords(drop=True)
    return _distances(states.isel(t=own), others, gamma), reference.doubts + doubts


def _distances(states: xr.DataArray, others: xr.DataArray, gamma: Norm) -> xr.DataArray:
    """Returns the norms of the differences, between states whose times are paired in order."""
    import xarray as xr

    own, other = Region.of(states.attrs), Region.of(others.attrs)
    if own.is_open or other.is_open:
        panels.check_index(gamma)

    def distance(first: space.Complex, second: space.Complex) -> space.Real:
        if not (own.is_open or other.is_open):
            return own.norm(space.difference(first, second), gamma)
        cells = max(own.cells(first), other._replace(domain=own.domain).cells(second))
        over = panels.Panels(own.domain, cells)
        return over.norm(own.values(first, over.x) - other.values(second, over.x), gamma)

    try:
        return xr.apply_ufunc(
            distance, states, others, input_core_dims=[["mode"], ["mode"]], exclude_dims={"mode"}
        )
    except ValueError as mismatch:
        raise ValueError(
            f"run and reference are stacked differently ({mismatch}); give both the same labels, "
            "or rename one's dimension to compare all pairs"
        ) from None


def _against_formula(runs: Stack, text: str, gamma: Norm) -> tuple[xr.DataArray, list[str]]:
    states = runs.states
    stored = {key: states.attrs[key] for key in ("k", "eps") if key in states.attrs}
    stored |= json.loads(states.attrs.get("parameters", "{}"))
    stack = states.isel(t=0, mode=0, drop=True)
    coordinates, doubts = set(map(str, stack.coords)), []
    text = in_x_and_t(text, {*stored, *coordinates}, Variables.stored_in(states.attrs))
    # A coordinate comes first, since it may spell a stored parameter in another way.
    names = {
        find_name(name, coordinates - set(stored)) or find_name(name, stored) or name
        for name in names_in(text, ("x", "t"), {*stored, *coordinates})
    }
    labels = {*stored, *names, *_METHOD_SETTINGS} & set(stack.coords)
    unlabelled = set(stack.dims) - {dim for label in labels for dim in stack[label].dims}
    is_mixed = runs.has_other_equations and not labels - _METHOD_SETTINGS
    if (unlabelled or is_mixed) and (assumed := sorted((names - labels) & set(stored))):
        along = f"all along {', '.join(sorted(map(str, unlabelled)))}"
        doubts.append(
            f"stacked runs keep only the first one's parameters, so "
            f"{', '.join(f'{name} = {stored[name]:g}' for name in assumed)} was used "
            f"{along if unlabelled else 'for a run of another equation'}; give each run's value "
            "as a coordinate of that name, or write the number in the formula"
        )
    found, times = np.empty(states.shape[:-1]), states["t"].values
    for at in np.ndindex(stack.shape):
        own = {name: named(name, values.number, stack[at][name]) for name in names & labels}
        others = {key: stored[key] for key in stored if key in names or not find_name(key, own)}
        exact = read_exact(text, states.attrs["domain"], others | own, partial(_with_waves, runs))
        errors = exact.errors(states.values[at], times, gamma, Region.of(states.attrs))
        found[at] = errors.values
        doubts += [exact.doubt(t) for t in times[errors.doubtful][:1]]
    return states.isel(mode=0, drop=True).copy(data=found), doubts


def _with_waves(runs: Stack, formula: Node) -> Node:
    """Returns a formula whose solitary waves are those of the runs' equation."""
    if not has_wave(formula):
        return formula
    attrs, region = runs.states.attrs, Region.of(runs.states.attrs)
    # Runs on the whole line have no invariants that could show them to share an equation.
    if runs.has_other_equations or (region.is_open and runs.states.ndim > 2):
        raise ValueError(
            f"{SOLITARY_WAVE} needs each run's equation, and stacked runs keep only the first "
            "one's; compare them one by one"
        )
    if "spec" not in attrs:
        raise ValueError(f"{SOLITARY_WAVE} needs the run's attribute spec, which it has lost")
    model = Model.from_canonical(json.loads(attribute_text(attrs["spec"])))
    return binder(model, region.domain, region.is_open)(formula)
