"""Estimates the error of a fixed-step run from its difference from a control run."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gkdv.inputs.profile import RESOLVED_TAIL, Profile
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.specs.spec import RunSpec

CONTROL_ERROR = 0.3  # The most that a finer control errs, as a share of the run's error.
BEYOND_TAIL = 2  # What a control lacks above its highest mode, as a multiple of its tail.


class ErrorEstimate(NamedTuple):
    """The error of a state by modes: a best guess at it, and how far off that guess may be."""

    correction: Complex
    bound: Complex  # Only its size in each mode matters.

    @staticmethod
    def bounded_by(bound: Complex) -> "ErrorEstimate":
        return ErrorEstimate(np.zeros_like(bound), bound)

    @property
    def sizes(self) -> Real:
        """The most that each mode errs."""
        return np.abs(self.correction) + np.abs(self.bound)

    def resized(self, n: int) -> "ErrorEstimate":
        return ErrorEstimate(*(space.resize(each, n) for each in self))

    def enlarged(self, sizes: Real) -> "ErrorEstimate":
        """Returns the estimate with a further error of these sizes, whose phases are unknown."""
        n = 2 * (max(sizes.size, self.bound.size) - 1)
        correction, bound = self.resized(n)
        further = np.pad(sizes, (0, bound.size - sizes.size))
        return ErrorEstimate(correction, _enlarged(bound, further))


UNKNOWN = ErrorEstimate.bounded_by(np.full(2, np.nan, complex))


def estimate_error(
    run: RunSpec, control: RunSpec, t: float, state: Complex, control_state: Complex
) -> ErrorEstimate:
    """Returns the part of a run's error at time t that this control does not share.

    That is the error in time if the control has the run's n, the error in space if it has the
    run's scheme and tau, and else the whole error.
    """
    difference = space.difference(state, control_state)
    same_steps = (control.scheme, control.tau) == (run.scheme, run.tau)
    is_finer = control.tau < min(run.tau, t) or (same_steps and control.n > run.n)
    # If either of the two may be the worse, their whole difference is laid to the run.
    correction = difference if is_finer else np.zeros_like(difference)
    bound = CONTROL_ERROR * difference if is_finer else difference
    if control.n > run.n:
        in_tail = np.arange(difference.size) >= resolution.tail_start(control_state)
        bound = _enlarged(bound + BEYOND_TAIL * in_tail * difference, _lacking(run.u0, control.n))
    if control.scheme == run.scheme and not is_finer and 0 < t <= min(run.tau, control.tau):
        # Both got here by the same single step. It errs by less than it changes the state.
        change = space.resize(state - run.u0.state(run.n), control.n)
        bound = _enlarged(change, np.abs(bound))
    return ErrorEstimate(correction, bound)


def _enlarged(bound: Complex, sizes: Real) -> Complex:
    return np.where(sizes > 0, np.abs(bound) + sizes, bound)


@lru_cache(maxsize=8)
def _lacking(u0: Profile, n: int) -> Real:
    """Returns what even the control lacks of u0, which no difference shows.

    The last mode holds the norm of all from there on.
    """
    whole = u0.resolved_state()
    gap = np.abs(space.difference(whole, u0.state(n)))
    gap[gap <= RESOLVED_TAIL * np.abs(whole).max()] = 0
    return np.append(gap[: n // 2], np.linalg.norm(gap[n // 2 :]))
