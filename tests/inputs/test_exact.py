"""Errors against a formula in x and t."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import ROOT

import gkdv
from gkdv.inputs.exact import read_exact
from gkdv.inputs.profile import read_profile
from gkdv.numerics.spectral import space

DOMAIN = (-40.0, 40.0)
SOLITON = "3*sech((x - t)/(2*eps))^2"


def soliton(n, t):
    """Its coefficients, from the Fourier transform of sech^2."""
    xi = space.wavenumbers(n, 80)[1:]
    return np.append(12, 12 * np.pi * xi / np.sinh(np.pi * xi) * np.exp(-1j * xi * (t + 40))) / 80


def solve(eps=1, **changes):
    problem = {"k": 2, "n": 512, "tau": 0.01, "t_end": 1, "scheme": "etdrk4", "domain": DOMAIN}
    u0 = f"3*sech(x/(2*{eps}))^2"
    return gkdv.solve(u0=u0, eps=eps, boundary="periodic", **problem | changes)


@pytest.mark.parametrize("gamma", [0, 2, 4])
@pytest.mark.parametrize("n", [16, 64, 200])
def test_the_part_beyond_the_modes_counts(n, gamma):
    errors = read_exact(SOLITON, DOMAIN, {"eps": 1}).errors(soliton(n, 2)[None], [2], gamma)
    tail = space.norm(space.difference(soliton(2048, 2), soliton(n, 2)), 80, gamma)
    assert errors.values == pytest.approx([tail], rel=1e-4)
    assert not errors.doubtful.any()


def test_round_off_is_not_magnified_by_the_norm():
    exact = read_exact("sin(x + t)", (0, 2 * np.pi))
    assert exact.errors(np.array([[0, -0.5j * np.exp(1j), 0]]), [1], 8).values < 1e-12


def test_error_against_a_formula_is_the_true_error():
    run = solve(tau=0.05)
    state = (run["u_hat_real"] + 1j * run["u_hat_imag"]).values[-1]
    true = space.norm(space.difference(state, soliton(2048, 1)), 80, 2)
    assert gkdv.error(run, SOLITON).sel(t=1) == pytest.approx(true, rel=1e-5)


@pytest.mark.parametrize("t_end", [35, 160])
def test_a_soliton_that_leaves_is_warned_of_and_the_advice_works(t_end):
    run = solve(t_end=t_end, tau=0.02, n=256)
    with pytest.warns(gkdv.AccuracyWarning, match=r"not periodic.*mod\(x - c\*t \+ 40, 80\) - 40"):
        gkdv.error(run, SOLITON, gamma=0)
    assert gkdv.error(run, "3*sech((mod(x - t + 40, 80) - 40)/2)^2", gamma=0).max() < 1e-3


def test_each_stacked_run_has_its_own_parameters():
    runs = [solve(eps) for eps in (1, 0.9)]
    errors = gkdv.error(xr.concat(runs, pd.Index([1, 0.9], name="eps")), SOLITON, gamma=0)
    assert errors.dims == ("eps", "t")
    assert errors.max() < 1e-8
    with pytest.warns(gkdv.AccuracyWarning, match="eps = 1 was used all along run"):
        gkdv.error(xr.concat(runs, "run"), SOLITON)


def test_a_formula_for_another_problem_is_noticed():
    u0 = read_profile("3*sech(x/2)^2", DOMAIN)
    assert not read_exact(SOLITON, DOMAIN, {"eps": 1}).start_warnings(u0)
    assert "differs from u0" in read_exact(SOLITON, DOMAIN, {"eps": 2}).start_warnings(u0)[0]


@pytest.mark.parametrize(("text", "message"), [("c*x", "unknown name 'c'"), ("1/t", "t = 0")])
def test_a_bad_formula_is_refused(text, message):
    with pytest.raises(ValueError, match=f"reference: .*{message}"):
        gkdv.error(solve(t_end=0.01), text)


def test_the_manual_s_examples_do_what_it_says():
    names = {}
    for page in ("initial-data.md", "outputs.md"):
        text = (ROOT / "docs" / page).read_text("utf-8")
        exec("".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    assert gkdv.error(names["second"], "3*sech((x - t - 1)/2)^2", gamma=0).max() < 1e-6
    against_a_run = gkdv.error(names["runs"], solve(tau=0.002), gamma="L2")
    xr.testing.assert_allclose(names["errors"], against_a_run, rtol=1e-3, atol=1e-14)
