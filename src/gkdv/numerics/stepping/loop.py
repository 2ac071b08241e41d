"""The time loop: meets each save time exactly without changing the trajectory."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.diagnostics import Diagnostics, past_a_side_step
from gkdv.numerics.stepping.status import COMPLETED, NON_FINITE, STOPPED
from gkdv.numerics.stepping.stepper import Stepper, is_fused

TIME_ROUND_OFF = 64 * np.finfo(float).eps  # Times that differ by this share are one time.
CHUNK_SECONDS = 0.1  # How often a run returns to Python, for progress and interrupts.
_STEPPER = "stepper_"


def locate(t: float, tau: float) -> tuple[int, float]:
    """Returns t as a number of whole steps and a remainder below tau."""
    nearest = round(t / tau)
    if abs(nearest * tau - t) <= TIME_ROUND_OFF * t:
        return nearest, 0.0
    steps = math.floor(t / tau)
    return steps, t - steps * tau


def step_count(t_end: float, tau: float) -> int:
    steps, remainder = locate(t_end, tau)
    return steps + (remainder > 0)


@dataclass
class Tally:
    step: int = 0  # Whole steps taken, which is also the index of a step that failed.
    saved: int = 0
    evaluations: int = 0
    seconds: float = 0.0  # Processor time inside steps.
    saw_forcing: bool = False  # Whether the scheme has called `forcing` or `nonlinear`.


class Integration:
    def __init__(
        self,
        equation: Equation,
        scheme: type,
        initial: Complex,
        tau: float,
        times: Sequence[float],
        options: Mapping[str, float] | None = None,
    ) -> None:
        self.equation, self.tau, self.times = equation, tau, times
        self.status = COMPLETED
        self.ending = ("", "")  # The status and the reason that `stop` was given.
        self.departure = ""  # The function whose domain u left in a step that failed.
        self.tally = Tally()
        self.states = np.empty((len(times), initial.size), complex)
        self.invariants = np.empty((len(times), 3))
        self.diagnostics = Diagnostics(len(times))
        self.initial = initial
        self.integrals = Integrals(equation.model, equation.n, equation.length)
        self._new_stepper = partial(Stepper, scheme, equation, options=options)
        self.stepper = self._new_stepper(tau, initial)
        if not is_fused(scheme):
            equation.prepare()
        self._chunk = 1

    @property
    def progress(self) -> tuple[float, str]:
        """The share of the work that is done, and where the run stands."""
        steps = step_count(self.times[-1], self.tau)
        return self.tally.step / max(steps, 1), f"step {self.tally.step} of {steps}"

    def run(self, on_progress: "Callable[[Integration], None]" = lambda _: None) -> None:
        """Integrates to the last time, or to a failure, which sets `status`."""
        with np.errstate(all="ignore"):
            while self.status == COMPLETED and self.tally.saved < len(self.times):
                on_progress(self)
                target, remainder = locate(self.times[self.tally.saved], self.tau)
                if self.tally.step < target:
                    self._take_chunk(target - self.tally.step)
                else:
                    self._save(remainder)

    def stop(self, status: str, reason: str) -> None:
        """Ends the run early, though no step has failed."""
        self.status, self.ending = STOPPED, (status, reason)

    def _take_chunk(self, remaining: int) -> None:
        # By the clock, not the processor: a busy node must still reach its checkpoints.
        count, start = min(self._chunk, remaining), time.monotonic()
        self.tally.step += self._advance(self.stepper, count)
        per_step = max(time.monotonic() - start, 1e-6) / count
        self._chunk = max(1, min(8 * self._chunk, int(CHUNK_SECONDS / per_step)))

    def _advance(self, stepper: Stepper, count: int) -> int:
        start = time.process_time()
        done, self.status, evaluations = stepper.advance(count)
        self.tally.seconds += time.process_time() - start
        self.tally.evaluations += evaluations
        self.tally.saw_forcing |= self.equation.gave_forcing
        self.departure = self.equation.take_departure()
        return done

    def _save(self, remainder: float) -> None:
        stepper = self.stepper
        gap = remainder = remainder - stepper.clock_lead
        t = self.tally.step * self.tau
        reported = stepper.diagnostics()
        # If the scheme rescales the side step too, a far shorter one mends that.
        for _ in range(2):
            if gap:
                stepper = self._new_stepper(gap, stepper.state, False, t)
                fresh = stepper.diagnostics()
                if not self._advance(stepper, 1):
                    return
                reported = past_a_side_step(reported, fresh, stepper.diagnostics())
                gap = -stepper.clock_lead
        state = stepper.state
        invariants = self.integrals(state)
        if not np.isfinite(invariants).all():
            # The state is so large that its integrals overflow: the step that made it failed.
            self.status = NON_FINITE
            if self.equation.model.is_general:  # Or else its flux has no value.
                self.equation.nonlinear_at(state, self.times[self.tally.saved])
                self.departure = self.equation.take_departure()
            self.tally.step = max(0, self.tally.step - (not remainder))
            return
        self.diagnostics.add(self.tally.saved, reported)
        self.states[self.tally.saved] = state
        self.invariants[self.tally.saved] = invariants
        self.tally.saved += 1

    def state_dict(self) -> dict[str, Any] | None:
        """Returns all that is needed to go on bit for bit, or None if the scheme hides some."""
        stepper = self.stepper.state_dict()
        if stepper is None:
            return None
        return {
            **vars(self.tally),
            "states": self.states[: self.tally.saved],
            "invariants": self.invariants[: self.tally.saved],
            **self.diagnostics.state_dict(),
            **{_STEPPER + name: value for name, value in stepper.items()},
        }

    def load_state_dict(self, memory: dict[str, Any]) -> None:
        self.tally = Tally(**{name: memory[name].item() for name in vars(self.tally)})
        self.states[: self.tally.saved] = memory["states"]
        self.invariants[: self.tally.saved] = memory["invariants"]
        self.diagnostics.load_state_dict(memory)
        self.stepper.load_state_dict(
            {k.removeprefix(_STEPPER): v for k, v in memory.items() if k.startswith(_STEPPER)}
        )
