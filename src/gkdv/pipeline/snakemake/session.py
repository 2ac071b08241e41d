"""One call of Snakemake, for one results folder: from reading the config to tidying up."""

import compileall
import json
import logging
import shlex
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from py_compile import PycInvalidationMode
from typing import Any

from gkdv.inputs.fingerprint import PACKAGE, digest
from gkdv.pipeline.console.console import Console
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.archive import is_no_folder
from gkdv.pipeline.outputs.guard import Housekeeper
from gkdv.pipeline.planning.plan import schemes_of
from gkdv.pipeline.snakemake.adapter import Host, JobFiles
from gkdv.pipeline.snakemake.executors import watch_over
from gkdv.pipeline.snakemake.rule_paths import Wiring
from gkdv.pipeline.snakemake.workflow_config import WorkflowConfig
from gkdv.runs.files.atomic import write_text
from gkdv.runs.job import describe_setup

log = logging.getLogger("gkdv")

STATE = Path(".snakemake", "gkdv")
_START_SECONDS, _STEP_SECONDS = 0.1, 2.5  # What Snakemake adds to a run, and a step after the runs.
_PROFILE = Path("profiles", "default", "config.yaml")
_OLD_PROFILE_TEXT = (
    "already cover parameters and code.\nrerun-triggers: mtime"  # gkdv 0.1 wrote it.
)


@contextmanager
def _one_message() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except (ValueError, OSError) as error:
        log.error("Error%s: %s", " in the config" * isinstance(error, ValueError), error)
        sys.exit(2)


@_one_message()
def open_session(workflow: Any) -> "Session":
    """Snakemake reads a module again for each `use rule`, and each reading shares one session."""
    host = Host(workflow)
    config = WorkflowConfig(host)
    results = host.folder(config.checked.results)
    if (earlier := host.shared.get(results.resolve())) is None:
        return host.shared.setdefault(results.resolve(), Session(host, config))
    if earlier.settings != config.checked.model_dump():
        raise ValueError(
            f"results: two modules with different configs write to {results}; "
            "give each its own `results`"
        )
    earlier.wiring.hosts.append(host)
    return earlier


class Session:
    def __init__(self, host: Host, config: WorkflowConfig) -> None:
        self._host, self._config = host, config
        self.settings = config.checked.model_dump()
        self.wiring = wiring = Wiring(config.checked, host)
        plan, tasks = wiring.plan, [task for own in wiring.tasks.values() for task in own]
        self._runs = {plan.path(task): task for task in tasks}
        steps = [wiring.blank_page, *(step for own in wiring.steps.values() for step in own)]
        self._products = {wiring.results / file for step in steps for file in step.outputs}

        self._for_jobs: dict[Path, str] = {}
        schemes_of(tasks)
        listed = [task for own in plan.by_kind(plan.config.studies).values() for task in own]
        setup = describe_setup(tasks, listed, plan.config.checkpoint_seconds)
        self.setup_file = self._job_file(setup)
        command = shlex.join(["snakemake", *sys.argv[1:]])
        given = sorted(plan.config.given)
        self.config_file = self._job_file(
            {"config": plan.config.model_dump(), "given": given, "command": command}
        )
        host.when_rules_are_read(_one_message()(config.finish))
        host.hand_over(self)
        host.before_each_batch(lambda executor: watch_over(executor, self.owns))
        if "console" not in host.shared:
            host.shared["console"] = host.replace_console(Console)

    def owns(self, output: Path) -> bool:
        return output in self._runs or output in self._products

    def is_obstructed(self) -> bool:
        """Whether a file stands where a folder of results must be."""
        return any(map(is_no_folder, {file.parent for file in (*self._runs, *self._products)}))

    @_one_message()
    def outdated(self) -> list[Path]:
        """Snakemake's own triggers need `.snakemake/`, and do not see edits to imported code."""
        if not self._host.is_main_process:
            return []
        results = self.wiring.results
        steps = [step for step in self.wiring.every_step if not receipts.is_current(results, step)]
        # Where all outputs are missing, Snakemake gives that as its reason.
        files = (results / file for step in steps for file in step.outputs)
        return [file for file in files if file.exists()]

    def before_job(self, job: JobFiles) -> None:
        """Also called for each job, since hours may have passed since the start."""
        # `use rule ... with:` may have put a log elsewhere.
        logs = [file for file in job.logs if file.is_relative_to(self.wiring.results)]
        self._housekeeper.clear_way(job.outputs, logs)
        for file in job.logs:
            file.unlink(missing_ok=True)

    def before_deleting(self, jobs: list[JobFiles]) -> None:
        self._housekeeper.clear_way(_together(jobs).outputs, [])

    @contextmanager
    def while_running(self, pending: list[JobFiles]) -> Iterator[None]:
        if self._host.only_looks:
            for path in self._housekeeper.in_the_way(*_together(pending)):
                log.warning("%s was edited or is not gkdv's, and would be set aside", path)
            yield
            return
        with self._on_console(pending):
            self._prepare(pending)
            yield
        if self._host.is_main_process:
            self._housekeeper.remove_partial_files({file.parent for file in self._runs})

    @cached_property
    def _housekeeper(self) -> Housekeeper:
        return Housekeeper(self.wiring.results, self.wiring.every_step)

    def _on_console(self, pending: list[JobFiles]) -> AbstractContextManager[None]:
        if (console := self._host.shared["console"]) is None:
            return nullcontext()
        firsts, results = [job.outputs[0] for job in pending], self.wiring.results
        runs = {
            file: _START_SECONDS + self._runs[file].seconds for file in firsts if file in self._runs
        }
        has_page = self._host.is_wanted(results / self.wiring.page.outputs[0])
        seconds = dict.fromkeys(firsts, _STEP_SECONDS) | runs
        return console.following(seconds, results if has_page else None)

    @_one_message()
    def _prepare(self, pending: list[JobFiles]) -> None:
        for path, text in self._for_jobs.items():
            if not path.is_file() or path.read_text() != text:
                write_text(path, text)
        if not self._host.is_main_process:
            return
        for warning in [*self.wiring.warnings, *self._setup_warnings()] if pending else []:
            log.warning("Warning: %s", warning)
        self._housekeeper.retire_outdated()
        self.before_job(_together(pending))  # On a cluster, only this process has the console.
        (clock := STATE / "started").touch()  # The file system's time may not be this machine's.
        self._housekeeper.date_back([*self._runs, *self._products], clock.stat().st_mtime_ns)
        if sys.dont_write_bytecode and len(pending) > 10:
            # Otherwise each job would spend a fifth of its time compiling the same source.
            compileall.compile_dir(
                PACKAGE, quiet=2, invalidation_mode=PycInvalidationMode.CHECKED_HASH
            )

    def _setup_warnings(self) -> Iterator[str]:
        if not self._host.has_other_rules:
            for key in self._config.users_keys:
                yield f"the config's key {key!r} is not gkdv's, and you have no rule to use it"
        elif _OLD_PROFILE_TEXT in (_PROFILE.read_text("utf-8") if _PROFILE.is_file() else ""):
            yield (
                f"for your own rules to rerun as usual, delete ignore-incomplete and "
                f"rerun-triggers from {_PROFILE}; gkdv's do not need them"
            )

    def _job_file(self, content: object) -> str:
        """A file for jobs to read, named by its content so that no other workflow changes it."""
        path = STATE / f"{digest(content)}.json"
        self._for_jobs[path] = json.dumps(content)
        return str(path)


def _together(jobs: list[JobFiles]) -> JobFiles:
    outputs = [file for job in jobs for file in job.outputs]
    return JobFiles(outputs, [file for job in jobs for file in job.logs])
