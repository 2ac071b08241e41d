"""The solution that errors are measured against at one time, with its own error."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.space import Complex

_MACHINE = np.finfo(float).eps


class Fault(NamedTuple):
    """One part of a yardstick's error: a best guess of it, and how far off that may be."""

    guess: Complex
    doubt: Complex  # Only its size in each mode matters.

    @staticmethod
    def of_size(doubt: Complex) -> "Fault":
        return Fault(np.zeros(2, complex), doubt)


UNKNOWN = Fault.of_size(np.full(2, np.nan, complex))


@dataclass(frozen=True)
class Yardstick:
    t: float
    state: Complex
    length: float
    steps: float  # Taken to get here.
    faults: dict[str, Fault]  # Each under the flag that it earns an error.

    @property
    def n(self) -> int:
        return 2 * (self.state.size - 1)

    def norm(self, state: Complex, gamma: float) -> float:
        return float(space.norm(state, self.length, gamma))

    def error(self, state: Complex, gamma: float) -> float:
        return self.norm(space.difference(state, self.state), gamma)

    def own_errors(self, gamma: float | None) -> dict[str, float]:
        """Of each fault in H^gamma, or for None in the maximum norm. NaN where it is unknown."""

        def size(part: Complex) -> float:
            if gamma is None:
                return float(np.abs(space.evaluate(part, 4 * part.size)).max())
            return self.norm(part, gamma)

        return {flag: sum(map(size, fault)) for flag, fault in self.faults.items()}

    @cached_property
    def corrected(self) -> "Yardstick":
        """With the best guess of its error taken off."""
        state = self.state
        for fault in self.faults.values():
            state = space.difference(state, fault.guess)
        return Yardstick(self.t, state, self.length, self.steps, {})

    def uncertainty(self, state: Complex, gamma: float) -> float:
        """How far the state's true error can be from its error against this yardstick."""
        change = self.corrected.error(state, gamma) - self.error(state, gamma)
        return abs(change) + sum(self.norm(fault.doubt, gamma) for fault in self.faults.values())

    def round_off(self, n: int, gamma: float, steps: float = 0) -> float:
        """An FFT's noise in every mode, plus a random walk over its own or a run's steps."""
        n = max(n, self.n)
        noise = np.full(n // 2 + 1, 2 * self.norm(self.state, 0) / math.sqrt(n), complex)
        walk = self.norm(self.state, gamma) * math.sqrt(max(steps, self.steps)) / 4
        return _MACHINE * (self.norm(noise, gamma) + walk)

    def beyond(self, first_mode: int, gamma: float) -> float:
        """The norm of the modes from this one up, apart from their round-off."""
        high = np.where(np.arange(self.state.size) < first_mode, 0, self.state)
        return max(0.0, self.norm(high, gamma) - 3 * self.round_off(0, gamma))

    def envelope(self, size: int) -> np.ndarray:
        """For each of `size` modes, the largest coefficient there or higher up."""
        sizes = np.abs(space.resize(self.state, 2 * (max(size, self.state.size) - 1)))
        sizes[self.state.size :] = sizes[resolution.tail_start(self.state) :].max()
        return np.maximum.accumulate(sizes[::-1])[::-1][:size]
