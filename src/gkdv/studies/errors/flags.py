"""Tells when an error against a reference is not the true one, or not what its study varies."""

import math

import numpy as np

from gkdv.drawing.marks import UNSTABLE
from gkdv.numerics.spectral.space import Complex
from gkdv.studies.errors.yardstick import Yardstick

ROUND_OFF = "round_off"
COARSE_REFERENCE = "under_resolved_reference"
REFERENCE_STEP = "reference_time_error"
INACCURATE_REFERENCE = "inaccurate_reference"
UNCHECKED = "unchecked_reference"
DOUBTFUL_EXACT = "doubtful_exact_solution"
SPACE_LIMITED = "limited_by_n"
TIME_LIMITED = "limited_by_tau"
SPACE_ONLY = "error_in_space_only"
UNRESOLVED = "unresolved"

FIFTH = 0.2  # The most of an error that may be due to something else.
MARGIN = 10  # For what is known only roughly.


def flag(state: Complex, steps: float, against: Yardstick, gamma: float, varies_tau: bool) -> str:
    """Why the error of this state cannot be trusted, or "" if it can."""
    error, n = against.error(state, gamma), 2 * (state.size - 1)
    truncated = against.beyond(state.size, gamma)
    floor, own = MARGIN * against.round_off(n, gamma, steps), against.own_errors(gamma)
    # A run that is as wrong as its reference also differs from it by round-off alone.
    if error <= floor and sum(own.values()) <= MARGIN * floor:
        return ROUND_OFF
    uncertainty = against.uncertainty(state, gamma)
    is_clear = error > MARGIN * truncated and not uncertainty > FIFTH * error
    if is_clear and _spurious(state, against, gamma) > FIFTH * error:
        return UNSTABLE
    if not uncertainty < FIFTH * error:
        return blame(own)
    if varies_tau and truncated > FIFTH * error:
        return SPACE_LIMITED
    return ""


def blame(own_errors: dict[str, float]) -> str:
    return max(own_errors, key=own_errors.__getitem__)


def stored(own_errors: dict[str, float]) -> dict[str, float]:
    """A reference's error as datasets hold it. Only control runs tell its two parts."""
    return {
        "reference_error": sum(own_errors.values()),
        "reference_time_error": own_errors.get(REFERENCE_STEP, math.nan),
        "reference_space_error": own_errors.get(COARSE_REFERENCE, math.nan),
    }


def _spurious(state: Complex, against: Yardstick, gamma: float) -> float:
    """The norm of modes far above anything that the reference has there or higher up."""
    far_above = np.abs(state) > MARGIN * against.envelope(state.size)
    return against.norm(np.where(far_above, state, 0), gamma)
