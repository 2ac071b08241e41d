"""Every config in config/examples, at a small size."""

import runpy

import numpy as np
import pytest
import yaml
from scipy.signal import find_peaks
from support import ROOT

from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import Plan

EXAMPLES = ROOT / "config" / "examples"
PAPERS_STUDIES = {
    "reference": {"tau": 5e-4, "n": 128},
    "snapshots": {"eps": [0.1], "times": [0.1, 0.2]},
    "temporal": {"eps": [0.1], "tau": [0.02, 0.01, 0.005], "n": 64, "norms": [2]},
    "spatial": {"schemes": ["cn"], "eps": [0.1], "tau": 5e-4, "n": [8, 16, 24], "norms": [2]},
    "step_size": {"tau": [1 / 16], "vs_n": {"n": [16]}, "vs_eps": {"n": 16, "eps": [1 / 512]}},
    "conservation": {"eps": [0.1], "n": 32, "t_end": 0.2},
    "long_time": {"eps": [0.1], "tau": 0.01, "n": 64, "times": [0.1, 0.2], "norms": [2]},
}
SMALL = {
    **dict.fromkeys(["k2", "k3", "k4"], PAPERS_STUDIES),
    "own_scheme": PAPERS_STUDIES
    | {"temporal": {"eps": [0.1], "tau": [0.008, 0.004, 0.002], "n": 96, "norms": [2]}}
    | {"reference": {"tau": 1e-4, "n": 128}},
    "zabusky_kruskal": {
        "temporal": {"tau": [0.004, 0.002, 0.001], "n": 192, "norms": [0]},
        "conservation": {"tau": 0.004, "n": 128},
    },
    "dispersive_shock": {
        "reference": {"accuracy": 1e-5},
        "snapshots": {"eps": [0.05]},
        "conservation": {"eps": [0.05], "tau": 0.01, "n": 512},
        "long_time": {"eps": [0.05], "tau": 0.01, "n": 512, "norms": [1]},
    },
    "resolved": {
        "reference": {"accuracy": 1e-9},
        "snapshots": {"eps": [1 / 40]},
        "long_time": {"schemes": ["cn"], "eps": [1 / 40]},
    },
    "grava_klein": {
        "snapshots": {"eps": [1 / 25]},
        "dispersionless": {"eps": [1 / 100, 1 / 200, 1 / 400], "times": [0.1]},
    },
    "gurevich_pitaevskii": {"snapshots": {"times": [7]}},
    "benjamin_ono": {"studies": ["temporal", "spatial"]},
    "fractional": {"snapshots": {"times": [0, 6, 8]}},
    "whitham": {"snapshots": {"times": [10]}},
    "solitons": {"sweep": {"over": {"A": [2, 8]}}},
    "gauge": {},
    "random_waves": {"sweep": {"over": {"A": [0.01, 0.4], "seed": [1, 2]}}},
    "rough_data": {"temporal": {"over": {"s": [1, 3]}, "tau": [1 / 250, 1 / 1000, 1 / 4000]}},
    "blow_up": {"sweep": {"over": {"k": [4, 7], "A": [0.8, 1.4]}}},
    "sav": {
        "studies": ["temporal"],
        "temporal": {"tau": [1 / 200, 1 / 400, 1 / 800], "t_end": 0.5},
    },
    "finite_difference": {"spatial": {"n": [64, 128, 256]}},
    "bump": {"snapshots": {"times": [24]}},
    "shoaling": {"snapshots": {"times": [0, 14]}},
    **{name: {} for name in ("gardner", "kawahara", "bbm", "tunnelling", "manufactured")},
}


def example(run, name):
    results = run(SMALL[name], EXAMPLES / f"{name}.yaml")
    unmet = {key: check for key, check in results.checks.items() if check["verdict"] != "pass"}
    assert set(unmet) <= {"critical_time"}, unmet
    return results


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.yaml")), ids=lambda file: file.stem)
def test_example_is_valid_at_full_size_and_has_its_own_folder(file):
    plan = Plan(config.load([ROOT / "config" / "config.yaml", file], {}, ROOT))
    assert plan.check(plan.config.studies) == []
    assert yaml.safe_load(file.read_text())["results"] == f"results/{file.stem}"
    assert file.stem in SMALL, "run the new example in this file"


@pytest.mark.parametrize(
    "k", [2, pytest.param(3, marks=pytest.mark.slow), pytest.param(4, marks=pytest.mark.slow)]
)
def test_papers_studies_for_other_powers(compute, k):
    results = example(compute, f"k{k}")
    assert results.data("temporal").attrs["k"] == k
    assert len(list(results.folder.glob("studies/*.nc"))) == 6
    assert {"order_cn", "order_lawson-rk2", "energy_cn", "spectral_decay_cn"} <= set(results.checks)
    assert not {"paper_tables", "critical_time"} & set(results.checks)


@pytest.mark.slow
def test_own_scheme_stands_beside_ours_and_conserves_the_hamiltonian(workflow):
    results = example(workflow, "own_scheme")
    for name in ("temporal", "conservation", "long_time"):
        rows = results.rows(f"studies/{name}.csv")
        assert {row["scheme"] for row in rows} == {"cn", "lawson-rk2", "avf"}
        assert {row["status"] for row in rows} == {"completed"}
    assert (results.folder / "figures" / "conservation_avf.pdf").is_file()
    assert results.checks["order_avf"]["measured"] == pytest.approx(2, abs=0.05)
    assert "hamiltonian_avf" in results.checks
    hamiltonian = results.data("conservation")["hamiltonian"]
    drift = abs(hamiltonian - hamiltonian.sel(t=0)).max(["t", "eps"])
    assert drift.sel(scheme="avf") < 1e-14
    assert drift.sel(scheme=["cn", "lawson-rk2"]).min() > 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "check"),
    [("sav", "order_Sav(C=1000)"), ("finite_difference", "space_order_CentredDifferences")],
)
def test_the_sav_and_the_finite_difference_scheme_have_order_two(compute, name, check):
    assert example(compute, name).checks[check]["measured"] == pytest.approx(2, abs=0.1)


def test_zabusky_kruskal_gives_eight_solitons(workflow):
    results = example(workflow, "zabusky_kruskal")
    data = results.data("snapshots")
    assert data.attrs["breaking_time"] == pytest.approx(1 / np.pi)
    u = data["u"].values[0, -1]
    assert find_peaks(np.roll(u, -u.argmin()))[0].size == 8
    assert "a run to an accuracy of 10⁻¹²" in results.data("temporal").attrs["caption"]
    assert results.checks["order_cn"]["measured"] == pytest.approx(2, abs=0.05)
    assert results.checks["order_etdrk4"]["measured"] == pytest.approx(4, abs=0.2)


@pytest.mark.slow
def test_dispersive_shock_oscillates_only_after_breaking(workflow):
    data = example(workflow, "dispersive_shock").data("snapshots")
    assert data.attrs["breaking_time"] == pytest.approx(3 * np.sqrt(3) / 4)
    before, _, after = (find_peaks(u, prominence=0.05)[0].size for u in data["u"].values[0])
    assert before == 1 and after >= 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["resolved", "grava_klein", "gardner", "kawahara", "bbm"])
def test_other_equations_and_references_pass_and_are_trusted(compute, name):
    results = example(compute, name)
    for file in results.folder.glob("studies/*.csv"):
        blamed = {"inaccurate_reference", "doubtful_exact_solution"}
        assert not blamed & {row.get("flag") for row in results.rows(file)}
    if name == "grava_klein":
        assert results.data("snapshots").attrs["breaking_time"] == pytest.approx(3**0.5 / 8, 1e-9)


@pytest.mark.slow
def test_a_steps_shock_lies_between_the_predicted_edges(compute):
    u = example(compute, "gurevich_pitaevskii").data("snapshots")["u"].squeeze()
    assert 1.9 < u.max() < 2 and 4 * 7 - 6 < u.idxmax() < 4 * 7
    assert abs(u.sel(x=slice(4 * 7 + 3, None))).max() < 1e-3
    assert abs(u.sel(x=slice(None, -6 * 7)) - 1).max() < 0.15 < 1 - u.min("x")


@pytest.mark.slow
def test_a_soliton_tunnels_and_loses_twice_the_step(compute):
    u = example(compute, "tunnelling").data("snapshots")["u"].sel(t=8).squeeze()
    assert u.idxmax() > 6 * 8 and u.max() - 1 == pytest.approx(4.5 - 2, abs=0.01)


@pytest.mark.slow
def test_solitons_are_counted_and_measured(compute):
    data = example(compute, "solitons").data("sweep").sel(t=1)
    assert data["peaks"].values.tolist() == data["predicted_count"].values.tolist() == [1, 3]
    for name in ("max_u", "predicted_height"):
        np.testing.assert_allclose(data[name], [2, (33**0.5 - 1) ** 2 / 2], rtol=1e-3)


@pytest.mark.slow
def test_a_gauges_record_splits_into_its_predicted_solitons(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(EXAMPLES / "gauge.py")
    crests, predicted = names["crests"]["height"].values, names["predicted"]
    assert (abs(predicted["height"][:3] - crests) < predicted["height_uncertainty"][:3]).all()
    assert (tmp_path / "results" / "gauge" / "gauge.png").is_file()


@pytest.mark.slow
def test_only_a_tall_hump_with_a_high_power_blows_up(compute):
    data = example(compute, "blow_up").data("sweep")
    assert data["status"].values.tolist() == [["completed"] * 2, ["completed", "blow_up"]]
    assert data["blow_up_time"].notnull().values.tolist() == [[False] * 2, [False, True]]


@pytest.mark.slow
def test_a_higher_sea_has_relatively_higher_crests(compute):
    data = example(compute, "random_waves").data("sweep").sel(t=2)
    low, high = (-data["max_u_mean"] / data["min_u_mean"]).values
    assert high > 1.2 * low and (data["max_u_count"] == 2).all()


@pytest.mark.slow
def test_rough_data_keep_etdrk4_far_below_its_order(compute):
    results = compute(SMALL["rough_data"], EXAMPLES / "rough_data.yaml")
    assert "fail" not in {check["verdict"] for check in results.checks.values()}
    assert 0.5 < results.checks["order_etdrk4"]["measured"] < 2


@pytest.mark.slow
def test_benjamin_ono_converges_as_the_papers_equation_does(compute):
    results = example(compute, "benjamin_ono")
    assert {"order_cn", "uniform_in_eps_cn", "spectral_decay_cn"} <= set(results.checks)


def test_a_hump_grows_taller_under_whitham_than_under_kdv(compute):
    data = example(compute, "whitham").data("snapshots")
    assert (data["flag"] == "").all()
    assert data["u"].sel(eps=0).max() < 0.2 < data["u"].sel(eps=1).max()


@pytest.mark.slow
def test_perturbed_solitary_wave_settles_to_another_of_its_family(compute):
    data = example(compute, "fractional").data("snapshots")
    u, x = data["u"].values[0], data["x"].values
    heights, places = u.max(axis=1), x[u.argmax(axis=1)]
    speed = (places[2] - places[1]) / 2
    # Under a quadratic flux the heights are proportional to the speeds, and u0 is 1.2 times one.
    assert speed > 1.2 and heights[2] / speed == pytest.approx(heights[0] / 1.2, rel=0.03)


@pytest.mark.slow
def test_flow_over_a_bump_leaves_the_depression_that_hydraulic_theory_predicts(compute):
    u = example(compute, "bump").data("snapshots")["u"].squeeze()
    # Steady flow has 0.2 u - 3 u^2 = f + c, and is critical on the crest of the bump.
    depth = (0.2 - np.sqrt(12 * 0.3)) / 6
    assert u.sel(x=slice(10, 16)).mean() == pytest.approx(depth, rel=0.03)
    assert find_peaks(u.sel(x=slice(None, -5)), prominence=0.3)[0].size >= 2


@pytest.mark.slow
def test_a_shoaling_trough_turns_into_crests_and_keeps_its_mass(compute):
    u = example(compute, "shoaling").data("snapshots")["u"].squeeze()
    assert u[0].max() < 1e-6 and u[1].max() > -u[1].min()
    assert u[1].mean().item() == pytest.approx(u[0].mean().item())


@pytest.mark.slow
def test_each_scheme_has_its_order_on_a_manufactured_solution(compute):
    results = example(compute, "manufactured")
    assert results.checks["order_etdrk5"]["measured"] == pytest.approx(5, abs=0.1)
    assert "forced so that u = exp(" in results.data("temporal").attrs["caption"]
