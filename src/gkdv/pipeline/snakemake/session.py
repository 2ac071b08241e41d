"""A session is one call of Snakemake for one results folder, from its config to tidying up."""

import logging
from pathlib import Path
from typing import Any

from gkdv.pipeline.launch.servers import RUNS, STEPS, Servers
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.stored_runs import changed_code_notes, outdated_warnings
from gkdv.pipeline.planning.plan import Plan
from gkdv.pipeline.snakemake import state
from gkdv.pipeline.snakemake.adapter import JobFiles, SnakemakeAdapter
from gkdv.pipeline.snakemake.events import Listener
from gkdv.pipeline.snakemake.executors import register_executors
from gkdv.pipeline.snakemake.local_executor import register_local_executor
from gkdv.pipeline.snakemake.messages import one_message, only_a_warning, setup_warnings
from gkdv.pipeline.snakemake.results_keeper import ResultsKeeper
from gkdv.pipeline.snakemake.run_rules import RunRules
from gkdv.pipeline.snakemake.scheduler import register_scheduler
from gkdv.pipeline.snakemake.study_rules import StudyRules
from gkdv.pipeline.snakemake.workflow_config import WorkflowConfig
from gkdv.runs.memory import tune_memory

log = logging.getLogger("gkdv")

_START_SECONDS = 0.1  # Snakemake adds this much to a run.
_STEP_SECONDS = 2.5  # A dataset, a figure or the page takes about this long.


@one_message()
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
        _register_plugins(sessions, listener.servers)
    elif session.settings == config.checked.model_dump():
        session.studies.adapters.append(adapter)
    else:
        raise ValueError(
            f"results: two modules with different configs write to {results}; "
            "give each its own `results`"
        )
    return session


def _register_plugins(sessions: dict[Path, "Session"], servers: Servers) -> None:
    """The plugins serve all sessions, and must tell their jobs from those of the user's rules."""

    def is_ours(job: Any) -> bool:
        owned = [any(each.owns(Path(file)) for each in sessions.values()) for file in job.output]
        return bool(owned) and all(owned)

    def short_run_arguments(job: Any) -> list[str] | None:
        found = (session.runs.short_run_arguments(job) for session in sessions.values())
        return next(filter(None, found), None)

    register_scheduler(is_ours)
    register_executors(is_ours)
    register_local_executor(servers, short_run_arguments)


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
        records = state.folder_for(self._folder)
        if adapter.is_main_process and not adapter.only_looks and not self._folder.exists():
            servers.start(RUNS, STEPS)  # All is still to do, so they can load while we plan.
        plan = Plan(config.checked.model_copy(update={"results": str(self._folder)}))
        self.studies = StudyRules(plan, self.results, records, adapter)
        self.runs = RunRules(plan, self.studies.names, records, adapter)
        steps = [*self.studies.study_steps, self.studies.blank_page]
        self._keeper = keeper = ResultsKeeper(self._folder, steps, list(self.runs.tasks), adapter)
        self._unfinished: set[Path] = set()  # The first outputs of the jobs that are to run.
        if adapter.is_main_process:
            state.require_writable(records)
            for note in config.notes:
                log.warning("Warning: %s", note)
            if config.deletes_all_output:  # Snakemake announces no event before it does that.
                keeper.guard.set_aside(keeper.guard.in_the_way(sorted(keeper.outputs), []))

    def owns(self, output: Path) -> bool:
        """Tells whether one of our rules makes this file."""
        return output in self._keeper.outputs

    @one_message()
    def workflow_starts(self) -> None:
        """Finishes what had to wait until all rules were read."""
        adapter = self._adapter
        self._config.finish()
        if adapter.is_main_process:
            adapter.lift_scheduling_limits()
            adapter.default_to(adapter.rule_name("all"))
            if not adapter.targets:
                name = adapter.rule_name(self.studies.plan.config.studies[0])
                log.warning("Warning: the Snakefile has no default target; name one, as %s", name)
            _ = self.studies.on_page  # This refuses a study that is asked for but cannot be made.
            for warning in outdated_warnings(self._folder, self.runs.tasks):
                log.warning("Warning: %s", warning)
        self._keeper.open()
        self.studies.write_key_files()

    @one_message()
    def jobs_are_known(self, pending: list[JobFiles]) -> dict[Path, float]:
        """Prepares the results folder, and returns the seconds of each job by its first output."""
        adapter, firsts = self._adapter, [job.outputs[0] for job in pending if self._is_ours(job)]
        self._unfinished = set(firsts)
        due = {file: self.runs.tasks[file] for file in firsts if file in self.runs.tasks}
        if firsts:
            setup = setup_warnings(self._config.users_keys, has_own_rules=adapter.has_other_rules)
            for warning in (*self.studies.warnings, *setup):
                log.warning("Warning: %s", warning)
            for note in changed_code_notes(self._folder, due, self.runs.tasks):
                log.warning("Note: %s", note)
        if not adapter.only_looks:
            self._keeper.prepare(has_jobs=bool(firsts))
            if adapter.is_main_process:
                counts = {RUNS: len(due), STEPS: len(firsts) - len(due)}
                self._servers.expect(counts, on_cluster=not adapter.runs_jobs_here)
        seconds = {file: _START_SECONDS + task.seconds for file, task in due.items()}
        return dict.fromkeys(firsts, _STEP_SECONDS) | seconds

    @one_message()
    def job_starts(self, job: JobFiles) -> None:
        """Writes the files that the job's command names, and clears its way."""
        keeper = self._keeper
        if not self._adapter.only_looks:
            self.runs.write_setup_files()
        if not self._is_ours(job):
            return
        if self._adapter.only_looks:
            for path in keeper.guard.in_the_way(job.outputs, keeper.own_logs(job)):
                log.warning("%s was edited or is not gkdv's, and would be set aside", path)
            return
        keeper.job_starts(job)
        if job.outputs[0] not in self.runs.tasks:
            self.studies.write_job_file(job.outputs[0])

    @only_a_warning()
    def job_failed(self, job: JobFiles) -> None:
        if self._is_ours(job) and not self._adapter.only_looks:
            self._keeper.job_failed(job)

    @only_a_warning()
    def job_finished(self, job: JobFiles) -> None:
        if self._is_ours(job) and not self._adapter.only_looks:
            self._unfinished.discard(job.outputs[0])
            self._keeper.job_finished(job)

    def workflow_ends(self, *, well: bool) -> Path | None:
        """Tidies up, and returns the results folder if its page is asked for and up to date."""
        with only_a_warning():
            self._keeper.close(well=well)
        page = self._folder / self.studies.blank_page.outputs[0]
        is_wanted = any(page in job.outputs for job in self._adapter.jobs)
        if is_wanted and (well or self._keeper.is_claimed) and page not in self._unfinished:
            return self._folder if receipts.is_current(self._folder, self.studies.page) else None
        return None

    def _is_ours(self, job: JobFiles) -> bool:
        return any(map(self.owns, job.outputs[:1]))
