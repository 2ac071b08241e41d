"""However a workflow is stopped, its jobs write their checkpoints and end, and it can go on."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from support.workflow import Project, is_alive, wait_until

from gkdv.pipeline.launch import client, lifeline
from gkdv.pipeline.launch.servers import SWITCH, Servers

SCHEME = """
import os, time

class Slow:
    def __init__(self, equation, tau):
        self.is_in_job = "HDF5_USE_FILE_LOCKING" in os.environ

    def step(self, u_hat):
        if self.is_in_job and os.path.exists("hold"):
            open(f"{os.getpid()}.busy", "w").close()
            time.sleep(0.01)
        return u_hat
"""
STUDY = [sys.executable, "-c", "import gkdv; print(gkdv.study('study.yaml', 2)['sweep'].eps.size)"]


def slow_sweep(folder, runs=2):
    over = {"eps": list(range(1, runs + 1))}
    sweep = {"over": over, "times": [1], "scheme": "slow.py:Slow", "n": 16, "tau": 1e-5}
    (folder / "slow.py").write_text(SCHEME)
    (folder / "hold").touch()
    return Project(folder, {"studies": ["sweep"], "problem": {"u0": "sin(x)"}, "sweep": sweep})


@contextmanager
def at_work(project, command, **environment):
    """Gives the process once every run is under way. After the block, all that it started ends."""
    runs = len(project.config["sweep"]["over"]["eps"])
    with (project.folder / "output").open("w") as output:
        process = subprocess.Popen(
            command,
            cwd=project.folder,
            env=project.environment | environment,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    started = [psutil.Process(process.pid)]
    try:
        wait_until(lambda: len(list(project.folder.glob("*.busy"))) == runs)
        started += started[0].children(recursive=True)
        yield started
        wait_until(lambda: not any(is_alive(each.pid) for each in started), 60)
    finally:
        for each in started:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()


def checkpoints(project):
    return len(list(project.results.glob("checkpoints/*.npz")))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "runs", "fork"),
    [
        (signal.SIGINT, 2, "1"),
        (signal.SIGINT, 2, "0"),
        (signal.SIGKILL, 2, "0"),
        (signal.SIGKILL, 1, "1"),  # A single run gets no server.
    ],
)
def test_a_signal_to_snakemake_alone_stops_its_jobs(tmp_path, number, runs, fork):
    project = slow_sweep(tmp_path, runs)
    project.results.mkdir()  # Otherwise the servers start before the jobs are counted.
    with at_work(project, project.command(), **{SWITCH: fork}) as (snakemake, *_):
        snakemake.send_signal(number)
    assert checkpoints(project) == runs
    output = (tmp_path / "output").read_text()
    assert "Error" not in output and ("Interrupted" in output) == (number == signal.SIGINT)


@pytest.mark.slow
def test_the_workflow_stops_if_the_caller_of_study_dies(tmp_path):
    project = slow_sweep(tmp_path)
    with at_work(project, STUDY) as (caller, *_):
        caller.kill()
    assert checkpoints(project) == 2
    assert not [*tmp_path.glob(".snakemake/locks/*"), *project.results.glob(".gkdv-lock")]


@pytest.mark.slow
def test_study_lifts_the_lock_of_a_killed_workflow_but_not_that_of_a_living_one(tmp_path):
    project = slow_sweep(tmp_path)
    with at_work(project, STUDY) as started:
        refused = project.call(STUDY)
        assert refused.returncode and "If no other workflow is at work" in refused.stdout
        for each in started:
            with suppress(psutil.NoSuchProcess):
                each.kill()
    assert list(tmp_path.glob(".snakemake/locks/*"))
    (tmp_path / "hold").unlink()
    done = project.call(STUDY)
    assert done.returncode == 0 and done.stdout.splitlines()[-1] == "2", done.stdout


@pytest.mark.parametrize("workflow", ["stopping", "killed", "on another node", "out of sight"])
def test_a_job_that_starts_late_stops_only_if_its_workflow_has(tmp_path, monkeypatch, workflow):
    for variable in (lifeline.VARIABLE, client.SERVERS):
        monkeypatch.setenv(variable, "")  # So that it is put back.
    (servers := Servers()).start()
    host, process, pipe = os.environ[lifeline.VARIABLE].split(" ", 2)
    servers.stop_jobs()
    if workflow == "on another node":
        host = "elsewhere"
    elif workflow != "stopping":
        Path(pipe).unlink()
    if workflow == "killed":
        with subprocess.Popen(["true"]) as ended:
            process = ended.pid
    seconds = 60 if workflow in ("stopping", "killed") else 0.2
    (tmp_path / "nap.py").write_text(f"import time; time.sleep({seconds})")
    given = {lifeline.VARIABLE: f"{host} {process} {pipe}", "PYTHONPATH": str(tmp_path)}
    code = subprocess.call([*client.FRESH, "nap"], env=os.environ | given)
    servers.close()
    assert code == (-signal.SIGTERM if seconds == 60 else 0)
