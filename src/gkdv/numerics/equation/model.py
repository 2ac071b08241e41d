"""One member of the family of equations,

    M u_t + F(u)_x + L u = R(u, x, t),    F(u) = sum_(p >= 2) f_p u^p,

where M = m0 + m2 d^2/dx^2 and L = sum_j a_j d^j/dx^j, each plus any further Fourier multipliers,
whose coefficients may depend on t. R is the sum of any other terms, and for most equations 0.
The equation is divided by the coefficient of u_t, and a linear part of F counts as a_1, so each
equation has one form. Other code should ask for the symbols and their orders, since the
coefficients alone do not show the multipliers, and should see the rest through `nonlinear`.
Symbols and orders are those of the constant terms. `Clock` and `variants.frozen_at` add the others.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import compress
from typing import Any

import numpy as np

from gkdv.numerics.equation.asymptotics import PowerLaw
from gkdv.numerics.equation.manufactured import residual
from gkdv.numerics.equation.multiplier import Multiplier, leading_growth, leading_term, total
from gkdv.numerics.equation.rational import as_typed, rounded
from gkdv.numerics.equation.terms import (
    Varying,
    flux_term,
    number,
    started_at,
    variables_in,
)
from gkdv.numerics.expressions.functions import has_wave
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear.conservation import in_conservation_form
from gkdv.numerics.nonlinear.general import GeneralTerm
from gkdv.numerics.nonlinear.polynomial import PolynomialFlux
from gkdv.numerics.nonlinear.term import NonlinearTerm
from gkdv.numerics.solitary.equation import WaveEquation
from gkdv.numerics.solitary.flux import WaveFlux
from gkdv.numerics.solitary.wave import bound
from gkdv.numerics.spectral.space import Complex, Real

INVARIANTS = ("mass", "energy", "hamiltonian")
_CANCELLED = 1e-14  # Terms whose sum is this share of their sizes differ by round-off alone.


@dataclass(frozen=True)
class Model:
    """An equation with numbers for all its parameters. Equal equations are equal models."""

    flux: tuple[float, ...]  # f_2, f_3, ...
    linear: tuple[float, ...]  # a_0, a_1, ...
    m2: float = 0.0
    multipliers: tuple[Multiplier, ...] = ()  # The terms of L that are no derivatives.
    mass_multipliers: tuple[Multiplier, ...] = ()  # The further terms of M, which are all even.
    m0: float = 1.0  # It is 1, unless M has no plain u_t and its multipliers make it positive.
    terms: tuple[Node, ...] = ()  # The terms of R, as `equation.terms` describes them.
    varying: tuple[Varying, ...] = ()  # The further terms of L and M whose coefficients vary in t.
    manufactured: Node | None = None  # R also has the forcing that makes this formula a solution.
    left: float = 0.0  # The x of the domain's left end. It is 0 if no term depends on x.
    start: float = 0.0  # The t of the terms when a run begins. It is 0 if none depends on t.
    period: float = 0.0  # Of the solitary waves in `manufactured`. It is 0 on the line, or if none.

    def __post_init__(self) -> None:
        for name in ("flux", "linear"):
            object.__setattr__(self, name, _trimmed(getattr(self, name)))
        for name in ("m0", "m2"):
            object.__setattr__(self, name, float(getattr(self, name)) + 0.0)
        for name in ("multipliers", "mass_multipliers"):
            terms = sorted(map(Multiplier.from_lists, getattr(self, name)), key=lambda t: t[1:])
            object.__setattr__(self, name, tuple(term for term in terms if term.coefficient))
        object.__setattr__(self, "terms", tuple(map(Node.from_lists, self.terms)))
        object.__setattr__(self, "varying", tuple(map(Varying.from_lists, self.varying)))
        if self.manufactured:
            object.__setattr__(self, "manufactured", Node.from_lists(self.manufactured))
        for name, variable in (("left", "x"), ("start", "t")):
            value = float(getattr(self, name)) + 0.0 if variable in self.variables else 0.0
            object.__setattr__(self, name, value)
        if not (self.manufactured and has_wave(self.manufactured)):
            object.__setattr__(self, "period", 0.0)

    @staticmethod
    @lru_cache(maxsize=4096)
    def paper(k: int, eps: float) -> "Model":
        """Returns the equation u_t + eps^2 u_xxx + (u^k)_x / k = 0."""
        return Model((*[0.0] * (k - 2), 1 / k), (0.0, 0.0, 0.0, rounded(as_typed(eps) ** 2)))

    @property
    def is_general(self) -> bool:
        """Whether it has more than a polynomial flux and linear terms that are constant."""
        return bool(self.terms or self.varying or self.manufactured)

    @cached_property
    def variables(self) -> frozenset[str]:
        """Those of x and t on which the equation itself depends."""
        formulas = [each.coefficient for each in self.varying]
        return variables_in(*self.terms, *formulas, *filter(None, [self.manufactured])) - {"u"}

    @cached_property
    def paper_form(self) -> tuple[int, float] | None:
        """The values of k and eps if this is the paper's equation, and else None."""
        k = self.degree
        is_paper = k > 1 and self.eps >= 0 and self == Model.paper(k, self.eps)
        return (k, self.eps) if is_paper else None

    @cached_property
    def eps(self) -> float:
        """The eps of eps^2 u_xxx if that is the only linear term, and else NaN."""
        if self.has_multipliers or self.is_general:
            return math.nan
        if self.m2 or any(self.linear[:3]) or len(self.linear) > 4 or self.a(3) < 0:
            return math.nan
        root = math.sqrt(self.a(3))
        typed = (rounded(as_typed(root)), float(f"{root:.14g}"))
        return next((eps for eps in typed if rounded(as_typed(eps) ** 2) == self.a(3)), root)

    @cached_property
    def nonlinear(self) -> NonlinearTerm:
        """The term N, when the equation is written as u' = L u + N(u)."""
        return self.general or self.polynomial_flux

    @cached_property
    def general(self) -> GeneralTerm | None:
        """The same term if the equation is general, and else None. Its t is that of a run."""
        if not self.is_general:
            return None
        terms = [started_at(term, self.start) for term in self.right_side]
        return GeneralTerm(self.flux, terms, is_turned=bool(self.varying))

    @cached_property
    def polynomial_flux(self) -> PolynomialFlux:
        """The term -F(u)_x, with its theory. It is all of N only if the equation is not general."""
        return PolynomialFlux(self.flux)

    @property
    def right_side(self) -> list[Node]:
        """The terms of R, with any manufactured forcing."""
        terms = [part for term in self.terms for part in in_conservation_form(term)]
        if not self.solution:
            return terms
        left = [Varying(number(1), term, True) for term in self.mass_terms]
        left += [Varying(number(1), term) for term in self.linear_terms]
        right = [flux_term(self.flux), *terms]
        return [*terms, *residual(self.solution, [*left, *self.varying], right)]

    @cached_property
    def solution(self) -> Node | None:
        """The manufactured solution, ready to be evaluated."""
        return self.manufactured and self.with_waves(self.manufactured, self.period or math.inf)

    def with_waves(self, formula: Node, period: float) -> Node:
        """Returns a formula whose solitary waves are those of this equation, on this period."""
        return bound(formula, _wave_equation(self), period) if has_wave(formula) else formula

    @property
    def degree(self) -> int:
        """The highest power of u in the equation."""
        return len(self.flux) + 1

    @property
    def has_multipliers(self) -> bool:
        return bool(self.multipliers or self.mass_multipliers)

    @cached_property
    def odd_terms(self) -> tuple[Multiplier, ...]:
        """The terms of L that move and disperse waves, derivatives included."""
        return tuple(term for term in self.linear_terms if term.is_odd)

    @cached_property
    def even_terms(self) -> tuple[Multiplier, ...]:
        """The terms of L that damp or amplify waves, derivatives included."""
        return tuple(term for term in self.linear_terms if not term.is_odd)

    @cached_property
    def mass_terms(self) -> tuple[Multiplier, ...]:
        """All the terms of M."""
        return (*_derivatives((self.m0, 0.0, self.m2)), *self.mass_multipliers)

    @property
    def linear_terms(self) -> tuple[Multiplier, ...]:
        """All the constant terms of L."""
        return (*_derivatives(self.linear), *self.multipliers)

    @property
    def advection(self) -> float:
        """The coefficient a_1 of u_x."""
        return self.a(1)

    @cached_property
    def mean_damping(self) -> float:
        """The rate at which the mean of u decays. It is 0 where the mean must be 0."""
        if self.needs_zero_mean:
            return 0.0
        return _at_zero(self.even_terms) / _at_zero(self.mass_terms)

    @cached_property
    def needs_zero_mean(self) -> bool:
        """Whether the equation leaves the mean undefined: a symbol has no limit at 0, or M is 0."""
        terms = (*self.multipliers, *self.mass_multipliers, *(each.term for each in self.varying))
        return not (all(term.is_continuous for term in terms) and _at_zero(self.mass_terms))

    @cached_property
    def dispersion(self) -> PowerLaw:
        """The imaginary part of L's symbol at large xi, without a_1 xi. For u_xxx it is -xi^3."""
        return leading_term([t for t in self.odd_terms if t.power != 1 or t.formulas])

    @cached_property
    def dissipation(self) -> PowerLaw:
        """The real part of L's symbol at large xi. A positive coefficient damps."""
        return leading_term(self.even_terms)

    @cached_property
    def mass(self) -> PowerLaw:
        """The symbol of M at large xi."""
        return leading_term(self.mass_terms)

    @property
    def order(self) -> float:
        """The power of xi by which the rates grow, advection apart. It is 3 for KdV."""
        return max(self.dispersion.order, self.dissipation.order) - self.mass.order

    @property
    def is_ill_posed(self) -> bool:
        """Whether short waves grow at a rate that has no bound."""
        return leading_growth(self.even_terms).order > self.mass.order

    @property
    def is_undamped(self) -> bool:
        """Whether the linear terms only turn each mode, and neither damp nor amplify any."""
        return not self.even_terms and all(each.term.is_odd for each in self.varying)

    @property
    def is_conservative(self) -> bool:
        """Whether its solutions keep their mass, energy and Hamiltonian."""
        return self.invariants == INVARIANTS

    @cached_property
    def invariants(self) -> tuple[str, ...]:
        """The names of the integrals that its solutions keep."""
        term, is_undamped = self.nonlinear, self.is_undamped
        damps_mean = self.mean_damping or any(
            v.term.symbol(np.zeros(1)).any() for v in self.varying
        )
        mass = self.needs_zero_mean or (term.keeps_mass and not damps_mean)
        energy = is_undamped and term.keeps_energy
        hamiltonian = is_undamped and term.is_flux and not self.varying
        return tuple(compress(INVARIANTS, (mass, energy, hamiltonian)))

    @property
    def has_characteristics(self) -> bool:
        """Whether it is u_t + F(u)_x + a_1 u_x + a_0 u = 0, whose solutions can form shocks."""
        return not (self.is_general or self.m2 or self.has_multipliers or len(self.linear) > 2)

    @property
    def is_hopf(self) -> bool:
        """Whether it is u_t + F(u)_x + a_1 u_x = 0, along whose characteristics u is constant."""
        return self.has_characteristics and not self.a(0)

    @property
    def without_linear_terms(self) -> "Model":
        """The equation u_t + F(u)_x = 0."""
        return Model(self.flux, ())

    def a(self, j: int) -> float:
        """Returns the coefficient of the j-th derivative in L."""
        return self.linear[j] if j < len(self.linear) else 0.0

    def mass_symbol(self, xi: Real) -> Real:
        """Returns the symbol of M, which is positive. It is 1 at a mean that must be 0."""
        symbol = self.m0 - self.m2 * xi**2
        if self.mass_multipliers:
            symbol = symbol + total(self.mass_multipliers, xi)
            if self.needs_zero_mean:
                symbol = np.where(xi == 0, 1.0, symbol)
        return symbol

    def rates(self, xi: Real) -> Complex:
        """Returns the symbol of -L/M, by which the linear terms make each mode grow and turn."""
        rates = np.zeros(np.shape(xi), complex)
        for j, a in enumerate(self.linear):
            if a:
                rates -= 1j ** (j % 4) * a * xi**j
        for term in self.multipliers:
            rates -= term.symbol(xi)
        rates /= self.mass_symbol(xi)
        if self.has_multipliers:
            rates[xi == 0] = -self.mean_damping
        return rates

    def phase_speed_symbol(self, xi: Real) -> Real:
        """Returns the imaginary part of L's symbol over xi, which weighs the Hamiltonian."""
        return total([term._replace(power=term.power - 1) for term in self.odd_terms], xi)

    def canonical(self) -> dict[str, Any]:
        """Returns plain data for JSON, from which `from_canonical` rebuilds the model."""
        if self.paper_form:
            return dict(zip(("k", "eps"), self.paper_form, strict=True))
        fields: dict[str, Any] = {"flux": list(self.flux), "linear": list(self.linear)}
        fields["m2"] = self.m2
        if self.has_multipliers:
            fields["m0"] = self.m0
            fields["multipliers"] = _as_lists(self.multipliers)
            fields["mass_multipliers"] = _as_lists(self.mass_multipliers)
        for name in ("terms", "varying", "manufactured", "left", "start", "period"):
            if value := getattr(self, name):
                fields[name] = _as_lists(value)
        return {"model": fields}

    @staticmethod
    def from_canonical(canonical: dict[str, Any]) -> "Model":
        if "model" in canonical:
            return Model(**canonical["model"])
        return Model.paper(int(canonical["k"]), float(canonical["eps"]))


@lru_cache(maxsize=256)
def _wave_equation(model: Model) -> WaveEquation:
    """Returns the equation of the solitary waves, which know of no manufactured forcing."""
    model = replace(model, manufactured=None)
    dispersion = tuple(term._replace(power=term.power - 1) for term in model.odd_terms)
    flux = WaveFlux(model.flux, tuple(model.general.fluxes) if model.general else ())
    objection = "" if "hamiltonian" in model.invariants else _no_waves_status(model)
    return WaveEquation(model.mass_terms, dispersion, flux, model.needs_zero_mean, objection)


def _no_waves_status(model: Model) -> str:
    cause = "a term that is neither a flux F(u)_x nor linear"
    if model.variables:
        cause = f"terms that depend on {' and '.join(sorted(model.variables, reverse=True))}"
    elif not model.is_undamped:
        cause = "a term that damps or amplifies"
    return (
        "waves are sought only for an equation that conserves the Hamiltonian and has constant "
        f"coefficients, and this one has {cause}; to start it from a wave of a simpler equation, "
        "solve that one with t_end=0 and give the run as u0"
    )


def _trimmed(coefficients: Iterable[float]) -> tuple[float, ...]:
    kept = [float(each) + 0.0 for each in coefficients]
    while kept and not kept[-1]:
        kept.pop()
    return tuple(kept)


def _derivatives(coefficients: Iterable[float]) -> list[Multiplier]:
    return [Multiplier.derivative(a, j) for j, a in enumerate(coefficients) if a]


def _at_zero(terms: Iterable[Multiplier]) -> float:
    limits = [term.limit for term in terms]
    return sum(limits) if abs(sum(limits)) > _CANCELLED * sum(map(abs, limits)) else 0.0


def _as_lists(value: Any) -> Any:
    return list(map(_as_lists, value)) if isinstance(value, tuple) else value
