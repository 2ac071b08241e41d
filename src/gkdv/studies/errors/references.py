"""What a study measures against: its runs, and the yardsticks that they give."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.space import Complex
from gkdv.runs.files.store import Record, same_time
from gkdv.runs.specs.accuracy import AccuracySpec
from gkdv.runs.specs.spec import RunSpec
from gkdv.runs.specs.task import Task
from gkdv.studies.errors import flags
from gkdv.studies.errors.controls import controls
from gkdv.studies.errors.yardstick import UNKNOWN, Fault, Yardstick

Load = Callable[[Task], Record]

CONTROL_DOUBT = 0.3  # The error of a finer control, as a share of the reference's.
ESTIMATE_DOUBT = 2  # A run's true error stays below this many times its estimate.


class Standard(ABC):
    @property
    def runs(self) -> Sequence[Task]:
        return []

    @property
    def controls(self) -> Sequence[Task]:
        """Further runs, which only tell the error of those."""
        return []

    @property
    def warnings(self) -> list[str]:
        """What is known against it before any run."""
        return []

    def why_doubtful(self, t: float) -> list[str]:
        """What a flag alone does not say, for errors that are marked on its account."""
        return []

    @abstractmethod
    def yardsticks(self, load: Load, times: Sequence[float]) -> list[Yardstick]: ...


@dataclass(frozen=True)
class FixedReference(Standard):
    """A run with a given scheme, n and tau."""

    spec: RunSpec
    keys: str = "reference"  # Where the config sets it.

    @property
    def runs(self) -> Sequence[Task]:
        return [self.spec]

    @property
    def controls(self) -> Sequence[Task]:
        return controls(self.spec)

    def yardsticks(self, load: Load, times: Sequence[float]) -> list[Yardstick]:
        run = load(self.spec)
        if not run.completed:
            raise _failed(self.spec, run, self.keys)
        records = [run, *map(load, self.controls)]
        return [self._yardstick(t, *(record.state_at(t) for record in records)) for t in times]

    def _yardstick(
        self, t: float, state: Complex | None, same_n: Complex | None, wider: Complex | None
    ) -> Yardstick:
        assert state is not None
        known = t, state, self.spec.u0.length, t / self.spec.tau
        if same_n is None or wider is None:
            return Yardstick(*known, {flags.UNCHECKED: UNKNOWN})
        in_time, in_space = self._in_time(t, state, same_n), _in_space(same_n, wider)
        return Yardstick(*known, {flags.REFERENCE_STEP: in_time, flags.COARSE_REFERENCE: in_space})

    def _in_time(self, t: float, state: Complex, control_state: Complex) -> Fault:
        spec, control = self.spec, controls(self.spec).in_time
        if control.scheme == spec.scheme and 0 < t <= min(spec.tau, control.tau):
            # Both got here by the same single step. It errs by less than it changes the state.
            return Fault.of_size(state - spec.u0.state(spec.n))
        difference = state - control_state
        if control.tau < min(spec.tau, t):
            return Fault(difference, CONTROL_DOUBT * difference)
        # Either of the two may be the worse, so their whole difference is laid to the reference.
        return Fault.of_size(difference)


@dataclass(frozen=True)
class AccurateReference(Standard):
    """A run to an accuracy. One that misses it still serves, since it knows by how much."""

    spec: AccuracySpec
    keys: str = "reference"

    @property
    def runs(self) -> Sequence[Task]:
        return [self.spec]

    def yardsticks(self, load: Load, times: Sequence[float]) -> list[Yardstick]:
        run = load(self.spec)
        found = [each for t in times if (each := estimated(run, t))]
        if len(found) < len(times):
            raise _failed(self.spec, run, self.keys)
        return found


def estimated(run: Record, t: float) -> Yardstick | None:
    """A run to an accuracy at one time, if it got that far."""
    for row in np.flatnonzero(same_time(run["t"], t)):
        doubt = Fault.of_size(ESTIMATE_DOUBT * run["error_spectrum"][row].astype(complex))
        state = run["u_hat_real"][row] + 1j * run["u_hat_imag"][row]
        length, faults = float(np.ptp(run.attrs["domain"])), {flags.INACCURATE_REFERENCE: doubt}
        return Yardstick(t, state, length, run.attrs["steps"], faults)
    return None


def _failed(spec: Task, run: Record, keys: str) -> ValueError:
    return ValueError(
        "the reference run failed, so this study cannot be made: "
        f"{spec.failure_message(run).removesuffix('.')}. Its settings are under `{keys}` in the "
        "config."
    )


def _in_space(narrow: Complex, wider: Complex) -> Fault:
    """The errors in time cancel. What the wider run itself lacks shows in its tail."""
    difference = space.difference(narrow, wider)
    in_tail = np.arange(wider.size) >= resolution.tail_start(wider)
    return Fault(difference, CONTROL_DOUBT * difference + np.where(in_tail, 2 * difference, 0))
