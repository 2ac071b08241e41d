"""What all kinds of run have in common while they are computed."""

import time
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from gkdv.runs.execution import checked, execute
from gkdv.runs.files.store import Record
from gkdv.runs.specs.spec import RunSpec

if TYPE_CHECKING:
    from gkdv.runs.specs.accuracy import AccuracySpec

AnySpec: TypeAlias = "RunSpec | AccuracySpec"


class Running(Protocol):
    @property
    def progress(self) -> tuple[float, str]: ...
    def run(self, on_progress: Callable[[Any], None]) -> None: ...
    def state_dict(self) -> dict[str, Any] | None: ...
    def load_state_dict(self, memory: dict[str, Any]) -> None: ...


def executor(spec: AnySpec) -> ModuleType:
    """Has `start(spec)`, which gives a `Running`, and `record(spec, running, wall_time)`."""
    if isinstance(spec, RunSpec):
        return checked if isinstance(spec, checked.CheckedSpec) else execute
    from gkdv.runs.execution import execute_accurately

    return execute_accurately


def perform(spec: AnySpec, on_progress: Callable[[Running], None] = lambda _: None) -> Record:
    began = time.monotonic()
    running = executor(spec).start(spec)
    running.run(on_progress)
    return executor(spec).record(spec, running, time.monotonic() - began)
