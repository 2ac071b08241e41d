"""Every kind of task is planned, rebuilt and executed through one interface."""

import json
import warnings

import pytest
from click.testing import CliRunner

import gkdv
from gkdv.cli import main
from gkdv.runs import job
from gkdv.runs.estimation.checked import checked
from gkdv.runs.execution.search import Search
from gkdv.runs.specs import method
from gkdv.runs.specs.request import parse_request

PROBLEM = {"u0": "sin(x)", "k": 2, "eps": 0.5, "t_end": 0.1, "boundary": "periodic"}
FIXED = PROBLEM | {"n": 32, "tau": 0.01}


def test_a_job_rebuilds_each_kind_from_its_canonical_form(tmp_path):
    run = parse_request(**FIXED, tolerance=1e-9)
    tasks = [run, checked(run), Search.starting_with(run), parse_request(**PROBLEM)]
    (tmp_path / "mine.py").write_text(
        "class strang:\n    def __init__(self, equation, tau): ...\n    def step(self, u): ..."
    )
    tasks += [parse_request(**FIXED, scheme=s) for s in ("strang", f"{tmp_path}/mine.py:strang")]
    setup = json.loads(json.dumps(job.describe_setup(tasks, tasks, 60)))
    described = [[task.name, task.canonical(), job.describe_source(task)] for task in tasks]
    rebuilt = [job.rebuild(*each, setup) for each in json.loads(json.dumps(described))]
    assert rebuilt == tasks
    assert [task.name for task in rebuilt] == [task.name for task in tasks]
    assert len({task.name for task in tasks}) == len(tasks)


def test_a_run_to_an_accuracy_has_no_scheme_and_keeps_its_released_label():
    task = parse_request(**PROBLEM, accuracy=1e-3)
    assert (task.given_scheme, task.given_n, task.given_steps) == (None, None, None)
    assert task.name.startswith("auto_k2_eps1over2_accuracy0.001_t1over10_")
    assert gkdv.solve(**PROBLEM, accuracy=1e-3).attrs["scheme"] == "auto"


@pytest.mark.parametrize("given", [{"tolerance": 1e-12}, {"max_iterations": 50}, {"gamma0": 1}])
def test_settings_of_an_iteration_warn_only_where_there_is_none(given):
    with pytest.warns(
        UserWarning, match=f"{next(iter(given))} has no effect with etdrk4"
    ) as caught:
        gkdv.solve(**FIXED, scheme="etdrk4", **given)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error", category=UserWarning):
        gkdv.solve(**FIXED, scheme="cn", **given)
        gkdv.solve(**FIXED, scheme="etdrk4")


def test_the_command_line_warns_of_them_too(tmp_path):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in FIXED.items()]
    command = ["run", *flags, "--scheme=strang", f"--output={tmp_path}/a.nc", "--force"]
    assert "Warning" not in CliRunner().invoke(main, command).output
    output = CliRunner().invoke(main, [*command, "--tolerance=1e-3"]).output
    assert "Warning: tolerance has no effect with strang" in output


def test_an_overlay_displaces_the_other_way_to_size_a_run():
    assert "n" in method.displaced_by({"accuracy": 1e-3})
    assert method.displaced_by({"steps": 10}) == ("accuracy",)
    assert method.displaced_by({"accuracy": None, "eps": 1}) == ()


def test_the_command_line_takes_operators_and_names_in_latex(tmp_path):
    command = ["run", "--equation=u_t + u*u_x + K(u_x) = 0", r"--u0=\alpha*cos(x)", "--n=16"]
    command += ["--tau=0.1", "--t-end=0.1", "-p", r"h=2,\alpha=0.01", f"-o{tmp_path}/a.nc"]
    symbol = "--operator=K=min(h, xi)"
    assert "omega = " in CliRunner().invoke(main, [*command, symbol]).output
    same = {"equation": "u_t + u*u_x + K(u_x) = 0", "operators": {"K": "min(2, xi)"}}
    run = gkdv.solve(**same, u0="0.01*cos(x)", n=16, tau=0.1, t_end=0.1)
    assert gkdv.error(tmp_path / "a.nc", run).max() == 0
    for flags, message in (([symbol, symbol], "K is given twice"), (["--operator=K"], "NAME=")):
        assert message in CliRunner().invoke(main, [*command, *flags]).output
