"""The solution that errors are measured against at one time, with its own error."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gkdv.numerics.spectral import norms, resolution, space
from gkdv.numerics.spectral.norms import Norm
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.estimation.estimate import ErrorEstimate

_MACHINE = np.finfo(float).eps


@dataclass(frozen=True)
class ReferenceState:
    t: float
    state: Complex
    length: float
    steps: float  # The number of steps that the reference took up to t.
    estimates: dict[str, ErrorEstimate]  # The parts of its error, each under the flag it causes.
    # The size of the last mode of rough data. A scheme's error spills beyond that mode with no
    # instability, so the envelope stays at this size there.
    cut_off_size: float = 0.0

    @property
    def n(self) -> int:
        return 2 * (self.state.size - 1)

    def norm(self, state: Complex, gamma: Norm) -> float:
        return float(norms.norm(state, self.length, gamma))

    def bound(self, sizes: Complex, gamma: Norm) -> float:
        """Returns the largest norm of what is known only by the sizes of its modes."""
        return float(norms.bound(sizes, self.length, gamma))

    def error(self, state: Complex, gamma: Norm) -> float:
        return self.norm(space.difference(state, self.state), gamma)

    def own_errors(self, gamma: Norm | None) -> dict[str, float]:
        """Returns each part of its error, or NaN. For None that is its largest value on a grid."""

        def size(estimate: ErrorEstimate) -> float:
            if gamma is None:
                return sum(float(np.abs(space.evaluate(e, 4 * e.size)).max()) for e in estimate)
            return self.norm(estimate.correction, gamma) + self.bound(estimate.bound, gamma)

        return {flag: size(estimate) for flag, estimate in self.estimates.items()}

    @cached_property
    def corrected(self) -> "ReferenceState":
        """The state with the best guess at its error taken off."""
        state = self.state
        for estimate in self.estimates.values():
            state = space.difference(state, estimate.correction)
        return ReferenceState(self.t, state, self.length, self.steps, {})

    def uncertainty(self, state: Complex, gamma: Norm) -> float:
        """Returns how far a state's true error can be from its error against this one."""
        change = self.corrected.error(state, gamma) - self.error(state, gamma)
        return abs(change) + sum(self.bound(each.bound, gamma) for each in self.estimates.values())

    def round_off(self, n: int, gamma: Norm, steps: float = 0) -> float:
        """Returns an FFT's noise in every mode, plus a random walk over the steps taken."""
        n = max(n, self.n)
        noise = np.full(n // 2 + 1, 2 * self.norm(self.state, 0) / math.sqrt(n), complex)
        walk = self.norm(self.state, gamma) * math.sqrt(max(steps, self.steps)) / 4
        return _MACHINE * (self.bound(noise, gamma) + walk)

    def beyond(self, first_mode: int, gamma: Norm) -> float:
        """Returns the norm of the modes from this one up, apart from their round-off."""
        high = np.where(np.arange(self.state.size) < first_mode, 0, self.state)
        return max(0.0, self.norm(high, gamma) - 3 * self.round_off(0, gamma))

    def envelope(self, size: int) -> np.ndarray:
        """Returns for each of `size` modes the largest coefficient there or higher up."""
        sizes = np.abs(space.resize(self.state, 2 * (max(size, self.state.size) - 1)))
        sizes[self.state.size :] = sizes[resolution.tail_start(self.state) :].max()
        return np.maximum(envelope(sizes)[:size], self.cut_off_size)


def envelope(sizes: Real) -> Real:
    """Returns for each mode the largest of these sizes there or higher up."""
    return np.maximum.accumulate(sizes[::-1])[::-1]
