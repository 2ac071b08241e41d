"""Decides which of several arrays is u, and which is x."""

import math
from typing import NamedTuple

import numpy as np

from gkdv.inputs.samples.arrays import Arrays, from_matrix, listing, real_values, role
from gkdv.inputs.samples.imaginary import RealPart, real_part
from gkdv.inputs.samples.subscript import advice, select
from gkdv.inputs.samples.time_axis import is_time, refusal, time_beside, time_dimension
from gkdv.numerics.spectral.space import Real

_COUNTERS = ("", "i", "j", "n", "index", "unnamed:", "row", "sample", "dim_0", "1")


class Axis(NamedTuple):
    name: str
    values: np.ndarray
    guessed: bool = False  # Nothing calls it x.
    sortable: bool = True  # Its name or its kind ties it to u, so rows may come in any order.
    is_index: bool = False

    @property
    def may_count_rows(self) -> bool:
        kind = self.values.dtype.kind
        return self.is_index and (self.values.min() >= 0 if kind in "iu" else kind != "f")

    @property
    def only_counts_rows(self) -> bool:
        return self.is_index and role(self.name) in _COUNTERS and counts_rows(self.values)

    def positions(self, size: int) -> Real:
        if (x := self.values.squeeze()).shape != (size,):
            raise ValueError(f"x has shape {x.shape} but u has {(size,)}; make them equal")
        return real_values(x, "x value")


def counts_rows(values: np.ndarray) -> bool:
    flat = values.ravel()
    return flat.dtype.kind in "iu" and flat[0] in (0, 1) and bool(np.all(np.diff(flat) == 1))


def choose(arrays: Arrays, wanted: tuple[str, ...]) -> tuple[RealPart, Axis | None, list[str]]:
    shapes = {name: each.shape for name, each in arrays.named.items()}
    dimensions = {dim for dims in arrays.dims.values() for dim in dims}
    notes, chosen = list(arrays.notes), [select(arrays, word) for word in wanted]
    u_name = chosen[-1] if chosen else _u_name(arrays, notes)
    u = arrays.values(u_name).squeeze()
    if len(chosen) == 2:
        axis: Axis | None = Axis(chosen[0], arrays.values(chosen[0]))
    else:
        if u.ndim == 1:
            notes += _check_not_in_time(arrays, u_name, shapes[u_name])
            notes += _check_along_x(arrays, u_name, dimensions)
        axis = _axis(arrays, u_name, alone=bool(chosen))
    if u.ndim > 1:
        if axis is None and not arrays.dims and (min(u.shape) <= 2 or not chosen):
            return choose(from_matrix(u), ())
        raise ValueError(advice(arrays, u_name, axis.values.size if axis else None))
    real = real_part(np.atleast_1d(u))
    return real, axis, notes + real.notes


def _check_not_in_time(arrays: Arrays, u_name: str, whole_shape: tuple[int, ...]) -> list[str]:
    """Refuses samples that run along time, and warns if the data do not show whether they do."""
    size = _size(arrays, u_name)
    if time := time_dimension(arrays, u_name):
        raise ValueError(refusal(u_name, time))
    if not (time := time_beside(arrays, u_name)):
        return []
    places = [arrays.named[name].shape for name in _called(arrays, "x") if name != u_name]
    if size not in map(math.prod, places):
        misfit = f"x has shape {places[0]} but u has {(size,)}: " if places else ""
        raise ValueError(misfit + refusal(u_name, time))
    if arrays.dims or whole_shape.count(size) < 2:
        return []
    return [
        f"{time} and x are equally long, so the shape of {u_name} does not show that `:` marks "
        "the axis of x. Check that it does, and confirm it by naming both, as FILE:x,U"
    ]


def _check_along_x(arrays: Arrays, u_name: str, dimensions: set[str]) -> list[str]:
    """Warns if the data name their axes and have an x, but the samples run along another one."""
    sizes = zip(arrays.dims.get(u_name, ()), arrays.named[u_name].shape, strict=False)
    along = [dim for dim, size in sizes if size > 1]
    places = [name for name in {*dimensions, *arrays.named} - {u_name} if role(name) == "x"]
    if not (along and places) or any(along[0] in arrays.dims.get(x, (x,)) for x in places):
        return []
    return [
        f"{u_name} runs along {along[0]}, which was taken for x, although the data have an x of "
        "their own. In a subscript, `:` marks the axis of x. To confirm your choice, name that "
        "axis as FILE:X,U, or in Python give the pair (x, u)"
    ]


def _size(arrays: Arrays, name: str) -> int:
    return math.prod(arrays.named[name].shape)


def _vectors(arrays: Arrays) -> list[str]:
    """Returns the arrays that could be u or x: those of more than one number."""
    kinds = "iufcO" if arrays.is_table else "iufc"
    named = arrays.named.items()
    return [key for key, a in named if _size(arrays, key) > 1 and np.dtype(a.dtype).kind in kinds]


def _called(arrays: Arrays, *roles: str) -> list[str]:
    found = [name for name in arrays.named if role(name) in roles]
    exact = [name for name in found if name in roles]
    return exact if exact and not arrays.is_table else found


def _is_axis(values: np.ndarray) -> bool:
    """Tells whether it runs one way, or is evenly spaced if sorted. A periodic u does neither."""
    if values.dtype.kind not in "iuf" or (line := values.squeeze().astype(float)).ndim != 1:
        return False
    steps, sorted_steps = np.diff(line), np.diff(np.sort(line))
    one_way = np.all(steps >= 0) or np.all(steps <= 0)
    return bool(np.ptp(line) > 0 and (one_way or np.ptp(sorted_steps) < 0.1 * sorted_steps.mean()))


def _holds_times(arrays: Arrays, name: str) -> bool:
    """Tells a column of times from samples with such a name, as a temperature T has."""
    if not is_time(name, arrays.named[name]):
        return False
    values = arrays.values(name)
    return _is_axis(values) or bool((values == values.flat[0]).all())


def _u_name(arrays: Arrays, notes: list[str]) -> str:
    found = _called(arrays, "u", "u0")
    if arrays.is_table and sorted(map(role, found)) == ["u", "u0"]:
        notes.append("it has the columns u and u0, and u was taken; name one, as FILE:u0")
        return _called(arrays, "u")[0]
    if not found:
        vectors, places = _vectors(arrays), _called(arrays, "x")
        if vectors == places and len(places) == 1:
            # R calls any vector x.
            if _is_axis(arrays.values(places[0])):
                raise ValueError("only its x column holds values; add the samples, named u")
            return places[0]
        coordinates = {*places, *(dim for dims in arrays.dims.values() for dim in dims)}
        coordinates |= {name for name in vectors if _holds_times(arrays, name)}
        found = [name for name in vectors if name not in coordinates]
        if len(found) > 1:
            found = [name for name in found if not _is_axis(arrays.values(name))] or found
        if len(found) == len(vectors) == 2 and arrays.is_table:
            return vectors[1]
    if not found:
        raise ValueError(f"it holds no array of samples, only {listing(arrays.named) or 'nothing'}")
    if len(found) > 1:
        raise ValueError(
            f"it is unclear which part is u: it holds {listing(_vectors(arrays))}; keep only one, "
            f"call it u, or name it after a file, as FILE:{found[-1][:40]} or FILE:X,U"
        )
    return found[0]


def _axis(arrays: Arrays, u_name: str, alone: bool) -> Axis | None:
    """Finds x. If the user has picked u out `alone`, what stands beside it need not be x."""
    others = [name for name in _vectors(arrays) if name != u_name]
    fitting = [name for name in others if _size(arrays, name) == _size(arrays, u_name)]
    called_x = [name for name in _called(arrays, "x") if name != u_name]
    if arrays.dims:
        along = set(arrays.dims[u_name])
        fitting = [name for name in fitting if set(arrays.dims[name]) <= along]
        if not {*called_x} & {*fitting} and (own := [name for name in fitting if name in along]):
            return Axis(own[0], arrays.values(own[0]), guessed=True, is_index=True)
    if called_x := [name for name in called_x if name in fitting] or called_x:
        if len(called_x) > 1:
            raise ValueError(f"x could be {listing(called_x)}; keep one, or name it as FILE:X,U")
        return Axis(called_x[0], arrays.values(called_x[0]))
    if arrays.is_table and len(others) == 1 and not alone:
        name, values = others[0], arrays.values(others[0])
        if role(name) in ("index", "unnamed:"):
            return Axis("", values, guessed=True, is_index=True)
        return Axis(f"column {name}", values, guessed=True, sortable=not name.isdigit())
    axes = [name for name in fitting if _is_axis(arrays.values(name))]
    places = [name for name in axes if not counts_rows(arrays.values(name))]
    if len(places) > 1:
        raise ValueError(f"x could be {listing(places)}; call one x, or name it as FILE:X,U")
    if places or (axes and not alone):
        name = (places or axes)[0]
        return Axis(name, arrays.values(name), guessed=True, is_index=not places)
    return Axis(*arrays.index, guessed=True, is_index=True) if arrays.index else None
