"""What Snakemake shows while it works. Its full log stays on disk, and the records are those of
its interface for logger plugins.
"""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from gkdv.pipeline.console.progress import Progress
from gkdv.pipeline.console.summary import WIDTH, Summary
from gkdv.runs import joblog

log = logging.getLogger("gkdv")

_MAX_FAILURES = 5
_SNAKEMAKES_CODE = re.compile(r"/snakemake(_executor_plugin_\w+|_interface_\w+)?/[\w/]+\.py$")
_WORTH_TELLING = (
    "Nothing to be done",
    "Complete log",
    "Terminating",
    "Will exit",
    "Waiting at most",
)
_SAID_BETTER = ("Exiting because a job execution failed", "At least one job did not complete")
_RETRYING = "Failed jobs are being tried again."
_HOW_IT_ENDED = re.compile(r"(?s)-m gkdv\..*(returned non-zero exit status \d+|died with <.*>)")


class Console(logging.Handler):
    """Stands before Snakemake's own handler, which still shows all that is not about our jobs."""

    def __init__(self, plain: Any) -> None:
        super().__init__()
        self._plain, self._summary = plain, Summary()
        self._seconds: dict[Path, float] = {}
        self._jobs: dict[int, tuple[Path, list[str]]] = {}  # The first output and the logs, by id.
        self._progress: Progress | None = None
        self._causes: set[str] = set()
        self._blameless: set[int] = set()
        self._told: set[str] = set()
        self._ending, self._sessions = "", 0

    @contextmanager
    def following(self, seconds: Mapping[Path, float], results: Path | None) -> Iterator[None]:
        """`seconds` is by first output. `results` is given if its page is among the targets."""
        self._seconds |= seconds
        self._sessions += 1
        warnings = _Calling(self._warn)
        if self._sessions == 1:
            log.addHandler(warnings)
            os.environ[joblog.QUIET] = "1"
        try:
            yield
        finally:
            self._sessions -= 1
            self._summary.results += [results] if results else []
            if not self._sessions:
                log.removeHandler(warnings)
                os.environ.pop(joblog.QUIET, None)
                if self._progress:
                    self._progress.close()
                self._progress = None
                for line in self._summary.lines():
                    self._say(line)

    def emit(self, record: Any) -> None:
        event, text = getattr(record, "event", None), str(record.msg)
        if event == LogEvent.WORKFLOW_STARTED or getattr(record, "is_gkdvs", False):
            return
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
        elif event == LogEvent.JOB_ERROR and record.jobid in self._jobs:
            self._failed(record)
        elif event == LogEvent.GROUP_ERROR and all(
            job["jobid"] in self._jobs for job in record.job_error_info
        ):
            self._group_failed(record)
        elif event == LogEvent.ERROR and (ending := _HOW_IT_ENDED.search(text)):
            self._ending = f"it {ending[1]}"
        elif text.startswith("Trying to restart"):
            if _RETRYING not in self._told:
                self._told.add(_RETRYING)
                self._say(_RETRYING)
        elif self._is_news(record, text):
            self._show(record)

    def _is_news(self, record: logging.LogRecord, text: str) -> bool:
        if not _SNAKEMAKES_CODE.search(record.pathname):
            return True
        if record.levelno < logging.WARNING and not text.startswith(_WORTH_TELLING):
            return False
        if text in self._told or (self._summary.failed and any(s in text for s in _SAID_BETTER)):
            return False
        self._told.add(text)
        return True

    def _started(self, record: Any) -> None:
        if record.output and (output := Path(record.output[0])) in self._seconds:
            self._jobs[record.jobid] = output, record.log
            if self._progress:
                self._progress.started(output)
        elif record.output or record.shellcmd or record.rule_msg:  # Not a mere list of targets.
            lines = self._plain.format(record).splitlines()
            self._say("\n".join(s if len(s) <= WIDTH else f"{s[: WIDTH - 3]}..." for s in lines))

    def _finished(self, job: int) -> None:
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
        if record.jobid in self._blameless:
            self._blameless.remove(record.jobid)
            return
        self._summary.failed.add(record.jobid)
        _, error = self._end(record.jobid, well=False)
        ending = record.rule_msg or self._ending or "no cause is known"
        cause = error or f"Error: a job stopped early: {ending}"
        if cause not in self._causes and len(self._causes) < _MAX_FAILURES:
            self._causes.add(cause)
            self._say(f"{cause}\n    in rule {record.rule_name}, log: {', '.join(record.log)}")

    def _end(self, job: int, *, well: bool) -> tuple[list[str], str]:
        """The warnings and the error in the job's log."""
        output, logs = self._jobs[job]
        if self._progress:
            self._progress.ended(output, well=well)
        return joblog.messages(Path(logs[0]))

    def _warn(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            self._say(record.getMessage())
        elif self._note(record.getMessage()) and self._seconds and self._plain.is_tty:
            self._say(record.getMessage())  # At once too, while there is time to stop.

    def _note(self, warning: str) -> bool:
        if is_new := warning not in self._summary.warnings:
            self._summary.warnings[warning] = None
            logging.getLogger("snakemake.logging").warning(warning, extra={"is_gkdvs": True})
        return is_new

    def _show(self, record: logging.LogRecord) -> None:
        with tqdm.external_write_mode(self._plain.stream):
            self._plain.handle(record)

    def _say(self, text: str) -> None:
        tqdm.write(text, self._plain.stream)
        self._plain.stream.flush()


class _Calling(logging.Handler):
    def __init__(self, function: Any) -> None:
        super().__init__(logging.WARNING)
        self._function = function

    def emit(self, record: logging.LogRecord) -> None:
        self._function(record)
