"""Writes the NetCDF file of a run with its provenance, and reads it with a check for damage."""

import hashlib
import json
import platform
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import netCDF4
import numpy as np

from gkdv.inputs.netcdf_file import new_netcdf, open_netcdf
from gkdv.numerics.spectral.space import Complex
from gkdv.runs.files.atomic import replacing
from gkdv.runs.specs.task import Task
from gkdv.version import __version__

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
# The attribute `checksum` covers a file's values, and the one named here covers all else. A file
# can be read as long as its values are intact.
METADATA_CHECKSUM = "metadata_checksum"


class DamagedFile(ValueError):
    """The file does not hold the values that gkdv wrote."""


class DerivedFile(DamagedFile):
    """The file is sound, but another program saved it, with other values than gkdv's."""


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    long_name: str

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.long_name, "units": "1"}  # CF's mark for no dimension.

    def stored(self) -> "Variable":
        """Classic NetCDF has no 64-bit integers, and in 32 bits mode**4 silently overflows."""
        wide = self.values.dtype == np.int64
        return self._replace(values=self.values.astype(float)) if wide else self


@dataclass(frozen=True)
class Record:
    """The contents of a run's file. Unlike an xarray dataset, it takes no time to import."""

    variables: dict[str, Variable]
    attrs: dict[str, Any]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.variables[name].values

    @property
    def completed(self) -> bool:
        return self.attrs["status"] == "completed"

    @property
    def states(self) -> Complex:
        return self["u_hat_real"] + 1j * self["u_hat_imag"]

    def state_at(self, t: float) -> Complex | None:
        """Returns the state at a saved time, or None if the run did not get that far."""
        if (row := self.row_at(t)) is None:
            return None
        return self["u_hat_real"][row] + 1j * self["u_hat_imag"][row]

    def row_at(self, t: float) -> int | None:
        rows = np.flatnonzero(same_time(self["t"], t))
        return int(rows[0]) if rows.size else None

    def to_dataset(self) -> "xr.Dataset":
        import xarray as xr

        variables = {
            name: (each.dims, np.array(each.values, order="C", copy=None), each.attrs)
            for name, each in self.variables.items()
        }
        return xr.Dataset(variables, attrs=self.attrs)


def same_time(first: Any, second: Any) -> Any:
    return np.isclose(first, second, rtol=1e-13, atol=0)


@cache
def versions() -> str:
    found = {"gkdv": __version__, "python": platform.python_version()}
    found |= {"numpy": np.__version__, "netCDF4": netCDF4.__version__}
    for package in ("numba", "llvmlite", "rocket_fft"):
        # From the folder's name: importing these, or importlib.metadata, slows every job.
        spec = find_spec(package)
        site = Path(spec.origin).parents[1] if spec and spec.origin else Path()
        for info in site.glob(f"{package}-*.dist-info"):
            found[package] = info.stem.partition("-")[2]
    return ", ".join(f"{name} {version}" for name, version in found.items())


def _checksum(variables: dict[str, Variable]) -> str:
    total = hashlib.sha256()
    for name in sorted(variables):
        values = np.asarray(variables[name].values)
        total.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).tobytes())
    return total.hexdigest()


def stored_checksum(variables: dict[str, Variable]) -> str:
    """Hashes the values, in the types that a run's file gives them."""
    return _checksum({name: each.stored() for name, each in variables.items()})


def metadata_checksum(variables: dict[str, Variable], attrs: dict[str, Any]) -> str:
    """Hashes the attributes and the layout, alike before a file is written and after it is read."""
    described: dict[str, Any] = {
        f"variable {name}": [each.dims, each.values.shape, each.attrs]
        for name, each in variables.items()
    }
    for key, value in attrs.items():
        stored = _classic(value)
        if isinstance(stored, bytes):  # NetCDF drops NUL characters.
            described[key] = stored.replace(b"\0", b"").decode()
        else:
            described[key] = np.ravel(stored).astype(float).tolist()
    described.pop(METADATA_CHECKSUM, None)
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def _as_attribute(value: Any) -> Any:
    """Returns what NetCDF reads back: it has no bool, and a list of one is a scalar."""
    if isinstance(value, list):
        return np.array(value) if len(value) != 1 else value[0]
    return int(value) if isinstance(value, bool | np.integer) else value


def _classic(value: Any) -> Any:
    """Returns an attribute in a type that classic NetCDF has."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace")
    if (array := np.asarray(value)).dtype.kind in "iu":
        return array.astype(np.int32 if np.all(np.abs(array) < 2**31) else float)
    return value


def conventions(title: str) -> dict[str, str]:
    """Returns the attributes that CF asks for, with no date, so that equal runs stay equal."""
    return {"Conventions": "CF-1.11", "title": title, "history": f"computed by gkdv {__version__}"}


def _about_u0(task: Task, warnings: str) -> dict[str, Any]:
    """Returns the error that u0 has inherited, and the run's warnings with those about u0."""
    own = [*task.noise_warnings(), *task.inherited_error_warnings()]
    found = {"warnings": "\n".join(dict.fromkeys([*warnings.splitlines(), *own]))} if own else {}
    error = task.u0.inherited_error
    return found if error is None else {"inherited_error": error, **found}


def make_record(task: Task, variables: dict[str, Variable], outcome: dict[str, Any]) -> Record:
    spec = task.canonical()
    attrs = {
        **{key: value for key, value in spec.items() if key != "model"},
        **task.problem.attributes(),
        **outcome,
        **_about_u0(task, outcome["warnings"]),
        "format_version": FORMAT_VERSION,
        "u0_source": task.u0.source,
        "spec": json.dumps(spec),
        "name": task.name,
        "code_fingerprint": task.code,
        "versions": versions(),
        "checksum": stored_checksum(variables),
        **conventions(task.name),
    }
    attrs = {key: _as_attribute(value) for key, value in attrs.items()}
    return Record(variables, attrs | {METADATA_CHECKSUM: metadata_checksum(variables, attrs)})


def write(path: Path, record: Record) -> None:
    with replacing(path) as partial, new_netcdf(partial) as file:
        file.setncatts({key: _classic(value) for key, value in record.attrs.items()})
        filled = []
        for name, each in record.variables.items():
            dims, values, _ = each.stored()
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            # With HDF5's own checksum, any reader notices damaged values, not only `read`.
            variable = file.createVariable(name, values.dtype, dims, fletcher32=True)
            variable.setncatts(each.attrs)
            filled.append((variable, values))
        file.set_auto_maskandscale(False)  # Or each write would look for such attributes.
        # All are defined first, since each switch from defining to writing flushes the file.
        for variable, values in filled:
            variable[:] = values


def _was_rewritten(file: netCDF4.Dataset) -> bool:
    """Damage changes values. It does not add attributes, drop filters or resize dimensions."""
    sizes = {name: dimension.size for name, dimension in file.dimensions.items()}
    expected = {}
    if "u" in file.variables and {"n", "status", "save_times"} <= set(file.ncattrs()):
        expected = {"mode": file.n // 2 + 1} | ({} if "period" in file.ncattrs() else {"x": file.n})
        expected |= {"t": np.size(file.save_times)} if file.status == "completed" else {}
    return any(sizes.get(name) != size for name, size in expected.items()) or any(
        "_FillValue" in variable.ncattrs() or not (variable.filters() or {}).get("fletcher32")
        for variable in file.variables.values()
    )


def read(path: Path) -> Record:
    """Raises DamagedFile unless the values are those that gkdv wrote."""
    try:
        with open_netcdf(path) as file:
            file.set_auto_maskandscale(False)  # Whatever attributes the user has added.
            attrs = {key: _as_attribute(file.getncattr(key)) for key in file.ncattrs()}
            variables = {
                name: Variable(each.dimensions, each[:], getattr(each, "long_name", name))
                for name, each in file.variables.items()
            }
            intact = attrs.get("checksum") == _checksum(variables)
            derived = not intact and _was_rewritten(file)
    except (OSError, RuntimeError, AttributeError, KeyError, ValueError) as error:
        detail = getattr(error, "strerror", None) or error
        raise DamagedFile(f"{path} is damaged or is not a run file ({detail})") from None
    if isinstance(version := attrs.get("format_version"), int) and version > FORMAT_VERSION:
        raise ValueError(f"{path} has format {version}, from a newer gkdv; upgrade to read it")
    if derived:
        raise DerivedFile(f"{path} is not a run file as gkdv wrote it: another program saved it")
    if not intact:
        raise DamagedFile(
            f"{path} is damaged or was edited in place (its values do not match its checksum)"
        )
    return Record(variables, attrs)
