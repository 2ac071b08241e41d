"""Heun's method on the twisted variable, written for u with E = exp(tau L):

stage = E (u + tau N(u)),    u_next = E (u + tau/2 N(u)) + tau/2 N(stage).
"""

import numpy as np

from gkdv.numerics.equation import Equation
from gkdv.numerics.frame import Frame
from gkdv.numerics.fused import Fused
from gkdv.numerics.kernel import kernel
from gkdv.numerics.products import project
from gkdv.numerics.space import Complex


class LawsonRk2(Fused):
    name = "lawson-rk2"
    label = "Lawson-RK2"
    order = 2
    conserves = ("mass",)
    work_rows = 3
    evaluations = 2

    @staticmethod
    def coefficients(equation: Equation, tau: float) -> list[Complex]:
        z, gain = tau * equation.linear, tau / 2 * equation.flux
        # E - 1, since a rounded E would scale each mode by the same error at every step.
        return [np.expm1(z), np.exp(z) * gain, gain]

    @staticmethod
    @kernel
    def fused_step(frame: Frame) -> bool:
        u, rows = frame.u, frame.coefficients
        growth, turned_gain, gain = rows[0], rows[1], rows[2]
        product, stage, change = frame.work[0], frame.work[1], frame.work[2]
        project(frame.padded, u, product)
        change[:] = growth * u + turned_gain * product
        stage[:] = u + (change + turned_gain * product)
        project(frame.padded, stage, product)
        u[:] = u + (change + gain * product)
        return True
