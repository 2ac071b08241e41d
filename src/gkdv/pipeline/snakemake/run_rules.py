"""The rules in workflow/rules/runs.smk ask this module for their runs and for what each needs."""

import json
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from gkdv.inputs.fingerprint import digest
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.pipeline.launch.servers import RUNS, command_for
from gkdv.pipeline.planning import order, resources
from gkdv.pipeline.planning.plan import REFERENCE, Plan
from gkdv.pipeline.snakemake.adapter import SnakemakeAdapter
from gkdv.runs.files.atomic import write_text
from gkdv.runs.job import describe_setup, describe_source
from gkdv.runs.specs.task import Task

_NO_MATCH = "(?!)"
_ANY_DIGEST = "[0-9a-f]{12}"
_MAX_LISTED = 300  # A pattern that lists so many digests adds little to the cost of a job.
_NO_SUCH_FILE = "a config that asks for this run"  # Snakemake names it as the missing input.
_MAX_PRIORITY = 10**6
# A longer run keeps its own command, which lets it write a checkpoint if Snakemake is killed.
_SHORT_SECONDS = 1.0


class RunRules:
    """Each run belongs to one kind: a reference, a control, or the first study that needs it."""

    def __init__(
        self, plan: Plan, studies: list[str], state: Path, adapter: SnakemakeAdapter
    ) -> None:
        self._plan, self._state, self._adapter = plan, state, adapter
        self._kinds = plan.by_kind(studies)
        self.tasks = {plan.path(task): task for own in self._kinds.values() for task in own}
        self._by_digest = {_digest(task): task for task in self.tasks.values()}
        self._references = set(map(_digest, self._kinds.get(REFERENCE, [])))
        self._setups: dict[Scheme | None, Path] = {}
        self._unwritten: dict[Path, str] = {}

    def folders_except(self, *named: str) -> list[tuple[str, str]]:
        """Returns the other kinds of run, each with its folder within the results."""
        return [(kind, own[0].folder) for kind, own in self._kinds.items() if kind not in named]

    def digests(self, kind: str) -> str:
        """Returns a pattern for the digests of this kind's runs, so that one rule makes each."""
        return "|".join(map(_digest, self._kinds.get(kind, []))) or _NO_MATCH

    def candidates(self, kind: str) -> str:
        """Returns the pattern of `digests` or, for many runs, one that `unless_ours` narrows.

        Snakemake reads the pattern again for each job, so a long one costs the square of the runs.
        """
        return _ANY_DIGEST if len(self._kinds[kind]) > _MAX_LISTED else self.digests(kind)

    def unless_ours(self, kind: str) -> Callable[[Any], list[str]]:
        """Returns an input function that rules out a job for any run but those of this kind."""
        own = set(map(_digest, self._kinds[kind]))
        return lambda wildcards: [] if wildcards.digest in own else [_NO_SUCH_FILE]

    def priority(self, wildcards: Any) -> int:
        """Lets the longest runs start first, but for those that use the time of a compilation."""
        task = self._by_digest[wildcards.digest]
        return self._before_all.get(task.name) or min(_MAX_PRIORITY, round(100 * task.seconds))

    @cached_property
    def _before_all(self) -> dict[str, int]:
        if self._adapter.only_looks or not self._adapter.runs_jobs_here:
            return {}
        due = (task for path, task in self.tasks.items() if not path.exists())
        first = enumerate(reversed(order.while_compiling(due)), _MAX_PRIORITY + 1)
        return {task.name: priority for priority, task in first}

    def group(self, wildcards: Any) -> str | None:
        """Puts short runs in a group, which a cluster gets as one submission."""
        task = self._by_digest[wildcards.digest]
        is_alone = wildcards.digest in self._references or resources.is_long(task)
        return None if is_alone else "short"

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        return resources.megabytes(self._by_digest[wildcards.digest], attempt)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        task, is_grouped = self._by_digest[wildcards.digest], bool(self.group(wildcards))
        return resources.minutes(task, attempt, is_grouped=is_grouped)

    def command(self, wildcards: Any, output: Any) -> str:
        """Returns the command that computes the run, but for the names of its output and log.

        Snakemake does not track a param that depends on `output`. That is as it should be: the
        file's name is all of a run's identity, and another path of Python must rerun nothing.
        """
        return command_for(RUNS, self._arguments(self._by_digest[wildcards.digest]))

    def short_run_arguments(self, job: Any) -> list[str] | None:
        """Returns the arguments of a job's command, if that is just ours for a short run."""
        task = self.tasks.get(Path(job.output[0])) if job.output else None
        if task is None or task.seconds > _SHORT_SECONDS:
            return None
        arguments = [*self._arguments(task), *map(str, (*job.output, *job.log))]
        return arguments if job.shellcmd == command_for(RUNS, arguments) else None

    def _arguments(self, task: Task) -> list[str]:
        described = map(json.dumps, (task.canonical(), describe_source(task)))
        return [*described, str(self._setup_file(task.given_scheme))]

    def write_setup_files(self) -> None:
        """Writes the files that the commands so far have named."""
        while self._unwritten:
            path, text = self._unwritten.popitem()
            if not path.is_file():
                write_text(path, text)

    def _setup_file(self, scheme: Scheme | None) -> Path:
        """Names the file that tells a scheme's jobs where its code lies.

        It is named by its content, so that no later call changes it under a job in a queue.
        """
        if scheme not in self._setups:
            config = self._plan.config
            tasks = [task for task in self.tasks.values() if task.given_scheme == scheme]
            listed = [task for name in config.studies for task in self._plan.tasks_of(name)]
            setup = describe_setup(tasks, listed, config.checkpoint_seconds)
            self._setups[scheme] = path = self._state / f"setup_{digest(setup)}.json"
            self._unwritten[path] = json.dumps(setup)
        return self._setups[scheme]


def _digest(task: Task) -> str:
    return task.name.rpartition("_")[2]
