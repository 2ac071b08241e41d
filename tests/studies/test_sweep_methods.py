"""Sweeps over the method and over ensembles, and points that go wrong."""

import logging
import warnings

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import PolyCollection
from support.studies import planned, reduced

import gkdv
from gkdv.runs import job
from gkdv.runs.execution.running import perform
from gkdv.studies.sweep.ensemble import with_averages
from gkdv.studies.sweep.study import Sweep
from gkdv.studies.sweep.table import NOT_REACHED, TRUSTED

KDV = "u_t + 6*u*u_x + u_xxx = 0"
FIXED = {"scheme": "etdrk4", "n": 32, "tau": 0.01}
FRAGILE = """
import numpy as np

class Fragile:
    def __init__(self, equation, tau):
        self.equation, self.tau, self.t = equation, tau, 0
        self.turn = np.exp(tau * equation.linear)
        self.scale = 1 / float(equation.eps)

    def step(self, u):
        self.t += self.tau
        if self.equation.eps == 1 and self.t > 0.15:
            raise KeyError("late")
        return self.turn * (u + self.tau * self.equation.nonlinear(u))
"""


def test_scheme_n_and_tau_are_swept_and_schemes_share_the_axes():
    problem = {"equation": KDV, "domain": [-20, 20], "u0": "2*sech(x)^2"}
    problem["exact"] = "2*sech(x - 4*t)^2"
    over = {"scheme": ["lawson-rk2", "etdrk4"], "n": [64, 256], "tau": [0.002, 0.004]}
    data = reduced("sweep", problem, over=over, times=[0.04], measures=["error"])
    errors = data["error"].sel(t=0.04)
    orders = np.log2(errors.sel(n=256, tau=0.004) / errors.sel(n=256, tau=0.002))
    np.testing.assert_allclose(orders.sel(scheme=over["scheme"]), [2, 4], atol=0.35)
    assert errors.sel(n=64).min() > 10 * errors.sel(n=256, scheme="etdrk4").max()
    (figure,) = Sweep.figures(data.sel(n=[256]))
    names = [text.get_text() for text in figure.legends[0].texts]
    assert names == ["scheme = lawson-rk2", "scheme = etdrk4"] and len(figure.axes) == 1


@pytest.mark.parametrize(
    ("measures", "doubtful"), [(["error", "energy_drift", "cost"], 0), (["error", "max_u"], 2)]
)
def test_points_count_as_doubtful_only_if_a_measure_is_marked(measures, doubtful):
    problem = {"equation": KDV, "domain": [-20, 20], "u0": "2*sech(x)^2"}
    problem["exact"] = "2*sech(x - 4*t)^2"
    settings = {"scheme": "etdrk4", "tau": 0.004, "times": [0.04], "measures": measures}
    data = reduced("sweep", problem, over={"n": [32, 48]}, **settings)
    assert (data["error"] > 0.005).all() and (data["error_mark"] == TRUSTED).all()
    assert (data["flag"] == "inaccurate_run").sum() == Sweep.checks(data)[0].measured == doubtful
    assert ("doubtful" in data.attrs["warnings"]) == bool(doubtful)


def test_an_ensemble_is_averaged_over_its_trusted_members():
    problem = {"k": 3, "u0": "c + A*sin(x)", "parameters": {"eps": 0.1}}
    over = {"c": [0, 0.1], "A": [0.1, 0.2, 0.6, 30]}
    data = reduced("sweep", problem, over=over, times=[0, 0.2], average_over="A", **FIXED)
    assert data["max_u_count"].values.tolist() == [[4, 3], [4, 3]]
    for t, members in ((0, over["A"]), (0.2, over["A"][:3])):
        own = data["max_u"].sel(t=t, A=members).values
        np.testing.assert_allclose(data["max_u_mean"].sel(t=t), own.mean(axis=1))
        np.testing.assert_allclose(data["max_u_std"].sel(t=t), own.std(axis=1, ddof=1))
    told = "of 4 members, the averages leave out up to 1 for max_u"
    (figure,) = Sweep.figures(data)
    assert told in data.attrs["warnings"] and told in " ".join(figure.get_suptitle().split())
    assert len(figure.axes[0].findobj(PolyCollection)) == 2
    assert "max_u_count" in Sweep.csv_columns(data)


MOMENTS = """
def skewness(run):
    return (run.u**3).mean("x") / (run.u**2).mean("x") ** 1.5

def last_skewness(run):
    return skewness(run)[-1].item()

def tenth_point(run):
    return run.u[:, 10]
"""


def test_members_near_zero_count_in_a_mean_that_they_cannot_spoil(tmp_path):
    (file := tmp_path / "moments.py").write_text(MOMENTS)
    problem = {"equation": KDV, "u0": "0.01*(cos(x) + cos(2*x + c))"}
    over = {"c": [0, 1, np.pi / 2 - 1e-7, np.pi / 2, 2]}
    measures = [f"{file}:{name}" for name in ("skewness", "last_skewness", "tenth_point")]
    settings = {"times": [1e-9], "measures": measures, "average_over": "c", "accuracy": 1e-4}
    data = reduced("sweep", problem, over=over, **settings).squeeze("t")
    for name in ("skewness", "last_skewness"):
        assert (data[f"{name}_mark"] != TRUSTED).any() and data[f"{name}_count"] == 5
        assert data[f"{name}_mean"] == pytest.approx(0.75 * np.cos(over["c"]).mean(), abs=1e-6)
    assert data["tenth_point_count"] < 5 and "skewness" not in data.attrs["warnings"]


def test_one_uncertain_member_counts_but_not_so_many_that_the_mean_is_in_doubt():
    def counted(uncertain):
        is_doubtful = np.arange(20) < len(uncertain)
        columns = {"m": np.where(is_doubtful, 0, 1.0), "m_mark": is_doubtful.astype(int)}
        columns |= {"m_uncertainty": np.pad(uncertain, (0, 20 - len(uncertain))), "flag": [""] * 20}
        variables = {key: (("seed", "t"), np.c_[each]) for key, each in columns.items()}
        return with_averages(xr.Dataset(variables, attrs={"measures": "m"}), ["seed"])["m_count"]

    assert counted([0.1]) == 20
    assert counted([0.1, 0.5, np.nan]) == 18
    assert counted([0.1] * 10) == 10


def test_a_mean_that_lacks_all_its_members_is_marked_on_the_frame():
    problem, over = {"equation": KDV, "u0": "A*sin(x + c)"}, {"A": [0.01, 0.02, 30], "c": [0, 1]}
    data = reduced("sweep", problem, over=over, times=[0.2], average_over="c", **FIXED)
    (figure,) = Sweep.figures(data)
    (mark,) = (line for line in figure.axes[0].lines if line.get_label() == "members left out")
    assert mark.get_xydata().tolist() == [[30, 1]]


def test_a_scheme_that_raises_costs_its_own_points_alone(compute, tmp_path, caplog):
    (file := tmp_path / "fragile.py").write_text(FRAGILE)
    settings = {"over": {"eps": [0, 0.5, 1]}, "times": [0.1, 0.2], "n": 16, "tau": 0.01}
    settings["scheme"] = f"{file}:Fragile"
    with caplog.at_level(logging.INFO, "gkdv"):
        problem = {"k": 2, "u0": "sin(x)/100"}
        results = compute({"studies": ["sweep"], "problem": problem, "sweep": settings})
    data = results.data("sweep")
    assert list(data["status"].values) == ["scheme_raised", "completed", "scheme_raised"]
    marks = [[NOT_REACHED] * 2, [TRUSTED] * 2, [TRUSTED, NOT_REACHED]]
    assert data["max_u_mark"].values.tolist() == marks
    assert "at eps = 0 the scheme raised ZeroDivisionError" in results.page.text
    assert 'fragile.py", line 8, in __init__' in caplog.text
    assert (results.folder / "figures" / "sweep.png").exists()


def test_max_minutes_stops_a_costly_point_at_the_same_step_every_time():
    settings = {"over": {"tau": [1e-7, 0.01]}, "times": [1e-5, 0.1], "scheme": "etdrk4", "n": 16}
    study = planned("sweep", {"equation": KDV, "u0": "sin(x)/9"}, **settings, max_minutes=1e-3)
    data = study.reduce(perform)
    assert list(data["status"].values) == ["too_costly", "completed"]
    assert data["max_u_mark"].values.tolist() == [[TRUSTED, NOT_REACHED], [TRUSTED, TRUSTED]]
    task = study.tasks[0,]
    source, setup = job.describe_source(task), job.describe_setup([task], [], 60)
    again = job.rebuild(task.name, task.canonical(), source, setup)
    assert perform(again).attrs["reason"] == data["reason"].values[0]


@pytest.mark.slow
def test_max_minutes_limits_a_run_to_an_accuracy():
    settings = {"over": {"eps": [1e-3, 1]}, "times": [3], "max_minutes": 1e-3}
    data = reduced("sweep", {"k": 2, "u0": "sin(x)"}, **settings)
    assert list(data["status"].values) == ["too_costly", "completed"]
    assert "max_minutes = 0.001" in data["reason"].values[0]


def test_a_point_that_takes_far_longer_is_named_before_the_runs():
    settings = {"over": {"tau": [1e-8, 0.01, 0.1]}, "times": [1], "scheme": "etdrk4", "n": 64}
    (warning,) = planned("sweep", {"equation": KDV, "u0": "sin(x)"}, **settings).warnings
    assert "far longer is expected at tau = 1e-08 (" in warning and "max_minutes" in warning


def test_rough_data_are_named_as_costly_only_where_their_waves_are_fast():
    u0, settings = "random_field(xi^(-s - 1/2), 1, 256)", {"over": {"s": [0, 3, 4]}, "times": [1]}
    (warning,) = planned("sweep", {"equation": KDV, "u0": u0}, **settings).warnings
    assert "far longer is expected at s = 0 (" in warning and "s = 3" not in warning
    bbm = {"equation": "u_t + u_x + u*u_x - u_xxt = 0", "u0": u0}
    assert max(task.seconds for task in planned("sweep", bbm, **settings).tasks.values()) < 10


def test_a_power_of_ten_in_a_label_has_its_glyphs(caplog):
    over = {"A": [1e-8, 1e-7], "c": [0, 1], "b": [0, 1]}
    problem = {"equation": KDV, "u0": "c + b*cos(x)/9 + A*sin(x)"}
    (figure,) = Sweep.figures(
        reduced("sweep", problem, over=dict(reversed(over.items())), times=[0], **FIXED)
    )
    figure.draw_without_rendering()
    assert "10$^{\N{MINUS SIGN}8}$" in figure.axes[0].get_title() and "glyph" not in caplog.text


def test_the_warning_names_a_mean_that_the_scheme_cannot_follow():
    sizes = {"scheme": "etdrk4", "n": 128, "tau": 1e-4, "t_end": 0.1}
    with warnings.catch_warnings(action="ignore"):
        plain = gkdv.solve(equation=KDV, u0="0.5*heaviside(x, 1)", **sizes)
        moved = gkdv.solve(
            equation="u_t + 6*(u + 0.25)*u_x + u_xxx = 0", u0="0.5*heaviside(x, 1) - 0.25", **sizes
        )
    first = plain.attrs["warnings"].splitlines()[0]
    gap = float((plain.u - moved.u)[-1].std() / moved.u[0].std())
    said = float(first.partition("error of about ")[2].partition(",")[0])
    assert first.startswith("the mean of u0, 0.2") and said == pytest.approx(gap, rel=0.3)
    assert "outgrown" not in plain.attrs["warnings"] and "mean" not in moved.attrs["warnings"]
    problem = {"equation": KDV, "u0": "A*heaviside(x, 1)"}
    swept = reduced("sweep", problem, over={"A": 0.5}, times=[0.1], **FIXED | {"tau": 1e-3})
    assert "At A = 0.5, the mean of u0" in swept.attrs["warnings"]


def test_a_solitons_error_is_not_blamed_on_its_mean():
    """Moving the mean into the equation would cut this run's error of 1.6% only to 1.4%."""
    soliton = {"k": 2, "eps": 1, "u0": "3*sech(x/2)^2", "domain": (-40, 40), "t_end": 100}
    with warnings.catch_warnings(action="ignore"):
        run = gkdv.solve(**soliton, scheme="etdrk4", n=384, tau=0.1)
    assert "mean" not in run.attrs["warnings"]


def test_the_domain_and_parameters_follow_what_is_swept(compute):
    problem = {"equation": "u_t + c*u_x = 0", "u0": "cos(2*pi*x/L)", "domain": [0, "L"]}
    problem["parameters"] = {"c": "sqrt(g*h)", "g": 4}
    settings = {"over": {"h": [1, 4], "L": [3, 10]}, "times": [1], "measures": ["x_of_max"]}
    results = compute({"studies": ["sweep"], "problem": problem, "sweep": settings | FIXED})
    np.testing.assert_allclose(results.data("sweep")["x_of_max"][..., 0], [[2, 2], [1, 4]])
    text = results.page.text.replace("\N{NO-BREAK SPACE}", " ")
    assert text.count("on [0, L)") == 2 and "c = " in text.partition("on [0, L)")[0]
    problem["parameters"] = {"c": "2*L", "L": 9}
    swept = reduced("sweep", problem, **settings | FIXED | {"over": {"c": [1, 2]}})
    np.testing.assert_allclose(swept["x_of_max"][:, 0], [1, 2])  # A swept value replaces a formula.
