"""What a step that is written as a kernel works on, and the kernel that repeats it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.spectral.products import Padded, weighted_norm
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.numerics.stepping.status import COMPLETED, DIVERGED, NON_FINITE


class Workspace(NamedTuple):
    """Everything that a step reads and writes."""

    u: Complex
    coefficients: Complex  # The rows that the scheme precomputed.
    work: Complex  # Rows for stages and history, kept between steps.
    counter: NDArray[np.int64]  # One number for the scheme's own use, kept between steps.
    padded: Padded
    weights: Real  # The weights of the H^gamma0 norm, in which an iteration is stopped.
    tolerance: float
    max_iterations: int
    extrapolate: bool


StepKernel = Callable[
    [Workspace], bool
]  # A kernel that advances workspace.u; False if it diverged.
Advance = Callable[[int], tuple[int, int]]


@kernel
def advance(step: Any, workspace: Workspace, count: int) -> tuple[int, int]:
    """Takes up to `count` steps, and returns how many succeeded, and the status."""
    for done in range(count):
        if not step(workspace):
            return done, DIVERGED
        if not weighted_norm(workspace.weights, workspace.u) < np.inf:
            return done, NON_FINITE
    return count, COMPLETED
