"""Crests are found between the grid points, in every kind of run."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import find_peaks
from support import ROOT
from support.studies import reduced

import gkdv

KDV = "u_t + 6*u*u_x + u_xxx = 0"
START = {"equation": KDV, "t_end": 0, "tau": 1, "scheme": "etdrk4"}


@pytest.fixture(scope="module")
def soliton():
    """It crosses the ends of its period at t = 1."""
    u0 = "2*sech(x - 11)^2 + 2*sech(x + 19)^2"
    problem = {"equation": KDV, "u0": u0, "domain": (-15, 15), "boundary": "periodic"}
    return gkdv.solve(**problem, t_end=1.5, save_times=[0, 0.33, 0.999, 1.001], accuracy=1e-7)


def test_a_soliton_is_followed_across_the_ends_within_the_uncertainty(soliton, tmp_path):
    found = gkdv.crests(soliton)
    assert found["x"].dims == ("t", "crest") and found.sizes["crest"] == 1
    for name, true in (("x", (11 + 4 * found["t"] + 15) % 30 - 15), ("height", 2)):
        assert (abs(found[name] - true) <= found[f"{name}_uncertainty"] + 1e-9).all()
        assert found[f"{name}_uncertainty"].max() < 1e-4
    soliton.to_netcdf(tmp_path / "run.nc")
    xr.testing.assert_identical(gkdv.crests(tmp_path / "run.nc"), found)
    xr.testing.assert_equal(gkdv.crests(soliton.sel(t=0.33)), found.sel(t=[0.33]))
    assert gkdv.crests(soliton.sel(x=slice(0, None)))["x"].count() == 3


@pytest.mark.parametrize(("seed", "prominence"), [(0, 0.05), (1, 0.3), (2, 0.002)])
def test_rough_states_have_the_crests_of_a_very_fine_grid_and_the_sweeps_count(seed, prominence):
    u0 = f"random_field(1/sqrt(xi), {seed}, 200)"
    run = gkdv.solve(u0=u0, n=512, **START)
    u = gkdv.evaluate(run, 2**20).squeeze()
    u = u.roll(x=-int(u.argmin("x")), roll_coords=True)
    true = u[find_peaks(np.append(u, u[0]), prominence=prominence * np.ptp(u.values))[0]]
    true, found = true.sortby(-true), gkdv.crests(run, prominence).squeeze("t")
    np.testing.assert_allclose(found["height"], true, atol=1e-6)
    np.testing.assert_allclose(found["x"], true["x"], atol=1e-5)
    assert found["height_uncertainty"].isnull().all()  # The run has no estimate of its error.
    settings = {"times": [0], "tau": 1, "scheme": "etdrk4", "prominence": prominence}
    settings["measures"] = ["peaks", "max_u", "x_of_max"]
    swept = reduced("sweep", {"equation": KDV, "u0": u0}, over={"n": 512}, **settings).squeeze()
    assert swept["peaks"] == true.size
    assert swept["max_u"].item() == pytest.approx(found["height"].values[0], abs=1e-13)
    assert swept["x_of_max"].item() == pytest.approx(found["x"].values[0], abs=1e-13)


def test_stacked_runs_troughs_and_a_constant():
    runs = [
        gkdv.solve(u0=f"1 + A*cos({m}*x)", parameters={"A": 0.5 * (m > 0)}, n=8 * m + 8, **START)
        for m in range(3)
    ]
    stack = xr.concat(runs, "m", data_vars="all", join="outer")
    assert gkdv.crests(stack)["x"].count("crest").values.tolist() == [[0], [1], [2]]
    assert gkdv.crests(runs[0]).sizes == {"t": 1, "crest": 0}
    trough = gkdv.crests(-runs[1]).squeeze()
    assert [trough["x"], trough["height"]] == pytest.approx([-np.pi, -0.5])


def test_on_the_line_a_crest_enters_and_leaves_the_domain():
    problem = {"equation": KDV, "u0": "2*sech(x + 6)^2", "domain": (-5, 5), "boundary": "open"}
    run = gkdv.solve(**problem, t_end=3, saves=3, accuracy=1e-4)
    np.testing.assert_allclose(gkdv.crests(run)["x"].squeeze(), [np.nan, -2, 2, np.nan], atol=1e-3)


def test_a_failed_run_has_the_crests_of_the_times_that_it_reached():
    with pytest.raises(gkdv.RunFailed) as failure:
        gkdv.solve(u0="30*sin(x)", k=3, eps=0.1, n=32, tau=0.01, t_end=1, scheme="etdrk4")
    found = gkdv.crests(failure.value.run).squeeze()
    assert [found["t"], found["x"], found["height"]] == pytest.approx([0, np.pi / 2, 30])


@pytest.mark.parametrize("file", sorted(ROOT.glob("tests/data/*.nc")), ids=lambda file: file.stem)
def test_files_of_earlier_releases(file):
    tallest = gkdv.crests(file)["height"].isel(crest=0)
    np.testing.assert_allclose(tallest, gkdv.evaluate(file, 2**16).max("x"), atol=1e-6)


@pytest.mark.parametrize("prominence", [-1, 1, None, "tall"])
def test_a_bad_prominence_is_refused(soliton, prominence):
    with pytest.raises(ValueError, match=r"^prominence: "):
        gkdv.crests(soliton, prominence)
