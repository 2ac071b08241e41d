"""The sweep's numbers, against theory."""

import numpy as np
import pytest
import xarray as xr

from gkdv.studies.sweep.table import DOUBTED, FAILED, NOT_REACHED, TRUSTED

KDV = "u_t + 6*u*u_x + u_xxx = 0"
SOLITON = {
    "equation": KDV,
    "domain": [-30, 30],
    "u0": "A*sech(sqrt(A/2)*(x - 0.0371))^2",
    "exact": "A*sech(sqrt(A/2)*(x - 0.0371 - 2*A*t))^2",
}
FIXED = {"scheme": "etdrk4", "n": 32, "tau": 0.01}
MINE = """
import json
import numpy as np

def left_end(run):
    return run.u.isel(x=0)

def spoiler(run):
    run.u.values[:] = 0
    return True

def its_b(run):
    return json.loads(run.attrs["parameters"])["B"]

def bare(run):
    return run.t.values * 2

def rate(run):
    return (run.t**2).isel(t=slice(-1, None))

def fussy(run):
    return 1 / (int(json.loads(run.attrs["parameters"])["A"]) - 2)

def over_x(run):
    return run.u.isel(t=-1)

def nothing(run):
    pass

def wave(run):
    return 1j

def short(run):
    return np.zeros(2)

def quits(run):
    raise SystemExit(3)
"""


def sweep(compute, problem, **settings):
    return compute({"studies": ["sweep"], "problem": problem, "sweep": settings})


def test_the_tallest_soliton_has_the_height_of_inverse_scattering(compute):
    problem = {"equation": KDV, "domain": [-60, 60], "u0": "A*sech(x)^2"}
    data = sweep(compute, problem, over={"A": [2, 4, 6, 9, 12]}, times=[1]).data("sweep")
    heights = (np.sqrt(1 + 4 * data["A"]) - 1) ** 2 / 2
    np.testing.assert_allclose(data["max_u"].sel(t=1), heights, rtol=1e-4, atol=0)
    assert (data["flag"] == "").all()


@pytest.mark.parametrize(
    "method", [{"accuracy": 1e-7}, {"scheme": "etdrk4", "n": 384, "tau": 1e-3}]
)
def test_measures_of_a_soliton_lie_within_their_uncertainty(compute, method):
    names = ["max_u", "min_u", "max_slope", "peaks", "norm_H0", "norm_H1"]
    more = ["error", "energy_drift", "cost", "blow_up_time"]
    settings = {"over": {"A": [1, 2]}, "times": [0, 0.2], "measures": names + more, **method}
    results = sweep(compute, SOLITON, **settings)
    data = results.data("sweep")
    a = data["A"]
    width = np.sqrt(a / 2)
    squares = 4 * a**2 / (3 * width) / 60, 16 * a**2 * width / 15 / 60
    norms = np.sqrt(squares[0]), np.sqrt(squares[0] + squares[1])
    for name, exact in zip(names, (a, 0, 4 * a * width / 27**0.5, 1, *norms), strict=True):
        uncertainty = data[f"{name}_uncertainty"]
        assert (abs(data[name] - exact) <= uncertainty + 1e-12).all(), name
        assert uncertainty.max() < 1e-3
    assert (data["error"] <= data["error_estimate"] + 1e-14).all()
    assert data["error"].sel(t=0.2).min() > 0 and 0 < data["energy_drift"].max() < 1e-6
    assert data["cost"].dims == ("A",) and (data["cost"] > 100).all()
    assert data["blow_up_time"].isnull().all()
    assert results.checks["sweep_trusted"]["verdict"] == "pass"
    rows = results.rows("studies/sweep.csv")
    assert [(row["A"], row["t"]) for row in rows] == [(a, t) for a in "12" for t in ("0", "0.2")]
    assert [float(row["max_u"]) for row in rows] == data["max_u"].values.ravel().tolist()


def test_drift_of_a_damped_mass_is_the_physical_one(compute):
    problem = {"equation": "u_t + u*u_x + u_xxx + b*u = 0", "u0": "1 + sin(x)"}
    settings = {"over": {"b": [0, 1]}, "times": [0.5], "measures": ["mass_drift"], **FIXED}
    data = sweep(compute, problem, **settings).data("sweep").sel(t=0.5)
    np.testing.assert_allclose(data["mass_drift"], [0, 2 * np.pi * (1 - np.exp(-0.5))], atol=1e-12)


def test_a_failed_or_inaccurate_run_is_marked_and_the_rest_go_on(compute):
    problem = {"k": 3, "u0": "A*sin(x)", "parameters": {"eps": 0.1}}
    settings = {"over": {"A": [0.1, 1.5, 30]}, "times": [0, 0.6], **FIXED}
    results = sweep(compute, problem, **settings, measures=["max_u", "blow_up_time"])
    data = results.data("sweep")
    assert list(data["status"].values) == ["completed", "completed", "non_finite"]
    assert data["max_u_mark"].values.tolist() == [
        [TRUSTED, TRUSTED],
        [TRUSTED, DOUBTED],
        [TRUSTED, NOT_REACHED],
    ]
    np.testing.assert_allclose(data["max_u"].sel(t=0), data["A"])
    assert data["flag"].sel(A=1.5, t=0.6) == "inaccurate_run"
    assert "outgrown n = 32" in data["warnings"].sel(A=1.5).item()
    assert data["blow_up_time_mark"].sel(A=30) == DOUBTED  # k = 3 has no blow-up.
    assert results.checks["sweep_trusted"]["verdict"] == "undecided"
    assert "Of 3 points, 2 completed, 1 failed." in results.page.text


@pytest.mark.parametrize("method", [pytest.param({}, marks=pytest.mark.slow), FIXED])
def test_flat_data_and_data_that_overflows(compute, method):
    problem = {"k": 8, "u0": "c + A*sin(x)", "parameters": {"eps": 1}}
    names = ["max_u", "max_slope", "peaks", "norm_H1", "hamiltonian_drift"]
    over = {"c": [0, 1], "A": [0, 1e40]}
    data = sweep(compute, problem, over=over, times=[0.1], measures=names, **method).data("sweep")
    flat = data.sel(A=0, t=0.1)
    np.testing.assert_allclose(
        flat[names].to_array(), [[0, 1], *[[0, 0]] * 2, [0, 1], [0, 0]], atol=1e-13
    )
    assert (flat["flag"] == "").all()
    assert (data["status"].sel(A=1e40) != "completed").all()
    assert data["max_u"].sel(A=1e40).isnull().all()


def test_a_shock_is_a_status(compute):
    settings = {"over": {"eps": [0, 1]}, "times": [0.5, 1.5], "accuracy": 1e-2}
    data = sweep(compute, {"k": 2, "u0": "sin(x)"}, **settings).data("sweep")
    assert list(data["status"].values) == ["shock", "completed"]
    np.testing.assert_allclose(data["max_u"].sel(eps=0), [1, np.nan], atol=1e-2)


@pytest.fixture(scope="module")
def own(compute, tmp_path_factory):
    (file := tmp_path_factory.mktemp("measures") / "mine.py").write_text(MINE)
    names = [line[4:-6] for line in MINE.splitlines() if line.startswith("def ")]
    names.sort(key=lambda name: name != "spoiler")
    problem = {"equation": "u_t + (A + B)*u_x = 0", "u0": "cos(x)"}  # Two points share a run.
    settings = {"over": {"A": [1, 2], "B": [0, 1]}, "times": [0.5, 1], **FIXED}
    return sweep(compute, problem, **settings, measures=[f"{file}:{name}" for name in names])


def test_own_measures_give_numbers_or_arrays_over_t(own):
    data = own.data("sweep")
    assert len(list(own.folder.glob("runs/*.nc"))) == 3
    exact = -np.cos((data["A"] + data["B"]) * data["t"])
    xr.testing.assert_allclose(data["left_end"], exact)
    assert data["its_b"].values.tolist() == [[0, 1], [0, 1]]
    np.testing.assert_array_equal(data["bare"].sel(A=1, B=0), [1, 2])
    np.testing.assert_array_equal(data["rate"].sel(A=1, B=0), [np.nan, 1])


def test_a_measure_that_raises_is_reported_with_its_name_and_point(own):
    data = own.data("sweep")
    np.testing.assert_array_equal(data["fussy"].sel(B=0), [-1, np.nan])
    assert (data["fussy_mark"].sel(A=2) == FAILED).all()
    told = "the measure fussy at A = 2, B = 1 raised ZeroDivisionError: division by zero (line 22"
    assert told in own.page.text and told in data["warnings"].sel(A=2, B=1).item()
    assert (own.checks["sweep_fussy"]["verdict"], own.checks["sweep_fussy"]["measured"]) == (
        "fail",
        2,
    )


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("over_x", "returned an array over x"),
        ("nothing", "returned None"),
        ("wave", "returned complex values"),
        ("short", "returned an array of shape (2,) for a run of 3 times"),
        ("quits", "raised SystemExit"),
    ],
)
def test_a_measure_that_gives_no_number_is_reported(own, name, why):
    assert own.data("sweep")[name].isnull().all()
    assert f"the measure {name} at A = 1, B = 0 {why}" in own.page.text


def test_u0_over_formulas_and_files_whose_names_stay_text(compute, tmp_path):
    file = tmp_path / "<em>$a_b^{$ & c.csv"
    np.savetxt(file, 3 * np.cos(np.linspace(-np.pi, np.pi, 16, endpoint=False)))
    starts = ["n*sin(x)", str(file), {"two $\\bad$": "c*cos(2*x)"}, "n*sin(x)"]
    problem = {"k": 2, "parameters": {"eps": 1, "c": 2}}
    results = sweep(compute, problem, over={"u0": starts, "n": [1, 5]}, times=[0], **FIXED)
    data = results.data("sweep").sel(t=0)
    assert list(data["u0"].values) == ["n*sin(x)", str(file), "two $\\bad$"]
    np.testing.assert_allclose(data["max_u"], [[1, 5], [3, 3], [2, 2]])
    assert file.name in results.page.text
    assert "em" not in [tag for tag, _ in results.page.elements]
