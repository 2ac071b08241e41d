"""Watches a pilot for a peak that grows, or a front that steepens, without bound."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.adaptive.windows.passes import Window
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space

OCTAVES = 3  # A feature must narrow by this many before its end is extrapolated.
KEPT_PER_OCTAVE = 4  # States that are kept as it narrows, of which the last good one is stored.
SCANNED_WINDOWS = 250  # The latest, and as many of the earlier ones, so a long run stays fast.
# The time left is sought between these multiples of the time that the last octave took.
LEAST_TIME_LEFT, MOST_TIME_LEFT = 1e-6, 4
BISECTIONS = 50  # They reach double precision.
TIME_PRECISION = 1e-3  # Relative. A collapse is followed this close, and pilots must agree to it.


class Collapse(NamedTuple):
    """The extrapolated time at which a feature would have no width."""

    time: float
    uncertainty: float


def may_blow_up(model: Model) -> bool:
    """Returns False where the highest terms keep u bounded, however it grows for a while."""
    order, power = model.order, model.nonlinear.speed_order
    if model.mass.order > 0 or order <= 1 or power < 2 * (order - 1):
        return False
    if model.dissipation.order > model.dispersion.order:
        return order > 2  # Up to ordinary diffusion there is a maximum principle.
    return model.nonlinear.can_focus(model.dispersion.coefficient)


def may_form_cusp(model: Model) -> bool:
    """Returns whether the linear terms can be too weak to keep the slope of u finite."""
    is_weak = model.order <= 1 and model.mass.order < 1
    return is_weak and not model.nonlinear.is_zero and not model.has_characteristics


def is_watched(model: Model) -> bool:
    return may_blow_up(model) or may_form_cusp(model)


def with_measures(
    window: Window, earlier: Sequence[Window], reached: StateDiagnostics, problem: ScaledProblem
) -> Window:
    """Returns the window with the measures of a collapse, and kept if it is the sharpest yet."""
    model, state = problem.model, reached.state
    peak, h1_norm = peak_and_h1_norm(reached, problem)
    if may_blow_up(model):  # The flux balances the linear terms across the peak.
        sharpness = model.nonlinear.speed_order / (model.order - 1) * np.log2(abs(peak))
    else:
        slopes = space.evaluate(1j * reached.grid.held.xi * state, reached.grid.points)
        sharpness = np.log2(np.abs(slopes).max())
    record = earlier[-1].max_sharpness if earlier else sharpness
    is_sharper = np.floor(KEPT_PER_OCTAVE * sharpness) > np.floor(KEPT_PER_OCTAVE * record)
    return window._replace(
        is_kept=window.is_kept or bool(is_sharper),
        peak=peak,
        h1_norm=h1_norm,
        sharpness=float(sharpness),
        max_sharpness=float(max(record, sharpness)),
    )


def peak_and_h1_norm(reached: StateDiagnostics, problem: ScaledProblem) -> tuple[float, float]:
    """Returns the value of u that is largest in size, and the H^1 norm of u."""
    peak = max((problem.shift + problem.scale * v for v in reached.extremes), key=abs)
    state, xi = reached.state, reached.grid.held.xi[1:]
    varying = problem.scale * sizes.norm(state[1:] * np.sqrt(1 + xi * xi))
    return peak, math.hypot(problem.shift + problem.scale * state[0].real, varying)


def narrowing(windows: Sequence[Window]) -> float:
    """Returns by how many octaves the narrowest feature has narrowed since the start."""
    return windows[-1].sharpness - windows[0].sharpness


def extrapolate(windows: Sequence[Window]) -> Collapse | None:
    """Returns None unless the last octaves of narrowing went as a power of the time left."""
    early = windows[: -SCANNED_WINDOWS : len(windows) // SCANNED_WINDOWS + 1]
    windows = [*early, *windows[-SCANNED_WINDOWS:]]
    octaves = windows[-1].sharpness - np.array([window.sharpness for window in windows])
    if not octaves.max() >= OCTAVES:
        return None
    # One window can span more than an octave, and each mark needs a window of its own.
    marks = [len(windows) - 1]
    for level in range(1, OCTAVES + 1):
        marks.insert(0, min(marks[0] - 1, int(np.flatnonzero(octaves >= level)[-1])))
    # A solution that only grows, and does not narrow, needs no more modes.
    if marks[0] < 0 or windows[-1].n < 2 * windows[marks[0]].n:
        return None
    points = [(windows[mark].end, float(octaves[mark])) for mark in marks]
    first, last = _pole(points[-4:-1]), _pole(points[-3:])
    if not abs(last - first) <= (points[-1][0] - points[-3][0]) / 2:
        return None
    return Collapse(last, abs(last - first))


def _pole(points: list[tuple[float, float]]) -> float:
    """Returns the t* of a law width ~ (t* - t)^a through three points, or NaN if it slackens."""
    (t0, w0), (t1, w1), (t2, w2) = points

    def is_beyond(left: float) -> bool:
        first, second = math.log1p((t1 - t0) / (left + t2 - t1)), math.log1p((t2 - t1) / left)
        return first * (w1 - w2) > second * (w0 - w1)

    low, high = LEAST_TIME_LEFT * (t2 - t1), MOST_TIME_LEFT * (t2 - t1)
    if not is_beyond(high):
        return math.nan
    for _ in range(BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_beyond(middle) else (middle, high)
    return t2 + high
