"""Finds what even samples of a formula miss: kicks, jumps, narrow bumps and fast oscillations.

A feature far narrower than any grid arises where some inner part of the formula, such as t - 1/2
or sin(t), has a zero or an extreme. Those parts are wide, so their landmarks can be found.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gkdv.numerics.equation.terms import number, substituted, variables_in
from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.spectral.space import Real

SAMPLES = 2**11  # Spread over the whole range, both to find landmarks and to measure.
LANDMARKS_PER_PART = 32  # A part that has more is periodic or noisy, and these stand for all.
ZOOMS, ZOOM = 7, 16  # A landmark is located by this many searches, each this many times finer.
# Around a landmark, samples lie at these multiples of the even spacing, down to its precision.
_OFFSETS = 2.0 ** np.arange(2, -28, -1 / 2)
LINES = 6  # A formula in x and t is followed along this many lines, and as many at landmarks.
_STAGES = np.linspace(0, 1, 5)  # The shares of a step at which the fifth-order scheme looks.
_GOLDEN = (5**0.5 - 1) / 2

Bounds = tuple[float, float]


def scattered(count: int, bounds: Bounds) -> Real:
    """Returns one point in each of that many equal cells, in step with no period."""
    cells = np.arange(count)
    return bounds[0] + (cells + (cells + 1) ** 2 * _GOLDEN % 1) * ((bounds[1] - bounds[0]) / count)


def formulas_in(tree: Node) -> Iterator[Node]:
    """Yields the largest parts of a term that hold neither u nor a multiplier."""
    if "u" not in variables_in(tree) and not tree.has("multiplier"):
        yield tree
    else:
        for part in tree.parts[:1] if tree.kind == "multiplier" else tree.parts:
            yield from formulas_in(part)


def landmarks(
    tree: Node, name: str, bounds: Bounds, lines: dict[str, Real], most: int = LANDMARKS_PER_PART
) -> Real:
    """Returns the ends of the range, and where the arguments of its functions are least or largest.

    `lines` holds the values of the other variable, if the formula has one.
    """
    inner = (node for node in tree.walk() if node.kind in ("call", "power") or "/" in node.text)
    parts = {part for node in inner for argument in node.parts for part in argument.walk()}
    # One more point beyond each end shows an extreme in the first or the last cell.
    cell, found = (bounds[1] - bounds[0]) / SAMPLES, [np.array(bounds)]
    points = bounds[0] + cell * np.arange(-1, SAMPLES + 2)
    for part in parts:
        variables = variables_in(part)
        if name not in variables or not variables <= {name, *lines}:
            continue
        sizes = np.abs(evaluate(part, {name: points[:, None], **lines}))
        slopes = np.sign(np.diff(sizes, axis=0))
        rows, columns = ((slopes[:-1] != slopes[1:]) & (slopes[:-1] != 0)).nonzero()
        kept = np.s_[:: -(-rows.size // most) or 1]
        rows, columns = rows[kept], columns[kept]
        on_lines = {key: values[columns] for key, values in lines.items()}
        at, reach, sign = points[rows + 1], points[1] - points[0], slopes[rows, columns]
        for _ in range(ZOOMS if rows.size else 0):
            near = at + np.linspace(-reach, reach, 2 * ZOOM + 1)[:, None]
            best = (sign * np.abs(evaluate(part, {name: near, **on_lines}))).argmax(axis=0)
            at, reach = near[best, np.arange(at.size)], reach / ZOOM
        found.append(at)
    return np.unique(np.clip(np.concatenate(found), *bounds))


def around(marks: Real, bounds: Bounds) -> Real:
    """Returns points within the bounds that close in on each landmark from both sides."""
    offsets = np.append(_OFFSETS, -_OFFSETS) * ((bounds[1] - bounds[0]) / SAMPLES)
    points = np.add.outer(marks, offsets).ravel()
    return points[(bounds[0] < points) & (points < bounds[1])]


class Survey:
    """A formula along one of x and t, at points that resolve its features however narrow."""

    def __init__(self, tree: Node, name: str, ranges: dict[str, Bounds]) -> None:
        self._tree, self._name, self._bounds = tree.fold(without_field), name, ranges[name]
        self._lines = {}
        for other in variables_in(self._tree) - {name}:
            marks = landmarks(self._tree, other, ranges[other], {})[1:-1]
            marks = marks[:: -(-marks.size // LINES) or 1]
            self._lines[other] = np.append(scattered(LINES, ranges[other]), marks)
        close = around(landmarks(self._tree, name, self._bounds, self._lines), self._bounds)
        self.points = np.unique(np.append(scattered(SAMPLES, self._bounds), close))
        middles = (self.points[:-1] + self.points[1:]) / 2
        self._weights = np.diff(middles, prepend=self._bounds[0], append=self._bounds[1])
        self._values = self._at(self.points)
        heights = np.abs(self._values).max(axis=1)
        self.height, self.peak = heights.max(), float(self.points[heights.argmax()])

    def _at(self, points: Real) -> Real:
        values = evaluate(self._tree, {self._name: points[:, None], **self._lines})
        return np.nan_to_num(values + 0 * points[:, None], posinf=0, neginf=0)

    def missed(self, step: float) -> Real:
        """Returns by each point the integral of what five samples in every step do not tell."""
        first, last = self._bounds
        starts = first + np.floor((self.points - first) / step) * step
        lengths = np.minimum(step, last - starts)
        shares, told = (self.points - starts) / lengths, np.zeros(self._values.shape)
        for stage in _STAGES:
            weights = np.prod([(shares - s) / (stage - s) for s in _STAGES if s != stage], axis=0)
            told += weights[:, None] * self._at(starts + stage * lengths)
        return np.cumsum(self._weights * np.nan_to_num(np.abs(self._values - told)).max(axis=1))

    def missed_share(self, step: float) -> float:
        """Returns all of that integral, over the integral of the formula's variation."""
        mean = self._weights @ self._values / self._weights.sum()
        variation = self._weights @ np.abs(self._values - mean).max(axis=1)
        noise = 1e-12 * self.height * self._weights.sum()
        return float(self.missed(step)[-1] / (variation + noise)) if self.height else 0.0


def without_field(node: Node, parts: list[Any]) -> Node:
    """Puts the amplitude of a random field in its place. Its waves hide nowhere."""
    if node.kind == "call" and node.text == random_field.NAME:
        return substituted(parts[0], {Node("name", "xi"): number(1)})
    return node._replace(parts=tuple(parts))
