"""Turns arrays and files of samples into values on an even grid over one period."""

from pathlib import Path
from typing import Any

import numpy as np

from gkdv.inputs.sample_table import read_table, split_columns
from gkdv.inputs.text import check_file
from gkdv.inputs.values import about
from gkdv.numerics import resolution
from gkdv.numerics.space import Real

Domain = tuple[float, float]
NETCDF_SUFFIXES = (".nc", ".nc4", ".netcdf", ".cdf")
LEAST_SAMPLES = 2


def real_values(values: Any, what: str = "sample") -> Real:
    """Finite numbers in double precision."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"expected real numbers, not values of type {array.dtype}")
    array = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    if (bad := np.flatnonzero(~np.isfinite(array))).size:
        raise ValueError(f"{what} {bad[0] + 1} is {array.flat[bad[0]]}; give finite numbers only")
    return array


def from_array(values: Any, domain: Domain) -> Real:
    coordinates = getattr(values, "coords", {})
    x, u = split_columns(real_values(values))
    if x is None and "x" in coordinates:
        x = coordinates["x"].values
    return _one_period(x, u, domain, flat_ends_allowed=True)


def from_file(path: Path, domain: Domain) -> Real:
    check_file(path)
    readers = {".npy": _read_npy} | dict.fromkeys(NETCDF_SUFFIXES, _read_netcdf)
    with about(str(path)):
        x, u = readers.get(path.suffix.lower(), read_table)(path)
        return _one_period(x, u, domain, flat_ends_allowed=False)


def _read_npy(path: Path) -> tuple[Real | None, Real]:
    try:
        array = np.load(path, allow_pickle=False)
    except (OSError, EOFError, ValueError):
        raise ValueError("it is not an array of numbers; write it with numpy.save") from None
    return split_columns(real_values(array))


def _read_netcdf(path: Path) -> tuple[Real | None, Real]:
    import netCDF4

    try:
        with netCDF4.Dataset(path) as file:
            found = [name for name in file.variables if name not in {"x", *file.dimensions}]
            names = [name for name in found if name in ("u", "u0")] or found
            if len(names) != 1:
                raise ValueError(f"it is unclear which of {names} holds the samples; name it u")
            variable = file[names[0]]
            axes = [
                d for d, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1
            ]
            if len(axes) != 1:
                raise ValueError(f"{names[0]} varies along {axes}; select one profile in x")
            x_name = next((name for name in ("x", axes[0]) if name in file.variables), None)
            return file[x_name][:] if x_name else None, variable[:].ravel()
    except (OSError, RuntimeError) as error:
        raise ValueError(f"it cannot be read as NetCDF ({error})") from None


def _one_period(x: Real | None, u: Real, domain: Domain, *, flat_ends_allowed: bool) -> Real:
    u = real_values(u)
    if u.size < LEAST_SAMPLES:
        raise ValueError(
            f"it needs at least {LEAST_SAMPLES} samples; for a constant, use a formula"
        )
    if x is not None:
        if np.shape(x) != u.shape:
            raise ValueError(f"x has shape {np.shape(x)} but u has {u.shape}; make them equal")
        repeated = _reaches_right_end(real_values(x, "x value"), domain)
    else:
        verdict = _repeats_first_sample(u)
        if verdict is None and not flat_ends_allowed:
            raise ValueError(
                "the first and last samples are equal, so it is unclear whether the last is the "
                "right end point, repeated; add an x column"
            )
        repeated = bool(verdict)
    return u[:-1] if repeated else u


def _reaches_right_end(x: Real, domain: Domain) -> bool:
    """Checks that x is an even grid over the domain, and tells whether it includes both ends."""
    spacing = (x[-1] - x[0]) / (x.size - 1)
    if spacing <= 0:
        raise ValueError("x must increase; put x in the first column and sort the rows by it")
    # Allow for the digits that x was printed with, but never for a tenth of a cell.
    decimals = next((d for d in range(7) if np.allclose(x, x.round(d), rtol=0, atol=1e-12)), 7)
    slack = min(spacing / 10, max(1.01 * 10.0**-decimals, 1e-5 * np.abs(x).max()))
    if np.abs(x - np.linspace(x[0], x[-1], x.size)).max() > slack:
        at = int(np.abs(np.diff(x) - spacing).argmax())
        raise ValueError(
            f"x is not evenly spaced: it goes from {x[at]:g} to {x[at + 1]:g}, and the mean step "
            f"is {spacing:g}; resample on an even grid, or write x with more digits"
        )
    for repeated, right in ((True, x[-1]), (False, x[-1] + spacing)):
        if abs(x[0] - domain[0]) <= slack and abs(right - domain[1]) <= slack:
            return repeated
    raise ValueError(
        f"x does not cover the domain [{domain[0]:g}, {domain[1]:g}] from its left end; set domain "
        f"to [{x[0]:.15g}, {x[-1] + spacing:.15g}], or to [{x[0]:.15g}, {x[-1]:.15g}] if the last "
        "sample repeats the first"
    )


def _repeats_first_sample(u: Real) -> bool | None:
    """Whether the last sample is the right end point, judged by which reading is smoother."""
    if np.ptp(u) == 0:
        return False
    step = max(abs(u[1] - u[0]), abs(u[-1] - u[-2]))
    if abs(u[-1] - u[0]) > 0.02 * step:
        return False
    kept, dropped = resolution.seam(u)[0], resolution.seam(u[:-1])[0]
    if max(kept, dropped) > 3 * min(kept, dropped):
        return dropped < kept
    return None
