"""Bounds what a fixed-step run and its control can both miss, which their difference cannot show.

Steps that span a wave's period drop its resonances, and halving them may change nothing. Modes
beyond n can be driven in resonance or grow by themselves, however empty the top modes are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkdv.numerics.analysis.missing_modes import TERM_NOISE, holding_products, motion
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.specs.spec import RunSpec

MAX_TURN = 1.5  # A step resolves a wave that turns by no more radians than this.
OUT_OF_PHASE = 2  # A wave can be wrong by at most this multiple of its size.
SEARCHED_MODES = 2**15  # Growing modes are looked for up to this one, or as far as products reach.
MAX_EXPONENT = 200  # Growth by e to this power spoils any run, and its square is still finite.


class _Sample(NamedTuple):
    """What one state shows, mode by mode."""

    t: float
    free: Real  # The size of the part that turns at the mode's own frequency.
    coupling: Real  # The fastest rate at which the nonlinear term can change that part.
    drive: Real  # The size of the nonlinear term, in the modes beyond n.
    slaved: Real  # The size of those modes if that term has just one frequency.


class BlindSpots:
    """Those of a run that has reached these states at these times, all of which are after 0."""

    def __init__(self, run: RunSpec, times: Real, states: Complex) -> None:
        self._held = run.n // 2 + 1
        self._equation = holding_products(run.model, run.n, run.u0.length)
        self.frequencies = np.abs(self._equation.linear.imag[: self._held])
        self._samples = [self._sample(0.0, run.u0.state(run.n)), *map(self._sample, times, states)]
        modes = max(self._equation.linear.size, SEARCHED_MODES if run.model.even_terms else 0)
        self._growth = run.model.rates(space.wavenumbers(2 * modes - 2, run.u0.length)).real
        whole = run.u0.resolved_state()
        self._seed = TERM_NOISE * np.abs(whole).max() + np.linalg.norm(whole[self._held :])
        # A band may have been fed anything between the saved times. Only where all short waves
        # grow do the run's own top modes show how much.
        if (self._growth[self._held - 1 :] <= 0).any():
            self._seed += np.abs(states[:, 1:]).max() + np.abs(whole[1:]).max()

    def _sample(self, t: float, state: Complex) -> _Sample:
        found, held = motion(self._equation, state), np.s_[: self._held]
        # A mode is partly slaved to the slow flow. Time derivatives bring out the fast rest.
        free = np.fmin(np.abs(state), np.abs(found.acceleration / self._equation.linear**2)[held])
        free[np.abs(state) <= TERM_NOISE * np.abs(state).max()] = 0
        return _Sample(t, free, found.coupling[held], found.drive, found.slaved)

    def _until(self, t: float) -> Sequence[_Sample]:
        return [sample for sample in self._samples if sample.t <= t]

    @property
    def free_sizes(self) -> Real:
        """The largest free wave that each mode has held."""
        return np.max([sample.free for sample in self._samples], axis=0)

    def of_waves(self, t: float) -> Real:
        """Returns the most by which each mode is wrong at time t, if no step resolves its wave."""
        losses, damping = np.zeros(self._held), np.minimum(self._growth[: self._held], 0)
        for sample in self._until(t):
            left = sample.free * np.exp(damping * (t - sample.t))
            losses = np.maximum(losses, left * np.minimum(sample.coupling * t, OUT_OF_PHASE))
        return losses

    def beyond_n(self, t: float, *, in_resonance: bool) -> Real:
        """Returns the size of each mode beyond n at time t, at the worst or at the likeliest."""
        sizes = np.zeros(self._growth.size)
        driven = sizes[: self._equation.linear.size]
        lifetimes = np.fmin(t, 1 / np.abs(np.minimum(self._growth[: driven.size], 0)))
        for sample in self._until(t):
            most = sample.drive * lifetimes
            np.maximum(driven, most if in_resonance else np.fmin(most, sample.slaved), out=driven)
        seed = self._seed + np.linalg.norm(driven)
        grown = seed * np.expm1(np.clip(self._growth * t, 0, MAX_EXPONENT))
        sizes[self._held :] += grown[self._held :]
        return sizes
