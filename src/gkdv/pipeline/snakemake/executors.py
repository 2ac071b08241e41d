"""These executor plugins see to it that each of our jobs on a cluster ends, or is cancelled.

The Slurm plugin waits for ever for a job that has left `squeue`, and forgets all jobs if a query
fails. Both plugins leave jobs running if Ctrl-C comes during a query or a submission.
No setting mends that, so we subclass each and override methods of the published interface.
A job of the user's is never ended on a guess: only if Slurm says that it has completed or failed.

The subclasses are registered under the names `slurm` and `cluster-generic`. Under names of their
own, existing profiles would not get them, and every `slurm-...` option would change its name.
"""

import importlib
import signal
import threading
from collections.abc import AsyncIterator, Callable
from functools import cached_property
from types import ModuleType
from typing import Any

from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from gkdv.pipeline.snakemake import slurm

_FAILED = ("BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "OUT_OF_MEMORY", "TIMEOUT")
# A job in one of these states may yet go on, so only one of ours is given up.
_DOUBTFUL = ("NODE_FAIL", "PREEMPTED", slurm.FORGOTTEN)
# This signal means nothing else here, and is ignored where it has no handler.
_WAKE_UP = signal.SIGURG


def register_executors(is_ours: Callable[[Any], bool]) -> None:
    """Registers our subclass of each plugin that is installed."""
    registry = ExecutorPluginRegistry()
    for name, fixes in {"slurm": _Slurm, "cluster-generic": _Cancelling}.items():
        if registry.is_installed(name):
            original = importlib.import_module(registry.module_prefix + name.replace("-", "_"))
            register_subclass(name, original, fixes, {"is_ours": staticmethod(is_ours)})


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

    is_ours: Callable[[Any], bool]

    @cached_property
    def unsettled(self) -> dict[int, Any]:
        """The submissions that have not been seen to end. Two clusters may give the same number."""
        return {}

    def run_jobs(self, jobs: list[Any]) -> None:
        if threading.current_thread() is threading.main_thread():
            signal.signal(_WAKE_UP, lambda *_: None)
        super().run_jobs(jobs)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        async for job_info in super().check_active_jobs(active_jobs):
            yield job_info
        # The system may hand Ctrl-C to any thread, but only the main one acts on it. That one
        # would sleep until a job ends.
        signal.pthread_kill(threading.main_thread().ident or 0, _WAKE_UP)

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        if job_info.external_jobid:
            self.unsettled[id(job_info)] = job_info
        super().report_job_submission(job_info, register_job)

    def report_job_success(self, job_info: Any) -> None:
        self.unsettled.pop(id(job_info), None)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        self.unsettled.pop(id(job_info), None)
        super().report_job_error(job_info, msg, **details)

    def cancel(self) -> None:
        self._cancel_unsettled()
        self.shutdown()
        self._cancel_unsettled()  # Shutting down completes the submissions that were under way.

    def _cancel_unsettled(self) -> None:
        jobs, self.unsettled = self.unsettled, {}
        if jobs:
            self.cancel_jobs(list(jobs.values()))
        for job in filter(self.is_ours, (job_info.job for job_info in jobs.values())):
            job.register(external_jobid=None)  # Or a rerun may take up the cancelled job.


class _Slurm(_Cancelling):
    """It also settles the jobs that the plugin would wait for in vain."""

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        async for _ in super().check_active_jobs(active_jobs):
            pass  # What it yields is incomplete if its query failed.
        waiting = [job_info for job_info in active_jobs if id(job_info) in self.unsettled]
        if not waiting:
            return  # The first query may come before the plugin has set its `run_uuid`.
        for job_info, state in slurm.states(waiting, self.run_uuid, self.logger):
            last, times = job_info.aux.get("gkdv_seen", (None, 0))
            job_info.aux["gkdv_seen"] = state, (times := times + 1 if state == last else 1)
            # The plugin knows more of a job that has ended, so it gets a query's head start.
            if times == 2:
                self._settle(job_info, state)
        for job_info in waiting:
            if id(job_info) in self.unsettled:
                yield job_info

    def _settle(self, job_info: Any, state: str) -> None:
        """Reports the job's end, if this state means that it has ended."""
        is_ours, news = (
            self.is_ours(job_info.job),
            f"Slurm job {job_info.external_jobid} is {state}",
        )
        # Our files appear whole or not at all, and after a success Snakemake looks for them.
        if state == "COMPLETED" or (state == slurm.FORGOTTEN and is_ours):
            self.report_job_success(job_info)
        elif state in _FAILED or (state in _DOUBTFUL and is_ours):
            self.report_job_error(job_info, f"{news}. ")
        elif state == slurm.FORGOTTEN:
            self.logger.warning(
                f"Warning: neither squeue nor sacct lists job {job_info.external_jobid} of "
                f"{job_info.job.name}. It is still awaited; if it is gone, press Ctrl-C."
            )

    def cancel_jobs(self, active_jobs: list[Any]) -> None:
        """The plugin would look on the local cluster for a job that `-M` has sent elsewhere."""
        groups = slurm.by_cluster(active_jobs)
        local = groups.pop("", [])
        for cluster, jobs in groups.items():
            slurm.cancel(jobs, cluster, self.run_uuid, self.logger)
        super().cancel_jobs(local)
