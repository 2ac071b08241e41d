"""A run that goes on from another knows the error that it started with."""

import math
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from support import ROOT, states

import gkdv
from gkdv.runs.estimation.checked import checked
from gkdv.runs.execution.running import perform
from gkdv.runs.files import derived, export, store
from gkdv.runs.specs.request import parse_request

KDV = {"equation": "u_t + 6*u*u_x + u_xxx = 0", "t_end": 0.1}
SOLITON = KDV | {"u0": "2*sech(x)^2", "domain": (-20, 20)}
RELEASED = ROOT / "tests" / "data" / "run_to_accuracy_format_1.nc"


@pytest.fixture(scope="module")
def first():
    return gkdv.solve(**SOLITON, accuracy=1e-3, saves=2)


def last_estimate(run):
    return run["error_estimate"].values[-1]


def test_a_chain_adds_up_its_errors_and_they_cover_the_true_one(first):
    assert "inherited_error" not in first.attrs
    second = gkdv.solve(u0=first, **KDV, accuracy=1e-2)
    assert second.attrs["inherited_error"] == last_estimate(first) > 0
    with pytest.warns(gkdv.AccuracyWarning) as caught:
        third = gkdv.solve(u0=second, **KDV, accuracy=1e-8)
    assert "inherited_error" in str(caught[-1].message)
    assert str(caught[-1].message) in third.attrs["warnings"].splitlines()
    assert third.attrs["inherited_error"] == last_estimate(first) + last_estimate(second)
    error = gkdv.error(third, "2*sech(x - 4*(t + 0.2))^2", 0).values[-1]
    assert 10 * last_estimate(third) < error < 2 * third.attrs["inherited_error"]


def test_it_warns_from_where_the_inherited_error_passes_the_accuracy(first):
    relative = last_estimate(first) / float(first["u"].isel(t=-1).std())

    def warnings(accuracy):
        return parse_request(u0=first, **KDV, accuracy=accuracy).inherited_error_warnings()

    assert warnings(0.98 * relative) and not warnings(1.02 * relative)


def test_every_form_of_the_earlier_run_passes_on_the_error_at_its_time(first, tmp_path):
    second = gkdv.solve(u0=first, **KDV, accuracy=1e-2)
    for name in ("a.nc", "a.npz", "a.mat"):
        export.write(tmp_path / name, derived.as_record(second))
    second.isel(t=-1).to_netcdf(tmp_path / "selected.nc")
    tasks = [
        parse_request(u0=u0, **KDV) for u0 in (second, second.transpose(), *tmp_path.iterdir())
    ]
    assert {task.u0.inherited_error for task in tasks} == {
        last_estimate(first) + last_estimate(second)
    }
    assert len({task.name for task in tasks}) == 1
    for earlier in (first.sel(t=0.05), first.isel(t=[0, 1])):
        assert parse_request(u0=earlier, **KDV).u0.inherited_error == first["error_estimate"][1]
    # The attribute is a part of the result, so it is a part of the name.
    assert parse_request(u0=second.assign_attrs(inherited_error=1), **KDV).name != tasks[0].name


def test_fixed_steps_record_it_and_pass_on_an_unknown_error_as_nan(first):
    sizes = {"n": 256, "tau": 1e-3, "scheme": "etdrk4"}
    spec = parse_request(u0=first, **KDV, **sizes)
    unchecked, with_estimate = (perform(each).to_dataset() for each in (spec, checked(spec)))
    assert unchecked.attrs["inherited_error"] == last_estimate(first)
    total = last_estimate(first) + last_estimate(with_estimate)
    assert parse_request(u0=with_estimate, **KDV).u0.inherited_error == total
    third = gkdv.solve(u0=unchecked, **KDV, accuracy=1e-2)
    assert math.isnan(third.attrs["inherited_error"])
    assert math.isnan(parse_request(u0=third, **KDV).u0.inherited_error)


def test_a_released_run_to_an_accuracy_opens_whole_and_goes_on():
    problem, old = {"k": 2, "eps": 0.5, "accuracy": 1e-4}, xr.load_dataset(RELEASED)
    xr.testing.assert_identical(store.read(RELEASED).to_dataset(), old)
    whole = gkdv.solve(u0="sin(x)", **problem | {"accuracy": 1e-9}, t_end=0.2, saves=4)
    assert set(old.attrs) <= set(whole.attrs) and set(old.variables) <= set(whole.variables)
    assert gkdv.error(RELEASED, whole, 0).max() < 1e-4
    second = gkdv.solve(u0=RELEASED, **problem, t_end=0.1)
    assert second.attrs["inherited_error"] == last_estimate(old)
    np.testing.assert_allclose(states(second)[-1][:6], states(whole)[-1][:6], atol=1e-4)


THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import xarray as xr
import gkdv
from gkdv.runs.files import derived, export

sys.setswitchinterval(1e-5)
xr.load_dataset(sys.argv[1]).isel(t=[-1]).to_netcdf("changed.nc")
lazy = xr.open_dataset(sys.argv[1], cache=False)

def work(i):
    if i % 3 == 0:
        return [lazy["u"].values for _ in range(20)] and 0.0
    run = gkdv.solve(u0=sys.argv[1], k=2, eps=0.5, n=32, tau=0.01, t_end=0.01)
    export.write(Path(f"{i}.nc"), derived.as_record(run))
    return float(gkdv.error(f"{i}.nc", run).max() + gkdv.error("changed.nc", sys.argv[1]).max())

with ThreadPoolExecutor(4) as pool:
    print(set(pool.map(work, range(36))))
"""


def test_threads_read_and_write_files_at_once_also_beside_xarray(tmp_path):
    command = [sys.executable, "-c", THREADS, RELEASED]
    assert subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120) == "{0.0}\n"
