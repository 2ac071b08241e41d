"""This module asks Slurm about submitted jobs, on whichever cluster they were sent to.

A job is Snakemake's record of a submission. All jobs of one workflow have the same name in Slurm.
"""

import os
import re
import subprocess
from collections.abc import Iterator
from functools import cache
from typing import Any

FORGOTTEN = "unknown to Slurm"
_COMMAND_SECONDS = 60  # A command that takes longer counts as unanswered.
_CLUSTER_FLAG = re.compile(r"""(?<![\w-])(?:-M\s*|--clusters?[=\s]\s*)["']?([\w.,-]+)""")


def by_cluster(jobs: list[Any]) -> dict[str, list[Any]]:
    """Groups the jobs by the clusters that sbatch was told to use. The local one has no name."""
    groups: dict[str, list[Any]] = {}
    for job in jobs:
        resources = job.job.resources
        named = (  # They stand in sbatch's order of precedence.
            *reversed(_CLUSTER_FLAG.findall(str(resources.get("slurm_extra")))),
            *map(resources.get, ("cluster", "clusters", "slurm_cluster")),
            *map(os.environ.get, ("SBATCH_CLUSTERS", "SLURM_CLUSTERS")),
        )
        groups.setdefault(str(next(filter(None, named), "")), []).append(job)
    return groups


def states(jobs: list[Any], name: str, logger: Any) -> Iterator[tuple[Any, str]]:
    """Yields each job with its state, but for those of a cluster that does not answer."""

    @cache
    def accounted() -> dict[str, str]:
        """This also finds a job that the site has sent elsewhere. Not every site keeps accounts."""
        command = ["sacct", "-X", "--parsable2", "--clusters", "all", "--format=JobID,State"]
        return _table([*command, "--starttime", "now-2days"], name) or {}

    for cluster, own in by_cluster(jobs).items():
        command = ["squeue", "--all", "--array", "--states=all", "--format=%i|%T"]
        queued = _table([*command, f"--clusters={cluster}"] if cluster else command, name)
        if queued is None:
            logger.warning(
                "Warning: squeue does not answer. The jobs go on, and it is asked again."
            )
            continue
        for job in own:
            number = job.external_jobid
            yield job, queued.get(number) or accounted().get(number, FORGOTTEN)


def cancel(jobs: list[Any], clusters: str, name: str, logger: Any) -> None:
    """Cancels jobs on these clusters. The name spares other jobs that have the same numbers."""
    numbers = [job.external_jobid for job in jobs]
    answers = [
        _answer(["scancel", f"--clusters={cluster}", f"--name={name}", *numbers])
        for cluster in clusters.split(",")
    ]
    if all(answer is None for answer in answers):
        logger.warning(f"Warning: scancel failed for the jobs {' '.join(numbers)} on {clusters}.")


def _table(command: list[str], name: str) -> dict[str, str] | None:
    """Returns the states of the jobs with this name by their number, or None without an answer."""
    answer = _answer([*command, "--noheader", "--name", name])
    return None if answer is None else dict(re.findall(r"(\S+)\|(\w+)", answer))


def _answer(command: list[str]) -> str | None:
    # A user's defaults, such as a partition, would hide jobs.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        return subprocess.check_output(
            command, env=environment, text=True, timeout=_COMMAND_SECONDS, stderr=subprocess.DEVNULL
        )
    except (OSError, subprocess.SubprocessError):
        return None
