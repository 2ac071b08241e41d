"""The moments and the spectrum of a sea, and measures that are arrays."""

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from scipy.integrate import quad
from support.random_waves import field, independent
from support.studies import planned, reduced

from gkdv.studies.sweep import arrays
from gkdv.studies.sweep.study import Sweep
from gkdv.studies.sweep.table import FAILED, NOT_REACHED, TRUSTED

KDV = "u_t + 6*u*u_x + u_xxx = 0"
FIXED = {"scheme": "etdrk4", "n": 32, "tau": 0.01}
MINE = """
import json

import numpy as np
import xarray as xr

import gkdv

EDGES = np.linspace(-0.5, 0.5, 6)

def a(run):
    return json.loads(run.attrs["parameters"])["A"]

def bare(run):
    return np.array([np.histogram(u, EDGES)[0] / u.size for u in run.u])

def histogram(run):
    centres = EDGES[:-1] + 0.1
    return xr.DataArray(bare(run).T, {"level": centres, "t": run.t})

def tallest(run):
    return gkdv.crests(run).height

def ends(run):
    return xr.DataArray([run.u[0].min(), run.u[0].max()], {"A": ["low", "high"]})

def moving_bins(run):
    return xr.DataArray([1, 2], {"level": [0, a(run)]})

def growing(run):
    return xr.DataArray(np.ones(int(a(run))), dims="entry")

def sometimes(run):
    return [np.nan, xr.DataArray([1, 2], dims="entry"), 3][int(a(run)) - 1]

def matrix(run):
    return xr.DataArray(np.eye(2), dims=("i", "j"))
"""


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    (file := tmp_path_factory.mktemp("measures") / "mine.py").write_text(MINE)
    return lambda *names: [f"{file}:{name}" for name in names]


def test_moments_of_a_full_spectrum_equal_its_convolutions():
    problem = {"equation": KDV, "u0": "3 + A*random_field(1, 5, 16)"}
    settings = {"over": {"A": [0, 2]}, "times": [0], "measures": ["skewness", "kurtosis"]}
    data = reduced("sweep", problem, **settings, **FIXED).squeeze("t")
    half = field(np.ones(16), 5)[:17]
    modes = np.r_[half[:0:-1].conj(), half]
    square = np.convolve(modes, modes)
    for name, other in (("skewness", modes), ("kurtosis", square)):
        power = np.convolve(square, other).real
        assert data[name].sel(A=2) == pytest.approx(power[power.size // 2], abs=1e-13)
        assert data[name].sel(A=0).isnull() and data[f"{name}_mark"].sel(A=2) == TRUSTED


def test_on_the_line_moments_cover_the_domain_and_the_spectrum_is_refused():
    problem = {"equation": KDV, "u0": "A*sech(x)^2", "domain": [-3, 5], "boundary": "open"}
    settings = {"over": {"A": 2}, "times": [0.1], "accuracy": 1e-5}
    data = reduced("sweep", problem, **settings, measures=["skewness", "kurtosis"]).squeeze()

    def mean(power, level=0):
        return quad(lambda x: (2 / np.cosh(x - 0.4) ** 2 - level) ** power, -3, 5)[0] / 8

    for name, power in (("skewness", 3), ("kurtosis", 4)):
        true = mean(power, mean(1)) / mean(2, mean(1)) ** (power / 2)
        assert abs(data[name] - true) <= data[f"{name}_uncertainty"] < 1e-3
    with pytest.raises(ValueError, match="spectrum: on the whole line"):
        planned("sweep", problem, **settings, measures=["spectrum"])


def errors_of_a_sea(seed):
    """Yields each measure's largest error over its uncertainty, where it is trusted."""
    method = {"accuracy": 10.0 ** -(2 + seed % 4)}
    if seed % 3 == 0:
        method = {"scheme": ["cn", "etdrk4"][seed % 2], "n": 48, "tau": 0.2 / (100 + 40 * seed)}
    problem = {"k": 2, "u0": f"A*random_field(xi^-2.5, {seed}, 16)", "parameters": {"eps": 0.5}}
    names = ["skewness", "kurtosis", "spectrum"]
    data = reduced("sweep", problem, over={"A": 1}, times=[0.2], measures=names, **method).squeeze()
    state = independent(field(np.arange(1, 17) ** -2.5, seed), 0.5, 0.2, 96, 2000)
    u = np.fft.irfft(state, 1024, norm="forward")
    spectrum = 2 * np.abs(np.pad(state, (0, 200))[: data.sizes["mode"]]) ** 2
    for name, true in zip(names, (np.mean(u**3), np.mean(u**4), spectrum), strict=True):
        if data[f"{name}_mark"] == TRUSTED:
            yield float((abs(data[name] - true) / (data[f"{name}_uncertainty"] + 1e-13)).max())


@pytest.mark.parametrize("seed", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_trusted_statistics_lie_within_their_uncertainty_of_an_independent_solver(seed):
    ratios = list(errors_of_a_sea(seed))
    assert ratios and max(ratios) <= 1


@pytest.mark.slow
def test_spectra_of_different_n_and_periods_share_the_modes(compute):
    problem = {"equation": KDV, "u0": "1 + 2*cos(2*pi*mode*x/L)", "domain": [0, "L"]}
    over = {"n": [8, 12], "L": [1, 4], "mode": 3}
    sweep = {"over": over, "times": [0], "tau": 1, "scheme": "etdrk4", "measures": ["spectrum"]}
    results = compute({"studies": ["sweep"], "problem": problem, "sweep": sweep})
    data = results.data("sweep").squeeze()
    assert data["spectrum"].dims == ("n", "L", "mode_of_spectrum")
    np.testing.assert_allclose(data["spectrum"] - [1, 0, 0, 2, 0, 0, 0], 0, atol=1e-14)
    np.testing.assert_allclose(data["wavenumber"][:, 3], [6 * np.pi, 1.5 * np.pi])
    rows = results.rows("studies/sweep.csv")
    assert [float(row["spectrum[3]"]) for row in rows] == pytest.approx([2] * 4)
    with pytest.raises(ValueError, match="spectrum: L changes the period"):
        planned("sweep", problem, **sweep, average_over="L")
    with pytest.raises(ValueError, match=r"spectrum: with n = 4194304, .* past the limit"):
        planned("sweep", problem, **sweep | {"over": over | {"n": 2**22}, "times": [*range(6)]})


@pytest.mark.slow
def test_an_ensemble_averages_arrays_without_the_members_that_failed(compute, mine):
    problem = {"k": 3, "u0": "A*sin(x + 1)", "parameters": {"eps": 0.1}}
    measures = ["spectrum", "max_u", *mine("histogram", "bare", "tallest")]
    sweep = {"over": {"A": [0.15, 0.25, 0.4, 30]}, "times": [0, 0.2], "measures": measures, **FIXED}
    config = {"studies": ["sweep"], "problem": problem, "sweep": sweep | {"average_over": "A"}}
    results = compute(config)
    data = results.data("sweep")
    assert data["histogram_mean"].dims == ("t", "level") and data["bare"].dims[-1] == "index"
    for name in ("spectrum", "histogram", "bare", "tallest"):
        members = data[name].sel(t=0.2)[:3].values
        assert data[f"{name}_mark"].sel(t=0.2, A=30) == NOT_REACHED
        assert (data[f"{name}_count"].sel(t=0.2) == 3).all()
        assert (data[f"{name}_count"].sel(t=0) == 4).all()
        np.testing.assert_allclose(data[f"{name}_mean"].sel(t=0.2), members.mean(axis=0))
        np.testing.assert_allclose(data[f"{name}_std"].sel(t=0.2), members.std(axis=0, ddof=1))
    # The share of its period that A sin(x) spends within 0.1 of 0.
    true = 2 / np.pi * np.arcsin(0.1 / data["A"]).mean()
    middle = data.sel(t=0).isel(level=2)
    assert abs(middle["histogram_mean"] - true) <= middle["histogram_mean_uncertainty"] < 0.15
    rows = results.rows("studies/sweep.csv")
    assert len(rows) == 8 and float(rows[0]["bare_mean[2]"]) == middle["histogram_mean"]
    (figure,) = Sweep.figures(data)
    across = ["$t$", "wavenumber", "level", "index", "crest"]
    assert [ax.get_xlabel() for ax in figure.axes] == across
    np.testing.assert_array_equal(figure.axes[2].lines[-1].get_ydata(), data["histogram_mean"][1])


@pytest.mark.slow
def test_arrays_that_differ_between_points_are_padded_or_refused(mine, monkeypatch):
    names = mine("tallest", "ends", "moving_bins", "growing", "sometimes", "matrix")
    settings = {"over": {"A": [1, 2, 3]}, "times": [0], **FIXED}
    problem = {"equation": KDV, "u0": "cos(A*x)"}
    data = reduced("sweep", problem, **settings, measures=names)
    assert data["tallest"].count(["t", "crest"]).values.tolist() == [1, 2, 3]
    assert data["ends"].sel(A_of_ends="high").values == pytest.approx([1, 1, 1])
    assert data["sometimes"].count("entry_of_sometimes").values.tolist() == [0, 2, 0]
    for name, why in (
        ("moving_bins", "other values of level than elsewhere"),
        ("growing", "3 entries, and elsewhere 1"),
        ("sometimes", "a number, and elsewhere an array"),
        ("matrix", "an array over i, j"),
    ):
        assert (data[f"{name}_mark"].sel(A=3) == FAILED).all()
        assert f"{name} at A = 3 returned {why}" in data.attrs["warnings"]
    monkeypatch.setattr(arrays, "MAX_VALUES", 8)
    monkeypatch.setattr(arrays, "MAX_CSV_VALUES", 5)
    data = reduced("sweep", problem, **settings, measures=names[:1])
    assert "A = 3 has 3 entries, so that all points and times make 9" in data.attrs["warnings"]
    assert "too large for the CSV" in data.attrs["warnings"]
    assert "tallest" not in Sweep.csv_columns(data)


@pytest.mark.parametrize(
    ("values", "times", "axis"), [(2, 11, "$t$"), (9, 11, "$t$"), (3, 3, "$A$")]
)
def test_with_more_times_than_values_time_is_on_the_axis(values, times, axis):
    problem = {"equation": KDV, "u0": "A*sin(x + c)/100"}
    over = {"A": [*range(1, values + 1)], "c": [0, 1]}
    settings = {"times": [i / 100 for i in range(times)], "average_over": "c", **FIXED}
    (figure,) = Sweep.figures(reduced("sweep", problem, over=over, **settings))
    assert figure.axes[0].get_xlabel() == axis
    assert len(figure.axes[0].findobj(PolyCollection)) == values
