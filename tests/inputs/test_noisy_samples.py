"""White noise in samples is named before the work, and `cutoff` removes it."""

import re
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT
from support.studies import planned

import gkdv
from gkdv.cli import main
from gkdv.drawing import oscillations
from gkdv.numerics.analysis.noise_floor import noise_floor
from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import Plan
from gkdv.runs import job

KDV = "u_t + 6*u*u_x + u_xxx = 0"
PROBLEM = {"equation": KDV, "domain": (-20, 20)}
X = np.linspace(-20, 20, 512, endpoint=False)
PULSE, NOISE = 2 / np.cosh(X) ** 2, 0.014 * np.random.default_rng(0).normal(size=X.size)


def waves(rng, sizes):
    return np.fft.irfft(np.append(0, sizes * np.exp(2j * np.pi * rng.random(sizes.size))))


@pytest.fixture
def file(tmp_path):
    np.savetxt(tmp_path / "gauge.csv", np.c_[X, PULSE + NOISE], delimiter=",")
    return str(tmp_path / "gauge.csv")


@pytest.mark.parametrize("count", [384, 1001, 8192])
def test_a_floor_is_found_under_any_waves_and_not_in_smooth_rough_or_random_data(count):
    rng, modes = np.random.default_rng(count), np.arange(1.0, count // 2 + 1)
    x = np.linspace(-20, 20, count, endpoint=False) - rng.random()
    smooth = [np.cosh(x) ** -2, np.tanh(x), np.sin(np.pi * x / 20), np.exp(-x * x / 9) * np.cos(x)]
    for u in smooth:
        for size in (0.03, 0.007, 1e-4):
            floor = noise_floor(u + size * rng.normal(size=count))
            assert floor.deviation == pytest.approx(size, rel=0.2)
    rough = [1.0 * (abs(x) < 3), np.exp(-abs(x)), np.exp(-(abs(x) ** 0.3)), x]
    rough += [
        smooth[3] + np.exp(-50 * x**2),
        rng.normal(size=count),
        rng.normal(size=count).cumsum(),
    ]
    rough += [waves(rng, modes**-power) for power in (0.25, 0.5, 1, 1.5, 2.5)]
    rough += [waves(rng, np.exp(-((modes - 10) ** 2) / 10)), waves(rng, 1.0 * (modes < 40))]
    for u in (*smooth, *rough):
        assert not (floor := noise_floor(u)) or floor.share < 1e-13


def test_solve_warns_before_the_work_and_its_cutoff_keeps_the_pulse():
    problem = {"u0": (X, PULSE + NOISE), **PROBLEM, "boundary": "periodic", "accuracy": 1e-2}
    with warnings.catch_warnings(), pytest.raises(gkdv.AccuracyWarning, match="floor") as told:
        warnings.simplefilter("error")
        gkdv.solve(**problem, t_end=1e6)
    cutoff = float(re.search(r"cutoff=(\S+)", str(told.value))[1])
    run = gkdv.solve(**problem, t_end=0.5, cutoff=cutoff)
    assert run.attrs["cutoff"] == cutoff and run.attrs["warnings"] == ""
    assert run.attrs["n"] < X.size / 2
    assert gkdv.error(run, "2*sech(x - 4*t)^2", gamma=0).max() < 0.6 * NOISE.std()


def test_noise_is_named_once_and_only_if_it_matters():
    problem = {"u0": (X, PULSE + NOISE / 1000), **PROBLEM, "t_end": 0}
    assert gkdv.solve(**problem, accuracy=1e-3).attrs["warnings"] == ""
    with pytest.warns(gkdv.AccuracyWarning, match="noise floor") as told:
        run = gkdv.solve(**problem, accuracy=1e-6)
    assert [str(each.message) for each in told] == run.attrs["warnings"].splitlines()
    assert len(told) == 1


@pytest.mark.parametrize("offset", [0, 0.5, 1])
@pytest.mark.parametrize(("boundary", "shape"), [("open", np.tanh), ("periodic", np.cos)])
def test_the_filter_keeps_the_place_of_the_samples_and_the_levels_of_a_step(
    boundary, shape, offset
):
    x, scale = X + offset * 40 / X.size, np.pi / 10
    given = {"u0": (x, shape(scale * x) + NOISE), **PROBLEM, "boundary": boundary}
    run = gkdv.solve(**given, t_end=0, cutoff=2, accuracy=1e-3)
    assert abs(run["u"] - shape(scale * run["x"])).max() < 0.8 * NOISE.std()


def test_the_command_warns_first_and_takes_the_cutoff(file, tmp_path):
    command = [
        "run",
        "--u0",
        file,
        "--equation",
        KDV,
        "--domain",
        "-20",
        "20",
        "--t-end",
        "0",
        "-q",
    ]
    noisy, filtered = (
        CliRunner().invoke(main, [*command, *more, "-o", str(tmp_path / f"{len(more)}.nc")]).output
        for more in ([], ["--cutoff", "5"])
    )
    assert noisy.startswith("Warning: u0 (gauge.csv) has a noise floor") and "--cutoff" in noisy
    assert noisy.count("Warning") == 1 and "Warning" not in filtered


def test_the_workflow_warns_once_while_it_plans(file):
    problem = {"equation": KDV, "u0": file, "domain": [-20, 20]}
    given = {"studies": ["snapshots"], "problem": problem, "reference": {"accuracy": 1e-2}}
    plan = Plan(config.load([ROOT / "config" / "config.yaml"], given, ROOT))
    (warning,) = plan.check(["snapshots"])
    assert "has a noise floor" in warning and "under `problem`" in warning


def test_a_job_filters_as_its_plan_does_and_each_cutoff_is_another_run(file):
    def study(**more):
        problem = {**PROBLEM, "u0": file, "domain": [-20, 20], **more}
        return planned("sweep", problem, over={"n": 64}, tau=0.1, times=[0.1])

    tasks = [study(**more).tasks[0,] for more in ({}, {"cutoff": 4}, {"cutoff": 5})]
    assert len({task.name for task in tasks}) == 3
    assert [len(task.noise_warnings()) for task in tasks] == [1, 0, 0]
    task, setup = tasks[1], job.describe_setup(tasks, [], 60)
    rebuilt = job.rebuild(task.name, task.canonical(), job.describe_source(task), setup)
    np.testing.assert_array_equal(rebuilt.u0.given, task.u0.given)
    assert "gauge.csv up to the wavenumber 4" in study(cutoff=4).caption


@pytest.mark.parametrize(
    ("u0", "cutoff", "cause"),
    [
        ("sech(x)", 3, "it filters samples"),
        (PULSE, 0.1, "would remove all"),
        (PULSE, 50, "would remove none"),
        (PULSE, -1, "must be above 0"),
    ],
)
def test_a_cutoff_that_cannot_be_meant_is_refused(u0, cutoff, cause):
    with pytest.raises(ValueError, match=f"^cutoff: .*{cause}"):
        gkdv.solve(u0=u0, **PROBLEM, t_end=1, cutoff=cutoff)


def test_a_picture_enlarges_waves_that_stand_above_noise_and_never_the_noise():
    train = 0.3 * np.cos(8 * X) * np.exp(-(((X + 10) / 2) ** 2))
    for size in (0.3, 1, 3):
        assert oscillations.zoom(X, (PULSE + size * NOISE)[None], (-20, 20)) is None
    left, right = oscillations.zoom(X, (PULSE + NOISE + train)[None], (-20, 20))
    assert -15 < left < -10 < right < -5
