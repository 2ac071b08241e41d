"""The job that computes one task: `python -m gkdv.runs.job TASK SOURCE SETUP OUTPUT LOG`.

It imports as little as it can, since on a cluster start-up is most of a short run's cost.
"""

import json
import logging
import pkgutil
import signal
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any

from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.inputs.fingerprint import file_digest, version_of
from gkdv.inputs.problem import Problem
from gkdv.inputs.profile import binder, read_profile
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.inputs.user_code.unfollowed import with_unfollowed
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.runs.execution.checkpoint import Checkpoint
from gkdv.runs.execution.computation import Running, record, start
from gkdv.runs.files import store
from gkdv.runs.identity import names
from gkdv.runs.joblog import WROTE, logged
from gkdv.runs.kinds import kind_of
from gkdv.runs.memory import tune_memory
from gkdv.runs.specs.task import Task

log = logging.getLogger("gkdv")
PROGRESS_SECONDS = 10.0  # The log gets a line of progress at this interval.


def describe_source(task: Task) -> list[Any]:
    """Returns where the task's u0 comes from, and the user's parameters and variables."""
    problem = task.problem
    own = [] if problem.variables == USUAL else problem.variables
    return [task.u0.recipe, task.u0.source, dict(problem.parameters), *own]


def describe_setup(
    tasks: Sequence[Task], expected: Sequence[Task], checkpoint: float
) -> dict[str, Any]:
    """Returns what jobs share that is no part of a run's identity, such as where a scheme lies.

    The schemes of the `expected` tasks are compiled together, the others when first used.
    """
    methods: dict[str, list[dict[str, Any]]] = {}
    for task in {(type(task), task.given_scheme): task for task in tasks}.values():
        code = names.code_of(task.canonical(), task.given_scheme)
        described = {
            "scheme": task.given_scheme and task.given_scheme.source,
            "code": code.digest,
            "files": {str(file): file_digest(file) for file in code.files},
        }
        methods.setdefault(_method(task.canonical()), []).append(described)
    compiled = filter(None, {task.given_scheme for task in expected if task.runs_compiled})
    return {
        "methods": methods,
        "compiled": sorted(each.name for each in compiled if each.is_builtin and each.is_fused),
        "checkpoint": checkpoint,
    }


def _method(canonical: dict[str, Any]) -> str:
    return f"{kind_of(canonical).spec} {canonical['scheme']}"


def rebuild(name: str, canonical: dict[str, Any], source: list[Any], setup: dict[str, Any]) -> Task:
    """Returns the task with this name and canonical form, reading its u0 and its scheme anew."""
    model = Model.from_canonical(canonical)
    recipe, given_as, parameters, *variables = source
    domain = tuple(canonical["domain"])
    bind = binder(model, domain, is_open=canonical.get("boundary") == "open")
    u0 = replace(read_profile(recipe, domain, bind=bind), source=given_as)
    # A user's scheme may have the name of one of ours. The hash in the task's name tells which.
    methods = setup["methods"][_method(canonical)]
    method = next(each for each in methods if name.endswith(names.hash_of(canonical, each["code"])))
    scheme = read_scheme(method["scheme"]) if method["scheme"] else None
    kind: type[Task] = pkgutil.resolve_name(kind_of(canonical).spec)
    # The file serves any config, so the advice for one that has chosen no boundary stays out of it.
    boundary = canonical.get("boundary", "periodic")
    if "cutoff" in canonical:
        u0 = u0.filtered(canonical["cutoff"], boundary == "open")
    problem = Problem(model, u0, parameters, Variables(*variables), boundary)
    task = kind.from_canonical(canonical, problem, scheme)
    files = {*method["files"], *map(str, scheme.users_files if scheme else ())}
    if all(_digest(file, version_of(file)) == method["files"].get(file) for file in files):
        vars(task)["code"] = method["code"]  # This saves parsing the same source in every job.
    if task.name != name:
        raise ValueError("u0 or the code changed after the workflow started; start it again")
    return task


@cache
def _digest(file: str, _version: object) -> str:
    """A worker reads each version of a file once, for all its jobs."""
    return file_digest(Path(file))


class _Watch:
    """Logs progress, writes checkpoints and obeys a request to stop, between chunks of steps."""

    def __init__(self, checkpoint: Checkpoint, first_share: float, every: float) -> None:
        self._checkpoint, self._first_share = checkpoint, first_share
        self._every = min(every, PROGRESS_SECONDS)
        self._began = self._last_logged = time.monotonic()
        self.signal = 0

    def stop_soon(self, number: int, _frame: object) -> None:
        self.signal = number

    def __call__(self, running: Running) -> None:
        (share, where), now = running.progress, time.monotonic()
        if self.signal:
            self._checkpoint.write(running)
            log.warning("stopped by a signal at %s", where)
            sys.exit(128 + self.signal)
        self._checkpoint.write_if_due(running)
        if now - self._last_logged >= self._every and share > self._first_share:
            left = (now - self._began) * (1 - share) / (share - self._first_share)
            log.info("%s, about %s left", where, timedelta(0, round(min(left, 1e9))))
            self._last_logged = now


def _compile_for_later_jobs(schemes: list[str]) -> None:
    """Compiles the others too if this job has compiled a scheme, as each then costs a quarter."""
    for name in schemes if "gkdv.numerics.compiled.build" in sys.modules else ():
        read_scheme(name).implementation(Equation(Model.paper(2, 1.0), 8, 1.0, compiled=True), 1.0)


def execute(task: Task, output: Path, setup: dict[str, Any]) -> None:
    """Computes the task into its file, from its checkpoint if it has one."""
    checkpoint = Checkpoint(output.parents[1] / "checkpoints", task, setup["checkpoint"])
    running = start(task)
    _compile_for_later_jobs(setup["compiled"])
    checkpoint.resume(running)
    watch = _Watch(checkpoint, running.progress[0], setup["checkpoint"])
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, watch.stop_soon)
    running.run(watch)
    run = record(task, running, checkpoint.wall_time)
    if (scheme := task.given_scheme) and scheme.code and scheme.code.unfollowed:
        noted = with_unfollowed(run.attrs["warnings"], [scheme.code])
        log.warning(noted["warnings"].rpartition("\n")[2])
        run = store.make_record(task, run.variables, run.attrs | noted)
    log.info(run.attrs.get("reason", run.attrs["status"]))
    for line in run.attrs["warnings"].splitlines():
        log.info(line)
    store.write(output, run)
    log.info("%s %s", WROTE, run.attrs[store.METADATA_CHECKSUM])  # `gkdv prune` needs this proof.
    checkpoint.discard()


def main(task_text: str, source: str, setup_file: str, output: str, log_file: str) -> None:
    with logged(Path(log_file)):
        log.info(task_text)
        setup = json.loads(Path(setup_file).read_bytes())
        task = rebuild(Path(output).stem, json.loads(task_text), json.loads(source), setup)
        execute(task, Path(output), setup)


if __name__ == "__main__":
    tune_memory()
    main(*sys.argv[1:])
