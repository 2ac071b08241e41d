"""Reading ahead gives what reading in turn would, and leaves no process behind."""

import os
import subprocess
import sys

import psutil
import pytest
from support.workflow import Project, is_alive, wait_until

from gkdv.pipeline.jobs.read_ahead import SMALL_BYTES, reading_ahead
from gkdv.runs.execution.running import perform
from gkdv.runs.files import store
from gkdv.runs.specs.request import parse_request

pytestmark = pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The last is too large to be sent."""
    folder = tmp_path_factory.mktemp("runs")
    for n in (*range(16, 30, 2), 2**15):
        task = parse_request(u0="sin(x)", k=2, eps=1, t_end=1e-6, n=n, tau=1e-6, scheme="etdrk4")
        store.write(folder / f"{n:05}.nc", perform(task))
    found = sorted(folder.iterdir())
    assert found[-2].stat().st_size < SMALL_BYTES < found[-1].stat().st_size
    return found


def contents(run):
    return repr(run.attrs), {name: run[name].tobytes() for name in run.variables}


@pytest.mark.parametrize("readers", [0, 1, 3])
@pytest.mark.parametrize("order", [range(8), [0, 1, 0, 2, 5, 3], [7, 6]])
def test_any_order_gives_the_files_own_contents(files, readers, order):
    before = psutil.Process().children()
    with reading_ahead(files * 50, readers) as read:
        for index in order:
            assert contents(read(files[index])) == contents(store.read(files[index]))
    assert psutil.Process().children() == before


def test_the_job_itself_opens_only_the_large_file(files, monkeypatch):
    opened, own = [], store.read
    monkeypatch.setattr(store, "read", lambda path: opened.append(path) or own(path))
    with reading_ahead(files, 2) as read:
        assert [read(path).attrs["n"] for path in files] == [int(path.stem) for path in files]
    assert opened == files[-1:]


def test_a_damaged_file_is_reported_in_its_turn(files, tmp_path):
    (damaged := tmp_path / "damaged.nc").write_bytes(files[0].read_bytes()[:5000])
    with reading_ahead([files[0], damaged, files[1]], 1) as read:
        assert read(files[0]).completed
        with pytest.raises(store.DamagedFile, match=r"damaged\.nc"):
            read(damaged)
        assert read(files[1]).attrs["n"] == 18


WAITING = """
import sys
from pathlib import Path
from gkdv.pipeline.jobs.read_ahead import reading_ahead

with reading_ahead([Path(sys.argv[1])] * 10_000, 3):
    print(flush=True)
    input()
"""


def test_the_readers_end_with_a_job_that_is_killed(files):
    command, pipe = [sys.executable, "-c", WAITING, os.fspath(files[0])], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as job:
        job.stdout.readline()
        readers = psutil.Process(job.pid).children()
        job.kill()
    assert len(readers) == 3
    wait_until(lambda: not any(is_alive(each.pid) for each in readers))


@pytest.mark.slow
def test_a_sweep_of_many_runs_has_the_same_table_on_one_core_and_on_two(tmp_path):
    sweep = {"over": {"eps": {"from": 1, "to": 2, "count": 200}}, "times": [0.1]}
    project = Project(tmp_path, {"studies": ["sweep"], "sweep": sweep | {"accuracy": 1e-3}})
    assert "threads: 2" in project.snakemake("-p").stdout
    table = project.results / "studies/sweep.csv"
    on_two = table.read_text()
    table.unlink()
    assert "threads: 2" not in project.snakemake("-p", "--cores", "1").stdout
    assert table.read_text() == on_two and on_two.count("completed") == 200
