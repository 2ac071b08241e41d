"""Steppers hold a state and advance it by one fixed tau."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from gkdv.numerics import products, space
from gkdv.numerics.compiled import loader
from gkdv.numerics.equation import Equation
from gkdv.numerics.scheme import Builtin, FixedPoint, Frame, advance
from gkdv.numerics.space import Complex

Arrays = dict[str, Any]


class Stepper(Protocol):
    @property
    def state(self) -> Complex: ...

    def advance(self, count: int) -> tuple[int, int, int]:
        """Returns the steps that succeeded, the status and the nonlinear evaluations used."""

    def memory(self) -> Arrays | None:
        """What later steps depend on, the state included, or None if that cannot be stored."""

    def recall(self, memory: Arrays) -> None: ...


class BuiltinStepper:
    def __init__(
        self,
        equation: Equation,
        tau: float,
        state: Complex,
        *,
        scheme: Builtin,
        fixed_point: FixedPoint | None = None,
        compiled: bool = False,
    ) -> None:
        iteration = fixed_point or FixedPoint(gamma0=0)
        self._frame = Frame(
            u=np.array(state, complex),
            coefficients=np.array(scheme.coefficients(equation, tau), complex),
            work=np.zeros((scheme.work_rows, state.size), complex),
            counter=np.zeros(1, np.int64),
            padded=products.numpy_padded(equation.n, equation.k),
            weights=space.norm_weights(equation.n, equation.length, iteration.gamma0),
            tolerance=iteration.tolerance,
            max_iterations=iteration.max_iterations,
            extrapolate=iteration.extrapolate,
        )
        self._advance: Callable[[int], tuple[int, int]] = (
            loader.bind(scheme, self._frame)
            if compiled
            else partial(advance, scheme.step, self._frame)
        )

    @property
    def state(self) -> Complex:
        return self._frame.u

    def advance(self, count: int) -> tuple[int, int, int]:
        evaluations = self._frame.padded.evaluations
        evaluations[0] = 0
        done, status = self._advance(count)
        return done, status, int(evaluations[0])

    def memory(self) -> Arrays:
        return {"u": self._frame.u, "work": self._frame.work, "counter": self._frame.counter}

    def recall(self, memory: Arrays) -> None:
        for name, array in self.memory().items():
            array[:] = memory[name]
