"""The optional fast path: a scheme whose step is a kernel takes many steps in one call."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.status import DIVERGED, Diverged
from gkdv.numerics.stepping.workspace import Workspace


class Fused(ABC):
    """Has the interface of every scheme, `(equation, tau)` and `step`, and `advance` besides."""

    work_rows: ClassVar[int]  # The number of rows in `workspace.work`.
    evaluations: ClassVar[int]  # How often a typical step evaluates the nonlinear term.

    @staticmethod
    @abstractmethod
    def coefficients(equation: Equation, tau: float) -> Sequence[Complex] | Complex:
        """Returns the rows of `workspace.coefficients`."""

    @staticmethod
    @abstractmethod
    def fused_step(workspace: Workspace) -> bool:
        """Is a kernel that advances workspace.u, and returns False if its iteration diverged."""

    def __init__(self, equation: Equation, tau: float) -> None:
        self.workspace = equation.workspace(self.coefficients(equation, tau), self.work_rows)
        self._advance = equation.bind(self.fused_step, self.workspace)
        self.is_compiled = equation.compiled

    def step(self, u_hat: Complex) -> Complex:
        state, _, status = self.advance(u_hat, 1)
        if status == DIVERGED:
            raise Diverged
        return state

    def advance(self, u_hat: Complex, count: int) -> tuple[Complex, int, int]:
        """Returns the state after up to `count` steps, how many succeeded, and the status."""
        self.workspace.u[...] = u_hat
        done, status = self._advance(count)
        return self.workspace.u.copy(), done, status
