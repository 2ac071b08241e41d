"""Change one thing and rerun: only what depends on it is redone, and nothing stale is left."""

import copy
import csv
import os
import shutil
import time

import numpy as np
import pytest
import xarray as xr
from support import ROOT
from support.workflow import Project, count_jobs

from gkdv.pipeline.config.layers import merge

BASE = {
    "studies": ["temporal", "step_size"],
    "reference": {"tau": 0.001, "n": 64},
    "temporal": {"schemes": ["cn", "lawson-rk2"], "eps": [0.1], "tau": [0.02, 0.01], "n": 64},
    # A single run, which both tables share.
    "step_size": {
        "tau": [0.02],
        "vs_n": {"eps": 0.1, "n": [16]},
        "vs_eps": {"n": 16, "eps": [0.1]},
        "t_end": 0.04,
    },
}
TEMPORAL = {"reduce_temporal": 1, "draw_temporal": 1, "write_page": 1}
STEP_SIZE = {"reduce_step_size": 1, "draw_step_size": 1, "write_page": 1}
REFERENCE = {"run_reference": 1, "run_control": 2}
EVERYTHING = {**REFERENCE, "run_temporal": 4, "run_step_size": 1, **TEMPORAL, **STEP_SIZE}
SHOWN = ("figures/*", "tables/*", "studies/*.csv", "sections/*", "index.html", "checks.json")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("built"), BASE)
    assert project.jobs() == EVERYTHING
    return project


@pytest.fixture
def project(built, tmp_path):
    shutil.copytree(built.folder, tmp_path / "study")
    return Project(tmp_path / "study", copy.deepcopy(BASE))


@pytest.fixture
def package(project, tmp_path):
    """A copy of the source, which the project then runs."""
    shutil.copytree(ROOT / "src/gkdv", tmp_path / "src/gkdv")
    project.environment["PYTHONPATH"] = str(tmp_path / "src")
    return tmp_path / "src/gkdv"


def change(project, **sections):
    project.configure(merge(project.config, sections))


def edit(file, old, new):
    text = file.read_text()
    assert text.count(old) == 1
    file.write_text(text.replace(old, new))


def files(results, *patterns):
    return {
        str(file.relative_to(results)): file
        for pattern in patterns
        for file in results.glob(pattern)
    }


def contents(results, *patterns):
    return {name: file.read_bytes() for name, file in files(results, *patterns).items()}


def dates(results, *patterns):
    return {name: file.stat().st_mtime_ns for name, file in files(results, *patterns).items()}


def column(results, name, **where):
    with (results / "studies/temporal.csv").open() as file:
        return [float(row[name]) for row in csv.DictReader(file) if where.items() <= row.items()]


def rerun(project, *arguments):
    """The jobs by rule, and the runs that they added."""
    before = set(project.results.glob("runs/*.nc"))
    jobs = project.jobs(*arguments)
    return jobs, [xr.load_dataset(f) for f in set(project.results.glob("runs/*.nc")) - before]


def is_frozen(run):
    return np.array_equal(run["u"][0], run["u"][-1])


def test_a_second_call_does_nothing(built):
    before = dates(built.results, "**/*")
    assert "Nothing to be done" in built.snakemake().stdout
    assert dates(built.results, "**/*") == before


def test_adding_an_eps_computes_only_its_runs_and_leaves_the_other_study(project):
    old = dates(project.results, "runs/*", "*/*step_size*")
    errors = column(project.results, "error")
    change(project, temporal={"eps": [0.1, 0.05]})
    jobs, added = rerun(project)
    assert jobs == {**REFERENCE, "run_temporal": 4, **TEMPORAL}
    assert [run.attrs["eps"] for run in added] == [0.05] * 7
    assert column(project.results, "error", eps="0.1") == errors
    assert len(column(project.results, "error", eps="0.05")) == len(errors)
    assert old.items() <= dates(project.results, "*/*").items()


def test_adding_a_tau_computes_one_run_for_each_scheme(project):
    change(project, temporal={"tau": [0.02, 0.01, 0.005]})
    output = project.snakemake("--dry-run").stdout
    assert count_jobs(output) == {"run_temporal": 2, **TEMPORAL} and "computed again" not in output


def test_an_empty_config_is_called_empty(project):
    (project.folder / "study.yaml").write_text("{}")  # Snakemake itself refuses a blank file.
    assert "study.yaml is empty" in project.snakemake("snapshots", "--dry-run").stdout


@pytest.mark.slow
def test_removing_a_tau_and_going_back_compute_no_run(project):
    before = contents(project.results, *SHOWN)
    change(project, temporal={"tau": [0.02]})
    assert project.jobs() == TEMPORAL
    assert set(column(project.results, "tau")) == {0.02}
    after = contents(project.results, *SHOWN)
    for name in ("figures/temporal.png", "tables/temporal_orders.md", "index.html"):
        assert after[name] != before[name]

    project.configure(BASE)
    assert project.jobs() == TEMPORAL
    assert contents(project.results, *SHOWN) == before


def test_respelling_and_reordering_numbers_redo_nothing(project):
    change(
        project,
        studies=["step_size", "temporal"],
        problem={"k": "5", "u0": "1.10 * sin( x+pi )"},
        fixed_point={"tolerance": "0.000000000001"},
        reference={"tau": "1e-3", "n": "2^6"},
        temporal={"eps": ["1/10"], "tau": ["1e-2", "1/50"], "norms": [3, 2]},
    )
    assert "Nothing to be done" in project.snakemake("--dry-run").stdout


@pytest.mark.parametrize("temporal", [{"norms": [0, 1]}, {"schemes": ["lawson-rk2", "cn"]}])
@pytest.mark.slow
def test_other_norms_or_another_order_of_panels_compute_no_run(project, temporal):
    change(project, temporal=temporal)
    assert project.jobs("--dry-run") == TEMPORAL


@pytest.mark.parametrize("problem", [{"k": 3}, {"u0": "sin(x)"}, {"domain": [0, "2*pi"]}])
@pytest.mark.slow
def test_another_problem_redoes_everything(project, problem):
    change(project, problem=problem)
    assert project.jobs("--dry-run") == EVERYTHING


@pytest.mark.slow
def test_another_tolerance_redoes_only_the_runs_that_iterate(project):
    change(project, fixed_point={"tolerance": 1e-6})
    jobs, added = rerun(project)
    assert jobs == {
        "run_reference": 1,
        "run_temporal": 2,
        "run_step_size": 1,
        **TEMPORAL,
        **STEP_SIZE,
    }
    assert [(run.attrs["scheme"], run.attrs["tolerance"]) for run in added] == [("cn", 1e-6)] * 4


@pytest.mark.slow
def test_editing_a_u0_file_redoes_the_runs_even_under_its_old_date(tmp_path):
    project = Project(tmp_path, {**BASE, "studies": ["step_size"], "problem": {"u0": "u0.txt"}})
    file, wave = tmp_path / "u0.txt", np.sin(np.linspace(-np.pi, np.pi, 16, endpoint=False))
    for amplitude in (0.5, 0.25):
        np.savetxt(file, amplitude * wave)
        os.utime(file, (1e9, 1e9))
        jobs, (run,) = rerun(project)
        assert jobs == {"run_step_size": 1, **STEP_SIZE}
        np.testing.assert_allclose(run["u"][0], amplitude * wave, atol=1e-14)
    file.touch()
    assert project.jobs("--dry-run") == {}


@pytest.mark.slow
def test_editing_a_users_scheme_redoes_only_its_runs(project):
    file = project.folder / "avf.py"
    shutil.copy(ROOT / "config/examples/avf.py", file)
    change(project, temporal={"schemes": ["cn", "lawson-rk2", "avf.py:AverageVectorField"]})
    jobs, added = rerun(project)
    assert jobs == {"run_temporal": 2, **TEMPORAL}
    assert not any(map(is_frozen, added))
    assert max(column(project.results, "error", scheme="avf")) < 0.1

    edit(file, "import gkdv\n", "import gkdv  # A remark changes no number.\n")
    assert project.jobs("--dry-run") == {}

    edit(file, "return u_hat + change", "return u_hat")
    jobs, added = rerun(project)
    assert jobs == {"run_temporal": 2, **TEMPORAL}
    assert [(run.attrs["scheme"], is_frozen(run)) for run in added] == [("avf", True)] * 2
    assert min(column(project.results, "error", scheme="avf")) > 0.1


@pytest.mark.slow
def test_editing_a_builtin_scheme_runs_the_edited_code_in_both_engines(project, package):
    change(project, temporal={"schemes": ["lawson-rk2"], "tau": [0.02, 2e-5]})
    _, (run,) = rerun(project)  # This leaves the old machine code in the cache.
    assert run.attrs["engine"] == "compiled" and not is_frozen(run)

    edit(package / "numerics/schemes/lawson_rk2.py", "u + (change + gain * product)", "u")
    jobs, added = rerun(project)
    assert jobs == {"run_temporal": 2, **TEMPORAL}
    assert sorted(run.attrs["engine"] for run in added) == ["compiled", "numpy"]
    assert all(map(is_frozen, added))


def test_editing_code_that_all_schemes_share_redoes_everything(project, package):
    edit(package / "numerics/spectral/products.py", "np.fft.rfft(", "1.0 * np.fft.rfft(")
    output = project.snakemake("--dry-run").stdout
    assert count_jobs(output) == EVERYTHING
    assert "8 stored runs are computed again, since gkdv's code has changed" in output


@pytest.mark.slow
def test_editing_plotting_code_only_redraws(project, package):
    before = contents(project.results, "figures/temporal.png")
    edit(package / "studies/paper/temporal.py", r'r"$\tau$"', '"time step"')
    assert project.jobs() == {"draw_temporal": 1, "write_page": 1}
    assert contents(project.results, "figures/temporal.png") != before

    edit(package / "drawing/style.py", '"savefig.dpi": 200', '"savefig.dpi": 100')
    jobs = project.jobs("--dry-run")
    assert "draw_temporal" in jobs
    assert set(jobs) <= {"draw_temporal", "draw_step_size", "write_page"}


@pytest.mark.slow
@pytest.mark.parametrize("event", ["state deleted", "results copied"])
def test_nothing_stale_survives_without_snakemakes_state(project, tmp_path, event):
    if event == "state deleted":
        shutil.rmtree(project.folder / ".snakemake")
    else:
        source, project = project.results, Project(tmp_path / "elsewhere", BASE)
        shutil.copytree(source, project.results)
        ahead = time.time() + 3600  # The other machine's clock.
        for file in project.results.rglob("*"):
            os.utime(file, (ahead, ahead))
    assert project.jobs("--dry-run") == {}

    before = contents(project.results, *SHOWN)
    # No run is missing, so only the receipts can tell. The other study is no longer asked for.
    change(project, studies=["temporal"], temporal={"tau": [0.01]}, step_size={"t_end": 0.06})
    assert project.jobs() == TEMPORAL
    assert set(column(project.results, "tau")) == {0.01}
    after = contents(project.results, *SHOWN)
    assert set(after) == {name for name in before if "step_size" not in name}
    assert [name for name in after if after[name] == before[name]] == []
    assert project.jobs("--dry-run") == {}


@pytest.mark.slow
def test_config_and_a_later_configfile_win_and_two_results_folders_coexist(project):
    before = dates(project.results, "**/*")
    overrides = ["--config", "results=other results", "studies=[step_size]", "problem={k: 3}"]
    assert project.jobs(*overrides) == {"run_step_size": 1, **STEP_SIZE}
    assert xr.load_dataset(project.folder / "other results/studies/step_size.nc").attrs["k"] == 3
    assert project.jobs() == {}
    assert dates(project.results, "**/*") == before

    overlay = "{results: other results, studies: [step_size], problem: {k: 3}}"
    (project.folder / "overlay.yaml").write_text(overlay)
    assert project.jobs("--configfile", "overlay.yaml") == {}


@pytest.mark.slow
def test_another_working_directory_with_spaces_in_its_path(built, tmp_path):
    project = Project(tmp_path / "my configs", {**BASE, "studies": ["step_size"]})
    assert project.jobs("-d", "../my work") == {"run_step_size": 1, **STEP_SIZE}
    made = contents(tmp_path / "my work/results", "tables/*")
    assert made == contents(built.results, "tables/step_size*")
    assert not project.results.exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("temporal: {tau: [0.01, -1]}", "temporal.tau"),
        ("temporl: {n: 64}", "temporal"),
        ("problem: {u0: missing.csv}", "missing.csv"),
        ("temporal: {tau: [1e-20]}", "raise tau"),
    ],
)
def test_a_bad_config_gives_one_message_and_no_job(project, text, words):
    before = dates(project.results, "**/*")
    (project.folder / "study.yaml").write_text(text)
    done = project.snakemake(check=False)
    (message,) = (line for line in done.stdout.splitlines() if "error" in line.lower())
    assert message.startswith("Error in the config") and words in message
    assert done.returncode != 0
    assert "Traceback" not in done.stdout and not count_jobs(done.stdout)
    assert dates(project.results, "**/*") == before
