import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gkdv.inputs import values
from gkdv.inputs.formula import Formula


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
