"""Watches a pilot for a peak that grows, or a front that steepens, without bound."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space

# A feature must narrow by this many octaves before its end is extrapolated.
OCTAVES = 3
# This many states are kept for each octave of narrowing. The last good one is stored.
KEPT_PER_OCTAVE = 4
# A fit uses this many of the latest windows and as many earlier ones, so a long run stays fast.
SCANNED_WINDOWS = 250
# The time left is sought between these multiples of the time that the last octave took.
LEAST_TIME_LEFT, MOST_TIME_LEFT = 1e-6, 4
# A collapse is followed to within this share of its time, and two pilots must agree as closely.
TIME_PRECISION = 1e-3


class Sharpness(NamedTuple):
    """How far a solution has collapsed at the end of a window."""

    t: float
    n: int
    peak: float  # The value of u that is largest in size.
    h1_norm: float
    octaves: float  # It rises by 1 when the narrowest feature halves.
    most_octaves: float  # The largest value of `octaves` so far.


class Collapse(NamedTuple):
    """The extrapolated time at which a feature would have no width."""

    time: float
    uncertainty: float


def may_blow_up(model: Model) -> bool:
    """Returns False where the highest terms keep u bounded, however it grows for a while.

    It is also False for a general equation, of which the theory says nothing.
    """
    order, power = model.order, model.polynomial_flux.speed_order
    if model.is_general or model.mass.order > 0 or order <= 1 or power < 2 * (order - 1):
        return False
    if model.dissipation.order > model.dispersion.order:
        return order > 2  # Up to ordinary diffusion there is a maximum principle.
    return model.polynomial_flux.can_focus(model.dispersion.coefficient)


def may_form_cusp(model: Model) -> bool:
    """Returns whether the linear terms can be too weak to keep the slope of u finite."""
    is_weak = model.order <= 1 and model.mass.order < 1
    return is_weak and not model.nonlinear.is_zero and not model.has_characteristics


def is_watched(model: Model) -> bool:
    """Returns whether a pilot looks out for a collapse, so as not to follow one without end."""
    if general := model.general:
        return any(part.has_u for part in general.parts)
    return may_blow_up(model) or may_form_cusp(model)


def measure(
    t: float, reached: StateDiagnostics, problem: ScaledProblem, earlier: Sequence[Sharpness]
) -> Sharpness:
    model, state = problem.model, reached.state
    peak, h1_norm = peak_and_h1_norm(reached, problem)
    if may_blow_up(model):  # The flux balances the linear terms across the peak.
        octaves = float(model.polynomial_flux.speed_order / (model.order - 1) * np.log2(abs(peak)))
    else:
        slopes = space.evaluate(1j * reached.grid.held.xi * state, reached.grid.points)
        octaves = float(np.log2(np.abs(slopes).max() + sizes.TINY))
    most = max(earlier[-1].most_octaves, octaves) if earlier else octaves
    return Sharpness(t, sizes.n_of(state), peak, h1_norm, octaves, most)


def is_new_record(history: Sequence[Sharpness]) -> bool:
    """Returns whether the last state is enough sharper than all before it to be kept."""
    marks = np.floor([KEPT_PER_OCTAVE * each.most_octaves for each in history[-2:]])
    return bool(marks[-1] > marks[0])


def peak_and_h1_norm(reached: StateDiagnostics, problem: ScaledProblem) -> tuple[float, float]:
    """Returns the value of u that is largest in size, and the H^1 norm of u."""
    peak = max((problem.shift + problem.scale * v for v in reached.extremes), key=abs)
    state, xi = reached.state, reached.grid.held.xi[1:]
    varying = problem.scale * sizes.norm(state[1:] * np.sqrt(1 + xi * xi))
    return peak, math.hypot(problem.shift + problem.scale * state[0].real, varying)


def narrowing(history: Sequence[Sharpness]) -> float:
    """Returns by how many octaves the narrowest feature has narrowed since the start."""
    return history[-1].octaves - history[0].octaves


def extrapolate(history: Sequence[Sharpness]) -> Collapse | None:
    """Returns None unless the last octaves of narrowing went as a power of the time left."""
    early = history[: -SCANNED_WINDOWS : len(history) // SCANNED_WINDOWS + 1]
    history = [*early, *history[-SCANNED_WINDOWS:]]
    octaves = history[-1].octaves - np.array([each.octaves for each in history])
    if not octaves.max() >= OCTAVES:
        return None
    # One window can span more than an octave, and each mark needs a window of its own.
    marks = [len(history) - 1]
    for level in range(1, OCTAVES + 1):
        marks.insert(0, min(marks[0] - 1, int(np.flatnonzero(octaves >= level)[-1])))
    # A solution that only grows, and does not narrow, needs no more modes.
    if marks[0] < 0 or history[-1].n < 2 * history[marks[0]].n:
        return None
    points = [(history[mark].t, float(octaves[mark])) for mark in marks]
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
    for _ in range(sizes.BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_beyond(middle) else (middle, high)
    return t2 + high
