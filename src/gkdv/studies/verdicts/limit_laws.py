"""The powers of eps by which a solution should tend to that of the Hopf equation."""

import math
from collections.abc import Callable

from gkdv.numerics.model import Model

_SMALL = 2.0**-12


def exponents(model_at: Callable[[float], Model]) -> tuple[float, float]:
    """Before breaking and at it; NaN where no law is known.

    Before breaking, the largest of the terms that vanish with eps sets the distance. At breaking,
    Dubrovin's conjecture gives the 7th root of the coefficient of third-order dispersion.
    """
    limit, near, nearer = (_coefficients(model_at(eps)) for eps in (0.0, 2 * _SMALL, _SMALL))
    powers = {
        term: round(math.log2(abs(gap / smaller)), 2)
        for term, value in nearer.items()
        if (smaller := value - limit.get(term, 0)) and (gap := near[term] - limit.get(term, 0))
    }
    third = min(powers.get(term, math.inf) for term in (("u", 3), ("u_t", 2)))
    # The front is then eps^(3 third / 7) wide, which sets the size of each higher derivative.
    is_led_by_it = all(
        kind == "u_t" or (kind == "u" and j % 2 and j >= 3 and power >= third * (3 * j - 2) / 7)
        for (kind, j), power in powers.items()
    )
    at_breaking = third / 7 if is_led_by_it and third < math.inf else math.nan
    return min(powers.values(), default=math.nan), at_breaking


def _coefficients(model: Model) -> dict[tuple[str, int], float]:
    linear = {("u", j): a for j, a in enumerate(model.linear)}
    return linear | {("flux", p): f for p, f in enumerate(model.flux, 2)} | {("u_t", 2): model.m2}
