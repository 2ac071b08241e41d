"""The NetCDF file of a run: provenance, writing, and reading with a check for damage."""

import hashlib
import json
import platform
import struct
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import netCDF4
import numpy as np

from gkdv.inputs.profile import Profile
from gkdv.inputs.scheme_choice import Scheme
from gkdv.numerics.space import Complex
from gkdv.runs.atomic import replacing
from gkdv.version import __version__

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_HEAP_SIGNATURE = b"GCOL\x01\0\0\0"


class Task(Protocol):
    """What one job computes into one file: a run, or a search made of runs."""

    @property
    def folder(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def scheme(self) -> Scheme: ...
    @property
    def u0(self) -> Profile: ...
    @property
    def n(self) -> int: ...
    @property
    def seconds(self) -> float: ...
    @property
    def file_bytes(self) -> int: ...
    @property
    def memory_bytes(self) -> int: ...
    def canonical(self) -> dict[str, Any]: ...


class DamagedFile(ValueError):
    pass


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    long_name: str


@dataclass(frozen=True)
class Record:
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
        """None if the run did not get that far."""
        for index in np.flatnonzero(same_time(self["t"], t)):
            return self["u_hat_real"][index] + 1j * self["u_hat_imag"][index]
        return None

    def to_dataset(self) -> "xr.Dataset":
        import xarray as xr

        variables = {
            name: (dims, np.ascontiguousarray(values), {"long_name": long_name})
            for name, (dims, values, long_name) in self.variables.items()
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
        values = variables[name].values
        total.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).tobytes())
    return total.hexdigest()


def _as_attribute(value: Any) -> Any:
    """What NetCDF reads back: it has no bool, and a list of one is a scalar."""
    if isinstance(value, list):
        return np.array(value) if len(value) > 1 else value[0]
    return int(value) if isinstance(value, bool) else value


def make_record(task: Task, variables: dict[str, Variable], outcome: dict[str, Any]) -> Record:
    spec = task.canonical()
    attrs = {
        **outcome,
        "format_version": FORMAT_VERSION,
        **spec,
        "u0_source": task.u0.source,
        "spec": json.dumps(spec),
        "name": task.name,
        "code_fingerprint": task.scheme.code,
        "versions": versions(),
        "checksum": _checksum(variables),
    }
    return Record(variables, {key: _as_attribute(value) for key, value in attrs.items()})


def write(path: Path, record: Record) -> None:
    with replacing(path) as partial, netCDF4.Dataset(partial, "w") as file:
        file.setncatts(record.attrs)
        for name, (dims, values, long_name) in record.variables.items():
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            # With HDF5's own checksum, any reader notices damaged values, not only `read`.
            variable = file.createVariable(name, values.dtype, dims, fletcher32=True)
            variable.long_name = long_name
            variable[:] = values


def _check_heap(content: bytes) -> None:
    """HDF5's global heap has no checksum, and the library loops forever on an entry of no size."""
    if (start := content.find(_HEAP_SIGNATURE)) < 0:
        return
    end = min(len(content), start + int.from_bytes(content[start + 8 : start + 16], "little"))
    at = start + 16
    while at + 16 <= end:
        index, size = struct.unpack_from("<H6xQ", content, at)
        step = 16 + -(-size // 8) * 8 if index else size  # Entry 0 is the free space.
        if not 0 < step <= end - at:
            raise ValueError("its HDF5 heap is broken")
        at += step


def _open(path: Path) -> netCDF4.Dataset:
    content = path.read_bytes()
    _check_heap(content)
    try:
        return netCDF4.Dataset(path)
    except OSError:
        # HDF5 gives one error for damage and for a file that another program has locked.
        return netCDF4.Dataset(path.name, memory=content)


def read(path: Path) -> Record:
    try:
        with _open(path) as file:
            file.set_auto_mask(False)
            attrs = {key: file.getncattr(key) for key in file.ncattrs()}
            variables = {
                name: Variable(variable.dimensions, variable[:], variable.long_name)
                for name, variable in file.variables.items()
            }
        version, checksum = attrs["format_version"], attrs["checksum"]
    except (OSError, RuntimeError, AttributeError, KeyError, ValueError) as error:
        detail = getattr(error, "strerror", None) or error
        raise DamagedFile(f"{path} is damaged or is not a run file ({detail})") from None
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format {version}, from a newer gkdv; upgrade to read it")
    if checksum != _checksum(variables):
        raise DamagedFile(f"{path} is damaged (its values do not match its checksum)")
    return Record(variables, attrs)
