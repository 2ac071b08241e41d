"""What a run to an accuracy does between its steps, against plain sums."""

import os
import subprocess
import sys
from fractions import Fraction
from math import factorial

import numpy as np
import pytest

from gkdv.numerics.spectral import space
from gkdv.numerics.stepping.phi import phis_of_parts


@pytest.mark.parametrize(("n", "points"), [(2, 4), (16, 24), (18, 30), (60, 180)])
def test_the_transforms_of_a_rough_state_are_its_fourier_sums(n, points):
    random, modes = np.random.default_rng(n), np.arange(points // 2 + 1)
    waves = np.exp(2j * np.pi * np.outer(np.arange(points), modes) / points)
    state = random.normal(size=n // 2 + 1) + 1j * random.normal(size=n // 2 + 1)
    given, expected = state.copy(), 2 * (waves[:, : state.size] @ state).real - state[0].real
    np.testing.assert_allclose(space.evaluate(given, points), expected, atol=1e-11)
    assert np.array_equal(given, state)
    values = random.normal(size=2 * points)[::2]
    np.testing.assert_allclose(space.modes_of(values), values @ waves.conj() / points, atol=1e-13)


def exact_phi(z, j):
    """Sums the series in rational numbers."""
    x, y, real, imag = Fraction(z.real), Fraction(z.imag), Fraction(0), Fraction(0)
    for m in range(60, -1, -1):
        real, imag = real * x - imag * y + Fraction(1, factorial(j + m)), real * y + imag * x
    return complex(real, imag)


def test_the_phi_functions_of_the_adams_pair():
    z = np.array([0, 1e-9j, 0.3j, -0.999, 0.999j, 1j, 0.6 + 0.5j, -1.001, 2 - 7j, 1e-200])
    found = phis_of_parts(z, np.exp(z)[None], last=6)[1:, 0]
    expected = np.array([[exact_phi(each, j) for each in z] for j in range(1, 7)])
    is_small = np.abs(z) < 1
    np.testing.assert_allclose(found[:, is_small], expected[:, is_small], rtol=1e-15)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-15)


@pytest.mark.parametrize("count", [1, 2, 16, 17, 1000])
def test_the_powers_of_a_turn(count):
    expected = np.exp(0.375j * np.arange(count))  # These angles have no round-off.
    np.testing.assert_allclose(space.powers_of_turn(0.375, count), expected, rtol=0, atol=5e-16)


def test_a_long_run_goes_on_in_numpy_if_nothing_can_be_compiled(tmp_path):
    program = (
        "import sys; sys.modules['rocket_fft._native'] = None; import gkdv\n"
        "print(gkdv.solve(u0='sin(x)', k=2, eps=0.5, t_end=4, accuracy=1e-4).attrs['engine'])"
    )
    environment = os.environ | {"GKDV_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=True
    )
    assert done.stdout == "numpy\n" and done.stderr.count("going on in NumPy") == 1
