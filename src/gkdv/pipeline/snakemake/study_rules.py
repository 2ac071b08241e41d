"""The rules in workflow/rules/studies.smk ask this module what they read and how they run."""

import json
import re
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import local

from gkdv.pipeline.launch.servers import STEPS, command_for
from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.paths import Step
from gkdv.pipeline.planning import steps
from gkdv.pipeline.planning.plan import Plan
from gkdv.pipeline.snakemake.adapter import SnakemakeAdapter
from gkdv.pipeline.snakemake.state import write_key_file
from gkdv.runs.files.atomic import write_text

_MANY_RUNS = 200  # Fewer are read sooner than other jobs would free their cores.
_READERS = 3  # More would only wait for the process that measures the runs.


class StudyRules:
    """`folder` is the results folder as rules name it, without a module's prefix."""

    def __init__(self, plan: Plan, folder: Path, state: Path, adapter: SnakemakeAdapter) -> None:
        self.plan, self._folder, self._state = plan, folder, state
        self.adapters = [adapter]  # Each `use rule` may rename the rules anew.
        self.warnings = plan.check(plan.config.studies)
        self._steps: dict[str, tuple[Step, Step]] = {}
        for name in plan.studies:
            # A fault that only an unlisted study has is reported when that study is asked for.
            with suppress(ValueError):
                reduced = steps.reduce_step(plan, name)
                self._steps[name] = reduced, steps.draw_step(plan, name, reduced)
        self.names = list(self._steps)  # These are the studies that can be made.
        self.study_steps = [step for own in self._steps.values() for step in own]
        self.blank_page = steps.page_step({})
        self._has_key_files = False

    # The rules call these.

    def figures(self, name: str) -> list[str]:
        """Returns the names of a study's figures."""
        return list(self.plan.studies[name].products[0])

    def tables(self, name: str) -> list[str]:
        """Returns the names of a study's tables."""
        return list(self.plan.studies[name].products[1])

    def title(self, name: str) -> str:
        return self.plan.studies[name].title

    def caption(self, name: str) -> str:
        """Returns the caption for Snakemake's report, which reads it as reStructuredText."""
        return re.sub(r"([^\w\s]|_)", r"\\\1", self.plan.studies[name].summary)

    def run_files(self, name: str) -> list[str]:
        """Returns the files of all runs that a study needs, with its references and controls."""
        plan = self.plan
        files = (plan.path(task).relative_to(plan.results) for task in plan.tasks_of(name))
        return [str(self._folder / file) for file in files]

    def shown_files(self, wildcards: Any) -> list[str]:
        """Returns the datasets, figures, tables and sections of the studies on the page."""
        return self._files(step for name in self.on_page for step in self._steps[name])

    def target_files(self, target: str) -> list[str]:
        """Returns all files of a study, of `all` or of `extended`, and the page.

        The run files are among them, since Snakemake overlooks a missing input of a finished job.
        """
        names = self.plan.studies_of([target])
        self.plan.check(set(names) - self._steps.keys())
        own = [step for name in names for step in self._steps[name]]
        runs = [file for name in names for file in self.run_files(name)]
        return [*runs, *self._files([*own, self.blank_page])]

    def key_file(self, rule: str) -> Any:
        """Returns the input that is newer than the rule's outputs if those are out of date."""
        self.write_key_files()  # No event precedes such commands as --dag and --summary.
        return local(str(self._state / f"{rule}.key"))  # The flag keeps a module's prefix off it.

    def reducing_cores(self, name: str) -> int:
        """Returns how many cores it pays to read a study's runs with."""
        return _READERS if len(self.plan.tasks_of(name)) >= _MANY_RUNS else 1

    def command(self, wildcards: Any, output: Any, threads: int) -> str:
        """Returns the command that makes these outputs, but for the name of its log."""
        job_file = self._state / f"{self._makers[Path(output[0])].name}.json"
        return command_for(STEPS, [str(job_file), str(threads)])

    # Snakemake knows the targets only after it has read the rules, so these wait until then.

    @cached_property
    def on_page(self) -> list[str]:
        """The studies that were asked for, and all others that this config has already made.

        A target that is not a study, such as a user's rule, may need the page of all listed ones.
        """
        targets, plan = self.adapters[0].targets, self.plan
        named = [t for t in plan.targets if any(a.rule_name(t) in targets for a in self.adapters)]
        paths = {Path(target).absolute() for target in targets}

        def is_asked_for(step: Step) -> bool:
            return any((plan.results / file).absolute() in paths for file in step.outputs)

        if not named or is_asked_for(self.blank_page):
            named.append("all")
        asked = set(plan.studies_of(named))
        asked |= {name for name, (_, drawn) in self._steps.items() if is_asked_for(drawn)}
        if not asked <= set(plan.config.studies):
            self.warnings = plan.check(asked)
        return [name for name in self._steps if name in asked or self._is_made(name)]

    @cached_property
    def page(self) -> Step:
        return steps.page_step({name: self._steps[name][1] for name in self.on_page})

    def write_job_file(self, output: Path) -> None:
        """Writes the file from which the job that makes this output learns what to do."""
        step, config = self._makers[output], self.plan.config
        described = asdict(self.page if step is self.blank_page else step) | {
            "config": config.model_dump(),
            "given": sorted(config.given),
            "command": shlex.join(["snakemake", *sys.argv[1:]]),
        }
        write_text(self._state / f"{step.name}.json", json.dumps(described))

    def write_key_files(self) -> None:
        """Writes all at once, since Snakemake lists their folder only once."""
        if self.adapters[0].is_main_process and not self._has_key_files:
            for step in (*self.study_steps, self.page):
                write_key_file(self._state / f"{step.name}.key", self.plan.results, step)
            self._has_key_files = True

    @cached_property
    def _makers(self) -> dict[Path, Step]:
        every = (*self.study_steps, self.blank_page)
        return {self.plan.results / file: step for step in every for file in step.outputs}

    def _files(self, own: Iterable[Step]) -> list[str]:
        return [str(self._folder / file) for step in own for file in step.outputs]

    def _is_made(self, name: str) -> bool:
        """If a file has since been edited or deleted, it can be made again without a run."""
        reduced, _ = own = self._steps[name]
        results = self.plan.results
        return all(receipts.read(results, step.name).covers(step) for step in own) and (
            receipts.is_current(results, reduced)
            or all(self.plan.path(task).exists() for task in self.plan.tasks_of(name))
        )
