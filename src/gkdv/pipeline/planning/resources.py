"""The rule for one kind of run: which files it makes, and what each job needs."""

import json
import math
from pathlib import Path
from typing import Any

from gkdv.pipeline.planning.plan import REFERENCE
from gkdv.runs.files.store import Task

LONG_SECONDS = 20  # A run estimated to take longer is submitted on its own.
# Half as much again as a job that compiles takes, with the two Snakemakes that Slurm's plugin
# starts around it. Any job may be the one that compiles.
BASE_MEGABYTES = 900
SUBMISSION_SECONDS = 160  # To start from a cold file system, and to compile or wait for who does.
MEMBER_SECONDS = 40  # The members of a group share that cost, and their requests are added.
SLOWDOWN = 5  # Allows for a slower node and for more iterations than estimated.


class RunRule:
    def __init__(self, results: Path, kind: str, tasks: list[Task]) -> None:
        self.kind, self.name = kind, f"run_{kind}"
        self.folder = results / tasks[0].folder
        self.output = str(self.folder / "{label}_{digest}.nc")
        self.log = str(results / "logs" / kind / "{label}_{digest}.log")
        self._tasks = {task.name.rpartition("_")[2]: task for task in tasks}
        self.digests = "|".join(self._tasks)

    def task_text(self, wildcards: Any) -> str:
        return json.dumps(self._tasks[wildcards.digest].canonical())

    def priority(self, wildcards: Any) -> int:
        """The longest runs start first."""
        return min(10**6, round(100 * self._tasks[wildcards.digest].seconds))

    def group(self, wildcards: Any) -> str | None:
        is_long = self.kind == REFERENCE or self._tasks[wildcards.digest].seconds > LONG_SECONDS
        return None if is_long else "short"

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        needed = BASE_MEGABYTES + self._tasks[wildcards.digest].memory_bytes / 1e6
        return math.ceil(needed * 2 ** (attempt - 1))

    def minutes(self, wildcards: Any, attempt: int) -> int:
        overhead = MEMBER_SECONDS if self.group(wildcards) else SUBMISSION_SECONDS
        seconds = overhead + SLOWDOWN * self._tasks[wildcards.digest].seconds
        return math.ceil(seconds / 60) * 2 ** (attempt - 1)
