"""How fast a general N changes a small wave that rides on a state, found by trying."""

import numpy as np

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# Of the state's largest mode. A smaller wave would find the infinite slope of a root at u = 0.
WAVE = 1e-4


def coupling_of(equation: Equation, solution: Complex, t: float, modes: list[int]) -> Real:
    """Returns the fastest rate at any x, for a wave in each of these modes.

    For a flux it is the largest abs(F'(u)) xi / M.
    """
    term, size = equation.nonlinear_at(solution, t), WAVE * (np.abs(solution).max() or 1.0)
    rates = []
    for mode in modes:
        waved = solution.copy()
        waved[mode] += size
        change = equation.nonlinear_at(waved, t) - term
        rates.append(np.abs(np.fft.ifft(change, 2 * change.size, norm="forward")).max() / size)
    return np.array(rates)


def couplings(equation: Equation, solution: Complex, t: float) -> Real:
    """Returns that rate for every mode of the equation, which may have more than the solution."""
    top = equation.n // 2
    # The rate follows a power of the wavenumber, so one mode in each octave tells the rest.
    modes = sorted({round(mode) for mode in np.geomspace(1, top, top.bit_length())})
    rates = coupling_of(equation, space.resize(solution, equation.n), t, modes)
    return np.interp(np.arange(top + 1), modes, rates)
