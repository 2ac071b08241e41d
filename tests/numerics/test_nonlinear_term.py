"""The interface of the nonlinear term, against direct convolution on rough random states."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.integrate import quad_vec
from support.convolution import both_signs, product, random_state, upper_half

from gkdv.numerics.compiled.kernel import kernel
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.variants import rescaled
from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.products import project_base, project_increment

# None, each length that the kernel unrolls and two more, and one with gaps.
FLUXES = [tuple(np.random.default_rng(count).uniform(-1, 1, count)) for count in range(9)]
FLUXES += [(0.0, -2.0, 0.0, 0.5)]
every_flux = pytest.mark.parametrize("flux", FLUXES, ids=range(len(FLUXES)))
U = np.linspace(-1.5, 1.5, 7)


def term_and_polynomial(flux):
    return Model(flux, ()).polynomial_flux, Polynomial([0, 0, *flux])


def convolved(polynomial, u):
    """Returns the modes of the polynomial in u that the state u has too."""
    total = np.zeros_like(u)
    total[0] = polynomial.coef[0]
    for power, coefficient in enumerate(polynomial.coef[1:], 1):
        total += coefficient * upper_half(product(both_signs(u), power))[: u.size]
    return total


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13 * np.abs(expected).max())


@every_flux
@pytest.mark.parametrize("n", [2, 14, 16])
def test_value_speed_and_potential_equal_convolution(flux, n):
    (term, polynomial), u = term_and_polynomial(flux), random_state(n, seed=n)
    values = space.evaluate(u, term.points(n + 2))
    for function, order in ((term.value, 0), (term.speed, 1), (term.speed_slope, 2)):
        expected = convolved(polynomial.deriv(order), u)
        assert_close(space.modes_of(function(values))[: u.size], expected)
    expected = convolved(polynomial.integ(), u)
    assert abs(term.potential(values).mean() - expected[0]) <= 1e-13 * np.abs(expected).max()
    assert term.is_zero == (not flux)


@kernel
def two_increments(workspace):
    work = workspace.work
    project_base(workspace.padded, workspace.u, work[0], 1)
    project_increment(workspace.padded, workspace.coefficients[0], work[1], 1)
    project_increment(workspace.padded, workspace.coefficients[1], work[2], 1)
    return True


@every_flux
@pytest.mark.parametrize("n", [2, 14, 16])
@pytest.mark.parametrize("compiled", [False, True], ids=["numpy", "compiled"])
def test_increments_equal_convolution_and_a_tiny_one_keeps_its_digits(flux, n, compiled):
    term, polynomial = term_and_polynomial(flux)
    u, large, tiny = random_state(n, 0), random_state(n, 1), random_state(n, 2, size=1e-30)
    equation = Equation(Model(flux, ()), n, 3.0, compiled=compiled)
    workspace = equation.workspace([large, tiny], 3)
    workspace.u[:] = u
    equation.bind(two_increments, workspace)(1)
    value, first, second = term.unit * workspace.work
    assert_close(value, convolved(polynomial, u))
    assert_close(first, convolved(polynomial, u + large) - convolved(polynomial, u))
    speed = convolved(polynomial.deriv(), space.resize(u + large, 2 * n))
    assert_close(second, upper_half(np.convolve(both_signs(speed), both_signs(tiny)))[: u.size])
    assert equation.evaluations == 3 and equation.compiled == compiled


@every_flux
def test_the_series_of_the_value_is_that_of_the_composed_polynomials(flux):
    term, polynomial = term_and_polynomial(flux)
    series = np.random.default_rng(0).uniform(-1, 1, (5, 3))
    expected = np.array([np.append(polynomial(Polynomial(u)).coef, [0] * 4)[:5] for u in series.T])
    for j in range(1, 5):
        assert_close(term.series_term(list(series[: j + 1])), expected[:, j])


@every_flux
@pytest.mark.parametrize("damping", [0.7, -0.3])
def test_steepening_is_the_integral_along_a_decaying_characteristic(flux, damping):
    term, polynomial = term_and_polynomial(flux)

    def rate(t):
        return polynomial.deriv(2)(U * np.exp(-damping * t)) * np.exp(-damping * t)

    assert_close(term.steepening(U, damping, 2.0), quad_vec(rate, 0, 2)[0])


@every_flux
def test_a_rescaled_equation_has_the_same_speed_at_the_same_point(flux):
    model = Model(flux, (0, 0.25, 0, 1))
    scaled, expected = rescaled(model, 0.6, 1.7), Polynomial([0, 0.25, *flux]).deriv()
    assert_close(scaled.polynomial_flux.speed(U) + scaled.advection, expected(0.6 + 1.7 * U))
    assert scaled.linear[2:] == model.linear[2:]


def test_rescaling_overflows_only_if_its_result_does():
    assert rescaled(Model((0, 0, 1e-300), ()), 0.0, 1e150).flux == pytest.approx((0, 0, 1e150))


@every_flux
def test_the_majorant_adds_up_the_sizes_of_the_terms(flux):
    majorant, sizes = Model(flux, ()).polynomial_flux.majorant, Polynomial(np.abs([0, 0, *flux]))
    assert_close(majorant.speed(np.abs(U)), sizes.deriv()(np.abs(U)))
    assert_close(majorant.potential(np.abs(U)), sizes.integ()(np.abs(U)))
