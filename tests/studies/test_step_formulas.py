"""Steps that are tied to the grid or to the problem, in a single run and in each study."""

import numpy as np
import pytest
from support import ROOT
from support.studies import planned, reduced

import gkdv
from gkdv.runs.specs.request import parse_request

PAPERS = {"u0": "sin(x)", "k": 2, "eps": 0.3, "n": 16, "t_end": 0.1}
WAVE = {"equation": "u_t + u*u_x + eps^2*u_xxx = 0", "manufactured": "cos(x - t)/2"}
SMOOTH = {"k": 2, "u0": "sin(x)/2"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"tau": "h/4"}, np.pi / 32),
        ({"tau": "ε/10"}, 0.03),
        ({"tau": "1/n^2"}, 1 / 256),
        ({"tau": "cfl*h", "domain": (0, "L"), "parameters": {"cfl": 0.1, "L": 8}}, 0.05),
        ({"tau": "dt", "parameters": {"dt": "eps^2"}}, 0.09),
        ({"tau": "0.1/ceil(0.1/(h/16))"}, 0.02),
        ({"tau": "h0/10", "u0": "h*sin(x)", "parameters": {"h": 0.2, "h0": "h"}}, 0.02),
    ],
)
def test_a_formula_names_the_run_of_its_value(changes, expected):
    spec = parse_request(**PAPERS | changes)
    assert spec.tau == expected
    assert spec.name.startswith("cn_k2_eps0.3_n16_tau")
    if "parameters" not in changes:
        assert spec.name == parse_request(**PAPERS, tau=expected).name


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"u0": "h*sin(x)", "parameters": {"h": 2}}, r"spacing or the problem's own h.*/n\)"),
        ({"equation": "u_t + h(x)*u_x + eps*u^k = 0", "parameters": {"h": "cos(x)"}}, "own h"),
        ({"tau": "1/n", "u0": "sin(n*x)", "parameters": {"n": 2}}, "resolution or the problem's"),
        ({"tau": "dx/4"}, "tau: .*unknown name dx"),
        ({"tau": "eps/10", "eps": 0}, "tau: eps/10 at eps = 0: must be above 0"),
        ({"tau": "a/10", "u0": "a", "parameters": {"a": "sin(x)"}}, "must be a number"),
        ({"parameters": {"cfl": 2}}, "cfl: nothing uses this parameter"),
    ],
)
def test_a_step_without_one_clear_value_is_refused(changes, words):
    with pytest.raises(ValueError, match=words):
        parse_request(**PAPERS | {"tau": "h/4"} | changes)


def test_the_contraction_rate_takes_a_formula():
    rates = [gkdv.contraction_rate("sin(x)", 2, 0.1, 16, tau) for tau in ("eps/2", 0.05)]
    assert rates[0] == rates[1]


@pytest.mark.slow
def test_the_order_is_fitted_to_the_steps_that_each_curve_took(compute):
    steps = ["eps / 5", "eps/20", "eps/10", "eps/20"]
    settings = {"schemes": ["cn"], "eps": [0.5, 0.2], "tau": steps, "n": 16, "norms": [0]}
    results = compute({"studies": ["temporal"], "problem": WAVE, "temporal": settings})
    data = results.data("temporal").squeeze()
    assert list(data["tau_formula"].values) == ["eps/5", "eps/20", "eps/10"]
    np.testing.assert_array_equal(data["tau"], [[0.1, 0.025, 0.05], [0.04, 0.01, 0.02]])
    rows = results.rows("studies/temporal.csv")
    assert [float(row["tau"]) for row in rows] == list(data["tau"].values.flat)
    assert results.checks["order_cn"]["measured"] == pytest.approx(2, abs=0.02)
    alone = gkdv.solve(**WAVE, eps=0.2, n=16, tau=0.01, t_end=0.2)
    error = gkdv.error(alone, WAVE["manufactured"], gamma=0)[-1]
    assert data["error"][1, 1].item() == pytest.approx(error.item())
    constant = results.rows("tables/temporal_orders.csv")[1]["constant"]
    assert float(constant) == pytest.approx(error.item() / 0.01**2, rel=0.01)


def test_numbers_keep_tau_as_a_dimension():
    data = reduced("temporal", WAVE, schemes=["cn"], eps=[0.5], tau=[0.05, "1/10"], n=8)
    assert list(data.indexes["tau"]) == [0.1, 0.05] and "tau_formula" not in data.coords


def test_the_reference_and_each_study_plan_the_values():
    problem = SMOOTH | {"parameters": {"c": 0.5}}
    study = planned("long_time", problem, {"tau": "c*eps/n", "n": 50}, eps=[0.1, 0.2], tau="h/8")
    assert [each.runs[0].tau for each in study.references.values()] == [0.002, 0.001]
    assert {run.tau for run in study.tasks.values()} == {np.pi / 1024}
    study = planned("spatial", SMOOTH, schemes=["cn"], eps=[0.1], n=[8, 16], tau="h/4")
    assert [run.tau for run in study.tasks.values()] == [np.pi / 16, np.pi / 32]


def test_step_size_has_a_row_for_each_formula(compute):
    tables = {"vs_n": {"n": [8, 16]}, "vs_eps": {"n": 8, "eps": [0.1]}}
    given = {"studies": ["step_size"], "step_size": {"tau": ["h/c", 0.25], **tables}}
    results = compute(given | {"problem": SMOOTH | {"parameters": {"c": 4}}})
    assert "h is the period over N and c = 4." in results.data("step_size").attrs["caption"]
    assert [row["tau"] for row in results.rows("tables/step_size_vs_n.csv")] == ["h/c", "1/4"]
    steps = results.data("step_size")["tau"].values
    np.testing.assert_array_equal(steps, [[np.pi / 16, np.pi / 32, np.pi / 16], [0.25] * 3])


@pytest.mark.slow
def test_conservation_checks_the_diagnostics_of_each_setting_at_each_step(compute):
    schemes = ["cn", *(f"{ROOT}/config/examples/sav.py:Sav(C={c})" for c in (1, 2.5))]
    settings = {"schemes": schemes, "eps": [0.5, 0.3], "tau": "eps/10", "n": 32, "t_end": 0.22}
    results = compute({"studies": ["conservation"], "problem": SMOOTH, "conservation": settings})
    data = results.data("conservation")
    assert list(data["scheme"].values) == ["cn", "Sav(C=1)", "Sav(C=2.5)"]
    assert list(data["tau"].values) == [0.05, 0.03] and list(data["steps"].values) == [5, 8]
    assert data["modified_hamiltonian"].sel(scheme="cn").isnull().all()
    assert results.checks["modified_hamiltonian_Sav(C=2.5)"]["verdict"] == "pass"
    assert (results.folder / "figures" / "conservation_Sav_C_2p5.png").is_file()
    assert results.rows("studies/conservation.csv")[-1]["modified_hamiltonian"]


@pytest.mark.slow
def test_a_sweep_records_the_step_of_each_point(compute):
    sweep = {"over": {"tau": ["c*h", 0.05], "c": [0.1, 0.2]}, "n": 16, "times": [0.1]}
    problem = SMOOTH | {"parameters": {"eps": 0.5}}
    results = compute({"studies": ["sweep"], "problem": problem, "sweep": sweep})
    rows = results.rows("studies/sweep.csv")
    assert [row["tau_formula"] for row in rows] == ["c*h", "c*h", "1/20", "1/20"]
    expected = [np.pi / 80, np.pi / 40, 0.05, 0.05]
    assert [float(row["tau"]) for row in rows] == pytest.approx(expected)


def test_a_measure_of_a_diagnostic_claims_no_uncertainty(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def modified(run):\n    return run.modified_hamiltonian\n"
        "def energy_of(run):\n    return run.energy\n"
    )
    data = reduced(
        "sweep",
        SMOOTH,
        over={"eps": [0.5]},
        scheme=f"{ROOT}/config/examples/sav.py:Sav(C=10)",
        measures=[f"{tmp_path}/mine.py:{name}" for name in ("modified", "energy_of")],
        **{"n": 32, "tau": 0.005, "times": [0.1]},
    )
    assert data["modified"].notnull().all() and data["modified_uncertainty"].isnull().all()
    assert (data["energy_of_uncertainty"] > 0).all()
