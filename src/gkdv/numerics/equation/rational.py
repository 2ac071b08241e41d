"""Floats as the numbers that people meant, so that (1/40)^2 and 1/1600 are one coefficient."""

import math
from fractions import Fraction

_SIMPLE = 10**9  # The largest product of numerator and denominator that counts as typed.


def simple_fraction(value: float, ulps: int = 0) -> Fraction | None:
    """Returns the ratio of small whole numbers that lies within `ulps` of this float, if any."""
    size = abs(value)
    if not 1 / _SIMPLE <= size <= _SIMPLE:
        return None
    found = Fraction(value).limit_denominator(max(1, int(math.sqrt(_SIMPLE / size))))
    return found if abs(float(found) - value) <= ulps * math.ulp(value) else None


def as_typed(value: float) -> Fraction:
    """Returns a simple fraction or a short decimal if the float is one, or its exact value."""
    short = f"{value:.13g}"
    return simple_fraction(value) or Fraction(short if float(short) == value else value)


def rounded(exact: Fraction) -> float:
    """Returns the nearest float, or a simple fraction that round-off hides, as in sqrt(2)^2."""
    value = float(exact)
    return float(simple_fraction(value, ulps=4) or value)
