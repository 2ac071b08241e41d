"""True solutions where the damping is too strong for an integrating factor, for a flux u^2 / 2.

SciPy's LSODA solves the equations of the modes, whose product is a direct convolution.
"""

import numpy as np
from scipy.integrate import solve_ivp

from support.integrating_factor import distances


def integrate(case, modes, tolerance):
    xi = 2 * np.pi / case.length * np.arange(modes + 1)
    rates = case.rates(xi)

    def slope(_, parts):
        u = np.ascontiguousarray(parts).view(complex)
        both = np.append(u[:0:-1].conj(), u)
        return (rates * u - 0.5j * xi * np.convolve(both, both, "same")[modes:]).view(float)

    times, first = np.linspace(0, case.t_end, case.saves + 1), case.coefficients(modes).view(float)
    found = solve_ivp(slope, times[[0, -1]], first, "LSODA", times, rtol=tolerance, atol=1e-19)
    return np.ascontiguousarray(found.y.T).view(complex)


def true_solution(case):
    """The states at the case's times, and how far they are from those of a coarser solve."""
    assert case.flux == [0.5]
    coarse, fine = integrate(case, 2 * case.modes, 1e-9), integrate(case, 3 * case.modes, 1e-11)
    return fine, distances(fine, coarse)
