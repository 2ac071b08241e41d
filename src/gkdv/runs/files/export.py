"""Writes a run in the format that the file's name asks for."""

import os
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from gkdv.inputs import netcdf_file
from gkdv.runs.files import store
from gkdv.runs.files.atomic import replacing
from gkdv.runs.files.store import Record

if TYPE_CHECKING:
    import xarray as xr

# The last two are names that scripts write to before they rename.
_NETCDF = (".nc", ".nc4", ".netcdf", ".cdf", ".h5", ".hdf5", ".tmp", ".part")
_MAT_VALUES = 2**31 // 8  # One variable of a MAT-file of version 5 holds fewer values than this.


def check_free(path: Path, force: bool) -> None:
    """Refuses a name that is taken or cannot be written."""
    if os.path.lexists(path) and not force:
        raise ValueError(f"{path} exists; choose another --output, or add --force to replace it")
    folder = next(place for place in path.absolute().parents if place.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise ValueError(f"cannot write in {folder}; choose another --output")


def check(path: Path, force: bool, values: int = 0) -> None:
    """Refuses a bad output before the run. `values` is the size of u, as far as it is known."""
    suffix = path.suffix.lower()
    # What follows the dot in eps0.1 names no format.
    if suffix[1:2].isalpha() and suffix not in (*_NETCDF, *_WRITERS):
        raise ValueError(f"--output: cannot write {suffix} files; use .nc, {', '.join(_WRITERS)}")
    if suffix == ".mat" and values >= _MAT_VALUES:
        raise ValueError("--output: u is past the 2 GiB that a .mat file holds; use .nc or .npz")
    check_free(path, force)


def write(path: Path, run: Record) -> None:
    if (writer := _WRITERS.get(path.suffix.lower())) is None:
        store.write(path, run)
        return
    with replacing(path) as partial, partial.open("wb") as file:
        writer(file, run)


def write_dataset(path: Path, data: "xr.Dataset", title: str) -> None:
    """Writes any dataset, such as a study's, in types that classic NetCDF has."""
    data = data.copy().assign_attrs(store.conventions(title))
    for name, variable in data.variables.items():
        variable.attrs.setdefault("long_name", str(name).replace("_", " "))
        if name in data.dims:
            variable.encoding["_FillValue"] = None  # CF forbids one for a coordinate.
        if variable.dtype.kind == "i" and np.abs(variable.values).max(initial=0) >= 2**31:
            variable.encoding["dtype"] = float
    with replacing(path) as partial:
        # In this format the library crashes on a full disk, so we try the room first.
        attributes = [data.attrs, *(variable.attrs for variable in data.variables.values())]
        described = sum(len(str(each)) + 2**12 for each in attributes)
        partial.write_bytes(bytes(2**16 + 2 * (data.nbytes + described)))
        with netcdf_file.LOCK:
            data.to_netcdf(partial, engine="netcdf4", format="NETCDF4_CLASSIC")


def _flat(run: Record) -> dict[str, np.ndarray]:
    """These formats have no attributes, so each becomes a variable."""
    attrs = {key: np.asarray(value) for key, value in run.attrs.items() if key != "Conventions"}
    return attrs | {name: run[name] for name in run.variables}


def _csv(file: IO[bytes], run: Record) -> None:
    file.write(b"t,x,u\n")
    places = [repr(x) for x in run["x"].tolist()]
    for t, row in zip(run["t"].tolist(), run["u"], strict=True):
        lines = (f"{t!r},{x},{u!r}\n" for x, u in zip(places, row.tolist(), strict=True))
        file.write("".join(lines).encode())


def _npz(file: IO[bytes], run: Record) -> None:
    np.savez(file, **_flat(run))  # type: ignore[arg-type]


def _mat(file: IO[bytes], run: Record) -> None:
    from scipy.io import savemat

    # MATLAB rounds whatever is computed from an integer, so that 2*pi/n would be 0.
    flat = {k: v.astype(float) if v.dtype.kind in "iu" else v for k, v in _flat(run).items()}
    savemat(file, flat, do_compression=True)  # For zlib's checksum.


_WRITERS = {".csv": _csv, ".npz": _npz, ".mat": _mat}
