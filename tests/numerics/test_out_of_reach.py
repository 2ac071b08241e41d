"""Runs to an accuracy that cannot be met: each says why, and keeps what it reached."""

import numpy as np
import pytest
from support import rough, states

import gkdv
from gkdv.numerics.adaptive import last_state, policy, sizes
from gkdv.numerics.adaptive.failure import arrest, collapse_record, singularity
from gkdv.numerics.adaptive.passes import start, stopping
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import extrema, space

SINE = {"u0": "sin(x)", "k": 2, "eps": 0.1, "t_end": 2}
COLLAPSE = {
    "u0": "2.02*sech(5*sqrt(32/0.042)*(x - 1/2))^0.4",
    "k": 6,
    "eps": "sqrt(5e-4)",
    "domain": (0, 1),
    "boundary": "periodic",
}


def failed(message, **problem):
    with pytest.raises(gkdv.RunFailed, match=message) as caught:
        gkdv.solve(**problem)
    run = caught.value.run
    assert all(np.isfinite(variable).all() for variable in run.values())
    assert ("blow_up_time" in run.attrs) == (run.attrs["status"] == "blow_up")
    return run


@pytest.mark.parametrize("accuracy", [1e-3, pytest.param(1e-6, marks=pytest.mark.slow)])
def test_blow_up_time(accuracy):
    run = failed("blows up", **COLLAPSE, t_end=0.03, saves=6, accuracy=accuracy)
    assert run.attrs["blow_up_time"] == pytest.approx(0.022412, rel=0.002)
    assert abs(run.attrs["blow_up_time"] - 0.022412) < run.attrs["blow_up_time_error"]
    *saved, last = run["t"].values
    assert saved == [0, 0.005, 0.01, 0.015, 0.02]
    assert 0.0215 < last == run.attrs["accurate_until"] < 0.022412


@pytest.mark.slow
def test_a_pilot_that_starts_over_does_not_confirm_its_own_collapse(monkeypatch):
    problem = COLLAPSE | {"t_end": 0.03, "accuracy": 1e-3}
    sound, judge, restarts = failed("blows up", **problem), policy.Policy._after_replay, []

    def start_over_once(self):
        restarts.append(self)
        return judge(self) if len(restarts) > 1 else self._start_over()

    monkeypatch.setattr(policy.Policy, "_after_replay", start_over_once)
    run = failed("blows up", **problem)
    assert run.attrs["passes"] > sound.attrs["passes"] and sound["history_error"].max() > 0
    assert run["history_error"].equals(sound["history_error"])
    assert run.attrs["blow_up_time_error"] == sound.attrs["blow_up_time_error"]


@pytest.mark.slow
@pytest.mark.parametrize("pilots", [1, 2])
def test_a_pilot_at_the_tightest_tolerance_does_not_confirm_its_own_collapse(monkeypatch, pilots):
    """The limit of round-off is moved up to the first pilot, or to a second that disagrees."""
    first = start.LOOSEST_STEP / policy.AFTER_LEAK  # A looser one does not get that far.
    monkeypatch.setattr(start, "TIGHTEST_STEP", first / pilots)
    monkeypatch.setattr(collapse_record, "TIME_PRECISION", 0)
    found = collapse_record.extrapolate
    monkeypatch.setattr(collapse_record, "extrapolate", lambda w: found(w)._replace(uncertainty=0))
    run = failed("blows up", **COLLAPSE, t_end=0.03, accuracy=1e-3)
    assert (run["history_error"][1:] > 0).all() and (run["history_t"].size > 1) == (pilots > 1)
    assert pilots == 1 or run.attrs["blow_up_time_error"] > 0


def test_a_blow_up_keeps_its_last_good_state_and_its_history():
    run = failed("blows up", **COLLAPSE, t_end=0.03, accuracy=1e-3)
    assert run["t"].size == 2
    last = run.isel(t=-1)
    assert last["u"].max() > 3.5
    t, heights, norms = (run[f"history_{name}"].values for name in ("t", "max_abs_u", "h1_norm"))
    assert (t[0], heights[0]) == (0, pytest.approx(2.02, rel=1e-3))
    assert t.size > 30
    assert heights[-1] > 4
    at = np.searchsorted(heights, 2.6)
    fixed = gkdv.solve(**COLLAPSE, t_end=t[at], n=1024, tau=t[at] / 8000, scheme="etdrk4")
    assert space.norm(states(fixed)[-1], 1, 1) == pytest.approx(norms[at], rel=0.01)
    assert extrema.extremes(states(fixed)[-1])[1] == pytest.approx(heights[at], rel=0.01)
    # The height grows as the time left to the power -2 / (3 (k - 1)).
    near = (heights > 3) & (heights < 4)
    slope = np.polyfit(np.log(0.022412 - t[near]), np.log(heights[near]), 1)[0]
    assert slope == pytest.approx(-2 / 15, rel=0.15)


@pytest.mark.slow
def test_a_collapse_that_viscosity_arrests_is_followed():
    problem = {"equation": "u_t + (u^5)_x + u_xxx = 0.003*u_xx", "u0": "2*exp(-x^2)"}
    problem["boundary"] = "periodic"
    run = gkdv.solve(**problem, domain=(-5, 5), t_end=0.07, save_times=[0.0555], accuracy=1e-2)
    assert [extrema.extremes(state)[1] for state in states(run)] == pytest.approx(
        [6.5, 2.23], rel=0.01
    )


def test_a_collapse_that_could_still_be_arrested_is_undecided(monkeypatch):
    monkeypatch.setattr(stopping, "COLLAPSE_WORK", 3e7)
    problem = {"equation": "u_t + (u^5)_x + u_xxx = 1e-6*u_xx", "u0": "2*exp(-x^2)"}
    monkeypatch.setattr(last_state, "LAST_STATE_WORK", 3e7)
    run = failed("undecided", **problem, domain=(-5, 5), t_end=0.07, accuracy=1e-3)
    assert run.attrs["status"] == "inaccurate"
    assert run["history_max_abs_u"][-1] > 4


@pytest.mark.parametrize(
    ("model", "peak", "expected"),
    [
        (Model((0, 0, 0, 1), (0, 0, 0, 1)), 6, False),
        (Model((0, 0, 0, 1), (0, 0, -1e-9, 1)), 6, True),  # At the critical power any loss can.
        (Model((0, 0, 0, 1), (1e-3, 0, 0, 1)), 6, True),
        (Model((0, 0, 0, 0, 1), (0, 0, -1e-3, 1)), 6, False),
        (Model((0, 0, 0, 0, 1), (0, 0, -10, 1)), 6, True),
        (Model((0, 0, 0, 0, 1), (0, 0, 0, 1, 1e-12)), 6, True),  # It rules at a smaller scale.
        (Model((0, 0, 0, 0, 1), (0, 0, 0, 1)), -6, True),  # Defocusing for this sign.
        (Model((0, 0, 0, 0, 1, 0, -1e-6), (0, 0, 0, 1)), 6, True),  # It rules at a greater height.
        (Model((0, 1e3, 0, 0, 1), (0, 0, 0, 1)), 6, True),  # A subcritical power still rules.
        (Model((0, 1e-2, 0, 0, 1), (0, 5, 0, 1)), 6, False),
    ],
)
def test_what_can_arrest_a_collapse(model, peak, expected):
    state = space.interpolate(peak / np.cosh(50 * space.grid(1024, (-1, 1))))
    assert arrest.can_be_arrested(model, state, 2, peak, time_left=1e-4) == expected


@pytest.mark.slow
def test_a_whitham_wave_that_steepens_to_a_cusp_is_undecided():
    problem = {"equation": "u_t + 1.5*u*u_x + K(u_x) = 0", "operators": {"K": "sqrt(tanh(xi)/xi)"}}
    problem |= {"u0": "exp(-x^2)", "domain": (-10, 10), "accuracy": 1e-4}
    run = failed("cusp .* at t = 0.8[56].* undecided", **problem, t_end=3, saves=6)
    assert run["t"].values[:2].tolist() == [0, 0.5]
    assert 0.8 < run["t"][-1] == run.attrs["accurate_until"]


@pytest.mark.parametrize(
    "t_end", [2, *(pytest.param(t, marks=pytest.mark.slow) for t in (1.5, 3, 20))]
)
def test_a_cusp_is_named_whatever_the_end_time(t_end):
    problem = {"equation": "u_t + u*u_x + K(u_x) = 0", "operators": {"K": "1/(1 + xi^2)"}}
    failed(r"cusp .* at t = 1\.00[78]", **problem, u0="sin(x)", t_end=t_end)


def test_a_critical_collapse_is_not_arrested_by_a_loose_pass():
    run = failed("blows up", u0="1.6*exp(-4*x^2)", k=5, eps=0.1, t_end=1, accuracy=1e-3)
    assert run.attrs["blow_up_time"] == pytest.approx(0.226, abs=0.01)


def test_a_run_that_ends_just_before_the_blow_up_completes():
    assert gkdv.solve(**COLLAPSE, t_end=0.0223, accuracy=1e-3)["u"].max() > 3.5


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (Model.paper(4, 0.1), False),
        (Model.paper(5, 0.1), True),
        (Model.paper(6, 0), False),
        (Model((0, 0, 0, -1), (0, 0, 0, 1)), False),  # Defocusing.
        (Model((0, 0, 0, 0, -1), (0, 0, 0, 1)), True),  # For u of the other sign.
        (Model((0, 0, 0, 0, 1), (0, 0, 0, 1), m2=-1e-6), False),
        (Model((0, 0, 0, 0, 1), (0, 0, 0, 1, 0, -1e-9)), False),
        (Model((*[0] * 7, 1), (0, 0, 0, 0, 0, -1)), True),
    ],
)
def test_only_a_critical_focusing_power_may_blow_up(model, expected):
    assert singularity.may_blow_up(model) == expected


@pytest.mark.parametrize(
    ("equation", "breaks"),
    [
        ("u_t + u*u_x = 0", 1),
        ("u_t + u*u_x + u/2 = 0", 2 * np.log(2)),
        ("u_t + (u^6)_x/6", 5**1.5 / 16),
    ],
)
def test_a_shock_is_no_blow_up(equation, breaks):
    run = failed("shock", u0="sin(x)", equation=equation, t_end=2, save_times=[0, 0.5])
    assert run.attrs["status"] == "shock"
    assert run.attrs["breaking_time"] == pytest.approx(breaks, rel=1e-6)
    assert run["t"].values.tolist() == [0, 0.5]


def test_damping_can_prevent_the_shock():
    assert gkdv.solve(u0="sin(x)", equation="u_t + u*u_x + 1.1*u", t_end=3)["t"][-1] == 3


def test_round_off():
    run = failed("round-off .* until|round-off .* not even", **SINE, accuracy=1e-17)
    assert run.attrs["status"] == "inaccurate"
    assert 1e-16 < run["error_estimate"][-1] < 1e-12


def test_round_off_in_a_large_mean():
    failed("round-off", **SINE | {"u0": "1e6 + sin(x)"}, accuracy=1e-12)


@rough
@pytest.mark.parametrize(
    "u0", ["x", pytest.param("abs(sin(x))", marks=pytest.mark.slow), "sign(sin(x))"]
)
def test_rough_data(u0):
    run = failed("not smooth or not periodic", **SINE | {"u0": u0, "t_end": 0.1}, accuracy=1e-9)
    assert run["error_estimate"][0] > 1e-9
    assert np.isnan(run.attrs["accurate_until"])
    assert run["t"][-1] == 0.1


@pytest.mark.slow
def test_chaos_says_until_when_and_is_right_so_far():
    problem = {"u0": "cos(x/8)*(1 + sin(x/8 + 1))", "domain": (0, "16*pi")}
    problem["equation"] = "u_t + u*u_x + u_xx + u_xxxx = 0"
    run = failed("chaos", **problem, t_end=1e5, save_times=np.arange(0, 400, 20), accuracy=1e-3)
    good = run.sel(t=slice(0, run.attrs["accurate_until"]))
    assert 40 <= good["t"][-1] < 400
    assert run.attrs["evaluations"] < 2e7  # Only a loose pass may go on to the end in vain.
    fixed = {"n": 192, "tau": 0.002, "scheme": "etdrk5", "save_times": good["t"].values}
    truth = gkdv.solve(**problem, **fixed, t_end=good["t"].values[-1])
    assert (gkdv.error(good, truth, gamma=0) < 2 * good["error_estimate"] + 1e-9).all()


def test_an_expensive_run_is_no_blow_up(monkeypatch):
    monkeypatch.setattr(stopping, "GRACE_WORK", 1e7)
    run = failed("limit on work", **SINE | {"t_end": 1e10}, save_times=[0, 1])
    assert run["t"].values.tolist() == [0, 1]
    assert run.attrs["accurate_until"] >= 1
    assert run.attrs["evaluations"] < 1e6  # It foresees the limit, though its pilot is soon led.


def test_a_shock_too_fine_for_the_limit_on_n_is_no_blow_up(monkeypatch):
    monkeypatch.setattr(sizes, "LARGEST_N", 1024)
    problem = {"u0": "1.1*sin(x + pi)", "k": 5, "eps": 1e-4, "save_times": [0, 0.3]}
    run = failed("limit of n = 1,024", **problem, t_end=0.9)
    truth = gkdv.solve(**problem, t_end=0.3, n=512, tau=1e-4, scheme="etdrk4")
    assert space.norm(space.difference(states(run), states(truth)), 1, 0).max() < 1e-6
