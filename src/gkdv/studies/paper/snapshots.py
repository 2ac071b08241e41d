"""Figure 1: the reference solution at several times."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import PlainValidator

from gkdv.drawing import norm_names, notation
from gkdv.inputs import limits, values
from gkdv.inputs.expressions.formula import Formula
from gkdv.inputs.values import about
from gkdv.numerics.analysis.missing_modes import spectral_tails
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.norms import MAXIMUM
from gkdv.numerics.spectral.region import Region
from gkdv.studies.errors import flags
from gkdv.studies.errors.reference_state import ReferenceState
from gkdv.studies.framework import fields
from gkdv.studies.framework.captions import listed
from gkdv.studies.framework.fields import Section, default
from gkdv.studies.framework.study import Load, Study, gather

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

VISIBLE_CHANGE = 1e-3  # An error below this share of the range of u cannot be seen in a figure.
DRAWN_POINTS = 1000  # A curve is refined towards this many points across its panel.
REFINEMENT = 8  # Samples on the line are drawn as they are, so each cell of a run gets this many.
MAX_LABEL = 60  # A curve's name has at most this many characters.
# Each mark has one of these looks, so there are no more marks than these.
MARK_LOOKS: list[Any] = [
    {"color": "0.3", "linewidth": 0.9, "linestyle": dashes}
    for dashes in (":", "-.", (0, (6, 3)), "-")
]


def _marks(given: Any) -> list[str]:
    listed = [] if given == [] else values.entries(given, len(MARK_LOOKS))
    if not all(isinstance(each, str | int | float) for each in listed):
        raise ValueError(f"expected formulas in t, such as [-6*t, 4*t], not {given!r:.60}")
    return [" ".join(str(each).split()) for each in listed]


def _labels(given: Any) -> dict[str, float]:
    if not isinstance(given, dict) or len(given) > limits.LIST_ENTRIES:
        raise ValueError(f"expected names with their eps, such as {{KdV: 0}}, not {given!r:.60}")
    found = {str(name): values.named(f"{name!s:.60}", values.number, given[name]) for name in given}
    if not all(name.strip() and name.isprintable() and len(name) <= MAX_LABEL for name in found):
        raise ValueError(f"a name is one line of 1 to {MAX_LABEL} characters")
    if len(set(found.values())) < len(found):
        raise ValueError("two names have the same eps; give each curve one")
    return found


class SnapshotSettings(Section):
    eps: fields.EpsList = default(["1/10", "1/20", "1/40"], "One curve each.")
    times: fields.Times = default([0.2, 0.3, 0.4, 0.6, 0.9], "One panel each.")
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")
    marks: Annotated[
        list[str], PlainValidator(_marks, json_schema_input_type=list[float | str] | float | str)
    ] = default([], "Places to mark with a line, as formulas in t and the problem's parameters.")
    labels: Annotated[
        dict[str, float], PlainValidator(_labels, json_schema_input_type=dict[str, float | str])
    ] = default({}, "Names for the legend, each with the eps of its curve, such as {KdV: 0}.")


class Snapshots(Study):
    name, title, position = "snapshots", "Snapshots", 1
    on_the_line = True
    Settings = SnapshotSettings

    @classmethod
    def reference_times(cls, settings: Any) -> list[float]:
        return settings.times

    def plan(self) -> dict[tuple[Any, ...], Any]:
        _ = self.marks  # This refuses a bad formula before any run.
        for name, eps in self.settings.labels.items():
            if eps not in self.eps:
                raise ValueError(f"labels: {name} names eps = {eps:g}, which has no curve")
        return {}

    @cached_property
    def marks(self) -> dict[str, list[float]]:
        """The place of each mark at each time, under its label."""
        (space_name, time_name), found = self.context.statement.variables, {}
        for text in self.settings.marks:
            with about(f"marks: {text:.60}"):
                place = Formula(text, [time_name], self.context.parameters)
                places = [values.number(place(**{time_name: t})) for t in self.settings.times]
            found[notation.formula(f"{space_name} = {text}").replace("$", "")] = places
        return found

    @property
    def caption(self) -> str:
        settings = self.settings
        return (
            f"The solution for {self.context.problem_text}; "
            f"{listed(eps=self.eps, t=settings.times, gamma0=settings.gamma0)}, "
            f"by {self.context.reference_text}."
        )

    def reduce(self, load: Load) -> xr.Dataset:
        times = self.settings.times
        shown = [each for own in self.references.values() for each in own.states(load, times)]
        runs = [load(own.runs[0]).attrs for own in self.references.values()]
        regions = [region for region in map(Region.of, runs) for _ in times]
        n = max(region.cells(each.state) for region, each in zip(regions, shown, strict=True))
        n = max(n * REFINEMENT, DRAWN_POINTS) if regions[0].is_open else n
        profiles = [own.sample(each.state, n) for own, each in zip(regions, shown, strict=True)]
        models = [problem.model for problem in self.problems for _ in times]
        data = gather({"eps": self.eps, "t": times}, map(_row, shown, profiles, models))
        norm_names.name_the_norm(data, [MAXIMUM], flags.error_columns({}))
        data["u"] = ("eps", "t", "x"), np.reshape(profiles, (-1, len(times), n))
        data.attrs |= {"marks": json.dumps(self.marks)} if self.marks else {}
        data.attrs |= {"labels": json.dumps(self.settings.labels)} if self.settings.labels else {}
        return data.assign_coords(x=space.grid(n, self.context.domain))

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return ["eps", "t", "x", "u", "flag"]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import legends, oscillations, style

        shown = tuple(data.attrs["domain"])  # On the whole line the user has chosen what to see.
        if data.attrs.get("boundary") != "open":
            shown = oscillations.varying_part(data["x"].values, data["u"].values, shown)
        moments = [at_t for _, at_t in style.along(data, "t")]
        zooms = [oscillations.zoom(data["x"].values, at_t["u"].values, shown) for at_t in moments]
        figure, panels = _panels([zoom is not None for zoom in zooms])
        marks = json.loads(data.attrs.get("marks", "{}"))
        for i, (at_t, zoom, own) in enumerate(zip(moments, zooms, panels, strict=True)):
            for ax, ends in zip(own, filter(None, [shown, zoom]), strict=True):
                _draw_curves(ax, at_t, ends, is_zoom=ends is not shown)
                for places, look in zip(marks.values(), MARK_LOOKS, strict=False):
                    ax.axvline(places[i], **look)
            if zoom:
                own[0].axvspan(*zoom, color=oscillations.SHADE, linewidth=0, zorder=0)
        keys = legends.eps_keys(data, markers=False)
        for name, eps in json.loads(data.attrs.get("labels", "{}")).items():
            keys[list(data["eps"].values).index(eps)].set_label(name.replace("$", r"\$"))
        marked = legends.flag_keys(data, linestyle="--")
        marked += [legends.key(text, **look) for text, look in zip(marks, MARK_LOOKS, strict=False)]
        legends.add(figure, keys + marked)
        yield figure


def _panels(has_zoom: list[bool]) -> tuple[Figure, list[list[Axes]]]:
    """Returns the figure, and for each time its panel and that of its zoom, which comes next."""
    from gkdv.drawing import style

    # Wide panels, since the oscillations after breaking are far shorter than the domain.
    count = len(has_zoom) + sum(has_zoom)
    columns = 1 if count <= 3 else 2 if count <= 12 else math.isqrt(count)
    if columns == 2 and any(has_zoom) and len(_rows(has_zoom, 3)) < len(_rows(has_zoom, 2)):
        columns = 3
    columns = min(columns, style.columns_across(style.width_for(columns)))
    rows = _rows(has_zoom, columns)
    figure, grid = style.panels(len(rows), columns, tallest=1.7)
    cells = grid[0, 0].get_gridspec()
    panels: list[list[Axes]] = [[] for _ in has_zoom]
    for i, row in enumerate(rows):
        starts = [column for column, time in enumerate(row) if time is not None]
        for start, end in pairwise([*starts, columns]):
            grid[i, start].set_subplotspec(cells[i, start:end])
            panels[row[start]].append(grid[i, start])
        for column in set(range(columns)) - set(starts):
            grid[i, column].remove()
    return figure, panels


def _rows(has_zoom: list[bool], columns: int) -> list[list[Any]]:
    """Deals the times out to rows of cells. A cell holds the index of its panel's time.

    A zoom shares the row of its time, unless there is one column. Where there are three or more it
    takes two cells, of which the second holds None.
    """
    rows: list[list[Any]] = [[]]
    for time, is_zoomed in enumerate(has_zoom):
        cells = [time, time, None][: max(2, columns)] if is_zoomed else [time]
        for group in [cells] if columns > 1 else [[cell] for cell in cells]:
            if len(rows[-1]) + len(group) > columns:
                rows.append([])
            rows[-1] += group
    return rows


def _draw_curves(ax: Axes, at_t: xr.Dataset, ends: tuple[float, float], *, is_zoom: bool) -> None:
    from gkdv.drawing import style

    # Between grid points the solution is a trigonometric polynomial, which a zoom would show.
    n, (left, right) = at_t.sizes["x"], at_t.attrs["domain"]
    needed = DRAWN_POINTS * (right - left) / (ends[1] - ends[0])
    finer = 1 if at_t.attrs.get("boundary") == "open" else min(math.ceil(needed / n), 16)
    x = space.grid(n * finer, (left, right))
    inside = np.abs(x - np.clip(x, *ends)) <= x[1] - x[0]
    for _, curve in reversed(style.along(at_t, "eps")):
        u = space.evaluate(space.interpolate(curve["u"].values), x.size)
        dashes = "--" if curve["flag"].item() else "-"
        ax.plot(x[inside], u[inside], dashes, color=style.color(curve), linewidth=0.8)
    title = f"$t = {at_t['t'].item():g}$"
    if is_zoom:
        title += ", the shaded part"
    ax.set(title=title, xlabel="$x$", ylabel="$u$", xlim=ends)


def _row(shown: ReferenceState, u: space.Real, model: Model) -> dict[str, Any]:
    own, visible = shown.own_errors(None), VISIBLE_CHANGE * np.ptp(u) + 1e-12 * np.abs(u).max()
    tails = spectral_tails(model, shown.length, np.array([shown.t]), shown.state[None])
    return {
        "spectral_tail": float(tails[0]),
        **flags.error_columns(own),
        "flag": "" if sum(own.values()) <= visible else flags.blame(own),
    }


STUDY = Snapshots
