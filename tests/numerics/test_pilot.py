"""A pilot only plans, so its mishaps must neither end a run nor pass for an estimate."""

import numpy as np
import pytest
from scipy.special import softmax
from support import states
from support.battery import Case
from support.integrating_factor import distances
from support.verdicts import judge, solved

import gkdv
from gkdv.numerics.adaptive.windows.passes import distance
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.runs.execution import execute_accurately
from gkdv.runs.specs.request import parse_request

# The chaos of Kuramoto and Sivashinsky's equation, and a shock that breaks into solitons.
STRAYING = [
    Case([0.5], {2: 1, 4: 1}, 90, [(1, 1, 0), (2, 0.5, 1)], length=60, accuracy=1e-4),
    pytest.param(Case([0.5], {3: 0.05**2}, 6, [(1, 1, 0)], accuracy=1e-4), marks=pytest.mark.slow),
]


@pytest.mark.parametrize("case", STRAYING, ids=["chaos", "solitons"])
def test_a_pilot_that_strays_is_led(case):
    assert solved(**case.arguments).state.was_led
    verdict = judge(case)
    assert verdict.is_completed and verdict.doubt < case.accuracy / 10


def test_a_led_pilot_confirms_nothing_though_the_solution_dies_out():
    equation = "u_t + u*u_x + 0.02^2*u_xxx + 0.1*u"
    solver = solved(equation=equation, u0="sin(x)", t_end=120, accuracy=1e-4)
    assert solver.state.was_led and np.abs(solver.fine.state).max() < 1e-5
    assert solver.coarse.adams_passes > 0


@pytest.mark.slow
def test_a_change_that_a_led_pilot_cannot_foresee_does_not_end_the_use_of_adams():
    """A peak of the quartic flux narrows at once near t = 1.8."""
    solver = solved(u0="sin(x)", k=4, eps=0.03, t_end=1.86, accuracy=1e-7)
    assert solver.state.leading_has_failed and solver.fine.adams_passes > 0


def test_a_window_that_all_but_overflows_is_repeated(monkeypatch):
    problem = {"u0": "sin(x)", "k": 2, "eps": 0.1, "t_end": 2, "accuracy": 1e-6}
    sound, advance, spoilt = gkdv.solve(**problem), WindowStepper.advance, []

    def unstable_once(stepper, state, tau, speed, steps):
        reached = advance(stepper, state, tau, speed, steps)
        if steps > 2 and not spoilt:  # Probes take one step or two.
            spoilt.append(tau)
            return 1e120 * reached
        return reached

    monkeypatch.setattr(WindowStepper, "advance", unstable_once)
    run = gkdv.solve(**problem)
    assert spoilt and np.all(distances(states(run), states(sound)) < 1e-6)


@pytest.mark.parametrize("accuracy", [1e-4, 1e-8])
def test_a_viscous_shock_is_left_to_etdrk5_and_agrees_with_cole_and_hopf(accuracy):
    viscosity, t = 0.002, 2.5
    equation = f"u_t + u*u_x - {viscosity}*u_xx"
    solver = solved(equation=equation, u0="sin(x)", t_end=t, accuracy=accuracy)
    assert not solver.fine.adams_passes
    found = solver.problem.unscaled(solver.fine.state, solver.fine.n)

    x, y = np.linspace(-np.pi, np.pi, 2**13, endpoint=False)[:, None], np.linspace(-3, 3, 1001)
    weights = softmax((np.cos(x - y) - y**2 / (2 * t)) / (2 * viscosity), axis=1)
    exact = np.fft.rfft(weights @ y / t, norm="forward")
    assert distance(found, exact) < accuracy * solver.problem.scale


@pytest.mark.slow
def test_noise_that_only_the_adams_pair_amplifies_does_not_forbid_an_accuracy():
    problem = {"u0": "-sech(x)^2", "domain": (-10, 10), "t_end": 0.37}
    problem["equation"] = "u_t + 6*u*u_x + 0.012^2*u_xxx"
    tight, loose = (gkdv.solve(**problem, accuracy=each) for each in (1e-10, 1e-7))
    assert np.all(distances(states(tight), states(loose)) <= loose["error_estimate"].values + 1e-10)


def test_replays_join_cheap_windows_but_are_no_coarser_and_are_compared_in_each_quarter():
    case = Case([0, 1 / 3], {3: 0.05**2}, 2, [(1, 1, 0)], saves=1, accuracy=1e-6)
    del (arguments := case.arguments)["saves"]
    solver = execute_accurately.start(parse_request(**arguments))
    pilot = solver.coarse
    solver.run()
    planned, taken = pilot.windows, solver.fine.windows
    assert len(taken) < len(planned) and {w.end for w in taken} <= {w.end for w in planned}
    for window in planned:
        cover = next(each for each in taken if each.end >= window.end)
        assert cover.n > window.n and cover.tau < window.tau / 5
    assert {int(4 * each.end / case.t_end) for each in solver.fine.kept_windows} >= {1, 2, 3, 4}
    assert judge(case).is_completed
