"""What a built-in scheme consists of, and the kernel that repeats its step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkdv.numerics.equation import Equation
from gkdv.numerics.kernel import kernel
from gkdv.numerics.products import Padded, weighted_norm
from gkdv.numerics.space import Complex, Real

COMPLETED, DIVERGED, NON_FINITE = range(3)
STATUSES = ("completed", "diverged", "non_finite")


class FixedPoint(NamedTuple):
    """An iteration stops when its increment is below `tolerance` in H^gamma0."""

    tolerance: float = 1e-12
    max_iterations: int = 100_000
    gamma0: float = 3.0
    extrapolate: bool = True  # False starts every step from the paper's guess, u^n.


class Frame(NamedTuple):
    """Everything that a step reads and writes."""

    u: Complex
    coefficients: Complex  # The rows that the scheme precomputed.
    work: Complex  # Rows for stages and history, kept between steps.
    counter: NDArray[np.int64]  # One number for the scheme's own use, kept between steps.
    padded: Padded
    weights: Real  # Of the H^gamma0 norm.
    tolerance: float
    max_iterations: int
    extrapolate: bool


@dataclass(frozen=True)
class Builtin:
    name: str
    label: str
    order: int
    conserves: tuple[str, ...]
    coefficients: Callable[[Equation, float], list[Complex]]
    step: Callable[[Frame], bool]  # A kernel that advances frame.u; False if it diverged.
    work_rows: int
    evaluations: int  # Typical count per step, for estimates.
    iterates: bool = False


@kernel
def advance(step: Any, frame: Frame, count: int) -> tuple[int, int]:
    """Take up to `count` steps. Returns how many succeeded, and the status."""
    for done in range(count):
        if not step(frame):
            return done, DIVERGED
        if not weighted_norm(frame.weights, frame.u) < np.inf:
            return done, NON_FINITE
    return count, COMPLETED
