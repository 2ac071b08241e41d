import json

import numpy as np
import pytest
import xarray as xr
from support import ROOT, states

import gkdv
from gkdv.numerics.stepping.status import FixedPoint
from gkdv.runs.execution.running import perform
from gkdv.runs.files import store
from gkdv.runs.files.atomic import replacing
from gkdv.runs.specs.request import parse_request

PROBLEM = {"u0": "sin(x)", "k": 2, "eps": 0.5, "n": 32, "tau": 0.01, "t_end": 0.1}
DEFAULTS = {"scheme": "cn", "save_times": None, "domain": ("-pi", "pi"), **FixedPoint()._asdict()}


def spec(**changes):
    return parse_request(**PROBLEM | DEFAULTS | changes)


@pytest.fixture
def path(tmp_path):
    store.write(tmp_path / "run.nc", perform(spec()))
    return tmp_path / "run.nc"


@pytest.mark.parametrize(
    "changes", [{}, {"save_times": [0.1]}, {"u0": "1e4*sin(x)", "save_times": [0.1]}]
)
def test_file_opens_as_the_dataset_that_solve_returns(tmp_path, changes):
    record = perform(spec(**changes))
    store.write(tmp_path / "run.nc", record)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "run.nc"), record.to_dataset())


def test_file_records_what_made_it(path):
    attrs = xr.load_dataset(path).attrs
    assert json.loads(attrs["spec"]).items() >= PROBLEM.items()
    assert f"numpy {np.__version__}" in attrs["versions"]
    assert attrs["code_fingerprint"] == spec().code


@pytest.mark.parametrize("version", range(1, store.FORMAT_VERSION + 1))
def test_every_released_format_opens_whole(version):
    fixture = ROOT / "tests" / "data" / f"run_format_{version}.nc"
    old, new = xr.load_dataset(fixture), gkdv.solve(**PROBLEM)
    assert old.attrs["format_version"] == version
    assert set(old.attrs) <= set(new.attrs)
    xr.testing.assert_allclose(old, new[list(old)], rtol=1e-12, atol=1e-14)
    assert gkdv.error(old, new).max() < 1e-12
    np.testing.assert_array_equal(store.read(fixture).states, states(old))


def test_name_follows_the_meaning_of_the_spec():
    assert len({spec(tau=tau).name for tau in ("1e-3", 0.001, "1/1000")}) == 1
    changes = [{}, {"k": 3}, {"u0": "cos(x)"}, {"tolerance": 1e-10}, {"gamma0": 2}]
    changes += [{"tau": 0.01 + 1e-16}, {"domain": (0, "2*pi")}, {"save_times": [0.05]}]
    assert len({spec(**change).name for change in changes}) == len(changes)
    assert spec(scheme="etdrk4", tolerance=1).name == spec(scheme="etdrk4").name


@pytest.mark.parametrize("share", [0, 0.3, 0.99])
def test_truncated_file_is_reported(path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(store.DamagedFile, match=r"run\.nc is damaged"):
        store.read(path)


def test_one_wrong_bit_in_the_values_is_reported(path):
    content = bytearray(path.read_bytes())
    content[content.index(store.read(path)["u"].tobytes()[:64]) + 9] ^= 1
    path.write_bytes(content)
    with pytest.raises(store.DamagedFile, match=r"run\.nc is damaged"):
        store.read(path)


def test_a_reader_keeps_its_file_while_it_is_replaced(path):
    with xr.open_dataset(path) as held:
        store.write(path, perform(spec(n=64)))
        assert held["u"].values.shape == (2, 32)
    assert store.read(path)["u"].shape == (2, 64)


def test_failed_write_leaves_the_good_file_and_nothing_else(path):
    good = path.read_bytes()
    with pytest.raises(OSError, match=r"cannot write .*run\.nc"), replacing(path) as partial:
        partial.write_text("half")
        raise OSError("No space left on device")
    assert [file.read_bytes() for file in path.parent.iterdir()] == [good]
