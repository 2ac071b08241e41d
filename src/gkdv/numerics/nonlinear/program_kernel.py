"""Runs the program of a general N, and takes its increments. One build serves every equation.

A step is (kind, result, a, b, c) and has a number. It does one of these to whole rows:

    VALUES, MODES         result = number * a * b + c, on the grid or mode by mode
    TO_GRID, FROM_GRID    result = the transform of a
    CALL                  has Python compute the function that a names

The imaginary part of mode 0 is the reading of the clock, to which N gives a constant rate.
"""

from typing import Any

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.spectral.products import (
    NO_BASE,
    Padded,
    call_back,
    from_grid,
    to_grid,
    weighted_norm,
)
from gkdv.numerics.spectral.space import Complex

VALUES, MODES, TO_GRID, FROM_GRID, CALL = range(5)
ZEROS, ONES, FIRST_VALUES = range(3)  # Rows of `padded.bases`, which holds all values.
# Rows of `padded.spectra`, after ZEROS. Each slot has a base, and the value of N there.
STATE, BASES, AT_BASES, FIRST_MODES = 1, 2, 4, 6
# Entries of `padded.constants`. The tables hold for the reading TABLED, and READING is wanted.
CLOCK_RATE, TABLED, READING, FIRST_NUMBER = range(4)
REFRESH = -1  # The call that brings the tables to a new reading.

# A smaller increment than this share of its base is stretched to that size, and the change of N
# is shrunk in turn. Round-off then falls with the increment, and the curvature of N adds none.
SMALLEST_INCREMENT = 1e-9
CLOCK_NOISE = 1e-15  # An increment of the clock below this share of its reading is round-off.


@kernel
def run(padded: Padded, reading: float) -> Complex:
    """Returns the row that the last step writes."""
    code, rows, spectra, values = padded.code, padded.bases, padded.spectra, padded.values
    constants = padded.constants
    if constants[CLOCK_RATE] and constants[TABLED] != reading:
        constants[READING] = reading
        call_back(padded, REFRESH)
    for j in range(code.shape[0]):
        kind, number = code[j, 0], constants[FIRST_NUMBER + j]
        if kind == VALUES:
            result, a, b, c = rows[code[j, 1]], rows[code[j, 2]], rows[code[j, 3]], rows[code[j, 4]]
            result[:] = number * a * b + c
        elif kind == MODES:
            modes, p = spectra[code[j, 1]], spectra[code[j, 2]]
            q, r = spectra[code[j, 3]], spectra[code[j, 4]]
            modes[:] = number * (p * q) + r
        elif kind == TO_GRID:
            to_grid(padded, spectra[code[j, 2]])
            result = rows[code[j, 1]]
            result[:] = values
        elif kind == FROM_GRID:
            a = rows[code[j, 2]]
            values[:] = a
            from_grid(padded, spectra[code[j, 1]])
        else:
            call_back(padded, code[j, 2])
    return spectra[code[-1, 1]]


@kernel
def transform(padded: Padded, u: Complex, out: Complex, slot: Any, is_increment: Any) -> None:
    """Does the work of `products.transform`. `base_tops` holds the readings of the bases."""
    spectra, size, ones = padded.spectra, u.size, padded.bases[ONES][: u.size]
    state, reading, stretch = spectra[STATE][:size], u[0].imag, 1.0
    base, at_base = spectra[BASES + max(slot, 0)][:size], spectra[AT_BASES + max(slot, 0)][:size]
    state[:] = u
    state[0] = u[0].real
    if is_increment:
        earlier = padded.base_tops[slot].real
        if abs(reading) > CLOCK_NOISE * abs(earlier):
            reading += earlier
        else:
            reading, change = earlier, weighted_norm(ones, state)
            if change > 0:
                stretch = max(1.0, SMALLEST_INCREMENT * weighted_norm(ones, base) / change)
        state[:] = base + stretch * state
    result = run(padded, reading)[:size]
    if is_increment:
        shrink = 1 / stretch
        out[:] = shrink * (result - at_base)
        out[0] = out[0].real
    else:
        out[:] = result
        out[0] = complex(out[0].real, padded.constants[CLOCK_RATE])
    if slot != NO_BASE and stretch == 1:
        base[:], at_base[:] = state, result
        padded.base_tops[slot] = reading
    padded.evaluations[0] += 1
