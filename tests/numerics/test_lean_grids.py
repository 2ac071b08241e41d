"""Steps on a lean grid must be as true as those on a full one, or give way to them."""

import numpy as np
import pytest
from support.battery import Case
from support.convolution import both_signs, product, random_state, upper_half
from support.verdicts import judge, solved

from gkdv.numerics.adaptive.windows.diagnostics import StateDiagnostics
from gkdv.numerics.adaptive.windows.grid import LEAN_FROM_N, Grid
from gkdv.numerics.adaptive.windows.symbols import Symbols
from gkdv.numerics.equation.model import Model


@pytest.mark.parametrize("k", [3, 4, 5, 7])
@pytest.mark.parametrize("compiled", [False, True])
def test_the_measured_aliasing_is_the_error_of_the_steps_against_a_convolution(k, compiled):
    n = LEAN_FROM_N
    state = random_state(n, seed=k, size=np.sqrt(2))
    state[-1] = 0
    power = upper_half(product(both_signs(state), k))[: state.size]
    exact = -1j * np.arange(state.size) * power / k
    model, length = Model.paper(k, 1.0), 2 * np.pi
    grid = Grid(model, n, length, compiled, True, Symbols.of(model, n, length))
    error = np.sqrt(2) * np.linalg.norm(grid.equation.nonlinear(state) - exact)
    assert error > 1 and StateDiagnostics(state, grid).aliasing == pytest.approx(error, rel=1e-9)


# A shock, and a fast packet whose harmonics a lean grid would fold onto slow modes.
SHOCK = Case([0, 0, 0, 0.2], {3: 0.07**2}, 0.6, [(1, 1.1, 0)], accuracy=1e-7)
PACKET = Case([0, 0, 0, 0.2], {3: 0.43**2}, 9e-5, [], hump=(0.3, 1 / 3, 122), accuracy=1e-4)


@pytest.mark.parametrize(
    ("case", "stays_lean"), [pytest.param(SHOCK, True, marks=pytest.mark.slow), (PACKET, False)]
)
def test_a_run_stays_lean_only_while_that_is_harmless(case, stays_lean):
    solver = solved(**case.arguments)
    assert solver.stepper.is_lean == stays_lean and solver.result.n >= LEAN_FROM_N
    verdict = judge(case)
    assert verdict.is_completed and verdict.doubt < case.accuracy / 10
