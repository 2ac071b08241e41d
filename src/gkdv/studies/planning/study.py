"""What a study consists of."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gkdv.inputs import limits
from gkdv.inputs.scheme_choice import Scheme
from gkdv.inputs.values import spell
from gkdv.runs.store import Record
from gkdv.studies.planning.context import Context
from gkdv.studies.planning.fields import Section
from gkdv.studies.trust.references import FixedReference, Standard
from gkdv.studies.trust.references import Load as Load
from gkdv.studies.verdicts.checks import Check

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from gkdv.drawing.tables import Table


class Study(ABC):
    """An instance plans runs and reduces them. The class methods see the dataset alone."""

    name: ClassVar[str]
    title: ClassVar[str]
    position: ClassVar[int]  # On the page. A shared run is listed under its first study.
    extended: ClassVar[bool] = False
    Settings: ClassVar[type[Section]]
    table_names: ClassVar[tuple[str, ...]] = ()

    def __init__(self, settings: Any, context: Context) -> None:
        self.settings, self.context = settings, context

    @classmethod
    def reference_times(cls, settings: Any) -> list[float]:
        """When the study needs the shared reference, for each of its eps."""
        return []

    @cached_property
    def references(self) -> dict[Any, Standard]:
        """What the study shows or measures against, by eps."""
        times, settings = self.reference_times(self.settings), self.settings
        if not times:
            return {}
        return {
            eps: FixedReference(self.context.reference(eps, settings.gamma0, max(times)))
            for eps in settings.eps
        }

    @cached_property
    def tasks(self) -> dict[tuple[Any, ...], Any]:
        return self.plan()

    @abstractmethod
    def plan(self) -> dict[tuple[Any, ...], Any]:
        """The study's own runs, under keys of its choice."""

    @property
    def figure_names(self) -> list[str]:
        return [self.name]

    @property
    @abstractmethod
    def caption(self) -> str: ...

    @abstractmethod
    def reduce(self, load: Load) -> xr.Dataset: ...

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return [str(name) for name in (*data.dims, *data.data_vars)]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterable[Figure]:
        """In the order of `figure_names`."""
        return []

    @classmethod
    def tables(cls, data: xr.Dataset) -> list[Table]:
        """In the order of `table_names`."""
        return []

    @classmethod
    def checks(cls, data: xr.Dataset) -> list[Check]:
        return []


def cases(*axes: Sequence[Any]) -> Iterable[tuple[Any, ...]]:
    """Every combination, for one run each."""
    if (count := math.prod(map(len, axes))) > limits.RUNS:
        raise ValueError(f"{count:,} runs are past the limit of {limits.RUNS:,}; shorten a list")
    return itertools.product(*axes)


def gather(
    axes: dict[str, Sequence[Any]], rows: Iterable[dict[str, Any]], columns: Sequence[str] = ()
) -> xr.Dataset:
    """A dataset from one row per combination of the axes, the last axis varying fastest.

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
        "claimed_order": ("scheme", [float(scheme.order or math.nan) for scheme in schemes]),
        "conserves": ("scheme", [" ".join(scheme.conserves) for scheme in schemes]),
    }


def failure_time(run: Record) -> float:
    """The start of the step that failed, or NaN."""
    return run.attrs.get("failed_step", math.nan) * run.attrs["tau"]


def listed(**parameters: Any) -> str:
    """Parameters for a caption, such as "eps = 1/10, 1/20; n = 512"."""

    def text(key: str, value: float) -> str:
        return spell(value) if key in ("eps", "tau") else f"{value:.7g}"

    return "; ".join(
        f"{key} = {', '.join(text(key, each) for each in np.atleast_1d(value))}"
        for key, value in parameters.items()
    )
