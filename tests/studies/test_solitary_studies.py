"""Studies of solitary waves: their planning, and sweeps in which some waves are lacking."""

import json

import numpy as np
import pytest
from support import ROOT
from support.studies import planned, reduced

from gkdv.numerics.solitary import search, wave
from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import Plan
from gkdv.pipeline.planning.steps import reduce_step
from gkdv.runs import job
from gkdv.runs.execution.running import perform
from gkdv.runs.files import store
from gkdv.studies.sweep.study import Sweep
from gkdv.studies.sweep.table import FAILED, NOT_REACHED, TRUSTED

KDV = {
    "equation": "u_t + u*u_x + u_xxx = 0",
    "u0": "solitary_wave(c, x)",
    "exact": "solitary_wave(c, x - c*t)",
    "domain": [-20, 20],
}
ONE = KDV | {"parameters": {"c": 1}}
SPEEDS = {"over": {"c": [-1, 1, 2]}, "times": [0.1], "measures": ["max_u", "error"]}
FIXED = {"scheme": "etdrk4", "n": 256, "tau": 0.01}
FORCED = {
    "equation": KDV["equation"],
    "manufactured": "solitary_wave(c, x - t)",
    "domain": [-20, 20],
}


@pytest.mark.parametrize(
    ("name", "problem", "settings"),
    [
        ("sweep", KDV, SPEEDS),
        ("sweep", KDV, SPEEDS | FIXED),
        ("sweep", KDV | {"boundary": "open"}, SPEEDS),
        ("sweep", FORCED, SPEEDS),
        *((name, ONE, {}) for name in ("temporal", "spatial", "conservation")),
        ("work_precision", ONE, {"times": [1]}),
        ("snapshots", ONE, {"times": [1]}),
    ],
)
def test_planning_finds_no_wave(monkeypatch, name, problem, settings):
    wave._outcome.cache_clear()
    monkeypatch.setattr(search, "find", lambda *_: pytest.fail("a wave was sought"))
    given = {"studies": [name], "problem": problem, name: settings}
    plan = Plan(config.load([ROOT / "config" / "config.yaml"], given, ROOT))
    plan.check([name])
    reduce_step(plan, name)
    assert all(task.seconds > 0 < task.memory_bytes for task in plan.tasks_of(name))


@pytest.mark.parametrize("method", [pytest.param({}, marks=pytest.mark.slow), FIXED])
def test_a_bad_speed_costs_a_sweep_only_its_own_point(method):
    study = planned("sweep", KDV, **SPEEDS | method | {"over": {"c": [-1, 0.001, 0.25, 2]}})
    assert "at c = -1: solitary_wave: no solitary wave of speed -1 exists" in study.warnings[0]
    data = study.reduce(perform)
    assert list(data["status"]) == ["no_wave", "no_wave", "completed", "completed"]
    assert list(data["max_u_mark"][:, 0]) == [NOT_REACHED, NOT_REACHED, TRUSTED, TRUSTED]
    assert data["max_u"][3, 0] == pytest.approx(6, abs=1e-4) and data["error"][2:].max() < 1e-4
    assert "at c = 0.001: u0: solitary_wave: no solitary wave of speed" in data.attrs["warnings"]
    assert "at c = 0.25: solitary_wave: the wave of speed 0.25 keeps" in data.attrs["warnings"]
    assert "2 had no solitary wave" in data.attrs["caption"]
    assert len(list(Sweep.figures(data))) == 1


def test_a_sweep_over_eps_has_the_wave_of_each_equation():
    problem = {"k": 2, "u0": "solitary_wave(1, x)", "exact": "3*sech((x - t)/(2*eps))^2"}
    data = reduced("sweep", problem, over={"eps": [0.05, 0.1]}, times=[0.001], measures=["error"])
    assert data["error"].max() < 1e-5


def test_an_exact_solution_without_its_wave_fails_only_its_measure():
    problem = KDV | {"u0": "solitary_wave(1, x)"}
    data = reduced("sweep", problem, **SPEEDS | FIXED | {"over": {"c": [-1, 1]}})
    assert list(data["error_mark"][:, 0]) == [FAILED, TRUSTED]
    assert (data["max_u_mark"] == TRUSTED).all()


@pytest.mark.parametrize(
    ("name", "problem", "settings"),
    [
        ("sweep", KDV, SPEEDS | {"over": {"c": [-2, -1]}}),
        ("temporal", KDV | {"parameters": {"c": -2}}, {}),
        ("temporal", KDV | {"parameters": {"c": -2}, "u0": "sech(x)"}, {}),
    ],
)
def test_planning_refuses_a_study_that_can_have_no_wave(name, problem, settings):
    with pytest.raises(ValueError, match="no solitary wave of speed -2 exists"):
        planned(name, problem, **settings)


@pytest.mark.parametrize("problem", [KDV, pytest.param(FORCED, marks=pytest.mark.slow)])
def test_a_job_finds_the_same_wave_and_stores_the_lack_of_one(tmp_path, problem):
    lacking, task, _ = planned("sweep", problem, **SPEEDS | FIXED).tasks.values()
    for each in (lacking, task):
        texts = each.canonical(), job.describe_source(each), job.describe_setup([each], [], 60)
        store.write(
            tmp_path / "run.nc", perform(job.rebuild(each.name, *json.loads(json.dumps(texts))))
        )
        run = store.read(tmp_path / "run.nc")
        assert run.attrs["status"] == ("completed" if each is task else "no_wave")
    np.testing.assert_array_equal(run["u"], perform(task)["u"])


def test_a_study_of_the_order_measures_against_the_wave():
    settings = {"tau": [0.02, 0.01], "n": 256, "t_end": 0.2, "schemes": ["etdrk4"]}
    settings |= {"norms": [0]}
    data = reduced("temporal", ONE, **settings)
    coarse, fine = sorted(data["error"].values.ravel(), reverse=True)
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.4)
