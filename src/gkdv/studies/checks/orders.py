"""What the checks of an order in time and of an order in space share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gkdv.studies.checks import fits
from gkdv.studies.errors import flags
from gkdv.studies.errors.errors import trusted

if TYPE_CHECKING:
    import xarray as xr

TOLERANCE = 0.05  # A fitted order may differ from the claimed one by this share of it.
SATURATED = 0.1  # An error this share of the solution is too large to follow a power law.


def margin(curve: xr.Dataset, sizes: xr.DataArray, other_part: xr.DataArray) -> float:
    """Returns how far better data could move the order that is fitted to a curve's errors.

    `sizes` are the steps or the resolutions, and `other_part` is the error that they do not cause.
    """
    errors = trusted(curve)
    if not (errors < SATURATED * curve["variation"]).any():
        return math.inf
    # Where the reference's error cancels, its uncertainty overstates that of the point.
    uncertainty = curve["uncertainty"].where(curve["flag"] == "", flags.MAX_SHARE * errors)
    return fits.exponent_margin(sizes, errors, uncertainty + other_part.fillna(0))
