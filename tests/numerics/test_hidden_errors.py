"""Problems on which all passes could share one error, so that their distance would not show it."""

import numpy as np
import pytest
from scipy.special import ellipk
from support import rough, states
from support.battery import Case
from support.integrating_factor import distances, integrate
from support.verdicts import attempt, judge

import gkdv
from gkdv.numerics.spectral import extrema

MKDV = "u_t + 6*u^2*u_x + u_xxx = 0"
KDV = "u_t + 6*u*u_x + u_xxx = 0"
KURAMOTO_SIVASHINSKY = "u_t + u*u_x + u_xx + u_xxxx = 0"


def modulated(waves, depth):
    """These waves times 1 + depth cos(x)."""
    sides = [(m + side, depth * a / 2, phase) for m, a, phase in waves for side in (-1, 1)]
    return [*waves, *sides]


def test_modulational_instability():
    u0 = "1.5*cos(20*x)*(1 + 1e-5*cos(x))"
    run = gkdv.solve(equation=MKDV, u0=u0, t_end=0.18, accuracy=1e-2)
    assert extrema.extremes(states(run)[-1])[1] == pytest.approx(3.306, abs=0.01)


@pytest.mark.slow
def test_a_cnoidal_carrier_with_the_faintest_sidebands():
    m, carrier = 0.05, 8
    nome, wavenumber = np.exp(-np.pi * ellipk(1 - m) / ellipk(m)), 2 * ellipk(m) * carrier / np.pi
    series = [(j, 4 * carrier * nome ** (j / 2) / (1 + nome**j)) for j in (1, 3, 5, 7, 9, 11, 13)]
    waves = [(j * carrier, amplitude, 0.0) for j, amplitude in series]
    case = Case([0, 2], {3: 1}, 0.4, modulated(waves, 1e-10), saves=1)
    u0 = f"{wavenumber * np.sqrt(m)}*cn({wavenumber}*x, {m})*(1 + 1e-10*cos(x))"
    verdict = judge(case, u0=u0)
    assert verdict.is_completed
    assert abs(states(verdict.run)[-1, carrier + 1]) > 1e-5


def test_a_resonant_triad():
    equation, u0 = "u_t + u*u_x + u_xxx + 3/35*u_xxxxx = 0", "1e-4*(cos(x) + cos(2*x))"
    run = gkdv.solve(equation=equation, u0=u0, t_end=2000, accuracy=1e-3)
    amplitudes = 2 * np.abs(states(run)[-1, 1:4])
    np.testing.assert_allclose(amplitudes, [9.8535e-5, 9.7042e-5, 2.9557e-5], atol=1e-7)


@pytest.mark.parametrize(
    "case",
    [
        Case([0, 2], {3: 1}, 0.3, modulated([(8, 1.5, 0.0)], 1e-3), accuracy=1e-2),
        Case([3], {3: 1}, 10, [(6, 0.02, 0.0)], length=40.0, accuracy=1e-4),
        # The steps of a pass and of one with twice as many alias the second harmonic alike.
        Case(
            [0.5],
            {3: 1, 5: 0.04553476491345444},
            8.80326612112113,
            [(4, 0.067, 4.98), (1, 5e-5, 2.62), (3, 5e-5, 1.61)],
            saves=1,
            accuracy=1e-5,
        ),
    ],
    ids=["no slow modes", "a weak wave", "a resonance of the steps"],
)
def test_wave_trains(case):
    assert judge(case).is_completed


@pytest.mark.parametrize("t_end", [60, 100, 180])
def test_amplified_round_off_counts(t_end):
    """The true solution keeps the period of u0, and decays to 0."""
    problem = {"equation": KURAMOTO_SIVASHINSKY, "u0": "sin(1.25*x)", "domain": (0, "8*pi")}
    run = attempt(**problem, t_end=t_end, save_times=np.arange(60, t_end + 1, 20))
    assert run.attrs["status"] == ("completed" if t_end == 60 else "inaccurate")
    assert (distances(states(run), np.zeros((run["t"].size, 1))) < 2 * run["error_estimate"]).all()
    if t_end > 60:
        assert "amplifies round-off" in run.attrs["reason"]


@rough
def test_a_looser_accuracy_does_not_fail_or_cost_more():
    noise = 1e-3 * np.random.default_rng(0).normal(size=64)
    problem = {"equation": KURAMOTO_SIVASHINSKY, "u0": noise, "domain": (0, 32), "t_end": 50}
    runs = [gkdv.solve(**problem, accuracy=accuracy) for accuracy in (1e-2, 1e-4, 1e-6, 1e-8)]
    costs = np.array([run.attrs["evaluations"] for run in runs])
    assert (costs[:-1] < 1.3 * costs[1:]).all()
    for run in runs[:-1]:
        assert gkdv.error(run, runs[-1], gamma=0)[-1] < 2 * run["error_estimate"][-1]


def test_a_long_soliton_run_is_cheaper_at_a_looser_accuracy():
    problem = {"equation": KDV, "u0": "2*sech(x)^2", "domain": (-20, 20), "t_end": 1000}
    problem["boundary"] = "periodic"
    loose, tight = (gkdv.solve(**problem, accuracy=accuracy) for accuracy in (1e-1, 1e-3))
    assert loose.attrs["evaluations"] <= tight.attrs["evaluations"]
    for run in (loose, tight):  # It has gone round exactly a hundred times.
        assert distances(states(run)[:1], states(run)[1:])[0] < 2 * run["error_estimate"].sum()


@rough
@pytest.mark.parametrize(("accuracy", "save_times"), [(1e-2, [1]), (1e-2, [0]), (1e-4, [1])])
def test_a_jump_that_viscosity_smooths(accuracy, save_times):
    viscosity, problem = 0.05, {"u0": "heaviside(-x)", "t_end": 1, "save_times": save_times}
    run = gkdv.solve(equation=f"u_t + u*u_x = {viscosity}*u_xx", **problem, accuracy=accuracy)
    # Cole and Hopf's formula, as a sum over the line. The primitive of u0 rises by pi a period.
    x, y = np.linspace(-np.pi, np.pi, 256, endpoint=False), np.pi * np.arange(-8000, 8000) / 4000
    primitive = np.minimum(np.mod(y + np.pi, 2 * np.pi), np.pi) + np.pi * (
        (y + np.pi) // (2 * np.pi)
    )
    exponents = -(primitive + (x[:, None] - y) ** 2 / 2) / (2 * viscosity)
    weights = np.exp(exponents - exponents.max(axis=1, keepdims=True))
    truth = np.fft.rfft(
        (weights * (x[:, None] - y)).sum(axis=1) / weights.sum(axis=1), norm="forward"
    )
    error = distances(states(run)[-1:], truth[None])[0]
    assert error < min(accuracy / 2, 2 * run["error_estimate"][-1])


BOX = {"u0": "heaviside(5 - abs(x))", "domain": (-40, 40), "t_end": 1, "boundary": "periodic"}


class Box(Case):
    def coefficients(self, modes):
        return np.sinc(np.arange(modes + 1) / 8) / 8 * (-1.0) ** np.arange(modes + 1) + 0j


@pytest.mark.parametrize("flux", [0.5, 3])
def test_a_box_succeeds_at_a_loose_accuracy(flux):
    run = gkdv.solve(equation=f"u_t + {flux}*(u^2)_x + u_xxx = 0", **BOX, accuracy=0.1)
    # The truth resolves every mode that it holds. The higher ones feel only the mean of the flow.
    box, modes = Box([flux], {3: 1}, 1, [], length=80.0, saves=1), 400
    xi = 2 * np.pi / 80 * np.arange(2**17 + 1)
    truth = box.coefficients(2**17) * np.exp(1j * (xi**3 - flux / 4 * xi))
    truth[: modes + 1] = integrate(box, modes, 6000)[-1]
    error = distances(states(run)[-1:], truth[None])[0]
    assert error < min(0.1 * np.sqrt(7 / 64), 2 * run["error_estimate"][-1])


@pytest.mark.slow
def test_the_high_modes_of_a_square_wave_are_not_taken_for_an_instability():
    run = attempt(equation=KDV, u0="sign(sin(x))", domain=(0, 2 * np.pi), t_end=0.5, accuracy=1e-6)
    assert run["t"][-1] == 0.5
    # As for the box, the truth moves its high modes by the linear terms alone.
    m, modes = np.arange(2**17 + 1), 60
    truth = -2j / np.pi * (m % 2) / np.maximum(m, 1) * np.exp(0.5j * m**3.0)
    waves = [(odd, 4 / np.pi / odd, -np.pi / 2) for odd in range(1, modes, 2)]
    truth[: modes + 1] = integrate(Case([3], {3: 1}, 0.5, waves, saves=1), modes, 20_000)[-1]
    error = distances(states(run)[-1:], truth[None])[0]
    assert error < run["error_estimate"][-1] < run.attrs["reachable_accuracy"] <= 0.3


def test_rough_data_get_to_the_end_and_name_an_accuracy_that_can_be_had():
    problem = {"equation": "u_t + u*u_x + u_xxx = 0", **BOX}
    run = attempt(**problem, accuracy=1e-6)
    reachable = run.attrs["reachable_accuracy"]
    assert run["t"][-1] == 1
    assert f"accuracy {reachable:g} can be reached" in run.attrs["reason"]
    assert reachable <= 0.1
    assert gkdv.solve(**problem, accuracy=reachable).attrs["status"] == "completed"
