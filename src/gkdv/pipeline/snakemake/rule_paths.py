"""What each rule reads and writes."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from gkdv.pipeline.outputs import receipts
from gkdv.pipeline.outputs.paths import Step
from gkdv.pipeline.planning import steps
from gkdv.pipeline.planning.plan import Plan
from gkdv.pipeline.planning.resources import RunRule
from gkdv.pipeline.snakemake.adapter import Host


class Wiring:
    def __init__(self, config: Any, host: Host) -> None:
        self.hosts = [host]  # Each `use rule` may rename the rules anew.
        # Rules name their files in `_folder`, and Snakemake puts a module's prefix before it.
        self._folder, self.results = Path(config.results), host.folder(config.results)
        self.plan = plan = Plan(config.model_copy(update={"results": str(self.results)}))
        self.warnings = plan.check(plan.config.studies)

        # A fault that only an unlisted study has is reported when that study is asked for.
        self.steps: dict[str, tuple[Step, Step]] = {}
        for name in plan.studies:
            with suppress(ValueError):
                reduced = steps.reduce_step(plan, name)
                self.steps[name] = reduced, steps.draw_step(plan, name, reduced)
        self.tasks = plan.by_kind(self.steps)
        self.run_rules = [RunRule(self._folder, kind, own) for kind, own in self.tasks.items()]
        self.blank_page = steps.page_step([])

    # Snakemake knows the targets only after it has read the rules, so these two wait.

    @cached_property
    def on_page(self) -> list[str]:
        """The studies that were asked for, and all others that this config has already made.

        A target that is not a study, such as a user's rule, may need the page of all listed ones.
        """
        targets, plan = self.hosts[0].targets, self.plan
        named = [t for t in plan.targets if any(h.rule_name(t) in targets for h in self.hosts)]
        paths = {Path(target).absolute() for target in targets}

        def is_asked_for(step: Step) -> bool:
            return any((self.results / file).absolute() in paths for file in step.outputs)

        if not named or is_asked_for(self.blank_page):
            named.append("all")
        asked = set(plan.studies_of(named))
        asked |= {name for name, (_, drawn) in self.steps.items() if is_asked_for(drawn)}
        if not asked <= set(plan.config.studies):
            self.warnings = plan.check(asked)
        return [name for name in self.steps if name in asked or self._is_made(name)]

    @cached_property
    def page(self) -> Step:
        return steps.page_step(self.steps[name][1] for name in self.on_page)

    @property
    def every_step(self) -> list[Step]:
        return [*(step for own in self.steps.values() for step in own), self.page]

    def files(self, step: Step) -> list[str]:
        return [str(self._folder / file) for file in step.outputs]

    def log_file(self, step: Step) -> str:
        return str(self._folder / "logs" / f"{step.name}.log")

    def run_files(self, names: Iterable[str]) -> list[str]:
        tasks = (task for name in names for task in self.plan.tasks_of(name))
        return [str(self._folder / self.plan.path(t).relative_to(self.results)) for t in tasks]

    def products(self, names: Iterable[str]) -> list[str]:
        return [file for name in names for step in self.steps[name] for file in self.files(step)]

    def target(self, target: str) -> list[str]:
        """With the run files, since Snakemake overlooks a missing input of a finished job."""
        names = self.plan.studies_of([target])
        self.plan.check(set(names) - self.steps.keys())
        return [*self.run_files(names), *self.products(names), *self.files(self.blank_page)]

    def caption(self, name: str) -> str:
        """For Snakemake's report, which reads it as reStructuredText."""
        return re.sub(r"([^\w\s]|_)", r"\\\1", self.plan.studies[name].summary)

    def _is_made(self, name: str) -> bool:
        """If a file has since been edited or deleted, it can be made again without a run."""
        reduced, _ = own = self.steps[name]
        return all(receipts.read(self.results, step.name).covers(step) for step in own) and (
            receipts.is_current(self.results, reduced)
            or all(self.plan.path(task).exists() for task in self.plan.tasks_of(name))
        )
