"""Judges by the samples alone what belongs to the period, at either end."""

import numpy as np

from gkdv.numerics.spectral.resolution import seam
from gkdv.numerics.spectral.space import Real

_HOW_TO_CHOOSE = "add an x column, or in Python give the pair (x, u)"
# Samples are a step if each end varies by less than this share of the difference between the ends.
_LEVEL_BELOW = 1e-3


def without_right_end(u: Real, refuse_if_even: bool) -> tuple[Real, list[str]]:
    """Drops a last sample that is the right end point, and says so if that is in doubt."""
    if np.ptp(u) == 0:
        return u, []
    flat = np.ptp(np.r_[u[:3], u[-3:]]) < 0.01 * np.ptp(u)
    is_step = not flat and max(np.ptp(u[:3]), np.ptp(u[-3:])) < _LEVEL_BELOW * abs(u[-1] - u[0])
    # An even function sampled with the right end left out mirrors itself from the second sample.
    if (flat or is_step) and _asymmetry(u[1:]) < 1e-4 * _asymmetry(u):
        return u, []
    repeated = _repeats_first_sample(u)
    if repeated is None and refuse_if_even:
        raise ValueError(
            "the first and last samples are equal, so it is unclear whether the last is the "
            f"right end point, repeated, or lies one step before it; {_HOW_TO_CHOOSE}"
        )
    kept, dropped = u, u[:-1]
    taken, other = (dropped, kept) if repeated else (kept, dropped)
    if is_step:
        sure = False  # Its ends are level, so they look the same either way.
    elif flat:
        sure = _has_a_seam(other, than=taken)
    else:
        sure = repeated or abs(u[-1] - u[0]) > 1e-6 * np.ptp(u) or _has_a_seam(other, than=taken)
    if sure:
        return taken, [] if repeated else _maybe_centred(u)
    readings = ["left out (endpoint=False)", "included (as by numpy.linspace)"]
    used, unused = readings[::-1] if repeated else readings
    is_symmetric = not repeated and _asymmetry(u) < 1e-4 * _asymmetry(u[1:])
    hint = ", which their symmetry suggests" if is_symmetric else ""
    return taken, [
        f"the samples do not show whether the last is the right end point. It was taken to be "
        f"{used}; if it is {unused}{hint}, x is off by up to 1/{u.size} of the domain. To choose, "
        f"{_HOW_TO_CHOOSE}"
    ]


def _maybe_centred(u: Real) -> list[str]:
    across, near = seam(u)
    if not (0 < across <= 3 * near and _asymmetry(u) < 1e-4 * _asymmetry(u[1:])):
        return []
    return [
        "the first sample was taken to lie at the left end, but their symmetry suggests the "
        f"cells' centres, half a step further. To choose, {_HOW_TO_CHOOSE}"
    ]


def first_is_a_sample(column: Real) -> bool | None:
    """Tells whether the first number joins the others smoothly, or None if that is unclear."""
    if column.size < 12:
        return None
    whole, rest = (min(each, each[:-1], key=lambda u: seam(u)[0]) for each in (column, column[1:]))
    if _has_a_seam(rest, than=whole):
        return True
    outlier = abs(column[0] - column[1:].mean()) > 3 * np.ptp(column[1:])
    return False if outlier or _has_a_seam(whole, than=rest) else None


def _asymmetry(u: Real) -> float:
    """Returns how far it is from both an even and an odd function about its middle."""
    return float(min(np.ptp(u - u[::-1]), np.ptp(u + u[::-1])))


def _has_a_seam(u: Real, than: Real) -> bool:
    """Tells whether u is rough where its ends meet, and the other reading is not."""
    (across, near), (other, near_other) = seam(u), seam(than)
    noise = 1e-13 * np.abs(u).max()
    return across > max(10 * near, 10 * other, noise) and (
        other <= max(3 * near_other, noise) or across > 100 * other
    )


def _repeats_first_sample(u: Real) -> bool | None:
    """Tells whether the last sample is the right end point, by which reading is smoother."""
    step = max(abs(u[1] - u[0]), abs(u[-1] - u[-2]))
    if abs(u[-1] - u[0]) > 0.02 * step:
        return False
    kept, dropped = seam(u)[0], seam(u[:-1])[0]
    if max(kept, dropped) > 3 * min(kept, dropped):
        return dropped < kept
    return None
