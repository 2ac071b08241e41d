"""Reads the error that a run passes on to one that goes on from it."""

import math

import numpy as np

from gkdv.inputs.samples.arrays import Arrays, attribute_text


def inherited_error(run: Arrays) -> float:
    """Returns the absolute H^0 error of a run's last state, or NaN if it is not known.

    It is the last of the run's `error_estimate`, plus the error that this run itself inherited.
    """
    if "error_estimate" not in run.named:
        return math.nan
    estimates, attrs = run.values("error_estimate"), run.attrs
    parts = [np.ma.ravel(estimates)[-1:], np.ma.ravel(attrs.get("inherited_error", 0.0))]
    # Version 0.1 did not record what a run inherited, but its u0 shows that it went on from one.
    u0 = attribute_text(attrs.get("u0", ""))
    if "inherited_error" not in attrs and u0.startswith("state "):
        return math.nan
    if not all(part.size == 1 and part.dtype.kind in "iuf" and part[0] >= 0 for part in parts):
        return math.nan
    return float(parts[0][0]) + float(parts[1][0])
