"""Both cluster profiles on a real Slurm: .ci/with-slurm pytest tests/workflow/test_slurm.py"""

import os
import re
import signal
from collections import Counter
from contextlib import suppress

import psutil
import pytest
import xarray as xr
from support import ROOT
from support.cluster import RELEASED_PROFILES, Cluster, forgetful_slurm, slurm
from support.workflow import TINY, Project, count_jobs, runs

from gkdv.numerics.schemes import builtin_schemes

pytestmark = pytest.mark.skipif(
    os.environ.get("GKDV_TEST_SLURM") != "1", reason="needs the Slurm that .ci/with-slurm starts"
)

each_profile = pytest.mark.parametrize("profile", ["slurm", "generic"])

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
OWN_RULE = f"""
include: "{ROOT / "Snakefile"}"

rule mine:
    output: "mine.txt"
    shell: "echo half > {{output}}; while [ -e hold ]; do sleep 1; done; echo whole >> {{output}}"
"""


def numbers(project):
    found = {file.name: xr.load_dataset(file) for file in project.results.glob("runs/*.nc")}
    values = {name: run["u"].values.tobytes() for name, run in found.items()}
    return values, (project.results / "studies/temporal.csv").read_text()


@pytest.fixture(scope="module")
def builtin_numbers(tmp_path_factory):
    local = Project(tmp_path_factory.mktemp("local"), BUILTIN)
    assert runs(local.jobs()) == 7
    return numbers(local)


@pytest.fixture(scope="module")
def held_numbers(tmp_path_factory):
    local = Project(tmp_path_factory.mktemp("local"), HELD)
    (local.folder / "held.py").write_text(HELD_SCHEME)
    assert runs(local.jobs()) == 5
    return numbers(local)


@each_profile
def test_the_numbers_equal_those_of_a_local_run(tmp_path, profile, builtin_numbers):
    cluster = Cluster(tmp_path / "my study", {**BUILTIN, "problem": {"k": 3}}, profile)
    with cluster.running("--config", "problem={k: 5}"):  # The nodes must see this too.
        cluster.finish()
    assert numbers(cluster) == builtin_numbers
    assert len(cluster.submissions()) == 2  # The reference, and the short runs as one.


@each_profile
def test_cancelled_jobs_are_redone_with_larger_requests(tmp_path, profile, held_numbers):
    cluster = Cluster(tmp_path, HELD, profile)
    (tmp_path / "held.py").write_text(HELD_SCHEME)
    (tmp_path / "hold").touch()
    with cluster.running():
        cluster.wait_until(lambda: len(list(cluster.results.glob("checkpoints/Held*.npz"))) == 2)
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


@pytest.mark.parametrize("scheduler", ["slurm", "pbs"])
def test_released_profiles_go_on_after_ctrl_c(tmp_path, scheduler):
    cluster = Cluster(tmp_path, TINY, scheduler, RELEASED_PROFILES)
    cluster.environment["SBATCH_PARTITION"] = "closed"
    with cluster.running("--default-resources", "slurm_partition=closed"):
        cluster.wait_until(lambda: len(re.findall("with (SLURM|external) jobid", cluster.log)) == 2)
        os.killpg(cluster.process.pid, signal.SIGINT)
        assert cluster.process.wait(300) != 0
        assert cluster.states() == ["CANCELLED"] * 2

    del cluster.environment["SBATCH_PARTITION"]
    with cluster.running("--retries", "0"):
        cluster.finish()
    assert (cluster.results / "figures/temporal.png").exists()


@pytest.mark.parametrize("scheduler", ["slurm", "pbs"])
def test_a_silent_scheduler_and_ctrl_c_cost_no_attempt(tmp_path, scheduler, held_numbers):
    cluster = Cluster(tmp_path, HELD, scheduler)
    (tmp_path / "held.py").write_text(HELD_SCHEME)
    (tmp_path / "hold").touch()
    with cluster.running("--set-resources", "run_temporal:runtime=10", "run_reference:runtime=10"):
        cluster.wait_until(lambda: len(list(cluster.results.glob("checkpoints/Held*.npz"))) == 2)
        (tmp_path / "down").touch()
        cluster.wait_until(lambda: cluster.troubled_queries >= 6)  # The Slurm plugin tries 5 times.
        (tmp_path / "slow").touch()
        (tmp_path / "down").unlink()
        before = cluster.troubled_queries
        cluster.wait_until(lambda: cluster.troubled_queries > before)
        assert cluster.states() == ["RUNNING"] * 2
        os.killpg(cluster.process.pid, signal.SIGINT)  # In the middle of a query.
        (tmp_path / "slow").unlink()
        assert cluster.process.wait(300) != 0
        assert set(cluster.states()) <= {"COMPLETING", "CANCELLED"}, cluster.log

    (tmp_path / "hold").unlink()
    with cluster.running("--retries", "0"):
        cluster.finish()
    assert len(cluster.submissions()) == 4
    assert numbers(cluster) == held_numbers


@pytest.mark.parametrize("scheduler", ["slurm", "pbs"])
def test_ctrl_c_that_another_thread_receives_cancels_the_jobs(tmp_path, scheduler):
    cluster = Cluster(tmp_path, HELD, scheduler)
    (tmp_path / "held.py").write_text(HELD_SCHEME)
    (tmp_path / "hold").touch()
    with cluster.running("--set-resources", "run_temporal:runtime=10", "run_reference:runtime=10"):
        cluster.wait_until(lambda: len(list(cluster.results.glob("checkpoints/Held*.npz"))) == 2)
        threads = {each.id for each in psutil.Process(cluster.process.pid).threads()}
        os.kill(min(threads - {cluster.process.pid}), signal.SIGINT)  # Linux prefers that thread.
        assert cluster.process.wait(90) != 0
        assert set(cluster.states()) <= {"COMPLETING", "CANCELLED"}, cluster.log


def crash(job):
    """Ends all processes of a job at once, as its node's crash would, so that none tidies up."""
    processes = [
        each
        for each in psutil.process_iter(["environ"])
        if (each.info["environ"] or {}).get("SLURM_JOB_ID") == str(job)
    ]
    for number in (signal.SIGSTOP, signal.SIGKILL):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)


def test_of_the_jobs_that_slurm_has_forgotten_only_the_users_are_awaited(tmp_path):
    cluster = Cluster(tmp_path, TINY, "slurm")
    (tmp_path / "Snakefile").write_text(OWN_RULE)
    (tmp_path / "hold").touch()
    (tmp_path / "down").touch()  # So Snakemake sees no job end.
    with cluster.running("-s", "Snakefile", "temporal", "mine"):
        cluster.wait_until(lambda: len(list(cluster.results.glob("runs/[!.]*.nc"))) == 5)
        cluster.wait_until(lambda: (tmp_path / "mine.txt").exists())
        with forgetful_slurm():
            cluster.wait_until(lambda: len(cluster.submissions()) == 1)
            crash(cluster.submissions()[0].id)
            cluster.wait_until(lambda: not cluster.submissions())
        (tmp_path / "down").unlink()
        cluster.wait_until((cluster.results / "index.html").exists)
        cluster.wait_until(lambda: "of mine. It is still awaited" in cluster.log)
        assert cluster.log.count("has been submitted") == 3
        os.killpg(cluster.process.pid, signal.SIGINT)
        assert cluster.process.wait(300) != 0

    assert (tmp_path / "mine.txt").read_text() == "half\n"
    (tmp_path / "hold").unlink()
    with cluster.running("-s", "Snakefile", "temporal", "mine"):
        cluster.finish()
    assert (tmp_path / "mine.txt").read_text() == "half\nwhole\n"
    assert cluster.log.count("has been submitted") == 1


def test_a_job_that_compiles_leaves_a_fifth_of_its_memory_unused(tmp_path):
    largest = max(builtin_schemes().values(), key=lambda s: len(s.step.__code__.co_code))
    reference = {"scheme": largest.name, "tau": 2e-5, "n": 64}
    cluster = Cluster(tmp_path, {**TINY, "reference": reference}, "slurm")
    cluster.environment["GKDV_CACHE_DIR"] = str(tmp_path / "cache")
    peaks = Counter()

    def measure():
        used = Counter()
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                used[process.environ().get("SLURM_JOB_ID")] += process.memory_info().rss / 2**20
        peaks.update(used - peaks)
        return (cluster.results / "studies/temporal.nc").exists()

    with cluster.running():
        cluster.wait_until(measure)
        cluster.finish()
    (log,) = cluster.results.glob("logs/reference/*.log")
    assert "compiling" in log.read_text()
    for job in cluster.submissions():
        assert 100 < peaks[str(job.id)] < 0.8 * job.megabytes


def test_the_paper_is_at_most_25_submissions(tmp_path):
    """No run waits for another, so a partition that is down collects all and computes none."""
    cluster = Cluster(tmp_path, {}, "slurm")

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


@each_profile
def test_the_console_shows_a_groups_cause_and_no_submissions(tmp_path, profile):
    cluster = Cluster(tmp_path, HELD, profile)
    scheme = tmp_path / "held.py"
    fault = "import os\nif 'SLURM_JOB_ID' in os.environ and 'job.py' in __import__('sys').argv[0]:"
    scheme.write_text(f"{HELD_SCHEME}\n{fault}\n    raise ValueError('not on a node')\n")
    with cluster.running("--retries", "0"):
        assert cluster.process.wait(300) == 1
    printed = (tmp_path / "snakemake.log").read_text()
    assert re.search(r"Error: .*not on a node\n.*log: results/logs/", printed), printed
    assert "stopped early" not in printed
    assert "2 jobs failed" in printed  # The reference, and the job at which the group stopped.

    scheme.write_text(HELD_SCHEME)
    with cluster.running():
        cluster.finish()
    printed = (tmp_path / "snakemake.log").read_text().splitlines()
    assert len(printed) < 40 and max(map(len, printed)) <= 200, printed
    assert printed[-1] == "Results: results/index.html"
