"""Finds where a state has its maximum, and how far from there the true solution may have it."""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.points import values_at
from gkdv.numerics.spectral.space import Complex

POINTS_PER_MODE = 32  # On such a grid, Newton's method starts well within reach of each peak.
NEWTON_STEPS = 6
MAX_RIVALS = 16  # With more peaks that could be the highest, the place is unknown.


class Crest(NamedTuple):
    place: float  # From the left end.
    uncertainty: float  # A distance around the period.
    curvature: float  # The absolute value of u_xx there.


def find_crest(
    state: Complex, length: float, share: float, error: float, slope_error: float
) -> Crest:
    """Returns the highest peak in this share of the period, where an end may be the highest.

    `error` and `slope_error` bound the errors of u and of u_x.
    """
    count = POINTS_PER_MODE * (state.size - 1)
    u, cell = space.evaluate(state, count), length / count
    between_points = np.abs(np.roll(u, 1) - 2 * u + np.roll(u, -1)).max() / 4
    first, last = (0.0, share * length) if share < 1 else (-math.inf, math.inf)
    if share < 1:
        u = np.append(
            u[: int(share * count) + 1],
            [*values_at(state, np.array([last]), (0, length)), -math.inf],
        )
    is_peak = (u >= np.roll(u, 1)) & (u >= np.roll(u, -1))
    rivals = np.flatnonzero(is_peak & (u >= u.max() - 2 * np.nan_to_num(error) - between_points))
    starts = cell * rivals[np.argsort(-u[rivals], kind="stable")[:MAX_RIVALS]]
    places, xi = starts.clip(first, last), space.wavenumbers(2 * (state.size - 1), length)
    for _ in range(NEWTON_STEPS):
        waves = 2 * state * np.exp(1j * np.outer(places, xi))
        heights, slopes, curvatures = waves.real.sum(axis=1), -waves.imag @ xi, waves.real @ xi**2
        steps = slopes / np.where(curvatures > 0, curvatures, math.inf)
        places = np.clip(places + steps, starts - cell, starts + cell).clip(first, last)
    best = heights.argmax()
    distances = np.abs(places - places[best])
    distances = distances if share < 1 else np.minimum(distances, np.abs(length - distances))
    # An error in the slope moves a peak by itself over the curvature. Twice that allows for the
    # curvature to change on the way.
    shifts = 2 * (slope_error + np.abs(slopes)) / np.maximum(curvatures, np.finfo(float).tiny)
    # Where u surely still rises as the domain ends, that end stays the place.
    shifts[
        (places == first) & (-slopes > slope_error) | (places == last) & (slopes > slope_error)
    ] = 0
    could_win = ~(heights < heights[best] - 2 * error)
    uncertainty = (distances + shifts)[could_win].max() if rivals.size <= MAX_RIVALS else math.inf
    place = places[best] % length
    if share == 1 and length - place <= min(
        uncertainty, cell
    ):  # The period holds its left end, not its right.
        place, uncertainty = 0.0, uncertainty + length - place
    return Crest(
        place,
        np.minimum(uncertainty, length / 2 if share == 1 else last),
        max(curvatures[best], 0.0),
    )
