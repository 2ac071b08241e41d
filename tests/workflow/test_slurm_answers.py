"""What the Slurm executor makes of the answers of an imitated squeue and sacct."""

import asyncio
import os
from types import SimpleNamespace

import pytest
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor
from support.cluster import put_on_path
from support.workflow import Project

from gkdv.pipeline.snakemake.executors import _Slurm

# Each cluster's queue and the accounts are files. A command fails if its file is missing.
SQUEUE = """
cluster=local
for word; do case $word in --clusters=*) cluster=${word#*=};; esac; done
exec cat "$cluster"
"""


class Plugin(RemoteExecutor):
    """It stands for a plugin that has no news, and notes what is reported to Snakemake."""

    run_uuid = "name"

    def __init__(self):
        self.reports = []
        self.logger = SimpleNamespace(warning=lambda text: self.reports.append("warning"))

    def report_job_submission(self, job_info, register_job):
        pass

    def report_job_success(self, job_info):
        self.reports.append("success")

    def report_job_error(self, job_info, msg):
        self.reports.append("error")

    def cancel_jobs(self, active_jobs):
        self.reports += ["cancelled here"] * len(active_jobs)

    def shutdown(self):
        pass

    async def check_active_jobs(self, active_jobs):
        for job_info in active_jobs:
            yield job_info


class Executor(_Slurm, Plugin):
    run_job = None


@pytest.fixture
def submit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project = Project(tmp_path, {})
    commands = {"squeue": SQUEUE, "sacct": "exec cat accounts", "scancel": 'echo "$@" > scancel'}
    for name, script in commands.items():
        put_on_path(project, name, script)
    monkeypatch.setenv("PATH", project.environment["PATH"])
    (tmp_path / "local").touch()

    def submit(*, is_ours, **resources):
        executor = Executor()
        executor.is_ours = lambda job: is_ours
        job = SimpleNamespace(name="rule", resources=resources)
        job.register = lambda external_jobid: executor.reports.append("number dropped")
        executor.report_job_submission(SimpleNamespace(job=job, external_jobid="7", aux={}))
        return executor

    return submit


def reports(executor):
    """What has been reported after four queries, and whether the job is still awaited."""

    async def ask(jobs):
        for _ in range(4):
            jobs = [job async for job in executor.check_active_jobs(jobs)]
        return jobs

    waiting = asyncio.run(ask(list(executor.unsettled.values())))
    return executor.reports + ["waiting"] * len(waiting)


@pytest.mark.parametrize("is_ours", [True, False])
@pytest.mark.parametrize(
    "sent",
    [
        {"slurm_extra": "-M other"},
        {"slurm_extra": "'--mail-type=END -Mother'"},
        {"slurm_extra": "--cluster 'other'", "cluster": "third"},
        {"clusters": "other"},
        {"SBATCH_CLUSTERS": "other"},
    ],
)
def test_a_job_is_followed_and_cancelled_on_its_cluster(
    submit, tmp_path, monkeypatch, sent, is_ours
):
    monkeypatch.setattr(os, "environ", os.environ | {k: v for k, v in sent.items() if k.isupper()})
    (tmp_path / "other").write_text("CLUSTER: other\n7|RUNNING\n")
    executor = submit(is_ours=is_ours, **sent)
    assert reports(executor) == ["waiting"]
    executor.cancel()
    assert (tmp_path / "scancel").read_text() == "--clusters=other --name=name 7\n"
    assert executor.reports == ["number dropped"] * is_ours
    (tmp_path / "other").write_text("CLUSTER: other\n7|COMPLETED\n")
    assert reports(submit(is_ours=is_ours, **sent)) == ["success"]


@pytest.mark.parametrize(
    ("queue", "accounts", "ours", "users"),
    [
        ("", "7|RUNNING", ["waiting"], ["waiting"]),  # The site has sent it elsewhere.
        ("", "7|CANCELLED by 0", ["error"], ["error"]),
        ("7|FAILED", None, ["error"], ["error"]),
        ("7|PENDING", "7|NODE_FAIL", ["waiting"], ["waiting"]),
        ("7|PREEMPTED", None, ["error"], ["waiting"]),
        ("7|NODE_FAIL", None, ["error"], ["waiting"]),
        ("17|RUNNING", "", ["success"], ["warning", "waiting"]),
        ("", None, ["success"], ["warning", "waiting"]),
        (None, "", ["warning"] * 4 + ["waiting"], ["warning"] * 4 + ["waiting"]),
    ],
)
def test_only_our_own_jobs_are_ended_on_a_guess(submit, tmp_path, queue, accounts, ours, users):
    (tmp_path / "local").unlink()
    for name, text in {"local": queue, "accounts": accounts}.items():
        if text is not None:
            (tmp_path / name).write_text(text)
    assert [reports(submit(is_ours=each)) for each in (True, False)] == [ours, users]


def test_the_first_query_may_come_before_the_plugin_is_set_up(monkeypatch):
    monkeypatch.delattr(Plugin, "run_uuid")
    assert reports(Executor()) == []
