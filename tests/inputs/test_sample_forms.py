"""Random functions, handed over in every common form, are never misread in silence."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy.io import savemat
from support.sample_forms import ALONE, WITH_X

import gkdv
from gkdv.cli import main
from gkdv.inputs.profile import names_a_file, read_profile

DOMAINS = [(-np.pi, np.pi), (0, 2 * np.pi), (-40, 40), (0, 1), (3.5, 16)]
# The first point, in cells from the left end, and the points beyond one per cell.
LAYOUTS = {"right end left out": (0, 0), "both ends": (0, 1), "centres": (0.5, 0), "MATLAB": (1, 0)}
TRIALS = 12


def random_function(rng):
    """Of s in [0, 1]: waves, or a pulse whose tails hide the ends."""
    size, centre = 10 ** rng.uniform(-2, 2), rng.choice([0.5, rng.uniform(0.45, 0.55)])
    amplitudes, phases = rng.normal(size=(2, 6, 1))
    modes, level = np.arange(6)[:, None], rng.choice([0, 0, 1])
    shape = [
        lambda s: (amplitudes * np.cos(2 * np.pi * modes * s + phases)).sum(axis=0),
        lambda s: np.sin(2 * np.pi * s),
        lambda s: np.cos(2 * np.pi * s),
        lambda s: np.cosh(22 * (s - centre)) ** -2,
        lambda s: np.exp(-((32 * (s - centre)) ** 2)),
    ][rng.integers(5)]
    return lambda s: size * (level + shape(s))


def trial(form, layouts, seed, folder, asked=None):
    """The relative error with which a random function is read, and the warnings."""
    rng = np.random.default_rng(seed)
    function, (left, right) = random_function(rng), DOMAINS[rng.integers(len(DOMAINS))]
    cells, (offset, more) = rng.choice([127, 128, 200, 256]), layouts[rng.integers(len(layouts))]
    s = (np.arange(cells + more) + offset) / cells
    u0 = form(left + (right - left) * s, function(s), folder / f"fort{seed}")
    profile = read_profile(u0, asked(left, right) if asked else (left, right))
    true = function(np.arange(300) / 300)
    return np.abs(profile.sample(300) - true).max() / np.ptp(true), profile.warnings(512)


@pytest.mark.parametrize(("number", "name"), list(enumerate(WITH_X)), ids=list(WITH_X))
def test_with_x_it_is_read_right_and_checked_against_the_domain(tmp_path, number, name):
    for seed in range(TRIALS * number, TRIALS * (number + 1)):
        error, warnings = trial(WITH_X[name], list(LAYOUTS.values()), seed, tmp_path)
        assert (error < 1e-6, warnings) == (True, []), seed
    with pytest.raises(ValueError, match="does not cover the domain"):
        trial(WITH_X[name], [(0, 0)], number, tmp_path, lambda left, right: (left, right + 1))


@pytest.mark.parametrize(("number", "name"), list(enumerate(ALONE)), ids=list(ALONE))
def test_alone_it_is_read_right_or_the_cause_is_named(tmp_path, number, name):
    quiet = 0
    for seed in range(2 * TRIALS * number, 2 * TRIALS * (number + 1)):
        try:
            error, said = trial(ALONE[name], [(0, 0), (0, 1)], seed, tmp_path)
        except ValueError as refusal:
            error, said = np.inf, [str(refusal)]
        assert re.search("right end point|header", said[0]) if said else error < 1e-6, seed
        quiet += not said
    assert quiet >= TRIALS / 2  # A pulse off the centre is rightly in doubt.


def solve(u0, domain=(-40, 40)):
    return gkdv.solve(u0=u0, k=2, eps=1, n=256, tau=0.1, t_end=0, domain=domain)


def test_a_soliton_on_linspace_is_warned_of_and_the_advice_works():
    x = np.linspace(-40, 40, 256)
    u = 3 / np.cosh(x / 2) ** 2
    with pytest.warns(gkdv.AccuracyWarning, match=r"right end point.*symmetry.*\(x, u\)"):
        solve(u)
    assert solve((x, u))["mass"].item() == pytest.approx(12, rel=1e-12)
    x = np.linspace(-40, 40, 256, endpoint=False)
    assert solve(3 / np.cosh(x / 2) ** 2)["mass"].item() == pytest.approx(12, rel=1e-12)


X = np.arange(32) / 16
U = np.sin(np.pi * X + 0.3)


def test_several_candidates_are_listed_and_one_can_be_named(tmp_path):
    savemat(tmp_path / "a.mat", {"x": X, "wave": U, "speed": 2 * U, "N": 32})
    pd.DataFrame({"X (m)": X, "wave": U, "speed (m/s)": 2 * U}).to_csv(tmp_path / "a.csv")
    xr.Dataset({"wave": ("x", U), "speed": ("x", 2 * U)}, {"x": X}).to_netcdf(tmp_path / "a.nc")
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=r"(?=.*wave)(?=.*speed).*FILE:"):
            read_profile(path, (0, 2))
        profile = read_profile(f"{path}:speed", (0, 2))
        assert profile.given.tolist() == (2 * U).tolist()
        assert read_profile(profile.recipe, (0, 2)) == profile
        with pytest.raises(ValueError, match="no single 'sped'; choose from"):
            read_profile(f"{path}:sped", (0, 2))


@pytest.mark.parametrize(
    ("u0", "message"),
    [
        (np.ma.masked_greater(U, 0.9), "sample 6 is masked"),
        (U + 1e-6j, "imaginary parts up to 1.0e-06"),
        ((X[1:], U), r"x has shape \(31,\) but u has \(32,\)"),
        (pd.Series(U, X).drop(0.5), "not evenly spaced"),
        (pd.Series(U, np.arange(-16, 16)), "does not cover the domain"),
        ((np.arange(0, 2, 0.03), np.zeros(67)), "does not cover the domain"),
        (pd.DataFrame({"x": np.tile(X, 3), "u": np.tile(U, 3)}), "several times"),
        (xr.DataArray([U, U], {"t": [0, 1], "x": X}), r"varies along \['t', 'x'\]"),
        (np.array([U, U, U]), "unclear which part is u"),
        ({"k": 2}, "no array of samples"),
        (None, "expected real numbers"),
    ],
)
def test_what_has_no_one_reading_is_refused_by_cause(u0, message):
    with pytest.raises(ValueError, match=message):
        read_profile(u0, (0, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pd.Series(np.random.default_rng(1).normal(size=32)).to_csv(index=False), "header"),
        (pd.Series(U, range(0, 64, 2), name="u").to_csv(), "taken for labels"),
        (pd.DataFrame({"x": X, "u0": U, "u": U}).to_csv(), "columns u and u0"),
        ("\n".join(map(str, np.sin(np.pi * (X + 1 / 32)))), "cells' centres"),
        ("\n".join(map(str, np.abs(np.linspace(-1, 1, 33)))), "right end point"),
        ("\n".join(map(str, [*X, *U])), "first half look like x"),
        ("\n".join(map(str, [*U, "# t = 1", *U])), "2 blocks of 32 rows"),
    ],
    ids=lambda value: value[:12],
)
def test_a_second_reading_is_named(tmp_path, text, message):
    (path := tmp_path / "u.csv").write_text(text)
    assert message in read_profile(path, (0, 2)).warnings(64)[0]


def test_a_missing_value_in_a_single_column_is_not_skipped(tmp_path):
    pd.Series(U).where(X != 0.5).to_csv(tmp_path / "u.csv", index=False)
    with pytest.raises(ValueError, match="line 10 has an empty value"):
        read_profile(tmp_path / "u.csv", (0, 2))


def test_file_names_are_told_from_formulas():
    assert all(map(names_a_file, ["fort.10", "out/fort.7:2", "./profile", "a.mat:s.u", "u.d1"]))
    assert not any(map(names_a_file, ["x*0.10", "2*np.pi", "x*1.e5", "x + 1.d0", "a/b", ".5"]))


def test_a_doubt_reaches_the_command_line_and_the_workflow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = np.linspace(-np.pi, np.pi, 64)
    np.savez("a.npz", pulse=np.exp(-4 * (x - 0.2) ** 2), other=x**2)
    (tmp_path / "mine.yaml").write_text("problem: {u0: 'a.npz:pulse'}\nstudies: [snapshots]")
    for line in ("plan mine.yaml", "run --u0 a.npz:pulse --k 2 --eps 1 --n 64 --tau 1 --t-end 0"):
        result = CliRunner().invoke(main, line.split())
        assert result.exit_code == 0
        assert "u0 (a.npz): the samples do not show whether" in result.output
    with pytest.warns(gkdv.AccuracyWarning, match="right end point"):
        gkdv.contraction_rate("a.npz:pulse", 2, 1, 64, 0.1)
