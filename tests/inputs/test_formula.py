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
        *["sin(x) # rest", "2x", "0,5", "(" * 1000 + "x" + ")" * 1000, "-" * 4000 + "x"],
    ],
    ids=lambda text: text[:20],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(ValueError, match=r"arithmetic|unknown|argument|comma|nests"):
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
        ("3 sech^2((x - 1)/2)", "write 3*sech((x - 1)/2)^2"),
        ("2(1 + cos(x))", "write 2*(1 + cos(x))"),
        ("(1 + x)(1 - x)", "write (1 + x)*(1 - x)"),
        ("1e-3sin(2pi x)", "write 1e-3*sin(2*pi*x)"),
        ("u(x) = exp(-|x|)", "write exp(-abs(x))"),
        ("x(1 - x)", "write x*(...)"),
        ("x > 0", "heaviside"),
        ("cn(x)", "cn(u, m)"),
        ("Sin(x)", "did you mean sin?"),
        ("sinc(x)", "use one of"),
        ("exp2(x)", "use one of"),
    ],
)
def test_a_refusal_gives_the_spelling_that_works(text, advice):
    with pytest.raises(ValueError, match=re.escape(advice)):
        Formula(text)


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
