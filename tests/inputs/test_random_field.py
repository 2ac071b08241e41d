"""`random_field` is its definition, and parameters and the domain may use other parameters."""

import json

import numpy as np
import pytest

import gkdv
from gkdv.inputs.exact import read_exact
from gkdv.inputs.profile import read_profile
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.runs.specs.request import GivenProblem, parse_request

KDV = "u_t + u*u_x + u_xxx = 0"


def by_definition(amplitude, seed, modes, x, left, right):
    xi = 2 * np.pi * np.arange(1, modes + 1) / (right - left)
    r = np.array([(int(raw) >> 11) / 2**53 for raw in np.random.PCG64(seed).random_raw(modes)])
    total = amplitude(xi) @ np.cos(np.outer(xi, x - left) + 2 * np.pi * r[:, None])
    return total / np.sqrt(np.sum(amplitude(xi) ** 2) / 2)


@pytest.mark.parametrize("count", [1, 2, 7, 64, 200, 201, 1024])
def test_it_equals_its_definition_on_any_grid(count):
    parameters = {"s": 1, "seed": 2**40, "xi": 5}
    u0 = read_profile("xi + 2*random_field(ξ^(-s - 1/2), seed, 100)", (-3, 8), parameters)
    x = np.linspace(-3, 8, count, endpoint=False)
    expected = 5 + 2 * by_definition(lambda xi: xi**-1.5, 2**40, 100, x, -3, 8)
    np.testing.assert_allclose(u0.sample(count), expected, rtol=0, atol=1e-13)
    np.testing.assert_array_equal(read_profile(u0.recipe, (-3, 8)).sample(count), u0.sample(count))


def test_it_is_an_exact_solution_off_the_grid_and_in_time():
    exact = read_exact("random_field(exp(-t*xi), 3, 20)", (0, 5))
    x = np.array([0.3, 1.7, 9.0])
    expected = by_definition(lambda xi: np.exp(-0.1 * xi), 3, 20, x, 0, 5)
    np.testing.assert_allclose(exact.values(x, 0.1), expected, atol=1e-13)
    assert exact.errors(exact.state(0.1)[None], [0.1], 0).values < 1e-14


def test_one_seed_names_one_run_and_one_field():
    def task(u0, **parameters):
        return parse_request(equation=KDV, u0=u0, parameters=parameters, t_end=1)

    first = task("random_field(xi^(-s - 1/2), seed, 8)", s=1, seed=0)
    assert first.name == task("random_field(xi^-1.5, 0, 8)").name
    assert first.name != task("random_field(xi^-1.5, 1, 8)").name
    assert first.canonical()["u0"] == "random_field(xi^(-1.5), 0, 8)"
    # The first values of numpy.random.default_rng(0).random, which draws on the same stream.
    phases = np.angle(first.u0.state(16)[1:3]) / (2 * np.pi) % 1
    np.testing.assert_allclose(phases, [0.6369616873214543, 0.2697867137638703], atol=1e-14)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"u0": "random_field(1, 0.5, 8)"}, "seed must be a whole number"),
        ({"u0": "random_field(1, -1, 8)"}, "seed must be a whole number"),
        ({"u0": "random_field(1, x, 8)"}, "seed must be a whole number"),
        ({"u0": "random_field(1, 1, 1e9)"}, "modes must be a whole number from 1 to 65,536"),
        ({"u0": "random_field(x, 1, 8)"}, "in the wavenumber xi, without x"),
        ({"u0": "random_field(1/(xi - 2), 1, 8)"}, "not finite at xi = 2"),
        ({"u0": "random_field(0, 1, 8)"}, "amplitude is 0"),
        ({"u0": "random_field(1, 1)"}, "amplitude, seed, modes"),
        ({"u0": "1", "domain": (0, "random_field(1, 1, 8)")}, "a function of x"),
        ({"u0": "a", "parameters": {"a": "2*b", "b": "a"}}, "a: its formula depends on a itself"),
        ({"u0": "a", "parameters": {"a": "2*b"}}, "parameters: a: unknown name 'b'"),
        ({"u0": "a", "parameters": {"a": "1/b", "b": 0}}, "parameters: a: it divides by zero"),
        ({"u0": "1", "parameters": {"a": "2*b", "b": 1}}, "a: nothing uses this parameter"),
        ({"u0": "1", "domain": [0, "L"]}, "domain: right end: unknown name 'L'"),
        ({"u0": "1", "domain": [0, "L"], "parameters": {"L": -1}}, "left < right"),
    ],
)
def test_bad_fields_parameters_and_domains_are_refused_by_name(given, message):
    with pytest.raises(ValueError, match=message):
        GivenProblem(**{"equation": KDV} | given).problem()


def test_derived_parameters_and_ends_are_as_if_their_values_were_typed():
    sizes = {"n": 16, "tau": 0.1, "t_end": 0.1, "scheme": "etdrk4"}
    run = gkdv.solve(
        equation="u_t + λ*u*u_x + u_xxx = 0",
        u0="sin(2*pi*x/L)/100",
        domain=["-L/2", "L/2"],
        parameters={"lambda": "3/(2*h)", "L": "20h", "h": 2},
        **sizes,
    )
    typed = {"equation": "u_t + 0.75*u*u_x + u_xxx = 0", "u0": "sin(2*pi*x/40)/100"}
    assert run.attrs["name"] == parse_request(**typed, domain=[-20, 20], **sizes).name
    assert json.loads(run.attrs["parameters"]) == {"L": 40, "lambda": 0.75, "h": 2}


@pytest.mark.parametrize("n", [2, 16, 30])
def test_a_product_is_the_convolution(n):
    a, b = np.random.default_rng(n).normal(size=(2, n // 2 + 1, 2)) @ [1, 1j]
    a[0], b[0] = a[0].real, b[0].real
    full = np.convolve(*(np.concatenate([each[:0:-1].conj(), each]) for each in (a, b)))
    found = Equation(Model.paper(5, 1.0), n, 3.0).product(a, b)
    np.testing.assert_allclose(found, full[n : n + n // 2 + 1], atol=1e-13)
