"""The growth of errors and drifts over long times, and the cost plot of a user's scheme."""

import numpy as np
import pytest
from support.studies import planned, reduced

from gkdv.studies.extended.work_precision import WorkPrecision
from gkdv.studies.paper.conservation import Conservation
from gkdv.studies.paper.long_time import LongTime

WAVE = {"equation": "u_t + u_x = 0", "u0": "1 + sin(x)", "exact": "1 + sin(x - t)"}
TIMES = {"from": 0.1, "to": 10, "count": 5, "spacing": "log"}
# It damps sin(x) by tau^2/2 in each step, so its error and its drift of the energy grow like t.
EULER = """
class Euler:
    def __init__(self, equation, tau):
        self.gain = 1 / (1 - tau * equation.linear)

    def step(self, u_hat):
        return self.gain * u_hat
"""


@pytest.fixture
def euler(tmp_path):
    (tmp_path / "euler.py").write_text(EULER)
    return f"{tmp_path / 'euler.py'}:Euler"


def legend(holder):
    return [text.get_text() for text in holder.texts]


def test_schemes_share_logarithmic_axes_and_only_trusted_points_are_fitted(compute, euler):
    shared = {"schemes": [euler, "etdrk4"], "tau": 0.002, "n": 8, "same_axes": "schemes"}
    results = compute(
        {
            "studies": ["long_time", "conservation"],
            "problem": WAVE,
            "long_time": shared | {"times": [0, TIMES], "norms": [0]},
            "conservation": shared | {"times": TIMES},
        },
        draws=False,
    )
    errors, drifts = results.data("long_time"), results.data("conservation")
    for data, name in ((errors, "error_slope"), (drifts, "energy_drift_slope")):
        np.testing.assert_allclose(data["t"], [0, *np.geomspace(0.1, 10, 5)])
        np.testing.assert_allclose(data[name].values.ravel(), [1, np.nan], atol=0.005)
    rows = results.rows("tables/long_time_growth.csv")
    assert [(row["slope"], row["points"]) for row in rows] == [("1.00", "5 of 5"), ("", "0 of 5")]
    rows = results.rows("tables/conservation_growth.csv")
    assert [row["slope"] for row in rows if row["invariant"] == "energy"] == ["1.00", ""]
    assert drifts.attrs["figures"] == "conservation"
    for (figure,) in (LongTime.figures(errors), Conservation.figures(drifts)):
        ax = figure.axes[0]
        assert ax.get_xscale() == "log" and legend(ax.get_legend()) == ["$t^{1.00}$"]
        assert legend(figure.legends[0])[:2] == ["Euler", errors["label"].values[1]]


@pytest.mark.parametrize(
    ("settings", "log_t"),
    [
        ({"times": [1, 2, 3]}, 0),
        ({"times": [1, 2, 3], "log_t": True}, 1),
        ({"times": TIMES}, 1),
        ({"times": TIMES, "log_t": False}, 0),
    ],
)
def test_the_axis_of_t_follows_the_times_unless_it_is_set(settings, log_t):
    own = planned("long_time", WAVE, **settings).settings
    assert own.attributes(own.times)["log_t"] == log_t


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"times": [1, 2], "t_end": 3}, "keep one"),
        ({"times": 0}, "above 0"),
        ({"times": {"from": -1, "to": 1, "count": 3}}, "0 or more"),
        ({"times": {"from": 0, "to": 1, "count": 3, "spacing": "log"}}, "cannot reach"),
        ({"log_t": "sometimes"}, "log_t"),
    ],
)
def test_bad_times_are_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=f"conservation.*{message}"):
        planned("conservation", WAVE, **settings)


@pytest.mark.parametrize("others", [[], ["etdrk4"]])
def test_a_scheme_that_counts_no_evaluations_is_drawn_against_its_steps(euler, others):
    settings = {"schemes": [euler, *others], "times": [1], "steps": [8, 16], "n": 8}
    data = reduced("work_precision", WAVE, **settings).assign_attrs(shows_breaking=0)
    (figure,) = WorkPrecision.figures(data)
    labels = [ax.get_xlabel() for ax in figure.axes]
    assert labels[0] == "steps" and list(figure.axes[0].lines[0].get_xdata()) == [8, 16]
    assert any("none in Euler" in label for label in labels) == bool(others)
    assert "The steps of Euler run in Python" in data.attrs["caption"]
    assert ("compiled whole" in data.attrs["caption"]) == bool(others)
