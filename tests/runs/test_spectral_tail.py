"""The spectral tail of data whose modes are sparse, against a run with many more modes."""

import warnings

import numpy as np
import pytest

import gkdv
from gkdv.numerics.spectral import resolution

KDV = {"equation": "u_t + u*u_x + u_xxx = 0"}
MKDV = {"equation": "u_t + 6*u^2*u_x + u_xxx = 0"}
KAWAHARA = {"equation": "u_t + u^2*u_x + u_xxx + u_xxxxx/160 = 0"}  # Mode 12 keeps up with mode 4.


def solve(problem, u0, n):
    with warnings.catch_warnings(action="ignore"):
        return gkdv.solve(**problem, u0=u0, n=n, tau=2e-4, t_end=0.1, saves=3, scheme="etdrk4")


@pytest.mark.parametrize(
    ("problem", "u0", "n", "is_resolved"),
    [
        (KDV, "0.1*sin(3*x)^2", 32, True),
        (KDV, "0.01*cos(7*x)", 32, True),
        (KDV, "1e-5*cos(10*x)", 32, True),
        (KDV, "1e-5*(cos(3*x) + cos(9*x))", 32, True),
        (MKDV, "0.02*cos(5*x)", 48, True),
        (KDV, "10*sin(3*x)^2", 32, False),
        (KDV, "cos(10*x)", 32, False),
        (KDV, "0.01*cos(x) + cos(11*x)", 40, False),
        (KDV, "cos(20*x)*exp(cos(x) - 1)", 64, False),
        (MKDV, "cos(5*x)", 24, False),
        (MKDV, "cos(5*x)", 48, False),
        (KAWAHARA, "0.01*cos(4*x)", 20, False),
    ],
)
def test_the_tail_is_about_the_size_of_the_modes_that_a_run_lacks(problem, u0, n, is_resolved):
    run, wide = solve(problem, u0, n), solve(problem, u0, 4 * n)
    sizes = np.hypot(wide["u_hat_real"], wide["u_hat_imag"]).values
    lacking = sizes[:, n // 2 + 1 :].max() / sizes[:, 1:].max()
    assert (lacking < resolution.TOLERANCE) == is_resolved
    assert ("outgrown" in run.attrs["warnings"]) != is_resolved
    assert lacking / 2 < run["spectral_tail"].max() < 10 * lacking
    assert run["spectral_tail"][0] < 1e-9


def test_a_run_to_an_accuracy_has_a_small_tail_on_a_lattice():
    run = gkdv.solve(**KDV, u0="0.1*sin(3*x)^2", t_end=0.1, accuracy=1e-5)
    assert run["spectral_tail"][0] < 1e-14 and run["spectral_tail"][1] < 1e-3


def test_samples_on_a_lattice_are_coarse_only_if_their_last_harmonic_is_large():
    x = np.linspace(-np.pi, np.pi, 42, endpoint=False)
    with warnings.catch_warnings(action="error"):
        for wave, slope in ((np.sin(6 * x) ** 2, 6), (np.sin(9 * x), 9)):
            assert gkdv.breaking_time((x, wave), k=2) == pytest.approx(1 / slope)
    with pytest.warns(gkdv.AccuracyWarning, match="too coarsely sampled"):
        gkdv.breaking_time((x, np.abs(np.sin(3 * x))), k=2)


def test_the_estimated_error_of_a_lattice_is_not_taken_for_a_tail():
    method = {"n": 24, "tau": 1e-3, "t_end": 0.1, "scheme": "cn", "estimate_error": True}
    with warnings.catch_warnings(action="ignore"):
        run = gkdv.solve(**KDV, u0="0.1*sin(3*x)^2", **method)
    error = gkdv.error(run, solve(KDV, "0.1*sin(3*x)^2", 64), gamma=0)[-1]
    assert error < run["error_estimate"][-1] < 3 * error
