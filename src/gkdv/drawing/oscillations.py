"""Finds what a panel should frame: where curves vary, and where they oscillate too fast."""

import numpy as np

LEAST_SWING = 0.005  # A swing below this share of the curves' range is no oscillation.
WIDEST_GAP = 1 / 40  # Extrema closer than this share of the panel's width need a zoom.
LEAST_GAPS = 3  # A train of waves needs this many such short gaps to get a zoom.
MAX_EXTREMA = 40  # A zoom shows at most this many extrema of a long train.
LEADING_GAP_RATIO = 3  # A train's leading waves may lie this many times WIDEST_GAP apart.
WIDEST_ZOOM = 0.45  # A zoom covers at most this share of the panel that it enlarges.
# Noise is looked for in this many parts of a panel, of which it must fill all but a quarter.
PARTS = 12
LEAST_IRREGULARITY = 0.2  # The gaps between the extrema of noise scatter by this share or more.
LOUDEST_NOISE = 0.3  # Ripples with a swing above this share of the range are the waves themselves.
ABOVE_NOISE = 3  # Waves stand out if their swing is this many times that of the noise.
FLAT = 1e-3  # A change below this share of the range of u cannot be seen in a figure.
SHADE = "#f6ecd2"  # It marks the part of a panel that another one enlarges.


def varying_part(
    x: np.ndarray, curves: np.ndarray, domain: tuple[float, float], flat: float = FLAT
) -> tuple[float, float]:
    """Returns the domain, without its ends if every curve is flat over a quarter of it or more.

    Waves that can be seen are never taken for flat, whatever `flat` is.
    """
    curves, height = curves.reshape(-1, x.size), np.ptp(curves)
    differs = (np.abs(curves - curves[:, :1]) > flat * height).any(axis=0)
    for u in curves:
        turns = _turns(u)
        is_seen = np.abs(np.diff(u[turns])) > FLAT * height
        # A crest or a trough has such a swing on both sides, and the foot of a pulse has not.
        differs[turns[1:-1][is_seen[:-1] & is_seen[1:]]] = True
    varying, (left, right) = x[differs], domain
    if varying.size < 2 or np.ptp(varying) > 0.75 * (right - left):
        return left, right
    return varying[0], varying[-1]


def zoom(
    x: np.ndarray, curves: np.ndarray, panel: tuple[float, float]
) -> tuple[float, float] | None:
    """Returns the limits of the strongest train of oscillations, if any needs a closer look."""
    width, least = panel[1] - panel[0], LEAST_SWING * np.ptp(curves)
    trains = [
        train
        for u in curves
        for train in _trains(x, u, WIDEST_GAP * width, max(least, ABOVE_NOISE * _noise(x, u)))
    ]
    if not trains:
        return None
    places, swings = max(trains, key=lambda train: train[1].sum())
    # A long train is cut down to its part with the largest swings.
    count = min(places.size, MAX_EXTREMA)
    first = int(np.convolve(swings, np.ones(count - 1), "valid").argmax())
    left, right = places[first], places[first + count - 1]
    pad = (right - left) * max(0.1, 2.5 / count)
    half, middle = min((right - left) / 2 + pad, WIDEST_ZOOM * width / 2), (left + right) / 2
    return max(panel[0], middle - half), min(panel[1], middle + half)


def _turns(u: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(np.diff(u) > 0)) + 1


def _noise(x: np.ndarray, u: np.ndarray) -> float:
    """Returns the swing of small, irregular ripples that cover most of the curve, or else 0."""
    turns = _turns(u)
    gaps, swings = np.diff(x[turns]), np.abs(np.diff(u[turns]))
    if gaps.size < 2 * PARTS or gaps.std() < LEAST_IRREGULARITY * gaps.mean():
        return 0.0
    largest = np.zeros(PARTS)
    np.maximum.at(largest, turns[1:] * PARTS // u.size, swings)
    swing = float(np.quantile(largest, 1 / 4))
    return swing if swing < LOUDEST_NOISE * np.ptp(u) else 0.0


def _trains(
    x: np.ndarray, u: np.ndarray, widest: float, least: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Finds each run of close extrema, with their places and the swings between them."""
    turns = _turns(u)
    gaps, swings = np.diff(x[turns]), np.abs(np.diff(u[turns]))
    is_linked = (gaps < LEADING_GAP_RATIO * widest) & (swings > max(least, 1e-10 * np.abs(u).max()))
    edges = np.flatnonzero(np.diff(is_linked, prepend=False, append=False)).reshape(-1, 2)
    fast = [(a, b) for a, b in edges if np.count_nonzero(gaps[a:b] < widest) >= LEAST_GAPS]
    return [(x[turns[a : b + 1]], swings[a:b]) for a, b in fast]
