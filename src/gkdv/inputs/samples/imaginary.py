"""Drops the imaginary noise that Fourier transforms leave in real data, and says if it matters."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from gkdv.inputs.samples.arrays import real_values
from gkdv.numerics.spectral.space import Real

HARMLESS = 1e-7  # Noise below this share of the largest value is a tenth of the default accuracy.
MAX_NOISE = 1e-4  # An imaginary part above this share of the largest value is no noise.
_ROUND_OFF = 100  # The round-off of a transform, in units of the last place.


class RealPart(NamedTuple):
    values: Real
    noise: float = 0.0  # The largest imaginary part that was dropped, unless it was round-off.

    @property
    def notes(self) -> list[str]:
        """A warning, if the noise is too large to pass in silence whatever is computed."""
        is_harmless = self.noise <= HARMLESS * np.abs(self.values).max(initial=0)
        return [] if is_harmless else [dropped(self.noise)]


def dropped(noise: float, consequence: str = "") -> str:
    return (
        f"imaginary parts of up to {noise:.1e} were dropped as noise, and the real parts may be as "
        f"far off{consequence}; take the real part yourself if that is as it should be"
    )


def real_part(values: Any, what: str = "sample") -> RealPart:
    """Returns finite numbers in double precision, or raises ValueError."""
    array = np.asarray(values)
    if array.dtype.names == ("r", "i"):  # This is how NetCDF and HDF5 hold complex numbers.
        values = array = array["r"] + 1j * array["i"]
    elif array.dtype == object and all(isinstance(each, numbers.Complex) for each in array.flat):
        values = array = array.astype(complex)
    if array.dtype.kind != "c" or not array.size:
        return RealPart(real_values(values, what))
    real, imaginary = real_values(np.real(values), what), real_values(array.imag, what)
    noise, size = float(np.abs(imaginary).max()), np.abs(real).max()
    if noise <= _ROUND_OFF * np.finfo(array.dtype).eps * size:
        return RealPart(real)
    has_one_sign = array.size > 1 and (imaginary.min() > 0 or imaginary.max() < 0)
    if noise > (HARMLESS if has_one_sign else MAX_NOISE) * size:
        raise ValueError(
            f"expected real numbers, not complex ones with imaginary parts up to {noise:.1e}; "
            "take the real part, or transform Fourier coefficients back"
        )
    return RealPart(real, noise)
