"""Evaluates what an equation gives in advance: its coefficients and its forcing, in x and t."""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from gkdv.numerics.analysis.features import scattered
from gkdv.numerics.equation.terms import multiplier_of, product, variables_in
from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.evaluate import OPERATIONS, evaluate
from gkdv.numerics.expressions.functions import function_of
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear.parts import Chain, Part, is_constant, symbol, value_of
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.products import padded_size
from gkdv.numerics.spectral.space import Complex, Real

NOISE = 1e-15  # Modes below this share of the largest value are round-off, which ∂x would amplify.
# A large argument, as in cos(x - 1000 t), has more round-off. It shows as an upper half of the
# spectrum that is below this share, and level to within this factor.
MOST_NOISE, FLAT_WITHIN = 1e-12, 8
_TINY = np.finfo(float).tiny
# A formula's width in modes is measured on the first number of points, or more up to the second.
STEADY_SURVEY, MOVING_SURVEY = (2**15, 2**18), (2**12, 2**15)
SURVEYED_TIMES = 12  # A width changes slowly, and each time costs as much as some tens of steps.
# A formula in t is sampled at every stage. If no grid resolves it, it gets only this many points,
ROUGH_POINTS = 2**11
ROUGH_REFINEMENT = 8  # and this many for each mode, so that runs with another n err differently.

InTime = Callable[[float], Any]


class Extent(NamedTuple):
    """Where and when formulas are evaluated."""

    domain: tuple[float, float]
    span: tuple[float, float]  # The first and the last time.

    @property
    def length(self) -> float:
        return self.domain[1] - self.domain[0]


def operation(node: Node) -> Callable[..., Any]:
    """Returns the function that gives a node's values from those of its parts, point by point."""
    if node.kind == "call":
        return function_of(node)
    if node.kind == "sign":
        return np.negative if node.text == "-" else np.positive
    steps = [OPERATIONS[sign] for sign in ("^" if node.kind == "power" else node.text[1:])]
    is_negated = node.text.startswith("-")
    if len(steps) == 1 and not is_negated:
        return steps[0]

    def combine(first: Any, *others: Any) -> Any:
        pairs = zip(steps, others, strict=True)
        return reduce(lambda a, pair: pair[0](a, pair[1]), pairs, -first if is_negated else first)

    return combine


class Sampler:
    """Evaluates trees without u on one grid. What they share is computed once for each time."""

    def __init__(self, domain: tuple[float, float], count: int) -> None:
        self._domain, self._x = domain, space.grid(count, domain)
        self._xi = space.wavenumbers(count, domain[1] - domain[0])
        self._functions: dict[Node, InTime] = {}
        self._zeros, self._largest = np.zeros(count), np.zeros(self._xi.size)

    def function(self, tree: Node) -> InTime:
        """Returns the values as a function of t. If x is absent, one value may stand for all."""
        if tree not in self._functions:
            compute = self._compute(tree)
            if "t" in variables_in(tree):
                self._functions[tree] = lru_cache(maxsize=1)(compute)
            else:
                values = compute(0.0)
                self._functions[tree] = lambda t: values
        return self._functions[tree]

    def modes(self, values: Any) -> Complex:
        """Returns the coefficients of each row, with 0 for those that are round-off."""
        values = values + self._zeros
        modes = space.modes_of(values)
        shares = np.abs(modes) / (np.abs(values).max(axis=-1, keepdims=True) + _TINY)
        modes[shares <= NOISE] = 0
        np.maximum(self._largest, shares.reshape(-1, self._xi.size).max(axis=0), out=self._largest)
        modes[..., -1] = 0  # The grid cannot tell the phase of this one.
        return modes

    @property
    def width(self) -> int:
        """The highest mode above round-off in all that it has transformed."""
        return last_above_noise(self._largest)

    def _compute(self, node: Node) -> InTime:
        if is_constant(node):
            return lambda t: value_of(node)
        if node.kind == "name":
            # On an array, the functions skip the slow arithmetic that they use for plain numbers.
            return (lambda t: self._x) if node.text == "x" else (lambda t: np.array([t]))
        if node.kind == "call" and node.text == random_field.NAME:
            return lambda t: evaluate(node, {"x": self._x, "t": t}, domain=self._domain)
        if node.kind == "multiplier":
            operand, symbol = self.function(node.parts[0]), multiplier_of(node).symbol(self._xi)
            return lambda t: np.fft.irfft(symbol * self.modes(operand(t)), norm="forward")
        parts, combine = list(map(self.function, node.parts)), operation(node)
        if len(parts) == 2:  # The commonest kind, for which a list would take as long as the work.
            return lambda t: combine(parts[0](t), parts[1](t))
        return lambda t: combine(*[part(t) for part in parts])


def last_above_noise(shares: Real) -> int:
    """Returns the last mode that is no round-off, given each as a share of the largest value."""
    upper, top = (shares[-shares.size // parts :].max() for parts in (2, 8))
    is_flat = upper < min(FLAT_WITHIN * top, MOST_NOISE)
    noise = max(NOISE, FLAT_WITHIN * upper) if is_flat else NOISE
    return int(np.flatnonzero(~(shares <= noise)).max(initial=0))


@lru_cache(maxsize=256)
def width(tree: Node, extent: Extent) -> int:
    """Returns the highest mode above round-off, of a tree or of what its multipliers act on.

    For a formula that is not smooth, it is the highest that was looked at.
    """
    is_moving = "t" in variables_in(tree)
    times = {*extent.span, *scattered(SURVEYED_TIMES, extent.span)} if is_moving else {0.0}
    count, most = MOVING_SURVEY if is_moving else STEADY_SURVEY
    while True:
        sampler = Sampler(extent.domain, count)
        with np.errstate(all="ignore"):
            function = sampler.function(tree)
            for t in times:
                sampler.modes(function(t))
        if sampler.width < count // 4 or count == most:
            return sampler.width
        count *= 2


def finest_survey(tree: Node) -> int:
    """Returns the most points on which the tree is ever evaluated."""
    return (MOVING_SURVEY if "t" in variables_in(tree) else STEADY_SURVEY)[1]


def forcing(parts: Sequence[Part], extent: Extent, n: int) -> InTime:
    """Returns the projection of parts without u on Y_n as a function of t, free of aliasing."""
    xi = space.wavenumbers(n, extent.length)
    standing: dict[Node, Complex] = {}  # The modes that each formula in t multiplies.
    moving: dict[Chain, list[Node]] = {}  # What each chain acts on.
    for part in parts:
        if "t" in variables_in(part.operand):
            moving.setdefault(part.chain, []).append(part._replace(chain=()).tree)
        else:
            modes = space.resize(_steady_modes(part.operand, extent.domain), n)
            size, shape = product(part.in_time), part.number * symbol(part.chain, xi) * modes
            standing[size] = standing.get(size, 0) + shape
    sums = [Node("sum", "+" * len(terms), tuple(terms)) for terms in moving.values()]
    wide = [part.operand for part in parts if "t" in variables_in(part.operand)]
    sampler = Sampler(extent.domain, _points(wide, extent, n))
    sizes, operands = (list(map(sampler.function, trees)) for trees in (standing, sums))
    symbols = np.array([symbol(chain, xi) for chain in moving])

    def at(t: float) -> Complex:
        total = np.zeros(xi.size, complex)
        for size, shape in zip(sizes, standing.values(), strict=True):
            total += size(t) * shape
        if operands:
            rows = sampler.modes(np.array([operand(t) for operand in operands]))
            total += (symbols * rows[:, : xi.size]).sum(axis=0)
        return total

    return at


def spectra(trees: Sequence[Node], extent: Extent, n: int) -> list[InTime]:
    """Returns the same for each of these trees."""
    return [forcing([Part(tree)], extent, n) for tree in trees]


def samples(tree: Node, extent: Extent, count: int) -> InTime:
    """Returns the values at `count` points as a function of t. Multipliers act on finer grids."""
    stride = -(-_points([tree], extent, count) // count) if tree.has("multiplier") else 1
    function = Sampler(extent.domain, stride * count).function(tree)
    return lambda t: np.atleast_1d(function(t))[::stride]


@lru_cache(maxsize=32)
def _steady_modes(tree: Node, domain: tuple[float, float]) -> Complex:
    """Returns all the modes above round-off, the same for every n."""
    top = width(tree, Extent(domain, (0.0, 0.0)))
    sampler = Sampler(domain, max(STEADY_SURVEY[0], 2 ** (2 * top + 1).bit_length()))
    return sampler.modes(sampler.function(tree)(0.0))[: top + 1]


def _points(trees: Sequence[Node], extent: Extent, n: int) -> int:
    """Returns the size of a grid that holds Y_n and resolves the trees."""
    needed = 2 * max((width(tree, extent) for tree in trees), default=0)
    if "t" in variables_in(*trees) and needed >= MOVING_SURVEY[1] - 2:
        needed = ROUGH_POINTS + ROUGH_REFINEMENT * n
    return padded_size(max(n, needed), 2)  # The margin is for the times that were not surveyed.


def in_time(tree: Node, times: Real) -> Real:
    """Returns the values of a formula in t alone."""
    return evaluate(tree, {"t": times}) + np.zeros(times.shape)
