"""Problems at the edges of what the studies assume."""

import math

import numpy as np
import pytest

from gkdv.studies import all_studies

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error:overflow")

TINY = {
    "reference": {"scheme": "etdrk4", "tau": 1e-3, "n": 128},
    "snapshots": {"eps": [0.1], "times": [0.2]},
    "temporal": {
        "schemes": ["cn"],
        "eps": [0.1],
        "tau": [0.02, 0.01, 0.005],
        "n": 128,
        "norms": [0],
    },
    "spatial": {"schemes": ["cn"], "eps": [0.1], "tau": 0.002, "n": [8, 16, 24], "norms": [0]},
    "step_size": {"tau": [1 / 8], "vs_n": {"n": [16]}, "vs_eps": {"n": 16, "eps": [0.1]}},
    "conservation": {"schemes": ["cn"], "eps": [0.1], "n": 32, "t_end": 0.1},
    "long_time": {"schemes": ["cn"], "eps": [0.1], "tau": 0.01, "times": [0.1, 0.2], "norms": [0]},
    "dispersionless": {"eps": [1 / 40, 1 / 80, 1 / 160], "n": 256, "steps": 200},
    "stability": {"eps": [0.1], "n": [16, 32]},
    "work_precision": {"schemes": ["cn"], "steps": [16, 32], "n": 64, "reference": {"steps": 256}},
}


def tiny(studies, problem=None, **changes):
    sections = {name: TINY[name] | changes.get(name, {}) for name in TINY}
    return {**sections, "studies": list(studies), "problem": problem or {}}


def figure(results, name):
    return next(iter(all_studies()[name].figures(results.data(name))))


@pytest.mark.parametrize("u0", ["1", "0"])
def test_every_study_takes_data_that_never_break(compute, u0):
    results = compute(tiny(all_studies(), {"u0": u0}))
    assert "Without dispersion it never breaks." in results.page.text
    for name in ("dispersionless", "work_precision"):
        assert results.data(name)["t"].values.tolist() == [0.2]
    assert {row["flag"] for row in results.rows("studies/temporal.csv")} == {"round_off"}
    assert "fail" not in {check["verdict"] for check in results.checks.values()}
    assert not {"nan", "inf"} & set(results.page.text.replace(".", " ").split())


@pytest.mark.parametrize(("name", "key"), [("stability", "t_end"), ("work_precision", "times")])
def test_a_time_that_never_comes_is_refused(compute, name, key):
    with pytest.raises(ValueError, match=f"{name}.*{key}: this u0 never breaks"):
        compute(tiny([name], {"u0": "1"}, **{name: {key: "t_c"}}))


def test_a_shock_in_u0_has_broken_at_t_zero(compute):
    problem = {"u0": "heaviside(1 - abs(x))", "k": 2}
    results = compute(tiny(["temporal"], problem, temporal={"tau": [0.02]}))
    assert results.data("temporal").attrs["breaking_time"] == 0
    assert "a jump in it is a shock at once" in results.page.text
    for name in ("dispersionless", "stability", "work_precision"):
        with pytest.raises(ValueError, match="is 0 at t_c = 0, since a jump in u0"):
            compute(tiny([name], problem))


def test_every_study_takes_eps_zero(compute):
    changes = {name: {"eps": [0]} for name in TINY if "eps" in TINY[name]}
    changes["step_size"] = {"vs_eps": {"n": 16, "eps": [0]}}
    changes["reference"] = {"n": 256}
    changes["dispersionless"] = {"eps": [0, 1 / 40, 1 / 80, 1 / 160], "times": [0.2]}
    results = compute(tiny(all_studies(), **changes))
    for name in ("order_cn", "energy_cn", "dispersionless_t0.2", "dispersionless_resolved"):
        assert results.checks[name]["verdict"] == "pass"
    assert results.data("dispersionless")["distance"].sel(eps=0).item() < 1e-9


def test_dispersionless_with_eps_zero_alone(compute):
    results = compute(tiny(["dispersionless"], dispersionless={"eps": [0], "times": [0.2]}))
    assert results.checks["dispersionless_t0.2"]["verdict"] == "undecided"


@pytest.mark.parametrize(("times", "kept"), [([0.2, "2*t_c"], [0.2]), (["2*t_c"], [])])
def test_times_past_breaking_are_left_out_and_named(compute, times, kept):
    results = compute(tiny(["dispersionless"], dispersionless={"times": times}))
    assert results.data("dispersionless")["t"].values.tolist() == kept
    assert "no Hopf solution exists past t_c: t = 1.051568" in results.page.text


def test_unresolved_distance_at_breaking_is_marked(compute):
    results = compute(tiny(["dispersionless"], dispersionless={"times": ["t_c"], "n": 64}))
    assert {row["flag"] for row in results.rows("studies/dispersionless.csv")} == {"unresolved"}
    assert results.checks["dispersionless_resolved"]["verdict"] == "fail"
    assert results.rows("tables/dispersionless_exponents.csv")[0]["exponent"] == ""


def test_errors_past_breaking_are_called_so_and_breaking_is_marked(compute):
    late = {"temporal": {"t_end": 0.6}, "conservation": {"t_end": 0.6}}
    late["long_time"] = {"times": [0.3, 0.6]}
    results = compute(tiny(late, **late))
    assert results.checks["before_breaking"]["verdict"] == "fail"
    for name in ("conservation", "long_time"):
        drawn = figure(results, name)
        assert "$t_c$ = 0.5258" in [text.get_text() for text in drawn.legends[0].texts]
        for ax in drawn.axes:
            assert any(list(line.get_xdata()) == pytest.approx([0.525784] * 2) for line in ax.lines)


@pytest.mark.parametrize(
    ("problem", "is_papers"),
    [
        ({"u0": "-1.1*sin(x)"}, True),
        ({"u0": "1.1001*sin(x + pi)"}, False),
        ({"k": 3}, False),
        ({"domain": ["-2*pi", "2*pi"]}, False),
    ],
)
def test_papers_numbers_appear_only_for_its_problem(compute, problem, is_papers):
    results = compute(tiny(["step_size"], problem))
    assert ("paper_tables" in results.checks) == is_papers
    assert ("critical_time" in results.checks) == is_papers
    assert ("paper" in results.page.text) == is_papers
    assert any(row["paper"] for row in results.rows("studies/step_size.csv")) == is_papers


def test_papers_tables_are_not_compared_under_another_stopping_rule(compute):
    results = compute(tiny(["step_size"]) | {"fixed_point": {"tolerance": 1e-8}})
    assert set(results.checks) == {"contraction_rate", "critical_time"}


def test_uniformity_in_eps_is_not_judged_from_one_eps(compute):
    results = compute(tiny(["temporal"], temporal={"eps": [0.1, 0]}))
    assert "uniform_in_eps_cn" not in results.checks


def test_snapshots_leave_out_the_flat_ends_of_a_long_domain(compute):
    hump = {"k": 2, "u0": "1 + sech(x)^2", "domain": [-20, 20]}
    results = compute(tiny(["snapshots"], hump, reference={"n": 512}))
    left, right = figure(results, "snapshots").axes[0].get_xlim()
    assert -6 < left < -3 and 3 < right < 6
    whole = figure(compute(tiny(["snapshots"])), "snapshots").axes[0].get_xlim()
    np.testing.assert_allclose(whole, [-math.pi, math.pi])


def test_snapshots_name_their_curves(compute):
    given = {"eps": [0.5, 1], "times": [0.1], "labels": {"$mine$": "1/2"}}
    results = compute(tiny(["snapshots"], snapshots=given))
    names = [text.get_text() for text in figure(results, "snapshots").legends[0].texts]
    assert sorted(names) == [r"$\varepsilon$ = 1", r"\$mine\$"]
    with pytest.raises(ValueError, match="labels: mine names eps = 2, which has no curve"):
        compute(tiny(["snapshots"], snapshots=given | {"labels": {"mine": 2}}))


def test_snapshots_zoom_in_on_a_shock_and_on_nothing_else(compute):
    given = tiny(["snapshots"], snapshots={"eps": [1 / 40], "times": [0.2, 0.9]})
    results = compute(given | {"reference": {"accuracy": 1e-3}})
    _, whole, zoom = figure(results, "snapshots").axes
    (left, right), (x, u) = zoom.get_xlim(), zoom.lines[0].get_data()
    assert zoom.get_title().startswith(whole.get_title()) and right - left < 2
    assert np.abs(u).max() == pytest.approx(np.abs(whole.lines[0].get_ydata()).max(), rel=0.02)
    assert x.size > 500 and np.count_nonzero(np.diff(np.diff(u) > 0)) >= 4
