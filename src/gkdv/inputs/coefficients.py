"""Checks the coefficients and the forcing of an equation, on its domain and up to the end time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from gkdv.inputs.expressions.equation_text import right_side, term_text, varying_text
from gkdv.inputs.expressions.family import with_checked_symbols
from gkdv.inputs.expressions.symbols import first_singularity
from gkdv.inputs.samples import Domain
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.equation.terms import U, Varying, number, product, variables_in
from gkdv.numerics.equation.variants import frozen_at
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear.parts import Part, factors_of, split
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.space import Real

POINTS = 4096  # A formula is sampled at this many x for each of a few times, and the reverse.
FEW = 17  # This many times find a bump that crosses an end, unless it is very narrow or fast.
_ANY_U = number(0.6)  # It stands for u and its derivatives, and lies within most functions' domain.
_POLE_WIDTH = 1e-9  # A peak that halves within this share of the interval is a pole, and no kick.
_KINKS = {"abs", "sign", "floor", "ceil", "heaviside", "min", "max", "mod"}


@lru_cache(maxsize=4096)
def check(model: Model, domain: Domain, t_end: float) -> None:
    """Refuses a formula that is not finite, and a time at which the equation is ill-posed."""
    x, t = space.grid(POINTS, domain), model.start + np.linspace(0, t_end, POINTS + 1)
    if model.solution:
        _refuse_a_pole("manufactured: it", model.solution, x, t, domain)
    for tree in (*(each.coefficient for each in model.varying), *model.terms):
        for formula in _formulas(tree):
            name = f"equation: {term_text(model, formula):.80}"
            _refuse_a_pole(name, formula, x, t, domain)
    if model.varying:
        _check_linear_terms(model, domain[1] - domain[0], t_end)
    _check_mean_damping(model, domain, t_end)
    if model.needs_zero_mean:
        _refuse_a_mean("equation: its forcing", _forcing(model), model, domain, t_end)
        if model.solution:
            _refuse_a_mean("manufactured: it", model.solution, model, domain, t_end)


def _is_formula(tree: Node) -> bool:
    return not tree.has("unknown", "multiplier")


def _formulas(tree: Node) -> Iterator[Node]:
    """Yields the largest parts of a term that depend on x or t alone."""
    if _is_formula(tree):
        yield from [tree] * bool(variables_in(tree))
    elif tree.kind == "product":
        signed = list(zip(tree.text, tree.parts, strict=True))
        yield from _formulas(product(each for each in signed if _is_formula(each[1])))
        yield from (each for _, part in signed if not _is_formula(part) for each in _formulas(part))
    else:
        parts = tree.parts[:1] if tree.kind == "multiplier" else tree.parts
        yield from (each for part in parts for each in _formulas(part))


def _values(tree: Node, domain: Domain, x: Any, t: Any) -> Real:
    values = evaluate(tree, {"x": x, "t": t}, domain=domain)
    return np.broadcast_to(values, np.broadcast_shapes(np.shape(x), np.shape(t)))


def _few(samples: Real, is_needed: bool) -> Real:
    count = FEW if is_needed else 1
    return np.unique(samples[np.linspace(0, samples.size - 1, count).astype(int)])


def _refuse_a_pole(name: str, formula: Node, x: Real, t: Real, domain: Domain) -> None:
    values, variables = partial(_values, formula, domain), variables_in(formula)
    places = []
    for when in _few(t, "t" in variables) if "x" in variables else ():
        places += [f"x = {at:.6g}, t = {when:.6g}" for at in _pole(partial(values, t=when), x)]
    for where in _few(x, "x" in variables)[1::4] if variables == {"x", "t"} else x[:1]:
        if "t" in variables:
            places += [f"t = {at:.6g}" for at in _pole(partial(values, where), t)]
    if places:
        place = places[0] if "t" in variables else places[0].partition(",")[0]
        raise ValueError(
            f"{name} has no finite real value at {place}; it needs one on the whole domain, from "
            f"t = {t[0]:g} to {t[-1]:g}"
        )


def _pole(values: Callable[[Real], Real], samples: Real) -> list[float]:
    """Returns a place at which the values are not finite, on the samples or between them."""

    def within(points: Real) -> Real:
        return values(np.clip(points, samples[0], samples[-1]))

    if (at := first_singularity(within, samples)) is None:
        return []
    peak, beside = np.abs(within(at + np.array([0, _POLE_WIDTH * np.ptp(samples)])))
    return [] if peak < 2 * beside or peak == beside == 0 else [at]


def _check_linear_terms(model: Model, length: float, t_end: float) -> None:
    """Checks the equation wherever a coefficient is extreme, and once for each set of signs."""
    # The ends are left out, where round-off may turn the 0 of cos(t) at pi/2 to either side.
    times = (np.arange(POINTS) + 0.5) / POINTS * t_end
    even = [each for each in model.varying if not each.term.is_odd]
    if not even:
        return
    values = np.array([_values(e.coefficient, (0, length), 0, model.start + times) for e in even])
    firsts = np.unique(np.sign(values), axis=1, return_index=True)[1]
    for at in sorted({*firsts, *values.argmin(axis=1), *values.argmax(axis=1)}):
        frozen, when = (
            frozen_at(model, times[at]),
            f"equation: near t = {model.start + times[at]:.3g}",
        )
        blamed = {each.is_on_u_t: each for each in sorted(even, key=lambda each: each.term.power)}
        terms = {key: f"the term {varying_text(model, e)[1]:.80}" for key, e in blamed.items()}
        try:
            if True in terms and with_checked_symbols(frozen, length, terms[True]) != frozen:
                raise ValueError(
                    f"{terms[True]} makes the operator on u_t negative; check its sign"
                )
        except ValueError as error:
            raise ValueError(f"{when}, {error}") from None
        if frozen.is_ill_posed:
            raise ValueError(
                f"{when} it is ill-posed: by {terms.get(False) or terms[True]}, short waves grow "
                "at a rate that has no bound; check its sign, or end before then"
            )


def _check_mean_damping(model: Model, domain: Domain, t_end: float) -> None:
    """Refuses a(x) u_xx if short waves, which feel the mean of a, grow ever faster."""
    terms = [found for part in split(model.terms) if (found := _as_damping(part))]
    for t in np.linspace(0, t_end, 2 * FEW + 1)[1::2] if terms else ():
        means = []
        for coefficient, term in terms:
            values = _values(coefficient, domain, space.grid(POINTS, domain), model.start + t)
            if abs(values.mean()) > resolution.TOLERANCE * np.abs(values).max():
                means.append(Varying(number(-values.mean()), term))
        if frozen_at(replace(model, varying=(*model.varying, *means)), t).is_ill_posed:
            order = max(term.power for _, term in terms)
            raise ValueError(
                f"equation: it is ill-posed: by the mean of the coefficient in x on its term of "
                f"order {order:g}, short waves grow at a rate that has no bound; check its sign"
            )
        if "t" not in model.variables:
            return


def _as_damping(part: Part) -> tuple[Node, Multiplier] | None:
    """Returns the coefficient and the symbol of a term that is linear in u and even."""
    factors = factors_of(part.operand)
    with_u = [each for each in factors if not _is_formula(each[1])]
    if len(with_u) != 1 or with_u[0][0] != "*":
        return None
    (inner, *others) = split([with_u[0][1]])
    if others or inner.operand != U:
        return None
    chain = part.chain + inner.chain
    turns, power = sum(each.is_odd for each in chain), sum(each.power for each in chain)
    if turns % 2 or power <= 0:
        return None
    formulas = tuple(sorted(formula for each in chain for formula in each.formulas))
    size = part.number * inner.number * (-1) ** (turns // 2)
    rest = [each for each in factors if each not in with_u]
    return product([*part.in_time, *inner.in_time, *rest]), Multiplier(size, False, power, formulas)


def _forcing(model: Model) -> Node:
    """Returns the sum of the terms that are plain formulas."""
    terms = (number(0), *filter(_is_formula, model.terms))
    return Node("sum", "+" * len(terms), terms) if terms[1:] else terms[0]


def _at_a_few_times(tree: Node, model: Model, domain: Domain, t_end: float) -> Real:
    times = _few(model.start + np.linspace(0, t_end, FEW), "t" in variables_in(tree))
    return np.array([_values(tree, domain, space.grid(POINTS, domain), t) for t in times])


def _refuse_a_mean(name: str, tree: Node, model: Model, domain: Domain, t_end: float) -> None:
    values = _at_a_few_times(tree, model, domain, t_end)
    mean = max(values.mean(axis=1), key=abs)
    if abs(mean) > resolution.TOLERANCE * np.abs(values).max():
        raise ValueError(
            f"{name} reaches the mean {mean:.6g}, but that must be 0, since the equation's symbol "
            "has no limit at xi = 0 and so leaves the mean undefined; subtract the mean"
        )


@lru_cache(maxsize=4096)
def warnings(model: Model, domain: Domain, t_end: float) -> tuple[str, ...]:
    """Returns a warning for each coefficient or forcing that is not periodic."""
    found = []
    for name, tree in _functions_of_x(model):
        samples = _at_a_few_times(tree, model, domain, t_end)
        samples = samples[np.isfinite(samples).all(axis=1)]
        size = np.ptp(samples, axis=1).max(initial=0)
        if not all(resolution.is_periodic(each, size) for each in samples):
            found.append(
                f"{name} is not periodic on [{domain[0]:g}, {domain[1]:g}]: it jumps or has a "
                "corner where the ends meet; change it or the domain"
            )
    return tuple(dict.fromkeys(found))


def _functions_of_x(model: Model) -> Iterator[tuple[str, Node]]:
    """Yields each term and each operator's operand, as it is for a constant u."""

    def for_constant_u(node: Node, parts: list[Node]) -> Node:
        return _ANY_U if node.kind in ("unknown", "multiplier") else node._replace(parts=(*parts,))

    named = [("the forcing", _forcing(model))]
    named += [("the manufactured solution", tree) for tree in filter(None, [model.solution])]
    for term, (_, text) in zip(model.terms, right_side(model), strict=True):
        operands = [node.parts[0] for node in term.walk() if node.kind == "multiplier"]
        what = "the coefficient in" if term.has("unknown") else "the forcing in"
        trees = [] if _is_formula(term) else [term, *operands]
        named += [(f"{what} {text:.80}", tree.fold(for_constant_u)) for tree in trees]
    yield from ((name, tree) for name, tree in named if "x" in variables_in(tree))


def may_be_rough(model: Model) -> bool:
    """Whether a term has a jump, a corner or a root of u, by which schemes can lose their order."""

    def is_rough(node: Node) -> bool:
        is_root = node.kind == "power" and not node.parts[1].text.isdigit()
        is_root |= node.kind == "call" and node.text in ("sqrt", "cbrt")
        return (node.kind == "call" and node.text in _KINKS) or (is_root and node.has("unknown"))

    trees = [*model.terms, *(each.coefficient for each in model.varying), model.manufactured]
    return any(is_rough(node) for tree in filter(None, trees) for node in tree.walk())
