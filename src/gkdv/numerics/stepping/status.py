"""How a step can end, and when an implicit scheme's iteration stops."""

from typing import NamedTuple

COMPLETED, DIVERGED, NON_FINITE, STOPPED = range(4)  # STOPPED is set by `Integration.stop`.
STATUSES = ("completed", "diverged", "non_finite")
LEFT_DOMAIN = "left_domain"  # The status of a failure in which a function of u had no value.


class Diverged(ArithmeticError):
    """Raised by a scheme whose iteration does not converge. The run records it."""


class FixedPoint(NamedTuple):
    """An iteration stops when its increment is below `tolerance` in H^gamma0."""

    tolerance: float = 1e-12
    max_iterations: int = 100_000
    gamma0: float = 3.0
    extrapolate: bool = True  # False starts every step from the paper's guess, u^n.
