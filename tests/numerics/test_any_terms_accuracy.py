"""`accuracy` under forcing, varying coefficients and any function of u."""

import os
from typing import NamedTuple

import numpy as np
import pytest
from support import any_terms, rough, states
from support.any_terms import KINDS, Case, distances, draw, kind_of
from support.verdicts import attempt, solved

from gkdv.runs.execution import execute_accurately
from gkdv.runs.specs.request import parse_request

# Another start gives problems that played no part in choosing the solver's constants.
FIRST = int(os.environ.get("GKDV_BATTERY_SEED", 0))
COUNT = int(os.environ.get("GKDV_BATTERY_COUNT", 5 * len(KINDS)))
QUICK = [21, 22, 4, 6, 9, 31, 13, 14, 15, 16, 20]
KDV = "u_t + u*u_x + 0.1*u_xxx"


class Verdict(NamedTuple):
    run: object
    error: float  # This and the truth's own doubt are shares of the accuracy.
    doubt: float
    error_over_estimate: float


def judge(case):
    """Asserts what every run promises, whether it completed or not."""
    run, (truth, doubt) = attempt(**case.arguments), any_terms.true_solution(case)
    allowed = case.accuracy * any_terms.size_of(case, truth)
    reached = np.s_[: np.isin(run["t"], case.times).sum()]
    errors, doubt = distances(states(run)[reached], truth[reached]), doubt[reached]
    sure = errors - doubt - 1e-14 * any_terms.norms(truth).max()
    ratio = (sure[1:] / run["error_estimate"].values[reached][1:]).max(initial=0)
    verdict = Verdict(run, errors.max() / allowed, doubt.max() / allowed, ratio)
    assert ratio <= 2, verdict[1:]
    if run.attrs["status"] == "completed":
        assert verdict.error <= 1 + verdict.doubt, verdict[1:]
    return verdict


def assert_met(case):
    verdict = judge(case)
    assert verdict.run.attrs["status"] == "completed" and verdict.doubt < 0.1
    return verdict.run


@pytest.mark.parametrize("seed", QUICK, ids=lambda seed: f"{kind_of(seed).__name__}-{seed}")
def test_some_of_the_kinds(seed):
    assert_met(draw(seed))


@rough
@pytest.mark.slow
def test_the_whole_battery():
    """With -s, this prints the figures in docs/accuracy.md."""
    verdicts = {seed: judge(draw(seed)) for seed in range(FIRST, FIRST + COUNT)}
    completed = {s: v for s, v in verdicts.items() if v.run.attrs["status"] == "completed"}
    unchecked = [seed for seed, each in completed.items() if not each.doubt < 1]
    for seed in sorted(verdicts.keys() - completed.keys()):
        print(f"{seed}: {verdicts[seed].run.attrs['reason']}")
    print(
        f"{COUNT} problems, {COUNT - len(completed)} refused; no truth for {unchecked}; "
        f"error over estimate at most {max(v.error_over_estimate for v in verdicts.values()):.2f}; "
        f"accuracy over error: median {np.median([1 / v.error for v in completed.values()]):.0f}"
    )
    assert len(completed) - len(unchecked) >= 0.93 * COUNT


@pytest.mark.parametrize(
    "pulse",
    [
        "exp(-((t - 0.7137)/1e-7)^2)/sqrt(pi)*sin(2*x)",
        "exp(-((t - 0.0001)/1e-7)^2)/sqrt(pi)*sin(2*x)",
        "heaviside((t - 0.7137)*(0.7137001 - t))*sin(2*x)",
        "heaviside(t - 0.7137)*heaviside(0.7137001 - t)*sin(2*x)",
        "(heaviside(t - 0.7137) - heaviside(t - 0.7137001))*sin(2*x)",
    ],
)
def test_a_kick_between_all_steps_is_felt(pulse):
    run = attempt(equation=f"u_t + u_xxx = 1e7*{pulse}", u0="cos(x)", t_end=2, accuracy=1e-5)
    assert run.attrs["status"] == "completed"
    assert 2 * abs(states(run)[-1, 2]) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("at", "width"), [(1.4798929, 4e-7), (0.93, 1e-7), (1.97, 3e-8)])
def test_the_round_off_of_the_clock_does_not_add_up_in_a_kick(at, width):
    kick = f"exp(-((t - {at})/{width})^2)/({width}*sqrt(pi))"
    run = attempt(equation=f"u_t = {kick}*sin(2*x)", u0="cos(x)", t_end=2, accuracy=1e-8, saves=1)
    error = abs(states(run)[-1, 2] + 0.5j) * 2**0.5
    assert run.attrs["status"] == "completed" and error < min(1e-9, run["error_estimate"][-1])


def test_a_faint_forcing_in_resonance_far_beyond_u0_grows():
    equation = "u_t + 1e-4*u_xxx = 1e-5*cos(200*x + 800*t)"
    run = attempt(equation=equation, u0="cos(x)", t_end=1, accuracy=1e-6)
    assert 2 * abs(states(run)[-1, 200]) == pytest.approx(1e-5, abs=1e-6)


def test_the_accuracy_is_relative_to_the_saved_states_and_not_to_those_between():
    case = Case("0", 1, {3: 0.1}, "u**2/2", exact="(sin(pi*t) + 1e-4*t)*cos(x)", saves=1)
    assert assert_met(case)["error_estimate"][-1] < 1e-10


@pytest.mark.parametrize(
    ("equation", "u0", "last"),
    [
        (f"{KDV} = cos(t)", "0", np.sin(1)),
        (f"{KDV} + sin(x)*u = 0", "0", 0),
        ("u_t = -u^3", "1", 3**-0.5),
    ],
)
def test_a_constant_stays_one(equation, u0, last):
    run = attempt(equation=equation, u0=u0, t_end=1, accuracy=1e-8)
    assert run.attrs["status"] == "completed"
    np.testing.assert_allclose(run["u"][-1], last, rtol=1e-8)


def test_leaving_a_domain_ends_the_run_when_it_happens():
    run = attempt(equation="u_t = -1 - 0.01*sqrt(u)", u0="2 + cos(x)", t_end=2, saves=4)
    assert run.attrs["status"] == "left_domain" and run.attrs["accurate_until"] == 0.5
    assert "domain of sqrt at about t = 0.99" in run.attrs["reason"]


def test_the_error_of_a_loose_pilot_is_not_taken_for_leaving_a_domain():
    equation, u0 = "u_t + u_x = 0.01*u*log(u)", "1e-7 + exp(9*(cos(x) - 1))"
    assert (
        attempt(equation=equation, u0=u0, t_end=0.5, accuracy=1e-2).attrs["status"] == "completed"
    )


@rough
@pytest.mark.parametrize(
    ("equation", "u0", "words"),
    [
        (f"{KDV} = sin(1e7*t)*sin(x)", "0", "changes too quickly in t"),
        (f"{KDV} = 1e7*exp(-((x - 1)/1e-7)^2)", "cos(x)", "too narrow in x"),
        (f"{KDV} = 1e11*heaviside(1e-11 - abs(t - 0.7))*sin(x)", "cos(x)", "a forcing or a"),
        ("u_t + u_xxx = -u*u_xx", "1 + 0.3*cos(x)", "ill-posed"),
        pytest.param("u_t + u_x^2 = 0", "cos(x)", "shock or a kink", marks=pytest.mark.slow),
        pytest.param("u_t + u*u_x = sin(x)", "0", "undecided", marks=pytest.mark.slow),
        pytest.param("u_t = u_xx + u^2", "2 + cos(x)", "undecided", marks=pytest.mark.slow),
    ],
)
def test_a_refusal_names_its_cause_and_claims_no_blow_up_or_shock(equation, u0, words):
    run = attempt(equation=equation, u0=u0, t_end=2, accuracy=1e-4)
    assert run.attrs["status"] == "inaccurate" and words in run.attrs["reason"]


@rough
def test_a_coefficient_with_a_jump_counts_as_rough():
    spec = parse_request(equation=f"{KDV} + sign(x)*u = 0", u0="cos(x)", t_end=1, accuracy=1e-8)
    target = execute_accurately.start(spec).policy.target
    assert target.converges_slowly and target.obstacle == "rough" and target.goal > 1e-4


@pytest.mark.parametrize("seed", [4, 9, 15], ids=lambda seed: kind_of(seed).__name__)
def test_a_checkpoint_resumes_bit_for_bit(seed):
    arguments, kept = draw(seed).arguments, []
    whole = execute_accurately.start(spec := parse_request(**arguments))
    whole.run(lambda solver: kept.append(solver.state_dict()))
    for stored in kept[len(kept) // 3], kept[-2]:
        resumed = execute_accurately.start(spec)
        resumed.load_state_dict(stored)
        resumed.run()
        for own, other in zip(resumed.result.snapshots, whole.result.snapshots, strict=True):
            assert own.state.tobytes() == other.state.tobytes()
            assert own.estimate.error == other.estimate.error


@pytest.mark.parametrize("seed", [21, 6, 9, 16], ids=lambda seed: kind_of(seed).__name__)
def test_the_guess_at_n_is_near(seed):
    arguments = draw(seed).arguments
    assert 1 / 4 <= parse_request(**arguments).expected_n / solved(**arguments).result.n <= 8
