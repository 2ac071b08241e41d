"""Crank-Nicolson, solved by the paper's fixed-point iteration.

With m = (u^n + u^(n+1)) / 2 the scheme reads m = u^n + growth u^n + gain P_N P(m). After the
first iterate only increments are transformed: the FFT of a whole iterate spreads round-off
over all modes, and the weights of H^3 lift that above the paper's tolerance for good.
"""

import numpy as np

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.products import project_base, project_increment, weighted_norm
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.workspace import Workspace

# Extrapolation is used only after three steps that took at most this many iterations. There
# the contraction is strong, so the guess changes the cost but not whether a step converges.
QUICK_ITERATIONS = 8


class CrankNicolson(Fused):
    name = "cn"
    label = "Crank-Nicolson"
    order = 2
    conserves = ("mass", "energy")
    work_rows = 5
    evaluations = 3
    iterates = True
    implicit_weight = 1 / 2

    @staticmethod
    def coefficients(equation: Equation, tau: float) -> list[Complex]:
        implicit = 1 - tau / 2 * equation.linear
        return [tau / 2 * equation.linear / implicit, tau / 2 * equation.flux / implicit]

    @staticmethod
    @kernel
    def fused_step(workspace: Workspace) -> bool:
        u, work, quick_steps = workspace.u, workspace.work, workspace.counter[0]
        growth, gain = workspace.coefficients[0], workspace.coefficients[1]
        midpoint, correction, product = work[0], work[0], work[1]
        # forcing = gain P_N P(m). Three rows hold it for the last steps; the oldest is reused.
        forcing = work[2 + quick_steps % 3]
        before_last, last = work[2 + (quick_steps + 1) % 3], work[2 + (quick_steps + 2) % 3]

        if workspace.extrapolate and quick_steps >= 3:
            forcing[:] = forcing + 3.0 * (last - before_last)
            midpoint[:] = u + (growth * u + forcing)
        else:
            midpoint[:], forcing[:] = u, -growth * u
        project_base(workspace.padded, midpoint, product, 0)
        correction[:], forcing[:] = gain * product - forcing, gain * product

        for iteration in range(1, workspace.max_iterations + 1):
            increment = 2 * weighted_norm(workspace.weights, correction)
            if increment < workspace.tolerance:
                u[:] = u + 2.0 * (growth * u + forcing)
                workspace.counter[0] = quick_steps + 1 if iteration <= QUICK_ITERATIONS else 0
                return True
            if iteration == workspace.max_iterations or not increment < np.inf:
                break
            project_increment(workspace.padded, correction, product, 0)
            correction[:], forcing[:] = gain * product, forcing + gain * product
        return False
