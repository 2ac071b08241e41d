"""The two-stage Gauss-Legendre scheme, solved by the fixed-point iteration of Crank-Nicolson.

With z = tau L, D = 1 - z/2 + z^2/12 and the tableau A, c, the linear part is solved exactly:

    U_i = u + z (c_i - z/12) / D u + forcing_i,    forcing = tau (A - z/12) / D N(U),
    u_next = u + z / D u + sqrt(3) (forcing2 - forcing1).

After the first iterate only increments are transformed, for the reason given in `cn`.
"""

import math

import numpy as np

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.products import project_base, project_increment, weighted_norm
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.workspace import Workspace

ROOT_3 = math.sqrt(3)
# The first guess is extrapolated only after three steps that took at most this many iterations.
# The contraction is then strong, so the guess cannot decide whether a step converges.
QUICK_ITERATIONS = 8


class Gauss4(Fused):
    name = "gauss4"
    label = "Gauss4"
    order = 4
    conserves = ("mass", "energy")
    work_rows = 10
    evaluations = 8
    iterates = True
    implicit_weight = complex(1 / 4, ROOT_3 / 12)

    @staticmethod
    def coefficients(equation: Equation, tau: float) -> list[Complex]:
        z, offset = tau * equation.linear, ROOT_3 / 6
        implicit = 1 - z / 2 + z * z / 12
        growth, gain = z / implicit, tau * equation.flux / implicit
        return [
            growth,
            *(growth * (c - z / 12) for c in (1 / 2 - offset, 1 / 2 + offset)),
            *(gain * a for a in (1 / 4 - z / 12, 1 / 4 - offset, 1 / 4 + offset)),
        ]

    @staticmethod
    @kernel
    def fused_step(workspace: Workspace) -> bool:
        u, rows, work, quick_steps = (
            workspace.u,
            workspace.coefficients,
            workspace.work,
            workspace.counter[0],
        )
        growth, own, from2, from1 = rows[0], rows[3], rows[4], rows[5]
        stage, correction1, correction2, product1, product2 = (
            work[0],
            work[0],
            work[1],
            work[2],
            work[3],
        )
        # Three pairs of rows hold the forcings of the last steps; the oldest pair is reused.
        forcing1, forcing2 = work[4 + quick_steps % 3], work[7 + quick_steps % 3]

        for i in range(2):
            first, stage_growth = 4 + 3 * i, rows[1 + i]
            forcing = work[first + quick_steps % 3]
            before, last = work[first + (quick_steps + 1) % 3], work[first + (quick_steps + 2) % 3]
            if workspace.extrapolate and quick_steps >= 3:
                forcing[:] = forcing + 3.0 * (last - before)
                stage[:] = u + (stage_growth * u + forcing)
            else:
                stage[:], forcing[:] = u, -stage_growth * u
            project_base(workspace.padded, stage, work[2 + i], i)
        correction1[:] = own * product1 + from2 * product2 - forcing1
        correction2[:] = own * product2 + from1 * product1 - forcing2
        forcing1[:], forcing2[:] = (
            own * product1 + from2 * product2,
            own * product2 + from1 * product1,
        )

        for iteration in range(1, workspace.max_iterations + 1):
            corrections = weighted_norm(workspace.weights, correction1) + weighted_norm(
                workspace.weights, correction2
            )
            if ROOT_3 * corrections < workspace.tolerance:  # This bounds the increment of u_next.
                u[:] = u + (growth * u + ROOT_3 * (forcing2 - forcing1))
                workspace.counter[0] = quick_steps + 1 if iteration <= QUICK_ITERATIONS else 0
                return True
            if iteration == workspace.max_iterations or not corrections < np.inf:
                break
            project_increment(workspace.padded, correction1, product1, 0)
            project_increment(workspace.padded, correction2, product2, 1)
            correction1[:] = own * product1 + from2 * product2
            correction2[:] = own * product2 + from1 * product1
            forcing1[:], forcing2[:] = forcing1 + correction1, forcing2 + correction2
        return False
