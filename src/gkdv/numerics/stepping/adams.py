"""An exponential Adams predictor and corrector of order 6, with two evaluations in a step.

With z = tau L, and P the polynomial in t / tau through the last values of the nonlinear term,

    u_next = exp(z) u + tau sum_j phi_(j+1)(z) P^(j)(0) - D (u - s).

The predictor's P goes through five values, and the corrector's also through the predicted one.
Without the last term, modes with |z| > 1 would be unstable, since P cannot follow their free waves.
So those waves are damped: s = -tau sum_j P^(j)(0) / z^(j+1) is the part that is slaved to P, and
D = r^2 exp(z), where r rises from 0 to 1 as |z| goes from 1 to 2.4.

Above |z| = 1 the pair is stable while the flow turns a mode by 0.7 in a step against the mode's own
turning, but by only 0.25 with it. Given the flow's speeds, the excess is moved from the nonlinear
term into z: the term that the pair steps is N - m u, and L gains what m takes away.

Below |z| = 1 a flow that turns a mode by more than 0.3 makes it grow by up to 3% in a step. So the
correction is turned there, much as one step of Newton's method would turn it. Neither change lowers
the order, and the free waves below |z| = 1 stay exact.
"""

from math import factorial

import numpy as np

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.products import project
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.phi import phis_of_parts
from gkdv.numerics.stepping.workspace import Workspace

PAST = 5  # The predictor uses this many values of the nonlinear term, which gives order 6.
# The next two were chosen for the widest stable range, in a model with frozen coefficients.
DAMPED_ABOVE = 1.0  # The free waves of modes with abs(z) above this are damped.
SLAVED_ABOVE = 2.4  # Above this abs(z), one step removes a mode's free wave altogether.
# In that model a mode is stable while the flow turns it in a step by less than the first number, or
# by less than the second times abs(z), if it turns the same way by itself.
STABLE_WITH = (0.22, 0.13)
# These are the limits for the other way. They are 1.5 times the model's, since such a flow peaks in
# solitons, which a wave leaves before it has grown.
STABLE_AGAINST = (1.05, 0.4)
# At most this multiple of abs(z) - 1 is moved, since a mode that is hardly damped would grow where
# there is no flow.
MOST_MOVED = 2.2
# For a turn a, the correction is multiplied by 1 + i p a - q a^2, with these p and q.
TURNING = (0.2, 0.15)
# That turn is the largest one with the mode's own, plus this share of the largest against it.
AGAINST_WEIGHT = 0.5
# It fades out between these abs(z), where moving the turn takes over.
TURNED_UP_TO = (1.0, 1.2)


def taylor_matrix(nodes: Real, count: int) -> Real:
    """Returns what maps a polynomial's derivatives at 0 to its values at the nodes."""
    return np.vander(nodes, count, increasing=True) / [factorial(j) for j in range(count)]


def _weights() -> Real:
    """Returns the factors of phi_1 to phi_6 for each past value, and last for the correction."""
    weights, ages = np.zeros((PAST + 1, PAST + 1)), np.arange(PAST + 1.0)
    weights[:PAST, :PAST] = np.linalg.inv(taylor_matrix(-ages[:-1], PAST)).T
    weights[-1] = np.linalg.inv(taylor_matrix(1 - ages, PAST + 1))[:, 0]
    return weights


_WEIGHTS = _weights()


def _steadying(z: Complex, first: Real, second: Real) -> tuple[Real, Complex]:
    """Returns the turn to move into z, and the factor on the correction.

    In one step, the flow turns each mode by between those two angles.
    """
    size, sign = np.abs(z), np.sign(z.imag)
    first, second = sign * first, sign * second
    along, against = np.maximum(first, second), np.minimum(first, second)
    excess = along - np.maximum(STABLE_WITH[0], STABLE_WITH[1] * size)
    room = against + np.maximum(STABLE_AGAINST[0], STABLE_AGAINST[1] * size)
    # Where no choice is stable for the whole range, both of its ends overshoot alike.
    moved = np.minimum(np.minimum(excess, (excess + room) / 2), MOST_MOVED * (size - DAMPED_ABOVE))
    turn = sign * (along + AGAINST_WEIGHT * against) * np.interp(size, TURNED_UP_TO, (1, 0))
    return sign * np.maximum(moved, 0), 1 + turn * (1j * TURNING[0] - TURNING[1] * turn)


def adams_rows(
    z: Complex, gain: Complex, rows: Complex, turns: tuple[Real, Real] | None = None
) -> None:
    """Fills in the rows that the step reads, for z = tau L and gain = tau times `Equation.flux`.

    The last row is m. It is 0 unless the extremes of the flow's turn in one step are given.
    """
    factor: Complex | float = 1.0
    rows[-1] = 0
    if turns is not None:
        moved, factor = _steadying(z, *turns)
        np.divide(1j * moved, gain, out=rows[-1], where=gain != 0)
        z = z + rows[-1] * gain
    exponential, size = np.exp(z), np.abs(z)
    functions = phis_of_parts(z, exponential[None], PAST + 1)[:, 0]
    term = np.interp(size, (DAMPED_ABOVE, SLAVED_ABOVE), (0, 1)) ** 2 * exponential
    inverse = 1 / np.where(size > DAMPED_ABOVE, z, 1)
    for row in functions:
        row -= term
        term *= inverse
    rows[0] = functions[0]
    np.matmul(_WEIGHTS, functions[1:].view(float), out=rows[1:-1].view(float))
    rows[1:-1] *= gain
    rows[-2] *= factor


class AdamsStep(Fused):
    """The Adams pair without a start. The caller puts the first history in `workspace.work`."""

    work_rows = PAST + 2
    evaluations = 2

    @staticmethod
    def coefficients(equation: Equation, tau: float) -> Complex:
        rows = np.zeros((PAST + 3, equation.linear.size), complex)
        if tau:
            adams_rows(tau * equation.linear, tau * equation.flux, rows)
        return rows

    @staticmethod
    @kernel
    def fused_step(workspace: Workspace) -> bool:
        u, rows, work = workspace.u, workspace.coefficients, workspace.work
        growth, correction, moved, step = rows[0], rows[6], rows[7], workspace.counter[0]
        b0, b1, b2, b3, b4 = rows[1], rows[2], rows[3], rows[4], rows[5]
        # Row step % 5 holds the nonlinear term of that step, so the oldest is overwritten.
        n0, n1, n2 = work[step % 5], work[(step + 4) % 5], work[(step + 3) % 5]
        n3, n4 = work[(step + 2) % 5], work[(step + 1) % 5]
        predicted, extrapolated = work[5], work[6]
        project(workspace.padded, u, n0)
        n0[:] = n0 - moved * u
        extrapolated[:], u[:] = (
            5.0 * (n0 - n3) + 10.0 * (n2 - n1) + n4,
            u + (growth * u + b0 * n0 + b1 * n1 + b2 * n2 + b3 * n3 + b4 * n4),
        )
        project(workspace.padded, u, predicted)
        predicted[:] = predicted - moved * u
        u[:] = u + correction * (predicted - extrapolated)
        workspace.counter[0] = step + 1
        return True
