"""Snapshots and sweeps on the whole line, and their advice where no boundary is chosen."""

import numpy as np
import pytest
from support.studies import planned, reduced

from gkdv.studies import all_studies

# At t = 1 the soliton is in the domain, and at t = 2 it is just beyond its right end.
SOLITON = {
    "equation": "u_t + 6*u*u_x + u_xxx = 0",
    "u0": "2*sech(x - s)^2",
    "exact": "2*sech(x - s - 4*t)^2",
    "domain": [-3, 7],
    "boundary": "open",
}
SWEEP = {"over": {"s": [0]}, "times": [1, 2]}


def test_measures_cover_the_domain_alone(tmp_path):
    (tmp_path / "mine.py").write_text("def mean(run):\n    return run.u.mean('x')\n")
    names = ["max_u", "x_of_max", "x_of_min", "max_slope", "peaks", "norm_H0", "error_H1"]
    measures = [*names, f"{tmp_path}/mine.py:mean"]
    data = reduced("sweep", SOLITON, **SWEEP, accuracy=1e-8, measures=measures).squeeze()
    x = np.linspace(-3, 7, 100_001)
    u = 2 / np.cosh(x - np.array([[4], [8]])) ** 2
    expected = {
        "max_u": u.max(axis=1),
        "x_of_max": [4, 7],
        "max_slope": np.abs(np.gradient(u, x, axis=1, edge_order=2)).max(axis=1),
        "peaks": [1, 0],
        "norm_H0": np.sqrt(np.trapezoid(u**2, x) / 10),
        "error_H1": [0, 0],
    }
    for name, values in expected.items():
        assert data[name].values == pytest.approx(values, abs=1e-6), name
        assert (data[f"{name}_mark"] == 0).all(), name
    assert data["x_of_min"][0] == -3
    assert (abs(data["mean"] - np.trapezoid(u, x) / 10) <= data["mean_uncertainty"]).all()


def test_a_soliton_that_enters_is_trusted():
    data = reduced("sweep", SOLITON, over={"s": [-20]}, times=[5], accuracy=1e-5).squeeze()
    assert data["max_u"] == pytest.approx(2, abs=1e-4) and data["flag"] == ""


@pytest.mark.parametrize("name", sorted(set(all_studies()) - {"snapshots", "sweep"}))
def test_studies_of_periodic_runs_are_refused(name):
    with pytest.raises(ValueError, match=rf"^{name}: .*whole line.*\[snapshots, sweep\]"):
        planned(name, SOLITON | {"parameters": {"s": 0}})


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"measures": ["mass_drift"]}, "mass_drift: .*nothing is invariant"),
        ({"measures": ["norm_H2.5"]}, "norm_H2.5: .*whole number"),
        ({"n": 64, "tau": 0.01}, "n and tau"),
    ],
)
def test_what_a_sweep_cannot_do_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        planned("sweep", SOLITON, **SWEEP, **settings)


def test_snapshots_refuse_a_fixed_step_reference_and_a_bad_mark():
    problem = SOLITON | {"parameters": {"s": 0}}
    with pytest.raises(ValueError, match="n and tau"):
        planned("snapshots", problem, {"n": 64})
    for marks in (["4*x"], ["1/(t - 1)"], [{"a": 1}], list(range(5))):
        with pytest.raises(ValueError, match="marks"):
            planned("snapshots", problem, times=[1], marks=marks)


def test_snapshots_and_the_page_say_where_the_problem_is_posed(compute):
    settings = {"times": [1, 2], "marks": ["s + 4*t"]}
    problem = SOLITON | {"parameters": {"s": 0}}
    results = compute({"studies": ["snapshots"], "problem": problem, "snapshots": settings})
    data = results.data("snapshots")
    assert abs(data["u"] - 2 / np.cosh(data["x"] - 4 * data["t"]) ** 2).max() < 1e-5
    assert (data["flag"] == "").all() and data.attrs["invariants"] == data.attrs["warnings"] == ""
    assert "on the whole line, shown on [" in data.attrs["caption"]
    page = (results.folder / "index.html").read_text("utf-8")
    assert "on the whole line, shown on <span" in page and "breaks at" not in page
    (figure,) = all_studies()["snapshots"].figures(data)
    assert [ax.get_xlim() for ax in figure.axes] == [(-3, 7)] * 2
    assert [ax.lines[-1].get_xdata()[0] for ax in figure.axes] == [4, 8]


@pytest.mark.parametrize("boundary", [None, "periodic"])
def test_a_sweep_warns_once_of_pulses_that_come_round(compute, caplog, boundary):
    problem = SOLITON | {"domain": [-15, 15], "boundary": boundary}
    sweep = {"over": {"s": [-4, 3, 4]}, "times": [2.5], "accuracy": 1e-3}
    compute({"studies": ["sweep"], "problem": problem, "sweep": sweep})
    warnings = [line for line in caplog.messages if "come round" in line]
    assert len(warnings) == (boundary is None)
    assert all("at s = 3 and 1 more" in line for line in warnings)
