"""A run of a nonlocal equation, as release 0.2 stored it, serves as one of today does."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from support import ROOT
from support.battery import Case
from support.integrating_factor import true_solution

import gkdv
from gkdv.runs.files import edits, store

FILE = ROOT / "tests" / "data" / "nonlocal_run_format_1.nc"
SYMBOL = ("", lambda xi: 1j * (np.sqrt(xi * np.tanh(xi)) - 0.5 * xi**2), {})
X = np.array([-3.0, 0.1, 2.5])


@pytest.fixture(scope="module")
def truth():
    """The values at X, at the times 0, 0.25, ..., 1."""
    states, _ = true_solution(Case([0.5], {}, 1, [(1, 0.1, 0)], nonlocal_terms=(SYMBOL,)), 1e-11)
    return 2 * (states @ np.exp(1j * np.outer(np.arange(states.shape[1]), X))).real


def test_it_opens_whole_and_counts_as_unchanged(tmp_path):
    run = store.read(FILE)
    xr.testing.assert_identical(run.to_dataset(), xr.load_dataset(FILE))
    assert run.attrs["versions"].startswith("gkdv 0.2.0,") and "error_spectrum" in run.variables
    assert edits.is_as_written(shutil.copyfile(FILE, tmp_path / f"{run.attrs['name']}.nc"))


def test_it_is_evaluated_and_drawn_with_its_equation(truth):
    np.testing.assert_allclose(gkdv.evaluate(FILE, X), truth[:3], atol=2e-8)
    assert "tanh" in gkdv.plot(FILE, "snapshots").get_suptitle()


def test_a_run_goes_on_from_it_by_the_equation_that_it_states(truth):
    earlier = xr.load_dataset(FILE)
    problem = {"equation": earlier.equation, "operators": json.loads(earlier.operators)}
    later = gkdv.solve(u0=FILE, **problem, t_end=0.5, saves=2, accuracy=1e-7)
    np.testing.assert_allclose(gkdv.evaluate(later, X), truth[2:], atol=4e-8)
    assert later.attrs["inherited_error"] == earlier["error_estimate"][-1]
