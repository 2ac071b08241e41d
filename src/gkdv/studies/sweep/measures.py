"""The built-in measures. Each gives its values, how far off they may be, and which to doubt."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from gkdv.drawing import norm_names
from gkdv.inputs import values
from gkdv.inputs.exact import ExactSolution
from gkdv.inputs.expressions.formula import suggestion
from gkdv.numerics.analysis import crests
from gkdv.numerics.analysis.moments import standard_moment
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.numerics.spectral import panels, space
from gkdv.numerics.spectral.norms import L2, MAXIMUM, Norm
from gkdv.numerics.spectral.region import Region
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.files.store import Record
from gkdv.studies.errors.flags import VISIBLE
from gkdv.studies.sweep.arrays import Along

SOLUTION_NOISE = 1e-14  # The round-off in a solution, relative to it.
MODE_MARGIN = 4  # One mode's error may be this many times its estimate, which is made for a norm.


class MeasureFailed(Exception):
    """A measure raised, or returned something that is no measure."""


@dataclass(frozen=True)
class Outcome:
    """The run of one point. It saved t = 0, and may have stopped early."""

    spec: Any
    run: Record
    exact: ExactSolution | None = None
    prominence: float = crests.PROMINENCE

    @cached_property
    def states(self) -> Complex:
        return self.run.states

    @cached_property
    def region(self) -> Region:
        return Region.of(self.run.attrs)

    @property
    def length(self) -> float:
        return self.region.length

    @cached_property
    def errors(self) -> Real:
        """The size of each mode's error at each time, or NaN where it is not known."""
        if "error_spectrum" not in self.run.variables:
            return np.full(self.states.shape, np.nan)
        return np.abs(self.run["error_spectrum"])

    def error_bound(self, derivative: int = 0) -> Real:
        """Returns a bound on the error of u, or of a derivative of it, at any x."""
        return crests.error_bound(self.errors, self.length, derivative)

    def norms(self, states: Any, gamma: Norm = 0) -> Real:
        return self.region.norm(states, gamma)

    def error_norms(self, gamma: Norm = 0) -> Real:
        if gamma == MAXIMUM:
            return self.error_bound()
        if gamma == L2:  # On the whole line the domain is shorter than the period.
            return math.sqrt(self.region.share * self.length) * self.error_norms(0)
        return space.norm(self.errors.astype(complex), self.length, gamma)

    @cached_property
    def extremes(self) -> Real:
        """The lowest and the highest u at each time."""
        found = [self.region.extremes(state) for state in self.states]
        return np.reshape(found, (-1, 2)).T

    @property
    def height(self) -> Real:
        return (
            self.extremes[1] - self.extremes[0] + SOLUTION_NOISE / VISIBLE * self.norms(self.states)
        )


class Reading(NamedTuple):
    values: Any  # One number, or one for each time reached.
    uncertainty: Any = 0.0
    doubtful: Any = False
    along: Along | None = None  # A further axis of the values and their uncertainty, the last.

    @property
    def is_over_time(self) -> bool:
        return np.ndim(self.values) > bool(self.along)


def _within(found: Any, uncertainty: Any, size: Any) -> Reading:
    return Reading(found, uncertainty, ~(uncertainty <= VISIBLE * size))


def _extreme(which: int, outcome: Outcome) -> Reading:
    return _within(outcome.extremes[which], outcome.error_bound(), outcome.height)


def _place(sign: int, outcome: Outcome) -> Reading:
    """The place of an extreme is doubtful if it is uncertain beside the width of its peak."""
    noise = [SOLUTION_NOISE * outcome.norms(outcome.states, gamma) for gamma in (0, 1)]
    bounds = (outcome.error_bound(derivative) + noise[derivative] for derivative in (0, 1))
    region = outcome.region
    found = [
        crests.highest(sign * region.from_left(state), region.length, region.share, *errors)
        for state, *errors in zip(outcome.states, *bounds, strict=True)
    ]
    places, uncertainty, curvatures = np.reshape(found, (-1, 3)).T
    widths = np.fmin(2 * np.sqrt(outcome.height / curvatures), region.share * region.length)
    return _within(region.domain[0] + places, uncertainty, widths)


def _max_slope(outcome: Outcome) -> Reading:
    region = outcome.region
    slopes = map(region.derivative, outcome.states)
    found = np.array([np.abs(region.extremes(slope)).max() for slope in slopes])
    gentlest = outcome.height * 2 * np.pi / np.ptp(region.domain)
    return _within(found, outcome.error_bound(1), np.maximum(found, gentlest))


def _peaks(outcome: Outcome) -> Reading:
    counts = np.zeros((3, len(outcome.states)))
    region, spans = outcome.region, np.ptp(outcome.extremes, axis=0)
    for i, (state, error) in enumerate(zip(outcome.states, outcome.error_bound(), strict=True)):
        _, rises, from_grid = crests.peaks(region.from_left(state), region.share)
        least = crests.least_rise(state, spans[i], outcome.prominence)
        margin = 2 * (1 + outcome.prominence) * error + from_grid
        counts[:, i] = [(rises > least + shift).sum() for shift in (0, margin, -margin)]
    spread = np.abs(counts - counts[0]).max(axis=0) + 0 * outcome.error_bound()
    return Reading(counts[0], spread, spread != 0)


def _moment(order: int, outcome: Outcome) -> Reading:
    """A skewness near 0 is judged against 1, the size of the powers whose mean it is."""
    errors = outcome.error_norms() + SOLUTION_NOISE * outcome.norms(outcome.states)
    each = map(partial(standard_moment, order, outcome.region), outcome.states, errors)
    found, uncertainty = np.reshape(list(each), (-1, 2)).T
    return _within(found, uncertainty, np.maximum(np.abs(found), 1))


def _spectrum(outcome: Outcome) -> Reading:
    """Each mode's part of the mean of u^2. It is judged against the largest but for mode 0."""
    sizes, modes = np.abs(outcome.states), np.arange(outcome.states.shape[1])
    # The last mode with an error holds the norm of all beyond it.
    last = outcome.errors.shape[1] - 1 - (outcome.errors[:, ::-1] > 0).argmax(axis=1)
    errors = np.take_along_axis(outcome.errors, np.minimum.outer(last, modes), axis=1)
    errors = MODE_MARGIN * errors + SOLUTION_NOISE * outcome.norms(outcome.states)[:, None]
    weights = space.norm_weights(2 * (modes.size - 1), outcome.length, 0)
    found, uncertainty = weights * sizes**2, weights * errors * (2 * sizes + errors)
    is_known = uncertainty[:, 1:].max(axis=1) <= VISIBLE * found[:, 1:].max(axis=1)
    return Reading(found, uncertainty, ~is_known, Along("mode", modes, beyond=0))


def _norm(gamma: Norm, outcome: Outcome) -> Reading:
    found = outcome.norms(outcome.states, gamma)
    return _within(found, outcome.error_norms(gamma), found)


def _drift(invariant: str, outcome: Outcome) -> Reading:
    """The drift of an invariant is the run's own error, and so is known however large it is."""
    found = np.abs(outcome.run[invariant] - outcome.run[invariant][:1])
    if invariant in outcome.spec.model.invariants:
        return Reading(found)
    states = outcome.states
    integrals = Integrals(outcome.spec.model, 2 * (states.shape[1] - 1), outcome.length)
    sizes = np.array([integrals.sensitivities(s)[INVARIANTS.index(invariant)] for s in states])
    varying = states * (np.arange(states.shape[1]) > 0)
    shares = [outcome.error_norms(g) / (outcome.norms(varying, g) + 1e-300) for g in (0, 1)]
    uncertainty = np.where(outcome.run["t"] > 0, sizes * np.maximum(*shares), 0)
    return _within(found, uncertainty, np.maximum(found, VISIBLE * sizes))


def _error(gamma: Norm, outcome: Outcome) -> Reading:
    assert outcome.exact
    try:
        found = outcome.exact.errors(outcome.states, outcome.run["t"], gamma, outcome.region)
    except ValueError as error:
        raise MeasureFailed(f"has no exact solution to compare with: {error}") from None
    return Reading(found.values, found.uncertainty, found.doubtful)


def _blow_up_time(outcome: Outcome) -> Reading:
    attrs = outcome.run.attrs
    if "failed_step" in attrs and "tau" in attrs:
        # A scheme with a fixed n and tau can fail where the solution is smooth.
        return Reading(attrs["failed_step"] * attrs["tau"], math.nan, True)
    if "blow_up_time" not in attrs:
        return Reading(math.nan, math.nan, attrs["status"] not in ("completed", "shock"))
    found = np.float64(attrs["blow_up_time"])
    return _within(found, np.float64(attrs["blow_up_time_error"]), found)


def _recorded(name: str, outcome: Outcome) -> Reading:
    return Reading(outcome.run.attrs[name])


@dataclass(frozen=True)
class Measure:
    name: str
    meaning: str
    label: str  # For an axis, in matplotlib's mathtext.
    read: Callable[[Outcome], Reading]
    over_time: bool = True
    needs_exact: bool = False
    gamma: Norm | None = None  # Its norm, if it is one.


SPECTRUM = Measure("spectrum", "each mode's part of the mean square", "spectrum", _spectrum)
_FIXED = [
    Measure("max_u", "the highest u", r"$\max\,u$", partial(_extreme, 1)),
    Measure("min_u", "the lowest u", r"$\min\,u$", partial(_extreme, 0)),
    Measure("x_of_max", "the place of the highest u", r"$x$ of $\max\,u$", partial(_place, 1)),
    Measure("x_of_min", "the place of the lowest u", r"$x$ of $\min\,u$", partial(_place, -1)),
    Measure("max_slope", "the steepest slope", r"$\max\,|u_x|$", _max_slope),
    Measure("peaks", "the number of peaks", "peaks", _peaks),
    Measure("skewness", "the skewness", "skewness", partial(_moment, 3)),
    Measure("kurtosis", "the kurtosis", "kurtosis", partial(_moment, 4)),
    SPECTRUM,
    *(
        Measure(f"{name}_drift", f"the drift of the {word}", f"{word} drift", partial(_drift, name))
        for name, word in zip(INVARIANTS, ("mass", "energy", "Hamiltonian"), strict=True)
    ),
    Measure("blow_up_time", "the blow-up time", "blow-up time", _blow_up_time, False),
    Measure("cost", "the cost", "evaluations", partial(_recorded, "evaluations"), False),
    Measure(
        "solver_time", "the solver's time", "seconds", partial(_recorded, "solver_time"), False
    ),
]
NAMES = (
    *(measure.name for measure in _FIXED),
    "error",
    *(f"{kind}_{norm}" for kind in ("norm", "error") for norm in ("L2", "max", "H0", "H1", "H2")),
)


def builtin_measure(name: str) -> Measure:
    for measure in _FIXED:
        if measure.name == name:
            return measure
    match = re.fullmatch(
        r"(norm|error)_(L2|max|H-?\d+(?:\.\d+)?)", "error_H0" if name == "error" else name
    )
    if not match:
        raise ValueError(
            f"unknown measure {name!r:.60}; {suggestion(name, NAMES)} "
            "(your own is written file.py:function)"
        )
    kind, gamma = match[1], values.named(name, values.error_norm, match[2])
    called, is_error = norm_names.names(gamma), kind == "error"
    words, label = f"the {called.words} {kind}", f"{called.label} {kind}"
    read = partial(_error if is_error else _norm, gamma)
    return Measure(name, words, label, read, True, is_error, gamma)


def check_on_the_line(measure: object) -> None:
    """Refuses a built-in measure that has no meaning on a part of the whole line."""
    if isinstance(measure, Measure):
        if measure.name.removesuffix("_drift") in INVARIANTS:
            raise ValueError("on the whole line nothing is invariant, as waves leave the domain")
        if measure == SPECTRUM:
            raise ValueError("on the whole line the domain is no period, and so has no modes")
        if measure.gamma is not None:
            panels.check_index(measure.gamma)
