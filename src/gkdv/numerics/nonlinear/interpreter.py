"""Sets up the program of a general N on one grid, and does those of its steps that need Python."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from gkdv.numerics.compiled.callback import Callback
from gkdv.numerics.equation.clock import Clock
from gkdv.numerics.equation.terms import variables_in
from gkdv.numerics.nonlinear import given, program_kernel
from gkdv.numerics.nonlinear.given import Extent, InTime
from gkdv.numerics.nonlinear.parts import symbol
from gkdv.numerics.nonlinear.program import FORCING, GAIN, QUOTIENT, REMAINDER, TURN, Call, Program
from gkdv.numerics.nonlinear.program_kernel import ONES, READING, REFRESH, TABLED
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.products import padded_grid
from gkdv.numerics.spectral.space import Real

KEPT_TIMES = 2  # An implicit scheme goes back and forth between the times of its stages.
POLE_GROWTH = 1.5  # Between the last two points before a simple pole, values at least double.


class Interpreter:
    """Holds `padded`, the grid on which steps evaluate N."""

    def __init__(self, program: Program, clock: Clock, extent: Extent, n: int, points: int) -> None:
        self._calls, self._clock = program.calls, clock
        self.departure = ""  # The function whose domain u has left, until someone resets this.
        # What a multiplier does to the modes beyond n of one product can come back in the next.
        modes = max(n // 2 + 1, points // 2 if program.is_nested else 0)
        rows = np.zeros((program.value_rows, points))
        spectra = np.zeros((program.mode_rows, modes), complex)
        rows[ONES] = 1
        constants = [float(clock.is_running), math.nan, math.nan, *program.numbers]
        self.padded = padded_grid(program_kernel.transform, constants, points)._replace(
            bases=rows, spectra=spectra, code=np.array(program.steps), callback=Callback(self._do)
        )

        held = spectra[:, : n // 2 + 1]
        by_name = {TURN: clock.turn, GAIN: clock.gain, REMAINDER: clock.remainder}
        tables: list[tuple[np.ndarray, InTime, bool]] = []  # With whether each depends on t.
        with np.errstate(all="ignore"):
            for tree, row in program.value_tables.items():
                function = given.samples(tree, extent, points)
                tables.append((rows[row], function, "t" in variables_in(tree)))
            for key, row in program.mode_tables.items():
                if not isinstance(key, str):
                    spectra[row] = symbol(key, space.wavenumbers(2 * modes - 2, extent.length))
                elif key == FORCING:
                    is_moving = "t" in variables_in(*(part.tree for part in program.forcing))
                    tables.append((held[row], given.forcing(program.forcing, extent, n), is_moving))
                else:
                    tables.append((held[row], by_name[key], clock.has_varying_terms))
            for table, function, is_moving in tables:
                if not is_moving:
                    table[:] = function(0.0)
        moving = [function for _, function, is_moving in tables if is_moving]
        self._moving = [table for table, _, is_moving in tables if is_moving]
        self._tables_at = lru_cache(KEPT_TIMES)(lambda t: [function(t) for function in moving])

    def forget_reading(self) -> None:
        """Has the tables filled anew, since their reading now stands for another time."""
        self.padded.constants[TABLED] = math.nan

    def _do(self, index: int) -> None:
        if index == REFRESH:
            constants = self.padded.constants
            t = self._clock.time_of(constants.item(READING))
            for table, values in zip(self._moving, self._tables_at(t), strict=True):
                table[:] = values
            constants[TABLED] = constants[READING]
        else:
            self._call(self._calls[index])

    def _call(self, call: Call) -> None:
        rows = self.padded.bases
        arguments: list[Any] = [rows[a] if isinstance(a, int) else a for a in call.arguments]
        result = rows[call.result]
        result[:] = call.function(*arguments)
        if not math.isfinite(result.dot(result)):
            if _is_undefined(result, arguments):
                self.departure = call.name
        elif call.name == QUOTIENT and _has_a_pole(result, arguments[1]):
            self.departure, result[:] = call.name, math.nan


def _is_undefined(result: Real, arguments: list[Any]) -> bool:
    """Tells a function that has no value from one that overflows, or whose argument has."""
    if not all(np.isfinite(each).all() for each in arguments):
        return False
    # Every function that is infinite at a point, such as log or a quotient, is so at 0, 1 or -1.
    at_a_pole = (np.isin(each, (0, 1, -1)) & np.isinf(result) for each in arguments)
    return bool(np.isnan(result).any() or any(each.any() for each in at_a_pole))


def _has_a_pole(quotient: Real, divisor: Real) -> bool:
    """Tells whether the divisor passes through 0 between two points, and the dividend does not."""
    if not divisor.min() < 0 < divisor.max():
        return False
    (at,) = (divisor * np.roll(divisor, -1) < 0).nonzero()
    far, near, past, beyond = (quotient.take(at + j, mode="wrap") for j in (-1, 0, 1, 2))
    is_steep = (np.abs(near) > POLE_GROWTH * np.abs(far)) & (
        np.abs(past) > POLE_GROWTH * np.abs(beyond)
    )
    return bool((is_steep & (near * past < 0)).any())
