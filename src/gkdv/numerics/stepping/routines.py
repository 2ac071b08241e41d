"""The dearest work that a run to an accuracy does between its steps, in NumPy or compiled."""

import ctypes
from collections.abc import Callable

import numpy as np

from gkdv.numerics.compiled import loader
from gkdv.numerics.compiled.loader import PHIS, TO_MODES, TO_VALUES, address
from gkdv.numerics.spectral.space import Complex, Real
from gkdv.numerics.stepping import phi

_Entry = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 5, *[ctypes.c_void_p] * 3)


class Routines:
    """These are NumPy's."""

    def to_values(self, state: Complex, points: int) -> Real:
        """Returns the values at that many points, which must be more than n."""
        return np.fft.irfft(state, points, norm="forward")

    def to_modes(self, values: Real) -> Complex:
        return np.fft.rfft(values, norm="forward")

    def phis_of_parts(self, z: Complex, exponentials: Complex, last: int) -> Complex:
        return phi.phis_of_parts(z, exponentials, last)


class CompiledRoutines(Routines):
    """These give the same to round-off, and take half the time at small n."""

    def __init__(self, entry: Callable[..., int]) -> None:
        self._entry = ctypes.cast(entry, _Entry)  # type: ignore[arg-type]

    def to_values(self, state: Complex, points: int) -> Real:
        state, out = np.ascontiguousarray(state, complex), np.empty(points)
        _check(self._entry(TO_VALUES, points, state.size, 0, address(state), address(out), None))
        return out

    def to_modes(self, values: Real) -> Complex:
        values, out = np.ascontiguousarray(values, float), np.empty(values.size // 2 + 1, complex)
        _check(self._entry(TO_MODES, values.size, out.size, 0, address(values), address(out), None))
        return out

    def phis_of_parts(self, z: Complex, exponentials: Complex, last: int) -> Complex:
        parts = len(exponentials)
        out = np.empty((last + 1, parts, z.size), complex)
        self._entry(PHIS, z.size, parts, last, address(z), address(out), address(exponentials))
        return out


def _check(outcome: int) -> None:
    if not outcome:
        raise MemoryError("the FFT could not allocate its work space")


def routines(compiled: bool) -> Routines:
    """Returns the compiled ones if they are asked for and can be had."""
    entry = loader.entry_point(loader.ROUTINES) if compiled else None
    return CompiledRoutines(entry) if entry else Routines()
