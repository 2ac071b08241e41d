import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.convolution import Oracle, both_signs, random_model, random_state, upper_half

from gkdv.inputs.profile import read_profile
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import products, space

sizes = st.integers(1, 40).map(lambda half: 2 * half)
powers = st.integers(2, 9)
seeds = st.integers(0, 2**31)
models = powers.map(lambda k: Model.paper(k, 0.3)) | seeds.map(
    lambda seed: Model(**random_model(seed))
)
lengths = st.floats(0.5, 40)


@pytest.mark.parametrize("compiled", [False, True], ids=["numpy", "compiled"])
@given(sizes, models, seeds, lengths)
def test_right_hand_side_equals_convolution(compiled, n, model, seed, length):
    u = random_state(n, seed)
    expected = upper_half(Oracle(n, model, length).nonlinear(both_signs(u)))
    found = Equation(model, n, length, compiled=compiled).nonlinear(u)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13 * np.abs(expected).max())
    rates = upper_half(Oracle(n, model, length).linear + 0j)
    np.testing.assert_allclose(Equation(model, n, length).linear, rates, rtol=1e-13)


@pytest.mark.parametrize("size", [0, 1e-200, 1, 1e200])
@pytest.mark.parametrize("gamma", [0, 1.5])
def test_compiled_norm_equals_the_plain_one(size, gamma):
    equation, u = Equation(Model.paper(2, 1), 16, 3, compiled=True), random_state(16, 0, size)
    assert equation.norm(u, gamma) == pytest.approx(space.norm(u, 3, gamma), rel=1e-14, abs=0)
    assert equation.compiled


@pytest.mark.parametrize(("n", "k"), [(16, 2), (16, 3), (16, 4), (16, 5), (1024, 5)])
def test_shortest_grid_is_used_and_its_one_alias_removed(n, k):
    assert products.padded_size(n, k) == (k + 1) * n // 2
    u = random_state(n, 1) / 10
    u[-1] = 0.6 + 0.8j
    expected = upper_half(Oracle(n, Model.paper(k, 0), 2 * np.pi).nonlinear(both_signs(u)))
    found = Equation(Model.paper(k, 0), n, 2 * np.pi).nonlinear(u)
    assert found[-1] == pytest.approx(expected[-1], rel=1e-12)


@given(sizes, models, seeds, lengths)
def test_invariants_equal_convolution(n, model, seed, length):
    u = random_state(n, seed)
    expected = Oracle(n, model, length).invariants(both_signs(u))
    found = Integrals(model, n, length)(u)
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-13)


@given(sizes, seeds, st.integers(1, 200))
def test_values_equal_the_fourier_sum(n, seed, count):
    u = random_state(n, seed)
    phases = np.outer(np.arange(count) / count, np.arange(-n // 2, n // 2 + 1))
    expected = (np.exp(2j * np.pi * phases) @ both_signs(u)).real
    np.testing.assert_allclose(space.evaluate(u, count), expected, rtol=0, atol=1e-12)


def test_norm_is_the_coefficient_sum_with_scaled_wavenumbers():
    u = np.array([3, 0, 2j])
    assert space.norm(u, 2 * np.pi, 0) == pytest.approx(np.sqrt(9 + 2 * 4))
    assert space.norm(u, np.pi, 2) == pytest.approx(np.sqrt(9 + 2 * 4 * 17**2))


def test_initial_state_keeps_a_sine_in_the_top_mode():
    state = read_profile("sin(4*x) + cos(5*x)", (0, 2 * np.pi)).state(8)
    np.testing.assert_allclose(state, [0, 0, 0, 0, -0.5j], atol=1e-15)
