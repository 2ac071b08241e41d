"""The job that computes one run or search: `python -m gkdv.runs.job TASK SETUP OUTPUT LOG`.

It imports as little as it can, since start-up is most of a short run's cost.
"""

import json
import logging
import signal
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from gkdv.inputs.fingerprint import digest, file_digest
from gkdv.inputs.problem import Problem
from gkdv.inputs.profile import read_profile
from gkdv.inputs.user_code.scheme_choice import Scheme, read_scheme
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.runs.execution import checked
from gkdv.runs.execution.checkpoint import Checkpoint
from gkdv.runs.execution.running import AnySpec, Running, executor
from gkdv.runs.execution.search import Search, search
from gkdv.runs.files import store
from gkdv.runs.joblog import logged, tune_gc
from gkdv.runs.specs.spec import spec_from

log = logging.getLogger("gkdv")
PROGRESS_SECONDS = 10.0


def describe_setup(
    tasks: Sequence[store.Task], expected: Sequence[store.Task], checkpoint: float
) -> dict[str, Any]:
    """What jobs need that is no part of a run's identity, such as where its inputs lie.

    The schemes of the `expected` tasks are compiled together, the others when first used.
    """
    schemes = {
        scheme.name: {
            "source": scheme.source,
            "code": scheme.code,
            "files": {str(file): file_digest(file) for file in scheme.files},
        }
        for scheme in dict.fromkeys(task.scheme for task in tasks)
    }
    problems = {
        digest(problem.canonical()): [
            problem.u0.recipe,
            problem.u0.source,
            dict(problem.parameters),
        ]
        for problem in dict.fromkeys(task.problem for task in tasks)
    }
    fused = (task for task in expected if task.scheme.is_builtin and task.scheme.is_fused)
    compiled = sorted({task.scheme.name for task in fused if getattr(task, "compiled", False)})
    return {
        "problems": problems,
        "schemes": schemes,
        "compiled": compiled,
        "checkpoint": checkpoint,
    }


def _with_known_code(scheme: Scheme, described: dict[str, Any]) -> Scheme:
    """Saves parsing the same source in every job."""
    if all(file_digest(Path(file)) == known for file, known in described["files"].items()):
        vars(scheme)["code"] = described["code"]
    return scheme


def _task(canonical: dict[str, Any], setup: dict[str, Any]) -> "AnySpec | Search":
    model = Model.from_canonical(canonical)
    identity = {"u0": canonical["u0"], "domain": canonical["domain"], **model.canonical()}
    recipe, source, parameters = setup["problems"][digest(identity)]
    u0 = replace(read_profile(recipe, tuple(canonical["domain"])), source=source)
    problem, described = Problem(model, u0, parameters), setup["schemes"][canonical["scheme"]]
    if "accuracy" in canonical:
        from gkdv.runs.specs.accuracy import AUTO, accuracy_spec

        _with_known_code(AUTO, described)
        given = {key: canonical[key] for key in ("accuracy", "t_end", "save_times")}
        return accuracy_spec(problem=problem, **given)
    spec = spec_from(
        canonical, _with_known_code(read_scheme(described["source"]), described), problem
    )
    if checked.KEY in canonical:
        return checked.checked(spec, canonical[checked.KEY])
    return Search(spec) if "search" in canonical else spec


class _Watch:
    """Between chunks of steps: logs progress, writes checkpoints and obeys a request to stop."""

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
    """Three quarters of the time to compile a first scheme is spent on what all share."""
    for name in schemes if "gkdv.numerics.compiled.build" in sys.modules else ():
        read_scheme(name).implementation(Equation(Model.paper(2, 1.0), 8, 1.0, compiled=True), 1.0)


def _run(spec: AnySpec, output: Path, setup: dict[str, Any]) -> None:
    checkpoint = Checkpoint(output.parents[1] / "checkpoints", spec, setup["checkpoint"])
    running = executor(spec).start(spec)
    _compile_for_later_jobs(setup["compiled"])
    checkpoint.resume(running)
    watch = _Watch(checkpoint, running.progress[0], setup["checkpoint"])
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, watch.stop_soon)
    running.run(watch)
    run = executor(spec).record(spec, running, checkpoint.wall_time)
    for line in [run.attrs.get("reason", "completed"), *run.attrs["warnings"].splitlines()]:
        log.info(line)
    store.write(output, run)
    checkpoint.discard()


def main(task_text: str, setup_file: str, output: str, log_file: str) -> None:
    with logged(Path(log_file)):
        log.info(task_text)
        setup = json.loads(Path(setup_file).read_bytes())
        task = _task(json.loads(task_text), setup)
        if task.name != Path(output).stem:
            raise ValueError("u0 or the code changed after the workflow started; start it again")
        if isinstance(task, Search):
            store.write(Path(output), search(task))
        else:
            _run(task, Path(output), setup)


if __name__ == "__main__":
    tune_gc()
    main(*sys.argv[1:])
