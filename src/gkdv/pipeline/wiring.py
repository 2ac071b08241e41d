"""Connects a plan to Snakemake: what each rule reads and writes, and the workflow's hooks."""

import compileall
import json
import logging
import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from py_compile import PycInvalidationMode
from typing import Any

from gkdv.inputs.fingerprint import PACKAGE, digest
from gkdv.installation import BASE_CONFIG
from gkdv.pipeline import config, receipts, safekeeping, signals, steps
from gkdv.pipeline.outputs import PAGE, Step
from gkdv.pipeline.plan import Plan, schemes_of
from gkdv.pipeline.run_rules import RunRule
from gkdv.runs.atomic import PARTIAL_PATTERN, write_text
from gkdv.runs.job import describe_setup

log = logging.getLogger("gkdv")


@contextmanager
def _one_message() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except (ValueError, OSError) as error:
        log.error("Error%s: %s", " in the config" * isinstance(error, ValueError), error)
        sys.exit(2)


class Wiring:
    @_one_message()
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        project, given = Path(workflow.basedir), workflow.config_settings
        files = [file for file in [project / BASE_CONFIG] if file.is_file()]
        plan = Plan(config.load([*files, *map(Path, given.configfiles)], given.config, project))
        self.plan, self.results = plan, plan.results
        self._warnings = plan.check(plan.config.studies)

        # A fault that only an unlisted study has is reported when that study is asked for.
        self.steps: dict[str, tuple[Step, Step]] = {}
        for name in plan.studies:
            with suppress(ValueError):
                reduced = steps.reduce_step(plan, name)
                self.steps[name] = reduced, steps.draw_step(plan, name, reduced)
        kinds = plan.by_kind(self.steps)
        self.run_rules = [RunRule(self.results, kind, tasks) for kind, tasks in kinds.items()]

        every_task = [task for tasks in kinds.values() for task in tasks]
        schemes_of(every_task)
        setup = describe_setup(every_task, plan.config.checkpoint_seconds)
        command = shlex.join(["snakemake", *sys.argv[1:]])
        self.setup_file = _stored(setup)
        self.config_file = _stored(
            {
                "config": plan.config.model_dump(),
                "given": sorted(plan.config.given),
                "command": command,
            }
        )

        self._current: list[str] = []
        self.blank_page = steps.page_step([])
        if workflow.is_main_process:
            self._restore_runs(finished=False)
            (page_signal := signals.signal(self.results, self.blank_page)).touch()
            self._date_back(page_signal.stat().st_mtime_ns)
            for name, own in self.steps.items():
                if all([signals.update(self.results, step) for step in own]):  # noqa: C419
                    self._current.append(name)

    # Snakemake knows the targets only after it has read the rules, so these two wait.

    @cached_property
    def on_page(self) -> list[str]:
        """The studies that were asked for, and all others that are up to date."""
        targets = {str(target) for target in self._workflow.dag_settings.targets}
        if not targets or targets & {PAGE, *self.files(self.blank_page)}:
            targets.add("all")
        asked = set(self.plan.studies_of(targets & set(self.plan.targets)))
        if not asked <= set(self.plan.config.studies):
            with _one_message():
                self._warnings = self.plan.check(asked)
        shown = [name for name in self.steps if name in asked or name in self._current]
        return shown or self.plan.config.studies

    @cached_property
    def page(self) -> Step:
        page = steps.page_step(self.steps[name][1] for name in self.on_page)
        if self._workflow.is_main_process:
            signals.update(self.results, page)
        return page

    def files(self, step: Step) -> list[str]:
        return [str(self.results / file) for file in step.outputs]

    def log_file(self, step: Step) -> str:
        return str(self.results / "logs" / f"{step.name}.log")

    def signal(self, step: Step) -> str:
        return str(signals.signal(self.results, step))

    def run_files(self, names: Iterable[str]) -> list[str]:
        return [str(self.plan.path(task)) for name in names for task in self.plan.tasks_of(name)]

    def products(self, names: Iterable[str]) -> list[str]:
        return [file for name in names for step in self.steps[name] for file in self.files(step)]

    def target(self, target: str) -> list[str]:
        """With the run files, since Snakemake overlooks a missing input of a finished job."""
        page, names = self.files(self.page), self.plan.studies_of([target])
        return [*self.run_files(names), *self.products(names), *page]

    def caption(self, name: str) -> str:
        """For Snakemake's report, which reads it as reStructuredText."""
        return re.sub(r"([^\w\s]|_)", r"\\\1", self.plan.studies[name].caption)

    def on_start(self) -> None:
        for warning in self._warnings:
            log.warning("Warning: %s", warning)
        rules = {rule.name for rule in self.run_rules}
        jobs = [job for job in self._workflow.dag.needrun_jobs() if job.rule.name in rules]
        safekeeping.keep(Path(file) for job in jobs for file in job.output)
        if sys.dont_write_bytecode and len(jobs) > 10:
            # Otherwise each job would spend a fifth of its time compiling the same source.
            compileall.compile_dir(
                PACKAGE, quiet=2, invalidation_mode=PycInvalidationMode.CHECKED_HASH
            )
        planned = [self.page, *(step for own in self.steps.values() for step in own)]
        receipts.remove_outdated(self.results, planned)

    def on_end(self, *, succeeded: bool) -> None:
        self._restore_runs(finished=True)
        for pattern in (PARTIAL_PATTERN, f"*/{PARTIAL_PATTERN}") if succeeded else ():
            for leftover in self.results.glob(pattern):
                leftover.unlink(missing_ok=True)

    def _date_back(self, now: int) -> None:
        """Snakemake fails a job whose input is dated in the future, as a copied one can be."""
        folders = {rule.folder for rule in self.run_rules}
        runs = (file for folder in folders for file in folder.glob("*.nc"))
        for file in (*runs, *map(Path, self.products(self.steps))):
            with suppress(OSError):
                if file.stat().st_mtime_ns > now:
                    os.utime(file, ns=(now, now))

    def _restore_runs(self, *, finished: bool) -> None:
        for folder in {rule.folder for rule in self.run_rules}:
            safekeeping.restore(folder, finished=finished)


def _stored(content: object) -> str:
    """A file for jobs to read, named by its content so that no other workflow changes it."""
    path, text = signals.STATE / f"{digest(content)}.json", json.dumps(content)
    if not path.is_file() or path.read_text() != text:
        write_text(path, text)
    return str(path)
