"""The longest runs start first. This module finds the one exception."""

from collections.abc import Iterable
from contextlib import suppress

from gkdv.numerics.compiled import loader
from gkdv.runs.specs.task import Task

_MAX_FILLERS = 150  # This many short runs keep another core busy while the schemes are compiled.
_MAX_FILLER_SECONDS = 1.0  # A run counts as short if it should take fewer seconds than this.


def while_compiling(tasks: Iterable[Task]) -> list[Task]:
    """Returns the run that is to compile its scheme, and then short ones that need no compiler.

    Other long runs would hold their cores, only to wait for the first. The list is empty if there
    is nothing to compile, as at every call but the first of an installation.
    """
    tasks = sorted(tasks, key=lambda task: task.seconds, reverse=True)
    compiled = [task for task in tasks if task.runs_compiled]
    schemes = filter(None, {task.given_scheme for task in compiled})
    fused = [scheme for scheme in schemes if scheme.is_builtin and scheme.is_fused]
    with suppress(Exception):  # Whatever the compiler's trouble is, a job will report it.
        steps = {each: each.declared("fused_step", None) for each in fused}
        unbuilt = [each for each, step in steps.items() if not loader.is_built(step)]
        if first := next((task for task in compiled if task.given_scheme in unbuilt), None):
            short = (task for task in tasks if task.seconds < _MAX_FILLER_SECONDS)
            return [first, *[task for task in short if not task.runs_compiled][:_MAX_FILLERS]]
    return []
