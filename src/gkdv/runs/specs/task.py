"""A task is what one job computes into one file."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

from gkdv.inputs.noise_warnings import about_noise
from gkdv.inputs.problem import Problem
from gkdv.inputs.profile import Profile
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.numerics.equation.model import Model
from gkdv.runs.identity import names

# White noise in u0 gets a warning from this share of u0 on, or sooner if the accuracy is tight.
# Samples that were written with four digits or more have less.
NOTABLE_NOISE = 1e-3


@dataclass(frozen=True)
class Task(ABC):
    """A frozen request, of which the result is a pure function.

    It is data, and computes nothing. Each kind of task is a subclass, which `runs.kinds` lists with
    the module that executes it. Whoever plans or schedules tasks uses only what is declared here.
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
        return names.code_of(self.canonical(), self.given_scheme).digest

    @cached_property
    def name(self) -> str:
        """The label, and a hash of the canonical form and of the code."""
        return f"{self.label}_{names.hash_of(self.canonical(), self.code)}"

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

    @property
    def harmless_noise(self) -> float:
        """The share of white noise in u0 up to which it gets no warning."""
        return NOTABLE_NOISE

    def noise_warnings(self) -> list[str]:
        """Returns a warning if u0 has a noise floor, which the user should get before the work."""
        floor = self.u0.noise_floor
        return [about_noise(self.u0, floor)] if floor and floor.share > self.harmless_noise else []

    def inherited_error_warnings(self) -> list[str]:
        """Returns a warning if u0 comes from a run that was less accurate than this must be."""
        return []
