"""Heun's method on the twisted variable, written for u with E = exp(tau L):

stage = E (u + tau N(u)),    u_next = E (u + tau/2 N(u)) + tau/2 N(stage).
"""

import numpy as np

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.products import project
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.workspace import Workspace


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
    def fused_step(workspace: Workspace) -> bool:
        u, rows = workspace.u, workspace.coefficients
        growth, turned_gain, gain = rows[0], rows[1], rows[2]
        product, stage, change = workspace.work[0], workspace.work[1], workspace.work[2]
        project(workspace.padded, u, product)
        change[:] = growth * u + turned_gain * product
        stage[:] = u + (change + turned_gain * product)
        project(workspace.padded, stage, product)
        u[:] = u + (change + gain * product)
        return True
