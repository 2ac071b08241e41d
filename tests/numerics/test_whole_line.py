"""Runs with boundary="open" meet their accuracy within the domain, or are refused by name."""

import numpy as np
import pytest
from scipy.special import airy
from support import whole_line
from support.whole_line import sech

import gkdv
from gkdv.runs.execution import computation
from gkdv.runs.specs.request import parse_request

KDV = "u_t + 6*u*u_x + u_xxx = 0"
STEP = "(1 - tanh(x))/2"
ROUND_OFF = 1e-14  # That of an exact solution's values.
slow = pytest.mark.slow


def solve(equation, u0, domain=(-15, 15), t_end=2, **others):
    return gkdv.solve(
        equation=equation, u0=u0, domain=domain, t_end=t_end, boundary="open", **others
    )


def assert_meets(run, exact):
    """Returns the largest error, once it has checked the accuracy and the estimate."""
    errors = run.u.values - exact(run.x.values, run.t.values[:, None])
    norms = np.sqrt(np.mean(errors**2, axis=1))
    assert norms.max() <= run.accuracy * run.accuracy_scale
    assert np.all(norms <= 2 * run.error_estimate.values + ROUND_OFF)
    return np.abs(errors).max()


def airy_wave(x, t):
    s = (3 * t) ** (-1 / 3)
    return (
        np.sqrt(np.pi)
        * s
        * np.exp(x / (12 * t) + 1 / (864 * t**2))
        * airy(s * (x + 1 / (48 * t)))[0]
    )


def bore(x, t):
    z = (x - 0.96 * t) / 5
    return 0.48 * (sech(z) ** 2 + 2 - 2 * np.tanh(z))


@pytest.mark.parametrize(
    ("equation", "u0", "exact"),
    [
        ("u_t - 6*u^2*u_x + u_xxx = 0", "tanh(x)", lambda x, t: np.tanh(x + 2 * t)),
        ("u_t + u*u_x = u_xx/2", "1 - tanh(x)", lambda x, t: 1 - np.tanh(x - t)),
        ("u_t + u*u_x + u_xxx = 2*u_xx", "0.48*(sech(x/5)^2 + 2 - 2*tanh(x/5))", bore),
        ("u_t + u_xxx = 0", "exp(-x^2)", airy_wave),
    ],
    ids=["kink", "burgers", "kdv-burgers", "airy"],
)
def test_known_solutions_hold_to_eight_digits_of_their_height(equation, u0, exact):
    run = solve(equation, u0, t_end=3, accuracy=1e-8, save_times=[1])
    assert assert_meets(run, exact) < 1e-8 * np.ptp(run.u.values)


def miss(case):
    """Returns its largest error over what is allowed, and over its estimate."""
    run = gkdv.solve(boundary="open", **case.arguments)
    x = np.linspace(*case.domain, 601)[1::2]
    allowed = case.accuracy * run.accuracy_scale
    for sharper in (1, 10):  # An estimate far below the accuracy can need a better truth.
        truth, doubt = whole_line.truth(case, x, allowed / sharper)
        errors = np.sqrt(np.mean((np.asarray(gkdv.evaluate(run, x)) - truth) ** 2, axis=1))
        if (of_estimate := (errors / (run.error_estimate.values + ROUND_OFF)).max()) <= 2:
            break
    assert run.accuracy_scale <= 1.02 * truth.std(axis=1).max()
    return (errors.max() + doubt) / allowed, of_estimate


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=f"{at}-{case.kind}", marks=() if at in (6, 8, 11) else slow)
        for at, case in enumerate(whole_line.cases(seed=30, count=60))
    ],
)
def test_random_problems_meet_their_accuracy_and_their_estimate(case):
    of_accuracy, of_estimate = miss(case)
    assert of_accuracy <= 1
    assert of_estimate <= 2


def test_a_soliton_from_far_outside_enters_and_leaves_nothing_behind():
    # This quotient overflows beyond x = 650.
    run = solve(KDV, "2*exp(x + 60)/(1 + exp(x + 60))^2", (-5, 5), 90, saves=3, accuracy=1e-3)
    assert_meets(run, lambda x, t: sech((x + 60 - t) / 2) ** 2 / 2)
    assert run.u.values[2].max() > 0.49


@pytest.mark.parametrize(
    ("right", "exact"),
    [
        ("-u/2", lambda u, t: u * np.exp(-t / 2)),
        pytest.param("-u/(1 + t)", lambda u, t: u / (1 + t), marks=slow),
        pytest.param("cos(2*t)", lambda u, t: u + np.sin(2 * t) / 2, marks=slow),
    ],
)
def test_far_states_change_as_the_equation_makes_them(right, exact):
    run = solve(f"u_t + 10*u_x = {right}", "2 + tanh(x/2)", saves=2, accuracy=1e-5)
    assert_meets(run, lambda x, t: exact(2 + np.tanh((x - 10 * t) / 2), t))


def test_slow_tails_meet_the_accuracy():
    run = solve("u_t + 2*u*u_x - H(u_xx) = 0", "2/(1 + x^2)", accuracy=1e-6)
    assert_meets(run, lambda x, t: 2 / (1 + (x - t) ** 2))


def test_a_slow_tail_that_flows_in_is_there():
    run = solve("u_t + 30*u_x = 0", "arctan(x)", accuracy=1e-6)
    assert_meets(run, lambda x, t: np.arctan(x - 30 * t))


def test_a_step_without_dispersion_breaks_when_theory_says():
    with pytest.raises(gkdv.RunFailed, match="a shock forms at t = 2;"):
        solve("u_t + u*u_x = 0", STEP, t_end=3, save_times=[1], accuracy=1e-4)


@pytest.mark.parametrize("offset", [0, 0.5, 1])
def test_samples_go_on_with_their_end_values(offset):
    x = -15 + (np.arange(200) + offset) * 0.15
    run = solve("u_t + u*u_x = u_xx/2", (x, 1 - np.tanh(x)), t_end=14)
    errors = run.u.values[-1] - 1 + np.tanh(run.x.values - 14)
    assert np.sqrt(np.mean(errors**2)) < 1e-6 * run.accuracy_scale


def test_a_bare_array_of_a_step_is_warned_of_unless_its_symmetry_shows_its_grid():
    x = np.linspace(-15, 15, 201)
    with pytest.warns(gkdv.AccuracyWarning, match="linspace.*which their symmetry suggests"):
        solve("u_t + u*u_x = u_xx/2", 1 - np.tanh(x), t_end=0.1)
    run = solve("u_t + u*u_x = u_xx/2", 1 - np.tanh(x[:-1]), t_end=0.1)
    assert_meets(run, lambda x, t: 1 - np.tanh(x - t))


@slow
def test_a_manufactured_step_moves_as_its_formula_says():
    run = solve(KDV, None, (-5, 5), t_end=0.5, manufactured="tanh(x - t)", accuracy=1e-4)
    assert_meets(run, lambda x, t: np.tanh(x - t))


@slow
def test_a_layer_that_is_far_too_weak_is_noticed(monkeypatch):
    from gkdv.numerics.open_line.reach import Reach

    absorption = Reach.absorption
    monkeypatch.setattr(Reach, "absorption", lambda *given: np.divide(absorption(*given), 30))
    assert_meets(solve("u_t + u_xxx = 0", "exp(-x^2)", t_end=6, save_times=[3]), airy_wave)


def test_ends_that_cost_too_much_are_refused(monkeypatch):
    monkeypatch.setattr("gkdv.numerics.open_line.solver.MAX_RUNS", 2)
    with pytest.raises(gkdv.RunFailed, match="the artificial ends cost more"):
        solve("u_t + 2*u*u_x - H(u_xx) = 0", "2/(1 + x^2)", accuracy=1e-8)


@pytest.mark.parametrize(
    ("equation", "u0", "message"),
    [
        (KDV, "sin(x)", "u0: it settles to no constant far to the left"),
        (KDV, "sech(x) + 1e-5*cos(x)", "u0: it settles to no constant"),
        (KDV, "max(x, 0)", "u0: it settles to no constant far to the right"),
        (KDV, "exp(x)", "u0: it settles to no constant, and is inf"),
        (KDV, "sqrt(400 - x^2)", "u0: it settles to no constant, and is nan"),
        (KDV, np.cos, "u0: it settles to no constant"),
        ("u_t + u*u_x + u_xxx = sin(x - t)", "0", r"equation: .*sin.* settles to no constant"),
        ("u_t + x*u_x + u_xxx = 0", "sech(x)", "equation: x: it settles to no constant"),
        ("u_t + u*u_x - H(u_xx) = 0", STEP, "different far states under a nonlocal symbol"),
        ("u_t + u*u_x = H(u)", "sech(x)", "a symbol that has no limit at xi = 0"),
        ("u_t + u*u_x + u_xxx = cos(40*t)", STEP, "changes the far state u = 1 too abruptly"),
    ],
)
def test_what_cannot_be_posed_is_refused_before_any_work(equation, u0, message):
    with pytest.raises(ValueError, match=message):
        parse_request(equation=equation, u0=u0, domain=(-15, 15), t_end=2, boundary="open")


@pytest.mark.parametrize("u0", ["sin(x)", "cos(x)"])
def test_a_wave_that_fits_the_domain_is_refused_with_its_swing(u0):
    with pytest.raises(ValueError, match="still varies by 2 near"):
        parse_request(equation=KDV, u0=u0, t_end=1, boundary="open")


def test_a_checkpoint_in_the_second_period_goes_on_bit_for_bit():
    spec = parse_request(equation=KDV, u0=STEP, t_end=0.2, accuracy=1e-3, boundary="open")
    whole, checkpoints, shares = computation.start(spec), [], []

    def watch(running):
        checkpoints.append({key: np.array(each) for key, each in running.state_dict().items()})
        shares.append(running.progress[0])

    whole.run(watch)
    resumed = computation.start(spec)
    resumed.load_state_dict(checkpoints[-5])
    assert resumed.progress[1].startswith("period 2")
    resumed.run(lambda _: None)
    first, second = (computation.record(spec, each, 0.0) for each in (whole, resumed))
    assert first.attrs["checksum"] == second.attrs["checksum"]
    assert 0 <= min(shares) <= max(shares) < 1
    assert spec.expected_n / 5 < first.attrs["n"] < 5 * spec.expected_n
