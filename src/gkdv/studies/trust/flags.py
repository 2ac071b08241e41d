"""Tells when an error against a reference is not the true one, or not what its study varies."""

import math

import numpy as np

from gkdv.drawing.marks import UNSTABLE
from gkdv.numerics.space import Complex
from gkdv.studies.trust.yardstick import Yardstick

ROUND_OFF = "round_off"
COARSE_REFERENCE = "under_resolved_reference"
REFERENCE_STEP = "reference_time_error"
UNCHECKED = "unchecked_reference"
SPACE_LIMITED = "limited_by_n"
TIME_LIMITED = "limited_by_tau"
SPACE_ONLY = "error_in_space_only"
UNRESOLVED = "unresolved"

FIFTH = 0.2  # The most of an error that may be due to something else.
MARGIN = 10  # For what is known only roughly.


def flag(state: Complex, against: Yardstick, gamma: float, *, varies_tau: bool) -> str:
    """Why the error of this state cannot be trusted, or "" if it can."""
    error, n = against.error(state, gamma), 2 * (state.size - 1)
    truncated = against.beyond(state.size, gamma)
    if error <= MARGIN * against.round_off(n, gamma) and not _hides_more(against, n, gamma):
        return ROUND_OFF
    if error > MARGIN * truncated and _spurious(state, against, gamma) > FIFTH * error:
        return UNSTABLE
    if not against.uncertainty(state, gamma) < FIFTH * error:
        return blame(*(against.own_error(f, gamma) for f in (against.in_time, against.in_space)))
    if varies_tau and truncated > FIFTH * error:
        return SPACE_LIMITED
    return ""


def blame(in_time: float, in_space: float) -> str:
    """The flag for a reference that is too inaccurate, given its two errors."""
    if math.isnan(in_time):
        return UNCHECKED
    return REFERENCE_STEP if in_time > in_space else COARSE_REFERENCE


def _hides_more(against: Yardstick, n: int, gamma: float) -> bool:
    """A run that is as wrong as its reference differs from it by round-off alone."""
    own = against.own_error(against.in_time, gamma) + against.own_error(against.in_space, gamma)
    return not own <= MARGIN**2 * against.round_off(n, gamma)


def _spurious(state: Complex, against: Yardstick, gamma: float) -> float:
    """The norm of modes far above anything that the reference has there or higher up."""
    far_above = np.abs(state) > MARGIN * against.envelope(state.size)
    return against.norm(np.where(far_above, state, 0), gamma)
