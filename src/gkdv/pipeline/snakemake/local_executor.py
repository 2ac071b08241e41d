"""This executor plugin is Snakemake's local one, but sends short runs straight to their server.

Starting a shell and the job's command takes half as long as a small run. The plugin is registered
under the name `local`, so that every call on one machine gets it.
"""

import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

from snakemake.executors import local
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from gkdv.pipeline.launch.servers import RUNS, Servers
from gkdv.pipeline.snakemake import adapter
from gkdv.pipeline.snakemake.executors import register_subclass


def register_local_executor(
    servers: Servers, short_run_arguments: Callable[[Any], list[str] | None]
) -> None:
    """Registers it. `short_run_arguments` gives those of a job, if that is a short run of ours."""
    members = {"servers": servers, "short_run_arguments": staticmethod(short_run_arguments)}
    register_subclass("local", local, _Sending, members)


class _Sending(local.Executor):
    servers: Servers
    short_run_arguments: Callable[[Any], list[str] | None]

    @cached_property
    def waiters(self) -> ThreadPoolExecutor:
        """Each run that was sent has one of these threads wait for it."""
        return ThreadPoolExecutor(self.workflow.resource_settings.cores)

    def run_job(self, job: Any) -> None:
        arguments = None if job.is_group() else self.short_run_arguments(job)
        if arguments and adapter.has_bare_shell(job, self.workflow):
            adapter.prepare(job, self.workflow)
            self.report_job_submission(job_info := SubmittedJobInfo(job))
            self.waiters.submit(self._send, job_info, arguments)
        else:
            super().run_job(job)

    def _send(self, job_info: Any, arguments: list[str]) -> None:
        try:
            code = self.servers.run(RUNS, arguments, job_info.job.resources.get("tmpdir"))
        except Exception as error:  # Snakemake would wait for ever for a job without a report.
            self.report_job_error(job_info, f"it could not be started: {error}")
            return
        if code:
            ending = str(subprocess.CalledProcessError(code, "")).removeprefix("Command ''")
            self.report_job_error(job_info, f"it{ending.rstrip('.')}")
        else:
            self.report_job_success(job_info)

    def shutdown(self) -> None:
        super().shutdown()
        self.waiters.shutdown()

    def cancel(self) -> None:
        """Snakemake only waits for its jobs, although a signal may have reached it alone."""
        self.servers.stop_jobs()
        super().cancel()
        self.waiters.shutdown()
