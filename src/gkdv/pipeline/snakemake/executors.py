"""These executor plugins see to it that every job on a cluster ends, or is cancelled.

The Slurm plugin waits for ever for a job that has left `squeue`, and forgets all jobs if a query
fails. Both plugins leave jobs running if Ctrl-C comes during a query or a submission.
No setting mends that, so we subclass each and override methods of the published interface.

The subclasses are registered under the names `slurm` and `cluster-generic`. Under names of their
own, existing profiles would not get them, and every `slurm-...` option would change its name.
"""

import importlib
import os
import subprocess
from collections.abc import AsyncIterator, Callable, Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType, ModuleType
from typing import Any

from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

_FORGOTTEN = "unknown to Slurm"
_ENDED = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"),
    *("OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT", _FORGOTTEN),
)
_QUERY_SECONDS = 60  # A query that takes longer counts as unanswered.


def register_executors(appears_whole: Callable[[Path], bool]) -> None:
    """Registers our subclass of each plugin that is installed.

    `appears_whole` tells whether an output is certain to be whole if it exists.
    """
    registry = ExecutorPluginRegistry()
    for name, fixes in {"slurm": _Slurm, "cluster-generic": _Cancelling}.items():
        if registry.is_installed(name):
            original = importlib.import_module(registry.module_prefix + name.replace("-", "_"))
            register_subclass(name, original, fixes, {"appears_whole": staticmethod(appears_whole)})


def register_subclass(name: str, original: Any, changes: type, members: dict[str, Any]) -> None:
    """Registers a plugin under this name: the original, with these changes and class members."""
    registry = ExecutorPluginRegistry()
    plugin = ModuleType(registry.module_prefix + name.replace("-", "_"))
    members = members | {"__module__": changes.__module__}
    vars(plugin).update(
        Executor=type("Executor", (changes, original.Executor), members),
        common_settings=original.common_settings,
    )
    if hasattr(original, "ExecutorSettings"):
        vars(plugin).update(ExecutorSettings=original.ExecutorSettings)
    registry.register_plugin(plugin.__name__, plugin)


class _Cancelling(RemoteExecutor):
    """It keeps its own list of jobs, since the executor's is empty during a query."""

    appears_whole: Callable[[Path], bool]

    @cached_property
    def unsettled(self) -> dict[str, Any]:
        """The jobs that were submitted and have not been seen to end, by the scheduler's id."""
        return {}

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        if job_info.external_jobid:
            self.unsettled[job_info.external_jobid] = job_info
        super().report_job_submission(job_info, register_job)

    def report_job_success(self, job_info: Any) -> None:
        self.unsettled.pop(job_info.external_jobid, None)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        self.unsettled.pop(job_info.external_jobid, None)
        super().report_job_error(job_info, msg, **details)

    def cancel(self) -> None:
        self._cancel_unsettled()
        self.shutdown()
        self._cancel_unsettled()  # Shutting down completes the submissions that were under way.

    def _cancel_unsettled(self) -> None:
        jobs, self.unsettled = self.unsettled, {}
        if jobs:
            self.cancel_jobs(list(jobs.values()))
        for job_info in jobs.values():
            job_info.job.register(external_jobid=None)  # Or a rerun may take up the cancelled job.


class _Slurm(_Cancelling):
    """It also settles the jobs that the plugin would wait for in vain."""

    last_states: Mapping[str, str] = MappingProxyType({})

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        async for _ in super().check_active_jobs(active_jobs):
            pass  # What it yields is incomplete if its query failed.
        waiting = [job for job in active_jobs if job.external_jobid in self.unsettled]
        earlier, self.last_states = self.last_states, _states(waiting, self.logger)
        for job_info in waiting:
            state = self.last_states.get(job_info.external_jobid)
            # The plugin knows more of a job that has ended, so it gets a query's head start.
            if state in _ENDED and earlier.get(job_info.external_jobid) in _ENDED:
                self._settle(job_info, state)
            else:
                yield job_info

    def _settle(self, job_info: Any, state: str) -> None:
        # After a success Snakemake looks for the files, and retries if they are missing.
        files_decide = all(self.appears_whole(Path(file)) for file in job_info.job.output)
        if state == "COMPLETED" or (state == _FORGOTTEN and files_decide):
            self.report_job_success(job_info)
        else:
            self.report_job_error(job_info, f"Slurm job {job_info.external_jobid} is {state}. ")


def _states(jobs: list[Any], logger: Any) -> dict[str, str]:
    """Returns each job's state by its id, but for those of a cluster that does not answer."""
    states: dict[str, str] = {}
    for cluster in set(map(_cluster, jobs)):
        command = ["squeue", "--all", "--array", "--states=all", f"--user={os.getuid()}"]
        command += ["--noheader", "--format=%i|%T"]
        if cluster:
            command.append(f"--clusters={cluster}")
        # A user's defaults, such as a partition, would hide jobs.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
        try:
            answer = subprocess.check_output(
                command, env=environment, text=True, timeout=_QUERY_SECONDS
            )
        except (OSError, subprocess.SubprocessError):
            logger.warning(
                "Warning: squeue does not answer. The jobs go on, and it is asked again."
            )
            continue
        listed = dict(line.split("|", 1) for line in answer.split() if "|" in line)
        ids = (job.external_jobid for job in jobs if _cluster(job) == cluster)
        states |= {number: listed.get(number, _FORGOTTEN) for number in ids}
    return states


def _cluster(job_info: Any) -> str:
    named = map(job_info.job.resources.get, ("cluster", "clusters", "slurm_cluster"))
    return next(filter(None, named), "")
