"""Runs any scheme: a class with __init__(equation, tau) and step(u_hat) -> u_hat."""

import cmath
from collections.abc import Iterator
from typing import Any

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.status import COMPLETED, DIVERGED, NON_FINITE, Diverged

_ATTRIBUTE = "attribute_"


class Stepper:
    """Holds a state and advances it by one fixed tau."""

    def __init__(self, scheme: type, equation: Equation, tau: float, state: Complex) -> None:
        self._equation = equation
        self.scheme = scheme(equation, tau)
        self.state = np.array(state, complex)

    @property
    def clock_lead(self) -> float:
        """How far the state is ahead of tau times the steps, for a scheme that rescales time."""
        return getattr(self.scheme, "clock_lead", 0.0)

    def advance(self, count: int) -> tuple[int, int, int]:
        """Returns the steps that succeeded, the status and the nonlinear evaluations used."""
        before = self._equation.evaluations
        if isinstance(self.scheme, Fused):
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
        """What later steps depend on, or None if that is more than numbers and arrays."""
        if getattr(self.scheme, "__slots__", None):
            return None
        memory: dict[str, Any] = {"u": self.state, **dict(self._bound_arrays())}
        for name, value in self._attributes():
            if not isinstance(value, np.ndarray | np.generic | int | float | complex | str):
                return None
            if np.asarray(value).dtype == object:
                return None
            memory[_ATTRIBUTE + name] = value
        return memory

    def load_state_dict(self, memory: dict[str, Any]) -> None:
        self.state = memory["u"]
        for name, array in self._bound_arrays():
            array[:] = memory[name]
        for key, value in memory.items():
            if key.startswith(_ATTRIBUTE):
                name = key.removeprefix(_ATTRIBUTE)
                setattr(self.scheme, name, value.item() if value.ndim == 0 else value)

    def _attributes(self) -> Iterator[tuple[str, Any]]:
        if isinstance(self.scheme, Fused):
            return
        for name, value in getattr(self.scheme, "__dict__", {}).items():
            owner = getattr(value, "__self__", value)
            if owner is not self._equation and not isinstance(owner, Fused):
                yield name, value

    def _bound_arrays(self) -> Iterator[tuple[str, np.ndarray]]:
        """The history of the scheme's fused parts. Machine code holds its address."""
        for name, part in {"": self.scheme, **getattr(self.scheme, "__dict__", {})}.items():
            if isinstance(part, Fused):
                yield f"work_{name}", part.workspace.work
                yield f"counter_{name}", part.workspace.counter
