"""What a step that is written as a kernel works on, and the kernel that repeats it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkdv.numerics.kernel import kernel
from gkdv.numerics.products import Padded, weighted_norm
from gkdv.numerics.scheme import COMPLETED, DIVERGED, NON_FINITE
from gkdv.numerics.space import Complex, Real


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


Step = Callable[[Frame], bool]  # A kernel that advances frame.u; False if it diverged.
Advance = Callable[[int], tuple[int, int]]


@kernel
def advance(step: Any, frame: Frame, count: int) -> tuple[int, int]:
    """Take up to `count` steps. Returns how many succeeded, and the status."""
    for done in range(count):
        if not step(frame):
            return done, DIVERGED
        if not weighted_norm(frame.weights, frame.u) < np.inf:
            return done, NON_FINITE
    return count, COMPLETED
