"""Makes other equations of one: with its signs changed, at one time, and for a rescaled u."""

from dataclasses import replace

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.equation.terms import U, number, product, substituted
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.tree import Node


def negated(model: Model) -> Model:
    """Returns the same equation with every sign changed."""

    def minus(term: Multiplier) -> Multiplier:
        return term._replace(coefficient=-term.coefficient)

    return replace(
        model,
        flux=tuple(-each for each in model.flux),
        linear=tuple(-each for each in model.linear),
        m0=-model.m0,
        m2=-model.m2,
        multipliers=tuple(map(minus, model.multipliers)),
        mass_multipliers=tuple(map(minus, model.mass_multipliers)),
        terms=tuple(Node("sign", "-", (term,)) for term in model.terms),
        varying=tuple(each._replace(term=minus(each.term)) for each in model.varying),
    )


def frozen_at(model: Model, t: float) -> Model:
    """Returns the equation without R, and with its coefficients at a run's time t."""
    parts = [(term, False, 1.0) for term in model.linear_terms]
    parts += [(term, True, 1.0) for term in model.mass_terms]
    for coefficient, term, is_on_u_t in model.varying:
        value = evaluate(coefficient, {"t": np.array([model.start + t])})
        parts.append((term, is_on_u_t, np.ravel(value).item()))
    in_linear: dict[Multiplier, float] = {}
    in_mass: dict[Multiplier, float] = {}
    for term, is_on_u_t, value in parts:
        key, found = term._replace(coefficient=1.0), in_mass if is_on_u_t else in_linear
        found[key] = found.get(key, 0.0) + value * term.coefficient

    def taken(found: dict[Multiplier, float], order: int) -> float:
        term = Multiplier.derivative(1.0, order)
        return term.coefficient * found.pop(term._replace(coefficient=1.0), 0.0)

    highest = int(max((key.power for key in in_linear), default=0))
    linear = tuple(taken(in_linear, order) for order in range(highest + 1))
    m0, m2 = taken(in_mass, 0), taken(in_mass, 2)
    others, mass_others = (
        tuple(key._replace(coefficient=value) for key, value in found.items())
        for found in (in_linear, in_mass)
    )
    return Model(model.flux, linear, m2, others, mass_others, m0)


def rescaled(model: Model, shift: float, scale: float) -> Model:
    """Returns the equation for v = (u - shift) / scale, if L's constant terms take shift to 0."""
    advection, *flux = model.polynomial_flux.rescaled(shift, scale)
    linear = (model.a(0), model.a(1) + advection, *model.linear[2:])
    u = Node("sum", "++", (number(shift), product([("*", number(scale)), ("*", U)])))
    terms = [substituted(term, {U: u}) for term in model.right_side]
    for coefficient, term, is_on_u_t in model.varying:
        if on_shift := shift * (not is_on_u_t) * term.symbol(np.zeros(1)).real.item():
            terms.append(product([("*", number(-on_shift)), ("*", coefficient)]))
    scaled = tuple(product([("*", term), ("/", number(scale))]) for term in terms)
    return replace(model, flux=tuple(flux), linear=linear, terms=scaled, manufactured=None)
