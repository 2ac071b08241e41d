"""Pairs the saved times of a run with those of a reference, which may be rounded."""

from typing import NamedTuple

import numpy as np

from gkdv.numerics.spectral.space import Real

SUMMED = 1e-11  # A clock that adds up its steps in double precision is right to this share.
SINGLE = 2e-7  # A time that is stored in single precision is right to this share.
# A time that was printed, or added up in single precision, may be off by this share of the last.
ROUNDED = 1e-3
MAX_SHIFT = 0.1  # A time that is off by more than this share of its gap could be the next one.


class Pairs(NamedTuple):
    own: list[int]
    other: list[int]
    doubts: list[str]


def paired(own: Real, other: Real, *, may_be_rounded: bool) -> Pairs:
    """Returns the rows of the times that both hold, and warnings about the others."""
    values, distinct = np.unique(other), np.unique(own)
    span, pairs, shifted = np.abs(own).max(), [], []
    for row, t in enumerate(own if values.size else ()):
        near = values[_nearest(values, t)]
        size = max(abs(t), SINGLE * span)
        allowed = SUMMED * size
        if may_be_rounded:
            room = MAX_SHIFT * min(_gap(values, near), _gap(distinct, t))
            allowed = max(allowed, min(ROUNDED * span, room))
        if abs(near - t) <= allowed:
            pairs += [(row, int(at)) for at in np.flatnonzero(other == near)]
            shifted += [(abs(near - t), t, near)] if abs(near - t) > SINGLE * size else []
    if not pairs:
        raise ValueError("run and reference hold no time in common; give both the same save_times")
    rows, other_rows = map(list, zip(*pairs, strict=True))
    doubts = []
    if shifted:
        _, t, near = max(shifted)
        doubts.append(
            f"the reference's times were taken to be the run's, rounded, such as {near:.10g} for "
            f"{t:.10g}. If they truly differ, the error includes the change of u between them; "
            "to rule that out, give both the same times"
        )
    # If one holds all the times of the other, nothing that could be compared is lost.
    lone, other_lone = np.delete(own, rows), np.delete(other, other_rows)
    if lone.size and other_lone.size:
        t = min(lone, key=lambda t: np.abs(other_lone - t).min())
        doubts.append(
            f"{lone.size} of the run's {own.size} times were left out, since the reference lacks "
            f"them: for {t:.10g} its nearest is {values[_nearest(values, t)]:.10g}. Give both the "
            "same times, or select the common ones"
        )
    return Pairs(rows, other_rows, doubts)


def _nearest(ordered: Real, t: float) -> int:
    after = min(int(np.searchsorted(ordered, t)), ordered.size - 1)
    return after - 1 if after and t - ordered[after - 1] < ordered[after] - t else after


def _gap(ordered: Real, t: float) -> float:
    """Returns the distance from one of these times to its nearer neighbour."""
    at = _nearest(ordered, t)
    return float(np.diff(ordered[max(at - 1, 0) : at + 2]).min(initial=np.inf))
