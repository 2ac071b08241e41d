"""Tells when an error against a reference does not measure what its study varies."""

import math
from functools import cached_property

import numpy as np

from gkdv.drawing.marks import UNSTABLE
from gkdv.numerics import resolution, space
from gkdv.numerics.scheme import COMPLETED
from gkdv.numerics.space import Complex
from gkdv.runs import execute
from gkdv.runs.spec import RunSpec

ROUND_OFF = "round_off"
COARSE_REFERENCE = "under_resolved_reference"
REFERENCE_STEP = "reference_time_error"
SPACE_LIMITED = "limited_by_n"
TIME_LIMITED = "limited_by_tau"
UNRESOLVED = "unresolved"

MARGIN = 10  # An error is trusted when it is this many times what could disturb it.
SPURIOUS_SHARE = 0.2
_MACHINE = np.finfo(float).eps


class Yardstick:
    """The reference at one time, and how far it can itself be trusted."""

    def __init__(self, spec: RunSpec, t: float, state: Complex) -> None:
        self.spec, self.t, self.state = spec, t, state

    def norm(self, state: Complex, gamma: float) -> float:
        return float(space.norm(state, self.spec.u0.length, gamma))

    def error(self, state: Complex, gamma: float) -> float:
        return self.norm(space.difference(state, self.state), gamma)

    def round_off(self, n: int, gamma: float) -> float:
        """An FFT's noise in every mode, plus a random walk over the reference's steps."""
        n = max(n, self.spec.n)
        noise = np.full(n // 2 + 1, 2 * self.norm(self.state, 0) / math.sqrt(n), complex)
        walk = self.norm(self.state, gamma) * math.sqrt(self.t / self.spec.tau) / 4
        return _MACHINE * (self.norm(noise, gamma) + walk)

    def beyond(self, first_mode: int, gamma: float) -> float:
        """The norm of the modes from this one up, apart from their round-off."""
        high = np.where(np.arange(self.state.size) < first_mode, 0, self.state)
        return max(0.0, self.norm(high, gamma) - 3 * self.round_off(0, gamma))

    def flag(self, state: Complex, gamma: float, *, varies_tau: bool) -> str:
        """Why the error of this state cannot be trusted, or "" if it can."""
        error, n = self.error(state, gamma), 2 * (state.size - 1)
        # Against a reference with the same n, the error in time is measured whatever n is.
        same_space = varies_tau and n == self.spec.n
        truncated = 0.0 if same_space else self.beyond(state.size, gamma)
        if error <= MARGIN * self.round_off(n, gamma):
            return ROUND_OFF
        if error > MARGIN * truncated and self._spurious(state, gamma) > SPURIOUS_SHARE * error:
            return UNSTABLE
        if resolution.spectral_tail(self.state) > resolution.TOLERANCE or (
            not same_space
            and error < MARGIN * self.beyond(resolution.tail_start(self.state), gamma)
        ):
            return COARSE_REFERENCE
        if varies_tau and error < MARGIN * truncated:
            return SPACE_LIMITED
        if varies_tau and error < MARGIN * self.norm(self._time_error, gamma):
            return REFERENCE_STEP
        return ""

    def _spurious(self, state: Complex, gamma: float) -> float:
        """The norm of modes far above anything that the reference has there or higher up."""
        sizes = np.abs(space.resize(self.state, 2 * (max(state.size, self.state.size) - 1)))
        sizes[self.state.size :] = sizes[resolution.tail_start(self.state) :].max()
        envelope = np.maximum.accumulate(sizes[::-1])[::-1][: state.size]
        return self.norm(np.where(np.abs(state) > MARGIN * envelope, state, 0), gamma)

    @cached_property
    def _time_error(self) -> Complex:
        """The reference's own, by step doubling from this state, at a step above round-off."""
        spec, order = self.spec, self.spec.scheme.order or 2
        for stretch in (16, 4, 1):
            step = stretch * spec.tau
            coarse, fine = (execute.probe(spec, self.state, step / m, m) for m in (1, 2))
            if coarse.status == fine.status == COMPLETED:
                local = (coarse.states[-1] - fine.states[-1]) / (1 - 2.0**-order)
                # Half, since the local error grows from near zero as the solution steepens.
                return local * stretch**-order * self.t / step / 2
        return self.state
