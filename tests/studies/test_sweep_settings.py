"""What `sweep:` accepts, and what it refuses before any work."""

import pytest
from support import ROOT

from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import Plan

PROBLEM = {"u0": "A*sin(x)", "parameters": {"eps": 0.1}}


def plan(problem=PROBLEM, **settings):
    given = {"studies": ["sweep"], "problem": problem}
    given["sweep"] = {"over": {"A": [1, 2]}, "times": [0.1]} | settings
    found = Plan(config.load([ROOT / "config" / "config.yaml"], given, ROOT))
    found.check(["sweep"])
    return found


def span(first, last, count, **more):
    return {"from": first, "to": last, "count": count, **more}


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ([2, "1", "2/2", 1.0, "0.1 + 0.2", 0.3], [0.3, 1, 2]),
        (3, [3]),
        (span(0.5, -0.1, 7), [-0.1, 0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        (span("1/10", "1/160", 5, spacing="log"), [1 / 160, 1 / 80, 1 / 40, 1 / 20, 1 / 10]),
        (span(-100, -1, 3, spacing="log"), [-100, -10, -1]),
        ([0, span(1, 4, 3, spacing="log"), 2], [0, 1, 2, 4]),
        (span(2, 2, 1), [2]),
    ],
)
def test_values_are_those_that_one_would_type(typed, values):
    found = plan(over={"A": typed})
    assert found.config.sweep.over == {"A": values}
    again = Plan(config.validate(found.config.model_dump(), given=found.config.given))
    assert [task.name for task in again.tasks_of("sweep")] == [
        task.name for task in found.tasks_of("sweep")
    ]


@pytest.mark.parametrize("spacing", ["linear", "log"])
def test_a_finer_range_holds_the_runs_of_a_coarser_one(spacing):
    coarse, fine = (
        {task.name for task in plan(over={"A": span(0.1, 7, n, spacing=spacing)}).tasks_of("sweep")}
        for n in (8, 22)
    )
    assert coarse < fine


def test_without_its_section_it_is_refused_alone_and_left_out_among_others():
    shipped = Plan(config.load([ROOT / "config" / "config.yaml"], {}, ROOT))
    assert "sweep" not in shipped.studies_of(["all", "extended"])
    with pytest.raises(ValueError, match="sweep: the config names nothing to vary"):
        shipped.check(["sweep"])
    assert "sweep is left out" in shipped.check(["temporal", "sweep"])[0]


def test_k_and_eps_need_no_value_but_the_sweeps():
    tasks = plan({"u0": "sin(x)"}, over={"k": [2, 3], "eps": [0, 0.5]}).tasks_of("sweep")
    assert [task.model.paper_form for task in tasks] == [(2, 0), (2, 0.5), (3, 0), (3, 0.5)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"over": {}}, "say what to vary"),
        ({"times": []}, "say when to measure"),
        ({"times": [-1]}, "must be 0 or more"),
        ({"over": {"A": []}}, "A: the list is empty"),
        ({"over": {"A": 1, "a": 2}}, "has a parameter a"),
        ({"over": {"A": 1, "tau": 2}}, "tau needs n too"),
        ({"over": {"A": 1, "accuracy": 0.1}}, "work_precision varies the accuracy"),
        ({"over": {"A": 1, "n": [32, 33]}, "tau": 0.1}, "over: n: must be even"),
        ({"over": {"A": 1, "n": 32}, "n": 16, "tau": 0.1}, "n is given both alone and in"),
        ({"over": {"A": 1, "n": 32, "tau": 1}, "accuracy": 0.1}, "accuracy replaces n"),
        ({"over": {"A": 1, "scheme": ["etdrk"]}, "n": 16, "tau": 0.1}, "etdrk4"),
        ({"average_over": "seed"}, "seed is not in `over`"),
        ({"over": {"A": 1, "max_u_std": 1}, "average_over": "A"}, "would hold max_u_std twice"),
        ({"max_minutes": 0}, "must be above 0"),
        ({"over": {"eps": 1}}, "names A, which has no value"),
        ({"over": {"A": 1, "k": [2, 2.5]}}, "at A = 1, k = 2.5: k: must be a whole number"),
        ({"over": {"A": 1, "t": 1}}, "t has a meaning of its own"),
        ({"over": {"status": 1}}, "would hold status twice"),
        ({"over": {"peaks": 1}, "measures": ["peaks"]}, "would hold peaks twice"),
        ({"over": {"A": span(0, 1, 3, spacing="log")}}, "cannot reach or cross 0"),
        ({"over": {"A": span(0, 1, 1)}}, "count: must be a whole number, 2 or more"),
        ({"over": {"A": span(0, 1, 1e9)}}, "past the limit of 2,000"),
        ({"over": {"A": span(0, 1, 3, step=1)}}, "unknown key 'step'"),
        ({"over": {"A": {"from": 1, "to": 2}}}, "lacks `count`"),
        ({"over": dict.fromkeys(["A", "eps", "k"], span(2, 100, 99))}, "limit of 50,000"),
        (
            {
                "over": {"A": span(1, 2, 2000)},
                "times": span(0, 1, 2000),
                "measures": ["max_u", "cost"],
            },
            "8,000,000 values",
        ),
        ({"over": {"u0": ["sin(x", "1"]}}, "check the brackets"),
        ({"over": {"u0": ["absent.csv"]}}, "there is no file"),
        ({"measures": ["maxu"]}, "max_u"),
        ({"measures": ["error"]}, "needs problem.exact"),
        ({"measures": ["norm_H99"]}, "past the limit of 16"),
        ({"prominence": 0.1}, "for the measure peaks"),
        ({"n": 32}, "n needs tau too"),
        ({"accuracy": 1e-3, "tau": 0.1}, "accuracy"),
    ],
)
def test_a_bad_setting_is_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=f"sweep.*{message}"):
        plan(**settings)


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        ("def hight(run): pass", "height", "no function 'height'.*hight"),
        ("def height(run, more): pass", "height", "must take one argument"),
        ("import absent_module", "height", "fails to load: ModuleNotFoundError"),
        ("def status(run): pass", "status", "would hold status twice"),
        ("def A(run): pass", "A", "as the parameter A and as the measure"),
        ("", "", "name the function too"),
    ],
)
def test_a_bad_measure_file_is_refused(tmp_path, source, name, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(ValueError, match=message):
        plan(measures=[f"{tmp_path}/mine.py:{name}".rstrip(":")])
