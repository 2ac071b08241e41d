"""A problem as it is solved, with a value for each parameter."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gkdv.inputs import coefficients
from gkdv.inputs.boundary_warnings import NOT_PERIODIC, about_a_step
from gkdv.inputs.exact import ExactSolution, read_exact
from gkdv.inputs.expressions.equation_text import dispersion_relation, model_operators, model_text
from gkdv.inputs.expressions.printer import as_text
from gkdv.inputs.expressions.variables import USUAL, Variables
from gkdv.inputs.profile import Profile, binder
from gkdv.inputs.values import about
from gkdv.numerics.equation.model import Model
from gkdv.numerics.solitary.wave import sketched
from gkdv.numerics.spectral import resolution

Parameters = Mapping[str, float]


@dataclass(frozen=True)
class Problem:
    """A model and its initial data, which are its identity. The rest is kept to be shown."""

    model: Model
    u0: Profile
    parameters: Parameters = field(default_factory=dict, compare=False)
    variables: Variables = field(default=USUAL, compare=False)
    # With "open" it is posed on the whole line. None is periodic, but perhaps not on purpose.
    boundary: str | None = None

    @property
    def is_open(self) -> bool:
        return self.boundary == "open"

    @property
    def invariants(self) -> tuple[str, ...]:
        """What the solution keeps. On the whole line, all of it can leave the domain."""
        return () if self.is_open else self.model.invariants

    @property
    def dispersion_relation(self) -> str:
        """The frequency omega of small waves exp(i (xi x - omega t)), for xi > 0."""
        return dispersion_relation(self.model)

    @property
    def step_advice(self) -> str:
        """What to do if u0 is a step and no boundary was chosen, and else nothing."""
        if self.boundary or self.model.manufactured or not (levels := self.u0.levels):
            return ""
        # A square wave means its second jump.
        return "" if self.u0.repeats else about_a_step(self.u0.domain, levels)

    @cached_property
    def sketch(self) -> "Problem":
        """Itself, or a likeness from which costs can be guessed without finding a solitary wave."""
        if not self.u0.waves:
            return self
        solution = self.model.solution and sketched(self.model.solution)
        return replace(self, model=replace(self.model, manufactured=solution), u0=self.u0.sketch)

    def exact(self, text: str) -> ExactSolution:
        """Reads a formula in x and t, with the problem's parameters and solitary waves."""
        bind = binder(self.model, self.u0.domain, self.is_open)
        return read_exact(text, self.u0.domain, self.parameters, bind)

    def check(self, t_end: float) -> None:
        """Refuses terms that have no value, or are ill-posed, at some time up to the end."""
        if self.model.is_general and not self.u0.waves:
            coefficients.check(self.model, self.u0.domain, t_end)

    def find_waves(self, t_end: float) -> None:
        """Finds the solitary waves in u0, and makes the checks that had to wait for them."""
        if not self.u0.waves:
            return
        with about("manufactured" if self.model.manufactured else "u0"):
            self.u0.resolved_state()
        if self.model.needs_zero_mean:
            refuse_a_mean(self.u0)
        if self.model.is_general:
            coefficients.check(self.model, self.u0.domain, t_end)

    def early_warnings(self, n: int | None, t_end: float) -> list[str]:
        """Returns the warnings for planning, which finds no solitary wave."""
        return list(self.u0.notes) if self.u0.waves else self.warnings(n, t_end)

    def warnings(self, n: int | None, t_end: float) -> list[str]:
        """Returns what is doubtful about u0 and the terms. n is None if a run finds its own."""
        found = [line for wave in self.u0.waves for line in wave.warnings()]
        if self.is_open:  # Nothing has to be periodic.
            return [*found, *self.u0.notes]
        found += [
            (line.startswith(NOT_PERIODIC) and self.step_advice) or line
            for line in self.u0.warnings(n)
        ]
        if self.model.is_general:
            found += coefficients.warnings(self.model, self.u0.domain, t_end)
        return found

    def canonical(self) -> dict[str, Any]:
        return {
            "u0": self.u0.identity,
            "domain": list(self.u0.domain),
            **({"boundary": "open"} if self.is_open else {}),
            **({"cutoff": self.u0.cutoff} if self.u0.cutoff else {}),
            **self.model.canonical(),
        }

    def attributes(self) -> dict[str, Any]:
        """Returns what a file says of the problem. It has k and eps if they are parameters."""
        named_in_paper = {
            name: int(value) if name == "k" and value % 1 == 0 and abs(value) < 2**31 else value
            for name, value in self.parameters.items()
            if name in ("k", "eps")
        }
        operators, manufactured = model_operators(self.model), self.model.manufactured
        return {
            "equation": model_text(self.model),
            **({"operators": json.dumps(operators)} if operators else {}),
            **({"manufactured": as_text(manufactured)} if manufactured else {}),
            **self.variables.attributes,
            **({"clock_start": self.model.start} if self.model.start else {}),
            "dispersion_relation": self.dispersion_relation,
            "parameters": json.dumps(dict(self.parameters)),
            "invariants": " ".join(self.invariants),
            **named_in_paper,
        }


def refuse_a_mean(u0: Profile) -> None:
    state = u0.resolved_state()
    mean = float(state[0].real)
    if abs(mean) > resolution.TOLERANCE * np.abs(u0.sample(2 * state.size)).max():
        raise ValueError(
            f"u0: its mean is {mean:.12g}, but it must be 0, since the equation's symbol has no "
            "limit at xi = 0 and so leaves the mean undefined; subtract the mean from u0"
        )
