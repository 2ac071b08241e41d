"""The table of a convergence study: each run's errors, and the orders observed between runs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gkdv.drawing import latex, norm_names, tables
from gkdv.drawing.tables import MISSING, Cell, Table
from gkdv.inputs.values import error_norm
from gkdv.numerics.spectral.norms import L2, MAXIMUM
from gkdv.studies.errors.errors import series, varied

if TYPE_CHECKING:
    import xarray as xr

_SCHEME, _EPS, _TAU, _N = range(4)  # The columns that say which run a row is.
_FAILED = Cell("failed", "", "failed")
_LARGEST_DENOMINATOR = 10**6  # A smaller step is easier to read as a power of ten.


def error_table(data: xr.Dataset, along: str) -> Table:
    """Returns a row for each run, from coarse to fine `along` tau or n, in a block per curve."""
    name, gammas = varied(data), sorted(data["gamma"].values.tolist(), key=_place)
    marks = _marks(sorted(set(data["flag"].values.flat) - {""}))
    rows, has_one_step = [], True
    for curves in zip(*(series(data.sel(gamma=gamma), along) for gamma in gammas), strict=True):
        first = curves[0]
        taus, ns = np.broadcast_arrays(first["tau"].values, first["n"].values)
        has_one_step &= len(set(taus)) == 1
        block = [_scheme(first), tables.parameter(first[name].item())]
        columns = [_step_cells(taus), [tables.fixed(n, 0) for n in ns]]
        for curve in curves:
            columns += _error_cells(curve, taus if along == "tau" else 1 / ns, marks)
        columns.append(_flag_cells(curves))
        rows += [[*block, *cells] for cells in zip(*columns, strict=True)]
    header = ["scheme", *map(tables.symbol, (name, "tau", "n"))]
    header += [cell for gamma in gammas for cell in _headers(gamma)] + ["flag"]
    # What is the same in every row of a block stands in its title.
    constant = [_N] if along == "tau" else [_TAU] if has_one_step else []
    return Table(
        _caption(data, marks),
        header,
        rows,
        title_columns=[_SCHEME, _EPS, *constant],
        key_columns=_N + 1,
        group_size=2,
        alignment="lllr" + "lr" * len(gammas),
    )


def _place(gamma: float | str) -> tuple[bool, bool, float]:
    """Orders the norms as L2, max and then the Sobolev indices."""
    norm = error_norm(gamma)
    return norm != L2, norm != MAXIMUM, 0 if norm == L2 else norm


def _marks(flags: list[str]) -> dict[str, str]:
    """Gives each flag a footnote mark. As in print, they are doubled once all are taken."""
    marks = (mark * count for count in itertools.count(1) for mark in latex.FOOTNOTE_MARKS)
    return dict(zip(flags, marks, strict=False))


def _scheme(own: xr.Dataset) -> Cell:
    name, label = own["scheme"].item(), own["label"].item()
    return Cell(name, name, latex.text(label), shown=label)


def _headers(gamma: float | str) -> list[Cell]:
    key, short, _, label = norm_names.names(gamma)
    return [
        Cell(f"{short} error", f"error_{key}", f"{label} error"),
        Cell("order", f"order_{key}", "order"),
    ]


def _step_cells(taus: np.ndarray) -> list[Cell]:
    """Writes a block's steps alike: as 1/10, 1/20 if all are so made, and else to four digits."""
    counts = np.rint(1 / taus)
    is_fraction = np.allclose(counts * taus, 1, rtol=1e-12, atol=0)
    if is_fraction and counts.max() < _LARGEST_DENOMINATOR:
        texts = [f"1/{count:.0f}" if count > 1 else "1" for count in counts]
    else:
        texts = [f"{tau:.4g}" for tau in taus]
    return list(map(_rounded, taus.tolist(), texts))


def _rounded(value: float, text: str) -> Cell:
    """Returns a number that is printed as `text`, while the CSV file has all its digits."""
    return tables.number(value, text, tables.decimal(value))


def _error_cells(
    curve: xr.Dataset, sizes: np.ndarray, marks: Mapping[str, str]
) -> list[list[Cell]]:
    """Returns the column of errors and that of orders. An order is marked if an error is."""
    errors, own_marks = curve["error"].values, [marks.get(f, "") for f in curve["flag"].values]
    with np.errstate(all="ignore"):
        orders = np.diff(np.log(errors)) / np.diff(np.log(sizes))
    error_cells = [
        tables.marked(_rounded(error, f"{error:.2e}" if error else "0"), mark)
        if math.isfinite(error)
        else _FAILED
        for error, mark in zip(errors.tolist(), own_marks, strict=True)
    ]
    order_cells = [
        tables.marked(_rounded(order, f"{round(order, 2) + 0.0:.2f}"), finer or coarser)
        for order, (coarser, finer) in zip(
            orders.tolist(), itertools.pairwise(own_marks), strict=True
        )
    ]
    return [error_cells, [MISSING, *order_cells]]


def _flag_cells(curves: Sequence[xr.Dataset]) -> list[Cell]:
    """Returns each run's flags in any norm, for the CSV file, whose numbers carry no marks."""
    flags = [np.where(np.isfinite(c["error"]), c["flag"], _FAILED.text) for c in curves]
    return [tables.only_in_csv(" ".join(sorted(set(run) - {""}))) for run in np.transpose(flags)]


def _caption(data: xr.Dataset, marks: Mapping[str, str]) -> str:
    text = f"{data.attrs['caption']} Each order is taken against the row above."
    if marks:
        reasons = ", ".join(f"{mark} {flag.replace('_', ' ')}" for flag, mark in marks.items())
        text += f" Marked as not trusted, with the orders that rest on them: {reasons}."
    return text
