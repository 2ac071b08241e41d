"""Solves a wave's equation on one periodic grid, by Petviashvili's iteration and by Newton's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gkdv.numerics.solitary.equation import WaveEquation
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.points import values_at
from gkdv.numerics.spectral.space import Real

PETVIASHVILI_STEPS = 150  # Newton's method takes over after these, however far they got,
CLOSE_ENOUGH = 1e-3  # or once a step changes the wave by less than this share of its height.
MOST_RESCALING = 4  # In one such step the height changes by no more than this factor.
NEWTON_STEPS = 16
LONGEST_STEP = 0.5  # Of the height. After a longer step of Newton's it would be another wave.
ROUND_OFF_STEP = 1e-7  # Of the height. Steps below this that stop shrinking are round-off.
KRYLOV_VECTORS = 100  # The Jacobian is the identity plus a compact part, so 20 mostly do.
KRYLOV_TOLERANCE = 1e-6  # Tight, since the width of a table top hardly shows in the residual.


class Shape(NamedTuple):
    """An even periodic function with its centre at 0, as a candidate for a wave."""

    modes: Real
    box: float  # Its period.
    speed: float
    noise: float = 0.0  # The residual that round-off leaves, as a share of the height.
    doubt: float = 0.0  # The last step of Newton's method, as a share of the height.

    @property
    def n(self) -> int:
        return 2 * (self.modes.size - 1)

    @property
    def values(self) -> Real:
        return values_of(self.modes)

    @property
    def distances(self) -> Real:
        """How far each point of its grid is from the centre."""
        return np.abs(np.fft.fftfreq(self.n)) * self.box

    def at(self, distances: Real, order: int = 0) -> Real:
        """Returns a derivative at these distances from the centre, and 0 beyond half the box."""
        found, inside = np.zeros(distances.shape), distances <= self.box / 2
        if inside.any():
            modes = (1j * space.wavenumbers(self.n, self.box)) ** order * self.modes
            found[inside] = values_at(modes.astype(complex), distances[inside], (0.0, self.box))
        return found

    def on(self, n: int, box: float) -> "Shape":
        """Returns the same pulse on another grid, cut off or continued by 0."""
        other = Shape(space.resize(self.modes.astype(complex), n).real, box, self.speed)
        if box == self.box:
            return other
        return other._replace(modes=modes_of(self.at(other.distances)))


def values_of(modes: Real) -> Real:
    return np.fft.irfft(modes, norm="forward")


def modes_of(values: Real) -> Real:
    """Returns the modes of the even part, without the last, whose phase the grid cannot tell."""
    modes = space.modes_of(values).real.copy()
    modes[-1] = 0
    return modes


def green(equation: WaveEquation, shape: Shape) -> Real:
    """Returns the inverse of c M - C on the shape's modes."""
    return 1 / equation.symbol(shape.speed, space.wavenumbers(shape.n, shape.box))


def petviashvili(equation: WaveEquation, shape: Shape) -> Shape | None:
    """Brings a crude pulse near to the wave, or returns None if the flux is too weak for that.

    Each step applies the inverse of c M - C to F(u), and rescales the result until the equation
    holds in the mean against u. For a flux of one power this is Petviashvili's own iteration.
    """
    flux, inverse, u = equation.flux, green(equation, shape), shape.values
    for _ in range(PETVIASHVILI_STEPS):
        source = flux.value(u)
        new = values_of(inverse * modes_of(source))
        scale = np.abs(u).max() / np.abs(new).max()
        new *= scale
        nonlinear = flux.value(new) @ new
        ratio, power = scale * (source @ new) / nonlinear, flux.slope(new) @ new**2 / nonlinear
        if not (ratio > 0 and power > 1):
            return None
        new *= np.clip(ratio ** (1 / (power - 1)), 1 / MOST_RESCALING, MOST_RESCALING)
        change, u = np.abs(new - u).max(), new
        if change < CLOSE_ENOUGH * np.abs(u).max():
            break
    return shape._replace(modes=modes_of(u))


def newton(
    equation: WaveEquation, shape: Shape, tolerance: float, images: Real | float = 0.0
) -> Shape | None:
    """Returns the solution near to a shape, or None. The flux sees the shape less `images`."""
    flux, inverse, modes = equation.flux, green(equation, shape), shape.modes
    height, last = np.abs(shape.values).max(), np.inf
    for _ in range(NEWTON_STEPS):
        u = values_of(modes) - images
        residual, slope = inverse * modes_of(flux.value(u)) - modes, flux.slope(u)
        if not np.isfinite(residual).all():
            return None

        def jacobian(change: Real, slope: Real = slope) -> Real:
            return change - inverse * modes_of(slope * values_of(change))

        step = _gmres(jacobian, residual)
        modes, size = modes + step, np.abs(values_of(step)).max() / height
        if size < tolerance or last / 2 < size < ROUND_OFF_STEP:
            noise = np.abs(values_of(residual)).max() / height if size >= tolerance else 0.0
            return Shape(modes, shape.box, shape.speed, noise, size)
        if not size < min(LONGEST_STEP, 2 * last):
            return None
        last = size
    return None


def _gmres(operator: Callable[[Real], Real], right: Real) -> Real:
    """Solves operator(x) = right. To import SciPy's GMRES takes longer than to find most waves."""
    if not (size := np.linalg.norm(right)):
        return right
    basis = np.empty((KRYLOV_VECTORS + 1, right.size))
    hessenberg = np.zeros((KRYLOV_VECTORS + 1, KRYLOV_VECTORS))
    # The residual is 1 over the length of the vector that is orthogonal to all its columns.
    basis[0], normal = right / size, np.ones(1)
    for count in range(1, KRYLOV_VECTORS + 1):
        new, column = operator(basis[count - 1]), hessenberg[:, count - 1]
        for _ in range(2):  # The second pass restores what round-off takes from orthogonality.
            column[:count] += (shares := basis[:count] @ new)
            new = new - shares @ basis[:count]
        column[count] = np.linalg.norm(new)
        normal = np.append(normal, -(normal @ column[:count]) / column[count])
        if not np.linalg.norm(normal) < 1 / KRYLOV_TOLERANCE:
            break
        basis[count] = new / column[count]
    if not np.isfinite(matrix := hessenberg[: count + 1, :count]).all():
        return np.nan * right
    return np.linalg.lstsq(matrix, size * np.eye(count + 1)[0], rcond=None)[0] @ basis[:count]
