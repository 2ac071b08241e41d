"""This module holds what gkdv reads from Snakemake's `workflow` object, and the little it sets.

None of it is in Snakemake's manual, so pyproject.toml allows only the tested releases. No method
is replaced. docs/workflow.md lists every use, and tests/workflow/test_adapter.py tests each one.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from snakemake.cli import parse_config
from snakemake.common.configfile import load_configfile
from snakemake.settings.types import ConfigSettings
from snakemake.shell import shell
from snakemake.utils import update_config
from snakemake_interface_common.exceptions import WorkflowError

_DEFAULT_JOBS_PER_SECOND = 100  # This is Snakemake's --max-jobs-per-timespan.
_RELEASED_SUBSAMPLE = 300  # The default profile of earlier releases has this --scheduler-subsample.


class JobFiles(NamedTuple):
    """These are the files that one job writes."""

    outputs: list[Path]
    logs: list[Path]

    @classmethod
    def of(cls, job: Any) -> "JobFiles":
        """Takes a job of Snakemake's, or a log record about one."""
        return cls(list(map(Path, job.output)), list(map(Path, job.log)))


class SnakemakeAdapter:
    """This is the workflow as the Snakefile or module that is being read sees it."""

    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        self.config: dict[str, Any] = workflow.config
        self.project = Path(workflow.basedir)
        self.rules_folder = Path(str(workflow.current_basedir))
        self.main_snakefile = Path(workflow.main_snakefile)
        # A module must not take the larger project's config or flags for its own.
        self._modifier = workflow.modifier
        self.is_module: bool = not self._modifier.is_main_snakefile()
        self.was_handed_config: bool = self._modifier.skip_configfile
        self.main_config: dict[str, Any] = workflow.modifier_stack[0].globals["config"]

    # A module renames our rules and moves our files, and receipts must lie with the files.

    def rule_name(self, name: str) -> str:
        """Returns the name that a rule has after `use rule ... as`."""
        return self._modifier.modify_rulename(name)

    def folder(self, name: str) -> Path:
        """Returns the place that a folder has after a module's `prefix` or `replace_prefix`."""
        return Path(self._modifier.path_modifier.replace_prefix(f"{name}/"))

    # Only the process that the user started may tidy the results, and a dry run may not.

    @property
    def is_main_process(self) -> bool:
        """This is False in the Snakemake that a cluster job starts."""
        return self.workflow.is_main_process

    @property
    def runs_jobs_here(self) -> bool:
        """Whether no job goes to a cluster. That is known once the jobs are."""
        return self.is_main_process and self.workflow.local_exec

    @property
    def only_looks(self) -> bool:
        """Whether this is a dry run or `--touch`. The latter is known once the jobs are."""
        return self.workflow.output_settings.dryrun or self.workflow.touch

    @property
    def wants_console(self) -> bool:
        """Whether no flag says how much Snakemake is to print."""
        asked = self.workflow.output_settings
        flags = asked.dryrun, asked.verbose, asked.printshellcmds, asked.debug_dag, asked.quiet
        return self.is_main_process and not any(flags)

    # The page shows the studies that were asked for, and the bar weighs the jobs that are to run.

    @property
    def targets(self) -> set[str]:
        """The rules and files that are asked for, which are known once all rules are read."""
        named = self.workflow.dag_settings.targets or [self.workflow.default_target]
        return {str(target) for target in named if target is not None}

    @property
    def jobs(self) -> list[JobFiles]:
        """All jobs that the targets need, whether or not they are to run."""
        dag = self.workflow.dag  # It is false if no job is to run, so we compare it with None.
        return [] if dag is None else list(map(JobFiles.of, dag.jobs))

    @property
    def pending_jobs(self) -> list[JobFiles]:
        """The jobs that are to run."""
        return list(map(JobFiles.of, self.workflow.dag.needrun_jobs()))

    @property
    def has_other_rules(self) -> bool:
        """Whether the user has a rule that does some work, and so may read their own keys."""
        ours = self.rules_folder / "rules"
        return any(
            not rule.norun and Path(str(rule.basedir)) != ours for rule in self.workflow.rules
        )

    # We read the config's sources again, as text, since YAML would read 010 as 8.

    @property
    def start_folder(self) -> Path:
        """The working folder before `--directory` changed it."""
        return Path(self.workflow.rundir)

    @property
    def config_flags(self) -> tuple[list[Path], Mapping[str, Any]]:
        """The files after --configfile, and the keys after --config."""
        settings = self.workflow.config_settings
        return list(settings.configfiles), settings.config

    @property
    def config_entries(self) -> list[str]:
        """The words after --config."""
        return list(self.workflow.config_settings.config_args or [])

    @property
    def configfile_lines(self) -> list[Path]:
        """The files of the `configfile:` lines so far."""
        flagged, _ = self.config_flags
        if flagged and self.workflow.config_settings.replace_workflow_config:
            return []
        return [Path(file).absolute() for file in self.workflow.configfiles[len(flagged) :]]

    # These five change something.

    def set_config_flags(self, files: list[Path], entries: list[str]) -> None:
        """Acts as if one --configfile and one --config had given these.

        Snakemake drops all but the last of each flag, and passes its settings on to cluster jobs.
        """
        old = self.workflow.config_settings
        new = ConfigSettings(parse_config(entries), files, entries, old.replace_workflow_config)
        self.workflow.configfiles[: len(old.configfiles)] = new.configfiles
        self.workflow.config_settings = new
        update_config(self.main_config, new.overwrite_config)

    def default_to(self, rule: str) -> None:
        """Makes a rule the default target if there is none, as after a bare `include:`."""
        if self.workflow.default_target is None and self.workflow.is_rule(rule):
            self.workflow.default_target = rule

    def skip_inventory(self) -> None:
        """Acts as `--max-inventory-time 0`. The inventory fails on a file with a folder's name."""
        self.workflow.dag_settings.max_inventory_wait_time = 0

    def lift_scheduling_limits(self) -> None:
        """Turns off two settings, unless the user has given them other values.

        The limit on jobs per second has no flag for off. Under it each job leaves a timer that
        wakes the scheduler every second until the end, so that it soon takes a whole core.
        A subsample is drawn without regard to priorities, and our scheduler needs none.
        """
        settings, at_once = self.workflow.scheduling_settings, self.workflow.resource_settings.nodes
        rate = settings.max_jobs_per_timespan
        is_default = rate and (rate.max_jobs, rate.timespan) == (_DEFAULT_JOBS_PER_SECOND, 1)
        if is_default and (at_once or 0) <= _DEFAULT_JOBS_PER_SECOND:  # It may shield a cluster.
            settings.max_jobs_per_timespan = None
        if (settings.scheduler, settings.subsample) == ("greedy", _RELEASED_SUBSAMPLE):
            settings.subsample = None

    def mark_complete(self, files: Iterable[Path]) -> None:
        """Acts as `--cleanup-metadata`, so that whole files are not made again after a kill."""
        with suppress(WorkflowError):  # It complains of files that had no record, when it is done.
            self.workflow.cleanup_metadata(list(files))


def has_bare_shell(job: Any, workflow: Any) -> bool:
    """Tells whether Snakemake would do nothing but give this job's command to its usual shell."""
    if job.is_shadow or job.benchmark or job.resources.get("shell_exec"):
        return False
    is_wrapped = shell._process_prefix or shell._process_suffix
    is_deployed = workflow.deployment_settings.deployment_method  # As with conda or a container.
    is_cached = workflow.workflow_settings.cache is not None
    is_usual = Path(shell.get_executable() or "").name == "bash"
    return is_usual and not (is_wrapped or is_deployed or is_cached)


def prepare(job: Any, workflow: Any) -> None:
    """Makes a job's folders and removes its old files, as every executor must."""
    workflow.async_run(job.prepare())


def as_snakemake_reads(files: Iterable[Path], *overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Returns what Snakemake puts in `config`, from which Python code's changes can be told."""
    config: dict[str, Any] = {}
    for layer in (*map(load_configfile, files), *overrides):
        update_config(config, layer)
    return config
