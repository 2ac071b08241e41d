"""solitary_wave, against known formulas, against runs, and where there is none."""

import warnings

import numpy as np
import pytest
from support.solitary_waves import is_true, random_case, residual

import gkdv
from gkdv.numerics.solitary import search, wave
from gkdv.runs.identity import names
from gkdv.runs.specs.request import GivenProblem, parse_request

KDV = "u_t + u*u_x + u_xxx = 0"
GARDNER = "u_t + 6*u*(1 - u)*u_x + u_xxx = 0"
BBM = "u_t + u_x + u*u_x - u_xxt = 0"
BENJAMIN_ONO = "u_t + 2*u*u_x - H(u_xx) = 0"
WHITHAM = "u_t + 1.5*u*u_x + K(u_x) = 0"
ILW = "u_t + 2*u*u_x - K(u_x) = 0"
SYMBOLS = {WHITHAM: {"K": "sqrt(tanh(xi)/xi)"}, ILW: {"K": "xi*coth(xi) - 1"}}


def posed(equation, u0, half=100, **more):
    own = {"equation": equation, "operators": SYMBOLS.get(equation), "domain": (-half, half)}
    return own | {"u0": u0} | more


def values(x, *arguments, **more):
    return GivenProblem(**posed(*arguments, **more)).problem().u0.function(np.asarray(x, float))


def table_top(c):
    return GARDNER, c, f"{c}/(1 + sqrt(1 - {c})*cosh(sqrt({c})*x))"


KNOWN = [
    (KDV, 2, "6*sech(x/sqrt(2))^2"),
    ("u_t + u*u_x - u_xxx = 0", -1, "-3*sech(x/2)^2"),
    ("u_t + u*u_x + 1e-8*u_xxx = 0", 1, "3*sech(5000*x)^2"),
    ("u_t + u^2*u_x + u_xxx = 0", 1, "sqrt(6)*sech(x)"),
    ("u_t + u^5*u_x + u_xxx = 0", 1, "(21*sech(5*x/2)^2)^(1/5)"),
    ("u_t + abs(u)^0.05*u_x + u_xxx = 0", 1, "(1.05*2.05/2*sech(x/40)^2)^20"),
    table_top(0.5),
    table_top(0.9999),
    # Each of these has a crest and a trough of this speed, and the lower one is meant.
    ("u_t + 6*u*(1 + u)*u_x + u_xxx = 0", 1, "1/(1 + sqrt(2)*cosh(x))"),
    ("u_t + 6*u*(u - 1)*u_x + u_xxx = 0", 1, "-1/(1 + sqrt(2)*cosh(x))"),
    ("u_t + u*u_x + u_xxx - u_xxxxx = 0", "36/169", "105/169*sech(x/(2*sqrt(13)))^4"),
    (BBM, 2, "3*sech(x/sqrt(8))^2"),
    (BBM, -1, "-6*sech(x/sqrt(2))^2"),
    (ILW, "1 - 2*cot(2)", "2*sin(2)/(cosh(2*x) + cos(2))"),
    ("u_t + sqrt(abs(u))*u_x + u_xxx = 0", 1, "(15/8)^2*sech(x/4)^4"),
    ("u_t + (exp(u) - u^2/2)_x - exp(u)*u_x + 2*u*u_x + u_xxx = 0", 1, "3*sech(x/2)^2"),
]
PLACES = np.outer([1e-4, 1, 10, 100], np.linspace(-1, 1, 41)).ravel()


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize(("equation", "speed", "formula"), KNOWN)
def test_it_equals_the_known_formula(equation, speed, formula, boundary):
    found = values(PLACES, equation, f"solitary_wave({speed}, x)", boundary=boundary)
    expected = values(PLACES, equation, formula)
    assert abs(found - expected).max() < 1e-10 * abs(expected).max()


@pytest.mark.parametrize("half", [np.pi, 4, 1e5])
def test_it_is_the_periodic_wave_of_benjamin_ono_on_any_period(half):
    k, x = np.pi / half, np.append(PLACES, half * np.linspace(-1, 3, 41))
    g = np.arctanh(k / 1.3)
    expected = k * np.sinh(g) / (2 * np.sinh(g / 2) ** 2 + 2 * np.sin(k * x / 2) ** 2)
    assert abs(values(x, BENJAMIN_ONO, "solitary_wave(1.3, x)", half) - expected).max() < 1e-10


def test_on_the_line_its_algebraic_tails_go_on_beyond_the_domain():
    x = np.append(0, np.geomspace(0.01, 1e8, 200))
    found = values(x, BENJAMIN_ONO, "solitary_wave(1, x)", 10, boundary="open")
    assert abs(found - 2 / (1 + x**2)).max() < 1e-10


@pytest.mark.parametrize(
    ("equation", "speed", "half", "height"),
    [("u_t + u*u_x - |D|^0.8 u_x = 0", 1, 100, 4.731945113), (WHITHAM, 1.1, 40, 0.212532369)],
)
def test_it_has_the_known_height_where_there_is_no_formula(equation, speed, half, height):
    found = values(0, equation, f"solitary_wave({speed}, x)", half)
    assert found == pytest.approx(height, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(1, 8), *range(9, 16), 48])
def test_a_random_wave_solves_its_equation_or_is_refused_with_a_true_reason(seed):
    case = random_case(seed)
    u0 = GivenProblem(u0="solitary_wave(c, x)", **case.problem).problem().u0
    if u0.refusal:
        assert is_true(case, u0.refusal)
    else:
        u = u0.sample(2**16)
        assert residual(case, u) < 1e-10
        assert abs(u[0]) < 0.1 * abs(u[u.size // 2])


@pytest.mark.parametrize(
    ("equation", "speed", "more"),
    [
        (WHITHAM, 1.1, {}),
        ("u_t + u*u_x + u_xxx + u_xxxxx = 0", -1, {}),  # Its tails oscillate.
        (KDV, 1, {"boundary": "open", "domain": (1, 20)}),
    ],
)
@pytest.mark.slow
def test_it_travels_unchanged(equation, speed, more):
    problem = posed(equation, "solitary_wave(c, x)", 60, parameters={"c": speed}, **more)
    run = gkdv.solve(**problem, t_end=1, accuracy=1e-9)
    assert gkdv.error(run, "solitary_wave(c, x - c*t)", "max").max() < 1e-8
    assert gkdv.error(run, "solitary_wave(c, x)", "max").max() > 1e-2


@pytest.mark.parametrize(
    ("u0", "formula", "more"),
    [
        ("solitary_wave(1, x - 100)", "3*sech((x - 100)/2)^2 + 3*sech((x + 100)/2)^2", {}),
        ("solitary_wave(1, 2*x)", "3*sech(x)^2", {}),
        ("solitary_wave(4, x + 9) + solitary_wave(1, x)", "12*sech(x + 9)^2 + 3*sech(x/2)^2", {}),
        (r"\frac{1}{3}\operatorname{solitary\_wave}\left(1, \frac{x}{2}\right)", "sech(x/4)^2", {}),
        (r"2 \mathrm{solitary_wave}^2(1, x)", "18*sech(x/2)^4", {}),
        (
            "w/h",
            "sech(x/2)^2",
            {"parameters": {"w": "solitary_wave(1, x)", "h": "solitary_wave(1, 0)"}},
        ),
        ("solitary_wave(1 + x)", "2*(1 + x)", {"parameters": {"solitary_wave": 2}}),
        ("solitary_wave(x, t)", "cos(x)", {"parameters": {"solitary_wave": "cos(x - t)"}}),
        ("solitary_wave(solitary_wave, x)", "12*sech(x)^2", {"parameters": {"solitary_wave": 4}}),
    ],
)
def test_it_is_a_function_like_any_other(u0, formula, more):
    assert abs(values(PLACES, KDV, u0, **more) - values(PLACES, KDV, formula)).max() < 1e-12


def test_it_takes_the_users_variables():
    problem = posed("u_x + u*u_t + u_ttt = 0", "solitary_wave(1, t)", 40, variables=("t", "x"))
    run = gkdv.solve(**problem, t_end=0.5)
    assert gkdv.error(run, "solitary_wave(1, t - x)", "max").max() < 1e-5


@pytest.mark.slow
def test_a_manufactured_solution_may_hold_it():
    solution = "cos(t)*solitary_wave(1, x - 3*t)"
    run = gkdv.solve(
        **posed(KDV, None, 40), manufactured=solution, t_end=0.2, n=256, tau=0.01, scheme="etdrk4"
    )
    assert gkdv.error(run, "cos(t)*3*sech((x - 3*t)/2)^2", "max").max() < 1e-5


def test_a_run_goes_on_from_a_file_of_that_name(tmp_path):
    first = gkdv.solve(**posed(KDV, "solitary_wave(1, x)", 40), t_end=0, accuracy=1e-10)
    first.to_netcdf(path := tmp_path / "solitary_wave.nc")
    run = gkdv.solve(equation=KDV, u0=str(path), t_end=0.5)
    assert gkdv.error(run, "solitary_wave(1, x - t)", "max").max() < 1e-5


@pytest.mark.parametrize(
    ("equation", "u0", "half", "message"),
    [
        (KDV, -1, 50, "speed -1 exists: small waves .* only speeds above 0 could"),
        (BBM, 0.5, 50, "speed 0.5 exists: .* only speeds above 1 or below 0 could"),
        (GARDNER, 1, 50, "speed 1 exists: at no height .* only speeds between 0 and 1 could"),
        ("u_t + u*u_x + u_xxx + u_xxxxx = 0", 1, 50, "exceptional cases: .* below -0.25 could"),
        ("u_t - u^2*u_x + u_xxx = 0", 1, 50, "exists: .* no other speed could"),
        ("u_t + u*u_x = 0", 1, 50, "exists: the equation has no dispersion"),
        (WHITHAM, 1.3, 50, r"was found: .* followed only to 1\.22"),
        ("u_t + u*u_x - |D|^0.3 u_x = 0", 1, 50, "was found: the iteration settled on no"),
        (KDV, 1, 3, r"was found: .* the period 6 is too short .* more than 6\.3"),
        ("u_t + u*u_x + u_xxx = u_xx", 1, 50, "only for .* a term that damps"),
        ("u_t + u*u_x + (2 + sin(t))*u_xxx = 0", 1, 50, "only for .* terms that depend on t"),
        ("u_t + u_x^2 + u_xxx = 0", 1, 50, "only for .* neither a flux"),
        ("u_t + (abs(u))_x + u_xxx = 0", 2, 50, "no derivative at u = 0"),
        ("u_t + (u*log(abs(u)))_x + u_xxx = 0", 2, 50, "no derivative at u = 0"),
        ("u_t + (floor(u))_x + u_xxx = 0", 2, 50, "the flux has a jump"),
        ("u_t + solitary_wave(1, x)*u_x = 0", "x", 50, "equation: .* use it only in u0"),
        (KDV, "solitary_wave(x, 1)", 50, "the speed comes first"),
        (KDV, "solitary_wave(x)", 50, r"write solitary_wave\(speed, x\)"),
        (KDV, "solitary_wave(1, x, 2)", 50, r"write solitary_wave\(speed, x\)"),
    ],
)
def test_a_wave_that_is_lacking_is_refused_with_its_reason(equation, u0, half, message):
    u0 = u0 if isinstance(u0, str) else f"solitary_wave({u0}, x)"
    with pytest.raises(ValueError, match=message):
        gkdv.solve(**posed(equation, u0, half), t_end=1)


def test_a_parameter_cannot_bring_it_into_the_equation():
    problem = posed("u_t + a*u_x + u_xxx = 0", "0", parameters={"a": "solitary_wave(1, x)"})
    with pytest.raises(ValueError, match="use it only in u0"):
        gkdv.solve(**problem, t_end=1)


def test_a_short_period_warns_and_a_long_one_does_not():
    with pytest.warns(gkdv.AccuracyWarning, match="period 20 is too short for its tails"):
        gkdv.solve(**posed(KDV, "solitary_wave(1, x)", 10), t_end=0)
    with warnings.catch_warnings(action="error"):
        gkdv.solve(**posed(KDV, "solitary_wave(1, x)", 20), t_end=0)


def test_the_name_holds_the_code_of_the_search_but_not_the_bits_of_the_wave(monkeypatch):
    request = posed(KDV, "solitary_wave(1, x)", t_end=1)
    first = parse_request(**request)
    samples = first.u0.sample(64)
    monkeypatch.setattr(search, "FIRST_BOX", 20)
    wave._outcome.cache_clear()
    second = parse_request(**request)
    assert 0 < abs(second.u0.sample(64) - samples).max() < 1e-13
    wave._outcome.cache_clear()
    assert second.name == first.name
    assert "search.py" in {file.name for file in names.code_of(first.canonical(), None).files}


def test_runs_of_several_equations_are_not_compared_with_the_first_ones_wave():
    import xarray as xr

    problem = {"u0": "solitary_wave(1, x)", "k": 2, "domain": (-40, 40), "n": 128, "tau": 0.1}
    with warnings.catch_warnings(action="ignore"):
        runs = [gkdv.solve(**problem, eps=eps, t_end=0).expand_dims(eps=[eps]) for eps in (1, 2)]
    with pytest.raises(ValueError, match="one by one"):
        gkdv.error(xr.concat(runs, "eps"), "solitary_wave(1, x - t)")
