"""Whether any term of the equation can still stop a peak that is collapsing.

Where F'(u) ~ u^p and the phase speed ~ xi^a, a collapse needs p >= 2 a. At the critical power
p = 2 a it also needs all of its energy, so any dissipation stops it in the end. The exponents are
measured at every height above the peak's, and at every wavenumber above its own.
"""

import numpy as np

from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Complex, Real

# p / 2a counts as critical within this of 1, since lower terms of a tenth can shift it that far.
CRITICAL_BAND = 0.05
# Dissipation cannot arrest a peak that it damps by less than this exponent in the time left.
MAX_DAMPING = 0.05
# The exponents are measured at these multiples of the peak's height and of its wavenumber.
_BEYOND = np.geomspace(1, 1e8, 81)
# The relative round-off in an exponent that comes from differences of logarithms.
_SLOPE_NOISE = 1e-6


def can_be_arrested(
    model: Model, state: Complex, length: float, peak: float, time_left: float
) -> bool:
    """Returns False only if the terms that drive the collapse rule at all smaller scales."""
    xi = space.wavenumbers(2 * state.size - 2, length)
    bends = np.abs(state) * xi
    xi = _BEYOND * np.linalg.norm(bends * xi) / np.linalg.norm(bends)
    rates = model.rates(xi) + 1j * model.advection * xi / model.mass_symbol(xi)
    phase_speeds, flow_speeds = -rates.imag / xi, model.polynomial_flux.speed(peak * _BEYOND)
    flow_speeds = flow_speeds[np.isfinite(flow_speeds)]
    # A focusing flux carries the peak against the way in which its short waves disperse.
    direction = np.sign(flow_speeds[0])
    if not ((direction * flow_speeds > 0).all() and (direction * phase_speeds < 0).all()):
        return True
    power, dispersion = _exponents(flow_speeds).min(), _exponents(phase_speeds)
    # With still weaker dispersion the Hamiltonian no longer binds the peak to this balance.
    if not dispersion.min() > power / (power + 2):
        return True
    criticality = power / (2 * dispersion.max())
    damping = -rates.real
    if not (damping > 0).any():
        return bool(criticality < 1 - CRITICAL_BAND)
    share = np.maximum(damping, 0) / np.abs(rates.imag)
    fades = share.max() <= share[0] * (1 + _SLOPE_NOISE)
    return not (criticality > 1 + CRITICAL_BAND and fades and damping[0] * time_left < MAX_DAMPING)


def _exponents(values: Real) -> Real:
    """Returns the local exponents of a function that is sampled at the first of `_BEYOND`."""
    return np.diff(np.log(np.abs(values))) / np.log(_BEYOND[1])
