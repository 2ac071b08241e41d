"""Tells white noise in samples from the waves beneath it, and from data that are merely rough.

White noise has the same power in every mode, so the spectrum falls to a floor and stays there. The
spectrum of a rough function keeps falling, except near the top, where aliasing flattens it.
"""

import math
from typing import NamedTuple

import numpy as np

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.space import Real

# Waves end where the mean power of this many modes in a row last exceeds this many floors. White
# noise does so by chance at one place in ten million.
WINDOW, ABOVE_FLOOR = 8, 4
# A floor has at least this many modes, and this share of all. A shorter one cannot be seen to be
# flatter than a decay.
LEAST_MODES, LEAST_SHARE = 80, 0.4
# The octave before a floor has this many times its power. Where the spectrum of a jump, a corner or
# a random walk seems to level off, it has less than 10 times.
KNEE = 16
# A floor that starts past this share of the modes needs a knee that a fall as xi^-3 cannot make.
LATE_START, SHARP_KNEE = 0.2, 100
# Noise is everywhere. Its median size is 0.67 of its standard deviation if it is Gaussian, and that
# of the ripples about a spike or a singular point is far below this share.
SPREAD = 0.4
DEVIATIONS = 3.5  # Two parts of a floor differ by at most this many standard deviations.
MAX_SHARE = 0.7  # Of the norm. Data with more noise than this are white on purpose.


class NoiseFloor(NamedTuple):
    first_mode: int  # From this mode on there is only noise.
    deviation: float  # The standard deviation of the noise in a sample.
    share: float  # That, over the standard deviation of the samples.


def noise_floor(samples: Real) -> NoiseFloor | None:
    """Returns the floor of evenly spaced samples, or None if they have none."""
    if samples.size < 2 * LEAST_MODES or not (size := samples.std()) > 0:
        return None
    u = (samples - samples.mean()) / size
    # A jump where the ends meet would hide the floor, and a straight line takes it away.
    return _floor(u - np.linspace(u[0], u[-1], u.size, endpoint=False), size) or _floor(u, size)


def _floor(u: Real, size: float) -> NoiseFloor | None:
    """Returns the floor of samples that were divided by their standard deviation, `size`."""
    modes = space.modes_of(u)
    power, count = np.abs(modes) ** 2, modes.size
    floor = np.median(power[count // 2 :]) / math.log(2)  # The mean, if the power is exponential.
    means = np.convolve(power, np.ones(WINDOW) / WINDOW, "valid")
    first = int(np.flatnonzero(means > ABOVE_FLOOR * floor).max(initial=-WINDOW)) + WINDOW
    if not 0 < first <= min(count - LEAST_MODES, (1 - LEAST_SHARE) * count):
        return None
    floor = power[first:].mean()
    # The window has put the start of the floor up to its own length too late.
    octave = power[max(first - WINDOW, 2) // 2 : first].mean()
    has_knee = octave > (SHARP_KNEE if first > LATE_START * count else KNEE) * floor
    noise = np.fft.irfft(modes * _smooth_rise(first, count), u.size)
    if not (has_knee and _is_flat(power[first:]) and np.median(abs(noise)) > SPREAD * noise.std()):
        return None
    share = math.sqrt(floor * u.size)
    return NoiseFloor(first, share * size, share) if 0 < share < MAX_SHARE else None


def _is_flat(power: Real) -> bool:
    """Tells whether its first quarter and its second half have the same power, up to chance."""
    low, high = power[: power.size // 4], power[power.size // 2 :]
    chance = math.exp(DEVIATIONS * math.sqrt(1 / low.size + 1 / high.size))
    return bool(low.mean() <= chance * high.mean() and high.mean() <= chance * low.mean())


def _smooth_rise(first: int, count: int) -> Real:
    """Returns a filter for the modes from `first` on, which does not spread a local feature."""
    return np.sin(np.pi * np.clip((np.arange(count) - first) / (count - first), 0, 1)) ** 2
