"""Opens a NetCDF file that may be damaged or locked, or on a file system without locks."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4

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


def open_netcdf(path: Path) -> netCDF4.Dataset:
    content = path.read_bytes()
    _check_heap(content)
    try:
        return netCDF4.Dataset(path)
    except OSError:
        # HDF5 gives one error for damage and for a file that another program has locked.
        return netCDF4.Dataset(path.name, memory=content)


@contextmanager
def new_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    try:
        file = netCDF4.Dataset(path, "w")
    except PermissionError:
        # That is also what HDF5 says if the file system refuses it a lock.
        file = netCDF4.Dataset(path.name, "w", memory=0)
        yield file
        path.write_bytes(file.close())
    else:
        with file:
            yield file
