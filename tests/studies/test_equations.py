"""The studies for an equation that the user types, with its parameters and exact solution."""

import json
import math

import numpy as np
import pytest
from support import ROOT

from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import Plan
from gkdv.studies.checks import limit_laws

STUDIES = {
    "snapshots": {"times": [0.2]},
    "temporal": {"schemes": ["cn"], "tau": [0.01, 0.005, 0.0025], "n": 48, "norms": [0]},
    "spatial": {"schemes": ["etdrk4"], "tau": 0.002, "n": [4, 6, 8], "norms": [0]},
    "step_size": {"tau": [1 / 8], "vs_n": {"n": [16]}, "vs_eps": {"n": 16}},
    "conservation": {"schemes": ["cn"], "n": 32, "t_end": 0.1},
    "long_time": {"schemes": ["cn"], "tau": 0.01, "n": 32, "times": [0.1, 0.2], "norms": [0]},
    "dispersionless": {},
    "stability": {"schemes": ["cn"], "n": [16]},
    "work_precision": {
        "schemes": ["cn", "etdrk4-relaxed"],
        "times": [0.2],
        "steps": [8, 16],
        "n": 48,
    },
}
SOLITON = {
    "equation": "u_t + 6*u*u_x + u_xxx = 0",
    "parameters": {"A": 0.5},
    "u0": "A*sech(sqrt(A/2)*x)^2",
    "exact": "A*sech(sqrt(A/2)*(x - 2*A*t))^2",
    "domain": [-40, 40],
}


def planned(**given):
    plan = Plan(config.load([ROOT / "config" / "config.yaml"], given, ROOT))
    return plan, plan.check(plan.config.studies)


def studies_for(equation, names=STUDIES):
    given = {"problem": {"equation": equation}, "reference": {"accuracy": 1e-11}}
    return STUDIES | given | {"studies": list(names)}


def test_every_study_takes_an_equation_without_eps(compute, typeset):
    results = compute(studies_for("u_t + u*u_x = 0.1*u_xx - 0.01*u_xxx"))
    for name in ("snapshots", "temporal", "spatial", "conservation", "long_time", "stability"):
        data = results.data(name)
        assert data.sizes["eps"] == 1 and "k" not in data.attrs
        assert data.attrs["equation"] == "u_t + u*u_x = 0.1*u_xx - 0.01*u_xxx"
    verdicts = {name: check["verdict"] for name, check in results.checks.items()}
    assert {name: verdicts[name] for name in ("order_cn", "mass_cn")} == {
        "order_cn": "pass",
        "mass_cn": "pass",
    }
    assert not {"energy_cn", "before_breaking", "uniform_in_eps_cn"} & set(verdicts)
    text = results.page.text
    assert "Left out, since the equation has no ε that could tend to 0." in text
    assert "Left out: etdrk4-relaxed keeps the energy" in text
    assert "nan" not in text.replace(".", " ").split() and "of the paper" not in text
    assert results.data("work_precision")["scheme"].values.tolist() == ["cn"]
    assert "u_{xxx}" in (results.folder / "tables" / "temporal_orders.tex").read_text()
    assert "Overfull" not in typeset(sorted(results.folder.glob("tables/*.tex")))


@pytest.mark.slow
def test_every_study_takes_a_nonlocal_equation(compute):
    problem = {
        "equation": r"\partial_t\eta + \eta\eta_x + \varepsilon\mathcal{K}\eta_x = 0",
        "operators": {"K": r"\xi\coth(\delta\xi) - 1/\delta"},
        "parameters": {"δ": 2},
    }
    given = {"problem": problem, "reference": {"scheme": "etdrk5", "tau": 0.002, "n": 96}}
    given |= {name: settings | {"eps": [0.1]} for name, settings in STUDIES.items()}
    given["step_size"] = {"tau": [1 / 8], "vs_n": {"n": [16]}, "vs_eps": {"n": 16, "eps": [0.1]}}
    given["dispersionless"] = {"eps": [0.02, 0.01, 0.005], "times": [0.2], "n": 64, "steps": 50}
    given["work_precision"] |= {"reference": {"steps": 256}}
    results = compute(given | {"studies": list(STUDIES)})
    for name in ("order_cn", "energy_cn", "dispersionless_t0.2"):
        assert results.checks[name]["verdict"] == "pass"
    for name in STUDIES:
        assert "coth(2*xi)" in results.data(name).attrs["dispersion_relation"]
    assert "ω = 0.1 ξ (ξ coth(2 ξ) \N{MINUS SIGN} 0.5)" in results.page.text
    assert not results.data("stability").attrs["within_theorem"]


@pytest.mark.parametrize("swept", ["λ", "lambda", r"\lambda"])
def test_a_sweep_varies_an_operator_by_any_spelling_of_its_parameter(compute, swept):
    problem = {"equation": "u_t + K(u_x) = 0", "operators": {"K": "tanh(λ*xi)"}, "u0": "cos(x)"}
    problem |= {"parameters": {"lambda": 9}, "exact": r"\cos(x - t\tanh\lambda)"}
    sweep = {"over": {swept: [1, 2]}, "times": [1], "measures": ["error"]}
    sweep |= {"scheme": "etdrk4", "n": 16, "tau": 0.5}
    data = compute({"studies": ["sweep"], "problem": problem, "sweep": sweep}).data("sweep")
    assert data[swept.lstrip("\\")].values.tolist() == [1, 2]
    assert data["error"].max() < 1e-14
    assert data.attrs["dispersion_relation"] == "omega = xi*tanh(1*xi)"


@pytest.mark.parametrize("name", ["epsilon", "H", "\N{GREEK SMALL LETTER ALPHA}"])
def test_a_parameter_of_a_released_config_keeps_its_name_and_its_value(name):
    plan, _ = planned(problem={"equation": f"u_t + {name} u_xxx", "parameters": {name: 2}})
    assert json.loads(plan.studies["temporal"].attributes["parameters"]) == {name: 2}
    assert {task.model.linear for task in plan.tasks_of("temporal")} == {(0, 0, 0, 2)}


def test_an_overlay_that_only_names_an_equation_is_planned():
    plan, warnings = planned(problem={"equation": "u_t + u*u_x + u_xxx + u/10"})
    assert warnings == [
        "conservation is left out, since the equation keeps no mass, energy or Hamiltonian"
    ]
    assert len(plan.studies["temporal"].tasks) == 2 * 7
    assert plan.tasks_of("conservation") == []


def test_a_typed_equation_takes_the_shipped_k_only_with_a_warning():
    problem = {"equation": "u_t + u*u_x + u_xxx", "u0": "sin(k*x)"}
    assert "k has the shipped value 5" in planned(problem=problem)[1][0]
    assert planned(problem=problem | {"parameters": {"k": 5}})[1] == []
    assert "k has the shipped value 5" in planned(problem={"u0": "sin(k*x)"})[1][0]


def test_a_symbol_takes_the_shipped_eps_only_with_a_warning():
    problem = {"equation": "u_t + u*u_x + K(u_x)", "operators": {"K": "1/(1 + eps*xi^2)"}}
    assert any("eps takes the shipped lists" in each for each in planned(problem=problem)[1])
    chosen = planned(problem=problem | {"parameters": {"eps": 0.5}})[1]
    assert not any("shipped" in each for each in chosen)


def test_the_shipped_k_is_never_the_wavenumber_of_a_symbol():
    problem = {"equation": "u_t + u*u_x + K(u_x)", "operators": {"K": "sqrt(tanh(k)/k)"}}
    with pytest.raises(ValueError, match=r"^problem.operators: K: .*write xi for the wavenumber"):
        planned(problem=problem)


def test_the_papers_equation_in_other_words_has_the_same_runs():
    typed, _ = planned(problem={"equation": "u_t = -u^4*u_x - eps^2*u_xxx"})
    names = [[task.name for task in plan.tasks_of("temporal")] for plan in (typed, planned()[0])]
    assert names[0] == names[1]
    assert typed.studies["temporal"].attributes["is_paper_problem"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"problem": {"parameters": {"A": 1}}}, "problem.parameters.A: nothing uses"),
        ({"problem": {"equation": "u_t + u_xxx", "k": 3}}, "problem.k: nothing uses"),
        ({"problem": {"equation": "u_t + u_x"}, "spatial": {"eps": 1}}, "spatial.eps: nothing"),
        ({"problem": {"equation": "u_t + b*u_xxx"}}, "^problem.equation: unknown name 'b'"),
        ({"problem": {"equation": "u_t + u_x*u_xx"}}, r"^problem.equation: the term u_x\*u_xx"),
        ({"problem": {"k": 3, "parameters": {"k": 4}}}, "k is 3, and 4 in parameters"),
        ({"problem": {"exact": "log(t - 1)"}}, "problem.exact: .*must be finite"),
        ({"reference": {"accuracy": 1e-9, "n": 64}}, "reference: accuracy replaces n"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(ValueError, match=message):
        planned(**given)


def test_eps_as_a_parameter_replaces_the_shipped_lists_but_not_the_users():
    plan, _ = planned(problem={"parameters": {"eps": 0.3, "k": 2}}, spatial={"eps": [1, 2]})
    assert plan.studies["temporal"].eps == [0.3] and plan.studies["spatial"].eps == [2, 1]
    assert {task.model.paper_form for task in plan.tasks_of("long_time")} == {(2, 0.3)}


def test_eps_may_stand_in_u0_and_in_the_exact_solution(compute):
    wave = "3*sech((x - t)/(2*eps))^2"
    problem = {"k": 2, "u0": wave.replace("- t", ""), "exact": wave, "domain": [-30, 30]}
    temporal = STUDIES["temporal"] | {"eps": [1, 0.75], "n": 320, "tau": [0.04, 0.02, 0.01]}
    results = compute({"studies": ["temporal"], "problem": problem, "temporal": temporal})
    assert len(results.data("temporal").attrs["runs"].split()) == 6
    assert results.checks["order_cn"]["verdict"] == "pass"


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({}, ""),
        ({"exact": "A*sech(sqrt(A/2)*(x - 2.01*A*t))^2"}, "does not solve the equation"),
        ({"u0": "A*sech(sqrt(A/2)*(x - 1))^2"}, "differs from u0"),
        ({"domain": [-22, 22]}, "not periodic"),
    ],
)
def test_errors_against_an_exact_solution_are_marked_if_it_is_none(compute, change, warning):
    settings = {"schemes": ["etdrk4"], "tau": 0.02, "n": 256, "times": [4], "norms": [0]}
    given = {"studies": ["long_time"], "problem": SOLITON | change, "long_time": settings}
    data = compute(given).data("long_time")
    assert data["flag"].item() == "doubtful_exact_solution" * bool(warning)
    assert warning in data.attrs["warnings"] and json.loads(data.attrs["parameters"]) == {"A": 0.5}
    assert warning or 0 < data["error"].item() < 1e-7


def test_a_reference_to_an_accuracy_knows_its_error_in_each_norm(compute):
    settings = {"schemes": ["etdrk4"], "tau": [0.2, 0.01], "n": 256, "t_end": 2, "norms": [0, 3]}
    given = {"studies": ["temporal"], "problem": SOLITON, "temporal": settings}
    true = compute(given).data("temporal")["error"]
    given |= {"problem": SOLITON | {"exact": None}, "reference": {"accuracy": 1e-6}}
    data = compute(given).data("temporal")
    assert (abs(data["error"] - true) <= data["reference_error"]).all()
    assert data["flag"].squeeze().values.tolist() == [[""] * 2, ["inaccurate_reference"] * 2]


@pytest.mark.parametrize(
    ("equation", "exponents"),
    [
        ("u_t + u*u_x + eps^2*u_xxx", (2, 2 / 7)),
        ("u_t + u*u_x + eps*u_xxx", (1, 1 / 7)),
        ("u_t + u*u_x + eps^2*u_xxx + eps^4*u_xxxxx", (2, 2 / 7)),
        ("u_t + u_x + u*u_x - eps^2*u_xxt", (2, 2 / 7)),
        ("u_t + u*u_x + eps^4*u_xxxxx", (4, math.nan)),
        ("u_t + u*u_x = eps*u_xx", (1, math.nan)),
        ("u_t + 2*u*u_x = eps*H(u_xx) + eps^2*u_xxx", (1, math.nan)),
        ("u_t + u_x + u*u_x + eps^1.5*|D|^1.5 u_t", (1.5, math.nan)),
    ],
)
def test_the_laws_of_the_limit_follow_from_the_equation(equation, exponents):
    plan, _ = planned(problem={"equation": equation})
    np.testing.assert_allclose(limit_laws.predicted(plan.context.model), exponents)


def test_viscosity_vanishes_at_first_order(compute):
    limit = {"eps": [0.008, 0.004, 0.002], "times": [0.2], "accuracy": 1e-8}
    given = studies_for("u_t + u*u_x = eps*u_xx", ["dispersionless"]) | {"dispersionless": limit}
    check = compute(given).checks["dispersionless_t0.2"]
    assert (check["verdict"], check["lowest"]) == ("pass", 0.97)
