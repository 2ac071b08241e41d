"""Inverse scattering's prediction equals the known formulas, and what comes out of long runs."""

import numpy as np
import pytest
from scipy.optimize import brentq

import gkdv

KDV = "u_t + 6*u*u_x + u_xxx = 0"
X = np.linspace(-20, 20, 512, endpoint=False)


def kappas(depth):
    """The bound states of the well depth * sech(x)^2."""
    s = (np.sqrt(1 + 4 * depth) - 1) / 2
    return s - np.arange(np.ceil(s - 1e-12))


def check(found, heights, speeds, share=1e-8):
    assert found.sizes["soliton"] == len(heights)
    for name, true in (("height", heights), ("speed", speeds)):
        assert (abs(found[name] - true) <= found[f"{name}_uncertainty"]).all()
        assert found[f"{name}_uncertainty"].max() <= share * np.abs(true).max()


@pytest.mark.parametrize("height", [0.01, 2, 6.001, 8, 3000])
def test_sech_squared_gives_the_formula_even_for_a_state_far_wider_than_the_domain(height):
    found = gkdv.solitons("A*sech(x)^2", KDV, {"A": height}, (-10, 10))
    check(found, 2 * kappas(height) ** 2, 4 * kappas(height) ** 2, 1e-7)
    assert found.attrs["unresolved_height"] < 1e-9 * height


@pytest.mark.parametrize("seed", range(4))
def test_any_coefficients_and_background(seed):
    rng = np.random.default_rng(seed)
    m, c, level, width = rng.uniform([0.5, -2, -1, 0.01], [3, 2, 1, 50])
    a, b = rng.uniform(0.1, 5, 2) * [(-1) ** seed, (-1) ** (seed // 2)]
    unit = 6 * b / a / width**2
    found = gkdv.solitons(
        "B + A*sech(s/w)^2",
        equation="m*u_z + c*u_s + a*u*u_s + b*u_sss = 0",
        parameters={"m": m, "c": c, "a": a, "b": b, "B": level, "A": 9 * unit, "w": width},
        domain=(-25 * width, 25 * width),
        variables=("s", "z"),
    )
    heights = 2 * unit * kappas(9) ** 2
    check(found, heights, (c + a * (level + heights / 3)) / m)
    assert found.attrs["background"] == pytest.approx(level)


def test_the_papers_equation_with_k_2_and_a_pulse_anywhere_if_no_domain_is_given():
    heights = 12 * 0.05**2 * kappas(1 / (6 * 0.05**2)) ** 2
    check(gkdv.solitons("sech(x - 40)^2", k=2, eps=0.05), heights, heights / 3)


def test_a_box_has_the_levels_of_a_square_well():
    even = brentq(lambda k: k * np.tan(1.3 * k) - np.sqrt(3 - k**2), 0, 1.2)
    odd = brentq(lambda k: -k / np.tan(1.3 * k) - np.sqrt(3 - k**2), 1.21, 1.73)
    levels = 3 - np.array([even, odd]) ** 2
    found = gkdv.solitons("3*heaviside(1.3 - abs(x))", KDV, domain=(-10, 10))
    check(found, 2 * levels, 4 * levels, 1e-3)


def test_u0_may_be_samples_a_file_a_function_or_a_run(tmp_path):
    u = 8 / np.cosh(X) ** 2
    np.savetxt(file := tmp_path / "pulse.csv", np.c_[X, u], delimiter=",")
    problem = {"equation": KDV, "domain": (-20, 20)}
    run = gkdv.solve(u0=u, **problem, t_end=0, n=512, tau=1, scheme="etdrk4")
    for u0 in (u, file, lambda x: np.where(abs(x) <= 20, 8 / np.cosh(x) ** 2, np.nan), run):
        check(gkdv.solitons(u0, **problem), 2 * kappas(8) ** 2, 4 * kappas(8) ** 2)


@pytest.mark.parametrize("cutoff", [None, 6])
def test_noise_widens_the_uncertainty_and_adds_no_soliton(cutoff):
    u = 6 / np.cosh(X) ** 2 + 0.04 * np.random.default_rng(0).normal(size=X.size)
    found = gkdv.solitons((X, u), KDV, domain=(-20, 20), cutoff=cutoff)
    check(found, [8, 2], [16, 4], 0.03)


@pytest.mark.parametrize("u0", ["-3*sech(x)^2", "0", "2"])
def test_a_trough_or_a_constant_has_none(u0):
    assert gkdv.solitons(u0, KDV, domain=(-20, 20)).sizes["soliton"] == 0


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("u_t + 6*u*(1 - u)*u_x + u_xxx = 0", "a flux of degree 3"),
        ("u_t + u*u_x + u_xxx = u_xx", "the term u_xx;"),
        ("u_t + u*u_x + u_xxx + u = 0", "the term u;"),
        ("u_t + u*u_x + u_xxx - u_xxxxx = 0", "the term u_xxxxx"),
        ("u_t + u*u_x - u_xxt = 0", "the term u_xxt and no term u_xxx"),
        ("u_t + u*u_x - H(u_xx) = 0", "a Fourier multiplier"),
        ("u_t + u*u_x + u_xxx = sech(x)", "forcing"),
        ("u_t + u*u_x + (2 + sin(t))*u_xxx = 0", "a coefficient that varies"),
        ("u_t + u_xxx = 0", r"no term u\*u_x"),
    ],
)
def test_other_equations_are_refused_by_name(equation, cause):
    with pytest.raises(ValueError, match=f"^equation: .* only for KdV.* has .*{cause}"):
        gkdv.solitons("sech(x)^2", equation, domain=(-20, 20))


@pytest.mark.parametrize(
    ("u0", "more", "cause"),
    [
        ("cos(pi*x/20)", {}, "no pulse on"),
        ("sech(x) + cos(40*x)", {}, "no pulse on"),
        ("sech(x/20)^2", {}, "widen the domain"),
        (np.c_[X, np.tanh(X)], {}, "a step from -1 to 1"),
        ("sech(x) + tanh(x - 90)", {"boundary": "open"}, "same level on both sides"),
        ("1e8*sech(x)^2", {}, "past the limit of 2,000"),
    ],
)
def test_what_is_no_pulse_is_refused(u0, more, cause):
    with pytest.raises(ValueError, match=f"^u0: .*{cause}"):
        gkdv.solitons(u0, KDV, domain=(-20, 20), **more)


def against_a_long_run(seed):
    """Returns the errors in the heights and speeds of the strong solitons of a random pulse.

    The run lasts until the slowest is eight of its widths from its start and from the others.
    """
    rng = np.random.default_rng(seed)
    sign, (a, b), c = rng.choice([-1, 1]), rng.uniform(0.5, 3, 2), rng.uniform(-1, 1)
    equation = f"u_t + {c}*u_x + {sign * a}*u*u_x + {b}*u_xxx = 0"
    humps = rng.uniform([0.6, -2, 1.2], [1.4, 2, 2.2], (rng.integers(1, 4), 3))
    shapes = rng.choice(["exp(-((x - {})/{})^2)", "sech(1.5*(x - {})/{})^2"], len(humps))
    terms = (f"{h}*{shape.format(*rest)}" for shape, (h, *rest) in zip(shapes, humps, strict=True))
    u0 = f"{sign * 6 * b / a}*({' + '.join(terms)})"
    predicted = gkdv.solitons(u0, equation, domain=(-30, 30))
    strong = predicted.where(abs(predicted["height"]) > abs(predicted["height"][0]) / 5, drop=True)
    own = strong["speed"].values - c  # It is 4 b kappa^2, and a soliton is 1/kappa wide.
    t = 8 / np.sqrt(own[-1] / (4 * b)) / np.abs(np.diff(own, append=0)).min()
    domain = ((c + own[-1] / 8) * t - 10, (c + own[0]) * t + 20)
    times = {"t_end": t, "save_times": [0.95 * t], "accuracy": 1e-4}
    run = gkdv.solve(u0=u0, equation=equation, domain=domain, boundary="open", **times)
    found = gkdv.crests(run if sign > 0 else -run, prominence=0.01)
    ahead = found.where(found["x"] > (c + own[-1] / 2) * found["t"])
    taller = (ahead["height"] > 0.99 * abs(strong["height"][-1])).sum("crest")
    assert (taller == own.size).all()
    ahead = ahead.isel(crest=slice(own.size))
    heights, speeds = sign * ahead["height"].values[-1], np.diff(ahead["x"].values.T)[:, 0] / t * 20
    return np.abs(heights / strong["height"].values - 1), np.abs((speeds - c) / own - 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_crests_that_come_out_of_a_random_pulse_are_those_predicted(seed):
    assert np.max(against_a_long_run(seed)) < 1e-3
