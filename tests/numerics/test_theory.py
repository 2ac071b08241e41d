"""The breaking time, the Hopf solution and the contraction rate."""

import math
import re

import numpy as np
import pytest
from support import rough
from support.convolution import both_signs, product, random_state

import gkdv
from gkdv.inputs.profile import read_profile
from gkdv.numerics.analysis import contraction, hopf
from gkdv.numerics.equation.model import Model
from gkdv.numerics.spectral import space

U0 = "1.1*sin(x + pi)"


@pytest.mark.parametrize(
    ("u0", "k", "domain", "expected"),
    [
        (U0, 5, ("-pi", "pi"), 4 / (3 * math.sqrt(3) * 1.1**4)),
        ("cos(pi*x)", 2, (0, 2), 1 / math.pi),
        ("sech(x)^2", 2, (-20, 20), 3 * math.sqrt(3) / 4),
        ("0.7", 3, (0, 1), math.inf),
        ("0", 2, (0, 1), math.inf),
    ],
)
def test_breaking_time(u0, k, domain, expected):
    assert gkdv.breaking_time(u0, k=k, domain=domain) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("u0", "k", "expected"),
    [("x", 2, 0), ("heaviside(1 - abs(x))", 3, 0), ("-x", 2, 1), ("4 - x", 3, 1 / (8 + 2 * np.pi))],
)
def test_a_jump_warns_and_breaks_at_once_unless_it_spreads(u0, k, expected):
    with pytest.warns(gkdv.AccuracyWarning, match="inexact"):
        assert gkdv.breaking_time(u0, k=k) == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("share", [0.4, 1])
def test_hopf_solution_is_constant_along_characteristics(share):
    state, t = read_profile(U0, (-np.pi, np.pi)).resolved_state(), share * 0.525784
    u, x = (
        hopf.hopf_solution(state, Model.paper(5, 0), 2 * np.pi, t, 999),
        space.grid(999, (-np.pi, np.pi)),
    )
    np.testing.assert_allclose(u, 1.1 * np.sin(x - t * u**4 + np.pi), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("n", "over_eps", "over_tau", "expected"),
    [
        (16, 512, 4, 0.875),
        (32, 512, 8, 1.031),
        (512, 128, 64, 0.765),
        (512, 16, 4, 1.090),
        (512, 256, 128, 1.000),
    ],
)
def test_contraction_rate_of_the_papers_cells(n, over_eps, over_tau, expected):
    rate = gkdv.contraction_rate(U0, k=5, eps=1 / over_eps, n=n, tau=1 / over_tau)
    assert rate == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(("n", "k"), [(8, 2), (24, 3), (40, 5), (160, 4)])
def test_contraction_rate_equals_the_dense_spectral_radius(n, k):
    u, eps, tau, length = random_state(n, seed=n), 0.05, 0.02, 5.0
    speed = np.pad(product(both_signs(u), k - 1), n)
    modes = np.arange(-n // 2, n // 2 + 1)
    xi = 2 * np.pi / length * modes
    multiplier = tau / 2 * 1j * xi / (1 + tau / 2 * eps**2 * (1j * xi) ** 3)
    matrix = multiplier[:, None] * speed[speed.size // 2 + modes[:, None] - modes]
    expected = np.abs(np.linalg.eigvals(matrix)).max()
    assert contraction.contraction_rate(u, Model.paper(k, eps), tau, length) == pytest.approx(
        expected, rel=1e-6
    )


def test_contraction_rate_at_a_million_modes_is_the_frozen_coefficient_limit():
    n, tau = 2**20, 1e-6
    rate = gkdv.contraction_rate(U0, k=5, eps=0, n=n, tau=tau)
    assert rate == pytest.approx(tau / 2 * n / 2 * 1.1**4, rel=0.005)


@rough
@pytest.mark.parametrize(
    ("scheme", "eps", "n"),
    [("cn", 1 / 512, 256), ("cn", 1 / 16, 512), ("cn", 0, 64), ("gauss4", 1 / 512, 256)],
)
def test_divergence_suggests_a_tau_that_works(scheme, eps, n):
    problem = {"u0": U0, "k": 5, "eps": eps, "n": n, "t_end": 0.3, "scheme": scheme}
    with pytest.raises(gkdv.RunFailed, match="contraction rate") as caught:
        gkdv.solve(**problem, tau=0.3)
    suggested = re.search(r"try tau = ([\d.e-]+),", str(caught.value))[1]
    assert gkdv.solve(**problem, tau=suggested).attrs["status"] == "completed"
