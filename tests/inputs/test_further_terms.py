"""Equations with forcing, varying coefficients and any function of u are read as they are meant."""

import json
import random
import re
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.mathtext import MathTextParser

import gkdv
from gkdv.cli.run import run as run_command
from gkdv.inputs.expressions.equation_text import latex, model_operators, model_text
from gkdv.inputs.expressions.formula import Formula
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.runs.specs.request import GivenProblem, parse_request

SMALL = {"u0": "sin(x)/4", "n": 32, "tau": 0.01, "t_end": 0.02, "scheme": "etdrk4"}
KDV = "u_t + u*u_x + u_xxx"
PLASMA = r"\phi_\tau + A\phi\phi_\xi + B\phi_{\xi\xi\xi} = 0"
POINTS, TIME = 256, 0.4
X = np.linspace(-np.pi, np.pi, POINTS, endpoint=False)
XI = np.arange(POINTS // 2 + 1.0)
U = 0.3 * np.sin(X) + 0.1 * np.cos(2 * X + 1) + 0.2
SYMBOLS = {"({})_x": 1j * XI, "H({})": -1j * np.sign(XI), "K({})": 1 / (1 + XI**2)}
SYMBOLS |= {"(|D|^0.5 ({}))": XI**0.5, "(∂_x({}))": 1j * XI}


def request(equation, **more):
    return parse_request(**SMALL | {"equation": equation} | more)


def multiplied(symbol, values):
    return np.fft.irfft(symbol * np.fft.rfft(values) * (XI < 60))


def random_term(rng, depth):
    """Returns a smooth periodic term as text, and its values, which owe nothing to the reader."""
    if not depth:
        u_x = multiplied(1j * XI, U)
        leaves = [("u", U), ("u", U), ("u_x", u_x), ("1.5", 1.5), ("cos(x - t)", np.cos(X - TIME))]
        leaves += [("a(t)", 1 + TIME**2), ("f", np.sin(X) * TIME), ("f_t", np.sin(X))]
        text, values = rng.choice(leaves)
        return text, values + 0 * X
    (a, first), (b, second) = random_term(rng, depth - 1), random_term(rng, rng.randrange(depth))
    form, symbol = rng.choice([*SYMBOLS.items()])
    return rng.choice(
        [
            (f"({a} - {b})", first - second),
            (f"({a})*({b})", first * second),
            (f"({a})*({b})", first * second),
            (f"({a})/(2 + sin({b}))", first / (2 + np.sin(second))),
            (f"({a} + {b})^2", (first + second) ** 2),
            (f"(3 + cos({a}))^(-1/2)", (3 + np.cos(first)) ** -0.5),
            (f"2^(sin({a}))", 2 ** np.sin(first)),
            (form.format(f"u*({a}) + {b}"), multiplied(symbol, U * first + second)),
        ]
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_random_equation_has_the_rate_that_was_typed_and_reads_back(seed):
    rng = random.Random(seed)
    text, values = random_term(rng, rng.randint(1, 3))
    on_u_t, divisor = rng.choice(
        [
            ("u_t", 1),
            ("3*u_t", 3),
            ("(1 + t)*u_t", 1 + TIME),
            ("a*(u_t - u_xxt)", (1 + TIME**2) * (1 + XI**2)),
            ("u_t - a*u_xxt", 1 + (1 + TIME**2) * XI**2),
        ]
    )
    equation = f"{on_u_t} + (u_4x + u_5x)/1000 + 0*(K(u) + a + f) = {text}"
    given = {"parameters": {"a": "1 + t^2", "f": "t*sin(x)"}, "operators": {"K": "1/(1 + xi^2)"}}
    problem = GivenProblem(u0="cos(x)", equation=equation, **given)
    model = problem.problem().model
    state = np.fft.rfft(U, norm="forward")[:49]
    discrete = Equation(model, 96, 2 * np.pi, span=(0, 1))
    found = discrete.clock.rates(TIME) * state + discrete.nonlinear_at(state, TIME)
    right = values - multiplied((XI**4 + 1j * XI**5) * (XI < 3), U) / 1000
    expected = (np.fft.rfft(right, norm="forward") / divisor)[:49]
    if model.needs_zero_mean:
        found[0] = expected[0]
    np.testing.assert_allclose(found[:12], expected[:12], atol=1e-9, err_msg=equation)

    understood = problem.read()[0].text
    assert GivenProblem(u0="cos(x)", equation=understood, **given).problem().model == model
    again = GivenProblem(u0="cos(x)", equation=model_text(model), operators=model_operators(model))
    discrete = Equation(again.problem().model, 96, 2 * np.pi, span=(0, 1))
    reread = discrete.clock.rates(TIME) * state + discrete.nonlinear_at(state, TIME)
    np.testing.assert_allclose(reread[1:12], found[1:12], atol=1e-9)
    for shown in (understood, model_text(model)):
        assert latex(shown)


@pytest.mark.parametrize(
    "spellings",
    [
        [
            f"{KDV} = (0.3*sech(x)^2)_x",
            r"u_t + uu_x + u_{xxx} - \frac{3}{10}\partial_x\left(\operatorname{sech}^2x\right)",
            f"2*({KDV}) = dx(0.6*sech(x)*sech(x))",
            (f"{KDV} = f_x", {"f": "A*sech(x)^2", "A": 0.3}),
            (f"{KDV} = \\frac{{\\partial f(x,t)}}{{\\partial x}}", {"f": "0.3*sech(x)^2"}),
        ],
        [
            "u_t + cos(t)*u*u_x + (1 + t/5)*u_xxx = 0",
            "u_t + (cos(t)*u^2/2 + u_xx + 0.2*t*u_xx)_x = 0",
            ("u_t + a(t)*u*u_x + b(t)*u_xxx", {"a": "cos(t)", "b": "1 + t/5"}),
            (r"u_t + a\,uu_x + \beta\left(t\right)u_{xxx}", {"a": r"\cos t", "β": "1 + t/5"}),
            ("u_t + a u u_x + b u_xxx", {"a": "cos(5*g(t))", "b": "1 + g", "g": "t/5"}),
        ],
        [
            "u_t + sqrt(abs(u))*u_x + u_xxx = 0",
            r"u_t + \sqrt{|u|}\,u_x + u_{xxx} = 0",
            ("eta_t = -eta_x |eta|^p - eta_xxx", {"p": 0.5}),
        ],
        [
            "u_t - u_xxt + 3*u*u_x = 2*u_x*u_xx + u*u_xxx",
            "(u - u_xx)_t + u*(u - u_xx)_x + 2*(u - u_xx)*u_x = 0",
            "(1 - ∂_x^2) u_t + (3*u^2/2 - u_x^2/2 - u*u_xx)_x = 0",
        ],
        [f"{KDV} + H(u*u_x)", f"{KDV} + |D|(u^2)/2", rf"{KDV} + \frac12(\mathcal H u^2)_x"],
        ["u_t + (2 + cos(x))*u_x = e^{-t}", "(∂_t + cos(x) ∂_x + 2∂_x) u = exp(-t)"],
        ["-3*u_t + t*u_x = cos(x)*u + 1", "u_t - t*u_x/3 + (1 + u*cos(x))/3"],
        [
            "u_t + H(u)*u_x = (cos(2*x - 6*t))_x",
            (r"\eta_t + \mathcal{H}(\eta)\eta_x = (\cos(k(x - ct)))_x", {"k": 2, "c": 3}),
        ],
        [
            "u_t + sqrt(u)*u_x",
            r"\frac{\partial\phi^{(1)}}{\partial t} + \sqrt{\phi^{(1)}}\frac{d\phi^{(1)}}{dx}",
        ],
        ["u_t + u*∂_x^(-1) u", "u_t = (|D|^(-2) u_x)*u"],
        ["(1 + t)*u_t + u + u_x = 0", "((1 + t)*u)_t + u_x", "u_t + (u + u_x)/(t + 1)"],
        [
            f"{KDV} = cos(x - 2*t)",
            (rf"${KDV} = \cos(x - ct), \quad t > 0$".replace("*", " "), {"c": 2}),
        ],
    ],
)
def test_spellings_name_one_run(spellings):
    cases = [each if isinstance(each, tuple) else (each, {}) for each in spellings]
    specs = [request(text, parameters=parameters) for text, parameters in cases]
    attrs = specs[0].problem.attributes()
    assert {spec.name for spec in specs} == {request(attrs["equation"]).name}
    assert not any(spec.u0.notes for spec in specs)
    MathTextParser("path").parse(f"${latex(attrs['equation'])}$")


@pytest.mark.parametrize(
    "text",
    [
        "u_t + cos(x)*u_x + u*u_x",
        "u_t - u_xxt + u*u_xxx",
        "u_t + u*u_xxx + u_xxxxx",
        "u_t + u*u_xx + (1 + t)*u_xxx",
        "u_t + u_xxx = (exp(cos(x))*u_x)_x",
        "u_t + u_xxx + cos(x)*u_xx",
        "u_t + u_xxx + sin(x)^2*u_xx = u_xx",
        "(2 + cos(x))*u_t + u_x",
        "u_t + H(u_xx) + (H(u^2))_x",
        "u_t + (sech(4*x)^2)_xxx",
    ],
)
def test_a_term_that_is_no_stiffer_than_the_linear_ones_is_taken(text):
    assert request(text).model.terms


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u_t + u*u_xxx", "u*u_xxx is too stiff"),
        ("u_t + (2 + cos(x))*u_xxx", "(2 + cos(x))*u_xxx is too stiff"),
        ("u_t + u_xxx + (u^2)_xxx", "(u^2)_xxx is too stiff"),
        ("u_t = (exp(u))_xx", "exp(u)_xx is too stiff"),
        ("u_t + H(u_xx) + (u*H(u_x))_x", "is too stiff"),
        ("u_t - u_xxt + u*u_xxxx", "u*u_xxxx is too stiff"),
        ("u_t + u_tt + u_x", "u_tt is outside the family, which is of first order in time"),
        ("u_t + (u^2)_t + u_x", "(u^2)_t is outside the family; the operator on u_t may not"),
        ("u_t + sin(u_t)", "sin(u_t) is outside the family"),
        ("u_t + (sin(u))_t", "sin(u)_t is outside the family"),
        ("u_t - cos(x)*u_xxt", "cos(x)*u_xxt is outside the family"),
        ("u_t + u*v_x", "systems are outside the family"),
        ("u_t + (heaviside(t - 1))_t", "heaviside cannot be differentiated"),
        ("u_t = random_field(1/xi, 1, 1e9)", "the number of modes must be"),
        ("u_t = random_field(1/xi, 1, 4) + xi", "unknown name 'xi'"),
        ("u_t + cos(x)*∂_x", "acts on nothing"),
        ("u_t + (∂_x + cos(x))^2 u", "whose coefficients vary"),
        ("u_t = cos(t)*u_xx", "ill-posed: by the term cos(t)*u_xx"),
        ("u_t = (1 - t)*u_xx + u_xxx", "near t = 1 it is ill-posed"),
        ("u_t = u_xx + (t - 1)*u_xxxx", "ill-posed: by the term (1 - t)*u_xxxx"),
        ("u_t - cos(t)*u_xxt + u_x", "cos(t)*u_xxt makes the operator on u_t singular"),
        ("u_t + u_xxx + exp(cos(x))*u_xx", "ill-posed: by the mean of the coefficient in x"),
        ("u_t + u_xxx = (cos(x - t)^2*(1 - t)*u_x)_x", "ill-posed"),
        ("u_t + u/(2*t)", "no finite real value at t = 0;"),
        ("cos(t)*u_t + u_x", "no finite real value at t = 1.5708;"),
        ("u_t + sqrt(1 - t)*u*u_x", "no finite real value at t = 1"),
        ("u_t + u/(x - 1)", "no finite real value at x = 1;"),
        ("u_t = log(cos(x) + 3 - 2*t)", "no finite real value at x ="),
        ("u_t + ∂_x^(-1) u = t*cos(x)^2", "its forcing reaches the mean 1,"),
        ("u_t + " + "sin(" * 150 + "u" + ")" * 150, "limit of 100 operations"),
        ("u_t + " + "sin((u + u_x)*(u + " * 20 + "u" + "))" * 20, "limit of 5,000 symbols"),
    ],
    ids=lambda text: ascii(text[:40]),
)
def test_a_refusal_names_the_term_and_the_reason(text, message):
    with pytest.raises(ValueError, match=f"^equation: .*{re.escape(message)}"):
        request(text, t_end=2)


@pytest.mark.parametrize(
    ("text", "t_end"),
    [
        ("u_t = cos(t)*u_xx", "pi/2"),
        ("u_t = (exp(t) - 1)*u_xx", 2),
        ("u_t = sin(t)*u_xx - u_xxxx", 9),
        ("u_t - t*u_xxt + u_x", 2),
        ("u_t = exp(-((t - 1.00012)/1e-5)^2)*cos(x)", 2),
        ("u_t = heaviside(t - 1)*cos(x)", 2),
    ],
)
def test_a_coefficient_is_judged_only_up_to_the_end_and_a_kick_is_no_pole(text, t_end):
    assert request(text, t_end=t_end).model.is_general


@pytest.mark.parametrize(
    ("text", "parameters", "message"),
    [
        ("u_t + a(t) u_x", {"a": 2}, "a constant a or a*t"),
        ("u_t + a(x - t) u_x", {"a": "cos(x)"}, "the value of a(x) there, or a product"),
        ("u_t + a(0) u_x", {"a": "cos(t)"}, "the value of a(t) there, or a product"),
        ("u_t + a(x) u_x", {"a": "cos(t)"}, "the value of a(t) there"),
        ("u_t + f(u)_x", {"f": "x^2"}, "the value of f(x) there"),
        ("u_t = f_x(2x) + u", {"f": "sin(x)"}, "the value of f(x) there"),
        ("u_t + a u_x", {"a": "b(t)^2", "b": 2}, "a constant b or b*t"),
        ("u_t + f_x", {"f": "u^2"}, "cannot depend on u"),
        ("u_t + a u_x", {"a": "b + t", "b": "a"}, "itself"),
        ("u_t + a u_x", {"a": np.cos}, "as text, not a function"),
        ("u_t + u_x = f(x)", {}, "unknown function 'f'; if it is a factor, give it a value, or a"),
        ("u_t + u_x = f(x, t)", {}, "or a formula in x and t"),
        ("u_t + u_x = f(x - t)", {"f": 2}, "a constant function or a product"),
        ("u_t + u_x = step(t)", {}, "did you mean heaviside?"),
        ("u_t + u_x = (t > 1)*cos(x)", {}, "write heaviside(x - a)"),
        ("u_t + v_x = 0, v_t + u_x = 0", {}, "A system of equations is outside the family"),
        ("u_t + H(1 + u)u_x", {}, "can act on u or on both"),
        ("u_t + h'(x) u", {"h": "cos(x)"}, "as in h_x"),
        ("u_t + u u x + u_xxx", {}, "put a * for the product"),
        ("u_t + u_x x", {}, "put a * for the product"),
        ("u_t + (u^2)x", {}, "put a * for the product"),
        ("u_t + u_xxx = (cos(x))x", {}, "put a * for the product"),
        ("u_t + uux + uxxx", {}, "if a copy has flattened that"),
        ("u_t + u(x) u_x", {}, "value of a function"),
        ("u_t + u(t - 1) = 0", {}, "value of a function"),
        ("u_t + u(0, t) u_x", {}, "comma"),
        (r"u_t = \frac{\Delta t}{2} u_{xx}", {"Delta": 0.1}, "a difference"),
        (r"u_t + \delta u_{xxx} = \delta(x - 1)", {"delta": 0.1}, "value of a function"),
        ("u_t + d u + dx u", {"d": 2}, "write dx(u)"),
        ("u_t + u_x = H(t - 1)", {}, "for the step write heaviside"),
        ("u_t + H(x)*u_x", {}, "for the step write heaviside"),
        ("u_t + H(u)^2", {}, "(H(u))^2 or H(u^2)"),
        ("u_t + |D| u*u", {}, "can act on u or on both"),
        (r"u_t + \partial_x h u", {"h": "cos(x)"}, "can act on u or on both"),
        (r"u_t + \partial_x u/h", {"h": "2 + cos(x)"}, "can act on u or on both"),
        ("u_t + (∂_x h ∂_x) u + u_xxx", {"h": "cos(x)"}, "can act on u or on both"),
        ("u_t + e^u_x", {}, "put the brackets"),
        ("u_t = e^-2t", {}, "e^(2*x) or e^2*x"),
        (r"u_t + \sin u x", {}, "not clear where the argument"),
        ("u_t + u/2t", {}, "(a/b)*c or a/(b*c)"),
        ("u_t + u_x^2/2u", {}, "or u_x/(2*u)"),
        ("u_t + uu_x + u^{(3)} = 0", {}, "a derivative or a power"),
        (r"u_t + u_x = g \quad x, t \in \mathbb{R}", {"g": 1}, "belong to the condition"),
        (r"u_t + u_x = \cos x, \quad x \in [0, 1]", {}, "the interval as domain"),
    ],
)
def test_text_with_two_readings_does_not_become_a_forcing(text, parameters, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        request(text, parameters=parameters)


@pytest.mark.parametrize(
    "ending",
    [", t > 0", r" \quad x \in \mathbb{R}", " for t > 0", r",\ u(x,0) = u_0(x)", r"\quad (3)"],
)
def test_a_condition_after_a_forcing_is_dropped(ending):
    assert request(rf"u_t(x,t) + u_x = \sin x{ending}").name == request("u_t + u_x = sin(x)").name


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"{KDV} = x", "the forcing"),
        (f"{KDV} = (tanh(x))_x", "the forcing in (tanh(x))_x"),
        (f"{KDV} + x*u_x", "the coefficient in x*u_x"),
        (f"{KDV} + sin(x/3 + u)", "the coefficient in sin("),
        (f"{KDV} = exp(-8*(x - 150*t)^2)", "the forcing"),
        (f"{KDV} = exp(-8*(x - t)^2)", None),
        (f"{KDV} + sin(x + u)", None),
        (f"{KDV} + (tanh(6*x + 3) - tanh(6*x - 3))_x*u = tanh(6*x + 3) - tanh(6*x - 3)", None),
    ],
)
def test_a_term_that_is_not_periodic_gets_the_warning_that_u0_would(text, named):
    with warnings.catch_warnings(action="ignore"):
        lines = gkdv.solve(**SMALL, equation=text).attrs["warnings"].splitlines()
    found = [line.startswith(named) for line in lines if "is not periodic on [" in line]
    assert found == [True] * bool(named)


@pytest.mark.parametrize(
    ("variables", "text", "u0"),
    [
        (
            ("xi", "tau"),
            r"\phi_\tau + \phi\phi_\xi + b\phi_{\xi\xi\xi} = \cos(\xi - c\tau)",
            r"\sin\xi",
        ),
        (("ξ", r"\tau"), "φ_τ + φφ_ξ + b(τ)φ_ξξξ = cos(ξ - cτ)", "sin(ξ)"),
        ("xi, tau", "u_tau + u*u_xi + b*u_3xi = cos(xi - c*tau)", "sin(xi)"),
        (["t", "x"], "u_x + uu_t + b(x)u_ttt = cos(t - cx)", "sin(t)"),
        (
            ("t", "x"),
            r"\frac{\partial u(t,x)}{\partial x} + ∂t(u^2/2) + b\,d^3u/dt^3 = \cos(t-cx)",
            "sin t",
        ),
        (("z", "t"), r"u_t + u\partial_zu + bu_{zzz} = \cos(z - ct), \quad z \in R", "sin z"),
        (("X", "T"), r"A_T + A A_X + b\frac{\partial^3 A}{\partial X^3} = \cos(X - cT)", "sin(X)"),
    ],
)
def test_the_papers_own_variables_name_the_same_run(variables, text, u0):
    time = re.split(r"[ ,]+", variables)[1] if isinstance(variables, str) else variables[1]
    own = request(text, u0=u0, parameters={"b": f"exp(-{time})", "c": 2}, variables=variables)
    assert own.name == request("u_t + u*u_x + exp(-t)*u_xxx = cos(x - 2*t)", u0="sin(x)").name


@pytest.mark.parametrize(
    "formula",
    [
        "heaviside((t - 0.7137)*(0.7137001 - t))",
        "exp(-(t - 0.7137)*(t - 0.7137)/1e-14)",
        "1e21*(t - 0.7137)*(2*t - 1.4274)*cos(t)*(0.7137001 - t)",
    ],
)
@pytest.mark.parametrize("form", ["{}", "u*{}"])
def test_a_narrow_forcing_keeps_its_digits(formula, form):
    model, t = request(f"u_t = {form.format(formula)}").model, np.linspace(0.7136999, 0.7137002, 50)
    trees = [*model.terms, *(each.coefficient for each in model.varying)]
    signs = [1] * len(model.terms) + [-each.term.coefficient for each in model.varying]
    found = sum(sign * evaluate(tree, {"t": t}) for sign, tree in zip(signs, trees, strict=True))
    np.testing.assert_allclose(found, Formula(formula, ["t"])(t=t), rtol=0, atol=1e-7)


def test_the_default_equation_takes_any_variables():
    own = request(None, k=3, eps=1, u0="sin(t)", variables=("t", "x"))
    assert own.name == request(None, k=3, eps=1, u0="sin(x)").name


def test_xi_stays_the_wavenumber_of_a_symbol_and_of_a_random_field():
    given = {"u0": "random_field(1/xi, 1, 4)", "operators": {"K": "tanh(xi)"}}
    own = request("u_tau + K(u_xi) = cos(xi)", variables=("xi", "tau"), **given)
    assert own.name == request("u_t + K(u_x) = cos(x)", **given).name


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"equation": PLASMA, "parameters": {"A": 1, "B": 1}}, 'variables=("xi", "tau")'),
        ({"equation": r"\frac{\partial u}{\partial T} + \partial_X^3 u"}, 'variables=("X", "T")'),
        (
            {"equation": r"\partial_\tau u + a\partial_\xi^3 u", "parameters": {"a": 1}},
            '("xi", "tau")',
        ),
        ({"equation": "u_t + u*u_z + u_zzz"}, "`variables`"),
        ({"equation": "u_x + u*u_t + u_ttt"}, "`variables`"),
        ({"equation": "u_tau + u_x", "variables": "xi tau"}, "it has x, but the variables are xi"),
        ({"equation": "u_tau + u_xi", "variables": "xi tau"}, "u0: it has x, but the variables"),
        ({"equation": "u_x + u_t", "variables": "t x"}, "u0: it is a formula in t, without x"),
        ({"equation": "u_x + u*u_ttt", "variables": "t x", "u0": "0"}, "u*u_ttt is too stiff"),
        ({"equation": r"u_t + u^2_\zeta", "variables": "zeta t"}, "put the brackets"),
        ({"equation": "u_t + z*u_z", "variables": "z t", "parameters": {"z": 1}}, "parameter"),
        *(({"variables": bad}, "variables: ") for bad in ("x", "z z", ("u", "t"), 3, ("x", 1))),
        ({"manufactured": "cos(x)"}, "u0: `manufactured` gives this already"),
        ({"u0": None}, "u0: it is missing"),
        ({"u0": None, "manufactured": "heaviside(t)"}, "manufactured: heaviside cannot be"),
        ({"u0": None, "manufactured": "cos(x)/(0.01 - t)"}, "manufactured: it has no finite"),
        ({"u0": None, "manufactured": "cos(x - c*t)"}, "manufactured: unknown name 'c'"),
        ({"parameters": {"L": "1 + t"}, "domain": (0, "L")}, "L depends on a variable"),
    ],
)
def test_a_keyword_is_refused_by_name(given, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        parse_request(**SMALL | {"equation": KDV} | given)


@pytest.mark.parametrize(
    "given",
    [
        {"k": 3, "eps": 0.3},
        {"equation": f"{KDV} = ∂_x^(-1) u"},
        {"equation": f"{KDV} + f*u", "parameters": {"f": "random_field(1/xi, 1, 3)"}},
        {"equation": "u_t + u*u_x + K(u_x)", "operators": {"K": "sqrt(tanh(xi)/xi)"}},
        {"equation": "u_t + u*u_x + H(u_xx) + a*u = sin(u)", "parameters": {"a": "cos(x - t)"}},
    ],
)
def test_a_manufactured_solution_is_the_solution(given):
    formula, sizes = "cos(x - t)*exp(-t)", SMALL | {"u0": None, "t_end": 0.5}
    run = gkdv.solve(**sizes, **given, manufactured=formula)
    assert gkdv.error(run, formula, 0).max() < 1e-8
    operators = json.loads(run.attrs.get("operators", "{}"))
    stored = {key: run.attrs[key] for key in ("equation", "manufactured")}
    assert parse_request(**sizes, **stored, operators=operators).name == run.attrs["name"]


def test_the_clock_goes_on_with_a_run_that_goes_on():
    problem = SMALL | {"equation": "u_t + u*u_x + (1 + t)*u_xxx = sin(x - 3*t)", "t_end": 0.1}
    run = gkdv.solve(**problem)
    for _ in range(2):
        run = gkdv.solve(**problem | {"u0": run})
    whole = gkdv.solve(**problem | {"t_end": 0.3})
    assert run.attrs["clock_start"] == pytest.approx(0.2)
    np.testing.assert_allclose(run.u[-1], whole.u[-1], atol=1e-8)


def test_the_command_line_and_the_picture_use_the_users_variables(tmp_path):
    flags = ["--equation", PLASMA, "-p", "A=1,B=1+tau", "--variables", "xi,tau"]
    flags += ["--manufactured", "tau*sin(xi)", "--n", "16", "--tau", "0.01", "--t-end", "0.1"]
    flags += ["--scheme", "etdrk4", "-o", str(file := tmp_path / "run.nc")]
    assert CliRunner().invoke(run_command, flags, catch_exceptions=False).exit_code == 0
    for formula in ("tau*sin(xi)", "t*sin(x)"):
        assert gkdv.error(file, formula, 0).max() < 1e-9
    figure = gkdv.plot(file, "snapshots")
    assert r"u_{\xi \xi \xi }" in figure.get_suptitle()
    assert r"\xi" in figure.axes[0].get_xlabel()
    assert figure.axes[0].get_ylim()[1] == pytest.approx(0.11, rel=0.01)


@pytest.mark.parametrize("function", [gkdv.breaking_time, gkdv.contraction_rate])
def test_theory_for_a_polynomial_flux_refuses_further_terms(function):
    sizes = {"n": 16, "tau": 0.1} if function is gkdv.contraction_rate else {}
    with pytest.raises(ValueError, match="known only for a polynomial flux"):
        function("sin(x)", equation=f"{KDV} = cos(x)", **sizes)
