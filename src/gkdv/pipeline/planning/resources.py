"""This module says how much memory and time a cluster is asked for, to compute one run."""

import math

from gkdv.runs.specs.task import Task

LONG_SECONDS = 20  # A run estimated to take longer is submitted on its own.
# A job that compiles takes about 600 MB, with the two Snakemakes that Slurm's plugin starts around
# it. Any job may be the one that compiles, so each asks for that and half as much again.
BASE_MEGABYTES = 900
SUBMISSION_SECONDS = 160  # A job starts from a cold file system, and compiles or waits for that.
MEMBER_SECONDS = 40  # A job in a group asks for less, since the group's jobs share one start.
SLOWDOWN = 5  # This allows for a slower node and for more iterations than estimated.


def is_long(task: Task) -> bool:
    return task.seconds > LONG_SECONDS


def megabytes(task: Task, attempt: int) -> int:
    """Returns the memory to ask for, which doubles with each attempt."""
    return math.ceil((BASE_MEGABYTES + task.memory_bytes / 1e6) * 2 ** (attempt - 1))


def minutes(task: Task, attempt: int, *, is_grouped: bool) -> int:
    """Returns the time to ask for, which doubles with each attempt."""
    overhead = MEMBER_SECONDS if is_grouped else SUBMISSION_SECONDS
    return math.ceil((overhead + SLOWDOWN * task.seconds) / 60) * 2 ** (attempt - 1)
