"""An exponential Adams predictor and corrector of order 6, with two evaluations in a step.

With z = tau L, and P the polynomial in t / tau through the last values of the nonlinear term,

    u_next = exp(z) u + tau sum_j phi_(j+1)(z) P^(j)(0) - D (u - s).

The predictor's P goes through five values, and the corrector's also through the predicted one.
Without the last term, modes with |z| > 1 would be unstable, since P cannot follow their free waves.
So those waves are damped: s = -tau sum_j P^(j)(0) / z^(j+1) is the part that is slaved to P, and
D = r^2 exp(z), where r rises from 0 to 1 as |z| goes from 1 to 2.4.

Just above |z| = 1 the explicit part is stable only while it turns a mode by 0.3 in a step. With
three values in place of five, and so at order 4, it may turn it twice as far.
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
FEWER_PAST = 3  # The predictor uses this many values in modes that would be unstable at order 6.
# The next four were chosen for the widest stable range, in a model with frozen coefficients.
DAMPED_ABOVE = 1.0  # The free waves of modes with abs(z) above this are damped.
SLAVED_ABOVE = 2.4  # Above this abs(z), one step removes a mode's free wave altogether.
STABLE_TURN = 0.25  # Order 6 is stable while the explicit part turns a mode by this in a step.
STABLE_SHARE = 0.13  # Order 6 is also stable while a mode's turn is below this share of abs(z).


def taylor_matrix(nodes: Real, count: int) -> Real:
    """Returns what maps a polynomial's derivatives at 0 to its values at the nodes."""
    return np.vander(nodes, count, increasing=True) / [factorial(j) for j in range(count)]


def _weights(past: int) -> Real:
    """Returns the factors of phi_1 to phi_6 for each past value, and last for the correction."""
    weights, ages = np.zeros((PAST + 1, PAST + 1)), np.arange(past + 1.0)
    weights[:past, :past] = np.linalg.inv(taylor_matrix(-ages[:-1], past)).T
    weights[-1, : past + 1] = np.linalg.inv(taylor_matrix(1 - ages, past + 1))[:, 0]
    return weights


_WEIGHTS, _FEWER_WEIGHTS = _weights(PAST), _weights(FEWER_PAST)


def exposed_modes(size: Real, turn: Real) -> np.ndarray:
    """Returns the modes, with this abs(z) and this turn, that may be unstable at the full order."""
    is_turned_far = turn > np.maximum(STABLE_TURN, STABLE_SHARE * size)
    return np.flatnonzero(is_turned_far & (size > DAMPED_ABOVE))


def adams_rows(z: Complex, gain: Complex, rows: Complex, turn: Real | None = None) -> None:
    """Fills in the rows that the step reads, for z = tau L and gain = tau times `Equation.flux`.

    Given how far the explicit part can turn each mode, those that it would make unstable get the
    lower order.
    """
    exponential, size = np.exp(z), np.abs(z)
    functions = phis_of_parts(z, exponential[None], PAST + 1)[:, 0]
    term = np.interp(size, (DAMPED_ABOVE, SLAVED_ABOVE), (0, 1)) ** 2 * exponential
    inverse = 1 / np.where(size > DAMPED_ABOVE, z, 1)
    for row in functions:
        row -= term
        term *= inverse
    rows[0] = functions[0]
    np.matmul(_WEIGHTS, functions[1:].view(float), out=rows[1:-1].view(float))
    rows[-1] = 1 + 1j  # This flags the real and the imaginary part of a mode as of full order.
    if turn is not None:
        lower = exposed_modes(size, turn)
        rows[1:-1, lower], rows[-1, lower] = _FEWER_WEIGHTS @ functions[1:, lower], 0
    rows[1:-1] *= gain


@kernel
def _extrapolate(past: tuple[Real, ...], is_full: Real, out: Real) -> None:
    """Sets `out` to P(1). It takes the rows as real numbers, which makes a step a fifth faster."""
    n0, n1, n2, n3, n4 = past
    out[:] = (3.0 * (n0 - n1) + n2) + is_full * (2.0 * n0 - 7.0 * n1 + 9.0 * n2 - 5.0 * n3 + n4)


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
        growth, correction, is_full, step = rows[0], rows[6], rows[7], workspace.counter[0]
        b0, b1, b2, b3, b4 = rows[1], rows[2], rows[3], rows[4], rows[5]
        # Row step % 5 holds the nonlinear term of that step, so the oldest is overwritten.
        n0, n1, n2 = work[step % 5], work[(step + 4) % 5], work[(step + 3) % 5]
        n3, n4 = work[(step + 2) % 5], work[(step + 1) % 5]
        predicted, extrapolated = work[5], work[6]
        project(workspace.padded, u, n0)
        real = np.float64
        past = (n0.view(real), n1.view(real), n2.view(real), n3.view(real), n4.view(real))
        _extrapolate(past, is_full.view(real), extrapolated.view(real))
        u[:] = u + (growth * u + b0 * n0 + b1 * n1 + b2 * n2 + b3 * n3 + b4 * n4)
        project(workspace.padded, u, predicted)
        u[:] = u + correction * (predicted - extrapolated)
        workspace.counter[0] = step + 1
        return True
