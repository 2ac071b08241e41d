"""The modes that N or a varying linear term amplifies, which a pass must hold however faint."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gkdv.numerics.adaptive import sizes
from gkdv.numerics.adaptive.windows.general_diagnostics import GeneralDiagnostics
from gkdv.numerics.equation.clock import Clock
from gkdv.numerics.equation.model import Model
from gkdv.numerics.nonlinear.parts import Chain, symbol
from gkdv.numerics.spectral.space import Real

# A growing band can be one mode wide, so every mode up to this one is tried, and then a few.
EVERY_MODE_UP_TO = 512
# A mean below this share of a slope's size may be the error of the pass, and counts as 0.
MEAN_NOISE = 1e-3
# Growth by this exponent lifts round-off to the size of the solution.
FATAL_GROWTH = -math.log(sizes.EPSILON)
# Growth has no bound if it rises by this factor over the last two octaves of the modes.
UNBOUNDED_RISE = 1.5

_MODES = np.unique(
    np.append(np.arange(1, EVERY_MODE_UP_TO), np.geomspace(EVERY_MODE_UP_TO, 2**19, 81).round())
)
_TWO_OCTAVES_BELOW = int(np.searchsorted(_MODES, _MODES[-1] / 4))


class _Tried(NamedTuple):
    xi: Real
    clock: Clock
    gains: dict[Chain, Real]  # The real part of each chain's symbol, unless that is 0.


@lru_cache(maxsize=4)
def _tried(model: Model, length: float, chains: tuple[Chain, ...]) -> _Tried:
    xi = 2 * math.pi / length * np.append(0, _MODES)
    gains = {chain: gain for chain in chains if (gain := symbol(chain, xi).real).any()}
    return _Tried(xi, Clock(model, xi, None), gains)


def last_growing_mode(state: GeneralDiagnostics) -> float:
    """Returns the highest mode that would outgrow both a lower one and the shortest waves by e.

    If growth only falls with the mode, the errors of the modes that are held grow the most, and
    passes show that. The result is infinite if ever shorter waves grow ever faster.
    """
    problem = state.grid.problem
    xi, clock, gains = _tried(problem.model, problem.length, tuple(state.slopes))
    if not gains and problem.model.is_undamped:
        return 0.0
    rates, mass, t_end = clock.rates(state.t), clock.mass(state.t), problem.span[1]
    crossing = problem.length / np.abs(np.gradient(rates.imag, xi))
    growth = t_end * rates.real
    for chain, gain in gains.items():
        slope = state.slopes[chain]
        mean, size = slope.mean(), np.abs(slope).mean()
        varying = slope - mean
        # A wave gains from the varying part only until it has crossed the period.
        local = np.fmin(t_end * np.abs(varying).max(), crossing * np.abs(varying).mean() / 2)
        growth += t_end * mean * (abs(mean) > MEAN_NOISE * size) * gain / mass
        growth += local * np.abs(gain) / mass
    growth = growth[1:]
    if growth[-1] > max(FATAL_GROWTH, UNBOUNDED_RISE * growth[_TWO_OCTAVES_BELOW]):
        return math.inf
    others = np.maximum(np.minimum.accumulate(growth), max(growth[-1], 0))
    return float(_MODES[growth > others + 1].max(initial=0))
