"""How fast an implicit scheme's fixed-point iteration contracts near a state u.

The rate is the spectral radius of

    v -> w tau (1 - w tau L)^-1 M^-1 d/dx P_N(F'(u) v),

where the weight w is an eigenvalue of the scheme's tableau: 1/2 for Crank-Nicolson.
"""

import math
from contextlib import suppress

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex

SMALL_MATRIX = 130  # Up to this size, finding all eigenvalues is cheaper than Arnoldi's method.
LARGE_MATRIX = 600  # Past this size, finding all eigenvalues is too slow even as a last resort.
MAX_MODES = 2048  # The coarser model of a large problem keeps at most this many modes.
SAFE_RATE = 0.5  # An advised tau has this rate, which leaves room for the solution to grow.


def contraction_rate(
    u: Complex, model: Model, tau: float, length: float, weight: complex = 0.5
) -> float:
    """Returns the rate, exactly for a small problem and from two coarser models for a large one.

    The operator is far from normal. With many modes past the multiplier's peak, round-off
    moves its eigenvalues by 10% and Arnoldi's method stalls, so size alone would not help.
    """
    top, unit = u.size - 1, 2 * np.pi / length
    with np.errstate(over="ignore", invalid="ignore"):
        speed = model.polynomial_flux.speed(space.evaluate(u, model.nonlinear.points(2 * top + 2)))
    fastest = np.abs(speed).max()
    if fastest == 0 or not np.isfinite(fastest):
        return 0.0 if fastest == 0 else math.inf
    speed_hat = np.fft.rfft(speed / fastest, norm="forward")[: 2 * top + 1]
    # The mode number of a wave that is as curved as the speed is at its extreme.
    at = int(np.abs(speed).argmax())
    bend = abs(speed[at - 1] - 2 * speed[at] + speed[(at + 1) % speed.size]) / fastest
    width = math.sqrt(bend) * speed.size / (2 * np.pi)

    def multiplier(xi: np.ndarray) -> Complex:
        return weight * tau * 1j * xi / model.mass_symbol(xi) / (1 - weight * tau * model.rates(xi))

    # The multiplier peaks a little above this mode and then falls: far above, no mode matters.
    modes = np.geomspace(0.01, 4 * top, 4000)
    heights = np.maximum(np.abs(multiplier(unit * modes)), np.abs(multiplier(-unit * modes)))
    peak = modes[heights.argmax()] / 2 ** (1 / 6)
    top = int(min(top, 2.5 * peak + 24 * width + 32))

    def radius(kept: int) -> float:
        """Returns the rate of a model whose `kept` modes are spread over all wavenumbers."""
        xi = np.arange(-kept, kept + 1) * (unit * top / kept)
        return fastest * _spectral_radius(multiplier(xi), space.resize(speed_hat, 4 * kept))

    kept = MAX_MODES if top < 1.1 * peak else min(MAX_MODES, 2 * max(64, int(70 * width)))
    kept = min(kept, top)
    while math.isnan(fine := radius(kept)):
        kept //= 2
    if kept == top or math.isnan(coarse := radius(kept // 2)):
        return float(fine)
    # The leading eigenvector sits at the top mode or at the peak, and that sets the power of
    # the mode spacing by which its eigenvalue falls short of the limit.
    order = 2 / 3 if top < 1.6 * peak else 1
    return float(fine + (fine - coarse) * (1 - (kept / top) ** order) / (2**order - 1))


def _spectral_radius(multiplier: Complex, speed_hat: Complex) -> float:
    """Returns the radius, or NaN if Arnoldi's method stalls and the matrix is too large."""
    from scipy import fft, linalg
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

    size = multiplier.size
    count, scale = fft.next_fast_len(2 * size), np.abs(multiplier).max()
    speed = fft.irfft(speed_hat, count, norm="forward")

    def apply(v: Complex) -> Complex:
        return multiplier / scale * fft.fft(speed * fft.ifft(v.ravel(), count))[:size]

    if size > SMALL_MATRIX:
        operator = LinearOperator((size, size), apply, dtype=complex)
        start = np.random.default_rng(0).standard_normal(size) + 0j
        # A looser tolerance would accept points of the pseudospectrum.
        with suppress(ArpackNoConvergence):
            found = eigs(operator, k=4, ncv=60, tol=1e-12, maxiter=40, v0=start)[0]
            return scale * np.abs(found).max()
    if size > LARGE_MATRIX:
        return math.nan
    return np.abs(linalg.eigvals(multiplier[:, None] * linalg.toeplitz(speed_hat))).max()


def tau_for_rate(
    u: Complex, model: Model, length: float, rate: float, weight: complex = 0.5
) -> float:
    """Returns the tau at which the iteration has this rate, to 0.5%, or infinity if none has."""
    from scipy.optimize import brentq

    def excess(log_tau: float) -> float:
        return contraction_rate(u, model, math.exp(log_tau), length, weight) / rate - 1

    top_speed = np.abs(model.polynomial_flux.speed(space.evaluate(u, 8 * u.size))).max()
    if top_speed == 0 or not np.isfinite(top_speed):
        return math.inf if top_speed == 0 else 0.0
    # The rate is at most tau/2 times the top wavenumber times the top speed.
    low = math.log(0.9 * rate * length / (np.pi * (u.size - 1) * top_speed))
    for _ in range(40):
        if excess(low + 1) > 0:
            return math.exp(brentq(excess, low, low + 1, xtol=5e-3))
        low += 1
    return math.inf
