"""The free waves that are too strong to be left unresolved, and the limit that they set on tau."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.setup.growth import MAX_EXPONENT
from gkdv.numerics.adaptive.waves.free_waves import FreeWaves
from gkdv.numerics.adaptive.windows.window import Window
from gkdv.numerics.spectral.space import Real

# The most radians that a resolved wave turns in a pilot's step. At 2 pi a step no longer sees it.
MAX_TURN = 4.0
# The waves that are left unresolved may together cost this share of the goal.
WEAK_SHARE = 1 / 2
# A wave or a harmonic below this share of the goal is not looked for.
NEGLIGIBLE_SHARE = 1 / 100
# Waves whose products matter are resolved this many times more finely. Since a replay halves the
# step again, it then sees a resonance of four of them.
PRODUCT_FACTOR = 2.0
# Products of up to this many waves count for any flux. A quadratic one forms them in two stages.
LEAST_PRODUCT_ORDER = 3
# A step this many times too long still counts, as a pilot stretches steps to fit their window.
STEP_SLACK = 1.1
# A wave below this share of the norm is round-off.
SEED_NOISE = 100 * sizes.EPSILON

_COLUMNS = ("xi", "frequency", "factor", "held_mode", "since", "until")


class StrongWaves:
    """A table with a row for each wave that must be resolved, and the times when it must."""

    def __init__(self, goal: float, times: list[float], absorbed_within: float) -> None:
        self.goal, self._times, self._absorbed_within = goal, times, absorbed_within
        self._table = np.empty((len(_COLUMNS), 0))
        self.last_seed = 0  # The highest mode of u0 that matters because it may be amplified.

    def hold(self, mode: int) -> None:
        """Makes every pass hold this mode from start to end, without limiting its step."""
        self._append_row(frequency=0.0, held_mode=mode)

    def resolve(self, frequency: float) -> None:
        """Makes every pass resolve this frequency from start to end, whatever its frame."""
        self._append_row(frequency=PRODUCT_FACTOR * frequency, held_mode=0)

    def _append_row(self, frequency: float, held_mode: int) -> None:
        self._table = np.column_stack([self._table, [0, frequency, 1, held_mode, 0, math.inf]])

    def add(self, waves: FreeWaves, since: float) -> None:
        """Adds the slowest of these waves, as many as leave the rest within their share."""
        allowed, t_end = WEAK_SHARE * self.goal, self._times[-1]
        next_saved = next(t for t in self._times if t >= waves.t)
        losses = np.maximum(waves.losses(next_saved), waves.losses(t_end))
        order = np.argsort(waves.own_frequencies, kind="stable")
        # One that is negligible even among all the others does not count, wherever it lies.
        is_strong = (sizes.tails(losses[order]) > allowed) & (losses[order] * order.size > allowed)
        strong = order[is_strong]
        size = np.minimum(waves.grown_sizes(t_end)[strong] / waves.norm, 1 / 2)
        # A product of p such waves could drive another to size^p times this.
        drive = t_end * waves.coupling[strong] * waves.norm
        products = np.floor(np.log(allowed / drive) / np.log(size))
        products = np.clip(products, 1, max(waves.max_factors, LEAST_PRODUCT_ORDER))
        damping = np.maximum(-waves.rates.real[strong], 0)
        lifetimes = np.log(np.maximum(waves.sizes[strong] * order.size / allowed, math.e)) / damping
        # One that outlasts this guess is found again, in the audit of a later state.
        lifetimes = np.fmin(lifetimes, self._absorbed_within / waves.group_speeds[strong])
        self._append(waves, strong, products, since, until=waves.t + lifetimes)

    def add_seeds(self, waves: FreeWaves, growth: Real) -> bool:
        """Adds the waves that could grow strong by these exponents, and tells if any was new."""
        active = np.flatnonzero(waves.modes < growth.size)
        exponents = np.minimum(growth[waves.modes[active]], MAX_EXPONENT)
        gains = waves.losses(self._times[-1])[active] * np.expm1(exponents)
        is_seed = (gains * active.size > WEAK_SHARE * self.goal) & (
            waves.sizes[active] > SEED_NOISE
        )
        self.last_seed = int(waves.modes[active[is_seed]].max(initial=self.last_seed))
        seeds = active[is_seed & ~self.has_from_start(waves)[active]]
        self._append(waves, seeds, np.ones(seeds.size), since=0.0, until=math.inf)
        return bool(seeds.size)

    def has_from_start(self, waves: FreeWaves) -> np.ndarray:
        """Returns which of these waves are resolved from t = 0, for as long as they last."""
        xi, *_, since, _ = self._table
        return np.isin(waves.xi, xi[since == 0]) if xi.size else np.zeros(waves.xi.size, bool)

    def _append(
        self, waves: FreeWaves, chosen: np.ndarray, products: Real, since: float, until: Any
    ) -> None:
        columns = {
            "xi": waves.xi[chosen],
            "frequency": waves.rates.imag[chosen],
            "factor": np.where(products > 1, PRODUCT_FACTOR, 1.0),
            "held_mode": products * waves.modes[chosen],
            "since": since,
            "until": until,
        }
        rows = np.broadcast_arrays(*(columns[name] for name in _COLUMNS))
        self._table = np.hstack([self._table, rows])

    def are_resolved_by(self, windows: Sequence[Window]) -> bool:
        starts = [0.0, *(window.end for window in windows)]
        return all(
            window.tau <= STEP_SLACK * self.longest_tau(window.speed, start, window.end)
            for start, window in zip(starts, windows, strict=False)
        )

    def _are_during(self, start: float, end: float) -> np.ndarray:
        *_, since, until = self._table
        return (since < end) & (until > start)

    def longest_tau(self, speed: float, start: float, end: float = math.inf) -> float:
        """Returns the limit on a pilot's step in this frame, between those times."""
        if not self._table.size:
            return math.inf
        xi, frequency, factor, *_ = self._table
        return tau_for(self._are_during(start, end) * factor * (frequency + speed * xi))

    def least_steps(self, speed: float) -> float:
        """Returns about how many steps a pilot must take for these waves, in this frame."""
        xi, frequency, factor, _, since, until = self._table
        spans = np.minimum(until, self._times[-1]) - since
        return 1 / tau_for(spans * factor * (frequency + speed * xi))

    def held_mode(self, start: float, end: float = math.inf) -> float:
        """Returns the highest mode that these waves or their products need between those times."""
        if not self._table.size:
            return 0.0
        held = self._table[_COLUMNS.index("held_mode")]
        return float((self._are_during(start, end) * held).max(initial=0))

    def other_frames(self, advection: float) -> list[float]:
        """Returns speeds to try besides the fitted one: that of long waves, and of the shortest."""
        xi, frequency, *_ = self._table
        return [advection, float(-frequency[xi.argmax()] / xi.max())] if xi.any() else []


def tau_for(frequencies: np.ndarray) -> float:
    """Returns the longest step of a pilot that resolves all these frequencies."""
    fastest = np.abs(frequencies).max(initial=0)
    return float(MAX_TURN / fastest) if fastest else math.inf
