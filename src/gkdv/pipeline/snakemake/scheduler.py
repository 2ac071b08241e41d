"""This scheduler plugin is Snakemake's greedy one, but first narrows down gkdv's own jobs.

Snakemake asks it after every job, about all jobs that are ready, which for a large sweep takes
longer than a run. It is registered under the name `greedy`, so that existing profiles get it.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import filterfalse
from types import ModuleType
from typing import Any

from snakemake.scheduling import greedy
from snakemake_interface_scheduler_plugins.registry import SchedulerPluginRegistry


def register_scheduler(is_ours: Callable[[Any], bool]) -> None:
    registry = SchedulerPluginRegistry()
    plugin = ModuleType(f"{registry.module_prefix}greedy")
    members = {"is_ours": staticmethod(is_ours)}
    scheduler = type("Scheduler", (Scheduler,), members)
    vars(plugin).update(Scheduler=scheduler, SchedulerSettings=greedy.SchedulerSettings)
    registry.register_plugin(plugin.__name__, plugin)


class Scheduler(greedy.Scheduler):
    """Snakemake's own code chooses among the user's jobs and the best of ours that fit."""

    is_ours: Callable[[Any], bool]

    @cached_property
    def _ranks(self) -> dict[Any, Any]:
        """Each job of ours has the rank from when it was first ready, and any other None."""
        return {}

    def select_jobs(
        self,
        selectable_jobs: Sequence[Any],
        remaining_jobs: Sequence[Any],
        available_resources: Mapping[str, Any],
        input_sizes: dict[Any, int],
    ) -> Sequence[Any]:
        ranks = self._ranks
        for job in filterfalse(ranks.__contains__, selectable_jobs):
            ranks[job] = (self.job_reward(job, input_sizes),) if self.is_ours(job) else None
        left, best = dict(available_resources), []
        for job in sorted(filter(ranks.get, selectable_jobs), key=ranks.__getitem__, reverse=True):
            needs = {name: need for name, need in job.scheduler_resources.items() if name in left}
            if all(need <= left[name] for name, need in needs.items() if need):
                best.append(job)
                left |= {name: left[name] - need for name, need in needs.items()}
                if not left["_cores"]:
                    break
        if others := list(filterfalse(ranks.get, selectable_jobs)):
            jobs = [*best, *others]
            return super().select_jobs(jobs, remaining_jobs, available_resources, input_sizes)
        return best
