"""Heun's method on the twisted variable, written for u with E = exp(tau L):

stage = E (u + tau N(u)),    u_next = E (u + tau/2 N(u)) + tau/2 N(stage).
"""

import numpy as np

from gkdv.numerics.equation import Equation
from gkdv.numerics.kernel import kernel
from gkdv.numerics.products import project_power
from gkdv.numerics.scheme import Builtin, Frame
from gkdv.numerics.space import Complex


def coefficients(equation: Equation, tau: float) -> list[Complex]:
    z, gain = tau * equation.linear, tau / 2 * equation.flux
    # E - 1, since a rounded E would scale each mode by the same error at every step.
    return [np.expm1(z), np.exp(z) * gain, gain]


@kernel
def step(frame: Frame) -> bool:
    u, rows = frame.u, frame.coefficients
    growth, turned_gain, gain = rows[0], rows[1], rows[2]
    product, stage, change = frame.work[0], frame.work[1], frame.work[2]
    project_power(frame.padded, u, product, False)
    change[:] = growth * u + turned_gain * product
    stage[:] = u + (change + turned_gain * product)
    project_power(frame.padded, stage, product, False)
    u[:] = u + (change + gain * product)
    return True


SCHEME = Builtin(
    name="lawson-rk2",
    label="Lawson-RK2",
    order=2,
    conserves=("mass",),
    coefficients=coefficients,
    step=step,
    work_rows=3,
    evaluations=2,
)
