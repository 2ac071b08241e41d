"""The alias-free projection of a polynomial in u and of its increments, by one padded FFT pair.

The polynomial is P(u) = u^k + c_(k-1) u^(k-1) + ... + c_2 u^2. More than (k + 1) N / 2 points
make it exact. With exactly that many, which is often a much faster length, only mode N/2 is
aliased, by conj(c[N/2])^k, and that is subtracted.
"""

from typing import Any

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.spectral.products import NO_BASE, Padded, from_grid, times_plus, to_grid
from gkdv.numerics.spectral.space import Complex, Real


@kernel
def horner(u: Any, leading: float, lower: Any) -> Any:
    """Evaluates a polynomial of degree 1 or more, whose coefficients run from the highest down."""
    total = times_plus(leading, u, lower[0])
    for j in range(1, len(lower)):
        total = times_plus(total, u, lower[j])
    return total


@kernel
def polynomial_increment(a: Any, g: Any, lower: Any) -> Any:
    """Returns P(a + g) - P(a) as g times a divided difference, whose round-off shrinks with g."""
    b = a + g
    at_a = times_plus(1.0, a, lower[0])
    total = at_a + b
    for j in range(1, len(lower)):
        at_a = times_plus(at_a, a, lower[j])
        total = total * b + at_a
    return g * total


@kernel
def power_increment(a: complex, g: complex, k: int) -> complex:
    """Returns (a + g)^k - a^k, also as g times a divided difference."""
    a_power, total = a, a + a + g
    for _ in range(k - 2):
        a_power = a_power * a
        total = total * (a + g) + a_power
    return g * total


@kernel
def pointwise(values: Real, base: Real, is_increment: bool, lower: Any) -> None:
    if is_increment:
        base[:], values[:] = base + values, polynomial_increment(base, values, lower=lower)
    else:
        values[:] = horner(values, 1.0, lower=lower) * values


@kernel
def at_all_points(values: Real, base: Real, is_increment: bool, c: Real) -> None:
    """Replaces the values by those of P, or by its increments from the base."""
    k = c.size + 1
    # The compiler knows a tuple's length, so it unrolls and vectorises: one build serves every k.
    if k == 2:
        pointwise(values, base, is_increment, (c[0],))
    elif k == 3:
        pointwise(values, base, is_increment, (c[0], c[1]))
    elif k == 4:
        pointwise(values, base, is_increment, (c[0], c[1], c[2]))
    elif k == 5:
        pointwise(values, base, is_increment, (c[0], c[1], c[2], c[3]))
    elif k == 6:
        pointwise(values, base, is_increment, (c[0], c[1], c[2], c[3], c[4]))
    elif k == 7:
        pointwise(values, base, is_increment, (c[0], c[1], c[2], c[3], c[4], c[5]))
    else:
        pointwise(values, base, is_increment, c)


@kernel
def transform(padded: Padded, u: Complex, out: Complex, slot: Any, is_increment: Any) -> None:
    """Does the work of `products.transform`. The constants are c_(k-1) down to c_1, which is 0."""
    values, base, c = padded.values, padded.bases[slot], padded.constants
    k, top = c.size + 1, 0j
    to_grid(padded, u)
    if is_increment:
        top = padded.base_tops[slot]
    elif slot != NO_BASE:
        base[:] = values
    if slot != NO_BASE:
        padded.base_tops[slot] = top + u[-1]
    is_aliased = values.size == (k + 1) * (u.size - 1)
    alias = power_increment(top, u[-1], k).conjugate() if is_aliased else 0j
    at_all_points(values, base, is_increment, c)
    from_grid(padded, out)
    out[-1] -= alias
    padded.evaluations[0] += 1
