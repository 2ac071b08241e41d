"""Equations as papers write them name the same run as their plain form."""

import json
import random
import re

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib.mathtext import MathTextParser

import gkdv
from gkdv.cli import main
from gkdv.drawing import notation
from gkdv.inputs.expressions.equation import TypedEquation, read_equation
from gkdv.inputs.expressions.equation_text import latex
from gkdv.inputs.statement import Statement
from gkdv.runs.files import store
from gkdv.runs.specs.request import parse_request

# ruff: noqa: RUF001

SMALL = {"u0": "sin(x)", "n": 32, "tau": 0.01, "t_end": 0.02}
VALUES = {"eps": 0.1, "k": 3, "alpha": 1.5, "nu": 0.25, "c": 2, "c_0": 0.5}
GKDV = "u_t + eps^2*u_xxx + (u^k)_x/k = 0"
KDV = "u_t + 6*u*u_x + u_xxx = 0"
BBM = "u_t + u_x + u*u_x - u_xxt = 0"
BO = "u_t + 2*u*u_x - H(u_xx) = 0"
FRACTIONAL = "u_t + u*u_x - |D|^alpha u_x = 0"
SPELLINGS = {
    GKDV: [
        r"\partial_t u(x,t) + \varepsilon^2 \partial_x^3 u"
        r" + \frac{1}{k}\partial_x \big(u^k\big) = 0,",
        r"$u_t + \epsilon^{2} u_{x x x} + u^{k-1} u_x = 0$.",
        r"\[ \frac{\partial u}{\partial t} + \varepsilon^2\frac{\partial^3 u}{\partial x^3}"
        r" + \frac1k\frac{\partial}{\partial x}\left(u^k\right) = 0 \]",
        r"\partial_tu+\varepsilon^2\partial^3_xu+\tfrac{1}{k}\partial_xu^k=0 \quad t\geq 0",
        r"u_t + \varepsilon^2 \cdot u_{3x} + \left(\frac{u^k}{k}\right)_x = 0, \; x \in \mathbb{R}",
        "∂ₜu + ε²∂ₓ³u + ∂ₓ(uᵏ)/k = 0",
        "uₜ + ϵ²uₓₓₓ + (uᵏ/k)ₓ = 0",
        "∂t u + epsilon^2 ∂x^3 u + ∂x(u^k)/k",
        "dt(u) + eps**2*dx(dx(dx(u))) = -dx(u**k)/k",
    ],
    KDV: [
        r"u_t + u_{xxx} = -6uu_x \qquad (2)",
        "eta_t + 6*eta*eta_x + eta_xxx = 0",
        "q_t + 6qq_x + q_{xxx} = 0",
        "η_t + 6ηη_x + η_xxx = 0",
        r"\eta_t + 6\eta\eta_x + \eta_{xxx} = 0",
        r"\partial_t\phi + 6\phi\,\partial_x\phi + \partial_{xxx}\varphi = 0",
        r"\frac{\partial A}{\partial t} + 3\frac{\partial A^2}{\partial x}"
        r" + \frac{\partial^{3}A}{\partial x^{3}} = 0",
        "∂u/∂t + 6u ∂u/∂x + ∂³u/∂x³ = 0",
        "∂ζ/∂t + 3∂(ζ²)/∂x + ∂³ζ/∂x³ = 0",
        "du/dt + 6 u du/dx + d^3u/dx^3 = 0",
        r"\frac{\mathrm{d}u}{\mathrm{d}t} + 6u_xu + u_{xxx} = 0",
        "dt(v) + 6*dx(v)*v + dx(dx(dx(v))) = 0",
        "u_t(x, t) + 6 u(x, t) u_x(x, t) + u_xxx(x, t) = 0",
        r"\begin{align*} u_t &= -6uu_x \\ &\quad - u_{xxx}. \end{align*}",
        r"$$\partial_t u + \partial_x\Bigl\{3u^2 + \partial_x^2 u\Bigr\} = 0$$",
        r"(\partial_t + \partial_x^3)u + 6\,u\,u_x = 0",
        r"\\partial_t u + 6uu_x + \\partial_x^3 u = 0",
        "𝑢_t + 6𝑢𝑢_x + 𝑢_xxx = 0",
        "u_t + max(6, 1)*u*u_x + 2pi/(2π)*u_xxx = 0",
    ],
    BBM: [
        r"(1 - \partial_x^2)\partial_t u + \partial_x u + u\partial_x u = 0",
        r"u_t + u_x + uu_x - \frac{\partial^3 u}{\partial x^2\partial t} = 0",
        "(w - w_xx)_t + (w + ½w²)_x = 0",
        "(1 + |D|^2)u_t + (1 + u)u_x = 0",
    ],
    "u_t + c*u_x + c_0*u*u_x + alpha*u_xxx = nu*u_xx": [
        r"u_t + cu_x + c_{0}uu_x + \alpha u_{xxx} = \nu u_{xx}",
        "u_t + cu_x + c₀uu_x + αu_xxx = νu_xx",
    ],
    BO: [
        r"u_t + 2uu_x - \mathcal{H}u_{xx} = 0",
        r"\partial_t u + \partial_x(u^2) = \mathcal H\partial_x^2 u",
        r"u_t + 2uu_x = \mathcal{H}\left[u_{xx}\right]",
        "u_t + 2uu_x - Hu_{xx} = 0",
        r"(\partial_t - H\partial_x^2) u + \partial_x/2 \cdot 2u^2 = 0",
        "u_t + (u^2 - H(u_x))_x = 0",
        "u_t + 2*u*u_x - |D| u_x = 0",
    ],
    FRACTIONAL: [
        r"u_t + uu_x - |D|^\alpha u_x = 0",
        r"u_t + uu_x = \partial_x\left|D_x\right|^{\alpha}u",
        r"u_t + uu_x = (-\partial_x^2)^{\alpha/2}\partial_x u",
        "u_t + u*u_x - |∂ₓ|^α*u_x = 0",
    ],
}


def name(text, plain):
    parameters = {key: VALUES[key] for key in TypedEquation(plain).names}
    return parse_request(**SMALL, equation=text, parameters=parameters).name


@pytest.mark.parametrize(
    ("plain", "text"), [(plain, text) for plain, texts in SPELLINGS.items() for text in texts]
)
def test_a_spelling_names_the_run_of_its_plain_form(plain, text):
    assert name(text, plain) == name(plain, plain)
    understood = TypedEquation(text, VALUES).text()
    assert name(understood, plain) == name(plain, plain)
    MathTextParser("path").parse(f"${latex(understood)}$")
    assert "<var>u</var>" in notation.html(understood)


def test_the_papers_equation_is_read_as_it_stands(outside_data):
    source = (outside_data / "paper.tex").read_text("utf-8")
    block = re.search(r"\\begin\{equation\}.*?\\end\{equation\}", source, re.DOTALL)[0]
    line = next(line for line in block.splitlines() if "partial_t" in line)
    for text in (block, line, line[: line.index("=0,") + 3]):
        assert name(text, GKDV) == parse_request(**SMALL, k=3, eps=0.1).name


RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
# For each notation: the unknown, a fraction, a power, the sign of a product, and a derivative.
NOTATIONS = {
    "plain": ("u", "({}/{})", lambda n: f"^{n}", "*", lambda f, v, n: f"({f})_{v * n}"),
    "subscripts": (
        r"\eta ",
        r"\frac{{{}}}{{{}}}",
        lambda n: f"^{{{n}}}",
        r"\,",
        lambda f, v, n: rf"\left({f}\right)_{{{' '.join(v * n)}}}",
    ),
    "partials": (
        "q(x,t)",
        r"\tfrac{{{}}}{{{}}}",
        lambda n: f"^{n}",
        " ",
        lambda f, v, n: rf"\partial_{v}^{n}\big({f}\big)",
    ),
    "quotients": (
        "w",
        r"\dfrac{{{}}}{{{}}}",
        lambda n: f"^{n}",
        r" \cdot ",
        lambda f, v, n: rf"\frac{{\partial^{n} {f}}}{{\partial {v}^{n}}}",
    ),
    "unicode": (
        "ψ",
        "({}/{})",
        lambda n: str(n).translate(RAISED),
        "·",
        lambda f, v, n: f"∂{'ₓ' if v == 'x' else 'ₜ'}{str(n).translate(RAISED)}[{f}]",
    ),
    "dedalus": (
        "v",
        "({}/{})",
        lambda n: f"**{n}",
        "*",
        lambda f, v, n: f"d{v}(" * n + f + ")" * n,
    ),
}


@pytest.mark.parametrize("notation_name", NOTATIONS)
def test_random_equations_read_back_in_each_notation(notation_name):
    """The expected symbol and flux are computed here, from the numbers that were printed."""
    u, fraction, power, times, derivative = NOTATIONS[notation_name]
    rng, xi = random.Random(0), 1.7
    for _ in range(100):
        sides, flux, symbol = [derivative(u, "t", 1), "0"], {}, 0
        for _ in range(rng.randint(1, 5)):
            top, bottom, side, sign = *rng.sample(range(1, 30), 2), *rng.choices((0, 1), k=2)
            value, n = top / bottom * (-1) ** (side + sign), rng.randint(1, 3)
            match rng.randrange(5):
                case 0:
                    term, flux[n + 1] = (
                        derivative(u + power(n + 1), "x", 1),
                        flux.get(n + 1, 0) + value,
                    )
                case 1:
                    term = u + power(n) + times + derivative(u, "x", 1)
                    flux[n + 1] = flux.get(n + 1, 0) + value / (n + 1)
                case 2:
                    term = derivative(u, "x", 2 * n - 1)
                    symbol += value * (1j * xi) ** (2 * n - 1)
                case 3:
                    term = f"H({derivative(u, 'x', 2 * n)})"
                    symbol += value * -1j * (1j * xi) ** (2 * n)
                case 4:
                    term = f"|D|^{{{fraction.format(n, 4)}}} {derivative(u, 'x', 1)}"
                    symbol += value * xi ** (n / 4) * 1j * xi
            sides[side] += f" {'+-'[sign]} {fraction.format(top, bottom)}{times}{term}"
        model = read_equation(text := " = ".join(sides), {})
        assert -model.rates(np.array([xi])) == pytest.approx(symbol, rel=1e-12), text
        assert {p: f for p, f in enumerate(model.flux, 2) if f} == pytest.approx(flux), text
        understood = TypedEquation(text).text()
        for printed in (understood, latex(understood), notation.formula(understood)):
            assert read_equation(printed, {}) == model, printed


@pytest.mark.parametrize("in_text", ["eps", "ε", "ϵ", "epsilon", r"\varepsilon", r"\epsilon"])
@pytest.mark.parametrize("given", ["eps", "ε", "epsilon", r"\varepsilon", r"$\epsilon$"])
def test_a_greek_letter_its_latex_and_its_name_are_one_parameter(in_text, given):
    problem = SMALL | {"equation": f"u_t + u*u_x + {in_text}*u_xxx", "u0": f"{in_text}*sin(x)"}
    plain = SMALL | {"equation": "u_t + u*u_x + 0.1*u_xxx", "u0": "0.1*sin(x)"}
    assert parse_request(**problem, parameters={given: 0.1}).name == parse_request(**plain).name


def test_the_command_line_takes_greek_names(tmp_path):
    arguments = ["run", "--u0", "α*sin(x)", "--k", "2", "--n", "32", "--tau", "0.01", "-q"]
    arguments += ["--t-end", "0.02", "-p", r"ε=0.1,\alpha=2", "-o", str(tmp_path / "run.nc")]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    attrs = store.read(tmp_path / "run.nc").attrs
    assert (attrs["eps"], attrs["u0"]) == (0.1, "2*sin(x)")


def test_an_exact_solution_may_spell_a_parameter_in_another_way():
    problem = SMALL | {"equation": "u_t + α*u_x", "scheme": "etdrk4"}
    runs = [gkdv.solve(**problem, parameters={"α": speed}) for speed in (1, 2)]
    stack = xr.concat(runs, xr.DataArray([1, 2], dims="alpha"))
    for states in (runs[1], stack):
        for exact in (r"\sin(x - \alpha t)", "sin(x - αt)"):
            assert gkdv.error(states, exact, gamma=0).max() < 1e-14


def test_names_that_a_release_took_keep_their_spelling_and_their_values():
    problem = SMALL | {"equation": "u_t + α*u*u_x + epsilon*u_xxx"}
    run = gkdv.solve(**problem, parameters={"α": 1, "epsilon": 2})
    assert json.loads(run.attrs["parameters"]) == {"α": 1, "epsilon": 2}
    with pytest.warns(gkdv.AccuracyWarning, match="spell the same name"):
        run = gkdv.solve(**SMALL | {"u0": "ε*sin(x)"}, k=2, eps=1, parameters={"ε": 0.5})
    assert (run.attrs["eps"], run.attrs["u0"]) == (1, "0.5*sin(x)")
    with pytest.raises(ValueError, match="are one parameter"):
        gkdv.solve(**SMALL, k=2, eps=1, parameters={"ε": 0.5})


@pytest.mark.parametrize(
    ("text", "given", "plain"),
    [
        ("u_t + H*u_xxx + D u_x", {"H": 2, "D": 3}, "u_t + 3*u_x + 2*u_xxx = 0"),
        ("u_t + dx^2 u_xxx + dt/dx*u_x", {"dx": 2, "dt": 6}, "u_t + 3*u_x + 4*u_xxx = 0"),
        ("1e1u_t + 2e1u_x", {}, "u_t + 2*u_x = 0"),
        ("au_t + bu_x", {"a": 2, "b": 6}, "u_t + 3*u_x = 0"),
        ("u_t + d/dx1*u_x +\nc_0*u_xxx", {"d": 6, "dx1": 2, "c_0": 1}, "u_t + 3*u_x + u_xxx = 0"),
        ("u_t + c_t u_x + sec u_xxx", {"c_t": 3, "sec": 2}, "u_t + 3*u_x + 2*u_xxx = 0"),
        ("u_t + (2d-1)*u_x + mu*u_x + m*u", {"d": 2, "mu": 1, "m": 5}, "u_t + 5*u + 4*u_x = 0"),
    ],
)
def test_a_name_with_a_value_stays_a_parameter(text, given, plain):
    assert gkdv.solve(**SMALL, equation=text, parameters=given).attrs["equation"] == plain


@pytest.mark.parametrize(
    ("text", "given", "warning", "plain"),
    [
        ("u_t + e^2*u_xxx", {}, "Euler's number", "u_t + 7.38905609893"),
        ("- u_t + u_x", {}, "if it is a list's bullet", "u_t - u_x"),
        (r"- \boxed{u_t + u_x = 0}", {}, "if it is a list's bullet", "u_t - u_x"),
        ("u_t + K(u_x)", {"K": 2}, "K has a value", "u_t + 2*u_x"),
        ("u_t + Lu_x", {"L": 2}, "L has a value", "u_t + 2*u_x"),
        ("u_t - H(u_xx)", {"H": 2}, "H has a value", "u_t - 2*u_xx"),
        ("u_t + |D|^2 u_x", {"D": -2}, "D has a value", "u_t + 4*u_x"),
    ],
)
def test_a_doubtful_reading_is_kept_and_warns(text, given, warning, plain):
    with pytest.warns(gkdv.AccuracyWarning, match=warning):
        run = gkdv.solve(**SMALL, equation=text, parameters=given)
    assert run.attrs["equation"].startswith(plain)


@pytest.mark.parametrize(
    "text",
    [
        "D[u[x,t],t] + 6 u[x,t] D[u[x,t],x] + D[u[x,t],{x,3}] == 0",
        "D[u[x, t], t] + 3 D[u[x, t]^2, x] + D[D[u[x, t], x], x, x] == 0",
        "Derivative[0,1][u][x,t] + 6 u[x,t] Derivative[1,0][u][x,t] + Derivative[3,0][u][x,t] == 0",
        r"D[\[Eta][x,t],t] + 6 \[Eta][x,t] D[\[Eta][x,t],x] + D[\[Eta][x,t],{x,3}] == 0",
        "pde := diff(u(x,t), t) + 6*u(x,t)*diff(u(x,t), x) + diff(u(x,t), x$3) = 0;",
        "u(x,t).diff(t) + 6*u(x,t)*u(x,t).diff(x) + u(x,t).diff(x, 3)",
        "Eq(Derivative(u(x, t), t) + Derivative(u(x, t), (x, 3)), -3*sp.diff(u**2, x))",
    ],
)
def test_other_systems_are_told_a_spelling_that_works(text):
    with pytest.raises(ValueError, match=r"; write [^;]*_t") as caught:
        name(text, KDV)
    assert name(str(caught.value).rpartition("; write ")[2], KDV) == name(KDV, KDV)


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("u_t + \frac{1}{2}u_x", [], r"\frac has been turned into a control character"),
        ("u_t + \beta u_xxx", ["beta"], "raw string"),
        ("u_t + \varepsilon u_xxx", ["eps"], "raw string"),
        ("u_t + \x1bpsilon u_xxx", ["eps"], "single quotes in YAML"),
        ("u_t = \nu u_{xx}", [], "raw string"),
        ("u_t + \nu u_x", ["nu"], "raw string"),
        (r"u_t + u_x = 0, \quad x \in [0, 2\pi]", [], "the interval as domain"),
        (r"u_t + u_x = 0 \\ u(x,0) = \sin x", [], "initial data as u0"),
        (r"u_t + a u_x = 0, a = 2", ["a"], "values as parameters"),
        ("u_t + 0,5*u_x", [], "not a decimal point"),
        (r"u_t + \frac{\partial^2 u}{\partial x^3}", [], "orders above and below differ"),
        (r"u_t + \partial_x u\,u", [], "can act on u or on both"),
        (r"u_t + f(x,t)", [], "unknown function 'f'"),
        ("eta_t + eta*zeta_x", [], "the one unknown, eta"),
        ("u_t + bu_xxx", [], "write b*u_xxx"),
        ("u_t + H*u_xx", [], "write H(u_xx) for the operator"),
        ("u_t + K(u_x)", [], "give its symbol in `operators`"),
        (r"u_t + \mathcal{H}u_{xx}", ["H"], "rename the parameter"),
    ],
)
def test_a_refusal_names_its_cause(text, given, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        gkdv.solve(**SMALL, equation=text, parameters=dict.fromkeys(given, 1))


def test_a_line_may_start_with_u():
    assert name("u_t + 6*\nu*u_x +\nu_xxx", KDV) == name(KDV, KDV)


def test_what_a_study_stores_has_one_spelling_and_calls_the_unknown_u():
    statement = Statement(r"\eta_t + \epsilon^2\eta_{xxx}", "ε*sin(x)", (0, 1), given=["ε"])
    assert (statement.text, statement.names) == ("u_t + eps^2*u_xxx = 0", {"eps"})
