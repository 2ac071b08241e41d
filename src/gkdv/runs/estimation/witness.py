"""Checks an error estimate by a witness: a run with the modes and steps that its control lacks.

Most estimates need none, since all that the control could miss is less than the error it found.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gkdv.inputs import limits
from gkdv.numerics.analysis.given_scales import given_scales
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.runs.estimation.blind_spots import MAX_TURN, OUT_OF_PHASE, BlindSpots
from gkdv.runs.estimation.controls import control_with
from gkdv.runs.estimation.estimate import estimate_error
from gkdv.runs.execution import execute
from gkdv.runs.specs import cost
from gkdv.runs.specs.spec import RunSpec

BUDGET = 2.0  # The seconds of counted work that all the witnesses of one run may take.
JUDGED_TIMES = 16  # Errors grow steadily, so this many saved times stand for all.
ROUND_OFF = 1e-12  # An error below this share of the solution needs no witness.
LEFT_OVER = 1 / 4  # A witness leaves out the modes and waves that cost this share of the error.
WITNESS_TURN = 0.75  # In radians. A witness's step then resolves a product of two waves as well.
SURPRISE = 2  # A witness that finds this many times the error must be confirmed by a finer one.
MEANINGLESS = 10  # A bound of more than this many times the solution says only "unknown".
# A wave above this share of the solution can make others grow, which a short trial does not show.
STRONG = 0.03
TRIAL_STEPS = 4  # The first trial lasts this many of the control's steps.
TRIAL_GROWTH = 4  # Each further trial is this many times longer than the one before.
TRIAL_SHARE = 1 / 8  # No trial takes more than this share of the run's time, or of the budget.
KICK_GAIN = 100  # A witness need lose no less than the control's loss between stages over this.
MAX_QUARTERINGS = 8  # Of a control's step, in search of a witness's. No budget reaches further.


class Overlooked(NamedTuple):
    """The error that an estimate lacks, by time and mode. It is NaN where it is unknown."""

    sizes: Real
    needs_modes: bool  # True if more modes would mend it, and False if shorter steps would.


def overlooked(
    run: RunSpec,
    control: RunSpec,
    states: Complex,
    control_states: Complex,
    errors: Real,
    on_progress: Callable[[Any], None] = lambda _: None,
    budget: float = BUDGET,
) -> Overlooked:
    """Returns what must be added to these errors by mode, for the first saved times of a run."""
    times = run.times[: len(states)]
    if not any(times):
        return Overlooked(np.zeros_like(errors), False)
    if given_scales(run.model, run.u0.length, times[-1]).is_too_narrow:
        return Overlooked(np.where(np.equal(times, 0)[:, None], 0 * errors, np.nan), True)
    audit = _Audit(replace(run, times=times), states, on_progress, budget)
    with np.errstate(all="ignore"):
        found = audit.errors(replace(control, times=times), control_states, errors)
    extra = np.maximum(_sum(found, -errors), 0)
    extra[np.equal(times, 0)] = 0
    held, beyond = np.split(np.nan_to_num(extra), [run.n // 2 + 1], axis=1)
    return Overlooked(extra, bool(beyond.max(initial=0) > held.max()))


class _Audit:
    """The search for the true error of one run, within a budget of work."""

    def __init__(
        self, run: RunSpec, states: Complex, on_progress: Callable[[Any], None], budget: float
    ) -> None:
        self._run, self._states, self._on_progress, self._budget = run, states, on_progress, budget
        rows = np.linspace(int(run.times[0] == 0), len(states) - 1, JUDGED_TIMES)
        self._rows = np.unique(rows.round().astype(int))
        self._times = np.array(run.times)[self._rows]
        self._size = max(_norms(states[:, 1:]).max(), _norms(run.u0.state(run.n)[1:]))

    def errors(self, control: RunSpec, states: Complex, errors: Real) -> Real:
        """Returns the errors by mode. Each witness replaces the control, and is itself checked."""
        run, rows, is_confirmed = self._run, self._rows, True
        while True:
            allowed = _norms(errors[rows]) + ROUND_OFF * _norms(states[rows])
            if "energy" in run.model.invariants and (allowed >= OUT_OF_PHASE * self._size).all():
                return errors  # No error can be larger, since nothing makes the solution grow.
            spots = BlindSpots(control, self._times, states[rows])
            waves = np.array([spots.of_waves(t) for t in self._times])
            # What either of the two runs resolves shows in their difference.
            waves *= spots.frequencies * min(run.tau, control.tau) > MAX_TURN
            tau = _step_for(spots.frequencies, waves, allowed)
            if not (waves * (spots.free_sizes > STRONG * self._size)).any():
                waves = self._tried(control, states[-1], tau, waves, allowed)
            kicks = spots.between_stages(self._times, control.tau)
            if (_norms(kicks) > LEFT_OVER * allowed).any():
                tau = min(tau, self._step_for_kicks(spots, control.tau, _norms(kicks), allowed))
            waves = waves + kicks
            modes = np.array([spots.beyond_n(t, in_resonance=True) for t in self._times])
            if is_confirmed and (_norms(_sum(waves, modes)) <= allowed).all():
                return errors
            needed = _needed(modes, allowed)
            n = 2 * max(control.n, needed) if needed or not is_confirmed else control.n
            found = self._witness(n, min(tau, control.tau / 2, run.tau / 2))
            if found is None:
                modes = np.array([spots.beyond_n(t, in_resonance=False) for t in self._times])
                return self._with_bound(errors, _sum(waves, modes), allowed, spots.forced_size)
            control, states = found
            compared = zip(run.times, self._states, states, strict=True)
            errors = np.array([estimate_error(run, control, *each).sizes for each in compared])
            is_confirmed = bool((_norms(errors[rows]) <= SURPRISE * allowed).all())

    def _step_for_kicks(self, spots: BlindSpots, tau: float, lost: Real, allowed: Real) -> float:
        """Returns a step that loses little enough of what happens between the control's stages."""
        enough = np.maximum(LEFT_OVER * allowed, lost.max() / KICK_GAIN)
        for _ in range(MAX_QUARTERINGS):
            tau /= 4
            if (_norms(spots.between_stages(self._times, tau)) <= enough).all():
                break
        return tau

    def _witness(self, n: int, tau: float) -> tuple[RunSpec, Complex] | None:
        """Returns a witness and its states, or None if none completes within the budget."""
        while n <= limits.N and self._affords(witness := control_with(self._run, n, tau)):
            if (states := self._solve(witness)) is not None:
                return witness, states
            tau /= 4
        return None

    def _tried(self, spec: RunSpec, last: Complex, tau: float, waves: Real, allowed: Real) -> Real:
        """Returns the losses of unresolved waves as short trials show them, if those are less.

        A trial compares a control's steps with steps that resolve the waves, from the first state
        and from the last. It takes their difference to grow in proportion to the time.
        """
        span = TRIAL_STEPS * spec.tau
        while span <= TRIAL_SHARE * spec.t_end and (_norms(waves) > allowed).any():
            trial = replace(spec, times=(span,))
            pair = trial, control_with(trial, spec.n, tau)
            if not self._affords(pair[1], TRIAL_SHARE):
                break
            rates = np.zeros(last.size)
            for t, start in ((0.0, spec.u0.state(spec.n)), (spec.t_end - span, last)):
                model = replace(spec.model, start=spec.model.start + t)
                problem = replace(spec.problem, model=model)
                coarse, fine = (self._solve(replace(each, problem=problem), start) for each in pair)
                if coarse is None or fine is None:
                    return waves
                rates = np.maximum(rates, np.abs(coarse - fine)[0] / span)
            losses = np.maximum(self._times, span)[:, None] * rates
            waves = np.where((_norms(losses) < _norms(waves))[:, None], losses, waves)
            span *= TRIAL_GROWTH
        return waves

    def _with_bound(self, errors: Real, bound: Real, allowed: Real, forced: float) -> Real:
        """Adds the bound where it matters. The last mode takes the norm of all from there on."""
        sizes, last = _norms(bound), errors.shape[1] - 1
        bound = np.column_stack([bound[:, :last], np.linalg.norm(bound[:, last:], axis=1)])
        bound[sizes <= allowed] = 0
        bound[sizes > np.maximum(allowed, MEANINGLESS * max(self._size, forced))] = np.nan
        return errors + bound[np.searchsorted(self._rows, np.arange(len(errors)))]

    def _affords(self, spec: RunSpec, share: float = 1) -> bool:
        return spec.seconds - cost.START_SECONDS <= share * self._budget

    def _solve(self, spec: RunSpec, initial: Complex | None = None) -> Complex | None:
        self._budget -= spec.seconds - cost.START_SECONDS
        integration = execute.start(spec, initial)
        integration.run(self._on_progress)
        return integration.states if integration.tally.saved == len(spec.times) else None


def _step_for(frequencies: Real, losses: Real, allowed: Real) -> float:
    """Returns a step that resolves the slowest waves, as many as leave the rest harmless."""
    order = np.argsort(frequencies, kind="stable")
    needed = _needed(losses[:, order], allowed)
    return float(WITNESS_TURN / frequencies[order[needed - 1]]) if needed else math.inf


def _needed(sizes: Real, allowed: Real) -> int:
    """Returns how many of the first columns must be kept, for the rest to be harmless."""
    tails = np.sqrt(2 * np.cumsum(sizes[:, ::-1] ** 2, axis=1))
    return int((tails > LEFT_OVER * allowed[:, None]).any(axis=0).sum())


def _norms(rows: Complex | Real) -> Real:
    return math.sqrt(2) * np.linalg.norm(rows, axis=-1)


def _sum(first: Real, second: Real) -> Real:
    return space.difference(first.astype(complex), -second.astype(complex)).real
