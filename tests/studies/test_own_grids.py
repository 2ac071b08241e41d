"""Marks and checks for a user's scheme whose discretisation in space is not gkdv's."""

import numpy as np
import pytest
from support.studies import reduced

from gkdv.studies.paper.spatial import Spatial
from gkdv.studies.paper.temporal import Temporal, order

# Centred differences for u_t + u_x = 0, as multipliers, so that the error has a closed form.
SCHEMES = """
import numpy as np

class Undeclared:
    order, weight = 2, 0.5

    def __init__(self, equation, tau):
        z = tau * self.rates(equation, equation.length / equation.n)
        self.gain = (1 + (1 - self.weight) * z) / (1 - self.weight * z)

    def rates(self, equation, h):
        return -1j * np.sin(h * equation.wavenumbers) / h

    def step(self, u_hat):
        return self.gain * u_hat

class Centred(Undeclared):
    space_order = 2

class Boastful(Undeclared):
    space_order = 4

class Euler(Centred):
    order, weight = 1, 1

class Fourier(Undeclared):
    def rates(self, equation, h):
        return equation.linear
"""
WAVE = {"equation": "u_t + u_x = 0", "u0": "exp(sin(x))"}
EXACT = WAVE | {"exact": "exp(sin(x - t))"}
GRIDS = [16, 32, 64, 128, 256]
STEPS = [1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64, 1 / 128, 1 / 256]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "mine.py").write_text(SCHEMES)

    def run(name, scheme, problem=EXACT, reference=None, **settings):
        own = f"{tmp_path / 'mine.py'}:{scheme}"
        if reference:
            reference = {"scheme": own} | reference
        settings = {"schemes": [own], "t_end": 1, "norms": [0]} | settings
        return reduced(name, problem, reference, **settings)

    return run


def by_hand(n=None, tau=None):
    """Returns the error at t = 1, with no error in space or in time if n or tau is None."""
    xi = np.arange(16)
    u0 = np.fft.rfft(np.exp(np.sin(np.arange(64) * np.pi / 32)))[:16] / 64
    speed = np.sin(2 * np.pi / n * xi) * n / (2 * np.pi) if n else xi
    phase = 2 * np.arctan(tau * speed / 2) / tau if tau else speed
    return np.sqrt(2) * np.linalg.norm(u0 * (np.exp(-1j * phase) - np.exp(-1j * xi)))


def flags(data):
    return data["flag"].values.ravel().tolist()


@pytest.mark.parametrize("scheme", ["Centred", "Undeclared"])
@pytest.mark.parametrize("reference", [None, {"scheme": "etdrk4", "n": 64, "tau": 0.01}])
def test_a_plateau_in_space_is_marked_and_not_fitted(study, scheme, reference):
    data = study("temporal", scheme, WAVE if reference else EXACT, reference, n=512, tau=STEPS)
    errors = data["error"].values.ravel()
    np.testing.assert_allclose(errors, [by_hand(512, tau) for tau in STEPS], rtol=1e-6)
    assert flags(data) == ["limited_by_n" if by_hand(512) > 0.2 * e else "" for e in errors]
    assert "limited_by_n" in flags(data) and order(data.squeeze()) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("tau", [STEPS[-2:], STEPS[-4:]])
def test_no_order_is_fitted_where_all_is_plateau(study, tau):
    data = study("temporal", "Centred", n=32, tau=tau)
    assert set(flags(data)) == {"limited_by_n"}
    assert [(check.verdict, check.measured) for check in Temporal.checks(data)] == [
        ("undecided", None)
    ]


def test_a_spectral_class_has_no_plateau_and_keeps_its_spectral_decay(study):
    assert set(flags(study("temporal", "Fourier", n=32, tau=STEPS))) == {""}
    (check,) = Spatial.checks(study("spatial", "Fourier", n=[4, 6, 8, 12], tau=1e-3, t_end=0.1))
    assert (check.name, check.verdict) == ("spectral_decay_Fourier", "pass")


def test_the_same_scheme_and_n_as_a_reference_show_the_order_in_time(study):
    data = study("temporal", "Centred", WAVE, {"n": 32, "tau": 1 / 256}, n=32, tau=STEPS[2:6])
    assert flags(data) == [*["error_in_time_only"] * 3, "reference_time_error"]
    assert Temporal.checks(data)[0].verdict == "pass"


def test_points_near_a_reference_by_the_same_differences_are_not_fitted(study):
    data = study("spatial", "Centred", WAVE, {"n": 512, "tau": 0.01}, n=GRIDS, tau=0.01)
    assert flags(data)[-1] == "reference_time_error"
    assert Spatial.checks(data)[0].verdict == "pass"


@pytest.mark.parametrize("scheme", ["Centred", "Undeclared"])
@pytest.mark.parametrize("tau", [1 / 256, 1 / 16])
def test_a_point_is_limited_by_tau_only_if_a_shorter_step_changes_it(study, scheme, tau):
    changes = [1 - by_hand(n) / by_hand(n, tau) for n in GRIDS]
    data = study("spatial", scheme, n=GRIDS, tau=tau)
    assert flags(data) == ["limited_by_tau" if change > 0.2 else "" for change in changes]
    assert ("limited_by_tau" in flags(data)) == (tau == 1 / 16)


@pytest.mark.parametrize(
    ("scheme", "verdict", "claim"),
    [
        ("Centred", "pass", "has order 2 in space"),
        ("Boastful", "fail", "has order 4 in space"),
        ("Undeclared", "undecided", "declares no order in space"),
    ],
)
def test_a_class_is_judged_by_the_order_in_space_that_it_declares(study, scheme, verdict, claim):
    (check,) = Spatial.checks(study("spatial", scheme, n=GRIDS, tau=1 / 256))
    assert check.verdict == verdict and claim in check.claim
    assert check.measured == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize(
    ("scheme", "tau", "claim", "measured"),
    [
        ("Centred", "h/4", "order 2 in h", 2),
        ("Undeclared", "h/4", "order 2 or more in h", 2),
        ("Euler", "h/4", "order 1 or more in h", 1),
        ("Euler", "h^2", "order 2 in h", 2),
    ],
)
def test_a_step_tied_to_the_grid_is_part_of_what_is_varied(study, scheme, tau, claim, measured):
    data = study("spatial", scheme, n=GRIDS[:4], tau=tau, t_end=0.5)
    (check,) = Spatial.checks(data)
    assert set(flags(data)) == {""} and check.verdict == "pass" and claim in check.claim
    assert check.measured == pytest.approx(measured, abs=0.05)


def test_a_false_order_fails_with_a_tied_step_too(study):
    (check,) = Spatial.checks(study("spatial", "Boastful", n=GRIDS[:4], tau="h^2", t_end=0.5))
    assert check.verdict == "fail"


def test_a_plateau_is_marked_among_tied_steps_and_in_the_cost_plot(study, tmp_path):
    data = study("temporal", "Centred", n=32, tau=["h/4", "h/8", "h/16"])
    assert set(flags(data)) == {"limited_by_n"}
    settings = {"schemes": f"{tmp_path / 'mine.py'}:Centred", "times": 1, "n": 32}
    data = reduced("work_precision", EXACT, **settings, steps=[1, 32, 64, 128])
    assert by_hand(32) < 0.2 * by_hand(32, 1)
    assert flags(data) == ["", *["limited_by_n"] * 3]
