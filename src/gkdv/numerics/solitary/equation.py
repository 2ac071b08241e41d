"""The equation of a solitary wave, and what can be told of its waves without finding one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gkdv.numerics.equation import asymptotics
from gkdv.numerics.equation.multiplier import Multiplier, total
from gkdv.numerics.solitary.flux import WaveFlux, gains, with_peak
from gkdv.numerics.spectral.space import Real

WAVENUMBERS = np.exp2(np.arange(-400, 401) / 8)  # The symbols are surveyed at these.
TRUSTED_NOISE = 1e-9  # A sample of a symbol counts if round-off moves it by less than this share.
SAME_SPEED = 1e-13  # Speeds that differ by this share differ by round-off alone.


class Scales(NamedTuple):
    """What the symbol says of a wave's size."""

    gap: float  # The least size of c M - C.
    top: float  # The highest wavenumber at which that symbol is near its least size.
    spread: float  # The width of the band in which it is so. The wave is about 1/spread wide.


@dataclass(frozen=True)
class WaveEquation:
    """(c M - C) u = F(u). If the equation is not of the kind that has it, `objection` says why."""

    mass: tuple[Multiplier, ...]  # The terms of M.
    dispersion: tuple[Multiplier, ...]  # The terms of C.
    flux: WaveFlux
    has_zero_mean: bool = False
    objection: str = ""

    def _carried(self, xi: Real) -> Real:
        return total(self.dispersion, xi) + self.flux.drift

    def symbol(self, speed: float, xi: Real) -> Real:
        """Returns c M - C, which is infinite at xi = 0 if the wave's mean must be 0."""
        values = speed * total(self.mass, xi) - self._carried(xi)
        if self.has_zero_mean or any(math.isnan(term.limit) for term in self.dispersion):
            values[xi == 0] = np.inf
        return values

    @cached_property
    def wavenumbers(self) -> Real:
        """Those of the survey at which round-off leaves the symbols intact."""
        xi = WAVENUMBERS
        for term in (*self.mass, *self.dispersion):
            xi = xi[np.isfinite(term.amplitude(xi))]
            if term.formulas:
                values, noise = asymptotics.sampled(term.amplitude, xi)
                xi = xi[noise <= TRUSTED_NOISE * np.abs(values)]
        return xi

    @property
    def _is_of_second_order(self) -> bool:
        """Whether it is a u + b u'' = F(u), whose first integral tells just which waves exist."""
        terms = (*self.mass, *self.dispersion)
        return not self.has_zero_mean and all(t.power in (0, 2) and not t.formulas for t in terms)

    def _fastest(self, sign: int, gain: float = 0.0) -> float:
        """Returns the supremum of sign times the phase speed, where the flux adds this gain."""

        def speeds(xi: Real) -> Real:
            return (sign * self._carried(xi) + gain) / total(self.mass, xi)

        xi = self.wavenumbers
        limits = _limit(speeds, xi[0], 2), _limit(speeds, xi[-1], 1 / 2)
        return max(*limits, float(speeds(with_peak(speeds, xi)).max()))

    @cached_property
    def edges(self) -> dict[int, float]:
        """The greatest phase speed of small waves, under 1, and the least, under -1."""
        return {sign: sign * self._fastest(sign) + 0.0 for sign in (1, -1)}

    @cached_property
    def ranges(self) -> dict[int, tuple[float, float]]:
        """The open intervals of speed that could have a wave, above and below the phase speeds.

        Multiplying the equation by u shows that F(u)/u must somewhere exceed the least of c M - C.
        """
        found = {}
        for sign, edge in self.edges.items():
            gain = self._largest_gain(sign) if math.isfinite(edge) else 0.0
            if gain > SAME_SPEED * abs(self.flux.drift):
                end = sign * (self._fastest(sign, gain) if gain < math.inf else gain)
                found[sign] = min(edge, end), max(edge, end)
        return {sign: ends for sign, ends in found.items() if ends[0] < ends[1]}

    def _largest_gain(self, sign: int) -> float:
        found = [0.0]
        for polarity in (1, -1):
            sizes, values = gains(self.flux, polarity, sign, self._is_of_second_order)
            if sizes.size > 1 and values.max() > 0:
                still_grows = values[-1] == values.max() > (1 + TRUSTED_NOISE) * values[-2]
                found.append(math.inf if still_grows else float(values.max()))
        return max(found)

    def sign(self, speed: float) -> int:
        """Returns the sign of c M - C, for a speed that no small wave has."""
        return 1 if speed > self.edges[1] else -1

    def refusal(self, speed: float) -> str:
        """Returns why no wave of this speed is sought, or nothing if one could exist."""
        if self.objection:
            return self.objection
        if math.isnan(self.flux.drift):
            return _corner_status()
        if not self.wavenumbers.size:
            return self.failure(speed, "round-off hides the equation's symbols")
        fastest, slowest = self.edges[1], self.edges[-1]
        if fastest - slowest <= SAME_SPEED * abs(self.edges[1]) < math.inf:
            return _absent_status(speed, "no dispersion")
        low, high = self.ranges.get(self.sign(speed), (0.0, 0.0))
        if low + SAME_SPEED * abs(speed) < speed < high - SAME_SPEED * abs(speed):
            return ""
        if slowest <= speed <= fastest:
            is_certain = self._is_of_second_order and slowest < speed < fastest
            cause = "resonance" if is_certain else "likely resonance"
        else:
            cause = "weak flux"
        return f"{_absent_status(speed, cause)}; {_ranges_status(self.ranges)}"

    def failure(self, speed: float, cause: str) -> str:
        """Returns the message for a wave that was sought in vain."""
        ranges = f"; {_ranges_status(self.ranges)}" if self.wavenumbers.size else ""
        return f"no solitary wave of speed {speed:.12g} was found: {cause}{ranges}"

    def scales(self, speed: float) -> Scales:
        xi = self.wavenumbers
        sizes = np.abs(self.symbol(speed, xi))
        gap = float(sizes.min())
        near = np.flatnonzero(sizes <= min(2 * gap, (gap + sizes.max()) / 2))
        if near[-1] == xi.size - 1:  # The shortest waves are the nearest in speed.
            return Scales(gap, xi[near[0]], xi[near[0]])
        return Scales(gap, xi[near[-1] + 1], xi[near[-1] + 1] - xi[near[0]])

    def heights(self, speed: float) -> list[float]:
        """Returns a guess at u(0) for each polarity that could have a wave, the lower first.

        It is where 2 G(u)/u^2 reaches the gap, which is the true height under KdV's dispersion.
        """
        gap, found = self.scales(speed).gap, []
        for polarity in (1, -1):
            surveys = map(partial(gains, self.flux, polarity, self.sign(speed)), (True, False))
            for sizes, values in surveys:
                if (values > gap).any():
                    past = np.s_[max((first := int((values > gap).argmax())) - 1, 0) : first + 1]
                    found.append(polarity * float(np.interp(gap, values[past], sizes[past])))
                    break
        # Rounding keeps the elevation first where the two are mirror images.
        return sorted(found, key=lambda height: float(f"{abs(height):.8g}"))


def _limit(function: Callable[[Real], Real], end: float, inward: float) -> float:
    """Returns what a function rises to beyond an end of the survey, by Aitken's extrapolation."""
    last, middle, inner = map(float, function(end * inward ** np.arange(3.0)))
    rise, earlier = last - middle, middle - inner
    if not rise > 10 * TRUSTED_NOISE * abs(last):
        return last
    if rise > 0.999 * earlier:
        return math.inf
    limit = last + rise * (rise / (earlier - rise))
    return limit if abs(limit) > 1e-4 * abs(last) else 0.0


def _corner_status() -> str:
    return "no solitary wave is sought, since the flux has a jump, or no derivative at u = 0"


def _absent_status(speed: float, cause: str) -> str:
    drained = "small waves travel at that speed too, and would drain it"
    why = {
        "no dispersion": ": the equation has no dispersion",
        "resonance": f": {drained}",
        "likely resonance": f", but for exceptional cases: {drained}",
        "weak flux": ": at no height does the flux carry a wave at that speed",
    }
    return f"no solitary wave of speed {speed:.12g} exists{why[cause]}"


def _ranges_status(ranges: dict[int, tuple[float, float]]) -> str:
    def told(low: float, high: float) -> str:
        if math.isinf(low) or math.isinf(high):
            return f"above {low:.7g}" if math.isfinite(low) else f"below {high:.7g}"
        return f"between {low:.7g} and {high:.7g}"

    if not ranges:
        return "no other speed could have one either"
    return f"only speeds {' or '.join(told(*ends) for ends in ranges.values())} could have one"
