"""The interface through which all numerics see the nonlinear term N of u' = L u + N(u).

It holds what every kind of term can tell. `Equation` evaluates N on a grid. Theory that needs a
polynomial flux, such as that of shocks, asks `Model.polynomial_flux`, which is a part of N only.
"""

from collections.abc import Sequence
from typing import Protocol

from gkdv.numerics.spectral.space import Real


class NonlinearTerm(Protocol):
    """What schemes, invariants and the solver may ask of N. It holds no state of a run."""

    @property
    def is_zero(self) -> bool:
        """Whether the equation is linear, with neither forcing nor a coefficient in x."""

    @property
    def is_polynomial(self) -> bool:
        """Whether it is a polynomial in u and its derivatives, so that padding can be exact."""

    @property
    def max_factors(self) -> int:
        """The most waves that N multiplies together, or a stand-in if it is no polynomial."""

    def points(self, n: int) -> int:
        """Returns the size of the padded grid for Y_n, on which a polynomial has no aliasing."""

    @property
    def strengths(self) -> Sequence[float]:
        """The number in front of each of its parts, in an order that no parameter changes."""

    @property
    def keeps_mass(self) -> bool:
        """Whether M N(u) is known to have the mean 0 for every u."""

    @property
    def keeps_energy(self) -> bool:
        """Whether u M N(u) is known to have the mean 0 for every u."""

    @property
    def is_flux(self) -> bool:
        """Whether M N(u) is -F(u)_x for some function F."""

    def potential(self, u: Real) -> Real:
        """Returns G at these values of u, where G' is the sum of the fluxes among its terms."""
