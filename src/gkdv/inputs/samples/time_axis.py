"""Recognises an axis of time, along which samples are a record at one place and no profile."""

import math
import re

import numpy as np

from gkdv.inputs.samples.arrays import Arrays, role

_NAME = re.compile(r"(t|tt|ts|tvec|tspan|times?|timestamp|date|datetime|seconds)([_./].*)?|.*_time")
_UNIT = re.compile(r"(s|ms|sec|seconds?|min|minutes?|h|hr|hours?|days?)( since .*)?")


def is_time(name: str, values: object = None) -> bool:
    """Tells by its name, its type, or the attributes that the CF conventions give it."""
    attrs = getattr(values, "attrs", None) or getattr(values, "__dict__", {})
    described = {key: str(attrs.get(key, "")) for key in ("axis", "standard_name", "long_name")}
    unit = str(attrs.get("units", "")) or "".join(re.findall(r"[(\[](.*)[)\]]", name))
    return (
        any(_NAME.fullmatch(role(each)) for each in (name, *described.values()))
        or bool(_UNIT.fullmatch(unit.strip()))
        or getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M")
    )


def time_dimension(arrays: Arrays, u_name: str) -> str | None:
    """Returns the name of a dimension of time along which u varies, if it has named ones."""
    sizes = zip(arrays.dims.get(u_name, ()), arrays.named[u_name].shape, strict=False)
    return next(
        (dim for dim, size in sizes if size > 1 and is_time(dim, arrays.named.get(dim))), None
    )


def time_beside(arrays: Arrays, u_name: str) -> str | None:
    """Returns the name of an index or array that could give each sample a time of its own."""
    size, along = math.prod(arrays.named[u_name].shape), set(arrays.dims.get(u_name, ()))
    if arrays.index and is_time(*arrays.index):
        return arrays.index[0] or "the index"
    for name, each in arrays.named.items():
        fits = math.prod(each.shape) == size and set(arrays.dims.get(name, ())) <= along
        if name != u_name and fits and is_time(name, each):
            times = np.ravel(arrays.values(name))
            if (times != times[0]).any():
                return name
    return None


def refusal(u_name: str, time: str) -> str:
    return (
        f"{u_name} runs along {time}, which is a time, so it is no profile in x. Select one time "
        "instead; in a subscript, `:` marks the axis of x. To take a record for u0 on purpose, "
        "name its axis as FILE:X,U, or in Python give the pair (x, u)"
    )
