"""How far waves can travel during a run, and how much absorption the fastest of them need."""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.nonlinear.given import in_time
from gkdv.numerics.open_line.frozen import linear_at, wave_rates
from gkdv.numerics.open_line.line import Line
from gkdv.numerics.open_line.outline import Function
from gkdv.numerics.open_line.ramps import WIDTHS, periodic_samples
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.region import Interval
from gkdv.numerics.spectral.space import Real

# The spectrum of the data is taken from the first of these numbers of points that resolves them.
SPECTRUM_POINTS = (2**14, 2**17, 2**20)
# The spectrum of a formula ends in round-off at about this share of its largest value.
SPECTRUM_FLOOR = 10 * sizes.EPSILON
# Waves are followed down to this share of the accuracy.
FOLLOWED_SHARE = 1 / 20
# The fastest are left alone if together they are below this share. After a jump the spectrum falls
# so slowly that the first share would take in waves which are far faster.
FASTEST_SHARE = 1 / 4
# The wavenumbers that are looked at, in units of one wave across the data: many decades either way.
WAVENUMBERS = np.geomspace(1e-5, 1e7, 300)
# Coefficients are looked at in this many places, and solitary waves at this many heights.
PLACES, HEIGHTS = 16, 17
# The solitons that come of a step or a wide bump are twice as tall as it is.
FROM_DATA = 2.0
# A run shows its heights at only some times, so they may be this many times as large.
FROM_RUN = 1.25
# The short waves of a dispersive shock are up to this many times as fast as its solitons.
SHOCK_WAVES = 4.0

SIGNS = np.array([-1, 1])  # The outward directions of the left and the right side.


class Side(NamedTuple):
    """The distances that anything can travel during the run, in the far field of one side."""

    outward: float
    inward: float
    inward_when_long: float  # That of long waves and solitary waves alone.
    dispersion: float  # The width of the front of long waves, or of the kernel of M.


class Reach:
    """It knows the spectrum of the data, and judges the rest by the heights that u is to reach."""

    def __init__(self, line: Line) -> None:
        self._line = line
        left, right = min(line.hull[0], line.domain[0]), max(line.hull[1], line.domain[1])
        length = right - left
        period, self._xi = (left - length / 2, right + length / 2), WAVENUMBERS / length
        places = np.append(np.linspace(left, right, PLACES), line.far_x)
        self._x = places[:, None]
        self.digits = -math.log(FOLLOWED_SHARE * line.accuracy)  # In powers of e.
        for count in SPECTRUM_POINTS:
            # By how many powers of e the waves from each wavenumber up must be absorbed.
            self._excess = np.max([self._excess_of(f, period, count) for f in line.functions], 0)
            self.top = float(self._xi[self._excess > 0].max(initial=2 * math.pi / length))
            # If it is False, the data may hold waves beyond `top`.
            self.is_resolved = self.top < math.pi * count / (4 * length)
            if self.is_resolved:
                break

    def _excess_of(self, function: Function, period: Interval, count: int) -> Real:
        """The data fill the middle half of the period, and a ramp its last quarter."""
        length = period[1] - period[0]
        values = periodic_samples(function, period, length / (8 * WIDTHS), count)
        if not (size := np.std(values[count // 4 : -count // 4])):
            return np.zeros(self._xi.size)
        tails = sizes.tails(np.abs(space.interpolate((values - values.mean()) / size)))
        noise = SPECTRUM_FLOOR * np.abs(values).max() / size
        excess = np.log(tails + sizes.TINY) - max(-self.digits, math.log(noise))
        excess = np.interp(self._xi, space.wavenumbers(count, length), excess, right=0)
        return np.where(excess > math.log(FASTEST_SHARE / FOLLOWED_SHARE), excess, 0)

    def sides(self, seen: tuple[float, float]) -> tuple[Side, Side, Real]:
        """Returns both sides, and the integral of sigma that damps each wave by a factor of e."""
        line, xi, found, needs = self._line, self._xi, [], np.zeros(self._xi.size)
        for sign, far in zip(SIGNS, line.far, strict=True):
            states, rows = in_time(far, line.times), []
            first = states[0]
            rises = np.append(FROM_DATA * (line.extremes - first), FROM_RUN * (seen - first))
            for t, u in zip(line.times, states, strict=True):
                rates = np.atleast_2d(wave_rates(line.model, u, self._x, t, xi))
                group = -np.gradient(rates.imag, xi, axis=-1)
                long, solitary = group[:, :1], self._solitary_speeds(u, rises, t)
                # Steepening makes short waves that the data lack, but none that are far faster.
                made = SHOCK_WAVES * np.ptp(solitary)
                speeds = np.where(xi <= self.top, group, np.clip(group, long - made, long + made))
                speeds = sign * np.append(speeds, solitary)
                mass = linear_at(line.model, t).mass_symbol(xi)
                needs = np.maximum(needs, np.abs(group).max(axis=0) * mass)
                needs[0] = max(needs[0], (np.abs(solitary).max() + made) * mass[0])
                bending = np.abs(rates - rates[:, :1].real + 1j * long * xi).max(axis=0)
                rows.append([speeds.max(), -speeds.min(), (-sign * solitary).max(), *bending])
            travelled = np.trapezoid(np.maximum(rows, 0), line.times, axis=0)
            is_bent = (travelled[3:] > 1) | (mass > 2 * mass[0])
            width = 1 / xi[is_bent].min(initial=math.inf)
            found.append(Side._make([*travelled[:3], width]))
        return found[0], found[1], needs

    def absorption(self, needs: Real, width: float, ramp_width: float) -> tuple[float, float]:
        """Returns the integral of sigma that all waves need, and that which the slow ones need."""
        excess = self._excess
        if self._line.is_step:  # The ramp's own waves cross only half of the layer.
            excess = np.maximum(excess, 2 * (self.digits - (self._xi * ramp_width) ** 2 / 4))
        # A slow wave tunnels through the layer. Under dispersion of order p it decays there at the
        # rate xi sin(pi / 2p), for the xi whose frequency is sigma.
        p = max(self._line.model.order, 1)
        xi = self.digits / (math.sin(math.pi / (2 * p)) * math.sqrt(math.pi * p) * width)
        opaque = math.sqrt(math.pi) * width * xi * np.interp(xi, self._xi, needs) / p
        lasting = float(max(opaque, needs[0] * self.digits))
        return max(lasting, float((needs * excess).max())), lasting

    def _solitary_speeds(self, far: float, rises: Real, t: float) -> Real:
        """Returns the speeds of solitary waves of all heights up to these, on a far state.

        Under a flux F, that of height a has the speed 2 * integral of (1 - s) F'(far + s a) ds.
        """
        xi, shares = self._xi[:1], (np.arange(HEIGHTS) + 0.5) / HEIGHTS
        heights = np.linspace(min(0, *rises), max(0, *rises), HEIGHTS)
        u = far + np.multiply.outer(np.append(0, heights), shares)[..., None, None]
        speeds = -wave_rates(self._line.model, u, self._x, t, xi).imag / xi
        return np.average(speeds, axis=1, weights=1 - shares).ravel()
