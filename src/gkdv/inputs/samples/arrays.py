"""Named arrays: the one form that files and Python's containers are all brought to."""

import numbers
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from gkdv.inputs import limits
from gkdv.numerics.spectral.space import Real

Domain = tuple[float, float]
_LISTED = 12


@dataclass
class Arrays:
    named: dict[str, Any]  # Each has a shape and a dtype, and gives its values for [...].
    dims: dict[str, tuple[str, ...]] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    index: tuple[str, np.ndarray] | None = None  # The name and the labels of the rows.
    is_table: bool = False  # Its columns have an order.
    notes: list[str] = field(default_factory=list)

    def values(self, name: str) -> np.ndarray:
        array = self.named[name]
        if 8 * np.prod(array.shape, dtype=float) > 2 * limits.FILE_BYTES:
            raise ValueError(f"{name} is past the limit of {limits.FILE_BYTES >> 29} GiB")
        return np.ma.asarray(array[...] if hasattr(array, "ncattrs") else array)


def role(name: str) -> str:
    """Returns a name without its unit and case, such as x for "X (m)"."""
    return re.split(r"[ (\[]", name.strip(" '\"").lower())[0]


def attribute_text(value: Any) -> str:
    """Returns the text of an attribute, which .npz and .mat files hold as an array."""
    return "".join(map(str, np.ravel(value)))


def listing(names: Collection[str]) -> str:
    shown = [name[:40] for name in list(names)[:_LISTED]]
    return ", ".join(shown) + (" and more" if len(names) > _LISTED else "")


def find(word: str, names: Collection[str]) -> str:
    """Finds the name that a user means: as written, without its unit, or by its place from 1."""
    found = [word] if word in names else [name for name in names if role(name) == word.lower()]
    if not found and word.isascii() and word.isdigit() and 0 < int(word) <= len(names):
        found = [list(names)[int(word) - 1]]
    if len(found) != 1:
        raise ValueError(f"it holds no single {word!r}; choose from {listing(names)}")
    return found[0]


def column_names(typed: list[str]) -> list[str]:
    """A column with no name of its own is known by its place."""
    return [
        f"{name} ({at})" if name and typed.count(name) > 1 else name or f"({at})"
        for at, name in enumerate(typed, 1)
    ]


def real_values(values: Any, what: str = "sample") -> Real:
    """Returns finite numbers in double precision, or raises ValueError."""
    missing, array = np.ma.getmaskarray(values), np.asarray(values)
    if missing.any():
        raise ValueError(f"{what} {missing.argmax() + 1} is masked or missing; fill it in")
    if array.dtype == object and all(isinstance(v, numbers.Real | Decimal) for v in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"expected real numbers, not values of type {array.dtype}")
    if (bad := np.flatnonzero(~np.isfinite(array))).size:
        raise ValueError(f"{what} {bad[0] + 1} is {array.flat[bad[0]]}; give finite numbers only")
    if array.dtype.kind == "c" and array.size:
        # An inverse FFT leaves round-off there.
        imaginary = np.abs(array.imag).max()
        if imaginary > 100 * np.finfo(array.dtype).eps * np.abs(array).max():
            raise ValueError(
                f"expected real numbers, not complex ones with imaginary parts up to "
                f"{imaginary:.1e}; take the real part, or transform Fourier coefficients back"
            )
    return array.real.astype(float)


def from_matrix(matrix: np.ndarray) -> Arrays:
    """Takes samples, or columns or rows of them."""
    if matrix.dtype.names:
        columns = {name: matrix[name] for name in matrix.dtype.names}
        return Arrays(columns, is_table=True)
    matrix = np.ma.masked_array(np.asarray(matrix), np.ma.getmask(matrix)).squeeze()
    if matrix.ndim <= 1:
        return Arrays({"u": np.atleast_1d(matrix)})
    if matrix.ndim > 2 or min(matrix.shape) > limits.LIST_ENTRIES:
        raise ValueError(f"it has shape {matrix.shape}, and it is unclear which part is u")
    lines = matrix.T if matrix.shape[1] <= matrix.shape[0] else matrix
    return Arrays({str(at): line for at, line in enumerate(lines, 1)}, is_table=True)


def from_object(given: Any) -> Arrays:
    """pandas and xarray are known by their attributes, since importing them is slow."""
    if hasattr(given, "coords") and hasattr(given, "dims"):
        return _from_xarray(given)
    if hasattr(given, "index") and hasattr(given, "iloc"):
        labels = given.index
        if getattr(labels, "tz", None) or hasattr(labels, "to_timestamp"):
            labels = labels.asi8.view("M8[ns]")  # NumPy would take these times for objects.
        index = (str(given.index.name or ""), np.asarray(labels))
        if given.ndim == 1:
            return Arrays({"u": np.asarray(given)}, index=index)
        names = column_names([str(name) for name in given.columns])
        columns = {name: np.asarray(given.iloc[:, at]) for at, name in enumerate(names)}
        return Arrays(columns, index=index, is_table=True)
    if isinstance(given, Mapping):
        return from_mapping(given)
    if isinstance(given, tuple | list) and len(given) == 2 and np.size(given[0]) > 2:
        x, u = map(_as_array, given)
        return Arrays({"x": x, "u": u})
    return from_matrix(_as_array(given))


def from_mapping(given: Mapping[Any, Any], prefix: str = "") -> Arrays:
    """Takes what numpy.load and scipy.io.loadmat give. Our exports hold attributes this way."""
    named: dict[str, Any] = {}
    for key in given:
        if isinstance(value := given[key], Mapping) and not prefix:
            named |= from_mapping(value, f"{key}.").named
        elif not str(key).startswith("__"):
            named[f"{prefix}{key}"] = _as_array(value, object)
    return Arrays(named, attrs=named)


def _as_array(given: Any, if_ragged: type | None = None) -> np.ndarray:
    try:
        return np.ma.asarray(given[...] if hasattr(given, "ncattrs") else given)
    except ValueError:
        if if_ragged is None:
            raise ValueError("its rows differ in length; give u, or x and u of one size") from None
        return np.empty(0, if_ragged)


def _from_xarray(given: Any) -> Arrays:
    if hasattr(given, "data_vars"):
        variables = dict(given.variables)
    elif not given.coords and all(str(dim).startswith("dim_") for dim in given.dims):
        return from_matrix(given.values)
    else:
        variables = {key: each for key, each in given.coords.variables.items() if key != "u0"}
        variables |= {"u": given.variable}
    return Arrays(
        {str(name): each for name, each in variables.items()},
        {str(name): tuple(map(str, each.dims)) for name, each in variables.items()},
        given.attrs,
    )
