"""A pilot only plans, so its mishaps must neither end a run nor pass for an estimate."""

import numpy as np
import pytest
from scipy.special import softmax
from support import states
from support.battery import Case
from support.integrating_factor import distances
from support.verdicts import judge

import gkdv
from gkdv.numerics.adaptive.passes import adams_replay, start
from gkdv.numerics.adaptive.sizes import distance
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper
from gkdv.runs.execution import execute_accurately
from gkdv.runs.specs.request import parse_request

# The chaos of Kuramoto and Sivashinsky's equation, and a shock that breaks into solitons.
STRAYING = [
    Case([0.5], {2: 1, 4: 1}, 90, [(1, 1, 0), (2, 0.5, 1)], length=60, accuracy=1e-4),
    pytest.param(Case([0.5], {3: 0.05**2}, 6, [(1, 1, 0)], accuracy=1e-4), marks=pytest.mark.slow),
]


def cost(monkeypatch, problem, **constants):
    """The evaluations of a run, with these constants of the Adams replays changed."""
    with monkeypatch.context() as patch:
        for name, value in constants.items():
            patch.setattr(adams_replay, name, value)
        return gkdv.solve(**problem).attrs["evaluations"]


@pytest.mark.parametrize("case", STRAYING, ids=["chaos", "solitons"])
def test_leading_a_pilot_that_strays_saves_work_and_keeps_the_accuracy(case, monkeypatch):
    verdict = judge(case)
    assert verdict.is_completed and verdict.doubt < case.accuracy / 10
    first_replay = start.first_adams_replay
    monkeypatch.setattr(start, "first_adams_replay", lambda *given: first_replay(*given[:2], False))
    assert verdict.run.attrs["evaluations"] < cost(monkeypatch, case.arguments)


def test_a_led_pilot_confirms_nothing_though_the_solution_dies_out():
    problem = {"equation": "u_t + u*u_x + 0.02^2*u_xxx + 0.1*u", "u0": "sin(x)", "t_end": 120}
    run = gkdv.solve(**problem, accuracy=1e-4)
    # Any two small states agree to the accuracy, so only a third pass gives a true estimate.
    assert np.abs(states(run)[-1]).max() < 1e-5 and run.attrs["passes"] >= 3
    assert run["error_estimate"][-1] > 0


@pytest.mark.slow
def test_a_change_that_a_led_pilot_cannot_foresee_still_costs_less_than_etdrk5(monkeypatch):
    """A peak of the quartic flux narrows at once near t = 1.8."""
    problem = {"u0": "sin(x)", "k": 4, "eps": 0.03, "t_end": 1.86, "accuracy": 1e-7}
    with_adams = cost(monkeypatch, problem)
    monkeypatch.setattr(start, "first_adams_replay", lambda *given: start.first_replay(*given[:2]))
    assert with_adams < 0.8 * cost(monkeypatch, problem)


def test_a_window_that_all_but_overflows_is_repeated(monkeypatch):
    problem = {"u0": "sin(x)", "k": 2, "eps": 0.1, "t_end": 2, "accuracy": 1e-6}
    sound, advance, spoilt = gkdv.solve(**problem), WindowStepper.advance, []

    def unstable_once(stepper, state, t, tau, speed, steps):
        reached = advance(stepper, state, t, tau, speed, steps)
        if steps > 2 and not spoilt:  # Probes take one step or two.
            spoilt.append(tau)
            return 1e120 * reached
        return reached

    monkeypatch.setattr(WindowStepper, "advance", unstable_once)
    run = gkdv.solve(**problem)
    assert spoilt and np.all(distances(states(run), states(sound)) < 1e-6)


@pytest.mark.parametrize("accuracy", [1e-4, 1e-8])
def test_a_viscous_shock_is_cheaper_than_by_adams_and_agrees_with_cole_and_hopf(
    accuracy, monkeypatch
):
    viscosity, t = 0.002, 2.5
    problem = {"equation": f"u_t + u*u_x - {viscosity}*u_xx", "u0": "sin(x)", "t_end": t}
    problem |= {"domain": (-np.pi, np.pi), "accuracy": accuracy}
    run = gkdv.solve(**problem)
    assert run.attrs["evaluations"] < 0.8 * cost(monkeypatch, problem, OUTDONE_COST=np.inf)

    x, y = np.linspace(-np.pi, np.pi, 2**13, endpoint=False)[:, None], np.linspace(-3, 3, 1001)
    weights = softmax((np.cos(x - y) - y**2 / (2 * t)) / (2 * viscosity), axis=1)
    exact = np.fft.rfft(weights @ y / t, norm="forward")
    assert distance(states(run)[-1], exact) < accuracy / np.sqrt(2)


@pytest.mark.slow
def test_noise_that_only_the_adams_pair_amplifies_does_not_forbid_an_accuracy():
    problem = {"u0": "-sech(x)^2", "domain": (-10, 10), "t_end": 0.37, "boundary": "periodic"}
    problem["equation"] = "u_t + 6*u*u_x + 0.012^2*u_xxx"
    tight, loose = (gkdv.solve(**problem, accuracy=each) for each in (1e-10, 1e-7))
    assert np.all(distances(states(tight), states(loose)) <= loose["error_estimate"].values + 1e-10)


def test_replays_join_cheap_windows_but_are_no_coarser_and_are_compared_in_each_quarter():
    case = Case([0, 1 / 3], {3: 0.05**2}, 2, [(1, 1, 0)], saves=1, accuracy=1e-6)
    del (arguments := case.arguments)["saves"]
    solver = execute_accurately.start(parse_request(**arguments))
    solver.run()
    last = solver.policy.attempt.fine
    planned, taken = solver.policy.attempt.pilot.windows, last.windows
    assert len(taken) < len(planned) and {w.end for w in taken} <= {w.end for w in planned}
    for window in planned:
        cover = next(each for each in taken if each.end >= window.end)
        assert cover.n > window.n and cover.tau < window.tau / 5
    assert {int(4 * each.end / case.t_end) for each in last.kept_windows} >= {1, 2, 3, 4}
    assert judge(case).is_completed
