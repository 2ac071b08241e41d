import subprocess
import sys

import numpy as np
import pytest
from support import rough

import gkdv

GOOD = {"u0": "sin(x)", "k": 3, "eps": 0.3, "n": 64, "tau": 0.01, "t_end": 0.1}


def test_public_names():
    assert set(gkdv.__all__) == {
        *("solve", "evaluate", "error", "plot", "study", "breaking_time", "contraction_rate"),
        *("crests", "solitons", "RunFailed", "Diverged", "AccuracyWarning", "__version__"),
    }


def test_dataset_layout():
    run = gkdv.solve(**GOOD | {"u0": "2 + sin(pi*x)", "k": 2}, domain=(1, 3), save_times=[0, 0.05])
    assert dict(run.sizes) == {"t": 3, "x": 64, "mode": 33}
    np.testing.assert_allclose(run["x"], 1 + np.arange(64) / 32)
    start = run.isel(t=0)
    np.testing.assert_allclose(start["u"], 2 + np.sin(np.pi * run["x"]), atol=1e-14)
    assert start["u_hat_imag"][1] == pytest.approx(0.5)  # The phase is taken from x = 1.
    hamiltonian = 0.3**2 * np.pi**2 / 2 - (16 + 6) / 6
    found = [start[name] for name in ("mass", "energy", "hamiltonian")]
    np.testing.assert_allclose(found, [4, 9, hamiltonian])
    assert (run.attrs["status"], run.attrs["format_version"]) == ("completed", 1)
    assert "failed_step" not in run.attrs


@rough
def test_error_counts_the_truncated_tail_at_shared_times():
    problem = GOOD | {"u0": "sin(x) + 0.01*cos(12*x)"}
    coarse = gkdv.solve(**problem | {"n": 16}, save_times=[0, 0.02, 3 * 0.01])
    fine = gkdv.solve(**problem, save_times=[0, 0.03, 0.07])
    error = gkdv.error(coarse, fine, gamma=2)
    assert error["t"].values.tolist() == [0, 0.03, 0.1]
    assert error[0] == pytest.approx(145 * 0.01 / np.sqrt(2))


def test_error_refuses_what_it_cannot_compare():
    run = gkdv.solve(**GOOD, save_times=[0.05])
    with pytest.raises(ValueError, match="different domains"):
        gkdv.error(run, gkdv.solve(**GOOD, domain=(0, "2*pi")))
    with pytest.raises(ValueError, match="no time in common"):
        gkdv.error(run, gkdv.solve(**GOOD | {"t_end": 0.02}))
    with pytest.raises(ValueError, match="reference: expected a dataset"):
        gkdv.error(run, run["u"].values)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 63}, "n: must be even.*62 or 64"),
        ({"n": 2**26}, "n: .*limit"),
        ({"n": 2**24, "k": 100}, "n: .*limit.*lower n or k"),
        ({"k": 2.5}, "k: must be a whole number"),
        ({"k": 1}, "k: .*2 or more"),
        ({"k": True}, "k: expected a number"),
        ({"tau": -0.1}, "tau: must be above 0"),
        ({"tau": 1e-15}, "tau: .*limit.*raise tau"),
        ({"eps": float("nan")}, "eps: must be a finite number"),
        ({"eps": -1}, "eps: must be 0 or more"),
        ({"t_end": float("inf")}, "t_end: must be a finite"),
        ({"save_times": []}, "save_times: the list is empty"),
        ({"save_times": [0.2]}, "save_times: 0.2 is past t_end"),
        ({"n": 2**24, "save_times": np.linspace(0, 0.1, 99)}, "save_times: .*limit"),
        ({"domain": (1, 1)}, "domain: .*left < right"),
        ({"scheme": "lawson"}, "scheme: .*did you mean lawson-rk2"),
        ({"scheme": "absent.py:Mine"}, "scheme: there is no file absent.py"),
        ({"scheme": dict}, "scheme: dict needs __init__"),
        ({"u0": "absent.csv"}, "u0: there is no file absent.csv"),
        ({"u0": "1/x"}, "u0: it is inf at x = 0"),
        ({"u0": "x+" * 3000 + "x"}, "u0: .*limit"),
        ({"u0": [1j, 2, 3]}, "u0: expected real numbers"),
        ({"u0": [1, np.nan, 3]}, "u0: sample 2 is nan"),
        ({"u0": lambda x: x[:3]}, "u0: it must return one value per x"),
    ],
)
def test_bad_argument_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        gkdv.solve(**GOOD | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"u0": "sin(2.05*x)"}, "not periodic"),
        ({"u0": "x^2/10"}, "not periodic"),
        ({"u0": "sech(20*x)^2", "n": 32}, "under-resolved at n = 32"),
        ({"eps": 0.01, "t_end": 1.5}, "outgrown n = 64"),
        ({"u0": "sin(4*x)", "eps": 0, "t_end": 0.2}, "outgrown n = 64"),
    ],
)
def test_doubt_is_warned_of_and_recorded(change, message):
    with pytest.warns(gkdv.AccuracyWarning) as caught:
        run = gkdv.solve(**GOOD | change)
    assert any(message in str(warning.message) for warning in caught)
    assert message in run.attrs["warnings"]


def test_a_users_scheme_with_the_wrong_shape_is_told_so():
    class Wrong:
        def __init__(self, equation, tau):
            pass

        def step(self, u_hat):
            return u_hat[:-1]

    with pytest.raises(ValueError, match="must return the 33 new coefficients"):
        gkdv.solve(**GOOD, scheme=Wrong)


def test_run_jobs_import_nothing_heavy():
    program = "import sys, gkdv.runs.job; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "netCDF4" in loaded
    assert not {"numba", "llvmlite", "scipy", "xarray", "matplotlib", "pydantic"} & set(loaded)
    assert not {"gkdv.api", "gkdv.numerics.adaptive", "gkdv.inputs.samples.table"} & set(loaded)
