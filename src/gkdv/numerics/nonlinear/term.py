"""The interface through which all numerics see the nonlinear term N of u' = L u + N(u).

In Fourier space, N(u) is `factor(xi)` times the modes of `value(u)`, over the symbol of M. For a
flux F, the value is F(u) and the factor is -i xi. An argument `u` holds values on a grid.
"""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from gkdv.numerics.spectral.products import Padded
from gkdv.numerics.spectral.space import Complex, Real

Values = TypeVar("Values", float, Real)


class NonlinearTerm(Protocol):
    """What schemes, invariants and the solver may ask of N. It holds no state of a run."""

    @property
    def is_zero(self) -> bool:
        """Whether the equation is linear."""

    def value(self, u: Real) -> Real:
        """Returns the function whose modes, times `factor`, are those of M N(u)."""

    def factor(self, xi: Real) -> Complex:
        """Returns the multiplier on each mode of the value."""

    def speed(self, u: Values) -> Values:
        """Returns the speed at which N carries a small disturbance of u, which is F'(u)."""

    def speed_slope(self, u: Real) -> Real:
        """Returns the derivative of the speed with respect to u."""

    def potential(self, u: Real) -> Real:
        """Returns G(u), where G' = F. N adds minus its integral to the Hamiltonian."""

    def points(self, n: int) -> int:
        """Returns the size of the padded grid, on which N of a state in Y_n has no aliasing."""

    def padded(self, points: int) -> Padded:
        """Returns a grid on which steps take the value and its increments, in either engine.

        It is the first argument of the `project` functions in `spectral.products`. They give
        their results in multiples of `unit`, which a scheme folds into its coefficients.
        """

    @property
    def unit(self) -> float:
        """The number that turns a result of the `project` functions into modes of the value."""

    # The rest serves bounds and theory that depend on the kind of term.

    @property
    def majorant(self) -> "NonlinearTerm":
        """A term whose speed and potential at abs(u) bound the sizes of this one's at u."""

    @property
    def strengths(self) -> Sequence[float]:
        """The number in front of each of its parts, in an order that no parameter changes."""

    @property
    def max_factors(self) -> int:
        """The most waves that N multiplies together."""

    @property
    def keeps_mean_speed(self) -> bool:
        """Whether the mean of the speed follows from the mass and the energy, and so lasts."""

    @property
    def speed_order(self) -> float:
        """The power of u by which the speed grows at large u."""

    def can_focus(self, dispersion: float) -> bool:
        """Returns whether a tall peak or trough has a speed of the opposite sign to this number."""

    def steepening(self, u: Real, damping: float, t: float) -> Real:
        """Returns the derivative by u of how far N carries a value u that decays at this rate."""

    def series_term(self, series: Sequence[Real]) -> Real:
        """Given the terms 0 to j > 0 of a Taylor series of u in t, returns term j of the value."""
