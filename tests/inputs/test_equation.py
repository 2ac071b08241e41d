"""Reading a typed equation, and writing it back."""

import re

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser
from support import ROOT
from support.convolution import random_model

import gkdv
from gkdv.inputs.expressions.equation import TypedEquation, read_equation
from gkdv.inputs.expressions.equation_text import latex, model_text
from gkdv.inputs.statement import Statement
from gkdv.numerics.equation.model import Model
from gkdv.runs.specs.request import parse_request

SMALL = {"u0": "sin(x)", "n": 32, "tau": 0.01, "t_end": 0.02}
KDV = [
    "u_t + 6*u*u_x + u_xxx = 0",
    "u_t + 6*u*u_x + u_xxx",
    "u_t = -6*u*u_x - u_xxx",
    "0 = u_xxx + u_x*u*6 + u_t",
    "-u_xxx == u_t + 6uu_x",
    "u_t + 6 u u_x + u_{xxx} = 0",
    "u_t + (3u^2)_x + u_3x = 0",
    "u_t + (3*u**2 + u_xx)_x = 0",
    "u_t + 3(u²)_x + ((u_x)_x)_x = 0",
    "u_t/3 + 2*u*u_x + u_xxx/3 = 0",
    "0.1*u_t + 0.6*u*u_x + 0.1*u_xxx = 0",
    "pi*(u_t + 6*u*u_x + u_xxx) = 0",
    "u_t + 6*(u + 1)*u_x + u_xxx = 6*u_x + 0*u_xx",
    "u_t + 3*[(u + 1)^2 \N{MINUS SIGN} 2u]_x + sqrt(2)^2/2*u_xxx = 0",
    "  u_t +\n 6*u*u_x + u_xxx = 0\n",
]


def understood(text):
    return TypedEquation(text).text()


def name(**problem):
    return parse_request(**SMALL | problem).name


@pytest.mark.parametrize("text", KDV)
def test_spellings_of_kdv_name_one_run(text):
    assert read_equation(text, {}) == Model(flux=(3,), linear=(0, 0, 0, 1))
    assert name(equation=text) == name(equation=KDV[0])
    assert read_equation(understood(text), {}) == read_equation(text, {})
    MathTextParser("path").parse(f"${latex(understood(text))}$")


def test_parameters_name_the_same_run_as_their_numbers():
    typed = name(equation="u_t + a*u^p*u_x = -b^2*u_xxx", parameters={"a": 6, "p": 1, "b": 0.1})
    assert typed == name(equation="u_t + 6*u*u_x + 0.01*u_xxx") != name(equation=KDV[0])


@pytest.mark.parametrize("k", [2, 3, 5, 7, 49])
@pytest.mark.parametrize("eps", ["0", "1", "0.1", "1/40", "0.022", "1/3", "1/1280", "1.2345e-5"])
def test_the_typed_default_names_the_same_run_as_k_and_eps(k, eps):
    default = name(k=k, eps=eps)
    assert default == name(parameters={"k": k, "eps": eps})
    assert default == name(equation="u_t + u^(k-1)*u_x = -eps*eps*u_xxx", k=k, eps=eps)
    assert default == name(equation=f"u_t + ({eps})^2*u_xxx + (u^{k}/{k})_x")


@pytest.mark.parametrize("digits", [1, 3, 17])
@pytest.mark.parametrize("seed", range(20))
def test_text_of_a_model_reads_back_as_the_same(seed, digits):
    parts = {key: np.round(value, digits) for key, value in random_model(seed).items()}
    typed = " + ".join(
        [f"u_t + {parts['m2']}*u_xxt"]
        + [f"({f}*u^{p})_x" for p, f in enumerate(parts["flux"], 2)]
        + [f"{a}*u" + f"_{j}x" * bool(j) for j, a in enumerate(parts["linear"])]
    )
    model = read_equation(typed, {})
    np.testing.assert_allclose(model.linear, Model(**parts).linear, rtol=1e-15)
    np.testing.assert_allclose(model.flux, Model(**parts).flux, rtol=1e-15)
    assert read_equation(model_text(model), {}) == model


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u_t + (u^2)_xxx", "(u^2)_xxx is too stiff"),
        ("u_t + u_tt", "u_tt is outside"),
        ("u_t + u_xt", "u_xt is outside"),
        ("u*u_t + u_x", "u*u_t is outside"),
        ("u_t + u_x/0", "u_x/0 divides by zero"),
        ("u_t + sqrt(-1)*u_x", "sqrt(-1)*u_x has a coefficient"),
        ("u*u_x + u_xxx = 0", "no u_t"),
        ("u_t + u_x = u_t", "no u_t"),
        ("u_t + u_xxt + u_x", "u_xxt makes the operator on u_t singular"),
        ("u_xxt + u_x", "u_xxt makes the operator on u_t singular"),
        ("u_t + u_xx", "ill-posed: by the term u_xx"),
        ("u_t = u_xx + u_xxxx", "ill-posed: by the term u_xxxx"),
        ("u_t - u_xxt - u_xxxx", "ill-posed: by the term u_xxxx"),
        ("u_t + beta*u_xxx", "'beta'"),
        ("u_t + u_y", "u_y"),
        ("u_t + u^2_x", "put the brackets"),
        ("u_t + 1/2 a u_x", "put brackets"),
        ("u_t = u_x = 0", "= 0"),
        ("u_t + (u_x", "cannot read"),
        ("u_t + (u_x]", "cannot read"),
        ("", "cannot read"),
    ],
)
def test_a_refusal_names_its_cause(text, message):
    with pytest.raises(ValueError, match=f"^equation: .*{re.escape(message)}"):
        gkdv.solve(**SMALL, equation=text)


@pytest.mark.parametrize("given", [{"k": 3}, {"eps": 0.1}, {"parameters": {"A": 1}}], ids=str)
def test_a_parameter_that_nothing_uses_is_refused(given):
    with pytest.raises(ValueError, match="nothing uses this parameter"):
        gkdv.solve(**SMALL, equation=KDV[0], **given)


@pytest.mark.parametrize(
    "text",
    [
        "u_t + __import__('os').getcwd()",
        "u_t + u.real",
        "u_t + [u for u in (1,)]",
        "u_t + 9^9^9^9*u_x",
        "u_t + ((1e-300^1000)^1000)^(-1000)*u_x",
        "u_t + 1e999*u_x",
        "u_t + 1e-999*u_x",
        "u_t + 1e-200*1e-200*u_xxx + u*u_x",
        "1e-300*u_t + u_x",
        "u_t + (u^1000)^1000",
        "u_t + (1 + u + u_x + u_xx)^1000",
        "u_t + (u^900)_15x",
        "u_t + u_" + "x" * 1900,
        "u_t + u_" + "9" * 1900 + "x",
        "u_t + " + "(" * 900 + "u" + ")" * 900,
        "u_t + " + "-" * 1900 + "u",
        "u_t + " + "sin(" * 390 + "u" + ")" * 390,
        "u_t + " + "u" * 1900,
        "u_t + " + "u" * 1900 + "_x",
        "u_t + u_x" * 10**6,
        "u_t\0",
        "∂_\N{ARABIC-INDIC DIGIT THREE}t u",
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_hostile_text_is_refused_in_a_short_message(text):
    with pytest.raises(ValueError, match=r"^equation: ") as caught:
        gkdv.solve(**SMALL, equation=text)
    assert len(str(caught.value)) < 400


WORDS = "u u_t u_x u_xx u_xxt _x _t ( ) + - * / ^ = 0 2 0.5 1e200 a pi x sqrt log H |D| ∂_x"


def test_any_text_is_read_or_refused():
    rng, parameters = np.random.default_rng(0), {"a": -1.5, "log": 2}
    for _ in range(5000):
        text = "u_t + " + " ".join(rng.choice(WORDS.split(), rng.integers(1, 7)))
        try:
            model = read_equation(text, parameters)
        except ValueError:
            continue
        assert read_equation(TypedEquation(text, parameters).text(), parameters) == model
        assert read_equation(model_text(model), {}) == model


PAGE = (ROOT / "docs" / "equations.md").read_text("utf-8")
KNOWN = re.findall(
    r"(?m)^\| ([^|`]+) \| `(u_t[^`]+)`(?:, `([^`]+)`)? \| (\w+(?:,? \w+)?) \|$",
    PAGE.replace(r"\|D\|", "|D|"),
)


def test_the_manual_lists_the_known_equations():
    assert len(KNOWN) >= 20


@pytest.mark.parametrize(
    ("title", "text", "operator", "kept"), KNOWN, ids=[row[0] for row in KNOWN]
)
def test_each_line_of_the_manual_runs_and_keeps_what_it_says(title, text, operator, kept):
    operators = dict([operator.split(" = ")] if operator else [])
    names = Statement(text, "0", (0, 1), operators=operators).names
    parameters = {name: 3 if name == "k" else 0.3 for name in names}
    mean = 0 if "zero mean" in title else 0.1
    mean += title == "Schamel"  # Its flux is not smooth where u is 0.
    problem = SMALL | {"u0": f"{mean} + sin(x)/4 + cos(2*x)/9", "tau": 1e-4, "t_end": 0.005}
    problem |= {"equation": text, "operators": operators, "parameters": parameters}
    run = gkdv.solve(**problem, scheme="etdrk4")
    found = [n for n in ("mass", "energy", "hamiltonian") if np.ptp(run[n].values) < 1e-11]
    assert {3: "all three", 0: "none"}.get(len(found), ", ".join(found)) == kept
    assert run.attrs["invariants"].split() == found


def test_the_manuals_examples_print_what_they_say(capsys):
    code = "".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print.*  # (.*)", code) != []
