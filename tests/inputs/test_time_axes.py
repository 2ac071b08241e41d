"""A record over time is no profile in x, in whatever form it comes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from gkdv.inputs.profile import read_profile

DOMAIN = (0, 2 * np.pi)
# The times would do for x, so nothing but their meaning tells the axes apart.
X, T = (np.linspace(*DOMAIN, size, endpoint=False) for size in (32, 24))
U = np.sin(X - T[:, None] + 0.3)
RECORD = U[:, 0]
DATES = pd.date_range("2020-01-01", periods=T.size, freq="s")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_refused(u0):
    with pytest.raises(ValueError, match="which is a time, so it is no profile"):
        read_profile(u0, DOMAIN)


@pytest.mark.parametrize(
    ("name", "labels", "attrs"),
    [
        *((name, T, {}) for name in ("t", "T", "time", "Time_s", "valid_time")),
        ("t", None, {}),
        ("t", np.arange(T.size), {}),
        ("record", DATES, {}),
        ("record", DATES - DATES[0], {}),
        ("record", T, {"axis": "T"}),
        ("record", T, {"long_name": "Time after release"}),
        ("record", T, {"units": "hours since 2020-01-01"}),
    ],
)
def test_a_dimension_of_time_is_refused_and_that_of_x_is_read(name, labels, attrs):
    times = {} if labels is None else {name: (name, labels, attrs)}
    data = xr.DataArray(U, times | {"x": X}, (name, "x"), name="u")
    data.to_netcdf("wave.nc")
    data.isel(x=0).to_netcdf("gauge.nc")
    gauge = data.isel(x=0)
    for u0 in ("wave.nc:u[:,0]", "gauge.nc", gauge, gauge.drop_vars("x"), gauge.to_dataset()):
        assert_refused(u0)
    for u0 in ("wave.nc:u[2,:]", data[2]):
        profile = read_profile(u0, DOMAIN)
        assert np.array_equal(profile.given, U[2]) and not profile.notes


@pytest.mark.parametrize("name", ["tau", "frame", "member"])
def test_any_other_axis_beside_x_gets_a_warning_unless_it_is_named_as_x(name):
    data = xr.DataArray(U, {name: T, "x": X}, (name, "x"), name="u")
    data.to_netcdf("wave.nc")
    data.drop_vars([name, "x"]).to_netcdf("bare.nc")
    for u0 in ("wave.nc:u[:,0]", "bare.nc:u[:,0]", data.isel(x=0)):
        assert f"u runs along {name}, which" in read_profile(u0, DOMAIN).notes[0]
    profile = read_profile(f"wave.nc:{name},u[:,0]", DOMAIN)
    assert np.array_equal(profile.given, RECORD) and not profile.notes
    on_nodes = xr.DataArray(U[2], {"x": (name, X)}, name)
    for u0 in ("wave.nc:u[2,:]", on_nodes, data[2].rename(x="position")):
        assert not read_profile(u0, DOMAIN).notes


@pytest.mark.parametrize("name", ["t", "tt", "Time (s)", "elapsed [ms]"])
def test_a_column_of_times_is_refused_unless_it_is_named_as_x(name):
    frame = pd.DataFrame({name: T, "u": RECORD})
    frame.to_csv("gauge.csv", index=False)
    frame.to_csv("numbered.csv")
    np.savez("gauge.npz", **{name: T, "eta": RECORD})
    series = frame.set_index(name)["u"]
    for u0 in ("gauge.csv", "gauge.csv:u", "numbered.csv", "gauge.npz", frame, series):
        assert_refused(u0)
    for u0 in ("gauge.csv:1,2", (T, RECORD)):
        np.testing.assert_allclose(read_profile(u0, DOMAIN).given, RECORD)


def test_dates_are_times_whatever_their_name():
    assert_refused(pd.DataFrame({"when": DATES, "u": RECORD}))
    for index in (DATES, DATES.tz_localize("UTC"), DATES.to_period(), DATES - DATES[0]):
        assert_refused(pd.Series(RECORD, index))


def test_the_one_time_of_a_profile_does_no_harm():
    for columns in ({"t": 0.5, "x": X, "u": U[0]}, {"x": X, "theta": X, "u": U[0]}):
        pd.DataFrame(columns).to_csv("profile.csv", index=False)
        assert not read_profile("profile.csv", DOMAIN).notes


def test_a_column_of_times_is_not_taken_for_the_samples():
    with pytest.raises(ValueError, match="no array of samples, only t, x"):
        read_profile(pd.DataFrame({"t": 0.5, "x": X}), DOMAIN)
    for columns in ({"t": 0.5, "x": X, "eta": U[0]}, {"x": X, "T": U[0]}):
        np.testing.assert_array_equal(read_profile(pd.DataFrame(columns), DOMAIN).given, U[0])


def test_a_matrix_without_named_axes_is_judged_by_the_length_of_t():
    savemat("no_x.mat", {"t": T, "usol": U})
    assert_refused("no_x.mat:usol[:,0]")
    np.testing.assert_array_equal(read_profile("no_x.mat:usol[0,:]", DOMAIN).given, U[0])
    savemat("square.mat", {"t": X, "x": X, "usol": np.sin(X + 2 * X[:, None])})
    assert "equally long" in read_profile("square.mat:usol[:,0]", DOMAIN).notes[0]
    assert not read_profile("square.mat:x,usol[:,0]", DOMAIN).notes
