"""kill -9 at any moment, and then the documented rerun, gives the numbers of a clean run."""

import os
import random
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil
import pytest
import xarray as xr
from support.workflow import Project, assert_group_ends

from gkdv.runs.files import store

SMALL = {
    "studies": ["temporal"],
    # It is long enough for checkpoints, and to be a job of its own that the tests can find.
    "reference": {"tau": 6.25e-7, "n": 64},
    "temporal": {"schemes": ["cn"], "eps": [0.1], "tau": [0.02, 0.01], "n": 64},
    "checkpoint_seconds": 0.1,
}
LONG = {**SMALL, "reference": {"tau": 4e-7, "n": 64}}
PATIENCE = 600  # Seconds. Only so that a workflow that hangs does not hang the tests.

# Each victim meets each kind of job. The seed decides how far that job has got.
VICTIMS = ("snakemake", "job", "group")
LOGS = ("reference/*", "temporal/*", "reduce_*", "draw_*", "write_page*")
KILLS = [
    pytest.param(VICTIMS[seed % 3], LOGS[seed % 5], seed, marks=[pytest.mark.slow] * (seed != 8))
    for seed in range(20)
]


class Running:
    """A workflow in a process group of its own, which its jobs share."""

    def __init__(self, project, *arguments):
        self.project, self.output = project, project.folder / "killed.txt"
        with self.output.open("w") as output:
            self.process = subprocess.Popen(
                project.command(*arguments),
                cwd=project.folder,
                env=project.environment,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.signal_group(signal.SIGKILL)
        self.process.wait()

    def signal_group(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def wait_for(self, find):
        """What `find` returns once that is true, or None if the workflow ends first."""
        deadline = time.monotonic() + PATIENCE
        while self.process.poll() is None:
            if found := find():
                return found
            assert time.monotonic() < deadline, self.output.read_text()
            time.sleep(0.002)
        assert self.process.returncode == 0, self.output.read_text()
        return None

    @contextmanager
    def paused(self):
        self.signal_group(signal.SIGSTOP)
        try:
            yield
        finally:
            self.signal_group(signal.SIGCONT)

    def kill(self, victim, logs="*"):
        """Kills only while a job is at work, one with such a log if possible; tells if it did."""
        if not self._jobs_at_work():
            return False
        with self.paused():
            jobs = self._jobs_at_work()
            if not jobs:
                return False
            assert {os.getpgid(job.pid) for job in jobs.values()} == {self.process.pid}
            if victim == "job":
                jobs[max(jobs, key=lambda log: log.match(logs))].kill()
            elif victim == "snakemake":
                self.process.kill()
            else:
                self.signal_group(signal.SIGKILL)
        assert self.process.wait(PATIENCE) == (1 if victim == "job" else -signal.SIGKILL)
        assert_group_ends(self.process.pid)
        return True

    def _jobs_at_work(self):
        """By log file: the jobs that have opened it and have not yet written its last line."""
        jobs = {}
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error, FileNotFoundError):
                words = child.cmdline()
                logs = [self.project.folder / word for word in words if word.endswith(".log")]
                # A server names its module too, but no log.
                if logs and {"gkdv.runs.job", "gkdv.pipeline.jobs.step"} & set(words):
                    (log,) = logs
                    if "done in" not in log.read_text():
                        jobs[log] = child
        return jobs


def rerun(project):
    project.snakemake("--unlock")
    return project.snakemake()


def logs_of(project, pattern):
    return sorted((project.results / "logs").glob(pattern))


def numbers(project):
    """Every result, and any hidden file left behind, without the recorded times."""
    found = {}
    for path in project.results.rglob("*"):
        name = path.relative_to(project.results)
        if path.is_dir() or path.suffix in (".log", ".npz") or path.match("receipts/*.json"):
            continue
        if path.match("studies/*.nc"):
            data = xr.load_dataset(path)
            found[name] = {key: repr(data[key].values.tolist()) for key in data.variables}
        elif path.suffix == ".nc":
            run = store.read(path)
            found[name] = run.attrs["evaluations"], {k: run[k].tobytes() for k in run.variables}
        else:
            found[name] = path.read_bytes()
    return found


def assert_same_numbers(project, clean):
    """Names the files that differ. Their contents would fill the whole report of a failure."""
    found, expected = numbers(project), numbers(clean)
    differing = {
        str(name): "extra" if name not in expected else "changed" if name in found else "missing"
        for name in found.keys() | expected.keys()
        if found.get(name) != expected.get(name)
    }
    assert not differing


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("clean"), SMALL)
    project.snakemake()
    assert {".nc", ".csv", ".png", ".html"} <= {name.suffix for name in numbers(project)}
    return project


@pytest.mark.parametrize(("victim", "logs", "seed"), KILLS)
def test_rerun_after_a_kill_gives_the_numbers_of_a_clean_run(tmp_path, clean, victim, logs, seed):
    seconds = float(re.search(r"done in (\S+) s", logs_of(clean, logs)[0].read_text())[1])
    delay = random.Random(seed).random() * seconds
    for attempt in range(6):  # The workflow can end first, if it is faster than the clean one.
        project = Project(tmp_path / str(attempt), SMALL)
        with Running(project) as running:
            running.wait_for(lambda project=project: logs_of(project, logs))
            time.sleep(delay / 2**attempt)
            if running.wait_for(lambda running=running: running.kill(victim, logs)):
                rerun(project)
                break
    else:
        pytest.fail("no kill landed while a job was at work")
    assert_same_numbers(project, clean)


def test_a_call_with_nothing_to_do_removes_what_a_kill_left_half_written(tmp_path, clean):
    """The page's job writes its receipt once more after its last output."""
    project = Project(tmp_path, SMALL)
    shutil.copytree(clean.results, project.results)
    (project.results / "receipts/.write_page.json.0123abcd.part").write_text("{")
    assert "Nothing to be done" in project.snakemake().stdout
    assert_same_numbers(project, clean)


@pytest.mark.slow
def test_kill_during_a_forced_rebuild_loses_no_run(tmp_path, clean):
    project = Project(tmp_path, SMALL)
    shutil.copytree(clean.results, project.results, ignore=shutil.ignore_patterns("logs"))
    (reference,) = (project.results / "runs" / f"{log.stem}.nc" for log in logs_of(clean, LOGS[0]))
    before = reference.read_bytes()
    with Running(project, "--forceall") as running:
        assert running.wait_for(lambda: logs_of(project, LOGS[0]) and running.kill("group"))
    rerun(project)
    assert reference.read_bytes() == before  # Its recorded times show that it is the old file.
    assert_same_numbers(project, clean)


@pytest.mark.slow
def test_long_run_resumes_from_its_checkpoint_bit_for_bit(tmp_path):
    whole, project = Project(tmp_path / "whole", LONG), Project(tmp_path / "killed", LONG)
    whole.snakemake()
    progress = re.compile(r"step (\d+) of 500000, about \d+:\d\d:\d\d left")

    def reported_steps():
        text = "".join(log.read_text() for log in logs_of(project, LOGS[0]))
        return [int(step) for step in progress.findall(text)]

    with Running(project) as running:
        assert running.wait_for(lambda: max(reported_steps(), default=0) > 100_000)
        assert running.kill("group")
    assert len(list(project.results.glob("checkpoints/cn_*.npz"))) == 1

    rerun(project)
    (log,) = logs_of(project, LOGS[0])
    resumed = int(re.search(r"resumed from the checkpoint at step (\d+)", log.read_text())[1])
    assert 0 < resumed < min(reported_steps())
    assert_same_numbers(project, whole)
    assert list(project.results.glob("checkpoints/*")) == []
