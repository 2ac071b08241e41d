"""Finds the crests of a state between its grid points, and how far off its error may put them.

Each function takes a state whose phase is taken from the left end of the domain, and the share of
the period that the domain covers. That share is 1 unless the run is on the whole line.
"""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.points import values_at
from gkdv.numerics.spectral.space import Complex, Real

PROMINENCE = 0.05  # A crest rises by this share of max u - min u, which radiation mostly does not.
ROUND_OFF = 1e-12  # A rise below this share of the norm of u is no crest, however flat u is.
POINTS_PER_MODE = 32  # On such a grid, Newton's method starts well within reach of each crest.
NEWTON_STEPS = 6
MAX_RIVALS = 16  # With more crests that could be the highest, the place is unknown.


class Summits(NamedTuple):
    """Holds one value for each of some maxima."""

    places: Real  # From the left end.
    heights: Real
    slopes: Real  # They are 0 up to round-off, except at an end of the domain.
    curvatures: Real  # The values of -u_xx.

    def shifts(self, slope_error: float) -> Real:
        """Returns how far an error of this size in u_x may move each maximum."""
        # Twice the slope over the curvature allows for the curvature to change on the way.
        slopes = slope_error + np.abs(self.slopes)
        with np.errstate(over="ignore"):
            return 2 * slopes / np.maximum(self.curvatures, np.finfo(float).tiny)


class Peaks(NamedTuple):
    """Holds every local maximum within the domain, as a fine grid shows it."""

    shares: Real  # The places, as shares of the period.
    rises: Real  # How far each rises above the higher of its two valleys.
    error: float  # The grid may have changed each rise by this much.


class Highest(NamedTuple):
    place: float  # From the left end.
    uncertainty: float  # A distance around the period.
    curvature: float  # The absolute value of u_xx there.


def error_bound(errors: Real, length: float, derivative: int = 0) -> Real:
    """Bounds the error of u or of a derivative at any x. Each row has the errors of all modes."""
    xi = space.wavenumbers(2 * (errors.shape[1] - 1), length)
    # The last mode with an error holds the H^0 norm of all beyond it, which can add up.
    last = xi.size - 1 - (errors[:, ::-1] > 0).argmax(axis=1)
    beyond = errors[np.arange(last.size), last] * np.sqrt(last) * xi[last] ** derivative
    return 2 * ((errors * xi**derivative).sum(axis=1) + beyond)


def least_rise(state: Complex, span: float, prominence: float) -> float:
    """Returns how far a maximum must rise to be a crest. `span` is max u - min u."""
    return max(prominence * span, ROUND_OFF * float(space.norm(state, 1, 0)))


def peaks(state: Complex, share: float = 1.0) -> Peaks:
    """Returns the local maxima. An end of a domain on the whole line is none."""
    from scipy.signal import find_peaks

    count = POINTS_PER_MODE * (state.size - 1)
    u, first = space.evaluate(state, count), 0
    if share < 1:  # A valley may lie at the end, up to a whole cell beyond the last point.
        u, beyond = u[: int(share * count) + 1], u[int(share * count) :][:2]
    else:  # Cut open at its lowest point, the period has no crest across its ends.
        first = int(u.argmin())
        u, beyond = np.append(np.roll(u, -first), u.min()), u[:1]
    between_points = np.abs(np.diff(u, 2)).max(initial=0) / 4 + np.ptp(beyond)
    at, found = find_peaks(u, prominence=0)
    return Peaks((at + first) % count / count, found["prominences"], float(between_points))


def crests(state: Complex, length: float, share: float, least: float) -> Summits:
    """Returns the maxima that rise by more than `least`, the highest first."""
    shares, rises, _ = peaks(state, share)
    found = _climbed(state, length, share, length * shares[rises > least])
    places = found.places
    if share == 1:  # The period holds its left end, and not its right.
        places = np.where(places % length > (1 - ROUND_OFF) * length, 0, places % length)
    order = np.argsort(-found.heights, kind="stable")
    return Summits(*(each[order] for each in found._replace(places=places)))


def highest(
    state: Complex, length: float, share: float, error: float, slope_error: float
) -> Highest:
    """Returns the place of the maximum, which on the whole line may be an end of the domain.

    `error` and `slope_error` bound the errors of u and of u_x.
    """
    count = POINTS_PER_MODE * (state.size - 1)
    u, cell = space.evaluate(state, count), length / count
    between_points = np.abs(np.roll(u, 1) - 2 * u + np.roll(u, -1)).max() / 4
    first, last = _ends(length, share)
    if share < 1:
        u = np.append(
            u[: int(share * count) + 1],
            [*values_at(state, np.array([last]), (0, length)), -math.inf],
        )
    is_peak = (u >= np.roll(u, 1)) & (u >= np.roll(u, -1))
    rivals = np.flatnonzero(is_peak & (u >= u.max() - 2 * np.nan_to_num(error) - between_points))
    starts = cell * rivals[np.argsort(-u[rivals], kind="stable")[:MAX_RIVALS]].astype(np.float64)
    places, heights, slopes, curvatures = found = _climbed(state, length, share, starts)
    best = heights.argmax()
    distances = np.abs(places - places[best])
    distances = distances if share < 1 else np.minimum(distances, np.abs(length - distances))
    shifts = found.shifts(slope_error)
    # Where u surely still rises as the domain ends, that end stays the place.
    shifts[
        (places == first) & (-slopes > slope_error) | (places == last) & (slopes > slope_error)
    ] = 0
    could_win = ~(heights < heights[best] - 2 * error)
    uncertainty = (distances + shifts)[could_win].max() if rivals.size <= MAX_RIVALS else math.inf
    place = places[best] % length
    # The period holds its left end, and not its right.
    if share == 1 and length - place <= min(uncertainty, cell):
        place, uncertainty = 0.0, uncertainty + length - place
    return Highest(
        place,
        np.minimum(uncertainty, length / 2 if share == 1 else last),
        max(curvatures[best], 0.0),
    )


def _ends(length: float, share: float) -> tuple[float, float]:
    return (0.0, share * length) if share < 1 else (-math.inf, math.inf)


def _climbed(state: Complex, length: float, share: float, starts: Real) -> Summits:
    """Goes from points of the fine grid to the maxima beside them, by Newton's method."""
    cell, ends = length / (POINTS_PER_MODE * (state.size - 1)), _ends(length, share)
    xi = space.wavenumbers(2 * (state.size - 1), length)
    series, places = np.array([state, 1j * xi * state, xi**2 * state]), starts.clip(*ends)
    for _ in range(NEWTON_STEPS):
        found = Summits(places, *values_at(series, places, (0, length)))
        steps = found.slopes / np.where(found.curvatures > 0, found.curvatures, math.inf)
        places = np.clip(places + steps, starts - cell, starts + cell).clip(*ends)
    return found
