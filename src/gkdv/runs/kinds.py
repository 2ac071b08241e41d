"""The kinds of task. Modules are given by name, so that a job imports its own kind alone."""

from typing import Any, NamedTuple


class Kind(NamedTuple):
    spec: str  # Its subclass of `Task`, as module:Class.
    executor: str  # The module with its `start(task)` and `record(task, running, wall_time)`.
    # Modules of limits and costs that decide its numbers. Other kinds only check or plan by them.
    limited_by: tuple[str, ...] = ()


_COST = "gkdv.runs.specs.cost"
# A task is of the first kind whose key its canonical form has.
KINDS = {
    "boundary": Kind(
        "gkdv.runs.specs.accuracy:AccuracySpec",
        "gkdv.runs.execution.execute_open",
        (_COST, "gkdv.inputs.limits"),
    ),
    "accuracy": Kind(
        "gkdv.runs.specs.accuracy:AccuracySpec",
        "gkdv.runs.execution.execute_accurately",
        (_COST, "gkdv.inputs.limits"),
    ),
    "guarded": Kind(
        "gkdv.runs.estimation.guarded:GuardedSpec", "gkdv.runs.estimation.guarded", (_COST,)
    ),
    "checked_by": Kind(
        "gkdv.runs.estimation.checked:CheckedSpec", "gkdv.runs.estimation.checked", (_COST,)
    ),
    "search": Kind("gkdv.runs.execution.search:Search", "gkdv.runs.execution.search"),
    "tau": Kind("gkdv.runs.specs.spec:RunSpec", "gkdv.runs.execution.execute"),
}


def kind_of(canonical: dict[str, Any]) -> Kind:
    return next(kind for key, kind in KINDS.items() if key in canonical)
