"""The interface of every task: what one job computes into one file."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

from gkdv.runs.identity import names

if TYPE_CHECKING:
    from gkdv.inputs.problem import Problem
    from gkdv.inputs.profile import Profile
    from gkdv.inputs.user_code.scheme_choice import Scheme
    from gkdv.numerics.equation.model import Model
    from gkdv.runs.files.store import Record


class Running(Protocol):
    """A task while it is being computed."""

    @property
    def progress(self) -> tuple[float, str]:
        """Returns the share of the work that is done, and where it stands in words."""

    def run(self, on_progress: Callable[[Any], None]) -> None:
        """Computes to the end, and passes itself to `on_progress` several times a second."""

    def state_dict(self) -> dict[str, Any] | None:
        """Returns what a checkpoint must hold, or None if that cannot be stored."""

    def load_state_dict(self, state: dict[str, Any], /) -> None:
        """Goes on from a checkpoint."""


@dataclass(frozen=True)
class Task(ABC):
    """A frozen request, of which the result is a pure function.

    Each kind of task is a subclass. Whoever plans, schedules or executes tasks uses only what is
    declared here. `runs.job` lists the kinds, to rebuild a task from its canonical form.
    """

    folder: ClassVar[str] = "runs"  # Within the results.

    problem: Problem
    times: tuple[float, ...]  # Increasing, and the last is t_end.

    @property
    def u0(self) -> Profile:
        return self.problem.u0

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def t_end(self) -> float:
        return self.times[-1]

    @property
    def given_scheme(self) -> Scheme | None:
        """The scheme that was asked for, or None if the solver chooses its method."""
        return None

    @property
    def given_n(self) -> int | None:
        """The resolution that was asked for, or None if the solver chooses it."""
        return None

    @property
    def given_steps(self) -> int | None:
        """The number of steps, or None if it is not known beforehand."""
        return None

    @property
    def input_files(self) -> list[Path]:
        """The user's files that it reads: that of u0, and a scheme's with its neighbours."""
        own = self.given_scheme.users_files if self.given_scheme else []
        return [self.u0.file, *own] if self.u0.file else own

    @abstractmethod
    def canonical(self) -> dict[str, Any]:
        """Returns the one spelling of the request, as plain JSON."""

    @classmethod
    @abstractmethod
    def from_canonical(
        cls, canonical: dict[str, Any], problem: Problem, scheme: Scheme | None
    ) -> Self:
        """Rebuilds a task from its canonical form, and the problem and scheme named there."""

    @property
    @abstractmethod
    def label(self) -> str:
        """The readable part of the name."""

    @cached_property
    def code(self) -> str:
        """The fingerprint of the code that computes its numbers."""
        return names.code_of(self).digest

    @cached_property
    def name(self) -> str:
        """The label, and a hash of the canonical form and of the code."""
        return names.name_of(self)

    @property
    def runs_compiled(self) -> bool:
        """Whether `given_scheme` will run as machine code."""
        return False

    @property
    @abstractmethod
    def expected_n(self) -> int:
        """The resolution of the result, or a guess at it."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """A guess at the time that its job takes."""

    @property
    @abstractmethod
    def file_bytes(self) -> int:
        """A guess at the size of its file."""

    @property
    @abstractmethod
    def memory_bytes(self) -> int:
        """A guess at the memory that it needs, beyond the interpreter and its libraries."""

    @abstractmethod
    def start(self) -> Running:
        """Sets up the computation."""

    @abstractmethod
    def record(self, running: Any, wall_time: float) -> Record:
        """Lays out what `start` returned, once it has run, as the file holds it."""

    def failure_message(self, run: Record) -> str:
        """Says why a result is not complete and, if that can be told, what to change."""
        return run.attrs["reason"]

    def inherited_error_warnings(self) -> list[str]:
        """Returns a warning if u0 comes from a run that was less accurate than this must be."""
        return []
