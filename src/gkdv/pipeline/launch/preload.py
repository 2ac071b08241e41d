"""A server loads here, once, what its jobs would each have to load. None of it changes a result."""

import importlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache

from gkdv.numerics.compiled import loader
from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.stepping.workspace import Step
from gkdv.pipeline.launch.servers import RUNS, STEPS
from gkdv.runs.files import store
from gkdv.runs.job import KINDS


def _import(*names: str) -> None:
    for name in names:
        with suppress(Exception):  # A job that needs it will say what is wrong, in its log.
            importlib.import_module(name)


@cache
def _unloaded_steps() -> list[Step]:
    _import(*(kind.partition(":")[0] for kind in KINDS.values()), "numpy.fft")
    store.versions()
    return [each.fused_step for each in builtin_schemes().values() if hasattr(each, "fused_step")]


def for_runs() -> None:
    """Imports every kind of task, and loads the schemes that have been compiled so far."""
    steps = _unloaded_steps()
    try:
        steps[:] = [step for step in steps if not loader.preload(step)]
    except Exception:  # A job meets the same trouble, and goes on in NumPy.
        steps.clear()


@cache
def for_steps() -> None:
    """Imports what reduces and draws."""
    jobs = [f"gkdv.pipeline.jobs.{name}" for name in ("step", "reduce", "draw", "page")]
    _import(*jobs, "gkdv.pipeline.config", "gkdv.pipeline.planning.steps", "gkdv.drawing.style")
    _import("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf")


PRELOADS: dict[str, Callable[[], None]] = {RUNS: for_runs, STEPS: for_steps}
