"""The fourth-order exponential Runge-Kutta scheme of Cox and Matthews.

With z = tau L, H = exp(z/2), Q = tau/2 phi_1(z/2) and phi_j = phi_j(z):

    a = H u + Q N(u),    b = H u + Q N(a),    c = H a + Q (2 N(b) - N(u)),
    u_next = exp(z) u + tau [(phi_1 - 3 phi_2 + 4 phi_3) N(u)
                             + 2 (phi_2 - 2 phi_3) (N(a) + N(b)) + (4 phi_3 - phi_2) N(c)].

z is complex, and so are the coefficients.
"""

import numpy as np

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.products import project
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.phi import phis
from gkdv.numerics.stepping.workspace import Workspace


class Etdrk4(Fused):
    name = "etdrk4"
    label = "ETDRK4"
    order = 4
    conserves = ("mass",)
    work_rows = 5
    evaluations = 4

    @staticmethod
    def coefficients(equation: Equation, tau: float) -> list[Complex]:
        z, gain = tau * equation.linear, tau * equation.flux
        _, phi1, phi2, phi3 = phis(z)
        return [
            np.expm1(z),  # A rounded exp(z) would scale each mode by the same error at every step.
            np.exp(z / 2),
            gain / 2 * phis(z / 2)[1],
            gain * (phi1 - 3 * phi2 + 4 * phi3),
            gain * 2 * (phi2 - 2 * phi3),
            gain * (4 * phi3 - phi2),
        ]

    @staticmethod
    @kernel
    def fused_step(workspace: Workspace) -> bool:
        u, rows, work = workspace.u, workspace.coefficients, workspace.work
        growth, half_turn, half_gain = rows[0], rows[1], rows[2]
        first, middle, last = rows[3], rows[4], rows[5]
        a, stage, at_u, at_a, at_b, at_c = work[0], work[1], work[2], work[3], work[4], work[0]
        project(workspace.padded, u, at_u)
        a[:] = half_turn * u + half_gain * at_u
        project(workspace.padded, a, at_a)
        stage[:] = half_turn * u + half_gain * at_a
        project(workspace.padded, stage, at_b)
        stage[:] = half_turn * a + half_gain * (at_b + at_b - at_u)
        project(workspace.padded, stage, at_c)
        u[:] = u + (growth * u + first * at_u + middle * (at_a + at_b) + last * at_c)
        return True
