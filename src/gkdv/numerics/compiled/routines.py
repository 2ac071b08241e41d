"""The source of the machine code that `stepping.routines` calls between steps."""

from math import factorial
from typing import Any

import numba
import numpy as np
import rocket_fft
from numba import carray, types

from gkdv.numerics.compiled.loader import TO_MODES, TO_VALUES
from gkdv.numerics.compiled.translate import INLINED, OPTIONS
from gkdv.numerics.spectral.space import Complex

SIGNATURE = types.int64(*[types.int64] * 4, *[types.voidptr] * 3)
# 1/j!. Below |z| = 1 the rest of the series is less than round-off, up to phi_6.
_SERIES = np.array([1 / factorial(j) for j in range(22)])
_AXES = np.zeros(1, np.int64)


def entry(kind: int, size: int, count: int, last: int, given: Any, out: Any, more: Any) -> int:
    """Calls one routine. It returns 1, since after an error numba returns 0."""
    if kind == TO_VALUES:
        state, values = carray(given, count, np.complex128), carray(out, size, np.float64)
        rocket_fft.c2r(state, values, _AXES, False, 1.0, 1)
    elif kind == TO_MODES:
        values, state = carray(given, size, np.float64), carray(out, count, np.complex128)
        rocket_fft.r2c(values, state, _AXES, True, 1 / size, 1)
    else:
        _phis_of_parts(
            carray(given, size, np.complex128),
            carray(more, (count, size), np.complex128),
            carray(out, (last + 1, count, size), np.complex128),
        )
    return 1


@numba.njit(**OPTIONS, **INLINED)
def _phis_of_parts(z: Complex, exponentials: Complex, out: Complex) -> None:
    """Does as `phi.phis_of_parts`: the closed forms by rows, and then the series for small z."""
    orders, parts, _ = out.shape
    for part in range(parts):
        fraction, first, inverse = (part + 1) / parts, out[0, part], out[orders - 1, part]
        for m in range(z.size):
            scale = 1 / (fraction * (z[m].real ** 2 + z[m].imag ** 2))
            inverse[m] = complex(scale * z[m].real, -scale * z[m].imag)
            first[m] = exponentials[part, m] - 1
        for j in range(1, orders):
            lower, row, leading = out[j - 1, part], out[j, part], _SERIES[j - 1] * (j > 1)
            for m in range(z.size):
                row[m] = (lower[m] - leading) * inverse[m]
        for m in range(z.size):
            if z[m].real ** 2 + z[m].imag ** 2 < 1:
                w, value = complex(fraction * z[m].real, fraction * z[m].imag), 0j
                for j in range(_SERIES.size - 1, 0, -1):
                    value = value * w + _SERIES[j]
                    if j < orders:
                        out[j, part, m] = value
                first[m] = value * w
