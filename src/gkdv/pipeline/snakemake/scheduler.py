"""This scheduler plugin chooses as Snakemake's greedy one does, in a small part of its time.

Snakemake asks it after every job, about all jobs that are ready. It is registered under the name
`greedy`, so that existing profiles get it.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import filterfalse
from types import ModuleType
from typing import Any

from snakemake.scheduling import greedy
from snakemake_interface_scheduler_plugins.registry import SchedulerPluginRegistry


def register_scheduler() -> None:
    registry = SchedulerPluginRegistry()
    plugin = ModuleType(f"{registry.module_prefix}greedy")
    vars(plugin).update(Scheduler=Scheduler, SchedulerSettings=greedy.SchedulerSettings)
    registry.register_plugin(plugin.__name__, plugin)


class Scheduler(greedy.Scheduler):
    """It takes the jobs in the order of their priority, each if it still fits."""

    @cached_property
    def _ranks(self) -> dict[Any, tuple[float, Any]]:
        """A job's rank is found when it is first ready, and then does not change."""
        return {}

    def select_jobs(
        self,
        selectable_jobs: Sequence[Any],
        remaining_jobs: Sequence[Any],
        available_resources: Mapping[str, Any],
        input_sizes: dict[Any, int],
    ) -> list[Any]:
        ranks = self._ranks
        for job in filterfalse(ranks.__contains__, selectable_jobs):
            ranks[job] = job.priority, (self.job_reward(job, input_sizes),) if job.input else ()
        left, selected = dict(available_resources), []
        for job in sorted(selectable_jobs, key=ranks.__getitem__, reverse=True):
            needs = {name: need for name, need in job.scheduler_resources.items() if name in left}
            if all(need <= left[name] for name, need in needs.items() if need):
                selected.append(job)
                left |= {name: left[name] - need for name, need in needs.items()}
                if not left["_cores"]:
                    break
        return selected
