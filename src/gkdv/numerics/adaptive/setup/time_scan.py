"""Finds where in time an equation's formulas change quickly, as at a kick or a jump.

The run is halved into panels until a polynomial follows each formula on each of them. A kick could
hide between the polynomial's nodes, so that is also checked around the formula's landmarks.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gkdv.numerics.analysis import features
from gkdv.numerics.equation.terms import variables_in
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear.given import Extent
from gkdv.numerics.spectral.space import Real

DEGREE = 16  # Of the polynomial on each panel.
# So many halvings leave a panel that is still hundreds of times the round-off in t.
MAX_HALVINGS = 42
# No polynomial may miss its formula by more than this share, however short its panel is. So each
# jump gets the shortest panels, and two that nearly cancel cannot hide what lies between them.
LARGEST_MISS = 1e-4
# A formula that needs more panels than this changes too quickly to be followed.
MAX_PANELS = 2**15
# Besides its landmarks, a formula is checked at this many times, and at this many values of x.
CHECKED_TIMES, STATIONS = 512, 8
# No more landmarks in x than this become stations, since each adds to the cost of every panel.
MAX_LANDMARK_STATIONS = 16

_NODES = chebyshev.chebpts2(DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))


class Scan(NamedTuple):
    knots: Real  # The ends of the panels.
    doubt: float  # The largest share of a formula that lies in jumps within the shortest panels.


def scan(trees: Sequence[Node], extent: Extent, tolerance: float) -> Scan | None:
    """Returns the panels, or None if there would be too many.

    On each panel, a formula's integral errs by at most this share of that of its size over the run.
    """
    found = [Scan(np.array(extent.span), 0.0)]
    formulas = {f.fold(features.without_field) for t in trees for f in features.formulas_in(t)}
    atoms = {atom for each in formulas for atom in _atoms(each)}
    # A product can be far briefer than its factors, and is measured against its own integral.
    for atom in atoms | {each for each in formulas if variables_in(each) == {"t"}}:
        lines = {"x": _stations(atom, extent)} if "x" in variables_in(atom) else {}
        marks = features.landmarks(atom, "t", extent.span, lines, MAX_PANELS)
        checks = features.scattered(CHECKED_TIMES, extent.span)
        checks = np.append(checks, features.around(marks, extent.span))
        panels = _panels(partial(_values, atom, lines), checks, extent.span[1], tolerance)
        if panels is None:
            return None
        found.append(panels)
    knots, doubts = zip(*found, strict=True)
    return Scan(np.unique(np.concatenate(knots)), max(doubts))


def _atoms(formula: Node) -> Iterator[Node]:
    """Yields the largest functions, powers and quotients in t, which the rest only combines."""
    pending = [formula]
    while pending:
        node = pending.pop()
        arguments = node.parts if node.kind in ("call", "power") else ()
        if node.kind == "product":
            arguments = tuple(compress(node.parts, (sign == "/" for sign in node.text)))
        if "t" in variables_in(*arguments):
            yield node
        else:
            pending += node.parts


def _stations(atom: Node, extent: Extent) -> Real:
    """Returns the values of x at which a formula is watched."""
    marks = features.landmarks(atom, "x", extent.domain, {})[1:-1]
    marks = marks[:: marks.size // MAX_LANDMARK_STATIONS + 1]
    return np.append(features.scattered(STATIONS, extent.domain), marks)


def _values(atom: Node, lines: dict[str, Real], times: Real) -> Real:
    """Returns the values at these times, with a last axis for the stations."""
    return np.nan_to_num(evaluate(atom, {"t": times[..., None], **lines}), posinf=0, neginf=0)


def _panels(
    function: Callable[[Real], Real], checks: Real, t_end: float, tolerance: float
) -> Scan | None:
    """Halves the panels that err too much, until none does."""
    checked = function(checks)
    # Each row has a panel's start, its length, its error and the integral of the size.
    table, starts, lengths = np.empty((0, 4)), np.zeros(1), np.full(1, t_end)
    while starts.size:
        if len(table) + starts.size > MAX_PANELS:
            return None
        values = function(starts[:, None] + lengths[:, None] * (1 + _NODES) / 2)
        coefficients = _TO_COEFFICIENTS @ values
        errors = np.abs(coefficients[:, -2:]).max(axis=(1, 2))
        at = np.searchsorted(starts, checks, side="right") - 1
        places = 2 * (checks - starts[at]) / lengths[at] - 1
        is_inside = (at >= 0) & (places <= 1)
        at, basis = at[is_inside], chebyshev.chebvander(places[is_inside], DEGREE)
        misses = (basis[:, None] @ coefficients[at])[:, 0] - checked[is_inside]
        np.maximum.at(errors, at, np.abs(misses).max(axis=1))
        sizes = np.abs(values).mean(axis=1).max(axis=1)
        table = np.vstack([table, np.c_[starts, lengths, lengths * errors, lengths * sizes]])
        is_open = table[:, 2] > tolerance * table[:, 3].sum()
        heights = table[:, 2:] / table[:, 1:2]
        is_open |= heights[:, 0] > LARGEST_MISS * heights[:, 1].max()
        is_open &= table[:, 1] > t_end / 2**MAX_HALVINGS
        halved, table = table[is_open], table[~is_open]
        halved = halved[np.argsort(halved[:, 0])]
        lengths = np.repeat(halved[:, 1] / 2, 2)
        starts = np.repeat(halved[:, 0], 2) + lengths * (np.arange(lengths.size) % 2)
    # Rounding makes the same knot of two formulas the same number.
    knots = np.round(table[:, 0] / t_end * 2**MAX_HALVINGS) / 2**MAX_HALVINGS * t_end
    errors, total = table[:, 2], table[:, 3].sum()
    left = errors[errors > tolerance * total].sum()
    return Scan(knots, float(left / max(total, left)) if left else 0.0)
