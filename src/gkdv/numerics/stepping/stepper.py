"""Runs any scheme: a class with __init__(equation, tau) and step(u_hat) or step(u_hat, t)."""

import cmath
import inspect
import math
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral.space import Complex
from gkdv.numerics.stepping.diagnostics import as_numbers, has_diagnostics
from gkdv.numerics.stepping.fused import Fused
from gkdv.numerics.stepping.scheme_state import SchemeState
from gkdv.numerics.stepping.status import COMPLETED, DIVERGED, NON_FINITE, Diverged

# On a class from a user's file, this attribute holds the `UserCode` that its imports need.
USERS_CODE = "_gkdv_code"
# The clock's round-off adds up, so it is set right after this many steps, whatever the chunks are.
CLOCK_STEPS = 64
CLOCK_SLIP = 1e-6  # In steps. A consistent scheme moves the clock exactly, but for round-off.
CLOCK_REACH = 16  # In steps. No stage and no history lies further from the start of a step.

_CLOCK_ADVICE = (
    "The time is the imaginary part of u_hat[0], so treat mode 0 like any other, where `linear` "
    "is 0, and build each stage from `linear` and `nonlinear`, not from real grid values. "
    "Or write step(self, u_hat, t), and use `nonlinear(u_hat, t)` or `forcing(t)`"
)


def is_fused(scheme: type) -> bool:
    """Tells whether `Fused.advance` may stand in for its steps. A subclass may have its own."""
    return issubclass(scheme, Fused) and scheme.step is Fused.step


def time_parameter(scheme: Any) -> str | None:
    """Returns the name of the argument after u_hat, if the class's step is given the time there.

    One that has a default may be a switch of the user's, so it counts only if it is t or time.
    """
    for second in list(inspect.signature(scheme.step).parameters.values())[2:3]:
        is_named = second.kind in (second.POSITIONAL_OR_KEYWORD, second.KEYWORD_ONLY)
        if is_named and (second.default is second.empty or second.name in ("t", "time")):
            return second.name
    return None


class Stepper:
    """Holds a solution, which starts at time t, and advances it by one fixed tau."""

    def __init__(
        self,
        scheme: type,
        equation: Equation,
        tau: float,
        state: Complex,
        resumable: bool = True,
        t: float = 0.0,
        options: Mapping[str, float] | None = None,
    ) -> None:
        code = getattr(scheme, USERS_CODE, None)
        self._equation, self._is_fused = equation, is_fused(scheme)
        self._running = code.running if code else nullcontext
        with self._running():
            self.scheme = scheme(equation, tau, **options or {})
        self._time_parameter = time_parameter(scheme)
        self._has_diagnostics = has_diagnostics(scheme)
        self._start, self._tau, self._steps = t, tau, 0
        self._state = equation.clock.state(np.asarray(state), t)
        if resumable:
            self._memory = SchemeState(self.scheme, equation, code.modules if code else {})

    @property
    def state(self) -> Complex:
        """The modes of the solution."""
        return self._equation.clock.solution(self._state, self._time(self._steps))

    def _time(self, steps: int) -> float:
        return self._start + steps * self._tau

    @property
    def clock_lead(self) -> float:
        """How far the state is ahead of tau times the steps, for a scheme that rescales time."""
        return getattr(self.scheme, "clock_lead", 0.0)

    def diagnostics(self) -> dict[str, float]:
        """Returns the numbers that the scheme reports of the solution and of itself."""
        if not self._has_diagnostics:
            return {}
        method = f"{type(self.scheme).__name__}.diagnostics"
        try:
            with self._running():
                reported = self.scheme.diagnostics(self.state.copy())
        except (Diverged, OverflowError):  # The solution is blowing up, which the steps will show.
            return {}
        except Exception as error:
            if not self._steps:
                error.add_note(f"{method} is also called before an instance's first step.")
            raise
        try:
            return as_numbers(reported)
        except ValueError as error:
            raise ValueError(f"scheme: {method}: {error}") from None

    def advance(self, count: int) -> tuple[int, int, int]:
        """Returns the steps that succeeded, the status and the nonlinear evaluations used."""
        before = self._equation.evaluations
        with self._running():
            done, status = (self._take_fused if self._is_fused else self._take_steps)(count)
        return done, status, self._equation.evaluations - before

    def _take_fused(self, count: int) -> tuple[int, int]:
        is_clocked, first, status = self._equation.clock.is_running, self._steps, COMPLETED
        while status == COMPLETED and (left := first + count - self._steps):
            some = min(left, CLOCK_STEPS - self._steps % CLOCK_STEPS) if is_clocked else left
            self._state, done, status = self.scheme.advance(self._state, some)
            self._steps += done
            if is_clocked and status == COMPLETED:
                self._check_clock(self._state, self._steps)
                if self._steps % CLOCK_STEPS == 0:
                    self._set_clock(self._state, self._steps)
        return self._steps - first, status

    def _take_steps(self, count: int) -> tuple[int, int]:
        # The scheme may change or keep what it gets and what it returns, so each is a copy.
        step, state, shape = self.scheme.step, self._state.copy(), self._state.shape
        model, time = self._equation.model, self._time_parameter
        is_general = model.is_general
        for done in range(count):
            readings = self._equation.watch_readings() if is_general else []
            before = self._equation.evaluations if is_general else 0
            now = {time: model.start + self._time(self._steps + done)} if time else {}
            try:
                state = np.array(step(state, **now), complex)
            except Diverged:
                return done, DIVERGED
            except OverflowError:
                return done, NON_FINITE
            if state.shape != shape:
                raise ValueError(
                    f"scheme: {type(self.scheme).__name__}.step must return the "
                    f"{self._state.size} new coefficients, but its result has shape {state.shape}"
                    + "; return equation.from_grid(values)"
                    * (state.shape == (self._equation.n,))
                )
            if not (cmath.isfinite(state.dot(state)) or np.isfinite(state).all()):
                return done, NON_FINITE
            if is_general:
                self._check_step(state, self._steps + done + 1, readings, before)
        self._state, self._steps = state, self._steps + count
        return count, COMPLETED

    def _check_step(self, state: Complex, steps: int, readings: list[float], before: int) -> None:
        """Refuses a scheme that cannot have seen the general terms, and sets the clock right."""
        clock, is_timed = self._equation.clock, self._time_parameter is not None
        if self._equation.evaluations == before and not is_timed:
            self._refuse(
                "never calls equation.nonlinear, which alone holds all the terms. To build them "
                "yourself, write step(self, u_hat, t) and use equation.forcing(t)"
            )
        if clock.is_running:
            if not is_timed:
                self._check_clock(state, steps)
            now, reach = clock.reading(self._time(steps)), CLOCK_REACH * abs(self._tau)
            if not all(reading and abs(reading - now) <= reach for reading in readings):
                self._refuse(f"gives equation.nonlinear a state without its time. {_CLOCK_ADVICE}")
            self._set_clock(state, steps)

    def _check_clock(self, state: Complex, steps: int) -> None:
        reading = self._equation.clock.reading(self._time(steps))
        allowed = CLOCK_SLIP * abs(self._tau) + 4 * CLOCK_STEPS * math.ulp(reading)
        if not abs(state[0].imag - reading) <= allowed:
            self._refuse(f"does not carry the time along. {_CLOCK_ADVICE}")

    def _set_clock(self, state: Complex, steps: int) -> None:
        state[0] = complex(state[0].real, self._equation.clock.reading(self._time(steps)))

    def _refuse(self, fault: str) -> None:
        name = type(self.scheme).__name__
        raise ValueError(f"scheme: {name} cannot solve this equation, since its step {fault}")

    def state_dict(self) -> dict[str, Any] | None:
        """Returns what later steps depend on, or None if some of that cannot be saved."""
        memory = self._memory.save()
        return None if memory is None else memory | {"u": self._state, "steps": self._steps}

    def load_state_dict(self, memory: dict[str, Any]) -> None:
        self._state, self._steps = memory["u"], int(memory["steps"])
        self._memory.load(memory)
