"""The projection of a polynomial P(u), for u = U + w on a coarse grid and a fine box.

U has few modes on the whole period, and w has many on the box. The state holds the modes of U and
then those of w. With V the copy of U in the box, and phi the filter that gives U its share,

    w gets (1 - phi) P(V + w),    and U gets P(U) + [phi P(V + w) - P(V)].

The bracket vanishes with w. P(U) and P(V) are taken at the same points, so their aliases cancel.
"""

from typing import Any

import numpy as np

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.nonlinear.polynomial_kernel import at_all_points
from gkdv.numerics.spectral.products import Padded, add_weighted, from_grid, part_of, to_grid
from gkdv.numerics.spectral.space import Complex, Real


def two_grid_padded(
    constants: Real,
    sizes: tuple[int, int, int],
    coarse_modes: int,
    links: tuple[np.ndarray, np.ndarray, Real],
    shares: Real,
) -> Padded:
    """Returns the memory of `transform`.

    `sizes` has the points of the coarse grid, the cells of the box, and the points of the box.
    `links` has cells of the period, their places in the box, and their weights there. `shares` is
    phi for each mode that the cells of the box can hold.
    """
    (cells, box_cells, points), (in_period, in_box, weights) = sizes, links
    edges = np.cumsum([0, cells, box_cells, points, box_cells])
    return Padded(
        kernel=transform,
        constants=constants,
        values=np.empty(edges[-1]),
        bases=weights[None].copy(),
        base_tops=np.zeros(0, complex),
        evaluations=np.zeros(1, np.int64),
        buffers=np.empty(max(sizes) // 2 + 1, complex),
        code=np.array([in_period, in_box, np.full(weights.size, coarse_modes)], np.int64),
        spectra=np.array([shares, shares], complex),
        parts=np.column_stack([edges[:-1], edges[1:]]),
    )


@kernel
def transform(padded: Padded, u: Complex, out: Complex, slot: Any, is_increment: Any) -> None:
    """Does the work of `products.project`. It takes no increments."""
    period, copied = part_of(padded, 0), part_of(padded, 1)
    box, spare = part_of(padded, 2), part_of(padded, 3)
    in_period, in_box, weights = padded.code[0], padded.code[1], padded.bases[0]
    count, shares, low = padded.code[2, 0], padded.spectra[0], padded.spectra[1]
    w, fine, fine_low = u[count:], out[count:], out[count : count + low.size]
    v, change, inputs = copied.values, spare.values, padded.values[: padded.parts[3, 0]]

    to_grid(period, u[:count])
    v[:] = 0.0
    add_weighted(v, in_box, period.values, in_period, weights)
    change[:] = v
    from_grid(spare, low)
    fine[:] = w
    fine_low[:] = fine_low + low
    to_grid(box, fine)

    at_all_points(inputs, inputs, False, padded.constants)

    from_grid(box, fine)
    low[:] = shares * fine_low
    fine_low[:] = fine_low - low
    to_grid(spare, low)
    change[:] = change - v
    add_weighted(period.values, in_period, change, in_box, weights)
    from_grid(period, out[:count])
    padded.evaluations[0] += 1
