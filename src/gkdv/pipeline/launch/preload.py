"""A server loads here, once, what its jobs would each have to load. None of it changes a result.

Trouble is passed over, since a job that meets it too will report it in its own log.
"""

import importlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from gkdv.numerics.compiled import loader
from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.stepping.workspace import StepKernel
from gkdv.pipeline.launch import client
from gkdv.pipeline.launch.servers import RUNS, STEPS
from gkdv.runs.execution.computation import record, start
from gkdv.runs.files import store
from gkdv.runs.kinds import KINDS
from gkdv.runs.specs.request import parse_request
from gkdv.runs.specs.task import Task

_NO_COMPILER = "NUMBA_DISABLE_JIT"


def for_runs() -> None:
    """Loads every kind of task, and the schemes that have been compiled so far."""
    steps = _unloaded_steps()
    try:
        steps[:] = [step for step in steps if not loader.preload(step)]
    except Exception:
        steps.clear()


@cache
def for_steps() -> None:
    """Loads what reduces and draws, and reads the source from which runs get their names."""
    _import(*(f"gkdv.pipeline.jobs.{name}" for name in ("step", "reduce", "draw", "page")))
    _import("gkdv.pipeline.config", "gkdv.pipeline.planning.steps", "gkdv.studies.sweep.figure")
    _import("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf")
    with suppress(Exception):
        _ = [task.code for task in _tiny_tasks()]


PRELOADS: dict[str, Callable[[], None]] = {RUNS: for_runs, STEPS: for_steps}


@cache
def _unloaded_steps() -> list[StepKernel]:
    _import(RUNS, *(kind.executor for kind in KINDS.values()))
    is_allowed = os.environ.get(_NO_COMPILER, "0") in ("", "0")
    with suppress(Exception):
        _rehearse()
    steps = [each.fused_step for each in builtin_schemes().values() if hasattr(each, "fused_step")]
    return steps if is_allowed else []


def _rehearse() -> None:
    """Computes tiny runs, since a process's first takes far longer than its later ones."""
    os.environ[_NO_COMPILER] = "1"  # No job inherits it, since each gets its client's environment.
    # The workflow removes the servers' folder, also if it stops this one in the meantime.
    with tempfile.TemporaryDirectory(dir=os.environ.get(client.SERVERS)) as folder:
        for task in _tiny_tasks():
            vars(task)["code"] = ""  # This spares reading the source.
            (running := start(task)).run(lambda _: None)
            store.write(Path(folder, "run.nc"), record(task, running, 0.0))


def _tiny_tasks() -> list[Task]:
    fixed = {"n": 16, "tau": 0.01, "scheme": "cn"}
    return [
        parse_request(u0="0.5*sin(x)^2", k=2, eps=1, t_end=0.1, **method)
        for method in ({"accuracy": 1e-4}, fixed)
    ]


def _import(*names: str) -> None:
    for name in names:
        with suppress(Exception):
            importlib.import_module(name)
