"""A subscript picks one profile out of data over x and t, as in data.mat:usol[:,0]."""

import re

from gkdv.inputs.samples.arrays import Arrays, find
from gkdv.inputs.samples.time_axis import is_time

# It is written as in NumPy. The colon tells it from a unit in a column's name, as in "u [1]".
SUBSCRIPT = r"\[(?: *-?\d{1,12} *,)* *: *(?:, *-?\d{1,12} *)*\]"


def select(arrays: Arrays, word: str) -> str:
    """Finds the array that a word names, cuts it down to its subscript, and returns its name."""
    if word in arrays.named or not (match := re.search(f"{SUBSCRIPT}$", word)):
        return find(word, arrays.named)
    name = find(word[: match.start()].strip(), arrays.named)
    index = tuple(slice(None) if ":" in at else int(at) for at in match[0][1:-1].split(","))
    shape = arrays.named[name].shape
    if len(index) != len(shape) or any(
        isinstance(at, int) and not -size <= at < size
        for at, size in zip(index, shape, strict=True)
    ):
        raise ValueError(
            f"{name} has shape {shape}, which its subscript does not fit; give one entry for "
            "each axis, and count from 0"
        )
    arrays.named[name] = arrays.named[name][index]
    if name in arrays.dims:
        arrays.dims[name] = (arrays.dims[name][index.index(slice(None))],)
    return name


def advice(arrays: Arrays, name: str, points: int | None) -> str:
    """Says how to select a profile. `points` is the length of x, if there is one."""
    shape, dims = arrays.named[name].shape, arrays.dims.get(name, ())
    long = [axis for axis, size in enumerate(shape) if size > 1]
    along = [dims.index("x")] if "x" in dims else [axis for axis in long if shape[axis] == points]
    along = along or [axis for axis in long if not (dims and is_time(dims[axis]))]
    examples = [
        f"FILE:{name}[{','.join(':' if axis == x else '0' for axis in range(len(shape)))}]"
        for x in along or long
    ]
    extent = f"varies along {[dims[axis] for axis in long]}" if dims else f"has shape {shape}"
    return (
        f"{name} {extent}; select one profile in x. In a file, {' or '.join(examples)} is the "
        "first, and -1 for 0 gives the last; in Python, index the array"
    )
