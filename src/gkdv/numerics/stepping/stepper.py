"""Runs any scheme: a class with __init__(equation, tau) and step(u_hat) -> u_hat."""

import cmath
from contextlib import nullcontext
from typing import Any

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.scheme_state import SchemeState
from gkdv.numerics.stepping.status import COMPLETED, DIVERGED, NON_FINITE, Diverged

# On a class from a user's file, this attribute holds the `UserCode` that its imports need.
USERS_CODE = "_gkdv_code"


def is_fused(scheme: type) -> bool:
    """Tells whether `Fused.advance` may stand in for its steps. A subclass may have its own."""
    return issubclass(scheme, Fused) and scheme.step is Fused.step


class Stepper:
    """Holds a state and advances it by one fixed tau."""

    def __init__(
        self, scheme: type, equation: Equation, tau: float, state: Complex, resumable: bool = True
    ) -> None:
        code = getattr(scheme, USERS_CODE, None)
        self._equation, self._is_fused = equation, is_fused(scheme)
        self._running = code.running if code else nullcontext
        with self._running():
            self.scheme = scheme(equation, tau)
        self.state = np.array(state, complex)
        if resumable:
            self._memory = SchemeState(self.scheme, equation, code.modules if code else {})

    @property
    def clock_lead(self) -> float:
        """How far the state is ahead of tau times the steps, for a scheme that rescales time."""
        return getattr(self.scheme, "clock_lead", 0.0)

    def advance(self, count: int) -> tuple[int, int, int]:
        """Returns the steps that succeeded, the status and the nonlinear evaluations used."""
        before = self._equation.evaluations
        with self._running():
            if self._is_fused:
                self.state, done, status = self.scheme.advance(self.state, count)
            else:
                done, status = self._take_steps(count)
        return done, status, self._equation.evaluations - before

    def _take_steps(self, count: int) -> tuple[int, int]:
        # The scheme may change or keep what it gets and what it returns, so each is a copy.
        step, state, shape = self.scheme.step, self.state.copy(), self.state.shape
        for done in range(count):
            try:
                state = np.array(step(state), complex)
            except Diverged:
                return done, DIVERGED
            except OverflowError:
                return done, NON_FINITE
            if state.shape != shape:
                raise ValueError(
                    f"scheme: {type(self.scheme).__name__}.step must return the "
                    f"{self.state.size} new coefficients, but its result has shape {state.shape}"
                )
            if not (cmath.isfinite(state.dot(state)) or np.isfinite(state).all()):
                return done, NON_FINITE
        self.state = state
        return count, COMPLETED

    def state_dict(self) -> dict[str, Any] | None:
        """Returns what later steps depend on, or None if some of that cannot be saved."""
        memory = self._memory.save()
        return None if memory is None else memory | {"u": self.state}

    def load_state_dict(self, memory: dict[str, Any]) -> None:
        self.state = memory["u"]
        self._memory.load(memory)
