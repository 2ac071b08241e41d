"""When a solution ends: by a shock, which characteristics foretell, or by a blow-up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive.passes import Window
from gkdv.numerics.analysis import hopf
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex


class BlowUp(NamedTuple):
    time: float
    uncertainty: float


def shock_time(model: Model, state: Complex, length: float, t_end: float) -> float:
    """Infinity unless the equation is of first order and its characteristics cross."""
    if model.m2 or len(model.linear) > 2 or not model.flux:
        return math.inf
    if not (damping := model.a(0)):
        return hopf.breaking_time(state, model, length)
    count = max(2**14, 8 * state.size)
    u = space.evaluate(state, count)
    slopes = space.evaluate(1j * space.wavenumbers(2 * state.size - 2, length) * state, count)
    terms = {
        p - 1: p * (p - 1) * f * u ** (p - 2) * slopes for p, f in enumerate(model.flux, 2) if f
    }

    def is_crossed(t: float) -> bool:
        """Along a characteristic u falls as exp(-damping t), so their spacing is known."""
        drawn = sum(-np.expm1(-damping * q * t) / (damping * q) * term for q, term in terms.items())
        return bool(np.min(drawn) <= -1)

    times = np.linspace(0, t_end, 65)
    high = next((t for t in times if is_crossed(t)), math.inf)
    low = high - times[1]
    for _ in range(50 if high < math.inf else 0):
        low, high = (low, middle) if is_crossed(middle := (low + high) / 2) else (middle, high)
    return float(high)


def may_blow_up(model: Model) -> bool:
    """False where the highest terms keep u bounded, however it grows for a while."""
    order, power = len(model.linear) - 1, model.degree - 1
    if model.m2 or order < 3 or power < 2 * (order - 1):
        return False
    is_focusing = model.flux[-1] * model.a(order) * (-1) ** (order // 2) < 0
    return is_focusing or order % 2 == 0 or power % 2 == 1


def narrowing(model: Model, windows: Sequence[Window]) -> np.ndarray:
    """By how many octaves the peak has narrowed since each window, going by its height."""
    heights = np.array([window.height for window in windows])
    return (model.degree - 1) / (len(model.linear) - 2) * np.log2(heights[-1] / heights)


def is_narrow(model: Model, windows: Sequence[Window]) -> bool:
    """Whether the peak has narrowed fourfold since the start."""
    return bool(narrowing(model, [windows[0], windows[-1]])[0] >= 2)


def extrapolate(model: Model, windows: Sequence[Window]) -> BlowUp | None:
    """None unless the peak has narrowed 8-fold as a power of the time left to one moment."""
    # Fewer of the early ones, so that a long run does not slow down.
    windows = [*windows[: -250 : len(windows) // 250 + 1], *windows[-250:]]
    octaves = narrowing(model, windows)
    if not octaves.max() >= 3:
        return None
    marks = [int(np.flatnonzero(octaves >= level)[-1]) for level in (3, 2, 1, 0)]
    if len(set(marks)) < 4 or windows[-1].n < 2 * windows[marks[0]].n:
        return None
    points = [(windows[mark].end, float(octaves[mark])) for mark in marks]
    early, late = _pole(points[:3]), _pole(points[1:])
    if not abs(late - early) <= (points[3][0] - points[1][0]) / 2:
        return None
    return BlowUp(late, abs(late - early))


def _pole(points: list[tuple[float, float]]) -> float:
    """The t* of a law width ~ (t* - t)^a through three points; NaN if the pace is slackening."""
    (t0, w0), (t1, w1), (t2, w2) = points

    def is_beyond(left: float) -> bool:
        first, second = math.log1p((t1 - t0) / (left + t2 - t1)), math.log1p((t2 - t1) / left)
        return first * (w1 - w2) > second * (w0 - w1)

    low, high = 1e-6 * (t2 - t1), 4 * (t2 - t1)
    if not is_beyond(high):
        return math.nan
    for _ in range(50):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_beyond(middle) else (middle, high)
    return t2 + high
