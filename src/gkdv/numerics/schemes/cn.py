"""Crank-Nicolson, solved by the paper's fixed-point iteration.

With m = (u^n + u^(n+1)) / 2 the scheme reads m = u^n + growth u^n + gain P_N P(m). After the
first iterate only increments are transformed: the FFT of a whole iterate spreads round-off
over all modes, and the weights of H^3 lift that above the paper's tolerance for good.
"""

import numpy as np

from gkdv.numerics.equation import Equation
from gkdv.numerics.frame import Frame
from gkdv.numerics.fused import Fused
from gkdv.numerics.kernel import kernel
from gkdv.numerics.products import project_base, project_rise, weighted_norm
from gkdv.numerics.space import Complex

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
    def fused_step(frame: Frame) -> bool:
        u, work, quick_steps = frame.u, frame.work, frame.counter[0]
        growth, gain = frame.coefficients[0], frame.coefficients[1]
        midpoint, rise, product = work[0], work[0], work[1]
        # pull = gain P_N P(m). Three rows hold it for the last steps; the oldest is reused.
        pull = work[2 + quick_steps % 3]
        before_last, last = work[2 + (quick_steps + 1) % 3], work[2 + (quick_steps + 2) % 3]

        if frame.extrapolate and quick_steps >= 3:
            pull[:] = pull + 3.0 * (last - before_last)
            midpoint[:] = u + (growth * u + pull)
        else:
            midpoint[:], pull[:] = u, -growth * u
        project_base(frame.padded, midpoint, product, 0)
        rise[:], pull[:] = gain * product - pull, gain * product

        for iteration in range(1, frame.max_iterations + 1):
            increment = 2 * weighted_norm(frame.weights, rise)
            if increment < frame.tolerance:
                u[:] = u + 2.0 * (growth * u + pull)
                frame.counter[0] = quick_steps + 1 if iteration <= QUICK_ITERATIONS else 0
                return True
            if iteration == frame.max_iterations or not increment < np.inf:
                break
            project_rise(frame.padded, rise, product, 0)
            rise[:], pull[:] = gain * product, pull + gain * product
        return False
