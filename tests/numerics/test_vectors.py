"""Compiled elementwise assignments against NumPy, for each kind of operand and each remainder."""

import numba
import numpy as np
import pytest
from numpy import conjugate

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.compiled.translate import translate


@kernel
def formulas(first, second, real, a, weights, number):
    first[:], second[:] = -a * first + number * conjugate(second), 2 - weights * first + weights
    real[:] = 0.5 * real * weights - 3
    second[:] = second / (4 + real * real)


def _callable(translated):
    """Python can call a translated kernel only through another compiled function."""
    return numba.njit(lambda a, b, c, d, e, f: translated(a, b, c, d, e, f))


@pytest.mark.parametrize(
    ("step", "weights", "number"), [(1, float, 0.3 - 2j), (-2, np.int64, 3)], ids=["packed", "not"]
)
def test_assignments_equal_numpys_and_touch_nothing_else(step, weights, number):
    compiled, random = _callable(translate(formulas, {})), np.random.default_rng(1)
    for size in range(2, 12):
        memory = [random.normal(size=(40, 2)) @ [1, 1j] for _ in range(4)]
        memory = [
            *memory[:2],
            random.normal(size=40),
            memory[2],
            (9 * memory[3].real).astype(weights),
        ]
        expected = [each.copy() for each in memory]
        formulas(*(each[::step][3 : 3 + size] for each in expected), number)
        compiled(*(each[::step][3 : 3 + size] for each in memory), number)
        np.testing.assert_allclose(memory, expected, rtol=0, atol=1e-13)
