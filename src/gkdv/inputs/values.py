"""Readers for each kind of value, which are shared by the config, `solve` and the command line.

Each returns the clean value or raises a ValueError that says what to write instead.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from gkdv.inputs import limits
from gkdv.inputs.expressions.formula import Formula, as_fraction, names_in
from gkdv.numerics.spectral.norms import L2, MAXIMUM, Norm

Value = TypeVar("Value")
Number = float | str
DEFAULT_DOMAIN = (-math.pi, math.pi)


@contextmanager
def about(key: str) -> Iterator[None]:
    """Puts the key in front of any ValueError raised inside."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def named(key: str, read: Callable[[Any], Value], value: object) -> Value:
    with about(key):
        return read(value)


def number(value: Any) -> float:
    if getattr(value, "ndim", None) == 0:
        value = np.asarray(value).item()
    if isinstance(value, str) and value.strip():
        result = math.nan if _is_not_finite(value) else Formula(value, ())()
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = value
    else:
        raise ValueError(f"expected a number such as 0.01, 1/512 or 2^-7, not {value!r:.60}")
    if not abs(result) <= limits.MAGNITUDE:
        raise ValueError(f"must be a finite number of size up to {limits.MAGNITUDE:g}, not {value}")
    return float(result) + 0.0  # -0.0 and 0.0 are one value.


def positive(value: object) -> float:
    if (result := number(value)) <= 0:
        raise ValueError(f"must be above 0, not {value}")
    return result


def non_negative(value: object) -> float:
    if (result := number(value)) < 0:
        raise ValueError(f"must be 0 or more, not {value}")
    return result


def accuracy(value: object) -> float:
    if (result := positive(value)) >= 1:
        raise ValueError(f"is a relative error and must be below 1, such as 1e-6, not {value}")
    return result


def prominence(value: object) -> float:
    if (result := positive(value)) >= 1:
        raise ValueError(f"it is a share of max u - min u, so must be below 1, not {value}")
    return result


def whole(value: object, least: int, most: int) -> int:
    result = number(value)
    if not result.is_integer() or result < least:
        raise ValueError(f"must be a whole number, {least} or more, not {value}")
    if result > most:
        raise ValueError(f"{value} is past the limit of {most:,}; use a smaller value")
    return int(result)


def power(value: object) -> int:
    return whole(value, 2, limits.K)


def resolution(value: object) -> int:
    n = whole(value, 2, limits.N)
    if n % 2:
        raise ValueError(f"must be even, not {n}; use {n - 1} or {n + 1}")
    return n


def count(value: object) -> int:
    return whole(value, 1, limits.STEPS)


def norm_index(value: object) -> float:
    if str(value).strip().lower() in ("l2", "max"):
        raise ValueError(f"expected a Sobolev index, not {value}; 0 is the root mean square")
    if (result := non_negative(value)) > limits.GAMMA:
        raise ValueError(f"{value} is past the limit of {limits.GAMMA}; use a smaller index")
    return result


def error_norm(value: object) -> Norm:
    """Reads L2, `max`, for which it returns infinity, or a Sobolev index, also written as H2."""
    word = str(value).strip().lower()
    if word in ("max", "inf", ".inf", "infinity"):
        return MAXIMUM
    if word == "l2":
        return L2
    try:
        index = number(word[1:] if word.startswith("h") else value)
    except ValueError:
        raise ValueError(f"expected L2, a Sobolev index or max, not {value!r:.60}") from None
    if abs(index) > limits.GAMMA:
        raise ValueError(f"{value} is past the limit of {limits.GAMMA}; use a smaller index")
    return index


def number_or_formula(value: Any) -> Number:
    """Returns a number, or the text if it names parameters and so has no value yet."""
    if isinstance(value, str) and value.strip() and not _is_not_finite(value) and names_in(value):
        return value if "%" in value else " ".join(value.split())  # A comment ends with its line.
    return number(value)


def _is_not_finite(text: str) -> bool:
    return text.strip().lower().lstrip("+-.") in ("nan", "inf", "infinity")


def entries(value: Any, most: int = limits.LIST_ENTRIES) -> list[Any]:
    """Returns a list that is not empty. A single value stands for a list of one."""
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    items = [value] if single or getattr(value, "ndim", 1) == 0 else list(islice(value, most + 1))
    if not items:
        raise ValueError("the list is empty; give at least one value")
    if len(items) > most:
        raise ValueError(f"the list is past the limit of {most:,} entries; shorten it")
    return items


def even_times(t_end: object, saves: object) -> list[float]:
    """Returns 0 and `saves` more times up to t_end, each as it is typed: 0.3, not 3*0.1."""
    with about("saves"):
        parts = whole(saves, 1, limits.SAVE_TIMES - 1)
    top, bottom = as_fraction(named("t_end", non_negative, t_end)).as_integer_ratio()
    return [top * i / (bottom * parts) for i in range(parts + 1)]


def with_even_times(listed: object, saves: object, t_end: object) -> Any:
    """Returns the save times that are listed, and those that `saves` asks for."""
    if saves is None:
        return listed
    with about("save_times"):
        own = [] if listed is None else entries(listed, limits.SAVE_TIMES)
    return own + even_times(t_end, saves)


def domain(value: object) -> tuple[float, float]:
    ends = [number(end) for end in entries(value)]
    if len(ends) != 2 or not ends[1] - ends[0] >= 1 / limits.MAGNITUDE:
        raise ValueError(f"must be [left, right] with left < right, such as [-pi, pi], not {value}")
    return ends[0], ends[1]


def domain_ends(value: object) -> tuple[Number, Number]:
    """Reads a domain whose ends may be formulas in parameters."""
    ends = [number_or_formula(end) for end in entries(value)]
    if not any(isinstance(end, str) for end in ends):
        return domain(value)
    if len(ends) != 2:
        raise ValueError(f"must be [left, right], such as [0, L], not {value}")
    return ends[0], ends[1]


def boundary(value: object) -> str | None:
    if value is None or (isinstance(value, str) and value in ("open", "periodic")):
        return value
    raise ValueError(f'expected "open", for the whole line, or "periodic", not {value!r:.60}')


def spell(value: float) -> str:
    """Returns a value as people write it: as in 1/40 if it is so made, and else as a decimal."""
    if 1e-4 < value < 1 and 1 / round(1 / value) == value:
        return str(Fraction(1, round(1 / value)))
    short = f"{value:g}"
    return (short if float(short) == value else f"{value:.10g}").replace("e-0", "e-")
