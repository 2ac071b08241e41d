"""The studies, on equations with forcing, varying coefficients and any flux."""

import numpy as np
import pytest
from support import ROOT

from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import Plan

FORCED = {
    "equation": r"\phi_\tau + \phi\phi_\xi + b(\tau)\phi_{\xi\xi\xi} = f_\xi",
    "variables": ["xi", "tau"],
    "parameters": {"b": "0.1*(1 + tau/5)", "f": "A*exp(cos(xi - tau))", "A": 0.3},
    "u0": 0,
}
STEPS = {"schemes": ["cn"], "tau": [1 / 10, 1 / 20, 1 / 40], "n": 32, "t_end": 0.5, "norms": [0]}
SHARED = {"reference": {"scheme": "etdrk4", "tau": 0.01, "n": 48}, "temporal": STEPS}


def warnings_of(problem, study="temporal", **sections):
    changes = SHARED | {"problem": problem} | sections
    return Plan(config.load([ROOT / "config" / "config.yaml"], changes, ROOT)).check([study])


@pytest.mark.slow
def test_studies_run_from_rest_and_claim_no_theory(compute):
    sections = {
        "studies": ["temporal", "step_size", "conservation", "dispersionless"],
        "step_size": {"tau": [1 / 16], "vs_n": {"n": [32]}, "vs_eps": {"n": 32}},
        "conservation": {"schemes": ["cn"], "tau": 0.1, "n": 32},
    }
    results = compute(SHARED | sections | {"problem": FORCED})
    verdicts = {name: check["verdict"] for name, check in results.checks.items()}
    assert verdicts == {"order_cn": "pass", "mass_cn": "pass"}
    data = results.data("temporal")
    assert not data.attrs["shows_breaking"]
    assert "u_τ + u u_ξ" in data.attrs["caption"]
    assert "; Δτ = 1/10, 1/20, 1/40; N = 32; τ = 0.5;" in data.attrs["caption"]
    assert results.data("step_size")["contraction_rate"].isnull().all()


def test_a_sweep_varies_a_number_inside_a_forcing(compute):
    problem = {"equation": "u_t + u_xxx = f", "parameters": {"f": "A*cos(x)"}, "u0": 0}
    sweep = {"over": {"A": [1, 2]}, "times": [1], "n": 16, "tau": 0.05, "scheme": "etdrk4"}
    sweep["measures"] = ["max_u", "norm_H0"]
    data = compute({"studies": ["sweep"], "problem": problem, "sweep": sweep}).data("sweep")
    np.testing.assert_allclose(data["max_u"].squeeze(), 2 * np.sin(0.5) * data["A"], rtol=1e-9)
    assert (data["flag"] == "").all()


@pytest.mark.parametrize(("exact", "is_right"), [("t*sin(x)", True), ("sin(t)*sin(x)", False)])
def test_an_exact_solution_that_is_right_only_at_first_is_found_out(exact, is_right):
    problem = {"equation": "u_t + t*u_xxx = sin(x) - t^2*cos(x)", "u0": 0, "exact": exact}
    found = [each for each in warnings_of(problem) if "does not solve" in each]
    assert len(found) == (not is_right)


def test_a_coefficient_that_is_not_periodic_is_told_of_before_any_run():
    problem = {"equation": "u_t + (A*x + 1)*u_x + u_xxx", "u0": "sin(x)", "parameters": {"A": 1}}
    assert "is not periodic" in warnings_of(problem)[0]
    sweep = {"over": {"A": [0, 1]}, "times": [1]}
    warning, *_ = warnings_of(problem | {"parameters": {}}, "sweep", sweep=sweep)
    assert warning.startswith("sweep: at A = 1: the coefficient in x*u_x is not periodic")


@pytest.mark.parametrize(
    ("problem", "study", "sections", "message"),
    [
        ({"manufactured": "cos(x)", "u0": "cos(x)"}, "temporal", {}, "problem.u0: `manufactured`"),
        ({"manufactured": "cos(x)", "exact": "cos(x)"}, "temporal", {}, "problem.exact: `manufac"),
        ({"variables": ["x"]}, "temporal", {}, "problem.variables: expected the periodic"),
        (FORCED, "stability", {"stability": {"t_end": "t_c"}}, "known only for a polynomial flux"),
        (
            {"equation": "u_t = (A - t)*u_xx"},
            "sweep",
            {"sweep": {"over": {"A": [1, 3]}, "times": [2]}},
            "at A = 1: equation: near t = 1 it is ill-posed",
        ),
    ],
)
def test_a_config_that_makes_no_sense_says_why(problem, study, sections, message):
    with pytest.raises(ValueError, match=message):
        warnings_of(problem, study, **sections)
