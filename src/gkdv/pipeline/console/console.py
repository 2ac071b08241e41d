"""The console stands before Snakemake's own handler, which still shows all that is not about our
jobs. It tells records apart by their event and level, and never by Snakemake's wording.
"""

import logging
import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from gkdv.pipeline.console.progress import Progress
from gkdv.pipeline.console.summary import WIDTH, Summary
from gkdv.runs import joblog

log = logging.getLogger("gkdv")

_MAX_FAILURES = 5  # Of more causes than this, only the logs tell.
_SNAKEMAKES_CODE = re.compile(r"/snakemake(_executor_plugin_\w+|_interface_\w+)?/[\w/]+\.py$")
# The error of a failed job quotes our command, and then gives the exit status or the signal.
_HOW_IT_ENDED = re.compile(r"""(?s)client\.py'? gkdv\..*['"] ([^'"\n]+?)\.?\s*$""")
_BY_CTRL_C = re.compile(r"^it .*\b(130|SIGINT)\b")  # A cluster's message may name a job 130.


class Console:
    """`plain` is Snakemake's handler for the terminal, and `files` those for its complete log."""

    def __init__(self, plain: Any, files: Sequence[logging.FileHandler]) -> None:
        self._plain, self._files, self._summary = plain, files, Summary()
        self.has_jobs = False  # Whether any job is to run, of ours or of the user's.
        self._seconds: dict[Path, float] = {}
        self._jobs: dict[int, tuple[Path, list[str]]] = {}  # Each has its first output and logs.
        self._running: set[int] = set()  # The user's jobs are among these.
        self._users_job_failed = False
        self._progress: Progress | None = None
        self._blameless: set[int] = set()
        self._causes: set[str] = set()
        self._told: set[str] = set()
        self._ending = ""  # How the job ended that is about to be reported as failed.
        self._warnings = _Calling(self._warn)
        log.addHandler(self._warnings)
        plain.addFilter(lambda record: getattr(record, "passed_console", False))
        os.environ[joblog.QUIET] = "1"

    def expect(self, seconds: Mapping[Path, float]) -> None:
        """Takes the estimated seconds of our jobs that are to run, by their first output."""
        self._seconds |= seconds

    def close(self, results: list[Path]) -> None:
        """Prints the summary. `results` are the folders whose page is up to date."""
        log.removeHandler(self._warnings)
        os.environ.pop(joblog.QUIET, None)
        if self._progress:
            self._progress.close()
        self._summary.results = results
        if self._seconds:
            self._summary.logs = [file.baseFilename for file in self._files]
        for line in self._summary.lines():
            self._say(line)

    def handle(self, record: Any) -> None:
        """Shows one of Snakemake's records, or something shorter in its place, or nothing."""
        event, text = getattr(record, "event", None), str(record.msg)
        if event == LogEvent.WORKFLOW_STARTED:
            return
        if isinstance(sys.exception(), KeyboardInterrupt):  # Snakemake logs while it handles that.
            self._interrupt()
        if not self._seconds:  # None of our jobs is to run.
            self._show(record)
        elif event == LogEvent.RUN_INFO and "total" in getattr(record, "stats", {}):
            self._show(record)
            self._progress = Progress(self._plain.stream, self._seconds, record.stats["total"])
        elif event == LogEvent.JOB_INFO:
            self._started(record)
        elif event == LogEvent.JOB_FINISHED:
            self._finished(record.job_id)
        elif event == LogEvent.PROGRESS and self._progress:
            self._progress.count(record.done, record.total)
        elif event == LogEvent.JOB_ERROR:
            self._failed(record)
        elif event == LogEvent.GROUP_ERROR and all(
            job["jobid"] in self._jobs for job in record.job_error_info
        ):
            self._group_failed(record)
        elif event == LogEvent.ERROR and (ending := _HOW_IT_ENDED.search(text)):
            self._ending = f"it {ending[1]}"
        elif self._is_news(record, text):
            self._show(record)

    def _is_news(self, record: logging.LogRecord, text: str) -> bool:
        if not _SNAKEMAKES_CODE.search(record.pathname):  # The user's Snakefile logged it.
            return True
        if record.levelno < logging.WARNING:
            return False
        # With no job left, Snakemake's errors only say again that some job did not finish.
        is_said_better = self._summary.failed and not (self._running or self._users_job_failed)
        if record.levelno >= logging.ERROR and (is_said_better or self._summary.was_interrupted):
            return False
        return self._is_first(text)

    def _is_first(self, text: str) -> bool:
        is_first = text not in self._told
        self._told.add(text)
        return is_first

    def _interrupt(self) -> None:
        if not self._summary.was_interrupted:
            self._summary.was_interrupted = True
            self._say("Stopping the jobs.")

    def _started(self, record: Any) -> None:
        self._running.add(record.jobid)
        if record.output and (output := Path(record.output[0])) in self._seconds:
            retrying = "Failed jobs are being tried again."
            if record.jobid in self._jobs and self._is_first(retrying):
                self._say(retrying)
            self._jobs[record.jobid] = output, record.log
            if self._progress:
                self._progress.started(output)
        elif record.output or record.shellcmd or record.rule_msg:  # It is no mere list of targets.
            lines = self._plain.format(record).splitlines()
            self._say("\n".join(s if len(s) <= WIDTH else f"{s[: WIDTH - 3]}..." for s in lines))

    def _finished(self, job: int) -> None:
        self._running.discard(job)
        if job in self._jobs:
            self._summary.failed.discard(job)
            warnings, _ = self._end(job, well=True)
            for warning in warnings:
                self._note(warning)

    def _group_failed(self, record: Any) -> None:
        """Snakemake goes on to report each job of the group, even if one alone is the cause."""
        logs = "".join(f"; see {file}" for file in record.aux_logs)
        self._ending = f"its group of jobs failed{logs}"
        jobs = [job["jobid"] for job in record.job_error_info]
        blameless = [job for job in jobs if not self._end(job, well=False)[1]]
        if blameless != jobs:
            self._blameless.update(blameless)

    def _failed(self, record: Any) -> None:
        self._running.discard(record.jobid)
        ending = record.rule_msg or self._ending or "no cause is known"
        if _BY_CTRL_C.search(ending):  # The job can be quicker to notice than Snakemake.
            self._interrupt()
        if self._summary.was_interrupted:
            return
        if record.jobid not in self._jobs:
            self._users_job_failed = True
            self._show(record)
        elif record.jobid in self._blameless:
            self._blameless.remove(record.jobid)
        else:
            self._summary.failed.add(record.jobid)
            _, error = self._end(record.jobid, well=False)
            cause = error or f"Error: a job stopped early: {ending}"
            if cause not in self._causes and len(self._causes) < _MAX_FAILURES:
                self._causes.add(cause)
                self._say(f"{cause}\n    in rule {record.rule_name}, log: {', '.join(record.log)}")

    def _end(self, job: int, *, well: bool) -> tuple[list[str], str]:
        """Returns the warnings and the error in the job's log."""
        output, logs = self._jobs[job]
        if self._progress:
            self._progress.ended(output, well=well)
        return joblog.messages(Path(logs[0]))

    def _warn(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            self._say(record.getMessage())
        elif self._note(record.getMessage()) and self.has_jobs and self._plain.stream.isatty():
            self._say(record.getMessage())  # It comes at once too, while there is time to stop.

    def _note(self, warning: str) -> bool:
        """Keeps a warning for the summary and the complete log, and tells whether it is new."""
        if is_new := warning not in self._summary.warnings:
            self._summary.warnings[warning] = None
            for file in self._files:
                file.handle(log.makeRecord(log.name, logging.WARNING, "", 0, warning, (), None))
        return is_new

    def _show(self, record: Any) -> None:
        record.passed_console = True
        with tqdm.external_write_mode(self._plain.stream):
            self._plain.handle(record)

    def _say(self, text: str) -> None:
        tqdm.write(text, self._plain.stream)
        self._plain.stream.flush()


class _Calling(logging.Handler):
    """It passes each warning and error to a function."""

    def __init__(self, function: Callable[[logging.LogRecord], None]) -> None:
        super().__init__(logging.WARNING)
        self._function = function

    def emit(self, record: logging.LogRecord) -> None:
        self._function(record)
