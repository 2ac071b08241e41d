"""Every norm means the same wherever it is asked for, and is named in what it gives."""

import math

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad
from support.studies import planned, reduced

import gkdv
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model

KDV = "u_t + u*u_x + u_xxx = 0"
SOLITON = {"equation": KDV, "u0": "3*sech(x/2)^2", "domain": [-40, 40], "k": None}
EXACT = SOLITON | {"exact": "3*sech((x - t)/2)^2"}
ROOT_OF_LENGTH = math.sqrt(80)


def test_l2_is_the_root_of_the_integral_of_the_square():
    run = gkdv.solve(**SOLITON, n=256, tau=0.1, t_end=0.1, scheme="etdrk4")
    found = gkdv.error(run, "0", gamma="L2")
    assert found[0] == pytest.approx(math.sqrt(24), rel=1e-10)  # The integral of sech^4 is 4/3.
    assert found.attrs == {"gamma": "L2", "long_name": "L² error"}
    mean = gkdv.error(run, "0", gamma=0)
    assert mean[0] == pytest.approx(math.sqrt(24 / 80), rel=1e-10)
    assert mean.attrs["long_name"] == "root-mean-square error"


def test_on_the_whole_line_l2_is_the_integral_over_the_domain():
    line = SOLITON | {"domain": [-2, 5], "boundary": "open"}
    run = gkdv.solve(**line, accuracy=1e-5, t_end=0.1)
    expected = math.sqrt(quad(lambda x: 9 / math.cosh((x - 0.1) / 2) ** 4, -2, 5)[0])
    x = np.linspace(-2, 5, 201)
    zeros = xr.DataArray(np.zeros((1, x.size)), coords={"t": [0.1], "x": x})
    for nothing in ("0", lambda x, t: 0 * x, zeros):
        assert gkdv.error(run, nothing, gamma="L2")[-1] == pytest.approx(expected, rel=1e-4)
    sweep = {
        "over": {"a": [3]},
        "times": [0.1],
        "accuracy": 1e-5,
        "measures": ["norm_L2", "norm_H0"],
    }
    data = reduced("sweep", line | {"u0": "a*sech(x/2)^2"}, **sweep).isel(a=0, t=-1)
    assert data["norm_L2"] == pytest.approx(expected, rel=1e-4)
    assert data["norm_L2_uncertainty"] / data["norm_H0_uncertainty"] == pytest.approx(math.sqrt(7))


def test_a_reference_s_own_error_and_the_marks_are_in_the_norm_of_the_error():
    reference = {"scheme": "etdrk4", "tau": 1 / 40, "n": 192}
    settings = {"schemes": ["etdrk4"], "tau": [1 / 5, 1 / 10, 1 / 40], "n": 192, "t_end": 0.4}
    data = reduced("temporal", SOLITON, reference, norms=[0, "max", "l2", "H2"], **settings)
    assert list(data["gamma"].values) == ["L2", "0", "2", "max"]
    integral, mean = data.sel(gamma="L2"), data.sel(gamma="0")
    assert set(mean["flag"].values.flat) > {""}
    assert (integral["flag"] == mean["flag"]).all()
    for name in ("error", "uncertainty", "reference_error", "truncation", "variation"):
        np.testing.assert_allclose(integral[name], ROOT_OF_LENGTH * mean[name], rtol=1e-6)
        assert "norm that gamma names" in data[name].attrs["long_name"]


def test_every_study_and_measure_gives_the_error_of_the_library():
    norms = {"L2": "L2", "H-1": -1, "H0": 0, "H2": 2, "max": "max"}
    step = {"n": 192, "tau": 0.1}
    run = gkdv.solve(**SOLITON, scheme="etdrk4", t_end=0.2, **step)
    expected = {key: gkdv.error(run, EXACT["exact"], norms[key])[-1].item() for key in norms}
    shared = {"schemes": ["etdrk4"], "norms": list(norms.values()), **step}
    ends = {"temporal": {"t_end": 0.2}, "spatial": {"t_end": 0.2}, "long_time": {"times": [0.2]}}
    for study, end in ends.items():
        errors = reduced(study, EXACT, **shared, **end)["error"].values.ravel()
        np.testing.assert_allclose(errors, list(expected.values()), rtol=1e-8)
    for norm in ("L2", "max"):
        settings = {"schemes": ["etdrk4"], "n": 192, "steps": [2], "times": [0.2], "norm": norm}
        error = reduced("work_precision", EXACT, **settings)["error"].item()
        assert error == pytest.approx(expected[norm], rel=1e-8)
    measures = [f"error_{key}" for key in norms]
    sweep = reduced(
        "sweep", EXACT, over={"scheme": ["etdrk4"]}, times=[0.2], measures=measures, **step
    )
    errors = [sweep[name][0, -1] for name in measures]
    np.testing.assert_allclose(errors, list(expected.values()), rtol=1e-8)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"norms": ["L3"]}, "expected L2, a Sobolev index or max, not 'L3'"),
        ({"gamma0": "L2"}, "expected a Sobolev index, not L2"),
    ],
)
def test_what_is_no_norm_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        planned("temporal", SOLITON, **settings)


def test_a_users_scheme_can_ask_for_every_norm():
    equation = Equation(Model.paper(2, 1.0), 8, 80.0)
    wave = equation.from_grid(2 * np.cos(2 * np.pi * np.arange(8) / 8 + 0.3))
    found = [equation.norm(wave, gamma) for gamma in ("L2", "max", 0)]
    assert found == pytest.approx([math.sqrt(2 * 80), 2, math.sqrt(2)])


def test_a_sweep_s_caption_names_and_defines_its_norms():
    measures = ["max_u", "error", "norm_H1", "error_H1"]
    caption = planned(
        "sweep", EXACT, over={"n": [64]}, tau=0.1, times=[1], measures=measures
    ).caption
    assert caption.endswith(
        "the root-mean-square error, the H¹ norm, the H¹ error. RMS is the root mean square; "
        "in H¹ the integral is divided by the length of the domain."
    )
