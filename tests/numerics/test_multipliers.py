"""Equations with Fourier multipliers, against exact solutions and direct convolution."""

import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from support import AVF, builtin_scheme, rough, states
from support.convolution import Oracle, both_signs, random_state, upper_half

import gkdv
from gkdv.inputs.expressions.equation_text import model_operators, model_text
from gkdv.inputs.expressions.formula import Formula
from gkdv.inputs.statement import Statement
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.invariants import Integrals
from gkdv.numerics.equation.model import INVARIANTS, Model
from gkdv.numerics.spectral import space
from gkdv.runs.specs.request import parse_request

SMALL = {"u0": "sin(x)", "n": 32, "tau": 0.01, "t_end": 0.02}
BO = "u_t + 2*u*u_x - H(u_xx) = 0"
WHITHAM = {"K": "sqrt(tanh(xi)/xi)"}


def model_of(equation, operators=None, **parameters):
    statement = Statement(equation, "0", (0, 2 * np.pi), operators=operators, given=parameters)
    return statement.model_at(parameters)


def relative_error(run, exact):
    expected = exact(run["x"].values, run["t"].values[-1])
    return np.abs(run["u"].values[-1] - expected).max() / expected.max()


def benjamin_ono(x, t, g=0.5):
    return np.sinh(g) / (np.cosh(g) - np.cos(x - t / np.tanh(g)))


def test_the_periodic_wave_of_benjamin_and_ono():
    problem = {"equation": BO, "u0": lambda x: benjamin_ono(x, 0), "t_end": 3}
    run = gkdv.solve(**problem, n=128, tau=2e-4, scheme="etdrk5")
    assert relative_error(run, benjamin_ono) < 1e-10
    assert run.attrs["dispersion_relation"] == "omega = -xi^2"


def test_the_soliton_of_the_intermediate_long_wave_equation():
    a, d = 1.0, 2.0

    def soliton(x, t):
        return (
            a * np.sin(a * d) / (np.cosh(a * (x - (1 / d - a / np.tan(a * d)) * t)) + np.cos(a * d))
        )

    problem = {"equation": "u_t + 2*u*u_x - K(u_x) = 0", "operators": {"K": "xi*coth(d*xi) - 1/d"}}
    problem |= {"parameters": {"d": d}, "u0": lambda x: soliton(x, 0), "domain": (-30, 40)}
    run = gkdv.solve(**problem, t_end=10, n=768, tau=2e-3, scheme="etdrk5")
    assert relative_error(run, soliton) < 1e-10
    assert json.loads(run.attrs["operators"]) == {"K": "xi*coth(2*xi) - 0.5"}


def test_the_wave_of_benjamin_and_ono_to_an_accuracy():
    run = gkdv.solve(equation=BO, u0=lambda x: benjamin_ono(x, 0), t_end=1, accuracy=1e-9)
    assert relative_error(run, benjamin_ono) < 1e-8


def test_a_users_class_solves_a_nonlocal_equation():
    problem = {"equation": BO, "u0": lambda x: benjamin_ono(x, 0), "t_end": 0.1}
    assert relative_error(gkdv.solve(**problem, n=96, tau=5e-4, scheme=AVF), benjamin_ono) < 1e-5


# Each symbol as the user types it, and as a function of xi >= 0 that holds its limit at 0.
SYMBOLS = {
    "sqrt(tanh(2*xi)/xi)": lambda xi: np.sqrt(2 * np.sinc(2j * xi / np.pi).real / np.cosh(2 * xi)),
    "exp(-xi^2/9)": lambda xi: np.exp(-(xi**2) / 9),
    "(1 - cos(xi))/xi^2": lambda xi: np.sinc(xi / 2 / np.pi) ** 2 / 2,
    "sqrt(1 + xi^2)": lambda xi: np.hypot(1, xi),
    "log(1 + xi)": np.log1p,
    "xi^0.7/3": lambda xi: xi**0.7 / 3,
}


def random_equation(seed, conservative):
    """Returns an equation, its operators and its oracle on 16 modes of a period of 2 pi."""
    rng = np.random.default_rng(seed)
    operators = dict(zip("KLM", map(str, rng.choice(list(SYMBOLS), 3)), strict=True))
    k, damping, mass = (lambda xi, text=text: SYMBOLS[text](abs(xi)) for text in operators.values())
    a, b, c, d, power = np.round(rng.uniform(0.1, 1, 5), 3)
    loss = 0 if conservative else d
    text = (
        f"u_t + {a}*M(u_t) + H(u_xt)/4 + u*u_x - u^2*u_x + u_xxx/9 - {b}*K(u_x) + {c}*H(u_xx)"
        f" - |D|^{power} u_x + {loss}*(L(u) - K(L(u_xx)) + H(u_x)) = 0"
    )

    def on_u(xi):
        dx, hilbert = 1j * xi, -1j * np.sign(xi)
        even = damping(xi) * (1 - k(xi) * dx**2) + hilbert * dx
        return (-b * k(xi) + c * hilbert * dx - abs(xi) ** power) * dx + loss * even

    local = Model((1 / 2, -1 / 3), (0, 0, 0, 1 / 9))
    oracle = Oracle(16, local, 2 * np.pi, on_u, lambda xi: a * mass(xi) + abs(xi) / 4)
    return text, operators, oracle


@pytest.mark.parametrize("seed", range(20))
def test_random_symbols_agree_with_direct_convolution(seed):
    text, operators, oracle = random_equation(seed, conservative=seed % 2)
    model, u = model_of(text, operators), random_state(16, seed)
    equation = Equation(model, 16, 2 * np.pi)
    np.testing.assert_allclose(model.rates(oracle.xi), oracle.linear, rtol=1e-12)
    expected = upper_half(oracle.nonlinear(both_signs(u)))
    np.testing.assert_allclose(equation.nonlinear(u), expected, rtol=0, atol=1e-14)
    u[0] = 0  # The oracle leaves the mean's constant part out of the Hamiltonian.
    found = Integrals(model, 16, 2 * np.pi)(u)
    np.testing.assert_allclose(found, oracle.invariants(both_signs(u)), rtol=1e-12)
    assert model_of(model_text(model), model_operators(model)) == model
    assert {Model.from_canonical(json.loads(json.dumps(model.canonical())))} == {model}


@rough
@pytest.mark.parametrize("seed", range(6))
def test_a_run_keeps_exactly_the_invariants_that_its_file_names(seed):
    text, operators, _ = random_equation(seed, conservative=seed % 3 == 0)
    problem = {"equation": text, "operators": operators, "n": 16, "scheme": "etdrk5"}
    run = gkdv.solve(**problem, u0=space.evaluate(random_state(16, seed), 32), tau=1e-3, t_end=0.02)
    kept = [name for name in INVARIANTS if abs(run[name].diff("t").item()) < 1e-11]
    assert kept == run.attrs["invariants"].split()


@rough
@builtin_scheme
def test_each_scheme_keeps_its_order(scheme):
    chosen = read_scheme(scheme)
    text, operators, oracle = random_equation(1, conservative=bool(chosen.declared("requires", ())))
    u = random_state(16, seed=1, size=3)
    exact = upper_half(oracle.solution(both_signs(u), 0.4))
    problem = {"equation": text, "operators": operators, "u0": space.evaluate(u, 32), "n": 16}
    problem |= {"t_end": 0.4, "scheme": scheme} | ({"tolerance": 1e-15} if chosen.iterates else {})
    # The slope of the multistep scheme settles late, and just before round-off.
    taus, slack = ((1 / 400, 1 / 800), 0.2) if chosen.order == 6 else ((1 / 200, 1 / 400), 0.1)
    runs = [gkdv.solve(**problem, tau=tau) for tau in taus]
    coarse, fine = (np.abs(states(run)[-1] - exact).max() for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(chosen.order, abs=slack)


@pytest.mark.parametrize(
    ("equation", "operators"),
    [
        ("u_t + 1.5*u*u_x + K(u_x)", WHITHAM),
        ("u_t - u_xxt/2 + |D|^1.5 u_t + u_x = K(u_xx) - u/3", {"K": "1/(1 + xi)"}),
        ("K(u_t) + H(u_xx) + |D|^(1/3) u", {"K": "-2 - xi"}),
        ("u_t + u_xxxxt + u_x + H(u)", None),
        ("u_t + u_xxx = ∂_x^(-1) u", None),
    ],
)
def test_a_small_wave_follows_the_dispersion_relation_in_its_file(equation, operators):
    problem = {"equation": equation, "operators": operators, "u0": "1e-9*cos(2*x)", "n": 16}
    run = gkdv.solve(**problem, tau=0.1, t_end=0.7, scheme="etdrk4")
    relation = run.attrs["dispersion_relation"].removeprefix("omega = ")
    real, both = (Formula(relation, ["xi"], {"i": i})(xi=2) for i in (0, 1))
    wave = np.exp(1j * (2 * run["x"].values - (real + 1j * (both - real)) * 0.7))
    np.testing.assert_allclose(run["u"][-1], 1e-9 * wave.real, rtol=0, atol=1e-17)


def test_a_new_symbol_compiles_nothing():
    problem = {"u0": "sin(x)", "n": 32, "tau": 1e-5, "t_end": 0.1, "scheme": "etdrk4"}
    assert gkdv.solve(**problem, k=2, eps=1).attrs["engine"] == "compiled"
    problem |= {"equation": "K(u_t) + u*u_x + H(u_xx)", "operators": {"K": "1 + tanh(xi)"}}
    program = f"import sys, gkdv; print(gkdv.solve(**{problem}).engine, 'numba' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["compiled", "False"]


def test_h_turns_a_cosine_into_a_sine():
    run = gkdv.solve(**SMALL | {"u0": "cos(x)"}, equation="u_t = H(u)", scheme="etdrk4")
    np.testing.assert_allclose(run["u"][-1], np.cos(run["x"] - 0.02), atol=1e-14)


@pytest.mark.parametrize(
    ("symbol", "limit", "order"),
    [
        ("sqrt(tanh(4000*xi)/xi)", math.sqrt(4000), -0.5),
        ("xi*coth(xi/1000) - 1000", 0, 1),
        ("xi*coth(3*xi)", 1 / 3, 1),
        ("(xi*coth(xi) - 1)/xi^2", 1 / 3, -1),
        ("(1 - exp(-pi*xi))/xi", math.pi, -1),
        ("(1 - cos(xi))/xi^2", 0.5, -2),
        ("1 + xi^0.1", 1, 0.1),
        ("sign(xi) + 1", 2, 0),
        ("sqrt(1 + xi^2) - xi", 1, -1),
        ("xi*log(xi)^2", 0, 1),
        ("heaviside(3 - xi)", 1, -math.inf),
        ("log(xi)^2", math.nan, 0),
        ("coth(xi)", math.nan, 0),
    ],
)
def test_limits_and_orders_are_measured_from_the_symbol(symbol, limit, order):
    model = model_of("u_t + K(u)", {"K": symbol})
    assert model.needs_zero_mean == math.isnan(limit)
    assert model.mean_damping == pytest.approx(np.nan_to_num(limit), rel=1e-10, abs=0)
    assert model.order == pytest.approx(order, abs=0.05 if "log" in symbol else 0.01)
    assert model.invariants == (() if limit > 0 else ("mass",))


@pytest.mark.parametrize(
    ("equation", "operators", "dispersion", "mass"),
    [
        ("u_t + u_x + 4*u_xxx", None, (3, -4), (0, 1)),
        ("u_t + u_x - u_xxt", None, (-math.inf, 0), (2, 1)),
        (BO, None, (2, -1), (0, 1)),
        ("u_t + 3*H(u_xt) - u_x + K(u_x)", WHITHAM, (0.5, 1), (1, 3)),
    ],
)
def test_a_model_knows_its_orders(equation, operators, dispersion, mass):
    model = model_of(equation, operators)
    assert (*model.dispersion, *model.mass) == pytest.approx((*dispersion, *mass))
    assert not model.has_characteristics


def test_local_equations_keep_the_canonical_form_of_the_releases():
    expected = {"model": {"flux": [0.5], "linear": [0, 1], "m2": -1}}
    assert model_of("u_t + u_x + u*u_x - u_xxt").canonical() == expected


@pytest.mark.parametrize(
    ("equation", "operators", "plain"),
    [
        ("u_t - |D|^2 u_x + H(H(u_x))", None, "u_t + u_xxx - u_x"),
        ("u_t + u*u_x + K(u_x)", {"K": 2}, "u_t + u*u_x + 2*u_x"),
        ("u_t + u*u_x + K(u_x)", {"K": "exp(0*xi)/(1 + 0*xi^2)"}, "u_t + u*u_x + u_x"),
        ("u_t + K*u_x", {"K": "-abs(ξ)"}, "u_t - H(u_xx)"),
        ("u_t + R(u_x)", {"R": "1/xi^2"}, "u_t + |D|^-2 u_x"),
        ("u_t + (K(u) - L(u))_x + u_xxx", WHITHAM | {"L": WHITHAM["K"]}, "u_t + u_xxx"),
    ],
)
def test_equal_symbols_name_one_run(equation, operators, plain):
    typed = parse_request(**SMALL, equation=equation, operators=operators)
    assert typed.name == parse_request(**SMALL, equation=plain).name


def test_a_symbol_with_no_limit_at_0_needs_a_zero_mean():
    ostrovsky = SMALL | {
        "equation": "u_t + u*u_x + u_xxx + R(u_x) = 0",
        "operators": {"R": "1/xi^2"},
    }
    assert np.abs(gkdv.solve(**ostrovsky)["mass"]).max() < 1e-15
    with pytest.raises(ValueError, match=r"^u0: its mean is 0.25, but it must be 0"):
        gkdv.solve(**ostrovsky | {"u0": "1/4 + sin(x)"})


@pytest.mark.parametrize(
    ("equation", "symbol", "message"),
    [
        ("u_t + K(u_x)", "i*xi", "operators: K: a symbol must be real"),
        ("u_t + K(u_x)", "1j*xi", "operators: K: a symbol must be real"),
        ("u_t + K(u_x)", 1j, "operators: K: expected a real formula"),
        ("u_t + K(u_x)", "sqrt(1 - xi^2)", "operators: K: it is complex or undefined at xi = 1.0"),
        ("u_t + K(u_x)", "1/(xi - 1)", "operators: K: it is not finite at xi = 1;"),
        ("u_t + K(u_x)", "1/(xi^2 - 2)", "operators: K: it is not finite at xi = 1.41421;"),
        ("u_t + K(u_x)", "tan(xi)", "operators: K: it is not finite"),
        ("u_t + K(u_x)", "exp(xi)", "operators: K: it is not finite at xi = 71"),
        ("u_t + K(u_x)", "cosh(xi)/sinh(xi)", "write it with tanh or coth"),
        ("u_t + K(u_x)", "xi + " * 300 + "1", "operators: K: it has 1,501 characters"),
        ("u_t + K(u_x)", "sin(" * 50 + "xi" + ")" * 50, "operators: K: it nests more than"),
        ("u_t + K(u_x)", "tanh(h*xi)", "operators: K: unknown name 'h'"),
        ("u_t + K(u_x)", "x*xi", "operators: K: unknown name 'x'"),
        ("u_t + u_x", "xi", "does not use this operator"),
        ("u_t + u_x*K", "tanh(xi)", "acts on nothing"),
        ("u_t + exp(K) u_x", "tanh(xi)", "define its symbol among the operators"),
        ("u_t + K^(1/2) u_x", "cos(xi)", "complex or not finite"),
        ("u_t + H(u_t) + K(u)", "1", "the term H(u_t) is outside the family"),
        ("u_t - K(u_t) + u_x", "2*tanh(xi)", "the term K(u_t) makes the operator on u_t singular"),
        ("K(u_t) + u_x", "(xi^2 - 2)^2", "singular: its symbol is 0 near xi = 1.414"),
        ("u_t + u_x/2 = K(u)", "sqrt(1 + xi)", "ill-posed: by the term K(u)"),
        ("u_t + K(u)", "xi*sin(xi)", "ill-posed: by the term K(u)"),
        ("u_t + K(u_x) = H(u_x)", "1", "ill-posed: by the term H(u_x)"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_names_its_cause(equation, symbol, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        gkdv.solve(**SMALL, equation=equation, operators={"K": symbol})


@pytest.mark.parametrize(
    ("equation", "operators"),
    [
        ("u_t = H(u_x) + u_xx", None),
        ("u_t + |D| u_t = H(u_x)", None),
        ("u_t = K(u)", {"K": "tanh(xi)"}),
        *[("u_t = K(u)", {"K": f"sin({j}*xi)"}) for j in (1, 2.5, 7)],
    ],
)
def test_growth_that_has_a_bound_is_well_posed(equation, operators):
    model = model_of(equation, operators)
    assert 0 < model.rates(np.geomspace(0.1, 1e9, 99)).real.max() <= 1
