"""Every unmarked measure, ours or a user's, lies within its uncertainty of the true value."""

import csv
import io
from collections import Counter

import numpy as np
import pytest
from support.random_waves import field, independent
from support.studies import reduced

from gkdv.drawing.tables import Table
from gkdv.studies.sweep.table import DOUBTED, FAILED, TRUSTED

KDV = "u_t + 6*u*u_x + u_xxx = 0"
HUMP = {"equation": KDV, "domain": [-30, 30], "u0": "A*sech(x)^2"}
FIXED = {"scheme": "etdrk4", "n": 32, "tau": 0.01}
MINE = """
import numpy as np

def crest(run):
    return run.u.idxmax("x")

def top(run):
    return run.u.max("x")

def squares(run):
    return (run.u**2).integrate("x")

def steepest(run):
    return abs(run.u.differentiate("x")).max("x")

def middle(run):
    return run.u.sel(x=0, method="nearest")

def last_energy(run):
    return run.energy[-1]

def pair(run):
    return float(run.u[-1].max()), float(run.u[-1].idxmax("x"))

def pair_as_array(run):
    return np.array(pair(run))

def pair_of_one_time(run):
    u = run.u[1:].squeeze()
    return float(u.max()), float(u.idxmax())

def kurtosis(run):
    return (run.u**4).mean("x") / (run.u**2).mean("x") ** 2

def listed(run):
    return [float(u.mean()) + 1 for u in run.u]

def on_32_points(run):
    return run.u.values @ np.arange(32)
"""


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    (file := tmp_path_factory.mktemp("measures") / "mine.py").write_text(MINE)
    return lambda *names: [f"{file}:{name}" for name in names]


def test_a_crest_on_the_grid_is_marked_and_the_built_in_one_gives_the_speed(mine):
    settings = {"over": {"A": 2}, "times": [0.3, 0.4], "scheme": "etdrk4", "n": 256, "tau": 1e-3}
    names = [*mine("crest"), "x_of_max", "x_of_min"]
    data = reduced("sweep", HUMP, **settings, measures=names).sel(A=2)
    assert (data["crest_mark"] == DOUBTED).all()
    assert (abs(data["crest"] - 4 * data["t"]) <= data["crest_uncertainty"]).all()
    np.testing.assert_allclose(data["x_of_max"], [1.2, 1.6], atol=1e-5)
    assert (data["x_of_max_mark"] == TRUSTED).all()
    assert (data["x_of_min_mark"] == DOUBTED).all()  # It lies anywhere far from the soliton.


def test_the_place_of_equal_peaks_is_doubtful_and_one_at_the_ends_is_the_left():
    problem = {"equation": KDV, "u0": "cos(m*x)", "domain": [0, "2*pi"]}
    settings = {"over": {"m": [0, 1, 2]}, "times": [0], "measures": ["x_of_max", "x_of_min"]}
    data = reduced("sweep", problem, **settings, **FIXED).sel(t=0)
    assert data["x_of_max_mark"].values.tolist() == [DOUBTED, TRUSTED, DOUBTED]
    np.testing.assert_allclose(
        data[["x_of_max", "x_of_min"]].sel(m=1).to_array(), [0, np.pi], atol=1e-12
    )


def test_two_quantities_are_not_taken_for_a_series_over_two_times(mine):
    problem = {"equation": KDV, "u0": "A*sin(x)"}
    names = mine("pair", "pair_as_array", "pair_of_one_time", "listed", "on_32_points")
    data = reduced("sweep", problem, over={"A": 0.1}, times=[0.1], measures=names, **FIXED)
    for name in ("pair", "pair_as_array", "pair_of_one_time"):
        assert (data[f"{name}_mark"] == FAILED).all() and data[name].isnull().all()
        assert f"{name} at A = 0.1 returned 2 values that are not one" in data.attrs["warnings"]
    assert data["listed"].item() == pytest.approx(1) and data["listed_mark"].item() == TRUSTED
    assert data["on_32_points"].notnull().all() and data["on_32_points_mark"].item() == DOUBTED


def test_text_is_no_formula_to_a_spreadsheet_and_numbers_stay_numbers(compute):
    cells = ["=1+1", "+a", "-sin(x)", "@b", " =c", "-1.5", "-2e-07", "sin(x)", ""]
    (row,) = csv.reader(io.StringIO(Table("", cells, []).as_csv()))
    assert row == [f"'{cell}" for cell in cells[:5]] + cells[5:]
    settings = {"over": {"u0": ["-sin(x)"]}, "times": [0], "measures": ["min_u"], **FIXED}
    results = compute({"studies": ["sweep"], "problem": {"equation": KDV}, "sweep": settings})
    (row,) = results.rows("studies/sweep.csv")
    assert (row["u0"], float(row["min_u"])) == ("'-sin(x)", pytest.approx(-1))
    assert results.data("sweep")["u0"].item() == "-sin(x)"


def two_solitons(x, t, a, b, shift):
    """Hirota's solution of KdV, as 2 (log f)_xx, and its slope."""
    first, second = a * (x - shift) - a**3 * t, b * (x - shift - 2) - b**3 * t
    logs = np.array([0 * x, first, second, first + second + 2 * np.log((a - b) / (a + b))])
    weights = np.exp(logs - logs.max(axis=0))
    weights /= weights.sum(axis=0)
    rates = np.array([0, a, b, a + b])[:, None]
    centred = rates - (weights * rates).sum(axis=0)
    return 2 * (weights * centred**2).sum(axis=0), 2 * (weights * centred**3).sum(axis=0)


def sweep_of_solitons(seed, own_measures):
    """Yields (measure, mark, error, uncertainty) for two solitons, solved well or badly."""
    rng = np.random.default_rng(seed)
    a, b = rng.uniform([1.4, 1], [2, 1.25]).round(2).tolist()
    p, q, c = f"exp({a}*(x - s))", f"exp({b}*(x - s - 2))", f"(({a} - {b})/({a} + {b}))^2"
    top = f"{a}^2*{p}*(1 + {c}*{q}^2) + {b}^2*{q}*(1 + {c}*{p}^2) + 2*({a} - {b})^2*{p}*{q}"
    u0 = f"2*({top})/(1 + {p} + {q} + {c}*{p}*{q})^2"
    method = {"accuracy": float(rng.choice([1e-2, 1e-3, 1e-4, 1e-6]))}
    if seed % 2 == 0:
        method = {"scheme": str(rng.choice(["cn", "etdrk4", "lawson-rk4", "strang"]))}
        method |= {"n": int(rng.choice([160, 256, 384])), "tau": float(rng.choice([2e-3, 0.01]))}
    over, times = {"s": rng.uniform(-3, 0, 2).round(3).tolist()}, rng.uniform(0.1, 0.6, 2).round(2)
    names = ["max_u", "min_u", "x_of_max", "max_slope", "norm_H0", "norm_H1", *own_measures]
    problem = {"equation": KDV, "domain": [-32, 32], "u0": u0}
    data = reduced("sweep", problem, over=over, times=[0, *times], measures=names, **method)
    x = np.linspace(-32, 32, 2**18, endpoint=False)
    for s in data["s"].values:
        for t in data["t"].values:
            u, slope = two_solitons(x, t, a, b, s)
            i, squares = u.argmax(), 64 * np.mean(u**2)
            crest = x[i] - slope[i] * (x[i + 1] - x[i - 1]) / (slope[i + 1] - slope[i - 1])
            height = two_solitons(np.array([crest]), t, a, b, s)[0][0]
            true = {"x_of_max": crest, "crest": crest, "max_u": height, "top": height, "min_u": 0}
            true |= dict.fromkeys(["max_slope", "steepest"], np.abs(slope).max())
            true |= {"squares": squares, "last_energy": squares, "middle": u[x.size // 2]}
            true["kurtosis"] = np.mean(u**4) / np.mean(u**2) ** 2
            true |= {"norm_H0": np.mean(u**2) ** 0.5, "norm_H1": np.mean(u**2 + slope**2) ** 0.5}
            at = data.sel(s=s, t=t)
            for name in data.attrs["measures"].split():
                # The true slope is taken on a grid, and the true solution is not quite periodic.
                slack = 1e-7 if name in ("max_slope", "steepest") else 1e-9
                error = abs(at[name].item() - true[name]) - slack
                yield name, at[f"{name}_mark"].item(), error, at[f"{name}_uncertainty"].item()


def measures_of(state):
    """The true values for a state on [-pi, pi), from a very fine grid."""
    x = np.linspace(-np.pi, np.pi, 2**16, endpoint=False)
    u, slope = (
        np.fft.irfft(state * (1j * np.arange(state.size)) ** order, x.size, norm="forward")
        for order in (0, 1)
    )

    def summit(values):
        i = values.argmax()
        before, at, after = values.take([i - 1, i, i + 1], mode="wrap")
        shift = (before - after) / (2 * (before - 2 * at + after))
        return x[i] + shift * (x[1] - x[0]), at + shift * (after - before) / 4

    (crest, top), (trough, depth), squares = summit(u), summit(-u), np.mean(u**2)
    true = {"x_of_max": crest, "crest": crest, "max_u": top, "top": top}
    true |= {"x_of_min": trough, "min_u": -depth, "middle": u[x.size // 2]}
    true |= dict.fromkeys(["max_slope", "steepest"], summit(np.abs(slope))[1])
    true |= dict.fromkeys(["squares", "last_energy"], 2 * np.pi * squares)
    true |= {"norm_H0": squares**0.5, "norm_H1": (squares + np.mean(slope**2)) ** 0.5}
    return true | {"kurtosis": np.mean(u**4) / squares**2}


def sweep_of_random_waves(seed, own_measures):
    """Yields the same for a sea state or rough data, against an independent solver."""
    rng = np.random.default_rng(seed)
    xi, power, t = np.arange(1, 17), rng.choice([1.5, 2.5, 3.5]), rng.choice([0.05, 0.2]).item()
    spectrum, sizes = f"xi^-{power}", xi**-power
    if rng.random() < 0.4:
        spectrum, sizes = "exp(-(xi - 4)^2/4)", np.exp(-((xi - 4) ** 2) / 4)
    method = {"accuracy": float(rng.choice([1e-2, 1e-3, 1e-5]))}
    if seed % 2 == 0:
        method = {"scheme": str(rng.choice(["cn", "etdrk4", "lawson-rk4", "strang"]))}
        method |= {"n": int(rng.choice([32, 48, 96])), "tau": t / rng.choice([20, 100, 400]).item()}
    problem = {"k": 2, "u0": f"A*random_field({spectrum}, {seed}, 16)", "parameters": {"eps": 0.5}}
    names = ["max_u", "min_u", "x_of_max", "x_of_min", "max_slope", "norm_H0", "norm_H1"]
    over = {"A": rng.uniform([0.1, 0.5], [0.5, 1.5]).round(2).tolist()}
    data = reduced("sweep", problem, over=over, times=[t], measures=names + own_measures, **method)
    for height in over["A"]:
        start, at = height * field(sizes, seed), data.sel(A=height, t=t)
        true = measures_of(independent(start, 0.5, t, 96, 2000))
        rougher = measures_of(independent(start, 0.5, t, 80, 1000))
        for name in data.attrs["measures"].split():
            error = abs(at[name].item() - true[name])
            if name in ("x_of_max", "x_of_min", "crest"):
                error = min(error, 2 * np.pi - error)
            error -= abs(true[name] - rougher[name]) + 1e-9  # What the true value may be off by.
            yield name, at[f"{name}_mark"].item(), error, at[f"{name}_uncertainty"].item()


@pytest.mark.parametrize(
    ("sweep", "seeds"),
    [
        (sweep_of_solitons, [0]),
        pytest.param(sweep_of_solitons, range(1, 11), marks=pytest.mark.slow),
        pytest.param(sweep_of_random_waves, range(1, 11), marks=pytest.mark.slow),
    ],
)
def test_unmarked_measures_lie_within_their_uncertainty(sweep, seeds, mine):
    own = mine("crest", "top", "squares", "steepest", "middle", "last_energy", "kurtosis")
    unmarked, total, worst = Counter(), Counter(), 0
    for seed in seeds:
        for name, mark, error, uncertainty in sweep(seed, own):
            assert mark != TRUSTED or error <= uncertainty, (seed, name, error, uncertainty)
            worst = max(worst, error / uncertainty if mark == TRUSTED and error > 0 else 0)
            unmarked[name] += mark == TRUSTED
            total[name] += 1
    print({name: f"{unmarked[name]} of {total[name]}" for name in total})
    print(f"{unmarked.total()} of {total.total()} unmarked; error/uncertainty <= {worst:.2f}")
    assert unmarked.total() > total.total() / 4
