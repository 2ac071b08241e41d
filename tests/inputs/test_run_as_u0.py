"""A run as initial data."""

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from support import ROOT, states

import gkdv
from gkdv.cli import main
from gkdv.inputs.profile import domain_of, read_profile
from gkdv.runs.files import derived, export

DOMAIN = (0.0, 4.0)
PROBLEM = {"k": 2, "eps": 0.3, "n": 16, "tau": 1 / 256, "scheme": "etdrk4"}
pytestmark = pytest.mark.filterwarnings("ignore::gkdv.AccuracyWarning")  # The top mode must matter.


@pytest.fixture(scope="module")
def run():
    return gkdv.solve(u0="exp(2*sin(pi*x/2))", domain=DOMAIN, t_end=1 / 8, **PROBLEM)


def test_every_form_gives_the_last_state_exactly(run, tmp_path):
    last = states(run)[-1]
    assert abs(last[-1].imag) > 1e-5
    run.transpose().to_netcdf(tmp_path / "saved.nc", format="NETCDF3_CLASSIC")
    for name in ("a.nc", "a.npz", "a.mat"):
        export.write(tmp_path / name, derived.as_record(run))
    forms = [run, run.isel(t=-1), run.isel(x=slice(3, 9)), run.drop_vars("u"), *tmp_path.iterdir()]
    for u0 in forms:
        assert domain_of(u0) == DOMAIN
        np.testing.assert_array_equal(read_profile(u0, DOMAIN).state(16), last)
    profile = read_profile(run, DOMAIN)
    np.testing.assert_array_equal(profile.state(32), np.pad(last, (0, 8)))
    assert "under-resolved" in profile.warnings(8)[0]
    assert not profile.warnings(16)


def test_a_file_of_the_released_format_goes_on():
    path = ROOT / "tests" / "data" / "run_format_1.nc"
    state = read_profile(path, domain_of(path)).state(32)
    np.testing.assert_array_equal(state, states(xr.load_dataset(path))[-1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda run: run.assign(u=run.u + 1e-9), "u and u_hat disagree"),
        (lambda run: xr.concat([run, run], "eps"), "several runs, along eps"),
        (lambda run: run.isel(t=[1, 0]), "not its latest"),
        (lambda run: run.isel(t=[]), "no saved time"),
        (lambda run: run.isel(mode=slice(1, None)), "every mode"),
        (lambda run: run.drop_attrs(), "lost its attribute domain"),
        (lambda run: run.assign_attrs(domain=[0, 5]), r"on the domain \[0.0, 5.0\]"),
        (lambda run: run.u, "select one profile"),
    ],
)
def test_a_changed_run_is_refused_by_cause(run, change, message):
    with pytest.raises(ValueError, match=message):
        read_profile(change(run), DOMAIN)


def test_a_failed_run_says_where_it_goes_on_from(run):
    failed = run.assign_attrs(status="diverged")
    assert "'diverged'; this one goes on from" in read_profile(failed, DOMAIN).warnings(16)[0]


def test_two_halves_make_the_whole_run(run, tmp_path, monkeypatch):
    whole = gkdv.solve(u0="exp(2*sin(pi*x/2))", domain=DOMAIN, t_end=1 / 4, **PROBLEM)
    second = gkdv.solve(u0=run, t_end=1 / 8, **PROBLEM)
    assert second["t"].values.tolist() == [0, 1 / 8]
    np.testing.assert_array_equal(states(second)[-1], states(whole)[-1])

    monkeypatch.chdir(tmp_path)
    run.to_netcdf("first.nc")
    flags = [f"--{key}={value}" for key, value in PROBLEM.items()]
    CliRunner().invoke(main, ["run", "--u0=first.nc", "--t-end=1/8", "-osecond.nc", *flags])
    xr.testing.assert_equal(xr.load_dataset("second.nc"), second)
