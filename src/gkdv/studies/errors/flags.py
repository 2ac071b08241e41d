"""The flags of all studies, each of which says why a value is not to be trusted.

docs/trust.md explains them. They are values in datasets, so their spelling is a promise to users.
"""

import math

from gkdv.drawing.marks import UNSTABLE
from gkdv.numerics.spectral.norms import Norm
from gkdv.runs.files.store import Record
from gkdv.studies.errors.instability import unstable_part
from gkdv.studies.errors.reference_state import ReferenceState

# The reference is too poor to tell this error.
COARSE_REFERENCE = "under_resolved_reference"
REFERENCE_STEP = "reference_time_error"
INACCURATE_REFERENCE = "inaccurate_reference"
UNCHECKED_REFERENCE = "unchecked_reference"
DOUBTFUL_EXACT = "doubtful_exact_solution"
# The value is not due to what its study varies. UNSTABLE is such a flag too.
ROUND_OFF = "round_off"
SPACE_LIMITED = "limited_by_n"
TIME_LIMITED = "limited_by_tau"
# These two are due to what the study varies, but are not the whole error.
SPACE_ONLY = "error_in_space_only"
TIME_ONLY = "error_in_time_only"
# The run's own error is unknown, is large, or is large beside what is measured.
ERROR_UNKNOWN = "error_unknown"
INACCURATE_RUN = "inaccurate_run"
DOUBTFUL_VALUE = "doubtful_value"
UNRESOLVED = "unresolved"

MAX_SHARE = 0.2  # An error is flagged if more than this share of it may have another cause.
MARGIN = 10  # The safety factor on sizes that are known only roughly, such as round-off.
VISIBLE = 0.01  # A value that is no error is doubtful if it may be off by this share of its size.


def flag(run: Record, against: ReferenceState, gamma: Norm, varies_tau: bool) -> str:
    """Returns why the run's error at the reference's time cannot be trusted, or "" if it can."""
    if (state := run.state_at(against.t)) is None:
        return ""
    steps = against.t / run.attrs["tau"]
    error, n = against.error(state, gamma), 2 * (state.size - 1)
    truncated = against.beyond(state.size, gamma)
    floor, own = MARGIN * against.round_off(n, gamma, steps), against.own_errors(gamma)
    # A run that is as wrong as its reference also differs from it by round-off alone.
    if error <= floor and sum(own.values()) <= MARGIN * floor:
        return ROUND_OFF
    uncertainty = against.uncertainty(state, gamma)
    is_clear = error > MARGIN * truncated and not uncertainty > MAX_SHARE * error
    if is_clear and unstable_part(run, against, gamma) > MAX_SHARE * error:
        return UNSTABLE
    if not uncertainty < MAX_SHARE * error:
        return blame(own)
    if varies_tau and truncated > MAX_SHARE * error:
        return SPACE_LIMITED
    return ""


def blame(own_errors: dict[str, float]) -> str:
    """Returns the flag of the largest part of a reference's error."""
    return max(own_errors, key=own_errors.__getitem__)


def error_columns(own_errors: dict[str, float]) -> dict[str, float]:
    """Returns a reference's error as datasets hold it. Only controls tell its two parts."""
    return {
        "reference_error": sum(own_errors.values()),
        "reference_time_error": own_errors.get(REFERENCE_STEP, math.nan),
        "reference_space_error": own_errors.get(COARSE_REFERENCE, math.nan),
    }
