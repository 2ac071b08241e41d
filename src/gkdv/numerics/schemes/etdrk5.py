"""A fifth-order exponential Runge-Kutta scheme, after Whalen, Brio and Moloney.

With z = tau L and U_1 = u, each row of the tableau gives one stage, and the last gives u_next:

    U_i = exp(c_i z) u + tau sum_j a_ij N(U_j),    a_ij = sum_m w_ijm phi_m(c_i z).

Their tableau, as rkstiff has it, is of order 5 only if L commutes with the derivative of N, and
else of order 4. The last two rows here add multiples of phi_1 - 2 phi_2 that meet the four missing
conditions: (-1, 4, -2, -1) / 28 of it on stages 1 to 4, and -7 (1, -4, 6, -4, 1) / 1350 on stages
1 and 3 to 6.
"""

import numpy as np

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.products import project
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.phi import phis_of_parts
from gkdv.numerics.stepping.workspace import Workspace

# c_i, a common denominator, and the numerators w_ijm of each a_ij that the step uses.
TABLEAU: list[tuple[float, int, list[tuple[int, ...]]]] = [
    (1 / 4, 4, [(1,)]),
    (1 / 4, 4, [(1, -1), (0, 1)]),
    (1 / 2, 2, [(1, -2), (0, 2)]),
    (3 / 4, 8, [(6, -9), (3,), (0, 9)]),
    (1, 84, [(-157, 242), (108, -24), (327, -510), (-147, 6), (-47, 286)]),
    (
        1,
        180,
        [(119, -462, 756), (150, -132, -120), (-84, 648, -1296), (-38, 228, -72), (33, -282, 732)],
    ),
]


def _weights() -> np.ndarray:
    """Returns for each a_ij its factors of phi_m(c z), by m and then by c."""
    rows = []
    for c, denominator, entries in TABLEAU:
        for numerators in entries:
            rows.append(np.zeros((3, 4)))
            rows[-1][: len(numerators), round(4 * c) - 1] = np.divide(numerators, denominator)
    return np.reshape(rows, (-1, 12))


_WEIGHTS = _weights()


def tableau_rows(z: Complex, gain: Complex, rows: Complex) -> None:
    """Fills in the rows that the step reads, for z = tau L and gain = tau times `Equation.flux`."""
    rows[0], rows[3] = np.exp(z / 4), np.exp(z)
    rows[1] = rows[0] * rows[0]
    rows[2] = rows[1] * rows[0]
    functions = phis_of_parts(z, rows[:4], 3)
    rows[3] = functions[0, 3]
    np.matmul(_WEIGHTS, functions[1:].reshape(12, -1).view(float), out=rows[4:].view(float))
    rows[4:] *= gain


class Etdrk5(Fused):
    name = "etdrk5"
    label = "ETDRK5"
    order = 5
    conserves = ("mass",)
    work_rows = 6
    evaluations = 6

    @staticmethod
    def coefficients(equation: Equation, tau: float) -> Complex:
        rows = np.zeros((4 + len(_WEIGHTS), equation.linear.size), complex)
        if tau:
            tableau_rows(tau * equation.linear, tau * equation.flux, rows)
        return rows

    @staticmethod
    @kernel
    def fused_step(workspace: Workspace) -> bool:
        u, rows, work = workspace.u, workspace.coefficients, workspace.work
        quarter, half, three_quarters, growth = rows[0], rows[1], rows[2], rows[3]
        a21, a31, a32, a41, a43 = rows[4], rows[5], rows[6], rows[7], rows[8]
        a51, a53, a54 = rows[9], rows[10], rows[11]
        a61, a62, a63, a64, a65 = rows[12], rows[13], rows[14], rows[15], rows[16]
        b1, b3, b4, b5, b6 = rows[17], rows[18], rows[19], rows[20], rows[21]
        stage, n1, n2, n3, n4, n5, n6 = (
            work[0],
            work[1],
            work[2],
            work[3],
            work[4],
            work[5],
            work[2],
        )
        project(workspace.padded, u, n1)
        stage[:] = quarter * u + a21 * n1
        project(workspace.padded, stage, n2)
        stage[:] = quarter * u + a31 * n1 + a32 * n2
        project(workspace.padded, stage, n3)
        stage[:] = half * u + a41 * n1 + a43 * n3
        project(workspace.padded, stage, n4)
        stage[:] = three_quarters * u + a51 * n1 + a53 * (n3 - n2) + a54 * n4
        project(workspace.padded, stage, n5)
        stage[:] = u + (growth * u + a61 * n1 + a62 * n2 + a63 * n3 + a64 * n4 + a65 * n5)
        project(workspace.padded, stage, n6)
        u[:] = u + (growth * u + b1 * n1 + b3 * n3 + b4 * n4 + b5 * n5 + b6 * n6)
        return True
