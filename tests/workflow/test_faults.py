"""A full disk, an open file, a damaged file and a failed reference, in the real workflow."""

import re
import resource
import shutil

import netCDF4
import pytest
from support.workflow import TINY, Project, count_jobs, runs

from gkdv.runs.files import store

DATASET, FIGURE = "studies/temporal.nc", "figures/temporal.png"


class Faulty(Project):
    def on_full_disk(self, room, *arguments):
        """The output of a workflow that fails because no file can grow past `room` bytes."""
        done = self.call(
            self.command(*arguments),
            {"PYTHONDONTWRITEBYTECODE": "1"},  # Some Pythons would keep a truncated .pyc file.
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        )
        assert done.returncode == 1, done.stdout
        return done.stdout

    def run_files(self):
        return sorted(self.results.glob("runs/*"))

    def numbers(self):
        products = [*self.results.glob("*/*.csv"), self.results / FIGURE]
        return {path.name: store.read(path).states.tobytes() for path in self.run_files()} | {
            path.name: path.read_bytes() for path in products
        }


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    project = Faulty(tmp_path_factory.mktemp("clean"), TINY)
    project.snakemake()
    assert len(project.run_files()) == 5
    return project


@pytest.fixture
def project(tmp_path, clean):
    """Finished, in a folder whose name needs quoting."""
    project = Faulty(tmp_path / "Ann's study", TINY)
    shutil.copytree(clean.results, project.results)
    return project


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["runs/*.nc", DATASET, FIGURE])
def test_full_disk_leaves_no_part_of_a_file(project, clean, lost):
    path = min(project.results.glob(lost))
    room = path.stat().st_size * 3 // 4
    path.unlink()

    output = project.on_full_disk(room)
    name = re.escape(str(path.relative_to(project.folder)))
    assert re.search(f"Error: cannot write {name}: .*check free space", output), output
    assert not path.exists()
    assert list(project.results.rglob(".*")) == []

    assert runs(project.jobs()) == lost.startswith("runs")
    assert project.numbers() == clean.numbers()


@pytest.mark.slow
def test_full_disk_during_a_forced_rebuild_keeps_the_good_files(project):
    def contents():
        files = [*project.run_files(), project.results / DATASET, project.results / FIGURE]
        return {path: path.read_bytes() for path in files}

    before = contents()
    room = min(path.stat().st_size for path in project.run_files()) * 3 // 4
    output = project.on_full_disk(room, "--forceall")
    assert "Error: cannot write results/runs/" in output
    assert contents() == before
    assert "Checks:" not in output and "Results:" not in output  # Those are of the last call.
    assert output.splitlines()[-1].endswith("failed. Mend the cause, and run this again.")


def test_a_forced_rerun_sets_aside_a_run_with_an_attribute_of_the_users(project, clean):
    path = project.run_files()[0]
    with netCDF4.Dataset(path, "a") as file:
        file.note = "for the referee"
    edited = path.read_bytes()
    output = project.snakemake("--force", str(path.relative_to(project.folder))).stdout
    assert f"set aside as results/set-aside/runs/{path.name}" in " ".join(output.split())
    assert (project.results / "set-aside/runs" / path.name).read_bytes() == edited
    assert project.numbers() == clean.numbers()


@pytest.mark.slow
def test_readers_keep_their_files_through_a_rebuild(project, clean):
    run_file, dataset = project.run_files()[0], project.results / DATASET
    inodes = [path.stat().st_ino for path in (run_file, dataset)]
    with netCDF4.Dataset(run_file) as run, netCDF4.Dataset(dataset) as study:
        assert runs(project.jobs("--forceall")) == 5
        for held, path, name in ((run, run_file, "u"), (study, dataset, "error")):
            assert path.stat().st_ino not in inodes
            with netCDF4.Dataset(clean.results / path.relative_to(project.results)) as original:
                assert held[name][:].tolist() == original[name][:].tolist()
    assert project.numbers() == clean.numbers()


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["r", "r+"])
def test_run_file_that_is_held_open_is_not_taken_for_damaged(project, clean, mode):
    (project.results / DATASET).unlink()
    with netCDF4.Dataset(project.run_files()[0], mode):
        jobs = project.jobs()
    assert (runs(jobs), jobs["reduce_temporal"]) == (0, 1)
    assert project.numbers() == clean.numbers()


def zero_heap_entry(content):
    """Damage on which the HDF5 library never returns."""
    at = content.index(b"GCOL") + 16
    return content[:at] + bytes(16) + content[at + 16 :]


@pytest.mark.parametrize(
    "damage",
    ["truncated", *(pytest.param(d, marks=pytest.mark.slow) for d in ("zeroed", "another run"))],
)
def test_damaged_run_file_is_named_with_a_command_that_rebuilds_it(project, clean, damage):
    path, other, *_ = project.run_files()
    good = path.read_bytes()
    forms = {"truncated": good[:-1000], "zeroed": zero_heap_entry(good)}
    path.write_bytes(forms.get(damage, other.read_bytes()))

    # The limit on processor time ends a job that hangs.
    failed = project.call(
        project.command(), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
    )
    assert failed.returncode == 1
    named = re.search(r"^Error: (\S+) .*Rebuild it with: (.*)$", failed.stdout, re.MULTILINE)
    assert named, failed.stdout
    assert project.folder / named[1] == path
    assert "Traceback" not in failed.stdout

    rebuilt = project.call(named[2], shell=True)
    assert rebuilt.returncode == 0, rebuilt.stdout
    assert runs(count_jobs(rebuilt.stdout)) == 1
    assert project.numbers() == clean.numbers()


@pytest.mark.slow
def test_damaged_dataset_and_figure_are_made_again(project, clean):
    for path in (project.results / DATASET, project.results / FIGURE):
        path.write_bytes(path.read_bytes()[:1000])
    jobs = project.jobs()
    assert (runs(jobs), jobs["reduce_temporal"], jobs["draw_temporal"]) == (0, 1, 1)
    assert project.numbers() == clean.numbers()


@pytest.mark.slow
def test_failed_reference_stops_only_its_studies_and_says_what_to_change(tmp_path):
    config = {
        "studies": ["temporal", "conservation"],
        "reference": {"tau": 0.1, "n": 128},
        "temporal": {"schemes": ["cn"], "eps": [0.01], "tau": [0.01], "n": 64},
        "conservation": {"schemes": ["cn"], "eps": [0.1], "n": 32, "t_end": 0.05},
    }
    project = Project(tmp_path, config)
    failed = project.snakemake(check=False)
    assert failed.returncode == 1
    message = r"Error: the reference run failed.*try tau = (\S+), .*under `reference` in the config"
    advice = re.search(message, failed.stdout)
    assert advice, failed.stdout
    assert "Traceback" not in failed.stdout
    assert [path.stem for path in project.results.glob("studies/*.nc")] == ["conservation"]

    project.configure(config | {"reference": {"tau": float(advice[1]), "n": 128}})
    assert runs(project.jobs()) == 3  # The reference and its two controls.
    assert (project.results / FIGURE).exists()
