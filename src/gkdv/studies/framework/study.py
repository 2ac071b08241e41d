"""This is the base class of all studies, with helpers for their runs and datasets."""

from __future__ import annotations

import itertools
import json
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gkdv.drawing import notation
from gkdv.inputs import limits, values
from gkdv.inputs.expressions.formula import Formula, names_in
from gkdv.inputs.problem import Problem
from gkdv.inputs.steps import parameters_in
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.numerics.equation.model import INVARIANTS
from gkdv.runs.files.store import Record
from gkdv.studies.checks.checks import Check
from gkdv.studies.checks.paper import is_its_problem
from gkdv.studies.errors.references import Load as Load
from gkdv.studies.errors.references import Reference
from gkdv.studies.framework.context import Context, breaking_time, has_breaking_time
from gkdv.studies.framework.fields import Section

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from gkdv.drawing.tables import Table


class Study(ABC):
    """An instance plans runs and reduces them. The class methods see the dataset alone."""

    name: ClassVar[str]
    title: ClassVar[str]
    position: ClassVar[int]  # Its place on the page. A shared run belongs to the earliest study.
    extended: ClassVar[bool] = False
    # True if the study has no shipped settings, and so poses and checks its own problems.
    posed_by_user: ClassVar[bool] = False
    on_the_line: ClassVar[bool] = False  # True if it can do without a given n and tau.
    Settings: ClassVar[type[Section]]
    table_names: ClassVar[tuple[str, ...]] = ()

    def __init__(self, settings: Any, context: Context) -> None:
        self.settings, self.context = settings, context

    @classmethod
    def reference_times(cls, settings: Any) -> list[float]:
        """Returns the times at which the study needs the shared reference, for each eps."""
        return []

    @cached_property
    def eps(self) -> list[float]:
        """The values of eps, of which each gives one curve."""
        if not hasattr(self.settings, "eps"):
            return []
        return self.context.eps_values(f"{self.name}.eps", self.settings.eps)

    @cached_property
    def problems(self) -> list[Problem]:
        return [self.context.problem(eps) for eps in self.eps]

    @property
    def given_steps(self) -> list[Any]:
        """The entries of its key `tau`, which may be formulas."""
        return values.entries(getattr(self.settings, "tau", None))

    @property
    def more_names(self) -> set[str]:
        """The parameters that the study uses beyond those of the problem."""
        steps = [*self.given_steps, self.context.reference_settings.tau]
        # The lists of eps are for a problem that has eps, so a step alone does not use them.
        return parameters_in(steps, self.context.settings.parameters) - {"eps"}

    @property
    def objection(self) -> str | None:
        """The reason why it makes no sense for this equation. It then has no runs or figures."""
        return None

    @property
    def warnings(self) -> list[str]:
        """The warnings that can be given before any run."""
        if self.objection:
            return [f"{self.name} is left out, since {self.objection}"]
        return [warning for own in self.references.values() for warning in own.early_warnings]

    @cached_property
    def breaking_time(self) -> float:
        """The breaking time, or the earliest one if it depends on eps."""
        return min(map(breaking_time, self.problems))

    @property
    def has_t_c(self) -> bool:
        """Whether the flux is all that steepens the wave, so that it tells the breaking time."""
        return all(map(has_breaking_time, self.problems))

    @property
    def why_no_t_c(self) -> str:
        if self.has_t_c:
            return "this u0 never breaks, so t_c is infinite; give a number"
        return "t_c is known only for a polynomial flux with no further terms; give a number"

    def moments(self, formulas: Iterable[str]) -> list[float]:
        """Evaluates formulas in t_c. Those that are infinite, as u0 never breaks, are left out."""
        found = {}
        for text in formulas:  # Only t_c makes planning find a solitary wave in u0.
            known = {"t_c": self.breaking_time} if names_in(text) else {}
            found[text] = Formula(text, ["t_c"])(**known)
        for text, t in found.items():
            if not t > 0:
                cause = "" if self.breaking_time else ", since a jump in u0 is a shock at once"
                raise ValueError(
                    f"{text} is {t:g} at t_c = {self.breaking_time:g}{cause}; give t > 0"
                )
        return sorted({float(f"{t:.12g}") for t in found.values() if t < math.inf})

    @cached_property
    def invariants(self) -> list[str]:
        """The invariants that the equation has at every eps."""
        return [n for n in INVARIANTS if all(n in each.invariants for each in self.problems)]

    @property
    def is_undamped(self) -> bool:
        """Whether the equation's linear terms neither damp nor amplify, at every eps."""
        return all(each.model.is_undamped for each in self.problems)

    @property
    def attributes(self) -> dict[str, Any]:
        """The attributes with which its dataset describes the problem."""
        found = dict(self.context.attributes)
        found["is_paper_problem"] = int(is_its_problem(self.context))
        if self.problems:
            found |= dispersion_attributes(self.problems[0], self.context, found["parameters"])
            found["invariants"] = " ".join(self.invariants)
        return found

    @property
    def breaking_attributes(self) -> dict[str, Any]:
        """The further attributes that take the values of u0, which planning spares itself."""
        if not self.problems:
            return {}
        # Dissipation changes when a wave breaks, or keeps it from breaking.
        same = len(set(map(breaking_time, self.problems))) == 1
        is_shown = same and self.is_undamped and self.has_t_c
        return {"breaking_time": self.breaking_time, "shows_breaking": int(is_shown)}

    def reference(self, eps: float, times: list[float]) -> Reference:
        return self.context.reference(eps, self.settings.gamma0, max(times))

    @cached_property
    def references(self) -> dict[tuple[Any, ...], Reference]:
        """The solutions that it shows or measures against, under keys that begin with eps."""
        times = self.reference_times(self.settings)
        return {(eps,): self.reference(eps, times) for eps in self.eps if times}

    @cached_property
    def tasks(self) -> dict[tuple[Any, ...], Any]:
        return {} if self.objection else self.plan()

    @property
    def controls(self) -> list[Any]:
        """The further runs that only tell the errors of its references or of its own runs."""
        return [run for reference in self.references.values() for run in reference.controls]

    @property
    def products(self) -> tuple[Sequence[str], Sequence[str]]:
        """The names of the figures and of the tables that it makes."""
        return ([], []) if self.objection else (self.figure_names, self.table_names)

    @abstractmethod
    def plan(self) -> dict[tuple[Any, ...], Any]:
        """Returns the study's own runs, under keys of its choice."""

    @property
    def figure_names(self) -> list[str]:
        return [self.name]

    @property
    @abstractmethod
    def caption(self) -> str:
        """The text below its figures, with every setting that a reader needs."""

    @property
    def summary(self) -> str:
        """The caption, or why there is nothing to show."""
        if not self.objection:
            return self.caption
        reason = re.sub(r"\b(eps|u0)\b", lambda name: notation.symbol(name[0]), self.objection)
        return f"Left out, since {reason}."

    @abstractmethod
    def reduce(self, load: Load) -> xr.Dataset:
        """Returns the study's dataset. `load` reads the file of one of its runs."""

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return [str(name) for name in (*data.dims, *data.data_vars)]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterable[Figure]:
        """Draws the figures, in the order of `figure_names`."""
        return []

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        """Returns the tables, in the order of `table_names`."""
        return []

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        return []


def dispersion_attributes(problem: Problem, context: Context, stated: str) -> dict[str, Any]:
    """Returns the dispersion relation, with the values it is taken at beyond the `stated` JSON."""
    names = context.statement.names_by_key["equation"] - json.loads(stated).keys()
    at = {name: value for name, value in problem.parameters.items() if name in names}
    found = {"dispersion_relation": problem.dispersion_relation, "dispersion_at": json.dumps(at)}
    return found | ({"has_further_terms": 1} if problem.model.terms else {})


def cases(*axes: Sequence[Any]) -> Iterable[tuple[Any, ...]]:
    """Returns every combination, for one run each, or refuses too many."""
    if (count := math.prod(map(len, axes))) > limits.RUNS:
        raise ValueError(f"{count:,} runs are past the limit of {limits.RUNS:,}; shorten a list")
    return itertools.product(*axes)


def gather(
    axes: dict[str, Sequence[Any]], rows: Iterable[dict[str, Any]], columns: Sequence[str] = ()
) -> xr.Dataset:
    """Builds a dataset from one row per combination of the axes, the last varying fastest.

    `columns` names the variables where there may be no rows.
    """
    import xarray as xr

    rows, shape = list(rows), [len(axis) for axis in axes.values()]
    variables = {
        name: (list(axes), np.reshape([row[name] for row in rows], shape))
        for name in columns or rows[0]
    }
    coordinates: dict[str, Any] = {name: list(axis) for name, axis in axes.items()}
    if "scheme" in axes:
        coordinates |= _scheme_coordinates(axes["scheme"])
    return xr.Dataset(variables, coordinates)


def _scheme_coordinates(schemes: Sequence[Scheme]) -> dict[str, Any]:
    return {
        "scheme": [scheme.name for scheme in schemes],
        "label": ("scheme", [scheme.label for scheme in schemes]),
        "is_builtin": ("scheme", np.array([scheme.is_builtin for scheme in schemes], np.int8)),
        "claimed_order": ("scheme", [float(scheme.order or math.nan) for scheme in schemes]),
        "space_order": ("scheme", [float(scheme.space_order or math.nan) for scheme in schemes]),
        "conserves": ("scheme", [" ".join(scheme.conserves) for scheme in schemes]),
    }


def failure_time(run: Record) -> float:
    """Returns the time at which the step that failed began, or NaN."""
    return run.attrs.get("failed_step", math.nan) * run.attrs["tau"]
