"""Both cluster profiles on a real Slurm: .ci/with-slurm pytest tests/workflow/test_slurm.py"""

import os
import re
import subprocess
import time
from contextlib import contextmanager
from typing import NamedTuple

import pytest
import xarray as xr
from support.workflow import Project, count_jobs, runs

pytestmark = pytest.mark.skipif(
    os.environ.get("GKDV_TEST_SLURM") != "1", reason="needs the Slurm that .ci/with-slurm starts"
)

PROFILES = {
    "slurm": ["--slurm-init-seconds-before-status-checks", "2"],
    # The commands that docs/clusters.md gives as an example.
    "cluster-generic": [
        "--cluster-generic-submit-cmd",
        "sbatch --parsable -o .snakemake/%j.out --mem {resources.mem_mb} -t {resources.runtime}",
        "--cluster-generic-status-cmd",
        """sh -c 'squeue -h -o %i | grep -qx "$0" && echo running || echo success'""",
        "--cluster-generic-cancel-cmd",
        "scancel",
    ],
}
each_profile = pytest.mark.parametrize("profile", PROFILES)

# The reference is long enough to use the compiled loop.
BUILTIN = {
    "studies": ["temporal"],
    "reference": {"tau": 5e-5, "n": 64},
    "temporal": {"schemes": ["cn", "lawson-rk2"], "eps": [0.1], "tau": [0.02, 0.01], "n": 64},
}
HELD = {
    "studies": ["temporal"],
    "checkpoint_seconds": 0.5,
    "reference": {"scheme": "held.py:Held", "tau": 1e-4, "n": 32},
    "temporal": {"schemes": ["held.py:Held"], "eps": [0.1], "tau": [4e-4, 2e-4], "n": 32},
}
HELD_SCHEME = '''
import os
import time

import numpy as np


class Held:
    """Crawls while the file `hold` exists, so that a test can catch it running."""

    def __init__(self, equation, tau):
        self.equation, self.tau, self.turn = equation, tau, np.exp(tau * equation.linear)

    def step(self, u_hat):
        until = time.monotonic() + 0.5
        while os.path.exists("hold") and time.monotonic() < until:
            pass
        return self.turn * (u_hat + self.tau * self.equation.nonlinear(u_hat))
'''


class Submission(NamedTuple):
    id: int
    state: str
    megabytes: int
    minutes: int


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


class Cluster(Project):
    def command(self, *arguments):
        waits = ["--seconds-between-status-checks", "2", "--latency-wait", "2"]
        return super().command(*PROFILES[self.profile], *waits, *arguments)

    @property
    def log(self):
        return (self.folder / "snakemake.log").read_text()

    @contextmanager
    def running(self, *arguments):
        with (self.folder / "snakemake.log").open("w") as log:
            self.process = subprocess.Popen(
                self.command(*arguments),
                cwd=self.folder,
                env=self.environment,
                stdout=log,
                stderr=log,
            )
        try:
            yield
        finally:
            self.process.kill()
            self.process.wait()
            for job in self.submissions():
                if job.state in ("PENDING", "RUNNING"):
                    slurm("scancel", str(job.id))

    def wait_until(self, condition):
        deadline = time.monotonic() + 300  # Only so that a fault cannot hang the suite.
        while not condition():
            assert self.process.poll() is None and time.monotonic() < deadline, self.log
            time.sleep(0.5)

    def finish(self):
        assert self.process.wait(300) == 0, self.log

    def submissions(self):
        """What Slurm says of the jobs from this folder, oldest first."""
        found = []
        for line in slurm(
            "squeue", "-h", "-t", "all", "--noconvert", "-o", "%i %T %m %l %Z"
        ).splitlines():
            number, state, memory, limit, folder = line.split(" ", 4)
            if folder == str(self.folder):
                *hours, minutes, _ = map(int, limit.split(":"))
                request = int(memory.removesuffix("M")), 60 * sum(hours) + minutes
                found.append(Submission(int(number), state, *request))
        return sorted(found)


def numbers(project):
    found = {file.name: xr.load_dataset(file) for file in project.results.glob("runs/*.nc")}
    values = {name: run["u"].values.tobytes() for name, run in found.items()}
    return values, (project.results / "studies/temporal.csv").read_text()


@pytest.fixture(scope="module")
def builtin_numbers(tmp_path_factory):
    local = Project(tmp_path_factory.mktemp("local"), BUILTIN)
    assert runs(local.jobs()) == 5
    return numbers(local)


@pytest.fixture(scope="module")
def held_numbers(tmp_path_factory):
    local = Project(tmp_path_factory.mktemp("local"), HELD)
    (local.folder / "held.py").write_text(HELD_SCHEME)
    assert runs(local.jobs()) == 3
    return numbers(local)


@each_profile
def test_the_numbers_equal_those_of_a_local_run(tmp_path, profile, builtin_numbers):
    cluster = Cluster(tmp_path / "my study", {**BUILTIN, "problem": {"k": 3}}, profile=profile)
    with cluster.running("--config", "problem={k: 5}"):  # The nodes must see this too.
        cluster.finish()
    assert numbers(cluster) == builtin_numbers
    assert len(cluster.submissions()) == 2  # The reference, and the four short runs as one.


@each_profile
def test_cancelled_jobs_are_redone_with_larger_requests(tmp_path, profile, held_numbers):
    cluster = Cluster(tmp_path, HELD, profile=profile)
    (tmp_path / "held.py").write_text(HELD_SCHEME)
    (tmp_path / "hold").touch()
    with cluster.running():
        cluster.wait_until(lambda: len(list(cluster.results.glob("checkpoints/[!.]*.npz"))) == 2)
        first = cluster.submissions()
        assert [job.state for job in first] == ["RUNNING"] * 2  # The reference, and a group.
        slurm("scancel", *(str(job.id) for job in first))
        cluster.wait_until(lambda: len(cluster.submissions()) == 4)
        (tmp_path / "hold").unlink()
        cluster.finish()

    assert [job.state for job in cluster.submissions()[:2]] == ["CANCELLED"] * 2
    retries = cluster.submissions()[2:]
    by_time = (sorted(jobs, key=lambda job: job.minutes) for jobs in (first, retries))
    for before, after in zip(*by_time, strict=True):
        assert after.minutes == 2 * before.minutes
        assert after.megabytes == pytest.approx(2 * before.megabytes, abs=1)  # Each is rounded up.
    (log,) = cluster.results.glob("logs/reference/*.log")
    assert "resumed from the checkpoint" in log.read_text()
    assert numbers(cluster) == held_numbers


def test_the_paper_is_at_most_25_submissions(tmp_path):
    """No run waits for another, so a partition that is down collects all and computes none."""
    cluster = Cluster(tmp_path, {}, profile="slurm")

    def all_are_submitted():
        log = cluster.log
        announced = log.count("rule run_") == runs(count_jobs(log)) > 0
        batches = sum(map(int, re.findall(r"^Execute (\d+) jobs", log, re.MULTILINE)))
        return announced and log.count("has been submitted with SLURM jobid") == batches

    site = ["--default-resources", "slurm_partition=closed"]
    with cluster.running(*site, "--set-resources", "run_reference:runtime=120"):
        cluster.wait_until(all_are_submitted)
        submitted = cluster.submissions()
    assert len(submitted) <= 25
    assert {job.state for job in submitted} == {"PENDING"}
    alone = [job for job in submitted if job.minutes == 120]
    assert len(alone) == count_jobs(cluster.log)["run_reference"] > 0
