"""A result as a function: its values anywhere, and its error against functions and data."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat, savemat

import gkdv

SOLITON = {"u0": "3*sech(x/2)^2", "k": 2, "eps": 1, "domain": (-35, 45), "t_end": 1, "saves": 2}
FIXED = SOLITON | {"scheme": "etdrk4", "tau": 0.02}


def soliton(x, t, derivative=0):
    s, h = 1 / np.cosh((x - t) / 2) ** 2, np.tanh((x - t) / 2)
    return [3 * s, -3 * s * h, 3 * s - 4.5 * s**2, -3 * s * h + 9 * s**2 * h][derivative]


@pytest.fixture(scope="module")
def run():
    return gkdv.solve(**SOLITON, accuracy=1e-8)


@pytest.fixture(scope="module")
def coarse():
    return gkdv.solve(**FIXED, n=320)


@pytest.mark.parametrize("derivative", range(4))
def test_values_and_derivatives_off_the_grid_are_as_accurate_as_the_run(run, derivative):
    x = np.random.default_rng(1).uniform(-35, 45, 2000)
    found = gkdv.evaluate(run, x, derivative)
    assert found.dims == ("t", "x")
    gap = found - soliton(x, run["t"].values[:, None], derivative)
    # The accuracy is relative and in H^0. A derivative scales each mode by its wavenumber.
    allowed = 1e-8 * soliton(x, 0).std() * (np.pi * run.attrs["n"] / 80) ** derivative
    assert np.sqrt((gap**2).mean("x")).max() < allowed


def test_the_top_mode_counts_and_any_period_will_do():
    with warnings.catch_warnings(action="ignore"):
        top = gkdv.solve(u0="1 + sin(4*x)", k=2, eps=1, n=8, tau=0.1, t_end=0)
    x = np.array([0.3, -100.0, 7.0])
    np.testing.assert_allclose(gkdv.evaluate(top, x)[0], 1 + np.sin(4 * x), atol=1e-12)
    np.testing.assert_allclose(gkdv.evaluate(top, x, 1)[0], 4 * np.cos(4 * x), atol=1e-12)


@pytest.mark.parametrize("count", [1, 7, 320, 1001])
def test_a_count_stands_for_even_points(coarse, count):
    even = gkdv.evaluate(coarse, count, 1)
    xr.testing.assert_allclose(even, gkdv.evaluate(coarse, -35 + 80 * np.arange(count) / count, 1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0,), r"x: a count .*write \[0\]"),
        ((10**9,), "x: .*limit"),
        (([0, np.nan],), "x: point 2 is nan"),
        ((np.zeros((2, 2)),), "x: .*shape"),
        (("left",), "x: expected real numbers"),
        ((8, -1), "derivative: must be a whole number"),
        ((8, 0.5), "derivative: must be a whole number"),
    ],
)
def test_evaluate_names_a_bad_argument(coarse, arguments, message):
    with pytest.raises(ValueError, match=message):
        gkdv.evaluate(coarse, *arguments)


@pytest.mark.parametrize("new_defaults", [False, True])
def test_runs_of_different_n_stack_under_either_default_of_xarray(new_defaults):
    if "use_new_combine_kwarg_defaults" not in xr.get_options():
        pytest.skip("this xarray has only the old defaults")
    n = pd.Index([256, 320], name="n")
    runs = [gkdv.solve(**FIXED, n=each, estimate_error=True) for each in n]
    with (
        xr.set_options(use_new_combine_kwarg_defaults=new_defaults),
        warnings.catch_warnings(action="error"),
    ):
        stack = xr.concat(runs, n, join="outer")
        values, errors = gkdv.evaluate(stack, [0.1]), gkdv.error(stack, soliton, gamma=0)
    for at, run in enumerate(runs):
        np.testing.assert_allclose(values[at], gkdv.evaluate(run, [0.1]), atol=1e-14)
        assert errors[at, -1] <= run["error_estimate"][-1] <= 4 * errors[at, -1]


def test_a_function_gives_the_error_that_its_formula_gives(coarse):
    def for_one_time(x, t):
        assert isinstance(t, float)
        return soliton(x, t)

    expected = gkdv.error(coarse, "3*sech((x - t)/2)^2", gamma=1)
    np.testing.assert_allclose(gkdv.error(coarse, for_one_time, gamma=1), expected, atol=1e-13)
    assert expected[-1] > 1e-9
    with pytest.warns(gkdv.AccuracyWarning, match="not periodic"):
        gkdv.error(coarse, lambda x, t: soliton(x, t) + 1e-3 * x)
    with pytest.raises(ValueError, match="reference: it must take an array of x and a time t"):
        gkdv.error(coarse, lambda x: x)
    with pytest.raises(ValueError, match="reference: it must return one real value per x"):
        gkdv.error(coarse, lambda x, t: x[:2])


@pytest.mark.parametrize(
    ("gamma", "expected"), [(-1, 0.1 / 20**0.5), ("-1/2", 0.1 / 40**0.25), ("max", 0.1)]
)
def test_every_kind_of_reference_takes_a_negative_index_and_the_maximum_norm(gamma, expected):
    def shifted(x, t=0):
        return np.sin(x) + 0.1 * np.cos(3 * x - 0.4)  # Its crests lie between the grid points.

    still = {"k": 2, "eps": 1, "n": 16, "tau": 0.1, "t_end": 0}
    run, x = gkdv.solve(u0="sin(x)", **still), np.linspace(-np.pi, np.pi, 21)
    data = xr.DataArray([shifted(x)], {"t": [0.0], "x": x})
    for other in (gkdv.solve(u0=shifted, **still), "sin(x) + 0.1*cos(3*x - 0.4)", shifted, data):
        assert gkdv.error(run, other, gamma).item() == pytest.approx(expected, rel=1e-12)


def test_a_time_that_a_stacked_run_lacks_has_no_maximum_error(coarse):
    stack = xr.concat([coarse, coarse.isel(t=[0, 2])], "copy", join="outer")
    for reference in (soliton, coarse):
        lacking = gkdv.error(stack, reference, np.inf).isnull()
        assert lacking.values.tolist() == [[False] * 3, [False, True, False]]


@pytest.mark.parametrize(
    "x",
    [
        np.linspace(-35, 45, 501),
        np.arange(-35, 45, 0.125),
        np.arange(-35, 45, 0.125)[::-1] + 1 / 16,
    ],
    ids=["both ends", "one end", "centres, reversed"],
)
def test_data_give_the_error_that_their_formula_gives(coarse, x):
    t = np.linspace(0, 1, 11)
    data = xr.DataArray(soliton(x[:, None], t), {"x": x, "t": t})
    expected = gkdv.error(coarse, soliton, gamma=0)
    for reference in (data, data.T.to_dataset(name="q"), data.assign_coords(t=t.astype("f4"))):
        np.testing.assert_allclose(gkdv.error(coarse, reference, gamma=0), expected, atol=1e-13)
    assert gkdv.error(coarse, data.isel(t=-1)).sizes == {"t": 1}
    with pytest.raises(ValueError, match="does not cover the domain"):
        gkdv.error(coarse, data.isel(x=slice(100)))
    with pytest.raises(ValueError, match="no time in common"):
        gkdv.error(coarse, data.isel(t=[1, 2]))
    with pytest.raises(ValueError, match=r"select one, as data\['p'\]"):
        gkdv.error(coarse, xr.Dataset({"p": data, "q": data}))
    for file in ("KdV.mat", "KdV.mat:usol"):
        with pytest.raises(ValueError, match=r"load it, and give xarray\.DataArray"):
            gkdv.error(coarse, file)


def test_a_subscript_selects_a_profile_as_the_refusal_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, t = np.arange(-35, 45, 0.25), np.linspace(0, 1, 5)
    u = soliton(x[:, None], t)
    savemat("data.mat", {"x": x, "t": t, "usol": u})
    np.savez("data.npz", x=x, t=t, usol=u.T)
    xr.DataArray(u.T, {"t": t, "x": x}, name="usol").to_netcdf("data.nc")

    def start(u0):
        return gkdv.solve(**FIXED | {"u0": u0, "t_end": 0, "saves": None}, n=320)["u"][0]

    for name, first in (("data.mat", "[:,0]"), ("data.npz", "[0,:]"), ("data.nc", "[0,:]")):
        with pytest.raises(ValueError, match="select one profile") as refusal:
            start(f"{name}:usol")
        assert f"FILE:usol{first} is the first" in str(refusal.value)
        np.testing.assert_allclose(start(f"{name}:usol{first}"), u[:, 0], atol=1e-9)
        last = first.replace("0", " -1")
        np.testing.assert_allclose(start(f"{name}:x,usol{last}"), u[:, -1], atol=1e-9)
    for wrong, message in (("[:,5]", "count from 0"), ("[:]", "each axis"), ("[0,:]", "x has sh")):
        with pytest.raises(ValueError, match=message):
            start(f"data.mat:usol{wrong}")


@pytest.mark.skipif("GKDV_TEST_DATA" not in os.environ, reason="needs the published data")
def test_a_published_solution_is_reproduced_from_its_own_first_profile():
    file = Path(os.environ["GKDV_TEST_DATA"], "data", "KdV_cos.mat")
    mat = loadmat(file, squeeze_me=True)
    data = xr.DataArray(mat["usol"], {"x": mat["x"], "t": mat["t"]})
    run = gkdv.solve(u0=f"{file}:usol[:,0]", k=2, eps=1, domain=(-20, 20), t_end=10, saves=5)
    errors = gkdv.error(run, data, gamma=0)
    assert errors.size == 6 and errors.max() < 1e-5
