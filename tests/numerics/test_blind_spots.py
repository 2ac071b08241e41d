"""Growth and resonance that lie beyond the n of every pass, or between all their steps."""

import numpy as np
import pytest
from support import blind_spots, states
from support.battery import TAU, Case
from support.verdicts import judge

import gkdv

CAPILLARY = (
    "K(u_x)",
    lambda xi: 1j * np.sqrt(xi + xi**3 / 3),
    {"K": "sqrt((1 + xi^2/3)/xi)"},
)


def wave(amplitude):
    return [(1, amplitude, 0.0)]


def test_a_narrow_growing_band_is_found():
    linear, u0 = {2: -0.998, 4: -2, 6: -1}, [(1, 0.1, -np.pi / 2)]
    verdict = judge(Case([0.5], linear, 6000, u0, length=50.0, saves=1, repeats=6, is_stiff=True))
    assert verdict.is_completed and verdict.doubt < 1e-6
    assert abs(states(verdict.run)[-1, 48]) > 0.01


@pytest.mark.parametrize("mode", [47, 333, 5003])
@pytest.mark.parametrize("is_formula", [False, True])
def test_a_faint_mode_grows_wherever_its_band_lies(mode, is_formula):
    """The equation is linear, and only this mode has a positive rate, which is 1."""
    damping = f"({mode}^2 - 1)*u + 2*u_xx + u_xxxx/{mode}^2"
    operators = {"K": f"1 - 2*exp(-9*(xi - {mode})^2)"} if is_formula else None
    run = gkdv.solve(
        equation=f"u_t + {'K(u)' if is_formula else damping} = 0",
        operators=operators,
        u0=f"cos(x) + 1e-9*cos({mode}*x)",
        t_end=16,
        accuracy=1e-2,
    )
    expected = 0.5e-9 * np.exp(16)
    assert abs(states(run)[-1, mode]) == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize("repeats", [1, 12, 150])
@pytest.mark.parametrize("accuracy", [1e-2, 1e-4])
def test_a_resonant_harmonic_beyond_n_grows_as_theory_says(repeats, accuracy):
    """At resonance the third harmonic of a cos(x) has the amplitude a^3 t / 4."""
    equation, domain = "u_t + u^2*u_x + u_xxx + 0.1*u_xxxxx = 0", (0, repeats * TAU)
    run = gkdv.solve(
        equation=equation, u0="0.001*cos(x)", domain=domain, t_end=2e4, accuracy=accuracy
    )
    last = np.append(states(run)[-1], np.zeros(3 * repeats))
    error = abs(2 * abs(last[3 * repeats]) - 5e-6) / np.sqrt(2)
    assert error < 1.1 * run["error_estimate"][-1] + 1e-9  # The theory leaves out the rest.
    assert error < accuracy * 0.001 / np.sqrt(2)


@pytest.mark.parametrize("t_end", [2700, 1350, 2698.6])
def test_steps_that_span_whole_periods_of_a_harmonic_are_checked(t_end):
    case = Case([0.5], {}, t_end, wave(0.0015), saves=1, accuracy=1e-2, repeats=9)
    case.nonlocal_terms = (CAPILLARY,)
    verdict = judge(case)
    assert verdict.is_completed and verdict.doubt < 1e-4


@pytest.mark.parametrize("seed", [6, 11, 22, 40, 41, 125])
def test_the_estimate_holds_what_no_pass_saw(seed):
    verdict = judge(case := blind_spots.draw(seed))
    assert verdict.is_completed and verdict.doubt < case.accuracy / 10
    assert verdict.error_over_estimate < 1.1
