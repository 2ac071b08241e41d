"""The nonlinear term of any equation: a polynomial flux, and whatever else its right side holds."""

from collections.abc import Sequence
from functools import cached_property

from gkdv.numerics.equation.terms import flux_term
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear import conservation
from gkdv.numerics.nonlinear.parts import degree, nominal_degree, split
from gkdv.numerics.nonlinear.polynomial import PolynomialFlux
from gkdv.numerics.nonlinear.program import Program
from gkdv.numerics.nonlinear.term import NonlinearTerm
from gkdv.numerics.spectral.products import padded_size
from gkdv.numerics.spectral.space import Real

# No grid is exact for a term that is no polynomial. It gets at least the padding of this power,
# twice the modes, so that its aliasing is as small as the modes beyond 3n/2.
LEAST_DEGREE = 3


class GeneralTerm(NonlinearTerm):
    """It is given the polynomial flux and the terms of R. Steps evaluate it by its `program`.

    `NonlinearTerm` describes its other methods.
    """

    def __init__(self, flux: Sequence[float], terms: Sequence[Node], is_turned: bool) -> None:
        self._polynomial = PolynomialFlux(flux)
        self._further = split(terms)
        self.parts = split([flux_term(flux)]) + self._further
        self._is_turned = is_turned

    @cached_property
    def program(self) -> Program:
        return Program(self.parts, self._is_turned)

    @property
    def is_zero(self) -> bool:
        return not self.parts

    @cached_property
    def is_polynomial(self) -> bool:
        return all(degree(part.operand) is not None for part in self.parts)

    @cached_property
    def max_factors(self) -> int:
        degrees = [nominal_degree(part.operand) for part in self.parts if part.has_u]
        return max([1 if self.is_polynomial else LEAST_DEGREE, *degrees])

    def points(self, n: int) -> int:
        return padded_size(n + 2, self.max_factors)  # Two more, so that mode n/2 is exact too.

    @property
    def strengths(self) -> Sequence[float]:
        return [*self._polynomial.strengths, *(part.number for part in self._further)]

    @cached_property
    def keeps_mass(self) -> bool:
        return conservation.keeps_mass(self._further)

    @cached_property
    def keeps_energy(self) -> bool:
        return conservation.keeps_energy(self._further)

    @cached_property
    def fluxes(self) -> list[conservation.Flux]:
        """Those of the further terms that are fluxes, with their signs on the right side."""
        steady = (part for part in self._further if not part.in_time)
        return [flux for flux in map(conservation.as_flux, steady) if flux]

    @property
    def is_flux(self) -> bool:
        return len(self.fluxes) == len(self._further)

    def potential(self, u: Real) -> Real:
        further = (conservation.potential(flux, u) for flux in self.fluxes)
        return self._polynomial.potential(u) - sum(further, 0 * u)
