"""What a user meets of a run on the whole line speaks of its domain alone."""

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy.integrate import quad

import gkdv
from gkdv.cli import main

KINK = "tanh(x + 2*t)"
LINE = {
    "equation": "u_t - 6*u^2*u_x + u_xxx = 0",
    "u0": "tanh(x)",
    "domain": (-5, 3),
    "boundary": "open",
    "t_end": 1,
    "accuracy": 1e-7,
}


@pytest.fixture(scope="module")
def kink():
    return gkdv.solve(**LINE, saves=2)


@pytest.fixture(scope="module")
def wider():
    return gkdv.solve(**LINE | {"domain": (-60, 41.3), "u0": "tanh(x - 0.1)"}, saves=2)


def exact(run, x):
    return np.tanh(x + 2 * run["t"].values[:, None])


@pytest.mark.parametrize("boundary", ["Open", "line", "", True, 0, ["open"], np.zeros(2)])
def test_any_other_boundary_is_refused(boundary):
    with pytest.raises(ValueError, match=r'^boundary: expected "open".*"periodic"'):
        gkdv.solve(**LINE | {"boundary": boundary})


def test_a_given_n_and_tau_are_refused():
    with pytest.raises(ValueError, match=r"^boundary: .*n and tau.*accuracy"):
        gkdv.solve(**LINE | {"accuracy": None}, n=64, tau=0.01)


def test_the_dataset_holds_the_domain_and_no_invariant(kink):
    x = kink["x"].values
    assert np.allclose(x, np.linspace(-5, 3, x.size, endpoint=False), rtol=0, atol=1e-14)
    assert np.abs(kink["u"].values - exact(kink, x)).max() < 1e-6
    assert (kink.attrs["boundary"], kink.attrs["invariants"]) == ("open", "")
    assert not {"mass", "energy", "hamiltonian"} & set(kink)


def test_evaluate_reaches_both_ends_and_no_further(kink):
    for x in (np.array([-5, 0.3, 3]), np.linspace(-5, 3, 999), 7):
        slope = gkdv.evaluate(kink, x, derivative=1)
        assert np.abs(slope - (1 - exact(kink, slope["x"].values) ** 2)).max() < 1e-5
    for x in (3.001, -5.001, kink.attrs["period"][1] + 1):
        with pytest.raises(ValueError, match=r"^x: .* is outside the domain \[-5, 3\]"):
            gkdv.evaluate(kink, [0, x])


def test_errors_are_norms_over_the_domain(kink, wider):
    def mean(f):
        return quad(f, -5, 3)[0] / 8

    def gap(x):
        return np.tanh(x + 2) - np.tanh(x + 1.9)

    def slope(x):
        return np.cosh(x + 2) ** -2 - np.cosh(x + 1.9) ** -2

    squares = mean(lambda x: gap(x) ** 2), mean(lambda x: slope(x) ** 2)
    expected = {0: squares[0] ** 0.5, 1: sum(squares) ** 0.5, "max": gap(-1.95)}
    for reference in ("tanh(x - 0.1 + 2*t)", lambda x, t: np.tanh(x - 0.1 + 2 * t), wider):
        for gamma, value in expected.items():
            assert gkdv.error(kink, reference, gamma)[-1] == pytest.approx(value, rel=1e-4)
    assert (gkdv.error(kink, KINK, 0) <= 2 * kink["error_estimate"] + 1e-14).all()
    assert gkdv.error(kink, KINK).max() < 1e-4
    with pytest.raises(ValueError, match="different domains"):
        gkdv.error(wider, kink)
    with pytest.raises(ValueError, match=r"^gamma: .*whole number"):
        gkdv.error(kink, KINK, 0.5)


def test_data_are_compared_at_their_own_points(kink):
    x = np.linspace(-5, 3, 41)
    data = xr.DataArray(exact(kink, x) + 0.01, {"t": kink["t"].values, "x": x})
    for gamma in (0, "max"):
        assert gkdv.error(kink, data, gamma).values == pytest.approx(0.01, rel=1e-3)
    with pytest.raises(ValueError, match="no derivatives"):
        gkdv.error(kink, data)
    with pytest.raises(ValueError, match="evenly spaced over"):
        gkdv.error(kink, data.isel(x=slice(20)), 0)


def test_a_periodic_run_shows_what_has_come_round():
    problem = {"equation": "u_t + u_x = 0", "u0": "exp(-x^2)", "domain": (-8, 8), "t_end": 16}
    line, ring = (gkdv.solve(**problem, boundary=each) for each in ("open", "periodic"))
    for pair in ((line, ring), (ring, line)):
        assert gkdv.error(*pair, "max").values == pytest.approx([0, 1], abs=1e-4)


def test_combined_runs_are_right_or_refused(kink):
    twice = xr.concat([kink, kink], "copy")
    assert gkdv.error(twice, KINK, 0).max() < 1e-6
    assert gkdv.error(kink.sel(t=1), KINK, 0) < 1e-6
    other = gkdv.solve(**LINE | {"t_end": 9, "accuracy": 1e-3})
    assert np.ptp(other.attrs["period"]) != np.ptp(kink.attrs["period"])
    ring = gkdv.solve(u0="sin(pi*x/4)", k=2, eps=1, domain=(-5, 3), t_end=1)
    stacks = [xr.concat(pair, "each", join="outer") for pair in ((kink, other), (kink, ring))]
    stacks += [xr.concat((ring, kink), "each", join="outer"), stacks[0].drop_vars(["u", "x"])]
    for stack in (*stacks, kink - other):
        with pytest.raises((ValueError, gkdv.AccuracyWarning), match="one by one"):
            gkdv.evaluate(stack, [0.0])


@pytest.mark.parametrize("suffix", [".nc", ".npz", ".mat", ".csv"])
def test_files_hold_the_domain_and_no_run_goes_on_from_them(kink, suffix, tmp_path):
    file = tmp_path / f"kink{suffix}"
    words = ["run", "--equation", LINE["equation"], "--u0", "tanh(x)", "--domain", "-5", "3"]
    words += ["--boundary", "open", "--t-end", "1", "--accuracy", "1e-4", "-q", "-o", str(file)]
    assert CliRunner(catch_exceptions=False).invoke(main, words).stderr == ""
    if suffix == ".csv":
        t, x, u = np.loadtxt(file, delimiter=",", skiprows=1).T
        assert x.min() == -5 and x.max() < 3 and np.abs(u - np.tanh(x + 2 * t)).max() < 1e-3
        return
    if suffix == ".nc":
        assert gkdv.error(file, kink, 0).max() < 1e-4
    for u0 in (file, kink, kink.sel(t=0.5)):
        for boundary in (None, "open"):
            with pytest.raises(ValueError, match="no run can go on from it"):
                gkdv.solve(**LINE | {"u0": u0, "domain": None, "boundary": boundary})


def test_pictures_show_the_domain(kink):
    for run in (kink, kink.drop_vars(["u_hat_real", "u_hat_imag"]), kink.sel(x=slice(-4, 0))):
        ax = Figure().subplots()
        gkdv.plot(run, "snapshots", ax=ax)
        x, u = ax.lines[-1].get_data()
        assert x.min() >= -5 and x.max() <= 3 and np.abs(u - np.tanh(x + 2)).max() < 1e-6
    overview = gkdv.plot(kink)
    assert "on the whole line" in overview.get_suptitle()
    assert [ax.get_xlim() for ax in overview.axes if ax.get_xlabel()] == [(-5, 3)] * 2
    for refused in ({"xlim": (-6, 0)}, {"kind": "spectrum"}, {"kind": "invariants"}):
        with pytest.raises(ValueError, match="whole line"):
            gkdv.plot(kink, **refused)
