import math
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gkdv.inputs import values
from gkdv.inputs.expressions.formula import Formula, names_in


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[("1/512", 1 / 512), ("1e-5", 1e-5), ("2^-7", 2**-7), ("2*pi", 2 * math.pi)],
        *[("-2^2", -4), ("2^3^2", 512), ("2*3^2", 18), ("3*0.1", 0.3), ("10^-3", 0.001)],
        *[("2pi", 2 * math.pi), ("0x10", 16), ("1_000", 1000), (r"\frac{1}{40}", 0.025)],
    ],
)
def test_numbers(text, expected):
    assert values.number(text) == expected


def test_formula_in_x():
    x = np.linspace(-2, 2, 9)
    found = Formula("-x^2 + sech(x)^2*tanh(x)/exp(abs(x))", ["x"])(x=x)
    np.testing.assert_allclose(found, -(x**2) + np.tanh(x) / np.cosh(x) ** 2 * np.exp(-abs(x)))


def test_spellings_share_a_canonical_form_that_means_the_same():
    spellings = ["0.5*sin(x + pi)^2", "1/2 * sin( x+pi )**2.0", "5e-1*(sin(x+pi))^2"]
    assert {Formula(text, ["x"]).canonical for text in spellings} == {spellings[0]}
    assert Formula("(-2)^x", ["x"]).canonical != Formula("-2^x", ["x"]).canonical


@pytest.mark.parametrize(
    "text",
    [
        *["__import__('os')", "x.real", "(lambda: 1)()", "[x][0]", "open('f', 'w')", "'a'*9"],
        *["sin(x, out=x)", "sin(x, x)", "x if x else 1", "(y := 1)", "x; x", "1j", "x < 1"],
        *[
            "sin(x) # rest",
            "sin(x[0])",
            "2∂x",
            "0,5",
            "(" * 1000 + "x" + ")" * 1000,
            "-" * 4000 + "x",
            "sin " * 4000 + "x",
        ],
    ],
    ids=lambda text: text[:20],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(ValueError, match=r"arithmetic|unknown|argument|comma|nests|heaviside"):
        Formula(text, ["x"])


@pytest.mark.parametrize("text", ["9^9^9^9", "1/0", "(-1)^0.5", "nan", ".inf", "1e999", "010", ""])
def test_what_is_no_finite_number_is_refused(text):
    with pytest.raises(ValueError, match=r"finite|zero|large|expected a number"):
        values.number(text)


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"x12.e+-*/^(), ", "sin(", "max(", "pi"]), max_size=12))
def test_any_text_is_refused_or_means_what_its_canonical_form_means(pieces):
    formula = None
    with suppress(ValueError):
        formula = Formula("".join(pieces), ["x"])
    if formula:
        np.testing.assert_equal(Formula(formula.canonical, ["x"])(x=0.7), formula(x=0.7))


def test_parameters_are_put_in_as_if_typed():
    given = {"A": 1 / 3, "lambda": -0.1, "unused": 7}
    formula = Formula("3*A*sin(x - 3*lambda*t) + lambda^2", ("x", "t"), given)
    assert formula.canonical == "1*sin(x - -0.3*t) + 0.01"
    assert formula(x=1, t=2) == math.sin(1.6) + 0.01
    assert names_in("A*sin(pi*x) + lambda^e", ["x"]) == {"A", "lambda"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[("ln(e^2)", 2), ("log10(1000)", 3), ("log2(8)", 3), ("heaviside(0)", 0.5)],
        *[("erf(0.3)", math.erf(0.3)), ("erfc(5)", math.erfc(5)), ("mod(-1, 3)", 2)],
        *[("coth(2)*tanh(2)", 1), ("csch(2)*sinh(2)", 1), ("acoth(coth(2))", 2)],
        *[("asinh(2)", math.asinh(2)), ("arccosh(2)", math.acosh(2)), ("asech(sech(2))", 2)],
        *[("cn(0.7, 0)", math.cos(0.7)), ("sn(0.7, 1)", math.tanh(0.7)), ("cd(0, 0.3)", 1)],
        *[("dn(ellipk(0.75), 0.75)", 0.5), ("sc(0.7, 0)", math.tan(0.7))],
        *[("np.cos(numpy.pi)", -1), ("pi.^2./pi.*2.", 2 * math.pi), ("1.5D-3 + 2d0", 2.0015)],
    ],
)
def test_functions_and_dialects(text, expected):
    assert values.number(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("u(x) = exp(-|x|)", "write exp(-abs(x))"),
        ("x % 2", "mod(a, b)"),
        ("1.5 e-3*x", "1.5e-3 without spaces"),
        ("x/2pi", "put brackets"),
        ("e^-2x", "put the brackets"),
        (r"\sin x/2", "where the argument of sin ends"),
        (r"\sin x\, e^{-x^2}", "where the argument of sin ends"),
        (r"\tan^{-1}(x)", "its inverse or its reciprocal"),
        (r"\int x", r"\int is not understood"),
        ("\frac{x}{2}", "raw string"),
        ("\tanh(x)", "raw string"),
        ("x > 0", "heaviside"),
        ("cn(x)", "cn(u, m)"),
        ("Sin(x)", "write sin(x)"),
        ("sinc(x)", "use one of"),
        ("exp2(x)", "use one of"),
    ],
)
def test_a_refusal_gives_the_spelling_that_works(text, advice):
    with pytest.raises(ValueError, match=re.escape(advice)):
        Formula(text)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("3 sech^2((x - 1)/2)", "3*sech((x - 1)/2)^2"),
        ("2(1 + cos(x))", "2*(1 + cos(x))"),
        ("(1 + x)(1 - x)", "(1 + x)*(1 - x)"),
        ("1e-3sin(2pi x)", "1e-3*sin(2*pi*x)"),
        ("x(1 - x)", "x*(1 - x)"),
        ("exp(-||x| - 1|)", "exp(-abs(abs(x) - 1))"),
        ("2 sin²(πx) + ½x¹⁰ + 10⁻³", "2*sin(pi*x)^2 + 0.5*x^10 + 0.001"),
        ("√2 cos(κx)", "sqrt(2)*cos(kappa*x)"),
        (r"\operatorname{sech}^2(x)", "sech(x)^2"),
        (r"$2e^{-x^2}$", "2*e^(-x^2)"),
        (r"\mathrm{e}^{-\frac{x^2}{2}},", "e^(-(x^2/2))"),
        (r"A\,\mathrm{sech}^{2}\left(\frac{\sqrt{A}}{2}x\right)", "A*sech(sqrt(A)/2*x)^2"),
        (r"{\rm sech}^{2/A}\big(Ax\big)", "sech(A*x)^(2/A)"),
        (r"1.1\sin(x+\pi)", "1.1*sin(x + pi)"),
        (r"\sin 2\pi x\cos x + \cos\kappa(x - 1)", "sin(2*pi*x)*cos(x) + cos(kappa*(x - 1))"),
        (r"\sin\frac{\pi}{2}x", "sin(pi/2*x)"),
        (r"\frac12\tanh^2 x - \frac\pi4", "0.5*tanh(x)^2 - pi/4"),
        (r"\sqrt[3]{x} + \log_{10}\lvert x\rvert", "cbrt(x) + log10(abs(x))"),
        (r"\max\{x, 2\times 10^{-3}\}", "max(x, 0.002)"),
    ],
)
def test_a_formula_is_read_as_papers_write_it(typed, plain):
    given = {"A": 3, "kappa": 2}
    assert Formula(typed, ["x"], given).canonical == Formula(plain, ["x"], given).canonical


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("Sech[x]", "sech(x)"),
        ("2 Sech[x/2]^2 Cos[Pi x]", "2*sech(x/2)^2*cos(pi*x)"),
        ("E^(-x^2) + Max[x, 0] + ArcTan[x]", "e^(-x^2) + max(x, 0) + arctan(x)"),
        ("sin(Pi*x);", "sin(pi*x)"),
        ("Rational(1, 2)*sp.sech(x)**2 + Abs(x)", "1/2*sech(x)^2 + abs(x)"),
        ("u_0(x) = sech(x)", "sech(x)"),
        ("@(x) sin(x).^2", "sin(x)^2"),
    ],
)
def test_other_systems_are_told_a_spelling_that_works(typed, plain):
    with pytest.raises(ValueError, match=f"; write {re.escape(plain)}$"):
        Formula(typed)
    assert np.isfinite(Formula(plain)(x=0.5))


def test_a_word_is_a_product_only_where_the_text_has_no_stars():
    assert names_in("sech(x - ct)", ["x", "t"], ["c"]) == {"c"}
    assert names_in("sech(x - ct)", ["x", "t"], ["c", "ct"]) == {"ct"}
    assert names_in("L*sin(x/Lx)", ["x"], ["L"]) == {"L", "Lx"}


def test_a_long_sum_is_not_deep():
    terms = [f"sin({j}*x)/{j}" for j in range(1, 1000)]
    formula = Formula(" + ".join(terms))
    assert formula.canonical == " + ".join(terms)
    assert formula(x=0.3) == pytest.approx(sum(math.sin(j * 0.3) / j for j in range(1, 1000)))
    for count in (1001, 20_000):
        with pytest.raises(ValueError, match="1,000 terms"):
            Formula("+".join("x" * count))


@pytest.mark.parametrize("shape", ["sin({})", "1 + ({})", "-{}", "x^{}"])
def test_the_deepest_formula_can_be_evaluated_and_spelled(shape):
    text = "x"
    for _ in range(199):
        text = shape.format(text)
    assert Formula(Formula(text).canonical)(x=0.5) == Formula(text)(x=0.5)
