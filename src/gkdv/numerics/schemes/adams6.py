"""The exponential Adams pair of `stepping.adams`, started by four steps of ETDRK5."""

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.schemes.etdrk5 import Etdrk5
from gkdv.numerics.spectral.products import project
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.adams import PAST, AdamsStep
from gkdv.numerics.stepping.status import COMPLETED

STARTING_SUBSTEPS = 2  # Whole starting steps could err more than all the steps that follow.


class Adams6(AdamsStep):
    name = "adams6"
    label = "Adams 6"
    order = 6
    conserves = ("mass",)

    def __init__(self, equation: Equation, tau: float) -> None:
        super().__init__(equation, tau)
        self.starter = Etdrk5(equation, tau / STARTING_SUBSTEPS)

    def advance(self, u_hat: Complex, count: int) -> tuple[Complex, int, int]:
        counter, started = self.workspace.counter, 0
        while counter[0] < PAST - 1 and started < count:
            project(self.workspace.padded, u_hat, self.workspace.work[counter[0]])
            u_hat, _, status = self.starter.advance(u_hat, STARTING_SUBSTEPS)
            if status != COMPLETED:
                return u_hat, started, status
            counter[0], started = counter[0] + 1, started + 1
        state, done, status = super().advance(u_hat, count - started)
        return state, started + done, status
