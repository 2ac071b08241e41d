"""A problem on the whole line, as a scan finds it: its far states, and where anything happens."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gkdv.numerics.analysis.features import landmarks, scattered
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import multiplier_of, product, started_at, variables_in
from gkdv.numerics.expressions import random_field
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear.parts import factors_of
from gkdv.numerics.open_line.far_states import far_state
from gkdv.numerics.open_line.outline import NOISE, Function, Outline, outline
from gkdv.numerics.spectral.region import Interval
from gkdv.numerics.spectral.space import Real

# What is below this share of the accuracy, times the height, counts as nothing. The accuracy is
# relative to a mean over the domain, which can be far below the height.
NEGLIGIBLE_SHARE = 1e-4
# Terms that vary in t are looked at this many times, and at the landmarks of their formulas.
TIMES, LANDMARKS = 24, 4
# A formula in both x and t is scanned at no more than about this many of those times.
SCANNED_TIMES = 8

_ADVICE = 'boundary="open" needs a constant far to each side'


class Line:
    """Raises ValueError for a problem that cannot be posed on the line. `name` words a formula."""

    def __init__(
        self,
        model: Model,
        u0: Function,
        domain: Interval,
        t_end: float,
        accuracy: float,
        name: Callable[[Node], str],
    ) -> None:
        self.model = model = replace(model, terms=tuple(model.right_side), manufactured=None)
        self.domain, self.t_end, self.accuracy = domain, t_end, accuracy
        self._tolerance = NEGLIGIBLE_SHARE * accuracy
        if model.needs_zero_mean:
            raise ValueError(
                'equation: boundary="open" cannot take a symbol that has no limit at xi = 0, since '
                "its long waves are infinitely fast; solve it on a long period"
            )
        data = self._outline("u0", u0)
        self.u0: Function = lambda x: u0(np.clip(x, *data.limits)) + np.zeros(x.shape)
        self.extremes, self.times = data.extremes, self._times()
        # Each formula in x that the terms hold, with the range in which it has values.
        self.limits: dict[Node, Interval] = {}
        self.functions, outlines = [self.u0], [data]  # Those of u0, and of such formulas.
        for term in model.terms:
            with_formulas(term, lambda formula: self._scan(formula, name, outlines))
        hulls = [each.hull for each in outlines]
        self.hull = min(left for left, _ in hulls), max(right for _, right in hulls)
        self.far_x = max(e.limits[0] for e in outlines), min(e.limits[1] for e in outlines)
        least = max(self._tolerance * np.ptp(data.extremes), NOISE * np.abs(data.extremes).max())
        try:
            left, right = (
                far_state(model, u, x, self.times, least or self._tolerance)
                for u, x in zip(data.far, self.far_x, strict=True)
            )
        except ValueError as error:
            raise ValueError(f"equation: {error}") from None
        gaps = evaluate(Node("sum", "+-", (left, right)), {"t": self.times})
        self.is_step = bool(np.abs(gaps).max() > (least or self._tolerance))
        self.far = left, right if self.is_step else left  # Formulas in a run's time.
        if self.is_step and _is_nonlocal(model):
            raise ValueError(
                f'u0: it steps from {data.far[0]:g} to {data.far[1]:g}, and boundary="open" cannot '
                "take different far states under a nonlocal symbol, through which each would feel "
                "the other; use a long plateau that returns to one far state"
            )
        self.has_slow_tails = _is_nonlocal(model) or any(e.has_slow_tails for e in outlines)

    def _outline(self, name: str, function: Function) -> Outline:
        try:
            return outline(function, self.domain, self._tolerance)
        except ValueError as error:
            raise ValueError(f"{name}: {error}; {_ADVICE}") from None

    def _times(self) -> Real:
        """Returns times of the run that show what its terms do."""
        model, span = self.model, (0.0, self.t_end)
        found = [np.array(span)]
        if "t" in model.variables or model.mean_damping:
            found.append(scattered(TIMES, span))
        for tree in (*model.terms, *(each.coefficient for each in model.varying)):
            if self.t_end and "t" in variables_in(tree):
                found.append(landmarks(started_at(tree, model.start), "t", span, {}, LANDMARKS))
        return np.unique(np.concatenate(found))

    def _scan(self, formula: Node, name: Callable[[Node], str], outlines: list[Outline]) -> Node:
        if formula in self.limits:
            return formula
        if any(node.text == random_field.NAME for node in formula.walk()):
            raise ValueError(f"equation: a {random_field.NAME} in a term is periodic; {_ADVICE}")
        times = self.times if "t" in variables_in(formula) else self.times[:1]
        limits = -np.inf, np.inf
        for t in {*times[:: -(-times.size // SCANNED_TIMES)], times[-1]}:

            def values(x: Real, t: float = self.model.start + t) -> Real:
                return evaluate(formula, {"x": x, "t": np.array([t])})

            outlines.append(found := self._outline(f"equation: {name(formula):.80}", values))
            limits = max(limits[0], found.limits[0]), min(limits[1], found.limits[1])
            self.functions.append(lambda x, f=values, ends=found.limits: f(np.clip(x, *ends)))  # type: ignore[misc]
        self.limits[formula] = limits
        return formula

    @property
    def is_forced(self) -> bool:
        return bool(self.model.general and self.model.general.program.forcing)


def with_formulas(tree: Node, change: Callable[[Node], Node]) -> Node:
    """Returns a term in which each of its largest formulas in x is changed."""
    if "x" not in variables_in(tree):
        return tree
    if tree.kind == "product":  # Only together need factors such as x and sech(x) settle.
        factors = factors_of(tree)
        own = [each for each in factors if _is_formula_in_x(each[1])]
        rest = [(sign, with_formulas(f, change)) for sign, f in factors if not _is_formula_in_x(f)]
        return product([*rest, *([("*", change(product(own)))] if own else [])])
    if _is_formula_in_x(tree):
        return change(tree)
    return tree._replace(parts=tuple(with_formulas(part, change) for part in tree.parts))


def _is_formula_in_x(tree: Node) -> bool:
    return "x" in variables_in(tree) and not tree.has("unknown", "multiplier")


def _is_nonlocal(model: Model) -> bool:
    """Whether some multiplier is no derivative."""
    nodes = (node for term in model.terms for node in term.walk() if node.kind == "multiplier")
    terms = [*model.odd_terms, *model.even_terms, *model.mass_terms, *map(multiplier_of, nodes)]
    terms += [each.term for each in model.varying]
    return any(t.formulas or t.power < 0 or t.power % 2 != t.is_odd for t in terms)
