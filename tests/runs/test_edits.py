"""A run file that the user has changed in any way is theirs, and still opens."""

import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support import ROOT

import gkdv
from gkdv.runs.estimation.checked import checked
from gkdv.runs.execution.running import perform
from gkdv.runs.execution.search import Search
from gkdv.runs.files import store
from gkdv.runs.files.edits import is_as_written
from gkdv.runs.specs.request import parse_request

PROBLEM = {"u0": "sin(x)", "k": 2, "eps": 0.5, "t_end": 0.1}
FIXED = PROBLEM | {"n": 32, "tau": 0.01}
RELEASED = sorted((ROOT / "tests" / "data").glob("run_*.nc"))
ATTRIBUTES = {
    "a new attribute": lambda file: file.setncattr("note", "for the paper"),
    "a changed number": lambda file: file.setncattr("eps", 0.25),
    "a changed text": lambda file: file.setncattr("status", "checked by me"),
    "a changed history": lambda file: file.setncattr("history", "mine"),
    "a new attribute of a variable": lambda file: file["u"].setncattr("scale_factor", 2.0),
    "changed units": lambda file: file["x"].setncattr("units", "m"),
    "a changed long name": lambda file: file["u"].setncattr("long_name", "elevation"),
    "a removed long name": lambda file: file["u"].delncattr("long_name"),
    "a group": lambda file: file.createGroup("notes"),
    "a dimension": lambda file: file.createDimension("gauge", 3),
    "a renamed variable": lambda file: file.renameVariable("mass", "mass2"),
}


def written(folder, task):
    store.write(path := folder / f"{task.name}.nc", perform(task))
    return path


@pytest.fixture(params=[None, *RELEASED], ids=lambda file: file.stem if file else "today")
def path(request, tmp_path):
    if request.param is None:
        return written(tmp_path, parse_request(**FIXED))
    return shutil.copy(request.param, tmp_path / f"{store.read(request.param).attrs['name']}.nc")


def test_every_kind_of_file_is_as_written(tmp_path):
    tasks = [
        parse_request(**PROBLEM, accuracy=1e-3),
        parse_request(**FIXED | {"u0": "1e4*sin(x)", "save_times": [0.1]}),  # It fails.
        parse_request(**FIXED | {"u0": "ä*sin(x)"}, parameters={"ä": 1}, max_iterations=2**32),
        checked(parse_request(**FIXED)),
        Search.starting_with(parse_request(**FIXED | {"tau": 0.1})),
    ]
    assert [is_as_written(written(tmp_path, task)) for task in tasks] == [True] * len(tasks)


@pytest.mark.parametrize("edit", ATTRIBUTES)
def test_an_annotated_file_counts_as_edited_and_still_opens(path, edit):
    states = store.read(path).states
    assert is_as_written(path)
    with netCDF4.Dataset(path, "a") as file:
        ATTRIBUTES[edit](file)
    assert not is_as_written(path)
    np.testing.assert_array_equal(store.read(path).states, states)
    assert gkdv.error(path, path).max() == 0


def test_other_changes_count_too(path):
    original = path.read_bytes()
    path.write_bytes(original + b"my note")
    assert not is_as_written(path)

    path.write_bytes(original)
    xr.load_dataset(path).to_netcdf(path)
    assert not is_as_written(path)

    path.write_bytes(original)
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("crest", "f8", ("t",))[:] = 1.0
    assert not is_as_written(path)
    assert gkdv.error(path, path).max() == 0

    path.write_bytes(original)
    assert not is_as_written(path.rename(path.with_name("mine.nc")))
    assert not is_as_written(path)


@pytest.mark.parametrize("key", ["wall_time", "warnings", store.METADATA_CHECKSUM])
def test_no_attribute_can_be_removed_unnoticed(tmp_path, key):
    with netCDF4.Dataset(path := written(tmp_path, parse_request(**FIXED)), "a") as file:
        file.delncattr(key)
    assert not is_as_written(path)


def test_a_file_from_a_file_system_without_locks_is_as_written(tmp_path, monkeypatch):
    def without_locks(path, mode="r", real=netCDF4.Dataset, **options):
        if mode == "w" and "memory" not in options:
            raise PermissionError
        return real(path, mode, **options)

    monkeypatch.setattr(netCDF4, "Dataset", without_locks)
    assert is_as_written(written(tmp_path, parse_request(**FIXED)))
