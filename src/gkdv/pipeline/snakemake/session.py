"""A session is one call of Snakemake for one results folder, from its config to tidying up."""

import compileall
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from py_compile import PycInvalidationMode
from typing import Any

from gkdv.inputs.fingerprint import PACKAGE
from gkdv.pipeline.launch.servers import RUNS, STEPS, Servers
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.archive import is_no_folder
from gkdv.pipeline.outputs.guard import OutputGuard
from gkdv.pipeline.outputs.lock import ResultsLock
from gkdv.pipeline.outputs.stored_runs import changed_code_notes
from gkdv.pipeline.planning.plan import Plan
from gkdv.pipeline.snakemake import state
from gkdv.pipeline.snakemake.adapter import JobFiles, SnakemakeAdapter
from gkdv.pipeline.snakemake.events import Listener
from gkdv.pipeline.snakemake.executors import register_executors
from gkdv.pipeline.snakemake.local_executor import register_local_executor
from gkdv.pipeline.snakemake.run_rules import RunRules
from gkdv.pipeline.snakemake.scheduler import register_scheduler
from gkdv.pipeline.snakemake.study_rules import StudyRules
from gkdv.pipeline.snakemake.workflow_config import WorkflowConfig
from gkdv.runs.memory import tune_memory

log = logging.getLogger("gkdv")

_START_SECONDS = 0.1  # Snakemake adds this much to a run.
_STEP_SECONDS = 2.5  # A dataset, a figure or the page takes about this long.
_MANY_JOBS = 10  # From here on, it pays to compile our source to bytecode beforehand.
_PROFILE = Path("profiles", "default", "config.yaml")
# The first release wrote this into the default profile.
_OLD_PROFILE_TEXT = "already cover parameters and code.\nrerun-triggers: mtime"


@contextmanager
def _one_message() -> Iterator[None]:
    """Ends the workflow with the error's message, which Snakemake would bury in a traceback."""
    try:
        yield
    except (ValueError, OSError) as error:
        log.error("Error%s: %s", " in the config" if isinstance(error, ValueError) else "", error)
        sys.exit(2)


@_one_message()
def open_session(workflow: Any) -> "Session":
    """Reads the config and plans its studies.

    Snakemake reads a module again for each `use rule`, and all readings share one session.
    """
    tune_memory()
    adapter = SnakemakeAdapter(workflow)
    config, listener = WorkflowConfig(adapter), Listener.of(adapter)
    sessions = listener.sessions
    results = adapter.folder(config.checked.results)
    if (session := sessions.get(results.resolve())) is None:
        session = sessions[results.resolve()] = Session(adapter, config, listener.servers)
        register_scheduler()
        register_local_executor(listener.servers, partial(_short_run_arguments, sessions))
        register_executors(lambda output: any(each.owns(output) for each in sessions.values()))
    elif session.settings == config.checked.model_dump():
        session.studies.adapters.append(adapter)
    else:
        raise ValueError(
            f"results: two modules with different configs write to {results}; "
            "give each its own `results`"
        )
    return session


def _short_run_arguments(sessions: dict[Path, "Session"], job: Any) -> list[str] | None:
    found = (session.runs.short_run_arguments(job) for session in sessions.values())
    return next(filter(None, found), None)


class Session:
    """The rules take their paths from `results`, `runs` and `studies`.

    The other methods answer the events of `events.Listener`.
    """

    def __init__(self, adapter: SnakemakeAdapter, config: WorkflowConfig, servers: Servers) -> None:
        self._adapter, self._config, self._servers = adapter, config, servers
        self.settings = config.checked.model_dump()
        # Rules name their files in `results`. Snakemake puts a module's prefix before it, which
        # gives the folder in which the files really lie.
        self.results = Path(config.checked.results)
        self._folder = adapter.folder(config.checked.results)
        self._state = state.folder_for(self._folder)
        if adapter.is_main_process and not adapter.only_looks and not self._folder.exists():
            for module in (RUNS, STEPS):  # All is still to do, so they can load while we plan.
                servers.start(module)
        plan = Plan(config.checked.model_copy(update={"results": str(self._folder)}))
        self.studies = StudyRules(plan, self.results, self._state, adapter)
        self.runs = RunRules(plan, self.studies.names, self._state, adapter)
        self._products = set(self.studies.all_products)
        self._started = state.StartedJobs(self._state / "started")
        self._lock, self._is_claimed = ResultsLock(self._folder), False
        self._refusal: OSError | None = None  # Why the results could not be locked at the start.
        self._unfinished: set[Path] = set()  # The first outputs of the jobs that are to run.
        if adapter.is_main_process:
            state.require_writable(self._state)
            for note in config.notes:
                log.warning("Warning: %s", note)
            if config.deletes_all_output:  # Snakemake announces no event before it does that.
                outputs = [*self.runs.tasks, *self._products]
                self._guard.set_aside(self._guard.in_the_way(outputs, []))

    def owns(self, output: Path) -> bool:
        """Tells whether one of our rules makes this file."""
        return output in self.runs.tasks or output in self._products

    @_one_message()
    def workflow_starts(self) -> None:
        """Repairs what a killed call left behind, before Snakemake looks at the files."""
        adapter = self._adapter
        self._config.finish()
        if any(map(is_no_folder, {self._folder, *self._guard.folders})):
            adapter.skip_inventory()
        if not adapter.is_main_process:
            return
        adapter.lift_scheduling_limits()
        adapter.default_to(adapter.rule_name("all"))
        if not adapter.targets:
            example = adapter.rule_name(self.studies.plan.config.studies[0])
            log.warning("Warning: the Snakefile has no default target; name one, as %s", example)
        _ = self.studies.on_page  # This refuses a study that is asked for but cannot be made.
        if self._folder.is_dir() and not adapter.only_looks:
            try:
                self._lock.acquire()
            except OSError as error:  # It matters only if one of our jobs is to run.
                self._refusal = error
            else:
                self._guard.restore_earlier()
        if not self._refusal and (files := self._started.outputs()):
            adapter.mark_complete(files)
            self._started.clear()
        self.studies.write_key_files()

    @_one_message()
    def jobs_are_known(self, pending: list[JobFiles]) -> dict[Path, float]:
        """Prepares the results folder, and returns the seconds of each job by its first output."""
        firsts = [job.outputs[0] for job in pending if self._is_ours(job)]
        self._unfinished = set(firsts)
        due = {file: self.runs.tasks[file] for file in firsts if file in self.runs.tasks}
        if firsts:
            for warning in (*self.studies.warnings, *self._setup_warnings()):
                log.warning("Warning: %s", warning)
            for note in changed_code_notes(self._folder, due, self.runs.tasks):
                log.warning("Note: %s", note)
        if not self._adapter.only_looks:
            if firsts or (self._lock.is_held and self._is_involved):
                self._claim()
                asked = (file for job in self._adapter.jobs for file in job.outputs)
                state.note_asked_runs(self._folder, filter(self.runs.tasks.__contains__, asked))
            if not firsts:  # The user's own jobs need not keep another workflow waiting.
                self._lock.release()
            elif sys.dont_write_bytecode and len(firsts) > _MANY_JOBS:
                # Otherwise each job would spend a fifth of its time compiling the same source.
                checked = PycInvalidationMode.CHECKED_HASH
                compileall.compile_dir(PACKAGE, quiet=2, invalidation_mode=checked)
            if self._adapter.runs_jobs_here:
                for module, count in {RUNS: len(due), STEPS: len(firsts) - len(due)}.items():
                    if count > 1:  # One job alone gains nothing.
                        self._servers.start(module)
            else:
                self._servers.stop()
        seconds = {file: _START_SECONDS + task.seconds for file, task in due.items()}
        return dict.fromkeys(firsts, _STEP_SECONDS) | seconds

    @_one_message()
    def job_starts(self, job: JobFiles) -> None:
        """Moves the job's old files out of reach, since Snakemake is about to delete them."""
        if not self._adapter.only_looks:
            self.runs.write_setup_files()
        if not self._is_ours(job):
            return
        # `use rule ... with:` may have put a log elsewhere.
        logs = [file for file in job.logs if file.is_relative_to(self._folder)]
        if self._adapter.only_looks:
            for path in self._guard.in_the_way(job.outputs, logs):
                log.warning("%s was edited or is not gkdv's, and would be set aside", path)
            return
        if self._adapter.is_main_process:
            if not (self._is_claimed and self._lock.is_held):  # A checkpoint can add jobs late.
                self._claim()
            self._started.add(job.outputs)
        if job.outputs[0] in self._products:
            self.studies.write_job_file(job.outputs[0])
        self._guard.clear_way(job.outputs, logs)
        self._guard.hold_earlier(job.outputs)

    def job_failed(self, job: JobFiles) -> None:
        """Saves the files of a failed job from deletion, since each that exists is whole."""
        if self._is_ours(job) and not self._adapter.only_looks:
            with _reported():
                self._guard.clear_way(job.outputs, [])
                self._guard.hold_earlier(job.outputs)

    def job_finished(self, job: JobFiles) -> None:
        """Drops the files that the job has replaced."""
        if self._is_ours(job) and self._is_claimed:
            self._unfinished.discard(job.outputs[0])
            with _reported():
                self._guard.drop_earlier(job.outputs)
                self._started.remove(job.outputs)

    def workflow_ends(self, *, well: bool) -> Path | None:
        """Tidies up, and returns the results folder if its page is asked for and up to date."""
        with _reported():
            if self._lock.is_held and not self._adapter.only_looks:
                if well and not self._is_claimed and self._is_involved:  # Nothing was to be done.
                    self._claim()
                self._guard.restore_earlier()
                if well and self._is_claimed:
                    self._guard.remove_partial_files()
        self._lock.release()
        page = self._folder / self.studies.blank_page.outputs[0]
        is_wanted = any(page in job.outputs for job in self._adapter.jobs)
        if is_wanted and (well or self._is_claimed) and page not in self._unfinished:
            return self._folder if receipts.is_current(self._folder, self.studies.page) else None
        return None

    def _is_ours(self, job: JobFiles) -> bool:
        return any(map(self.owns, job.outputs[:1]))

    @property
    def _is_involved(self) -> bool:
        """Whether the targets need any of our files."""
        return any(map(self._is_ours, self._adapter.jobs))

    @cached_property
    def _guard(self) -> OutputGuard:
        steps = [*self.studies.study_steps, self.studies.blank_page]
        return OutputGuard(self._folder, steps, {file.parent for file in self.runs.tasks})

    def _claim(self) -> None:
        """Locks the results folder, and takes all that is outdated out of it."""
        if self._refusal:
            raise self._refusal
        self._lock.acquire()
        self._guard.retire_outdated()
        (clock := self._state / "clock").touch()  # The file system's time may not be ours.
        dated = [*self.runs.tasks, *self._products, *self._state.glob("*.key")]
        self._guard.date_back(dated, clock.stat().st_mtime_ns)
        self._is_claimed = True

    def _setup_warnings(self) -> Iterator[str]:
        if not self._adapter.has_other_rules:
            for key in self._config.users_keys:
                yield f"the config's key {key!r} is not gkdv's, and you have no rule to use it"
        elif _PROFILE.is_file() and _OLD_PROFILE_TEXT in _PROFILE.read_text("utf-8"):
            yield (
                f"for your own rules to rerun as usual, delete ignore-incomplete and "
                f"rerun-triggers from {_PROFILE}; gkdv's do not need them"
            )


@contextmanager
def _reported() -> Iterator[None]:
    """Lets the workflow go on after a fault in tidying up, which the next call makes good."""
    try:
        yield
    except OSError as error:
        log.warning("Warning: %s", error)
