"""Marks the functions that run both as plain NumPy and, translated, in the compiled loop.

A kernel allocates nothing. It changes arrays only by `a[:] = formula` or
`a[:], b[:] = first, second`, with elementwise formulas, and calls only other kernels.
In such a formula, a keyword argument is passed whole.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# Read on import, so that an edit cannot make a live process compile other code than it runs.
MODULE_TEXT: dict[Callable[..., Any], str] = {}


@cache
def _read(filename: str) -> str:
    return Path(filename).read_text(encoding="utf-8")


def kernel(function: Function) -> Function:
    MODULE_TEXT[function] = _read(function.__code__.co_filename)
    return function
