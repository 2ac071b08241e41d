"""Tells a run file that is as gkdv wrote it from one that somebody has changed."""

import json
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from gkdv.inputs.netcdf_file import open_netcdf
from gkdv.runs.files import store

# Version 0.1 stored no checksum of its attributes, so its files are held against what it wrote.
_OLD_VERSION = "0.1.0"
_OLD_ATTRIBUTES = {
    *("equation", "parameters", "invariants", "k", "eps", "u0_source", "warnings", "engine"),
    *("status", "reason", "steps", "failed_step", "energy_only_steps"),
    *("evaluations", "solver_time", "wall_time"),
    *("n", "passes", "accurate_until", "blow_up_time", "blow_up_time_error", "breaking_time"),
    *("criterion", "tau_limit", "tau_largest"),
    *("format_version", "spec", "name", "code_fingerprint", "versions", "checksum"),
}
_OLD_LONG_NAMES = {
    "t": ["time"],
    "x": ["position"],
    "mode": ["Fourier mode"],
    "u": ["solution"],
    "u_hat_real": ["Fourier coefficient, real part"],
    "u_hat_imag": ["Fourier coefficient, imaginary part"],
    "mass": ["mass"],
    "energy": ["energy"],
    "hamiltonian": ["Hamiltonian"],
    "spectral_tail": ["relative size of the highest modes"],
    "error_estimate": ["estimated H^0 error"],
    "error_spectrum": ["estimated error of each coefficient", "estimated error of each mode"],
    "n": ["resolution in use"],
    "tau": ["time step in use"],
    "trial_tau": ["step size tried"],
    "usable": ["1 if it was usable"],
}
_OLD_DIMENSIONS = {"t", "x", "mode", "error_mode", "trial"}
_OLD_STATUSES = {
    *("completed", "diverged", "non_finite", "inaccurate", "blow_up", "shock"),
    *("found", "not_found", "unbounded"),
}


def is_as_written(path: Path) -> bool:
    """Tells whether this is the file that gkdv wrote under this name, with nothing changed.

    It never raises: what cannot be read as a run is not ours to replace.
    """
    try:
        run = store.read(path)
        with open_netcdf(path) as file:
            plain = _holds_only(run, file)
        if not plain or run.attrs["name"] != path.stem or _has_trailing_bytes(path):
            return False
        if store.METADATA_CHECKSUM in run.attrs:
            expected = store.metadata_checksum(run.variables, run.attrs)
            return run.attrs[store.METADATA_CHECKSUM] == expected
        return _fits_old_release(run)
    except (OSError, RuntimeError, ValueError, KeyError, TypeError, AttributeError):
        return False


def _holds_only(run: store.Record, file: netCDF4.Dataset) -> bool:
    """Tells whether the file holds nothing that reading it as a run has passed over."""
    used = {dim for variable in run.variables.values() for dim in variable.dims}
    if file.groups or file.cmptypes or file.vltypes or file.enumtypes or {*file.dimensions} != used:
        return False
    for name, variable in file.variables.items():
        expected = run.variables[name].attrs
        if "Conventions" not in run.attrs:  # The first release wrote no units.
            del expected["units"]
        filters = {key for key, is_on in variable.filters().items() if is_on}
        if vars(variable) != expected or filters != {"fletcher32"}:
            return False
    return True


def _has_trailing_bytes(path: Path) -> bool:
    """HDF5's superblock says where the file ends. One that was made in memory is zero-padded."""
    with path.open("rb") as file:
        superblock = file.read(48)
        at = 40 if superblock[8] == 0 else 28  # By the version of the superblock.
        file.seek(int.from_bytes(superblock[at : at + 8], "little"))
        return any(file.read())


def _fits_old_release(run: store.Record) -> bool:
    """Checks each name, and each value that follows from another. Timings cannot be checked."""
    attrs = run.attrs
    expected: dict[str, Any] = json.loads(attrs["spec"]) | {"format_version": 1}
    expected.pop("model", None)
    if "Conventions" in attrs:
        expected |= {"Conventions": "CF-1.11", "title": attrs["name"]}
        expected |= {"history": f"computed by gkdv {_OLD_VERSION}"}
    # The spec names the engine that was asked for, and the attribute the one that ran.
    if attrs.get("engine") == "numpy":
        expected.pop("engine", None)
    if "x" in run.variables:
        expected["n"] = run["x"].size
    return (
        attrs["versions"].startswith(f"gkdv {_OLD_VERSION},")
        and {"warnings", "wall_time", "u0_source", "code_fingerprint"} <= set(attrs)
        and attrs["status"] in _OLD_STATUSES
        and ("reason" in attrs) == (attrs["status"] != "completed" and "u" in run.variables)
        and set(attrs) <= _OLD_ATTRIBUTES | set(expected)
        and all(np.array_equal(np.ravel(attrs[k]), np.ravel(v)) for k, v in expected.items())
        and all(
            each.long_name in _OLD_LONG_NAMES[name] and set(each.dims) <= _OLD_DIMENSIONS
            for name, each in run.variables.items()
        )
    )
