"""Runs a user's scheme: a class with __init__(equation, tau) and step(u_hat) -> u_hat."""

from typing import Any

import numpy as np

from gkdv.numerics.equation import Equation
from gkdv.numerics.scheme import COMPLETED, DIVERGED, NON_FINITE
from gkdv.numerics.space import Complex

_ATTRIBUTE = "attribute_"


class Diverged(ArithmeticError):
    """Raised by a user's scheme whose iteration does not converge. The run records it."""


class UserStepper:
    def __init__(self, equation: Equation, tau: float, state: Complex, *, scheme: type) -> None:
        self._equation = equation
        self._scheme = scheme(equation, tau)
        self.state = np.array(state, complex)

    def advance(self, count: int) -> tuple[int, int, int]:
        before = self._equation.evaluations
        done, status = 0, COMPLETED
        while done < count and (status := self._step()) == COMPLETED:
            done += 1
        return done, status, self._equation.evaluations - before

    def _step(self) -> int:
        try:
            # Copies both ways, since the scheme may keep either array as history.
            state = np.array(self._scheme.step(self.state.copy()), complex)
        except Diverged:
            return DIVERGED
        except OverflowError:
            return NON_FINITE
        if state.shape != self.state.shape:
            raise ValueError(
                f"scheme: {type(self._scheme).__name__}.step must return the "
                f"{self.state.size} new coefficients, but its result has shape {state.shape}"
            )
        self.state = state
        return COMPLETED if np.isfinite(state).all() else NON_FINITE

    def memory(self) -> dict[str, Any] | None:
        """Only numbers and arrays are stored: a scheme that holds more is not checkpointed."""
        if hasattr(self._scheme, "__slots__"):
            return None
        memory: dict[str, Any] = {"u": self.state}
        for name, value in vars(self._scheme).items():
            if value is self._equation or getattr(value, "__self__", None) is self._equation:
                continue
            if not isinstance(value, np.ndarray | np.generic | int | float | complex | str):
                return None
            if np.asarray(value).dtype == object:
                return None
            memory[_ATTRIBUTE + name] = value
        return memory

    def recall(self, memory: dict[str, Any]) -> None:
        self.state = memory["u"]
        for key, value in memory.items():
            if key.startswith(_ATTRIBUTE):
                name = key.removeprefix(_ATTRIBUTE)
                setattr(self._scheme, name, value.item() if value.ndim == 0 else value)
