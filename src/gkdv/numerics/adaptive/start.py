"""Finds all of u0, and restates the problem for v = (u - mean) / scale."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.sizes import ROUND_OFF
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

FIRST_POINTS = 2**16  # Fine enough to touch any feature that the largest n could resolve.
CHECK_POINTS = 3**7  # Shares only the left end with the other grids, so aliases differ on it.


def resolve(sample: Callable[[int], Real], accuracy: float) -> tuple[Complex, float]:
    """The coefficients of a function, and the H^0 norm of what they may still miss."""
    count = FIRST_POINTS
    while True:
        values = sample(count)
        unit = 2.0 ** math.frexp(np.abs(values).max())[1]  # Keeps squares within range.
        state = space.interpolate(values / unit)
        tails = sizes.tails(np.abs(state))
        enough = max(1e-3 * accuracy * tails[1], 4 * ROUND_OFF * tails[0])
        missed = 2 * float(tails[count // 4])
        if missed <= 2 * enough:
            kept = space.resize(state, min(count, sizes.n_for(tails, 4 * ROUND_OFF * tails[0])))
            elsewhere = space.evaluate(kept, CHECK_POINTS) - sample(CHECK_POINTS) / unit
            if (mismatch := math.sqrt(np.mean(elsewhere**2))) <= 30 * enough:
                return unit * kept, unit * mismatch
            missed = mismatch
        if count >= 2 * sizes.LARGEST_N:
            return unit * state, unit * missed
        count = min(8 * count, 2 * sizes.LARGEST_N)


@dataclass(frozen=True)
class Start:
    model: Model  # The equation for v.
    length: float
    state: Complex
    missed: float  # What `state` lacks of the true v at t = 0, round-off included.
    round_off: float  # That part alone.
    shift: float  # u = shift + scale v.
    scale: float  # The H^0 norm of u0 less its mean, which the accuracy is relative to.

    @cached_property
    def tails(self) -> Real:
        return sizes.tails(np.abs(self.state))

    @cached_property
    def _top_rate(self) -> float:
        return float(self.model.rates(np.array([np.pi * sizes.LARGEST_N / self.length]))[0].real)

    def growth(self, t: float) -> float:
        """Of the modes that no pass holds. Their decay is not counted on."""
        return math.exp(min(max(self._top_rate * t, 0), 500))

    def restored(self, state: Complex, n: int) -> Complex:
        whole = space.resize(state, n) * self.scale
        whole[0] += self.shift
        return whole


def restate(model: Model, length: float, u0: Complex, missed: float) -> Start:
    """A mean moves into the linear terms, where it costs no steps. Under damping it must stay."""
    mean, varying = float(u0[0].real), np.append(0, u0[1:])
    scale = float(space.norm(varying, length, 0))
    round_off = ROUND_OFF * (abs(mean) + scale) / 2
    if max(scale, missed) <= 4 * round_off:
        varying, scale, missed, round_off = np.zeros(2, complex), abs(mean) or 1.0, 0.0, 0.0
    scale = scale or missed
    shift = 0.0 if model.a(0) else mean
    varying[0] = mean - shift
    with np.errstate(all="ignore"):
        # Horner's rule, on polynomials in v.
        flux = np.zeros(1)
        for coefficient in (*model.flux[::-1], 0.0):
            flux = np.convolve(flux, [shift, scale])
            flux[0] += coefficient
        flux = np.convolve(flux, [shift / scale, 1.0])[: model.degree + 1]
    linear = [model.a(0), model.a(1) + flux[1], *model.linear[2:]]
    scaled = Model(tuple(flux[2:]), tuple(linear), model.m2)
    return Start(
        scaled,
        length,
        varying / scale,
        (missed + round_off) / scale,
        round_off / scale,
        shift,
        scale,
    )
