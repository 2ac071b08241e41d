"""Checks that x is an even grid over the domain, and finds where on it the samples lie."""

import numpy as np

from gkdv.inputs.samples.arrays import Domain
from gkdv.numerics.spectral.space import Real

# Where the first of m points lies, in cells from the left end, and how many cells fewer than m.
_LAYOUTS = ((0.0, 1), (0.0, 0), (0.5, 0), (1.0, 0))
_COARSEST = 1 / 200  # An x rounded to more than this share of the domain cannot be seen to be even.


def one_period(x: Real, u: Real, domain: Domain, sortable: bool) -> tuple[Real, float]:
    """Returns u from the left end, without the right end, and the first x's offset in cells."""
    if sortable:
        x, u = (x[::-1], u[::-1]) if np.all(np.diff(x) <= 0) else (x, u)  # Ties keep their order.
        order = np.argsort(x, kind="stable")
        x, u = x[order], u[order]
    offset, repeated = _layout(x, domain)
    return np.roll(u[: u.size - repeated], int(offset)), offset


def covers(x: Real, domain: Domain) -> bool:
    try:
        _layout(x, domain)
    except ValueError:
        return False
    return True


def _layout(x: Real, domain: Domain) -> tuple[float, int]:
    spacing = (x[-1] - x[0]) / (x.size - 1)
    if spacing <= 0 or np.diff(x).min() < 0:
        raise ValueError(
            "x must increase; put x in the first column and sort the rows by it, or name the "
            "columns x and u"
        )
    misfits = {
        (offset, fewer): np.abs(
            x - domain[0] - (np.arange(x.size) + offset) * np.ptp(domain) / (x.size - fewer)
        )
        for offset, fewer in _LAYOUTS
    }
    best = min(misfits, key=lambda layout: np.linalg.norm(misfits[layout]))
    unevenness = np.abs(x - np.linspace(x[0], x[-1], x.size)).max()
    # The domain may be typed with few digits, but never be off by a tenth of a cell.
    last_place = _last_place(x)
    slack = min(spacing / 10, max(1.01 * last_place.min(), 1e-5 * np.abs(x).max()))
    if unevenness <= slack and misfits[best][[0, -1]].max() <= slack:
        return best
    # More than that is allowed only where x shows rounding, and only as much as rounding explains.
    rounded = unevenness > 1e-9 * spacing and last_place.max() <= np.ptp(x) * _COARSEST
    if rounded and np.all(misfits[best] <= 0.51 * last_place + 1e-7 * np.abs(x).max()):
        return best
    if unevenness > max(slack, rounded * 1.01 * last_place.max()):
        raise ValueError(_uneven(x, spacing))
    raise ValueError(
        f"x does not cover the domain [{domain[0]:g}, {domain[1]:g}] from its left end; set domain "
        f"to [{x[0]:.15g}, {x[-1] + spacing:.15g}], or to [{x[0]:.15g}, {x[-1]:.15g}] if the last "
        "sample repeats the first"
    )


def _uneven(x: Real, spacing: float) -> str:
    if 2 * np.unique(x).size <= x.size:
        return "each x is there several times; keep one profile, or write x with more digits"
    at = int(np.abs(np.diff(x) - spacing).argmax())
    return (
        f"x is not evenly spaced: it goes from {x[at]:g} to {x[at + 1]:g}, and the mean step "
        f"is {spacing:g}; resample on an even grid, or write x with more digits"
    )


def _last_place(x: Real) -> Real:
    """Returns the unit of each x's last digit, be it printed with fixed decimals or digits."""
    size = np.abs(x).max()
    leading = 10.0 ** np.floor(np.log10(np.maximum(np.abs(x), 1e-9 * size)))
    found = []
    for scale in (np.full(x.size, leading.max()), leading):
        units = (scale / 10.0**digits for digits in range(9))
        fits = (u for u in units if np.abs(x - u * (x / u).round()).max() <= 1e-13 * size)
        found.append(next(fits, scale * 1e-8))
    return np.maximum(*found) if found[1].max() <= np.ptp(x) * _COARSEST else found[0]
