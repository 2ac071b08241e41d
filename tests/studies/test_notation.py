import math

import pytest

from gkdv.drawing import latex, notation

# ruff: noqa: RUF001


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("1.1*sin(x+pi)", "1.1 sin(x + π)"),
        ("-A*sech(x)**2", "−A sech(x)²"),
        ("u_t + eps^2*u_xxx + (u^k)_x/k = 0", "u_t + ε² u_xxx + (u^k)_x/k = 0"),
        ("A/2*x - b*c*3", "A/2·x − b c·3"),
        (r"\frac{1}{2}\operatorname{sech}^2\kappa x", "1/2·sech(κ x)²"),
        ("u_t - eps*H(u_xx) = |D|^a u_x", "u_t − ε H(u_xx) = |D|^a u_x"),
        ("no formula!", "no formula!"),
        ("x^(2/(k-1))*y", "x^(2/(k − 1)) y"),
        ("x^-2+x^(3)", "x⁻² + x³"),
        ("2^sin(x)^2*a1", "2^sin(x)² a₁"),
        ("x^(a+b)^2", "x^(a + b)²"),
        ("1/2e-3 + 1e5^2", "1/(2·10⁻³) + (10⁵)²"),
        ("max(my_x1,-lambda)", "max(my_x1, −λ)"),
    ],
)
def test_formula_keeps_its_meaning(typed, shown):
    assert notation.formula(typed) == shown


def test_html_marks_up_a_formula_and_escapes_other_text():
    assert notation.html("u_t + eps^(1/2)") == (
        "<var>u</var><sub><var>t</var></sub> + <var>ε</var><sup>1/2</sup>"
    )
    assert notation.html("<b>x</b>") == "&lt;b&gt;x&lt;/b&gt;"


def test_numbers():
    values = [1e-5, 1 / 40, -0.3, -math.pi, math.pi, 2 * math.pi, 2.5e-7, 0, 5]
    assert " ".join(map(notation.number, values)) == "10⁻⁵ 1/40 −0.3 −π π 2π 2.5·10⁻⁷ 0 5"


@pytest.mark.parametrize(
    ("caption", "source"),
    [
        ("ε = 1/10, 2.5·10⁻⁷; N = 8.", r"$\varepsilon = 1/10$, $2.5\cdot 10^{-7}$; $N = 8$."),
        ("my_a = −1, c₁ = 2, by u_x", r"my\_a${}= -1$, ${c_{1}} = 2$, by u\_x"),
        ("Δτ = h/4 (h is short)", r"$\Delta \tau = h/4$ ($h$ is short)"),
        ("in H⁻¹ and H^0.5 at t_c = 0.5.", r"in $H^{-1}$ and $H^{0.5}$ at $t_c = 0.5$."),
        ("mine.py:Sav(C=1, h=2) or Method B", "mine.py:Sav(C=1, h=2) or Method B"),
        ("from a = 1.csv on", "from a = 1.csv on"),
    ],
)
def test_a_caption_sets_its_mathematics_and_leaves_users_text(caption, source):
    assert latex.prose(caption, {"a = 1.csv": "a = 1.csv"}) == source
