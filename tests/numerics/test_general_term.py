"""The general nonlinear term, against direct evaluation, exact solutions and invariants."""

import json
import signal

import numpy as np
import pytest
from support.general_terms import direct, error, model, modes, solved

import gkdv
from gkdv.numerics.analysis.antiderivative import Antiderivative, knots
from gkdv.numerics.compiled import loader
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import INVARIANTS, Model
from gkdv.numerics.equation.variants import rescaled
from gkdv.numerics.schemes.etdrk4 import Etdrk4
from gkdv.numerics.spectral import space
from gkdv.numerics.stepping.status import COMPLETED

DOMAIN = (-1.0, 2 * np.pi - 1)
ENGINES = pytest.mark.parametrize("compiled", [False, True])
GIVEN = ("cos(2*x - t)", "sin(3*x)", "(1 + t**2)", "H(sin(x + t)**2)", "0.7", "cos(t)*sin(x)")
FUNCTIONS = ("sin({})", "tanh({})", "1/(3 + ({})**2)", "sqrt(2 + ({})**2)", "2**({})", "erf({})")


def rough_state(rng, n, size=0.1):
    state = size * (rng.normal(size=n // 2 + 1) + 1j * rng.normal(size=n // 2 + 1))
    state[0] = state[0].real
    return state


def random_term(rng, depth, functions=()):
    if not depth:
        return str(rng.choice(["u", "u", "u", "D(u)/4", "D(u, 2)/16", rng.choice(GIVEN)]))
    forms = [
        "({})*({})",
        "({})*({})",
        "({}) - 0.6*({})",
        "-H({})*({})",
        "R({})",
        "D({})/4",
        "({})**2",
    ]
    form = rng.choice([*forms, *functions])
    return form.format(*(random_term(rng, depth - 1, functions) for _ in range(2)))


def mismatch(text, u, t, compiled, refinement=1):
    n, of = 2 * u.size - 2, model(text, left=DOMAIN[0])
    points = refinement * of.nonlinear.points(n)
    equation = Equation(of, n, 2 * np.pi, compiled=compiled, points=points, span=(0.0, 1.0))
    found, expected = equation.nonlinear_at(u, t), modes(text, DOMAIN, n, t, u)
    assert equation.compiled == compiled
    return np.abs(found - expected).max() / np.abs(direct(text, DOMAIN, 4096, t, u)).max()


@ENGINES
def test_random_polynomial_terms_have_no_aliasing(compiled):
    rng = np.random.default_rng(1)
    for _ in range(60):
        text = f"{random_term(rng, rng.integers(1, 4))} + u*({random_term(rng, 1)})"
        u = rough_state(rng, rng.choice([12, 16, 30]))
        assert mismatch(text, u, rng.random(), compiled) < 1e-13, text


@ENGINES
def test_random_functions_of_u_converge_with_the_padding(compiled):
    rng = np.random.default_rng(2)
    for _ in range(40):
        text = f"{random_term(rng, 2, FUNCTIONS)} + {rng.choice(FUNCTIONS).format('u')}"
        u, t = rough_state(rng, 16, 0.05), rng.random()
        assert mismatch(text, u, t, compiled, refinement=16) < 1e-13, text
        assert mismatch(text, u, t, compiled) < 3e-3, text


@pytest.mark.parametrize("forcing", ["exp(-(x/0.02)**2)", "D(exp(-((x - t)/0.02)**2))"])
def test_a_forcing_narrower_than_the_grid_is_projected(forcing):
    assert mismatch(forcing, np.zeros(9, complex), 0.3, False) < 1e-15


SOLUTIONS = {
    "Schamel": ("u_t + sqrt(abs(u))*u_x + u_xxx = 0", "(15/8)^2*sech((x - t)/4)^4", 36, 160, 4e-3),
    "Lax": (
        "u_t + 30*u^2*u_x + 20*u_x*u_xx + 10*u*u_xxx + u_xxxxx = 0",
        "sech((x - t)/2)^2/2",
        *(26, 160, 5e-4),
    ),
    "varying": (
        "u_t + (1 + sin(3*t)/2)*(6*u*u_x + u_xxx) = 0",
        "2*sech(x - 4*(t + (1 - cos(3*t))/6))^2",
        *(16, 192, 2e-4),
    ),
    "held": ("u_t + 6*u*u_x + u_xxx = (4*sech(x)^2 - 3*sech(x)^4)_x", "sech(x)^2", 14, 160, 2e-3),
}


@pytest.mark.parametrize("name", SOLUTIONS)
def test_exact_solutions_hold_to_1e_8_of_their_height(name):
    equation, exact, half, n, tau = SOLUTIONS[name]
    u0 = exact.replace("*t", "*0").replace("(t", "(0").replace("- t", "")
    run = gkdv.solve(
        equation=equation, u0=u0, domain=(-half, half), n=n, tau=tau, t_end=0.5, scheme="etdrk4"
    )
    truth = direct(exact.replace("^", "**"), (-half, half), n, 0.5)
    assert np.abs(run.u[-1] - truth).max() < 1e-8 * truth.max()


@pytest.mark.parametrize("scheme", ["cn", "gauss4"])
@pytest.mark.parametrize("flux", ["-D(u**5)/5", "-D(exp(5*log(2 + u)) - (2 + u)**5 + u**5)/5"])
def test_the_iteration_reaches_the_papers_tolerance_on_many_modes(scheme, flux):
    """Round-off in whole iterates would stall it, since H^3 weighs the top mode by 1e7."""
    linear, arguments = (0, 0, 0, 1 / 1600), ("1.1*sin(x)", DOMAIN, 512, 2e-3, (0.02,), scheme)
    general = solved(model(flux, linear=linear), *arguments)
    polynomial = solved(Model.paper(5, 1 / 40), *arguments)
    assert general.status == COMPLETED
    assert general.tally.evaluations <= 1.2 * polynomial.tally.evaluations
    np.testing.assert_allclose(general.states, polynomial.states, rtol=0, atol=1e-14)


CAMASSA_HOLM = {"flux": (1.5,), "linear": (), "m2": -1}


@pytest.mark.parametrize(
    ("right", "more", "count"),
    [
        ("-sqrt(1 + abs(u)**3)*D(u)", {"flux": (0.5,)}, 3),
        ("D(u**2/(1 + u**2))", {}, 3),
        ("D(log(u))", {}, 3),
        ("D(u)/(u - 0.3137)**2/9", {}, 3),
        ("cos(t)*D(sin(u))", {}, 2),
        ("", {"flux": (0.5,), "varying": [("sin(t)", 3)]}, 2),
        ("2*D(u)*D(u, 2) + u*D(u, 3)", CAMASSA_HOLM, 2),
        ("3*D(u)*D(u, 2) + u*D(u, 3)", CAMASSA_HOLM, 1),
        ("D(exp(sin(x - t)))", {}, 1),
        ("D(cos(x)*u)", {}, 1),
        ("H(u*u)", {}, 1),
        ("", {"varying": [("-1 - t", 2)]}, 1),
        ("", {"flux": (0.5,), "varying": [("-1 - t", 2, True)]}, 1),
        ("cos(x)*D(u)", {}, 0),
        ("D(u)**2", {}, 0),
        ("max(u - 1.2, 0)", {}, 0),
        ("", {"varying": [("t", 0)]}, 0),
        ("D(sin(u))", {"linear": (0.1, 0, 0, 1)}, 0),
    ],
)
def test_the_invariants_that_are_claimed_hold_and_the_others_drift(right, more, count):
    of = model(right, left=DOMAIN[0], **more)
    assert of.invariants == INVARIANTS[:count]
    run = solved(of, "1 + 0.2*sin(x) + 0.1*cos(2*x + 1)", DOMAIN, 48, 4e-3, (0.0, 0.2))
    drifts = np.abs(run.invariants[1] - run.invariants[0])
    assert (drifts[:count] < 1e-9).all() and (drifts[count:][:1] > 1e-7).all(), drifts


@pytest.mark.parametrize(
    ("speed", "is_rewritten"),
    [
        *(
            (f, True)
            for f in ("sqrt(abs(u))", "u*abs(u)**1.3/2", "max(u, 0)", "cbrt(abs(u) + 2*u)")
        ),
        *(
            (f, False)
            for f in ("sqrt(abs(u) + 1)", "max(u, 0.2)", "abs(sin(u))", "abs(u)**(u + 3)")
        ),
    ],
)
def test_a_homogeneous_speed_becomes_a_flux_that_keeps_the_mass_exactly(speed, is_rewritten):
    text, u = f"cos(t)*{speed}*D(u)", modes("0.3 + sin(x) + cos(2*x + 1)/3", DOMAIN, 16)
    found = Equation(model(text), 16, 2 * np.pi, points=2**16).nonlinear_at(u, 0.4)
    np.testing.assert_allclose(found, modes(text, DOMAIN, 16, 0.4, u, 2**18), rtol=0, atol=1e-5)
    assert (Equation(model(text), 16, 2 * np.pi).nonlinear_at(u, 0.4)[0] == 0) == is_rewritten


def test_the_hamiltonian_of_a_root_is_its_known_integral():
    state = modes("0.3 + sin(x)", DOMAIN, 64)
    integrals = Integrals(model("-sqrt(abs(u))*D(u)", linear=()), 64, 2 * np.pi)
    u = space.evaluate(state, integrals.points)
    expected = -2 * np.pi * np.mean(4 / 15 * np.abs(u) ** 2.5)
    assert integrals(state)[2] == pytest.approx(expected, rel=1e-13)


def test_an_antiderivative_is_exact_across_a_jump_and_a_root():
    def function(s):
        return np.sqrt(np.abs(s - 0.3)) + (s > 0.501)

    ends = np.array([0.1, 0.3, 0.5, 0.5011, 0.77, 1.0])
    found = Antiderivative(function, knots(function, np.linspace(0, 1, 5)))(ends)[:, 0]
    root = 2 / 3 * (np.sign(ends - 0.3) * np.abs(ends - 0.3) ** 1.5 + 0.3**1.5)
    np.testing.assert_allclose(found, root + np.maximum(ends - 0.501, 0), rtol=0, atol=3e-14)


@pytest.mark.parametrize("scheme", ["cn", "lawson-rk4", "etdrk4"])
@pytest.mark.parametrize(
    ("term", "name"),
    [("sqrt(u)", "sqrt"), ("log(u)", "log"), ("u^1.5", "a power"), ("1/u", "a quotient")],
)
def test_a_run_that_leaves_the_domain_of_a_function_says_so(term, name, scheme):
    with pytest.raises(
        gkdv.RunFailed, match=f"left the domain of {name} .* t = 0.(39|4)"
    ) as failure:
        gkdv.solve(
            equation=f"u_t + u_x + 1e-9*{term} = -1",
            u0="0.502 + 0.1*sin(x)",
            n=32,
            tau=0.01,
            t_end=1,
            scheme=scheme,
        )
    assert failure.value.run.attrs["status"] == "left_domain"


def test_a_u0_outside_the_domain_of_its_flux_says_so():
    with pytest.raises(gkdv.RunFailed, match="left the domain of sqrt in step 0"):
        gkdv.solve(equation="u_t + sqrt(u)*u_x + u_xxx = 0", u0="sin(x)", n=16, tau=0.1, t_end=1)


def test_an_overflow_is_not_taken_for_leaving_a_domain():
    run = solved(model("exp(u)"), "1 + sin(x)/9", DOMAIN, 16, 0.01, (2.0,))
    assert run.status != COMPLETED and not run.departure


def test_a_new_equation_loads_no_new_machine_code():
    Etdrk4(Equation(model("sin(u)"), 16, 1.0, compiled=True), 0.1)
    loaded = loader._load.cache_info().misses
    equation = Equation(model("u*H(erf(u)*cos(2*pi*x - t))"), 32, 1.0, compiled=True)
    Etdrk4(equation, 0.1)
    assert equation.compiled and loader._load.cache_info().misses == loaded


def test_an_interrupt_gets_out_of_machine_code():
    def interrupt(*_):
        raise KeyboardInterrupt

    scheme = Etdrk4(Equation(model("sin(u)"), 512, 1.0, compiled=True), 1e-9)
    previous = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        for _ in range(10):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 1e-3)
                scheme.advance(np.zeros(257, complex), 1000)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


GENERAL = {
    "right": "sin(u)*cos(x - t)",
    "flux": (0.5, 0.2),
    "varying": [("cos(t)", 3), ("t", 0), ("-t", 2, True)],
    "exact": "cos(x + t)",
    "left": DOMAIN[0],
    "start": 0.4,
}


def test_a_general_model_survives_json():
    of = model(**GENERAL)
    assert Model.from_canonical(json.loads(json.dumps(of.canonical()))) == of


def test_a_rescaled_model_has_the_rescaled_solution():
    of, exact = rescaled(model(**GENERAL), 0.7, 3.0), "(cos(x + t + 0.4) - 0.7)/3"
    assert error(solved(of, exact, DOMAIN, 16, 0.01, (0.3,)), exact, DOMAIN) < 1e-10
