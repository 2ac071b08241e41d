"""Opens NetCDF files, which may be damaged or locked, or on a file system without locks.

The NetCDF and HDF5 libraries crash if two threads call them at once, so a file stays under a lock
for as long as it is open.
"""

import struct
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import netCDF4

LOCK = threading.RLock()  # Hold it when xarray is to read or write a file for us.
_HEAP_SIGNATURE = b"GCOL\x01\0\0\0"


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


def _xarrays_lock() -> AbstractContextManager[Any]:
    """Returns the lock of xarray's own calls. Importing xarray for it would slow every job."""
    if "xarray" not in sys.modules:
        return nullcontext()
    import xarray.backends.netCDF4_ as backend

    return getattr(backend, "NETCDF4_PYTHON_LOCK", nullcontext())


@contextmanager
def open_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """The block holds xarray's lock too, so it must open no other file."""
    content = path.read_bytes()
    _check_heap(content)
    with LOCK, _xarrays_lock(), _opened(path, content) as file:
        yield file


def load_with_xarray(path: Path, **decoding: Any) -> Any:
    """Returns the whole file as an xarray dataset."""
    import xarray as xr

    # We hold xarray's lock throughout, since xarray itself reads attributes without it.
    with open_netcdf(path) as file:
        store = xr.backends.NetCDF4DataStore(file, lock=False)
        data = xr.open_dataset(store, **decoding).load()
    data.set_close(None)
    return data


def _opened(path: Path, content: bytes) -> netCDF4.Dataset:
    try:
        return netCDF4.Dataset(path)
    except OSError:
        # HDF5 gives one error for damage and for a file that another program has locked.
        return netCDF4.Dataset(path.name, memory=content)


@contextmanager
def new_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    with LOCK, _xarrays_lock():
        try:
            file = netCDF4.Dataset(path, "w")
        except PermissionError:
            # That is also what HDF5 says if the file system refuses it a lock.
            file = netCDF4.Dataset(path.name, "w", memory=0)
            try:
                yield file
            finally:
                content = file.close()
            path.write_bytes(content)
        else:
            with file:
                yield file
