"""All that gkdv uses of Snakemake beyond its manual.

tests/workflow/test_snakemake_internals.py names each assumption, and holds Snakemake to it.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

from snakemake.cli import parse_config
from snakemake.common.configfile import load_configfile
from snakemake.jobs import Job
from snakemake.settings.types import ConfigSettings
from snakemake.utils import update_config

logger = logging.getLogger("snakemake.logging")
_Handler = TypeVar("_Handler", bound=logging.Handler)
_RERUN_TRIGGERS = ("incomplete", "params_changed", "input_changed", "code_changed")


class JobFiles(NamedTuple):
    outputs: list[Path]
    logs: list[Path]


class Keeper(Protocol):
    """Looks after the outputs of some rules, in Snakemake's place."""

    def owns(self, output: Path) -> bool: ...
    def is_obstructed(self) -> bool: ...
    def outdated(self) -> Iterable[Path]: ...
    def before_job(self, job: JobFiles) -> None: ...
    def before_deleting(self, jobs: list[JobFiles]) -> None: ...
    def while_running(self, pending: list[JobFiles]) -> AbstractContextManager[None]: ...


class Host:
    """The workflow, as the Snakefile or module that is being read sees it."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._modifier = workflow, workflow.modifier
        self.is_module: bool = not self._modifier.is_main_snakefile()
        self.was_handed_config: bool = self._modifier.skip_configfile
        self.config: dict[str, Any] = workflow.config
        self.main_config: dict[str, Any] = workflow.modifier_stack[0].globals["config"]
        self.main_snakefile = Path(workflow.main_snakefile)
        self.project, self.rules_folder = (
            Path(workflow.basedir),
            Path(str(workflow.current_basedir)),
        )
        self.start_folder = Path(workflow.rundir)
        self.shared: dict[Any, Any] = vars(workflow).setdefault("_gkdv", {})  # Among modules.

    @property
    def is_main_process(self) -> bool:
        """False in the Snakemake that a cluster job starts."""
        return self._workflow.is_main_process

    @property
    def only_looks(self) -> bool:
        return self._workflow.dryrun or self._workflow.touch

    @property
    def targets(self) -> set[str]:
        """Known only once all rules are read."""
        return set(map(str, self._workflow.dag_settings.targets)) or {self._workflow.default_target}

    def is_wanted(self, output: Path) -> bool:
        """Whether the targets need this file, which is the first output of its job."""
        return any(job.output and Path(job.output[0]) == output for job in self._workflow.dag.jobs)

    def rule_name(self, name: str) -> str:
        """After `use rule ... as`."""
        return self._modifier.modify_rulename(name)

    def folder(self, name: str) -> Path:
        """After a module's `prefix` or `replace_prefix`."""
        return Path(self._modifier.path_modifier.replace_prefix(f"{name}/"))

    @property
    def has_other_rules(self) -> bool:
        """Whether a rule that does some work stands outside the folder of ours."""
        ours = self.rules_folder / "rules"
        return any(
            not rule.norun and Path(str(rule.basedir)) != ours for rule in self._workflow.rules
        )

    @property
    def config_flags(self) -> tuple[list[Path], Mapping[str, Any]]:
        """What --configfile and --config gave."""
        settings = self._workflow.config_settings
        return list(settings.configfiles), settings.config

    @property
    def config_entries(self) -> list[str]:
        """The words after --config."""
        return list(self._workflow.config_settings.config_args or [])

    @property
    def configfile_lines(self) -> list[Path]:
        """The files of the `configfile:` lines so far."""
        flagged, _ = self.config_flags
        if flagged and self._workflow.config_settings.replace_workflow_config:
            return []
        return [Path(file).absolute() for file in self._workflow.configfiles[len(flagged) :]]

    def extend_config_flags(self, files: list[Path], entries: list[str]) -> None:
        """As if one --configfile and one --config had given these, for cluster jobs too."""
        old = self._workflow.config_settings
        new = ConfigSettings(parse_config(entries), files, entries, old.replace_workflow_config)
        self._workflow.configfiles[: len(old.configfiles)] = new.configfiles
        self._workflow.config_settings = new
        update_config(self.main_config, new.overwrite_config)

    def replace_console(self, make: Callable[[Any], _Handler]) -> _Handler | None:
        """`make` gets Snakemake's handler, which stays if a flag says how much to print."""
        asked = self._workflow.output_settings
        is_plain = not (asked.dryrun or asked.verbose or asked.printshellcmds or asked.debug_dag)
        for plain in logger.handlers if is_plain and not asked.quiet else []:
            if plain.name == "DefaultStreamHandler" and self.is_main_process:
                logger.removeHandler(plain)
                logger.addHandler(console := make(plain))
                return console
        return None

    def when_rules_are_read(self, action: Callable[[], None]) -> None:
        _after(self._workflow, "_prepare_dag", action)

    def before_each_batch(self, action: Callable[[Any], None]) -> None:
        """`action` gets the executor, just before that is given jobs."""
        workflow = self._workflow

        def act() -> None:
            action(workflow.scheduler._executor)

        self.when_rules_are_read(lambda: _after(workflow.dag, "register_running", act))

    def hand_over(self, keeper: Keeper) -> None:
        """Hooks would not do: a module's are not called, and a user's own replace ours."""
        workflow = self._workflow

        def is_kept(job: Any) -> bool:
            return any(keeper.owns(Path(file)) for file in job.output[:1])

        def kept(jobs: Iterable[Any]) -> list[JobFiles]:
            return [_files(job) for job in jobs if is_kept(job)]

        def take_over() -> None:
            dag, persistence = workflow.dag, workflow.persistence
            if keeper.is_obstructed():
                workflow.iocache.deactivate()  # It fails on a file that has a folder's name.
            dag.forcefiles.update(map(str, keeper.outdated()))
            for name in _RERUN_TRIGGERS:
                setattr(persistence, name, _unless(is_kept, getattr(persistence, name), name))
            lock, clean = persistence.lock, dag.clean

            @contextmanager
            def locked() -> Iterator[None]:
                with lock(), ExitStack() as stack:
                    if workflow.executor_plugin and any(map(is_kept, dag.jobs)):
                        stack.enter_context(keeper.while_running(kept(dag.needrun_jobs())))
                        if not self.only_looks:
                            workflow.iocache.deactivate()  # The keeper may have moved files.
                    yield

            async def careful_clean(only_temp: bool = False, dryrun: bool = False) -> None:
                if not (only_temp or dryrun):
                    keeper.before_deleting(kept(dag.jobs))
                await clean(only_temp=only_temp, dryrun=dryrun)

            persistence.lock, dag.clean = locked, careful_clean

        self.when_rules_are_read(take_over)
        _spare_outputs(lambda job: job.dag.workflow is workflow and is_kept(job), keeper)


def as_snakemake_reads(files: Iterable[Path], overrides: Mapping[str, Any]) -> dict[str, Any]:
    config: dict[str, Any] = {}
    for layer in (*map(load_configfile, files), overrides):
        update_config(config, layer)
    return config


def _files(job: Any) -> JobFiles:
    return JobFiles(list(map(Path, job.output)), list(map(Path, job.log)))


def _after(owner: Any, name: str, action: Callable[[], None]) -> None:
    method = getattr(owner, name)

    def extended(*arguments: Any, **options: Any) -> None:
        method(*arguments, **options)
        action()

    setattr(owner, name, extended)


def _unless(is_kept: Callable[[Any], bool], trigger: Callable[..., Any], name: str) -> Any:
    async def no_files() -> list[str]:
        return []

    nothing = no_files if name == "incomplete" else tuple
    return lambda job, **options: nothing() if is_kept(job) else trigger(job, **options)


def _spare_outputs(is_kept: Callable[[Any], bool], keeper: Keeper) -> None:
    """Snakemake deletes outputs before a job and after a failed one. Ours are renamed into place.

    `update()` would not do: it copies each file, and restores it by overwriting.
    """
    remove, cleanup = Job.remove_existing_output, Job.cleanup

    async def remove_existing_output(job: Any) -> None:
        if is_kept(job):
            keeper.before_job(_files(job))
        else:
            await remove(job)

    async def spare_after_failure(job: Any, *arguments: Any) -> None:
        if not is_kept(job):
            await cleanup(job, *arguments)

    Job.remove_existing_output, Job.cleanup = remove_existing_output, spare_after_failure
