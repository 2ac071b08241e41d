"""The family of equations against exact solutions, published values and independent solvers."""

import math

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import loadmat
from support import AVF, builtin_scheme, rough, states
from support.convolution import Oracle, both_signs, product, random_model, random_state, upper_half
from support.waves import bbm, breather, gardner, kawahara, soliton, two_solitons

import gkdv
from gkdv.cli import main
from gkdv.inputs.expressions.equation import read_equation
from gkdv.inputs.expressions.equation_text import model_text
from gkdv.inputs.profile import read_profile
from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.analysis import contraction, hopf
from gkdv.numerics.equation.model import INVARIANTS, Model
from gkdv.numerics.spectral import space
from gkdv.runs.files import store

KDV = "u_t + u*u_x + u_xxx = 0"
GARDNER = "u_t + 6 u (1 - u) u_x + u_xxx = 0"
BBM = "u_t + u_x + u u_x - u_xxt = 0"

# The equation, its solution, the domain, n, tau, and a time in which it moves by five times
# its full width at half height, or more.
WAVES = {
    **{
        f"soliton-k{k}": (f"u_t + 0.25*u_xxx + (u^{k})_x/{k}", soliton(k), (-15, 25), n, tau, 9)
        for k, n, tau in ((2, 384, 2e-3), (3, 768, 5e-4), (4, 1024, 2.5e-4))
    },
    "breather": ("u_t + u^2*u_x + u_xxx", breather, (-54, 36), 1024, 2.5e-4, 7.5),
    "two-solitons": (KDV, two_solitons, (-60, 80), 768, 4e-3, 52),
    "gardner": (GARDNER, gardner, (-32, 58), 512, 4e-3, 27),
    "kawahara": ("u_t + u u_x + u_xxx - u_xxxxx = 0", kawahara, (-55, 105), 256, 2e-2, 210),
    "bbm": (BBM, bbm, (-40, 66), 384, 5e-3, 13),
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (wave[3] >= 1024))
        for name, wave in WAVES.items()
    ],
)
def test_exact_solution_is_reproduced(name):
    equation, exact, domain, n, tau, t_end = WAVES[name]
    problem = {"equation": equation, "u0": lambda x: exact(x, 0), "domain": domain}
    run = gkdv.solve(**problem, n=n, tau=tau, t_end=t_end, scheme="etdrk5")
    expected = exact(run["x"].values, t_end)
    assert np.abs(run["u"].values[-1] - expected).max() < 1e-9 * np.abs(expected).max()


@pytest.mark.parametrize("compiled", [False, True], ids=["numpy", "compiled"])
def test_linear_equation_is_solved_exactly(compiled):
    problem = {"equation": "2u_t + u + 4u_x = u_xx/2 + u_xxt", "u0": "cos(2*x)", "n": 16}
    run = gkdv.solve(**problem, tau=1e-4 if compiled else 0.3, t_end=1, scheme="etdrk4")
    expected = math.exp(-3 / 6) * np.cos(2 * run["x"].values - 8 / 6)
    np.testing.assert_allclose(run["u"][-1], expected, rtol=0, atol=1e-13)


def test_kassam_and_trefethens_value():
    u0 = "3*A^2*sech(A*(x + 2)/2)^2 + 3*B^2*sech(B*(x + 1)/2)^2"
    problem = {"equation": KDV, "u0": u0, "parameters": {"A": 25, "B": 16}}
    run = gkdv.solve(**problem, n=768, tau=2e-7, t_end=0.005, scheme="etdrk5")
    assert run["u"].sel(x=0, method="nearest")[-1] == pytest.approx(473.573383, abs=1e-5)


def test_the_published_kdv_cos_solution(outside_data):
    data = loadmat(outside_data / "data" / "KdV_cos.mat")
    problem = {"equation": KDV, "u0": "cos(pi*x/20)", "domain": (-20, 20), "t_end": 40}
    run = gkdv.solve(**problem, n=512, tau=2e-3, scheme="etdrk5", save_times=data["t"].ravel())
    assert run["u"].shape == (201, 512)
    assert np.abs(run["u"].values - data["usol"].T).max() < 1e-9


@rough
@builtin_scheme
@pytest.mark.parametrize(
    "equation",
    [
        "u_t + u*u_x - u^2*u_x + u_xxx/3 - u_xxxxx/50 = 0",
        "u_t + u*u_x + u^3*u_x/2 + u_xx/2 + u_xxx/4 + u_xxxx/10 + u/5 = 0",
        "u_t + u_x + u*u_x + u^2*u_x/2 - u_xxt/10 = 0",
    ],
    ids=["dispersive", "dissipative", "regularised"],
)
def test_each_scheme_keeps_its_order(scheme, equation):
    model, u = read_equation(equation, {}), random_state(8, seed=1, size=3)
    problem = {"equation": equation, "u0": space.evaluate(u, 16), "n": 8, "t_end": 0.4}
    if read_scheme(scheme).refusal(model):
        with pytest.raises(ValueError, match="keeps the mass and the energy and the hamiltonian"):
            gkdv.solve(**problem, tau=0.1, scheme=scheme)
        return
    oracle = Oracle(8, model, 2 * np.pi)
    exact = oracle.solution(both_signs(u), 0.4)
    order = read_scheme(scheme).order
    # High orders meet round-off before their slope has quite settled, and the sixth settles late.
    taus = (1 / 800, 1 / 1600) if order == 6 else (1 / 200, 1 / 400)
    if order >= 5 and "xxt" in equation:
        taus = (1 / 100, 1 / 200)
    problem |= {"tolerance": 1e-15} if read_scheme(scheme).iterates else {}
    runs = [gkdv.solve(**problem, tau=tau, scheme=scheme) for tau in taus]
    coarse, fine = (np.abs(states(run)[-1] - upper_half(exact)).max() for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2 if order >= 5 else 0.1)


@rough
@pytest.mark.parametrize("scheme", ["cn", "lawson-rk4", "strang", "gauss4", "etdrk4-relaxed"])
@pytest.mark.parametrize(
    "equation", ["u_t + 6 u (1 - u) u_x + u_xxx/10", pytest.param(BBM, marks=pytest.mark.slow)]
)
def test_claimed_invariants_hold_over_ten_thousand_steps(scheme, equation):
    problem = {"equation": equation, "u0": "0.2 + sin(x)/3 + cos(2*x)/5", "n": 32}
    run = gkdv.solve(**problem, tau=0.004, t_end=40, save_times=[0, 13, 27.001], scheme=scheme)
    for name in read_scheme(scheme).conserves:
        assert np.ptp(run[name].values) < 1e-11 * abs(run[name][0]), name


@rough
@pytest.mark.parametrize("seed", range(12))
def test_a_run_keeps_exactly_the_invariants_that_its_file_names(seed):
    model = Model(**random_model(seed, conservative=seed % 3 == 0))
    problem = {"equation": model_text(model), "u0": space.evaluate(random_state(8, seed), 16)}
    run = gkdv.solve(**problem, n=8, tau=1e-4, t_end=0.01, scheme="etdrk5")
    kept = [name for name in INVARIANTS if abs(run[name].diff("t").item()) < 1e-11]
    assert kept == run.attrs["invariants"].split()


def test_grava_and_kleins_breaking_time():
    equation = "u_t + 6*u*u_x + eps^2*u_xxx = 0"
    found = gkdv.breaking_time("-sech(x)^2", equation=equation, domain=(-20, 20))
    assert found == pytest.approx(math.sqrt(3) / 8, abs=1e-9)


def test_breaking_time_and_hopf_solution_follow_the_flux():
    equation, feet = "2u_t + u_x + 6 u (1 - u) u_x = 0", np.linspace(-np.pi, np.pi, 2_000_001)
    speed = 0.5 + 3 * np.sin(feet) * (1 - np.sin(feet))
    t_c = gkdv.breaking_time("sin(x)", equation=equation)
    assert t_c == pytest.approx(-1 / np.gradient(speed, feet).min(), rel=1e-8)
    state, t = read_profile("sin(x)", (-np.pi, np.pi)).state(8), 0.9 * t_c
    found = hopf.hopf_solution(state, read_equation(equation, {}), 2 * np.pi, t, 200)
    x = space.grid(200, (-np.pi, np.pi))
    expected = np.interp(x, feet + t * speed, np.sin(feet), period=2 * np.pi)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def test_a_linear_equation_never_breaks():
    assert gkdv.breaking_time("sin(x)", equation="u_t + u_x + u_xxx") == math.inf


@pytest.mark.parametrize("scheme", ["cn", "gauss4"])
@pytest.mark.parametrize("seed", range(6))
def test_contraction_rate_equals_that_of_the_whole_tableau(scheme, seed):
    n, tau, model = 24, 0.05, Model(**random_model(seed))
    u, oracle = random_state(n, seed), Oracle(n, model, 5.0)
    modes, jacobian = np.arange(n + 1), np.zeros((n + 1, n + 1), complex)
    for power, coefficient in enumerate(model.flux, 2):
        speed = np.pad(product(both_signs(u), power - 1), n)
        jacobian += power * coefficient * speed[speed.size // 2 + modes[:, None] - modes]
    jacobian *= (-1j * oracle.xi / oracle.mass_symbol)[:, None]
    gauss = 1 / 4 + np.sqrt(3) / 6 * np.array([[0, -1], [1, 0]])
    tableau = tau * (gauss if scheme == "gauss4" else np.array([[0.5]]))
    stiff = np.kron(tableau, np.diag(oracle.linear + 0 * oracle.xi))
    iteration = np.linalg.solve(np.eye(len(stiff)) - stiff, np.kron(tableau, jacobian))
    weight = read_scheme(scheme).declared("implicit_weight", None)
    found = contraction.contraction_rate(u, model, tau, 5.0, weight)
    assert found == pytest.approx(np.abs(np.linalg.eigvals(iteration)).max(), rel=1e-6)


def test_a_class_written_for_the_papers_equation_works_on_others():
    problem = {"equation": GARDNER, "u0": lambda x: gardner(x, 0), "domain": (-30, 30), "n": 256}
    run = gkdv.solve(**problem, tau=0.01, t_end=0.5, scheme=AVF)
    assert np.abs(run["u"].values[-1] - gardner(run["x"].values, 0.5)).max() < 1e-5
    assert abs(run["hamiltonian"].diff("t").item()) < 1e-14


class Strang:
    """Builds its own operators from k and eps, and has a built-in's name and attribute names."""

    label = evaluations = iterates = requires = records = 7

    def __init__(self, equation, tau):
        self.equation, self.tau = equation, tau
        self.turn = np.exp(1j * tau * equation.eps**2 * equation.wavenumbers**3)

    def step(self, u_hat):
        u = np.fft.irfft(u_hat, 4 * self.equation.n, norm="forward")
        flux = np.fft.rfft(u**self.equation.k / self.equation.k, norm="forward")[: u_hat.size]
        return self.turn * (u_hat - 1j * self.tau * self.equation.wavenumbers * flux)


def test_a_class_that_reads_k_and_eps_works_or_is_told_why_not():
    problem = {"u0": "sin(x)", "n": 64, "tau": 1e-4, "t_end": 0.02}
    own, ours = (gkdv.solve(**problem, k=3, eps=0.3, scheme=s) for s in (Strang, "etdrk4"))
    assert gkdv.error(own, ours, gamma=0)[-1] < 1e-5
    with pytest.raises(gkdv.RunFailed, match=r"equation\.linear"):
        gkdv.solve(**problem, equation=BBM, scheme=Strang)


SOLITON = {"equation": KDV, "u0": "3*sech(x/2)^2", "domain": (-40, 40), "n": 256, "t_end": 40}
SOLITON["boundary"] = "periodic"


def test_lost_energy_warns():
    with pytest.warns(gkdv.AccuracyWarning) as caught:
        gkdv.solve(**SOLITON, tau=0.5, scheme="etdrk4")
    assert any("inaccurate: its" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"u0": "1e4 + sin(pi*x/40)", "tau": 1e-5, "t_end": 1e-3},
        {"u0": "1e6 + 0.1*sin(pi*x/40)", "tau": 1e-8, "t_end": 1e-6},
        {"u0": "0.7"},
        {"u0": "0"},
        {"u0": "1e-100*sech(x/2)^2"},
        {"equation": "u_t + u*u_x + u_xxx = u_xx - u/10"},
        {"equation": "u_t + u*u_x + u_xx + u_xxxx = 0", "u0": "cos(pi*x/20)/100"},
        {"equation": "u_t + u*u_x + u_xxx = u/10", "t_end": 2},
        {"equation": BBM},
    ],
    ids=str,
)
def test_accurate_runs_do_not_warn(changes):
    run = gkdv.solve(**SOLITON | {"tau": 0.02, "t_end": 10, "n": 384} | changes, scheme="etdrk4")
    assert run.attrs["warnings"] == ""


def test_command_line_takes_an_equation_and_its_parameters(tmp_path):
    arguments = ["run", "--equation", "u_t + a u (1 - u) u_x = -u_xxx", "-p", "a=6,c=0.81"]
    arguments += ["--u0", "c/(1 + sqrt(1 - c)*cosh(sqrt(c)*x))", "--domain", "-30", "30"]
    arguments += ["--n", "256", "--tau", "0.01", "--t-end", "1", "--scheme", "gauss4", "-q"]
    result = CliRunner().invoke(main, [*arguments, "-o", str(tmp_path / "run.nc")])
    assert result.exit_code == 0, result.output
    run = store.read(tmp_path / "run.nc")
    assert run.attrs["equation"] == "u_t + 6*u*u_x - 6*u^2*u_x + u_xxx = 0"
    assert np.abs(run["u"][-1] - gardner(run["x"], 1)).max() < 1e-7
    refused = CliRunner().invoke(main, [*arguments, "-p", "b=1"])
    assert (refused.exit_code, "b: nothing uses" in refused.output) == (2, True)
