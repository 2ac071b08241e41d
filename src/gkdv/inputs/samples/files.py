"""Knows a file's name from a formula, and opens the file by what it holds.

Each reader is imported when it is used, since every run job loads this module.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gkdv.inputs import limits
from gkdv.inputs.samples.arrays import Arrays, from_mapping, from_matrix
from gkdv.inputs.samples.subscript import SUBSCRIPT
from gkdv.inputs.text import check_file
from gkdv.inputs.values import about

_LONGEST_PATH = 5000
_SELECTION = re.compile(rf"(.+?):(?:([^:/\\,]+),)?([^:/\\,]+?(?:{SUBSCRIPT})?)")
# No formula starts as a path does, or ends in a dot and a word, or in a word, a dot and digits.
_PATH = re.compile(r"^(?:\.{0,2}/|~)|\.[A-Za-z]\w*$|(?<![\w.])[A-Za-z_]\w*\.\d+$")
_FORMULA_END = re.compile(r"(?:(?:^|[-+*/^ (])\d+\.[eEdD]\d+|\b(?:np|numpy|math)\.(?:pi|e))$")
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"MATLAB 5": "mat",
    b"MATLAB 7.3": "mat 7.3",
    b"\x89HDF": "netcdf",
    **dict.fromkeys((b"CDF\x01", b"CDF\x02", b"CDF\x05"), "netcdf"),
}
_SUFFIXES = {".npy": "npy", ".npz": "npz"} | dict.fromkeys(
    (".nc", ".nc4", ".netcdf", ".cdf"), "netcdf"
)


def _is_path(text: str) -> bool:
    return bool(_PATH.search(text)) and not _FORMULA_END.search(text)


def names_a_file(u0: object) -> bool:
    if not isinstance(u0, str) or len(u0) > _LONGEST_PATH:
        return isinstance(u0, os.PathLike)
    return _is_path(u0.strip()) or bool(split_name(u0)[1])


def split_name(u0: Any) -> tuple[str, tuple[str, ...]]:
    """Returns the path, and the names after it in FILE:U or FILE:X,U."""
    whole = os.path.expanduser(u0)  # noqa: PTH111 (pathlib's raises for unknown users)
    match = _SELECTION.fullmatch(whole)
    if not match or not _is_path(match[1]) or os.path.isfile(whole):  # noqa: PTH113 (never raises)
        return whole, ()
    # run.1:30.csv is a name, but data.mat:s.u is a field of a struct.
    if _is_path(whole[match.end(1) + 1 :]) and not match[1].lower().endswith(".mat"):
        return whole, ()
    return match[1], tuple(word.strip() for word in match.groups()[1:] if word)


def joined_name(path: str, wanted: tuple[str, ...]) -> str:
    """Puts together what `split_name` takes apart."""
    name = path if _is_path(path) else f"./{path}"
    return f"{name}:{','.join(wanted)}" if wanted else name


def format_of(path: Path) -> str:
    check_file(path)
    try:
        with path.open("rb") as file:
            start = file.read(32)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    suffix = path.suffix.lower()
    unmarked = "mat" if suffix == ".mat" and b"\0" in start[:4] else _SUFFIXES.get(suffix, "text")
    return next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), unmarked)


@contextmanager
def open_arrays(path: Path, wanted: tuple[str, ...]) -> Iterator[Arrays]:
    from gkdv.inputs.samples.table import read_table

    kind = format_of(path)
    with about(str(path)):
        if kind == "netcdf":
            with _netcdf(path) as arrays:
                yield arrays
        elif kind == "mat 7.3":
            raise ValueError("it is a MAT-file of version 7.3; save it with -v7")
        else:
            readers = {"npy": _npy, "npz": _npz, "mat": _mat}
            yield readers[kind](path) if kind in readers else read_table(path, wanted)


def _npy(path: Path) -> Arrays:
    try:
        # Mapped, so that a damaged header cannot ask for more memory than the file's size.
        array = np.array(np.load(path, allow_pickle=False, mmap_mode="r"))
    except Exception:  # The header's parser has many errors of its own.
        raise ValueError("it is not an array of numbers; write it with numpy.save") from None
    return from_matrix(array)


def _check_unpacked(size: float) -> None:
    if size > limits.FILE_BYTES:
        raise ValueError(f"unpacked, it is past the limit of {limits.FILE_BYTES >> 30} GiB")


def _npz(path: Path) -> Arrays:
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise ValueError(f"it is damaged or is not an .npz file ({error})") from None
    if not all(member.filename.endswith(".npy") for member in members):
        raise ValueError("it is a spreadsheet or an archive; save the samples as CSV")
    _check_unpacked(sum(member.file_size for member in members))
    try:
        with np.load(path, allow_pickle=False) as file:
            return from_mapping(dict(file))
    except Exception as error:  # Each layer, from zlib up, has errors of its own.
        raise ValueError(f"it is damaged, or holds more than plain arrays ({error})") from None


def _mat(path: Path) -> Arrays:
    from scipy.io import loadmat, whosmat

    try:
        _check_unpacked(sum(8 * np.prod(shape, dtype=float) for _, shape, _ in whosmat(path)))
        return from_mapping(loadmat(path, simplify_cells=True))
    except Exception as error:  # As for .npz.
        raise ValueError(f"it cannot be read as a MAT-file ({error})") from None


@contextmanager
def _netcdf(path: Path) -> Iterator[Arrays]:
    from gkdv.inputs.netcdf_file import open_netcdf

    try:
        with open_netcdf(path) as file:
            dims = {name: variable.dimensions for name, variable in file.variables.items()}
            yield Arrays(dict(file.variables), dims, {k: file.getncattr(k) for k in file.ncattrs()})
    except (OSError, RuntimeError, AttributeError) as error:
        raise ValueError(f"it cannot be read as NetCDF, and may be damaged ({error})") from None
