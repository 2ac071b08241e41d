"""The references that a study measures against: their runs, and the states that these give."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gkdv.numerics.spectral.region import Region
from gkdv.numerics.spectral.space import Complex
from gkdv.runs.estimation.controls import paired_controls
from gkdv.runs.estimation.estimate import UNKNOWN, ErrorEstimate, estimate_error
from gkdv.runs.estimation.witness import overlooked
from gkdv.runs.execution.advice import failure_message
from gkdv.runs.files.store import Record, same_time
from gkdv.runs.specs.accuracy import AccuracySpec
from gkdv.runs.specs.spec import RunSpec
from gkdv.runs.specs.task import Task
from gkdv.studies.errors import flags
from gkdv.studies.errors.reference_state import ReferenceState

Load = Callable[[Task], Record]
Parts = dict[str, ErrorEstimate]  # The parts of an error, each under the flag that it causes.

ESTIMATE_MARGIN = 2  # A run's true error stays below this many times the estimate that it stores.
_UNCHECKED = {flags.UNCHECKED_REFERENCE: UNKNOWN}


class Reference(ABC):
    """A solution that stands for the true one."""

    @property
    def runs(self) -> Sequence[Task]:
        return []

    @property
    def controls(self) -> Sequence[Task]:
        """Further runs, which only tell the error of those."""
        return []

    @property
    def early_warnings(self) -> list[str]:
        """The doubts about it that planning can tell."""
        return []

    def why_doubtful(self, t: float) -> list[str]:
        """Returns what a flag alone does not say, for errors that are marked on its account."""
        return []

    @abstractmethod
    def states(self, load: Load, times: Sequence[float]) -> list[ReferenceState]: ...


@dataclass(frozen=True)
class FixedReference(Reference):
    """A fixed-step run. Its two controls are jobs of their own, which run beside it."""

    spec: RunSpec
    keys: str = "reference"  # Where the config sets it.

    @property
    def runs(self) -> Sequence[Task]:
        return [self.spec]

    @property
    def controls(self) -> Sequence[Task]:
        return paired_controls(self.spec)

    def states(self, load: Load, times: Sequence[float]) -> list[ReferenceState]:
        run = load(self.spec)
        if not run.completed:
            raise _failed(self.spec, run, self.keys)
        spec, (in_time, in_space) = self.spec, paired_controls(self.spec)
        own, same_n, wider = (record.states for record in (run, load(in_time), load(in_space)))
        parts = [
            {
                flags.REFERENCE_STEP: estimate_error(spec, in_time, t, state, narrow),
                flags.COARSE_REFERENCE: estimate_error(in_time, in_space, t, narrow, wide),
            }
            for t, state, narrow, wide in zip(spec.times, own, same_n, wider, strict=False)
        ]
        parts = self._with_overlooked(parts, own[: len(parts)], wider[: len(parts)])
        parts += [_UNCHECKED] * (len(own) - len(parts))
        rows = [np.flatnonzero(same_time(run["t"], t))[0] for t in times]
        return [
            ReferenceState(t, own[row], spec.u0.length, t / spec.tau, parts[row])
            for t, row in zip(times, rows, strict=True)
        ]

    def _with_overlooked(self, parts: list[Parts], states: Complex, wider: Complex) -> list[Parts]:
        """Adds the error that the reference and its controls share."""
        if not parts:
            return parts
        control = paired_controls(self.spec).in_space
        errors = [sum(part.resized(control.n).sizes for part in each.values()) for each in parts]
        extra, needs_modes = overlooked(self.spec, control, states, wider, np.array(errors))
        flag = flags.COARSE_REFERENCE if needs_modes else flags.REFERENCE_STEP
        return [
            _UNCHECKED if np.isnan(row).any() else each | {flag: each[flag].enlarged(row)}
            for each, row in zip(parts, extra, strict=True)
        ]


@dataclass(frozen=True)
class AccurateReference(Reference):
    """A run to an accuracy. One that misses it still serves, since it knows by how much."""

    spec: AccuracySpec
    keys: str = "reference"

    @property
    def runs(self) -> Sequence[Task]:
        return [self.spec]

    def states(self, load: Load, times: Sequence[float]) -> list[ReferenceState]:
        run = load(self.spec)
        found = [each for t in times if (each := estimated(run, t))]
        if len(found) < len(times):
            raise _failed(self.spec, run, self.keys)
        return found


def estimated(run: Record, t: float) -> ReferenceState | None:
    """Returns one time of a run that stores its error, or None if it did not get that far."""
    if (state := run.state_at(t)) is None:
        return None
    bound = ESTIMATE_MARGIN * run["error_spectrum"][run.row_at(t)].astype(complex)
    estimates = {flags.INACCURATE_REFERENCE: ErrorEstimate.bounded_by(bound)}
    return ReferenceState(t, state, Region.of(run.attrs).length, run.attrs["steps"], estimates)


def _failed(spec: Task, run: Record, keys: str) -> ValueError:
    return ValueError(
        "the reference run failed, so this study cannot be made: "
        f"{failure_message(spec, run).removesuffix('.')}. Its settings are under `{keys}` in the "
        "config."
    )
