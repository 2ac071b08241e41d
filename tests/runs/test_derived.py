"""Runs as xarray hands them back, and as other programs read them."""

import shutil
import subprocess

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy.io import loadmat
from support import ROOT

import gkdv
from gkdv.cli import main
from gkdv.inputs.values import even_times
from gkdv.runs.files import export, store

PROBLEM = {"u0": "sin(x)", "k": 2, "eps": 0.3, "n": 64, "t_end": 0.1, "scheme": "etdrk4"}
COMMAND = "run --u0 sin(x) --k 2 --eps 0.3 --n 32 --tau 0.01 --t-end 0.1 --saves 10 -q"


def call(line):
    return CliRunner(catch_exceptions=False).invoke(main, line.split())


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert call(f"{COMMAND} -o run.nc").exit_code == 0
    return xr.load_dataset("run.nc")


@pytest.fixture(scope="module")
def reference():
    return gkdv.solve(**PROBLEM, tau=1e-4, save_times=[0, 0.05])


def test_error_keeps_the_dimension_of_a_stack(reference):
    taus = pd.Index([0.05, 0.025, 0.0125], name="tau")
    stack = xr.concat([gkdv.solve(**PROBLEM, tau=tau) for tau in taus], taus)
    for errors in (gkdv.error(stack, reference), gkdv.error(reference, stack.transpose())):
        assert errors.dims == ("tau", "t")
        np.testing.assert_allclose(errors.sel(t=0.1), [3.73e-6, 2.48e-7, 1.60e-8], rtol=5e-3)
    assert gkdv.error(stack.isel(t=-1), reference).shape == (3, 1)
    assert gkdv.error(stack, stack.isel(tau=-1)).sel(t=0.1, tau=0.0125) == 0
    with pytest.raises(ValueError, match="stacked differently"):
        gkdv.error(stack.isel(tau=[0, 1]), stack.isel(tau=[1, 2]))


def test_stacked_runs_may_differ_in_n_and_in_times(reference):
    runs = [
        gkdv.solve(**PROBLEM | {"n": n}, tau=0.05, save_times=times)
        for n, times in ((24, [0.05]), (96, [0]))
    ]
    errors = gkdv.error(xr.concat(runs, "run", join="outer"), reference)
    for found, run in zip(errors, runs, strict=True):
        np.testing.assert_allclose(found.dropna("t"), gkdv.error(run, reference), atol=1e-15)


def test_error_refuses_what_it_would_misread(reference):
    shifted = gkdv.solve(**PROBLEM, tau=0.05, domain=(0, "2*pi"))
    with pytest.raises(ValueError, match="different domains"):
        gkdv.error(xr.concat([reference, shifted], "run", join="outer"), reference)
    with pytest.raises(ValueError, match="every mode from 0"):
        gkdv.error(reference.isel(mode=slice(1, None)), reference)


DERIVED = {
    "times": lambda run: run.sel(t=slice(0.02, 0.08)),
    "one time": lambda run: run.isel(t=-1),
    "window": lambda run: run.sel(x=slice(0, 1)).transpose(),
    "one point": lambda run: run.isel(x=0),
    "u alone": lambda run: run.u.where(run.u > -0.5),
    "added to": lambda run: run.assign(square=run.u**2).drop_encoding(),
}


@pytest.mark.parametrize("change", DERIVED)
def test_a_derived_file_is_drawn(run, change):
    DERIVED[change](run).to_netcdf("mine.nc")
    result = call("plot mine.nc")
    assert (result.exit_code, result.stdout) == (0, "mine_overview.png\n")
    assert "another program saved" in result.stderr


def test_what_cannot_be_drawn_is_refused_by_cause(run):
    xr.concat([run, run], "eps").to_netcdf("stack.nc")
    assert "varies along eps" in call("plot stack.nc").stderr
    run[["u"]].to_netcdf("u.nc")
    assert "needs u_hat" in call("plot u.nc --kind spectrum").stderr
    with netCDF4.Dataset("run.nc", "a") as file:
        file["u"][0, 0] = 7
    assert "damaged or was edited in place" in call("plot run.nc").stderr


def test_plot_loses_no_file(run, tmp_path):
    for name in ("mine.png", "run_map.png"):
        (tmp_path / name).write_text("mine")
    assert call("plot run.nc -o mine.png").exit_code == 2
    assert (tmp_path / "mine.png").read_text() == "mine"
    assert call("plot run.nc --kind map -o mine.png --force").exit_code == 0
    assert [call("plot run.nc --kind map").exit_code for _ in range(2)] == [0, 0]
    assert [path.read_text() for path in tmp_path.glob("*.old*")] == ["mine"]
    assert (tmp_path / "run_map.png").read_bytes() == (tmp_path / "mine.png").read_bytes()


def test_title_shows_the_equation_as_text(run):
    run.attrs = {"equation": "u_t + $a^$ = 0", "parameters": '{"b": 0.25}', "n": 32}
    picture = gkdv.plot(run, "snapshots")
    picture.draw_without_rendering()
    assert picture.get_suptitle() == "u_t + \\$a^\\$ = 0\n$b = 1/4$,  $n = 32$"


@pytest.mark.skipif(not shutil.which("nccopy"), reason="needs nccopy")
def test_a_classic_copy_holds_the_same_run(run, tmp_path):
    record = store.read(tmp_path / "run.nc")
    record.attrs.update(u0_source="\N{GREEK SMALL LETTER PI}.csv", steps=10**10)
    store.write(tmp_path / "run.nc", record)
    subprocess.run(["nccopy", "-k", "classic", "run.nc", "classic.nc"], check=True)
    xr.testing.assert_identical(
        store.read(tmp_path / "classic.nc").to_dataset(), record.to_dataset()
    )


@pytest.mark.skipif(not shutil.which("nccopy"), reason="needs nccopy")
def test_a_classic_copy_holds_the_same_study(tmp_path):
    data = xr.Dataset(
        {"steps": ("scheme", [1, 10**10]), "flag": ("scheme", ["", "\N{GREEK SMALL LETTER TAU}"])},
        {"scheme": ["cn", "etdrk4"], "n": [64]},
        {"k": 5},
    )
    export.write_dataset(tmp_path / "study.nc", data, "study")
    subprocess.run(["nccopy", "-k", "classic", "study.nc", "copy.nc"], check=True, cwd=tmp_path)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "copy.nc"), data)


def test_powers_of_the_stored_modes_do_not_overflow(run):
    assert (run["mode"] ** 8).max() == 16**8


def test_error_reads_files_of_the_released_format():
    path = ROOT / "tests" / "data" / "run_format_1.nc"
    assert gkdv.error(path, str(path)).max() == 0


def test_even_times_are_the_ones_people_type(run):
    assert run.sel(t=[0.03, 0.07]).sizes["t"] == 2
    solved = gkdv.solve(**PROBLEM, tau=0.05, saves=2, save_times=[0.01])
    assert solved["t"].values.tolist() == [0, 0.01, 0.05, 0.1]
    assert even_times(1, 10) == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
    assert even_times(0.3, "3") == [0, 0.1, 0.2, 0.3]
    assert even_times("pi", 7)[-1] == np.pi


def test_exports_hold_the_same_numbers(run, tmp_path):
    for suffix in ("csv", "npz", "MAT"):
        assert call(f"{COMMAND} -o out.{suffix}").exit_code == 0
    assert "cannot write .xlsx" in call(f"{COMMAND} -o out.xlsx").stderr
    assert not (tmp_path / "out.xlsx").exists()
    table = pd.DataFrame(np.genfromtxt("out.csv", delimiter=",", names=True)).set_index(["t", "x"])
    xr.testing.assert_equal(table["u"].to_xarray(), run["u"])
    for arrays in (np.load("out.npz"), loadmat("out.MAT", squeeze_me=True)):
        for name in run.variables:
            np.testing.assert_array_equal(arrays[name], run[name])
        assert (arrays["n"], arrays["status"]) == (32, "completed")
