"""A listener tells each session when the workflow and its jobs start and end.

The events are those that Snakemake publishes for logger plugins. We take them from its logger
with an ordinary `logging.Handler`, since nothing in the manual would do:

- `onstart` and `onerror` are not called for a module, and a user's own would replace ours.
- A logger plugin must be named by a flag or a profile, which existing study folders and modules
  lack. It also runs in another thread, and so could not act before a job's files are deleted.
"""

import logging
from pathlib import Path
from typing import Any, Protocol

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from gkdv.pipeline.console.console import Console
from gkdv.pipeline.launch.servers import Servers
from gkdv.pipeline.snakemake.adapter import JobFiles, SnakemakeAdapter


class Subscriber(Protocol):
    """These are the moments at which a session acts, in their order."""

    def workflow_starts(self) -> None: ...
    def jobs_are_known(self, pending: list[JobFiles]) -> dict[Path, float]: ...
    def job_starts(self, job: JobFiles) -> None: ...
    def job_failed(self, job: JobFiles) -> None: ...
    def job_finished(self, job: JobFiles) -> None: ...
    def workflow_ends(self, *, well: bool) -> Path | None: ...


class Listener(logging.Handler):
    """One call of Snakemake has one listener, which all modules that use gkdv share."""

    def __init__(self, adapter: SnakemakeAdapter) -> None:
        super().__init__()
        self.sessions: dict[Path, Any] = {}  # The key is the results folder.
        self._adapter, self._jobs = adapter, dict[int, JobFiles]()
        self.servers = Servers()
        self._console: Console | None = None
        self._is_open = self._knows_jobs = self._saw_error = False
        # A logger plugin that writes to the terminal takes the place of this handler.
        plain = [handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"]
        if plain and adapter.wants_console:
            files = [each for each in logger.handlers if isinstance(each, logging.FileHandler)]
            self._console = Console(plain[0], files)

    @classmethod
    def of(cls, adapter: SnakemakeAdapter) -> "Listener":
        """Returns the workflow's listener, and attaches one if there is none yet."""
        for handler in logger.handlers:
            if isinstance(handler, cls) and handler._adapter.workflow is adapter.workflow:
                return handler
        logger.addHandler(listener := cls(adapter))
        return listener

    @property
    def _subscribers(self) -> list[Subscriber]:
        return list(self.sessions.values())

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        self._saw_error |= record.levelno >= logging.ERROR
        if event == LogEvent.WORKFLOW_STARTED:
            self._is_open = True
            for session in self._subscribers:
                session.workflow_starts()
        elif event == LogEvent.RUN_INFO and hasattr(record, "stats") and not self._knows_jobs:
            self._announce_jobs()
        elif event == LogEvent.JOB_INFO:
            self._jobs[record.jobid] = job = JobFiles.of(record)
            for session in self._subscribers:
                session.job_starts(job)
        elif event == LogEvent.JOB_ERROR and record.jobid in self._jobs:
            for session in self._subscribers:
                session.job_failed(self._jobs[record.jobid])
        elif event == LogEvent.JOB_FINISHED and record.job_id in self._jobs:
            for session in self._subscribers:
                session.job_finished(self._jobs[record.job_id])
        if self._console:
            self._console.handle(record)

    def close(self) -> None:
        """Snakemake closes the handlers of its logger when it ends, in whatever way."""
        self.servers.close()
        started, self._is_open = self._subscribers if self._is_open else [], False
        pages = [session.workflow_ends(well=not self._saw_error) for session in started]
        if self._console:
            self._console.close([folder for folder in pages if folder])
        self._console = None
        super().close()

    def _announce_jobs(self) -> None:
        self._knows_jobs, pending = True, self._adapter.pending_jobs
        if self._console:
            self._console.has_jobs = True
        for session in self._subscribers:
            seconds = session.jobs_are_known(pending)
            if self._console:
                self._console.expect(seconds)
