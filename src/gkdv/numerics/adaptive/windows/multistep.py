"""Carries the Adams scheme from one window to the next, where n, tau and the frame may differ.

The scheme damps the free waves that its step does not resolve. So that they are not lost, each
window sets them aside and moves them by the linear terms alone, much as a step of ETDRK5 would.
"""

from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows import zone_steps
from gkdv.numerics.adaptive.windows.grid import Grid
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.numerics.schemes.adams6 import STARTING_SUBSTEPS
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.adams import DAMPED_ABOVE, PAST, AdamsStep, taylor_matrix
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.workspace import Workspace

# A window must fill the history, or the next would interpolate it again.
LEAST_STEPS = PAST
# If tau grows by more than this factor, the history is too short to extrapolate, and starts anew.
MAX_TAU_GROWTH = 2.5

# How many steps old each row of a history is.
_AGES = np.arange(PAST + 1.0)
_TO_VALUES = taylor_matrix(-_AGES, PAST + 1)
_TO_DERIVATIVES = np.linalg.inv(_TO_VALUES)


class Memory(NamedTuple):
    """The nonlinear term at the end of a window and at the steps before it, newest first."""

    history: Complex  # In the window's frame, which is taken to meet the one at rest at its end.
    tau: float
    speed: float


class Reached(NamedTuple):
    state: Complex
    memory: Memory
    gap: float  # The norm of the last correction, which grows where the steps are unstable.
    window: Window  # As it was taken.


def advance(
    stepper: WindowStepper, state: Complex, memory: Memory | None, window: Window
) -> Reached | None:
    """Takes the window's steps, and returns None if they do not stay finite."""
    grid = stepper.grid(sizes.n_of(state))
    reached = _advance(stepper, grid.stepped(state, window.start), memory, window)
    return reached and reached._replace(state=grid.solution(reached.state, window.end))


def _advance(
    stepper: WindowStepper, state: Complex, memory: Memory | None, window: Window
) -> Reached | None:
    """Does so for the state that schemes step. The history is of that too, in every window."""
    tau, speed, steps = window.tau, window.speed, window.steps
    if memory is None or tau > MAX_TAU_GROWTH * memory.tau:
        started = _start(stepper, state, window)
        if started is None or steps == PAST:
            return started
        state, memory, steps = started.state, started.memory, steps - PAST
    grid = stepper.grid(sizes.n_of(state))
    history = _in_frame(memory, speed, grid)
    derivatives = _times((tau / memory.tau) ** _AGES[:, None] * _TO_DERIVATIVES, history)
    z, gain = _z_and_gain(grid, window)
    passive = _damped_waves(state, derivatives, z, gain)

    def prepare(used: Grid) -> Fused:
        scheme = used.adams(tau, speed, window.steadied_for)
        history = used.split(_times(_TO_VALUES, derivatives))
        _set_history(scheme.workspace, history, *_z_and_gain(used, window))
        return scheme

    wanted = zone_steps.Steps(state - passive, steps, AdamsStep, prepare)
    if not (active := zone_steps.take(stepper, wanted, window)):
        return None
    used, workspace, to_rest = active.grid, active.scheme.workspace, grid.shift(speed * tau * steps)
    history = used.merged(_history(workspace, *_z_and_gain(used, window)))
    gap = used.norm(workspace.coefficients[-2] * (workspace.work[-2] - workspace.work[-1]))
    state = (active.state + passive * np.exp(steps * z)) * to_rest
    return Reached(state, Memory(history * to_rest, tau, speed), gap, active.window)


def _z_and_gain(grid: Grid, window: Window) -> tuple[Complex, Complex]:
    """Returns tau times the linear rates, and tau times the factors on the nonlinear term."""
    return window.tau * grid.stepped_rates(window.speed), window.tau * grid.equation.flux


def _start(stepper: WindowStepper, state: Complex, window: Window) -> Reached | None:
    """Makes a history, by PAST steps of ETDRK5."""
    grid, tau, speed = stepper.grid(sizes.n_of(state)), window.tau, window.speed
    scheme = grid.runge_kutta(tau / STARTING_SUBSTEPS, speed)
    history = [stepper.nonlinear_term(scheme, state)]
    for _ in range(PAST):
        if (reached := stepper.take_steps(scheme, state, STARTING_SUBSTEPS)) is None:
            return None
        state = reached
        history.append(stepper.nonlinear_term(scheme, state))
    to_rest = grid.shift(speed * tau * PAST)
    memory = Memory(np.array(history[::-1]) * to_rest, tau, speed)
    return Reached(state * to_rest, memory, 0.0, window._replace(allowance=None))


def _in_frame(memory: Memory, speed: float, grid: Grid) -> Complex:
    """Returns the history on this grid, in a frame of this speed."""
    history = space.resize(memory.history, grid.equation.n)
    turn = power = grid.shift((speed - memory.speed) * memory.tau)
    for row in history[1:]:
        row *= power
        power = power * turn
    return history


def _damped_waves(state: Complex, derivatives: Complex, z: Complex, gain: Complex) -> Complex:
    """Returns the state less its slaved part, in the modes where the scheme would damp that."""
    is_damped = np.abs(z) > DAMPED_ABOVE
    slaved = _slaved(derivatives, np.where(is_damped, z, 1))[0]
    return np.where(is_damped, state - gain * slaved, 0)


def _slaved(derivatives: Complex, z: Complex) -> Complex:
    """Returns the derivatives of the polynomial u that solves u' = z u + P, given those of P."""
    slaved = derivatives * (inverse := -1 / z)
    for row, following in zip(slaved[-2::-1], slaved[:0:-1], strict=True):
        row -= inverse * following
    return slaved


def _set_history(workspace: Workspace, history: Complex, z: Complex, gain: Complex) -> None:
    """Gives the scheme these last values of the nonlinear term, newest first."""
    _subtract_slaved(history, workspace.coefficients[-1], z, gain)
    workspace.work[: PAST - 1], workspace.counter[0] = history[PAST - 1 : 0 : -1], PAST - 1


def _history(workspace: Workspace, z: Complex, gain: Complex) -> Complex:
    """Returns the last values of the nonlinear term. The predicted one stands for the newest."""
    step, moved = workspace.counter[0], workspace.coefficients[-1]
    history = workspace.work[[PAST, *((step - age) % PAST for age in range(1, PAST + 1))]]
    _subtract_slaved(history, -moved, z + gain * moved, gain)
    return history


def _subtract_slaved(history: Complex, factors: Complex, z: Complex, gain: Complex) -> None:
    """Subtracts these multiples of the state that is slaved to the history."""
    (modes,) = factors.nonzero()
    if modes.size:
        slaved = _slaved(_times(_TO_DERIVATIVES, history.take(modes, axis=1)), z[modes])
        history[:, modes] -= factors[modes] * gain[modes] * _times(_TO_VALUES, slaved)


def _times(matrix: np.ndarray, rows: Complex) -> Complex:
    return (matrix @ rows.view(float)).view(complex)
