"""Checks fail when they should, and errors say when they cannot be trusted."""

import math
from functools import partial

import numpy as np
import pytest
from support.studies import reduced

from gkdv.studies.checks.checks import judge
from gkdv.studies.paper.temporal import Temporal

FIRST_ORDER = """
import numpy as np

class LawsonEuler:
    name = "euler"
    order = 2
    conserves = ("mass", "energy")

    def __init__(self, equation, tau):
        self.equation, self.tau = equation, tau

    def step(self, u_hat):
        change = self.tau * self.equation.nonlinear(u_hat)
        return np.exp(self.tau * self.equation.linear) * (u_hat + change)
"""


@pytest.fixture
def compute(compute):
    """These tests judge numbers and text, and draw the few figures that they look at."""
    return partial(compute, draws=False)


def temporal(reference, **settings):
    small = {"schemes": ["cn"], "eps": [0.1], "n": 128, "norms": [2]}
    return {"studies": ["temporal"], "reference": reference, "temporal": small | settings}


def flags(results, study="temporal"):
    return [row["flag"] for row in results.rows(f"studies/{study}.csv")]


def slope(results):
    """Through every point, trusted or not."""
    data = results.data("temporal").squeeze()
    return np.polyfit(np.log(data["tau"]), np.log(data["error"]), 1)[0]


def hollow_points(results):
    (figure,) = Temporal.figures(results.data("temporal"))
    hollow = [line for line in figure.axes[0].lines if line.get_markerfacecolor() == "white"]
    return [x for line in hollow for x, y in line.get_xydata() if np.isfinite(y)]


def test_first_order_scheme_fails_the_order_check_and_its_false_claim(compute, tmp_path):
    (tmp_path / "euler.py").write_text(FIRST_ORDER)
    schemes = ["cn", f"{tmp_path / 'euler.py'}:LawsonEuler"]
    settings = temporal({"tau": 1e-4, "n": 128}, schemes=schemes, tau=[0.008, 0.004, 0.002], n=96)
    settings["studies"].append("conservation")
    settings["conservation"] = {"schemes": schemes[1:], "eps": [0.1], "n": 32, "t_end": 0.1}
    results = compute(settings)
    verdicts = {name: check["verdict"] for name, check in results.checks.items()}
    assert (verdicts["order_cn"], verdicts["order_euler"]) == ("pass", "fail")
    assert results.checks["order_euler"]["measured"] == pytest.approx(1, abs=0.05)
    assert (verdicts["mass_euler"], verdicts["energy_euler"]) == ("pass", "fail")


def test_round_off_is_marked_and_left_out_of_the_fit(compute):
    tau = [1 / 100, 1 / 200, 1 / 400, 1 / 6400, 1 / 12800]
    reference = {"scheme": "etdrk4", "tau": 2e-5, "n": 128}
    results = compute(temporal(reference, schemes=["etdrk4"], tau=tau, norms=[0]))
    assert flags(results) == ["", "", "", "round_off", "round_off"]
    assert hollow_points(results) == tau[3:]
    assert results.rows("tables/temporal_orders.csv")[0]["points"] == "3 of 5"
    assert results.checks["order_etdrk4"]["measured"] == pytest.approx(4, abs=0.2)
    assert slope(results) < 3.8


def test_unstable_run_is_marked_left_out_and_does_not_set_the_scale(compute):
    tau = [1 / 100, 1 / 800, 1 / 1600, 1 / 3200]
    reference = {"scheme": "etdrk4", "tau": 1e-4, "n": 512}
    results = compute(temporal(reference, schemes=["lawson-rk2"], tau=tau, n=512))
    assert flags(results) == ["unstable", "", "", ""]
    assert results.checks["order_lawson-rk2"]["measured"] == pytest.approx(2, abs=0.05)
    assert slope(results) > 3
    (figure,) = Temporal.figures(results.data("temporal"))
    assert figure.axes[0].get_ylim()[1] < 1e-3
    assert "above the scale" in [text.get_text() for text in figure.legends[0].texts]


def test_under_resolved_reference_decides_nothing(compute):
    results = compute(temporal({"tau": 1e-3, "n": 16}, tau=[0.04, 0.02, 0.01], n=16))
    assert flags(results) == ["under_resolved_reference"] * 3
    assert results.checks["order_cn"]["verdict"] == "undecided"
    assert results.rows("tables/temporal_orders.csv")[0]["order"] == ""
    assert "3 \N{MULTIPLICATION SIGN} under resolved reference" in results.page.text


def test_step_near_the_references_own_is_marked(compute):
    results = compute(temporal({"tau": 1e-3, "n": 128}, tau=[0.02, 0.01, 0.00125]))
    assert flags(results) == ["", "", "reference_time_error"]


def test_error_that_n_decides_is_marked(compute):
    results = compute(temporal({"tau": 5e-4, "n": 128}, tau=[0.01, 0.005], n=24))
    assert flags(results) == ["limited_by_n"] * 2


def test_failed_run_is_a_result(compute):
    tau = [0.2, 0.01, 0.005, 0.0025]
    results = compute(temporal({"tau": 1e-4, "n": 256}, eps=[0.01], tau=tau, n=256), draws=True)
    failed = results.rows("studies/temporal.csv")[0]
    assert (failed["status"], failed["error"]) == ("diverged", "")
    assert results.checks["order_cn"]["verdict"] == "pass"
    (figure,) = Temporal.figures(results.data("temporal"))
    (mark,) = (line for line in figure.axes[0].lines if line.get_label() == "run failed")
    assert list(mark.get_xdata()) == [0.2]


def test_failed_reference_stops_the_study_and_says_what_to_change(compute):
    with pytest.raises(ValueError, match=r"the reference run failed.*under `reference`"):
        compute(temporal({"tau": 0.2, "n": 256}, eps=[0.01], tau=[0.01]))


def test_error_that_is_the_references_own_is_marked_and_that_error_is_stored(compute):
    settings = {"schemes": ["etdrk4"], "eps": [0.25], "tau": 0.002, "n": 64, "times": [0.5, 1]}
    given = {"studies": ["long_time"], "problem": {"k": 3, "u0": "0.5*sin(x)"}}
    given |= {"reference": {"scheme": "cn", "tau": 1e-3, "n": 64}, "long_time": settings}
    results = compute(given)
    assert flags(results, "long_time") == ["reference_time_error"] * 4
    data = results.data("long_time")
    ratios = data["reference_time_error"] / data["error"]
    assert ratios.min() > 0.99 and ratios.max() < 1.35


def test_run_that_is_as_wrong_as_its_reference_is_not_called_round_off(compute):
    results = compute(temporal({"tau": 0.02, "n": 128}, tau=[0.02]))
    assert flags(results) == ["reference_time_error"]


@pytest.mark.parametrize(
    ("reference", "flag"),
    [
        ({"scheme": "cn", "tau": 0.2, "n": 256}, "reference_time_error"),
        ({"scheme": "etdrk4", "tau": 0.05, "n": 64}, "under_resolved_reference"),
        ({"scheme": "etdrk4", "tau": 0.05, "n": 256}, ""),
    ],
)
def test_snapshots_know_their_distance_from_the_soliton(compute, reference, flag):
    problem = {"k": 2, "u0": "3*sech(x/2)^2", "domain": [-40, 40]}
    given = {"studies": ["snapshots"], "problem": problem, "reference": reference}
    data = compute(given | {"snapshots": {"eps": [1], "times": [20]}}).data("snapshots").squeeze()
    assert data["flag"] == flag
    true = abs(data["u"] - 3 / np.cosh(((data["x"] + 20) % 80 - 40) / 2) ** 2).max()
    assert true <= data["reference_time_error"] + data["reference_space_error"] <= 2 * true


@pytest.mark.parametrize(
    ("u0", "end", "n", "verdict"),
    [
        ("max(0, 1 - x^2)^4", 10, [32, 64, 128, 256, 512], "finding"),
        ("max(0, 1 - x^2)^4", 10, [32, 64, 128], "undecided"),
        ("sin(x)", math.pi, [48, 56, 64], "pass"),
        ("sin(x)", math.pi, [48, 64], "undecided"),
    ],
)
def test_spectral_decay_is_told_from_algebraic(compute, u0, end, n, verdict):
    run = {"schemes": ["etdrk4"], "eps": [0.1], "tau": 0.005, "t_end": 0.5, "norms": [0]}
    given = {"studies": ["spatial"], "problem": {"k": 2, "u0": u0, "domain": [-end, end]}}
    given["reference"] = {"scheme": "etdrk4", "tau": 0.005, "n": 1024}
    results = compute(given | {"spatial": run | {"n": n}})
    check = results.checks["spectral_decay_etdrk4"]
    if verdict == "finding":  # The spectrum of u0 falls as the fifth power, so its tail as 4.5.
        assert "is a finding" in check["claim"] and check["verdict"] == "undecided"
        assert check["measured"] == pytest.approx(4.5, abs=1)
    else:
        assert check["verdict"] == verdict


def test_class_that_declares_no_order_is_not_judged_against_one(compute, tmp_path):
    (tmp_path / "euler.py").write_text(FIRST_ORDER.replace("order = 2", ""))
    schemes = [f"{tmp_path / 'euler.py'}:LawsonEuler"]
    tau = [0.008, 0.004, 0.002]
    results = compute(temporal({"tau": 1e-3, "n": 128}, schemes=schemes, tau=tau, norms=[0]))
    check = results.checks["order_euler"]
    assert (check["verdict"], check["threshold"]) == ("undecided", "none")
    assert check["measured"] == pytest.approx(1, abs=0.05)
    assert results.data("temporal")["nominal_order"] == 1


def test_order_that_has_not_settled_is_undecided(compute):
    reference = {"scheme": "etdrk4", "tau": 1e-3, "n": 128}
    settings = temporal(reference, schemes=["etdrk4"], eps=[0.3], tau=[0.2, 0.1, 0.05])
    check = compute(settings).checks["order_etdrk4"]
    assert check["measured"] < 3.8 and check["verdict"] == "undecided"


def test_drift_that_a_loose_tolerance_explains_is_undecided(compute):
    given = {"studies": ["conservation"], "fixed_point": {"tolerance": 1e-4}}
    given["conservation"] = {"schemes": ["cn"], "eps": [0.1], "n": 32, "t_end": 0.1}
    checks = compute(given).checks
    assert (checks["mass_cn"]["verdict"], checks["energy_cn"]["verdict"]) == ("pass", "undecided")


def test_a_miss_within_its_margin_neither_fails_nor_hides_a_clear_one():
    limits = {"lowest": 1.9, "highest": 2.1}
    assert judge("", "", "", [2, 1.5], margins=[0, 0.5], **limits).verdict == "undecided"
    check = judge("", "", "", [2.2, 1.5], margins=[0, 0.5], **limits)
    assert (check.verdict, check.measured) == ("fail", 2.2)


@pytest.mark.parametrize(
    ("values", "verdict", "measured"),
    [
        ([2.0, 1.95], "pass", 1.95),
        ([2.0, 2.5, 1.8], "fail", 2.5),
        ([2.0, math.nan], "undecided", 2.0),
        ([1.0, math.nan], "fail", 1.0),
        ([2.0, math.inf], "fail", None),
        ([], "undecided", None),
    ],
)
def test_a_check_judges_its_worst_case(values, verdict, measured):
    check = judge("name", "claim", "quantity", values, lowest=1.9, highest=2.1)
    assert (check.verdict, check.measured) == (verdict, measured)


SOLITON = {"equation": "u_t + u*u_x + u_xxx = 0", "domain": [-40, 40], "u0": "3*sech(x/2)^2"}
SOLITON["exact"] = "3*sech((x - t)/2)^2"


def test_high_modes_that_grow_no_faster_than_t_are_no_instability():
    tau = [1 / 10, 1 / 20, 1 / 40, 1 / 80, 1 / 160]
    data = reduced("temporal", SOLITON, schemes="lawson-rk4", n=256, t_end=1, tau=tau, norms=[0, 3])
    assert (data["flag"] == "").all()
    assert Temporal.checks(data)[0].verdict != "fail"


def test_a_run_is_unstable_from_the_time_at_which_its_high_modes_take_off():
    settings = {"schemes": "lawson-rk2", "n": 256, "tau": 0.1, "times": [1, 2, 5, 10], "norms": 0}
    flags = reduced("long_time", SOLITON, **settings)["flag"]
    assert flags.values.ravel().tolist() == ["", "", "", "unstable"]
