"""`gkdv prune` deletes only when told, and only what is ours, unedited and not needed."""

import re
import shutil
from pathlib import Path

import netCDF4
import pytest
import xarray as xr
from click.testing import CliRunner
from support import ROOT
from support.workflow import TABLES, OwnSnakefile, everything

from gkdv.cli import main
from gkdv.pipeline import config
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.archive import Archive
from gkdv.pipeline.outputs.lock import ResultsLock
from gkdv.pipeline.planning.plan import Plan
from gkdv.runs import joblog
from gkdv.runs.execution.running import perform
from gkdv.runs.files import store

SMALL = "studies: [conservation]\nconservation: {schemes: [cn], n: 8, t_end: 0.01, eps: %s}\n"


def gkdv(*words):
    return CliRunner().invoke(main, words)


def listed(*words):
    done = gkdv("prune", *words)
    assert done.exit_code == 0, done.output
    return set(map(Path, re.findall(r"MB  (\S+)", done.stdout)))


@pytest.fixture
def runs(tmp_path, monkeypatch):
    """Three stored runs by their eps, and the config of each as 1.yaml, 2.yaml and 3.yaml."""
    monkeypatch.chdir(tmp_path)
    found = {}
    for eps in (1, 2, 3):
        (file := Path(f"{eps}.yaml")).write_text(SMALL % eps)
        plan = Plan(config.load([ROOT / "config/config.yaml", file], {}, ROOT))
        (task,) = plan.tasks_of("conservation")
        store.write(found.setdefault(eps, plan.path(task)), run := perform(task))
        (log := Path(f"results/logs/conservation/{task.name}.log")).parent.mkdir(
            parents=True, exist_ok=True
        )
        log.write_text(f"{joblog.WROTE} {run.attrs['metadata_checksum']}\n done in 1 s\n")
    return found


def test_it_lists_with_sizes_and_deletes_only_when_told(runs, tmp_path):
    before = everything(tmp_path)
    assert listed("1.yaml") == {runs[2], runs[3]}
    size = runs[2].stat().st_size + runs[3].stat().st_size
    assert f"2 runs, {size / 1e6:.2f} MB" in gkdv("prune", "1.yaml").stdout
    assert everything(tmp_path) == before

    assert listed("1.yaml", "--delete") == {runs[2], runs[3]}
    assert {*Path("results").rglob("*.*")} - {*Path("results/logs").rglob("*")} == {runs[1]}


def test_each_config_counts_alone_and_laid_over_the_others(runs):
    assert listed("1.yaml", "2.yaml") == {runs[3]}
    Path("change.yaml").write_text("conservation: {eps: 3}")
    assert listed("1.yaml", "change.yaml") == {runs[2]}
    Path("Snakefile").write_text('configfile: "2.yaml"\n')
    assert listed() == {runs[1], runs[3]}


def test_plan_and_prune_take_config_as_snakemake_does(runs):
    flags = ["--config", "conservation={eps: [2, 4]}", "results=results"]
    assert listed("1.yaml", *flags) == {runs[1], runs[3]}
    assert re.search(r"total +2 +1 ", gkdv("plan", "1.yaml", *flags).stdout)
    assert "expected KEY=VALUE" in gkdv("plan", "--config", "k").output
    assert "did you mean temporal" in gkdv("plan", "--config", "temporl={n: 8}").output


def test_a_study_that_is_not_listed_keeps_its_runs_if_it_was_named_or_made(runs):
    other = ["1.yaml", "--config", "studies=[snapshots]"]
    assert runs[1] in listed(*other)
    assert runs[1] not in listed(*other, "--study", "conservation")
    receipts.write(Path("results"), "reduce_conservation", receipts.Receipt("any key"))
    assert runs[1] not in listed(*other)


def test_a_run_that_is_the_initial_data_of_another_is_needed(runs):
    assert listed("1.yaml", "--config", f"problem={{u0: {runs[2]}}}") == {runs[1], runs[3]}


def test_what_is_edited_foreign_or_linked_stays(runs):
    with netCDF4.Dataset(runs[2], "a") as file:
        file.note = "for the referee"
    shutil.copy(runs[1], "results/runs/copy_0123456789ab.nc")
    Path("results/runs/notes.nc").write_text("mine")
    runs[3].rename(elsewhere := Path(runs[3].name))
    runs[3].symlink_to(elsewhere.absolute())
    before = everything(Path("results/runs"))
    done = gkdv("prune", "1.yaml", "--delete")
    assert done.stderr.count("was edited or is not gkdv's, and stays") == 4
    assert everything(Path("results/runs")) == before


@pytest.mark.parametrize("words", [["absent.yaml"], ["bad.yaml", "1.yaml"], ["1.yaml", "bad.yaml"]])
def test_a_bad_config_deletes_nothing(runs, words):
    Path("bad.yaml").write_text(SMALL % -1)
    assert gkdv("prune", *words, "--delete").exit_code == 2
    assert all(path.exists() for path in runs.values())


def test_nothing_is_deleted_under_a_running_workflow(runs):
    (lock := ResultsLock(Path("results"))).acquire()
    done = gkdv("prune", "1.yaml", "--delete")
    lock.release()
    assert done.exit_code == 1 and "is in use by process" in done.output
    assert all(path.exists() for path in runs.values())


def test_an_empty_config_is_called_empty(runs):
    Path("empty.yaml").write_text("# Nothing yet.\n")
    assert "empty.yaml is empty" in gkdv("plan", "empty.yaml").stderr


def dataset(name, **attrs):
    (path := Path("results", name)).parent.mkdir(parents=True, exist_ok=True)
    xr.Dataset(attrs=attrs).to_netcdf(path)
    return path


@pytest.mark.parametrize(
    "name",
    [
        "studies/sweep.nc",
        "studies/my copy.nc",
        "studies/.sweep.nc.gkdv-earlier",
        "set-aside/studies/sweep.2.nc",
        "stale/studies/sweep.nc",
    ],
)
def test_a_dataset_keeps_its_runs_and_its_initial_data(runs, name):
    dataset(name, runs=f"other_0123456789ab\n{runs[2].stem}")
    assert listed("1.yaml") == {runs[3]}
    dataset(name, u0=f"{runs[3]}:u[-1]")
    assert listed("1.yaml") == {runs[2]}


def test_an_outdated_dataset_keeps_its_runs_until_its_study_is_made_again(runs):
    dataset("studies/sweep.nc", runs=runs[2].stem)
    Archive(Path("results")).retire("studies/sweep.nc")
    assert listed("1.yaml") == {runs[3]}
    dataset("studies/sweep.nc", runs=runs[3].stem)
    assert listed("1.yaml") == {runs[2]}


def test_a_damaged_dataset_of_the_workflow_stops_the_pruning(runs):
    dataset("studies/sweep.nc").write_text("no NetCDF")
    assert listed("1.yaml") == {
        runs[2],
        runs[3],
    }  # Without a receipt it is some file of the user's.
    receipts.write(Path("results"), "reduce_sweep", receipts.Receipt("any key"))
    done = gkdv("prune", "1.yaml", "--delete")
    assert done.exit_code == 2 and "sweep.nc is damaged" in done.output
    assert all(path.exists() for path in runs.values())


def test_a_run_of_gkdv_run_stays_also_where_the_workflow_once_made_its_twin(runs, monkeypatch):
    run = ["run", "--u0", "sin(x)", "--k", "2", "--eps", "1", "--n", "8", "--tau", "0.1", "-q"]
    with monkeypatch.context() as patch:
        patch.chdir("results/runs")
        own = Path("results/runs", gkdv(*run, "--t-end", "0.1").stdout.strip())
    twin = store.read(runs[2])
    attrs = twin.attrs | {"wall_time": 9.0}
    attrs["metadata_checksum"] = store.metadata_checksum(twin.variables, attrs)
    store.write(runs[2], store.Record(twin.variables, attrs))
    done = gkdv("prune", "1.yaml", "--delete")
    assert done.stderr.count("no log shows that the workflow made") == 2
    assert set(Path("results/runs").iterdir()) == {own, runs[1], runs[2]}


@pytest.mark.slow
def test_a_config_that_prune_cannot_see_keeps_its_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project = OwnSnakefile(tmp_path, 'include: "a.smk"\ninclude: "path/to/gkdv/Snakefile"\n')
    Path("a.smk").write_text('configfile: "study.yaml"\n')
    project.snakemake()
    (first,) = Path("results/runs").iterdir()
    shutil.rmtree(".snakemake")
    assert listed() == set()

    project.configure(TABLES | {"problem": {"k": 3}})
    project.snakemake("--until", "run_step_size")  # As if it had been interrupted.
    assert len(list(Path("results/runs").iterdir())) == 2 and listed() == set()
    project.snakemake()
    assert listed("--delete") == {first}
    assert project.jobs() == {}
