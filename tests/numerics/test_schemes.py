"""Each scheme against convolution, exact solutions and published data."""

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.signal import find_peaks
from scipy.special import ellipj, ellipk
from support import AVF, builtin_scheme, every_scheme, rough, states
from support.convolution import Oracle, both_signs, phis, random_model, random_state, upper_half

import gkdv
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.spectral import space
from gkdv.numerics.stepping import phi
from gkdv.numerics.stepping.status import COMPLETED, FixedPoint
from gkdv.numerics.stepping.stepper import Stepper

PAPER = {"u0": "1.1*sin(x + pi)", "k": 5}
MODELS = [Model.paper(k, 0.4) for k in range(2, 7)]
MODELS += [Model(**random_model(seed, conservative=seed % 2)) for seed in range(6)]


# Relaxation moves the clock too, and is compared in test_relaxation.py.
@pytest.mark.parametrize("scheme", sorted(set(builtin_schemes()) - {"etdrk4-relaxed"}))
@pytest.mark.parametrize("compiled", [False, True], ids=["numpy", "compiled"])
@pytest.mark.parametrize("model", MODELS, ids=range(len(MODELS)))
def test_steps_equal_convolution_on_rough_states(scheme, compiled, model):
    length, tau, steps = 5.0, 1e-4, 8  # Enough steps for CN to extrapolate.
    for n in (2, 6, 14, 16, 32):
        u = random_state(n, seed=model.degree + n, size=0.7)
        step, expected = getattr(Oracle(n, model, length), scheme.replace("-", "_")), both_signs(u)
        for _ in range(steps):
            expected = step(expected, tau)
        strict = FixedPoint(tolerance=1e-15)
        equation = Equation(model, n, length, compiled=compiled, fixed_point=strict)
        stepper = Stepper(builtin_schemes()[scheme], equation, tau, u)
        assert stepper.advance(steps)[:2] == (steps, COMPLETED)
        np.testing.assert_allclose(stepper.state, upper_half(expected), rtol=0, atol=5e-15)
        assert equation.compiled == compiled


def test_adams_damps_the_waves_that_its_step_does_not_resolve_as_its_formula_says():
    model, u, tau = Model.paper(3, 1.0), random_state(32, seed=1, size=0.7), 2e-3
    oracle, expected = Oracle(32, model, 2 * np.pi), both_signs(u)
    for _ in range(12):
        expected = oracle.adams6(expected, tau)
    stepper = Stepper(builtin_schemes()["adams6"], Equation(model, 32, 2 * np.pi), tau, u)
    stepper.advance(12)
    np.testing.assert_allclose(stepper.state, upper_half(expected), rtol=0, atol=1e-13)
    assert np.abs(stepper.state[-3:]).max() < 0.1 * np.abs(u[-3:]).max()


@pytest.mark.parametrize("size", [0, 1e-16, 1e-8, 0.999, 1, 1.001, 30])
def test_etd_coefficients_are_complex_and_accurate(size):
    found = phi.phis(np.array([1j * size]))[1:, 0]
    np.testing.assert_allclose(found, phis(1j * size)[1:], rtol=1e-13)


@pytest.mark.parametrize("is_sorted", [True, False])
def test_the_phi_functions_of_quarters_in_any_order_of_modes(monkeypatch, is_sorted):
    monkeypatch.setattr(phi, "BLOCK", 7)
    random = np.random.default_rng(0)
    sizes = np.geomspace(1e-6, 50, 40)
    z = sizes * np.exp(1j * np.pi * random.uniform(0.5, 1.5, sizes.size))
    z = z if is_sorted else np.append(z[:9], random.permutation(z[9:]))
    quarters = np.arange(1, 5)[:, None] / 4 * z
    found = phi.phis_of_parts(z, np.exp(quarters), last=3)
    expected = np.moveaxis([[phis(each) for each in row] for row in quarters], -1, 0)
    np.testing.assert_allclose(found[0], np.expm1(quarters), rtol=1e-14)
    np.testing.assert_allclose(found[1:], expected[1:], rtol=1e-12)


def cnoidal_wave(k, eps=0.2, length=3.0, m=0.9):
    """An exact travelling wave of KdV or of modified KdV, and its speed."""
    b = 2 * ellipk(m) / length
    if k == 2:
        speed = 4 * eps**2 * b**2 * (2 * m - 1)
        return lambda x: 12 * eps**2 * b**2 * m * ellipj(b * x, m)[1] ** 2, speed
    return lambda x: np.sqrt(6) * eps * b * ellipj(b * x, m)[2], eps**2 * b**2 * (2 - m)


@every_scheme
@pytest.mark.parametrize("k", [2, 3])
def test_travelling_wave_moves_at_its_speed(scheme, k):
    wave, speed = cnoidal_wave(k)
    run = gkdv.solve(u0=wave, k=k, eps=0.2, n=48, tau=2e-3, t_end=2, domain=(-1, 2), scheme=scheme)
    x, u = run["x"].values, run["u"].values[-1]
    assert np.abs(u - wave(x - 2 * speed)).max() < 2e-5
    assert np.abs(u - wave(x - 2 * speed * 1.001)).max() > 1e-4


@every_scheme
def test_order_on_a_dispersive_exact_solution(scheme):
    wave, speed = cnoidal_wave(2)
    problem = {"u0": wave, "k": 2, "eps": 0.2, "n": 48, "t_end": 0.5, "domain": (0, 3)}
    taus = [1 / 200, 1 / 300, 1 / 400]  # Any smaller, and fifth order meets round-off.
    if scheme == "adams6":
        taus = [4 * tau for tau in taus]
    runs = [gkdv.solve(**problem, tau=tau, scheme=scheme) for tau in taus]
    errors = [np.abs(run["u"][-1] - wave(run["x"].values - speed / 2)).max() for run in runs]
    order = np.polyfit(np.log(taus), np.log(errors), 1)[0]
    assert order == pytest.approx(read_scheme(scheme).order, abs=0.1)


@rough
@builtin_scheme
def test_order_on_a_rough_state(scheme):
    """Smooth waves hide the error terms in which L and the derivative of N fail to commute."""
    u, oracle = random_state(8, seed=1, size=3), Oracle(8, Model.paper(3, 0.7), 2 * np.pi)
    exact = oracle.solution(both_signs(u), 0.5)
    problem = {"u0": space.evaluate(u, 16), "k": 3, "eps": 0.7, "n": 8, "t_end": 0.5}
    ends = [states(gkdv.solve(**problem, tau=tau, scheme=scheme))[-1] for tau in (1 / 400, 1 / 800)]
    coarse, fine = np.abs(ends - upper_half(exact)).max(axis=1)
    assert np.log2(coarse / fine) == pytest.approx(read_scheme(scheme).order, rel=0.05)


@pytest.mark.parametrize("scheme", ["etdrk4", "etdrk5"])
@pytest.mark.parametrize("eps", [0, 1e-8])
def test_exponential_schemes_without_dispersion_follow_characteristics(scheme, eps):
    run = gkdv.solve(u0="sin(x)", k=2, eps=eps, n=256, tau=1e-3, t_end=0.4, scheme=scheme)
    x, u = run["x"].values, run["u"].values[-1]
    assert np.abs(u - np.sin(x - 0.4 * u)).max() < 1e-11


def test_etdrk4_at_eps_one_carries_a_wave():
    wave, speed = cnoidal_wave(2, eps=1, length=12)
    run = gkdv.solve(u0=wave, k=2, eps=1, n=64, tau=1e-3, t_end=1, domain=(0, 12), scheme="etdrk4")
    assert np.abs(run["u"][-1] - wave(run["x"].values - speed)).max() < 1e-11


def test_etdrk4_matches_raissis_solution(outside_data):
    data = loadmat(outside_data / "data" / "KdV.mat")
    problem = {"u0": "cos(pi*x)", "k": 2, "eps": 0.05, "domain": (-1, 1), "t_end": 1}
    run = gkdv.solve(**problem, n=512, tau=2e-5, scheme="etdrk4", save_times=data["tt"].ravel())
    np.testing.assert_allclose(run["x"], data["x"].ravel(), atol=1e-14)
    assert run["u"].shape == (201, 512)
    assert np.abs(run["u"].values - data["uu"].T).max() < 1e-8


def test_zabusky_kruskal_peaks():
    problem = {"u0": "cos(pi*x)", "k": 2, "eps": 0.022, "domain": (0, 2), "t_end": "3.6/pi"}
    u = space.evaluate(states(gkdv.solve(**problem, n=512, tau=1e-4, scheme="etdrk4"))[-1], 2**14)
    u = np.roll(u, -u.argmin()) - u.min()
    expected = [2.989, 2.682, 2.345, 1.991, 1.622, 1.228, 0.822, 0.475]
    np.testing.assert_allclose(np.sort(u[find_peaks(u)[0]])[::-1], expected, atol=0.005)


@rough
@every_scheme
def test_conserves_what_it_claims_and_no_more_on_a_rough_state(scheme):
    u0 = space.evaluate(random_state(32, seed=3), 64)
    run = gkdv.solve(u0=u0, k=3, eps=0.1, n=32, tau=5e-3, t_end=0.5, scheme=scheme)
    names = ("mass", "energy", "hamiltonian")
    kept = tuple(name for name in names if abs(run[name][-1] - run[name][0]) < 1e-13)
    assert kept == read_scheme(scheme).conserves


def test_tutorial_scheme_keeps_the_hamiltonian_where_the_papers_do_not():
    def drift(scheme):
        run = gkdv.solve(**PAPER, eps=0.1, n=256, tau=0.005, t_end=0.3, scheme=scheme)
        return abs(run["hamiltonian"].diff("t").item())

    assert drift(AVF) < 1e-14
    assert min(drift("cn"), drift("lawson-rk2")) > 1e-8


def test_strang_takes_substeps_where_one_would_be_unstable():
    run = gkdv.solve(u0="sin(x)", k=2, eps=0, n=1024, tau=0.05, t_end=0.4, scheme="strang")
    x, u = run["x"].values, run["u"].values[-1]
    assert np.abs(u - np.sin(x - 0.4 * u)).max() < 1e-9


@pytest.mark.parametrize("scheme", ["cn", "gauss4"])
def test_iteration_meets_the_papers_tolerance_in_h3_where_plain_ffts_stall(scheme):
    problem = {**PAPER, "eps": 1 / 40, "n": 512, "tau": 1e-3, "t_end": 0.2}
    run = gkdv.solve(**problem, scheme=scheme, max_iterations=30)
    assert run.attrs["status"] == "completed"
