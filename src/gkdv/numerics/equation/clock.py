"""Gives every scheme the time, and the linear terms that vary with it, without changing the scheme.

The imaginary part of mode 0 is free, so the state that a scheme steps holds the clock there, and
N gives it the rate 1. Each stage then carries its own time. `linear` must be 0 in that mode.

Terms with a coefficient in t are too stiff to be left in N. Over a span of time, `linear` takes
their mean turning and their strongest damping. The rest of the turning is taken out by its exact
integrating factor, so that u = turn(t) * state. The rest of the damping stays in N, where it is
weaker than what `linear` holds: its factor would grow without bound, whereas turns keep their size.
"""

import math
from functools import lru_cache

import numpy as np

from gkdv.numerics.analysis.antiderivative import Antiderivative, knots
from gkdv.numerics.analysis.features import around, landmarks
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.terms import started_at
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.nonlinear.given import Sampler, in_time
from gkdv.numerics.spectral.space import Complex, Real

PANELS = 256  # The least number on which coefficients are integrated over the span.
SAMPLED_TIMES = 64  # The strongest damping is sought at this many, besides the extremes.
BLOCK_VALUES = 2**16  # Panels times modes that are evaluated at once, where M varies.


class Clock:
    """The map between a solution and the state that a scheme steps, for the modes `xi`.

    Without a `span` of time, or unless it `may_turn`, all that varies is left in N and `turn` is 1.
    """

    def __init__(
        self,
        model: Model,
        xi: Real,
        span: tuple[float, float] | None,
        is_wanted: bool = False,
        may_turn: bool = True,
    ) -> None:
        """`is_wanted` starts the clock for an equation that does not depend on t."""
        self.is_running = is_wanted or "t" in model.variables
        self.has_varying_terms = bool(model.varying)
        # The span's readings are then far from 0, so a scheme that has lost the clock shows.
        self._offset = span[1] - 2 * span[0] if span else 0.0
        # Whether the turn accounts for all that varies.
        self._is_plain = not model.varying
        self._mass, self._rates = model.mass_symbol(xi), model.rates(xi)
        self._is_free = np.ones(xi.size)
        self._is_free[0] = not model.needs_zero_mean
        self.linear = self._rates.copy()
        self._turning: Antiderivative | None = None
        self._turned = (math.nan, np.ones(xi.size, complex))  # The last time, and its turn.
        if model.varying:
            self._set_up_varying(model, xi, span if may_turn else None)
        if self.is_running:
            self.linear[0] = 0

    def _set_up_varying(self, model: Model, xi: Real, span: tuple[float, float] | None) -> None:
        self._trees = tuple(started_at(each.coefficient, model.start) for each in model.varying)
        sampler = Sampler((0.0, 1.0), 2)
        self._functions = list(map(sampler.function, self._trees))
        symbols = np.array([each.term.symbol(xi) for each in model.varying]) * self._is_free
        is_on_u_t = np.array([[each.is_on_u_t] for each in model.varying])
        self._in_mass, self._in_linear = (symbols * is_on_u_t).real, symbols * ~is_on_u_t
        if not span or span[0] == span[1]:
            return
        times = _knots(self._trees, span)
        if (
            is_on_u_t.any()
        ):  # The rates are then no sum of fixed symbols, and each mode has its own.
            block = max(1, BLOCK_VALUES // xi.size)
            turning = Antiderivative(lambda t: self._rates_for(self._over(t)).imag, times, block)
            self._symbols = None
        else:
            turning = Antiderivative(self._over, times)
            self._symbols = -self._in_linear.imag / self._mass
        self._is_plain = all(each.term.is_odd for each in model.varying)
        self._turning, self._first = turning, span[0]
        self._mean = turning(np.array(span[1:]))[0] / (span[1] - span[0])
        values = self._over((times[:-1] + times[1:]) / 2)
        rows = [
            *values.argmin(0),
            *values.argmax(0),
            *range(0, len(values), len(values) // SAMPLED_TIMES),
        ]
        self.linear.real = np.min([self._rates_for(values[row]).real for row in rows], axis=0)
        self.linear.imag = (
            self._mean if self._symbols is None else self._rates.imag + self._mean @ self._symbols
        )

    def _over(self, times: Real) -> Real:
        """Returns the coefficients at these times, along a new last axis."""
        return _coefficients(self._trees, times)

    def _at(self, t: float) -> Real:
        return np.hstack([function(t) for function in self._functions])

    def _rates_for(self, coefficients: Real) -> Complex:
        mass = self._mass + coefficients @ self._in_mass
        return (self._rates * self._mass - coefficients @ self._in_linear) / mass

    def rates(self, t: float) -> Complex:
        """Returns the symbol of -L/M at this time."""
        return self._rates_for(self._at(t)) if self.has_varying_terms else self._rates

    def mass(self, t: float) -> Real:
        """Returns the symbol of M at this time."""
        return self._mass if self._is_plain else self._mass + self._at(t) @ self._in_mass

    def turn(self, t: float) -> Complex:
        """Returns the factors that make the solution of a scheme's state."""
        if self._turning is not None and self._turned[0] != t:
            excess = self._turning(np.array([t]))[0] - self._mean * (t - self._first)
            angles = excess if self._symbols is None else excess @ self._symbols
            self._turned = t, np.exp(1j * angles)
        return self._turned[1]

    def gain(self, t: float) -> Complex:
        """Returns the factors that make rates of the state from the modes of the other terms."""
        return self.turn(t).conj() * (self._is_free / self.mass(t))

    def remainder(self, t: float) -> Complex:
        """Returns the linear rates that neither `linear` nor the turn accounts for."""
        rest = (self._rates if self._is_plain else self.rates(t)) - self.linear
        return rest if self._turning is None else rest.real.astype(complex)

    def zero_at(self, t: float) -> None:
        """Makes it read 0 at this time, after which a lost clock no longer shows."""
        self._offset = -t

    def reading(self, t: float) -> float:
        return t + self._offset

    def time_of(self, reading: float) -> float:
        return reading - self._offset

    def state(self, solution: Complex, t: float) -> Complex:
        """Returns the state that a scheme steps, for this solution at this time."""
        if not self.is_running:
            return np.array(solution, complex)
        state = solution * self.turn(t).conj()
        state[0] = complex(solution[0].real, self.reading(t))
        return state

    def solution(self, state: Complex, t: float) -> Complex:
        """Returns the solution that a scheme's state stands for at this time."""
        if not self.is_running:
            return state
        solution = state * self.turn(t)
        solution[0] = state[0].real
        return solution


def _coefficients(trees: tuple[Node, ...], times: Real) -> Real:
    return np.stack([in_time(tree, times) for tree in trees], axis=-1)


@lru_cache(maxsize=16)
def _knots(trees: tuple[Node, ...], span: tuple[float, float]) -> Real:
    with np.errstate(all="ignore"):
        close = [around(landmarks(tree, "t", span, {})[1:-1], span) for tree in trees]
        first = np.concatenate([np.linspace(*span, PANELS + 1), *close])
        return knots(lambda times: _coefficients(trees, times), first)
