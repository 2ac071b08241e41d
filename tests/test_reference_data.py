"""Other people's data: times that are rounded, and values with imaginary noise."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat, savemat

import gkdv
from gkdv.inputs.profile import read_profile

DOMAIN = (0, 2 * np.pi)
X, TIMES = np.linspace(*DOMAIN, 32, endpoint=False), np.arange(31) / 30
LINEAR = {"equation": "u_t + u_xxx = 0", "domain": DOMAIN, "t_end": 1}
NOISE = 1j * np.cos(13 * X)


def wave(x, t=0.0):
    return np.sin(x + t + 0.3)


def data(labels, times=TIMES):
    return xr.DataArray(wave(X, times[:, None]), {"t": labels, "x": X})


@pytest.fixture(scope="module")
def run():
    return gkdv.solve(**LINEAR, u0=wave, saves=30, n=16, tau=1 / 30, scheme="etdrk4")


def printed(pattern):
    return np.array([float(pattern % t) for t in TIMES])


@pytest.mark.parametrize(
    "labels",
    [
        TIMES.astype("f4"),
        TIMES.astype("f4").astype(float),
        np.append(0, np.full(3000, 1 / 3000).cumsum())[::100],
        printed("%.8g"),
        TIMES + 1e-18j,
    ],
    ids=["single", "single, widened", "summed", "eight digits", "complex"],
)
def test_times_that_differ_by_round_off_are_the_same(run, labels):
    errors = gkdv.error(run, data(labels))
    assert np.array_equal(errors["t"], run["t"]) and errors.max() < 1e-12


@pytest.mark.parametrize(
    "labels",
    [
        np.append(0, np.full(3000, 1 / 3000, "f4").cumsum()).astype("f4")[::100],
        *map(printed, ("%g", "%.4g", "%.6f", "%.3f")),
    ],
)
def test_rounded_times_are_paired_with_a_warning(run, labels):
    with pytest.warns(gkdv.AccuracyWarning, match="taken to be the run's, rounded"):
        errors = gkdv.error(run, data(labels))
    assert errors.size == 31 and errors.max() < 1e-12


def test_times_that_are_left_out_are_named(run):
    with pytest.warns(gkdv.AccuracyWarning, match=r"20 of the run's 31 times were left out"):
        assert gkdv.error(run, data(printed("%.2f"))).size == 11
    assert gkdv.error(run, data(TIMES).isel(t=slice(5, 9))).size == 4


def test_the_times_of_two_runs_are_exact_unless_stored_in_single_precision(run):
    assert gkdv.error(run, run.assign_coords(t=run["t"].astype("f4"))).size == 31
    with pytest.warns(gkdv.AccuracyWarning, match="30 of the run's 31 times"):
        assert gkdv.error(run, run.assign_coords(t=run["t"] * 1.0001)).size == 1


def forms(size, folder):
    """Yields the same noisy samples in every form that u0 takes."""
    u = wave(X) + size * NOISE
    yield from (u, list(u), (X + 0j, u), u.astype(object), np.c_[X, u], pd.Series(u, X))
    yield lambda x: wave(x) + size * 1j * np.cos(13 * x)
    np.save(folder / "u.npy", u)
    np.savez(folder / "u.npz", x=X, u=u)
    savemat(folder / "u.mat", {"x": X, "u": u})
    np.savetxt(folder / "numpy.txt", np.c_[X, u])
    pd.DataFrame({"x": X, "u": u}).to_csv(folder / "pandas.csv")
    rows = (f"{x:.17g},{each.real:.17g}{each.imag:+.3g}i\n" for x, each in zip(X, u, strict=True))
    (folder / "matlab.csv").write_text("".join(rows))
    yield (array := xr.DataArray(u, {"x": X}, name="u"))
    array.to_netcdf(folder / "u.nc", auto_complex=True)
    yield from sorted(folder.iterdir())


@pytest.mark.parametrize(("size", "notes"), [(3e-9, 0), (1e-5, 1)])
def test_imaginary_noise_is_dropped_from_u0_in_every_form(tmp_path, size, notes):
    for u0 in forms(size, tmp_path):
        profile = read_profile(u0, DOMAIN)
        np.testing.assert_allclose(profile.sample(32), wave(X), atol=1e-14)
        assert profile.noise == pytest.approx(size)
        assert len(profile.notes) == sum("dropped as noise" in n for n in profile.notes) == notes


def test_a_large_imaginary_part_is_refused_in_every_form(tmp_path, run):
    for u0 in forms(1e-2, tmp_path):
        with pytest.raises(ValueError, match=r"imaginary parts up to 1\.0e-02"):
            read_profile(u0, DOMAIN)
    for reference in (data(TIMES) + 1e-2 * NOISE, lambda x, t: np.exp(1j * (x + t))):
        with pytest.raises(ValueError, match="not complex ones"):
            gkdv.error(run, reference)


def test_noise_matters_to_a_run_that_must_be_more_accurate():
    u0 = (X, wave(X) + 3e-9 * NOISE)
    gkdv.solve(**LINEAR, u0=u0, accuracy=1e-6)
    with pytest.warns(gkdv.AccuracyWarning, match="noise, .* more than the accuracy allows"):
        gkdv.solve(**LINEAR, u0=u0, accuracy=1e-10)


def test_noise_in_a_reference_matters_beside_a_small_error(run, tmp_path):
    def references(offset):
        noisy = data(TIMES) + offset + 3e-9 * NOISE
        noisy.to_dataset(name="u").to_netcdf(file := tmp_path / "u.nc", auto_complex=True)
        return noisy, file, lambda x, t: wave(x, t) + offset + 3e-9j * np.cos(13 * x)

    for reference in references(1e-5):
        np.testing.assert_allclose(gkdv.error(run, reference, 0), 1e-5, rtol=1e-8)
    for reference in references(0):
        with pytest.warns(gkdv.AccuracyWarning, match="3.0e-09 were dropped"):
            assert gkdv.error(run, reference, 0).max() < 1e-14


@pytest.mark.skipif("GKDV_TEST_DATA" not in os.environ, reason="needs the published data")
def test_a_published_solution_with_imaginary_noise_is_reproduced():
    file = Path(os.environ["GKDV_TEST_DATA"], "data", "burgers.mat")
    mat = loadmat(file, squeeze_me=True)
    burgers = {"equation": "u_t + u*u_x = 0.1*u_xx", "domain": (-8, 8), "t_end": 5, "saves": 5}
    run = gkdv.solve(**burgers, boundary="periodic", u0=f"{file}:usol[:,50]")
    published = xr.DataArray(mat["usol"][:, 50:], {"x": mat["x"], "t": mat["t"][50:] - 5})
    errors = gkdv.error(run, published.real, gamma=0)
    assert errors.size == 6 and errors.max() < 1e-6
