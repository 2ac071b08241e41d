"""Text that is pasted from a paper or a web page is read as it was meant, or refused.

The random tests draw numbers first, and then print them. What they expect is computed from those
numbers, so it owes nothing to the parser.
"""

import math
import random
import re
import warnings

import numpy as np
import pytest

import gkdv
from gkdv.inputs import values
from gkdv.inputs.expressions.equation import TypedEquation, read_equation
from gkdv.inputs.expressions.formula import Formula

# ruff: noqa: RUF001

SMALL = {"u0": "sin(x)", "n": 32, "tau": 0.01, "t_end": 0.02}
LETTERS = {"g": 9.81, "h": 1.3, "c": 0.7, r"\alpha": 1.9, r"\beta": 0.37}
PARAMETERS = {name.lstrip("\\"): value for name, value in LETTERS.items()}
TOKENS = LETTERS | {str(digit): digit for digit in range(2, 10)}
KDV = "u_t + 6*u*u_x + u_xxx = 0"

# Each display has its start, its end, and whether it may have several rows.
DISPLAYS = [
    *[("", "", False), ("$", "$", False), ("$$", "$$", False), ("$$\n", "\n$$", False)],
    *[(r"\[", r"\]", False), (r"\(", r"\)", False), ("```math\n", "\n```", False)],
    *[("$`", "`$", False), ("<math>", "</math>", False), (r"{\displaystyle ", "}", False)],
    ("\\begin{equation}\\label{eq:kdv_2} % the model\n", "\n\\end{equation}", False),
    (r"\begin{align*}", r"\end{align*}", True),
    (r"\begin{multline}", r"\tag{4.2}\end{multline}", True),
    (r"\begin{alignat}{2}", r"\end{alignat}", True),
    (r"\begin{alignat*}3 ", r"\end{alignat*}", True),
    (r"\begin{subequations}\begin{eqnarray}", r"\end{eqnarray}\end{subequations}", True),
    (r"$$\begin{alignedat}[t]{4}", r"\end{alignedat}$$", True),
    (r"\[\left\{\begin{array}{r@{\,}l}", r"\\ u(x,0)=u_0(x)\end{array}\right.\]", True),
]
BEFORE = ["", "", "", "- ", "* ", "> ", "• ", "3. ", "2) ", "(2.1) ", "(7)", "(b) ", "KdV: "]
BEFORE += ["Consider the equation\n", r"\item ", "1. **Model**: "]
AFTER = ["", "", "", ".", " (3)", "   (2.14)", "\n(5)", " (1a)", " [12]", ", (A.2)", " (KdV)"]
AFTER += [" is integrable.", r", where $\alpha>0$."]
ENDINGS = [
    "",
    "",
    ",",
    ".",
    r"\quad (3)",
    r",\qquad t>0",
    r"\eqno(2)",
    r"\nonumber",
    " % flux\n",
]
ENDINGS += [r"\quad x\in\mathbb{R}", r"\qquad\text{(1.1)}", r"\quad\text{in }\mathbb{T}\times(0,T)"]
BREAKS = [r"\\", r"\\[2mm]", "\\nonumber\\\\\n&\\quad", r"\\* &{}"]


def apply(rng, command, *tokens):
    """Writes a command whose arguments are one token each, with braces or without."""
    text = command
    for token in tokens:
        needs_space = token[0].isalpha() and re.search(r"\\[a-z]+$", text)
        bare = " " + token if needs_space or rng.random() < 0.2 else token
        text += rng.choice([bare, f"{{{token}}}"])
    return text


def times(rng, left, right):
    """Writes two factors side by side."""
    needs_space = right[0].isalpha() and re.search(r"\\[a-z]+$", left)
    return left + rng.choice([" " if needs_space else "", " ", r"\,"]) + right


def coefficient(rng):
    """Returns a positive constant, as TeX and as a number."""
    (a, b), letter, n = rng.sample([*TOKENS], 2), rng.choice([*LETTERS]), rng.randint(2, 3)
    text, value = rng.choice(
        [
            (a, TOKENS[a]),
            (apply(rng, rng.choice([r"\frac", r"\tfrac"]), a, b), TOKENS[a] / TOKENS[b]),
            (rf"{{{a}\over {b}}}", TOKENS[a] / TOKENS[b]),
            (rf"\left({a}+1\over {b}\right)", (TOKENS[a] + 1) / TOKENS[b]),
            (apply(rng, r"\sqrt", a), math.sqrt(TOKENS[a])),
            (apply(rng, f"{letter}^", str(n)), LETTERS[letter] ** n),
            (f"{n}.25", n + 0.25),
        ]
    )
    if rng.random() < 0.4:
        return times(rng, text, letter), value * LETTERS[letter]
    return text, value


def derivative(rng, variable, order):
    letters, power = variable * order, apply(rng, "^", str(order)) if order > 1 else ""
    return rng.choice(
        [
            apply(rng, "u_", variable) if order == 1 else f"u_{{{letters}}}",
            apply(rng, r"\partial_", variable) + power + "u",
            apply(rng, rf"\partial{power}_", variable) + " u",
            rf"\frac{{\partial{power} u}}{{\partial {variable}{power}}}",
            rf"{{\partial{power} u\over\partial {variable}{power}}}",
            f"{{u_{{{letters}}}}}",
        ]
    )


def random_equation(rng, has_rows):
    """Returns an equation as TeX, its flux's coefficients by power, and its symbol at xi = 1.7."""
    sides, flux, symbol = [derivative(rng, "t", 1), ""], {}, 0
    for kind in rng.sample([1, 2, 3, 5, -1, -2, -3], rng.randint(1, 4)):
        (text, value), side, sign = coefficient(rng), rng.randrange(2), rng.choice("+-")
        value *= (-1) ** (side + (sign == "-"))
        if kind < 0:
            power = apply(rng, "u^", str(-kind)) if kind < -1 else "u"
            term, flux[1 - kind] = times(rng, power, derivative(rng, "x", 1)), value / (1 - kind)
        elif kind == 2:
            term = apply(rng, r"\mathcal", "H") + derivative(rng, "x", 2)
            symbol += value * -1j * 1.7j**2
        else:
            term = derivative(rng, "x", kind)
            symbol += value * 1.7j**kind
        if has_rows and sides[side] and rng.random() < 0.4:
            row = rng.choice(BREAKS)
            sign = rng.choice([f"{row} {sign}", f"{sign} {row}", f"{sign} {row} {sign}"])
        sides[side] += f" {sign} {times(rng, text, term)}"
    return f"{sides[0]} {'&' * has_rows}= {sides[1] or 0}", flux, symbol


@pytest.mark.parametrize("seed", range(3))
def test_random_equations_in_random_surroundings_are_read_as_meant_or_refused(seed):
    rng, count, read = random.Random(seed), 300, 0
    for _ in range(count):
        start, end, has_rows = rng.choice(DISPLAYS)
        equation, flux, symbol = random_equation(rng, has_rows)
        parts = rng.choice(BEFORE), start, equation, rng.choice(ENDINGS), end, rng.choice(AFTER)
        text = "".join(parts)
        try:
            model = read_equation(text, PARAMETERS)
        except ValueError:
            continue
        if doubts := TypedEquation(text, PARAMETERS).warnings:
            # A dash without delimiters is kept as a minus, since programs write it so.
            assert (parts[0], "bullet" in doubts[0]) == ("- ", True), text
            continue
        read += 1
        assert -model.rates(np.array([1.7])) == pytest.approx(symbol, rel=1e-12), text
        assert {p: f for p, f in enumerate(model.flux, 2) if f} == pytest.approx(flux), text
    assert read > 0.8 * count


def random_formula(rng, x):
    """Returns a sum of waves and humps as TeX, and its value at x."""
    text, total = "", 0
    for _ in range(rng.randint(1, 3)):
        (size, value), sign = coefficient(rng), rng.choice("+-")
        name, power, n = rng.choice(["sin", "cos", "tanh"]), rng.randint(2, 4), rng.randint(2, 9)
        raised, function = apply(rng, rf"\{name}^", str(power)), getattr(math, name)
        term, factor = rng.choice(
            [
                (f"{raised}{n}x", function(n * x) ** power),
                (rf"{raised}\left({n}x\right)", function(n * x) ** power),
                (raised + apply(rng, r"\frac", "x", str(n)), function(x / n) ** power),
                (rf"\{name}{{{n}x}}", function(n * x)),
                (f"e^{{-{apply(rng, 'x^', str(power))}}}", math.exp(-(x**power))),
            ]
        )
        text += f"{sign}{size} {term}"
        total += value * factor * (1 if sign == "+" else -1)
    return text.removeprefix("+"), total


def test_random_formulas_in_random_surroundings_are_read_as_meant_or_refused():
    rng, count, read = random.Random(0), 400, 0
    for _ in range(count):
        start, end, _ = rng.choice(DISPLAYS[1:-1])
        formula, expected = random_formula(rng, 0.83)
        before = rng.choice(["", "", "", "", "- ", "* ", "> ", "3. ", "(2.1) "])
        ending, after = rng.choice(ENDINGS[:5]), rng.choice(AFTER[:10])
        text = "".join([before, start, formula, ending, end, after])
        try:
            found = Formula(text, ["x"], PARAMETERS)(x=0.83)
        except ValueError:
            continue
        read += 1
        assert found == pytest.approx(expected, rel=1e-12), text
    assert read > 0.7 * count


@pytest.mark.parametrize(
    "text",
    [
        r"\begin{alignat}{2} u_t &+ 6uu_x &&= -u_{xxx} \end{alignat}",
        "$$u_t + 6uu_x = -u_{xxx}$$ (3)",
        r"u_t + 6uu_x = -u_{xxx} \quad (3)",
        r"(2.1) \quad u_t + 6uu_x = -u_{xxx}",
        "u_t + 6uu_x + u_xxx = 0 (3)",
        "- $u_t + 6uu_x = -u_{xxx}$",
        "> $$\n> u_t + 6uu_x = -u_{xxx}\n> $$",
        "$u_t = -6uu_x$ - $u_{xxx}$",
        "“u_t + 6uu_x = -u_xxx”",
        "The KdV equation $u_t + 6uu_x = -u_{xxx}$, where $u = u(x,t)$, is integrable [3].",
        r"u_t = -6uu_x - \\ - u_{xxx}",
        r"u_t + 3\times \\ \times 2uu_x = \\[-0.5ex] = -u_{xxx}",
        r"u_t + {12\over2}uu_x + {\partial^3u\over\partial x^3} = 0 % + u_{xx}",
        "u_t + 6uu_x % the flux\n+ u_{xxx} = 0",
        r"u_t + \underbrace{6uu_x}_{\text{steepening}} + \nabla^3 u = 0",
        r"\tilde u_t + 6\tilde{u}\tilde u_x + \tilde u_{xxx} = 0",
        r"u t + 6 u u x + u x x x = 0 {\displaystyle u_{t}+6uu_{x}+\partial _{x}^{3}u=0\,}",
        r"\frac{{\partial u}}{{\partial t}} + 3{\left( {{u^2}} \right)_x}"
        r" + \frac{{{\partial ^3}u}}{{\partial {x^3}}} = 0",
        "∂u/∂t+6u ∂u/∂x+(∂^3 u)/(∂x^3 )=0#(1)",
        "<i>u</i><sub>t</sub> + 6uu<sub>x</sub> = &minus;u<sub>xxx</sub>",
        "uₜ + 6u³⁻²uₓ + uₓₓₓ = 0",
    ],
)
def test_pasted_kdv_is_read_without_a_warning(text):
    with warnings.catch_warnings(action="error"):
        assert gkdv.solve(**SMALL | {"u0": "0"}, equation=text).attrs["equation"] == KDV


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        (r"\frac gh \alpha", "g/h*alpha"),
        (r"\sqrt gh + \frac\alpha2x", "sqrt(g)*h + alpha/2*x"),
        (r"\cos^22x", "cos(2*x)^2"),
        (r"\log_2x + e^\alpha x", "log2(x) + e^alpha*x"),
        (r"\alpha c^2_0", "alpha*c0^2"),
        (r"{\sin ^2}x + {\mathop{\rm sech}\nolimits} ^2(x)", "sin(x)^2 + sech(x)^2"),
        (r"\sin{x}/2 + \sin^{2}{\left(x \right)}", "sin(x)/2 + sin(x)^2"),
        (r"\alpha x^10 + x^1.5 + 2\cdot10^-3", "alpha*x^10 + x^1.5 + 0.002"),
        ("x^22 + cos^22x + 2{x + 1}", "x**22 + cos(x)**22 + 2*(x + 1)"),
        ("2ˣ + 3·10⁻²", "2^x + 0.03"),
    ],
)
def test_an_argument_without_braces_is_one_token_only_in_tex(typed, plain):
    given = PARAMETERS | {"c0": 3}
    assert Formula(typed, ["x"], given).canonical == Formula(plain, ["x"], given).canonical


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(2.1) u_t + 6uu_x = -u_{xxx}", "(2.1) that starts it can be its number or a factor"),
        ("u_t = -u_x   (2)", "(2) that ends it can be its number or a factor"),
        ("u_t + uu_x (2)\n+ u_xxx = 0", "can be its number or a factor"),
        ("2. u_t + u_x = 0", "can be its number or a factor"),
        ("(3-1) u_t + u_x = 0", "can be its number or a factor"),
        ("(a) u_t + a u_x = 0", "can be its number or a factor"),
        (r"2 \quad u_t + u_x = 0", "can be its number or a factor"),
        ("$$u_t = -u_x$$ 2", "can be part of the mathematics or not"),
        ("- $u_t + u_x$ = 0", "can be part of the mathematics or not"),
        ("-$u_t + u_x = 0$", "can be part of the mathematics or not"),
        ("u_t + m(|D|)u_x = 0", "a function of |D| or a product"),
        ("u_t + 1·5uu_x = 0", "1.5 or 1*5"),
        (r"u_t + 2{\cdot}5uu_x = 0", "2.5 or 2*5"),
        ("u_t + uu_x -\n- u_xxx = 0", "one minus or two"),
        (r"u_t + \partial_x^23u^2 = 0", "^{23}, or in TeX ^{2} followed by 3"),
        (r"u_t + \partial^3_{xxx}u = 0", "∂_xxx or its power"),
        ("u_t + 6{uu}_x + u_{xxx} = 0", "brackets or nothing"),
        ("u_t - {uu_x + u_{xxx}} = 0", "brackets or nothing"),
        ("u_t = -uu_x % the flux - u_{xxx}", "a comment or hold more mathematics"),
        (r"u_t + \bar u u_x = 0", "one thing or two"),
        (r"u_t \pm uu_x = 0", "+ or -"),
        (r"u_t = -u_x \\ u", "after the equation"),
        (r"$u_t + u_x = 0$ on $[0, 1]$", "the interval as domain"),
        (r"u_t + 2\begin{pmatrix}1 + u\end{pmatrix}u_x", "'pmatrix' is not understood"),
    ],
)
def test_an_equation_with_two_readings_is_told_both(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        gkdv.solve(**SMALL, equation=text)


@pytest.mark.parametrize(
    "text",
    [
        *["0·5", "1½", r"2\frac12", r"\sqrt23", "√2π", "$2^12$", r"\sin{2}\pi", r"\sin{1}^2"],
        *["(2) pi", r"- $\pi$", r"2 π {\displaystyle 2\pi}", r"\pi % 2", r"{1\over2\over3}"],
    ],
)
def test_a_number_with_two_readings_is_refused(text):
    with pytest.raises(ValueError, match=r"can mean|can be|not clear"):
        values.number(text)


@pytest.mark.parametrize(
    "letter", [r"\mathcal{L}", r"\mathscr L ", r"\mathbb{L}", r"\hat L ", r"\widetilde{L}", "ℒ"]
)
def test_a_decorated_letter_is_an_operator_and_never_a_parameter(letter):
    problem = SMALL | {"equation": f"u_t + {letter}u_x = 0"}
    run = gkdv.solve(**problem, operators={"L": "xi^2"})
    assert run.attrs["equation"] == "u_t - u_xxx = 0"
    for parameters in ({}, {"L": 2}):
        with pytest.raises(ValueError, match="can be an operator or a number"):
            gkdv.solve(**problem, parameters=parameters)


@pytest.mark.parametrize(
    ("term", "name", "advice", "advised", "plain"),
    [
        (r"D_x^2 u_x", "D_x", "write |D|^a", "|D|^2 u_x", "u_t - u_xxx = 0"),
        (r"\Lambda^2 u_x", "Lambda", "write |D|^a", "|D|^2 u_x", "u_t - u_xxx = 0"),
        (r"\Delta u_x", "Delta", "write ∂_x^2", "∂_x^2 u_x", "u_t + u_xxx = 0"),
        ("Δu_x", "Δ", "write ∂_x^2", "∂_x^2 u_x", "u_t + u_xxx = 0"),
        (r"(-\Delta)^1 u", "Delta", "write ∂_x^2", "(-∂_x^2)^{1/2} u", "u_t + H(u_x) = 0"),
    ],
)
def test_a_papers_operator_is_told_its_spelling_and_warns_if_it_has_a_value(
    term, name, advice, advised, plain
):
    with pytest.raises(ValueError, match=f"'; {re.escape(advice)}"):
        gkdv.solve(**SMALL, equation=f"u_t + {term}")
    assert gkdv.solve(**SMALL, equation=f"u_t + {advised}").attrs["equation"] == plain
    with pytest.warns(gkdv.AccuracyWarning, match=f"{name} has a value.*{re.escape(advice)}"):
        gkdv.solve(**SMALL, equation=f"u_t + {term}", parameters={name: 1e-3})


@pytest.mark.parametrize(
    ("problem", "advice"),
    [
        ({"equation": "u_t + L u_x"}, "give its symbol in `operators`"),
        ({"equation": "u_t + Mu_x"}, "if M is an operator"),
        ({"equation": "u_t + u2 u_x"}, "write u^2"),
        ({"equation": "u_t + uxxx"}, "write u_xxx"),
        ({"equation": "u_t + u u_y"}, "keep to the one unknown"),
        ({"equation": "i u_t + u_xx"}, "coefficients must be real"),
        ({"equation": "u_t + u_x", "u0": r"\cos\theta"}, "the variable is called x"),
        ({"equation": "u_t + K(u_x)", "operators": {"K": "tanh(p)"}}, "the variable is called xi"),
    ],
)
def test_advice_says_what_else_a_name_can_be_before_it_offers_a_value(problem, advice):
    with pytest.raises(ValueError, match=f"unknown name '\\w+'; {re.escape(advice)}"):
        gkdv.solve(**SMALL | problem)


@pytest.mark.parametrize("name", ["k", r"\kappa", "ω"])
def test_a_wavenumber_by_another_name_is_refused_even_if_it_has_a_value(name):
    problem = SMALL | {"equation": "u_t + K(u_x)", "parameters": {name: 5}}
    with pytest.raises(ValueError, match=r"^operators: K: .* write xi for the wavenumber"):
        gkdv.solve(**problem, operators={"K": f"sqrt(tanh({name})/{name})"})
    with pytest.raises(ValueError, match=r"^u0: .* write xi for the wavenumber"):
        gkdv.solve(**problem | {"u0": f"random_field(1/{name}, 1, 4)"}, operators={"K": "xi"})
    run = gkdv.solve(**problem, operators={"K": f"{name} + 0*xi"})
    assert run.attrs["equation"] == "u_t + 5*u_x = 0"


def test_a_symbol_with_a_parameter_and_no_xi_warns():
    problem = SMALL | {"equation": "u_t + K(u_x)", "operators": {"K": "tanh(p)/p"}}
    with pytest.warns(gkdv.AccuracyWarning, match="has no xi, so it is a constant"):
        gkdv.solve(**problem, parameters={"p": 2})


def test_any_soup_of_tex_is_read_or_refused():
    words = [*"{}()[]^_$&%|=+-·√'\n", r"\\", r"\frac", r"\sqrt", r"\over", r"\hat", r"\mathcal"]
    words += [r"\left", r"\right.", r"\begin{array}", r"\end{array}", r"\quad", r"\sin", r"\text"]
    words += [r"\partial", r"\label", r"\underbrace", "u", "u_x", "x", "2", "23", "(3)", "g", " "]
    rng, read = random.Random(0), 0
    for _ in range(3000):
        soup = " ".join(rng.choices(words, k=rng.randint(1, 6)))
        for parse, text in ((TypedEquation, f"u_t + {soup}"), (Formula, soup)):
            try:
                read += bool(parse(text))
            except ValueError as error:
                assert "invalid literal" not in str(error), text
    assert read > 100
