"""When a solution of u_t + u u_x = 0 breaks, if u0 has corners or jumps."""

import numpy as np
import pytest
from scipy.optimize import newton
from support import rough
from support.verdicts import attempt

import gkdv

HOPF = "u_t + u*u_x = 0"
pytestmark = rough


def hat(x):
    return np.maximum(0, 1 - np.abs(x))


@pytest.mark.parametrize(
    ("u0", "equation", "breaks"),
    [
        ("max(0, 1 - abs(x))", HOPF, 1),
        (hat, HOPF, 1),
        (hat(np.linspace(-np.pi, np.pi, 256, endpoint=False)), HOPF, 1),
        ("max(0, 1 - abs(x))", "u_t + u^2*u_x = 0", 1 / 2),
        ("max(0, 1 - abs(x))", "u_t + u*u_x + u/2 = 0", 2 * np.log(2)),
        ("abs(sin(x))", HOPF, 1),
        ("sin(x) + 1e-5*x", HOPF, 1 / (1 - 1e-5)),
        ("exp(-(x - 0.3)^2)", HOPF, np.sqrt(np.e / 2)),
        ("exp(-(x + 0.3)^2)", HOPF, np.sqrt(np.e / 2)),
        ("heaviside(1 - abs(x))", HOPF, 0),
    ],
)
def test_the_time_of_a_shock_owes_nothing_to_the_ringing_of_a_series(u0, equation, breaks):
    run = attempt(u0=u0, equation=equation, t_end=2, accuracy=1e-2)
    assert run.attrs["status"] == "shock"
    assert run.attrs["breaking_time"] == pytest.approx(breaks, rel=1e-3)
    if breaks and "u/2" not in equation:
        assert gkdv.breaking_time(u0, equation=equation) == pytest.approx(breaks, rel=1e-3)


@pytest.mark.parametrize("count", [24, 32, 48, 64])
def test_coarse_samples_of_a_smooth_wave_break_when_their_interpolant_does(count):
    x = np.linspace(-np.pi, np.pi, count, endpoint=False)
    state = np.fft.rfft(1 / (1.2 + np.cos(x)), norm="forward")
    state[-1] = 0
    slopes = np.fft.irfft(1j * np.arange(state.size) * state, 2**16, norm="forward")
    samples = np.fft.irfft(state, norm="forward")
    assert gkdv.breaking_time(samples, k=2) == pytest.approx(-1 / slopes.min(), rel=1e-6)


def assert_within_estimate(run, x, exact):
    error = np.sqrt(np.mean((gkdv.evaluate(run, x).values[-1] - exact) ** 2))
    assert error < run["error_estimate"][-1] < 1e-2 * exact.std()


def test_a_corner_is_followed_until_it_breaks():
    run = gkdv.solve(equation=HOPF, u0="max(0, 1 - abs(x))", t_end=0.8, accuracy=1e-2)
    x = np.linspace(-np.pi, np.pi, 2001)
    assert_within_estimate(run, x, np.interp(x, [-1, 0.8, 1], [0, 1, 0]))


@pytest.mark.parametrize("centre", [-0.3, 0.3])
def test_ends_that_do_not_quite_meet_do_not_stop_a_run(centre):
    run = gkdv.solve(equation=HOPF, u0=f"exp(-(x - {centre})^2)", t_end=0.8, accuracy=1e-2)
    x = np.linspace(-3, 3, 1001)
    exact = newton(lambda u: u - np.exp(-((x - 0.8 * u - centre) ** 2)), np.full(x.size, 0.5))
    assert_within_estimate(run, x, exact)


def test_a_jump_that_spreads_is_not_called_a_shock():
    run = attempt(equation=HOPF, u0="-x", t_end=0.5, accuracy=0.1)
    assert run.attrs["status"] == "inaccurate"
    assert "not smooth or not periodic" in run.attrs["reason"]
