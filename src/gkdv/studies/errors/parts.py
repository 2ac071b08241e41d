"""Splits the error of a user's scheme into its parts in space and in time.

A built-in scheme errs in space by about the modes that n cuts off. A user's class may err by far
more, as finite differences do, so its parts are found from runs that differ in the step alone.
Their difference holds no error in space.
"""

import math
from collections.abc import Sequence

import numpy as np

from gkdv.numerics.spectral.norms import Norm
from gkdv.numerics.spectral.space import Complex
from gkdv.runs.files.store import Record
from gkdv.runs.specs.spec import RunSpec
from gkdv.studies.errors.reference_state import ReferenceState

LADDER = 3  # The runs with this many of the shortest steps tell an order and a limit.
# The orders in time that runs may show. Rough data give low ones, and a higher one means that the
# longest step is unstable.
_ORDERS = np.linspace(0.25, 8, 156)
# The limit from the two finer runs may be off by this share of its distance from that of the two
# coarser ones. With a third, spectral schemes on rough data seemed to err in space.
_LIMIT_ERROR = 0.5


def ladder(curve: Sequence[RunSpec]) -> list[RunSpec]:
    """Returns those of a curve's runs that tell its error in space, the longest step first."""
    by_step = {spec.tau: spec for spec in curve if not spec.scheme.is_builtin}
    return [by_step[tau] for tau in sorted(by_step, reverse=True)[-LADDER:]]


def in_space(runs: Sequence[Record], against: ReferenceState, gamma: Norm) -> float:
    """Returns the least error that is left as the step tends to 0, or NaN if that is unknown.

    The runs are those of `ladder`. They are extrapolated with the order that their differences
    show, so nothing rests on the order that the class declares.
    """
    reached = [
        (run.attrs["tau"], state) for run in runs if (state := run.state_at(against.t)) is not None
    ]
    if len(reached) < 2:
        return math.nan
    steps, states = np.array([tau for tau, _ in reached]), [state for _, state in reached]
    gaps = [against.norm(gap, gamma) for gap in np.diff(states, axis=0)]
    ratios, best = steps[:-1] / steps[1:], against.corrected
    if len(reached) == LADDER and gaps[1]:
        falls = ratios[1] ** _ORDERS * (ratios[0] ** _ORDERS - 1) / (ratios[1] ** _ORDERS - 1)
        if gaps[0] / gaps[1] < falls[-1]:
            order = np.interp(gaps[0] / gaps[1], falls, _ORDERS)
            rough, limit = (_limit(states[i], states[i + 1], ratios[i] ** order) for i in (0, 1))
            # An order that has not settled is on its way to a whole number.
            gains = ratios[1] ** np.linspace(order, max(1, round(order)), 9)
            least = min(best.error(_limit(states[1], states[2], gain), gamma) for gain in gains)
            return max(0.0, least - _LIMIT_ERROR * against.norm(limit - rough, gamma))
    # With an order of 1 or more, the last run errs in time by no more than this.
    in_time = gaps[-1] / (ratios[-1] - 1)
    return max(0.0, best.error(states[-1], gamma) - in_time)


def in_time(
    run: Record, halved: Record, order: float | None, against: ReferenceState, gamma: Norm
) -> float:
    """Returns how far a run's error changes as its step tends to 0, from a run with half the step.

    It is infinite if only that second run failed.
    """
    state, finer = run.state_at(against.t), halved.state_at(against.t)
    if state is None or finer is None:
        return math.nan if state is None else math.inf
    # Too low an order overshoots the limit, and may land on an error as large as the run's.
    better = [finer, _limit(state, finer, 2 ** (order or 1))]
    return max(abs(against.error(each, gamma) - against.error(state, gamma)) for each in better)


def references_share(fineness: float, order: float | None) -> float:
    """Returns the error of a reference by the run's own scheme, as a share of their difference.

    Its step or its spacing is `fineness` times the run's.
    """
    share = fineness ** (order or 1)
    return share / (1 - share) if share < 1 else math.inf


def _limit(coarse: Complex, fine: Complex, gain: float) -> Complex:
    """Extrapolates after Richardson, if the error of `coarse` is `gain` times that of `fine`."""
    return fine + (fine - coarse) / (gain - 1)
