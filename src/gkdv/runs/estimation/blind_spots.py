"""Bounds what a fixed-step run and its control can both miss, which their difference cannot show.

Steps that span a wave's period drop its resonances, and halving them may change nothing. Modes
beyond n can be driven in resonance or grow by themselves, however empty the top modes are.
A coefficient or a forcing can act between the stages of the steps, or between the points.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkdv.numerics.analysis.features import scattered
from gkdv.numerics.analysis.given_scales import HIDDEN, given_scales
from gkdv.numerics.analysis.missing_modes import TERM_NOISE, holding_products, motion
from gkdv.numerics.equation.clock import Clock
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.specs.spec import RunSpec

MAX_TURN = 1.5  # A step resolves a wave that turns by no more radians than this.
FAST_TURN = 10  # A mode that turns by more in a step is faster than all that the steps resolve.
OUT_OF_PHASE = 2  # A wave can be wrong by at most this multiple of its size.
SEARCHED_MODES = 2**15  # Growing modes are looked for up to this one, or as far as products reach.
MAX_EXPONENT = 200  # Growth by e to this power spoils any run, and its square is still finite.
FURTHER_TIMES = 6  # An equation with t is looked at this often between the saved times too.


class _Sample(NamedTuple):
    """What one state shows, mode by mode."""

    t: float
    size: float  # The norm of the nonlinear term.
    free: Real  # The size of the part that turns at the mode's own frequency.
    coupling: Real  # The fastest rate at which the nonlinear term can change that part.
    drive: Real  # The size of the nonlinear term, in the modes beyond n.
    slaved: Real  # The size of those modes if that term has just one frequency.
    aliasing: Real  # The error that the padded grid makes in the nonlinear term.


class BlindSpots:
    """Those of a run that has reached these states at these times, all of which are after 0."""

    def __init__(self, run: RunSpec, times: Real, states: Complex) -> None:
        model, length, span = run.model, run.u0.length, (0.0, run.t_end)
        self._held, self._t_end = run.n // 2 + 1, run.t_end
        self._equation = holding_products(model, run.n, length, run.t_end)
        self._own = Equation(model, run.n, length, span=span) if model.is_general else None
        self._given = given_scales(model, length, run.t_end)
        known = [(0.0, run.u0.state(run.n)), *zip(times, states, strict=True)]
        if "t" in model.variables:  # The next saved state stands in for the unknown one.
            further = [*self._given.busy_times, *scattered(FURTHER_TIMES, span)]
            known += [(t, states[np.searchsorted(times[:-1], t)]) for t in further]
        self._samples = [self._sample(t, state) for t, state in known]
        # The most that a forcing can build up, which the run need not show at all.
        self.forced_size = 0.0
        if model.general and model.general.program.forcing:
            self.forced_size = run.t_end * max(sample.size for sample in self._samples)
        largest = states[np.linalg.norm(states, axis=1).argmax()]
        self._effects = self._given.effects(np.array([known[0][1], largest, states[-1]]))
        modes = max(self._equation.linear.size, 0 if model.is_undamped else SEARCHED_MODES)
        clock = Clock(model, space.wavenumbers(2 * modes - 2, length), None)
        rates = np.array([clock.rates(t) for t, _ in (known if model.varying else known[:1])])
        self.frequencies = np.abs(rates.imag[:, : self._held]).max(axis=0)
        # A formula in t may hold many frequencies. If the steps resolve it, they are all slow.
        self._may_resonate = np.zeros(self._equation.linear.size, bool)
        if "t" in model.variables:
            turns = run.tau * np.abs(rates[:, : self._may_resonate.size]).min(axis=0)
            self._may_resonate = (turns < FAST_TURN) | (self._given.share_between(run.tau) > HIDDEN)
        self._growth = rates.real.max(axis=0)
        whole = run.u0.resolved_state()
        self._seed = TERM_NOISE * np.abs(whole).max() + np.linalg.norm(whole[self._held :])
        # A band may have been fed anything between the saved times. Only where all short waves
        # grow do the run's own top modes show how much.
        if (self._growth[self._held - 1 :] <= 0).any():
            self._seed += np.abs(states[:, 1:]).max() + np.abs(whole[1:]).max()

    def _sample(self, t: float, state: Complex) -> _Sample:
        found, held = motion(self._equation, state, t, self._t_end), np.s_[: self._held]
        # A mode is partly slaved to the slow flow. Time derivatives bring out the fast rest.
        rates = self._equation.clock.rates(t)
        free = np.fmin(np.abs(state), np.abs(found.acceleration / rates**2)[held])
        free[np.abs(state) <= TERM_NOISE * np.abs(state).max()] = 0
        aliasing = np.zeros(self._held)
        if self._own:
            noise = TERM_NOISE * (np.abs(state).sum() * found.coupling + np.abs(found.term).sum())
            aliasing = np.fmax(
                np.abs(found.term[held] - self._own.nonlinear_at(state, t)) - noise[held], 0
            )
        size = float(np.linalg.norm(found.term))
        return _Sample(t, size, free, found.coupling[held], found.drive, found.slaved, aliasing)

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

    def between_stages(self, times: Real, tau: float) -> Real:
        """Returns by time and mode what is lost of the formulas in t, by steps of this length."""
        return np.zeros((times.size, self._held)) + self._given.lost_between(
            tau, times, self._effects
        )

    def beyond_n(self, t: float, *, in_resonance: bool) -> Real:
        """Returns the size of each mode beyond n at time t, at the worst or at the likeliest.

        The modes within n have the error that aliasing makes in them.
        """
        sizes = np.zeros(self._growth.size)
        driven = sizes[: self._equation.linear.size]
        lifetimes = np.fmin(t, 1 / np.abs(np.minimum(self._growth[: driven.size], 0)))
        for sample in self._until(t):
            most = sample.drive * lifetimes
            is_resonant = in_resonance | self._may_resonate
            np.maximum(
                driven, np.where(is_resonant, most, np.fmin(most, sample.slaved)), out=driven
            )
        seed = self._seed + np.linalg.norm(driven)
        grown = seed * np.expm1(np.clip(self._growth * t, 0, MAX_EXPONENT))
        sizes[self._held :] += grown[self._held :]
        lasting = lifetimes[: self._held]
        if not in_resonance:
            lasting = np.fmin(lasting, OUT_OF_PHASE / self.frequencies)
        sizes[: self._held] += lasting * np.max([each.aliasing for each in self._until(t)], axis=0)
        return sizes
