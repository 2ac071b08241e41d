"""A formula is sampled at fewer points only if it can hide nothing between them."""

import numpy as np
import pytest
from support import states

import gkdv
from gkdv.inputs.profile import read_profile
from gkdv.numerics.adaptive.setup.sampling import FIRST_POINTS, GENTLE_POINTS, resolve
from gkdv.numerics.adaptive.windows.passes import distance

DOMAIN = (-np.pi, np.pi)


def sampled(u0, domain=DOMAIN):
    """Returns what is found of u0, and the most points that this took."""
    profile, counts = read_profile(u0, domain), []

    def sample(count):
        counts.append(count)
        return profile.sample(count)

    return resolve(sample, 1e-6, profile.is_gentle(GENTLE_POINTS)), max(counts)


@pytest.mark.parametrize(
    ("u0", "half"),
    [("1.1*sin(x + pi)", np.pi), ("sqrt(2)*sech(x/2)^2/3", 40), ("1 - exp(-(x/5)^2)", 100)],
)
def test_a_gentle_formula_gives_the_same_from_fewer_points(u0, half):
    found, count = sampled(u0, (-half, half))
    dense = resolve(read_profile(u0, (-half, half)).sample, 1e-6)
    assert count == GENTLE_POINTS and distance(found.state, dense.state) < 1e-15


@pytest.mark.parametrize("u0", ["sech(x)", "x", "cos(700*x)", "random_field(1, 1, 5)", np.sin])
def test_any_other_gets_all_points(u0):
    assert sampled(u0)[1] >= FIRST_POINTS


# This is one of the many points, and halfway between two of the few.
AT = "(x - pi/8192)"


@pytest.mark.parametrize(
    "spike",
    [
        f"exp(-({AT}/4e-5)^2)",
        f"sech({AT}/1e-5)",
        f"exp(1e9*(cos({AT}) - 1))",
        f"cos({AT}/2)^4000000000",
        "(" * 9 + f"cos({AT}/2)" + "^12)" * 9,
        f"0.5^(({AT}/4e-5)^2)",
        f"1/(1 + ({AT}/1e-5)^16)",
        f"heaviside(4e-5 - abs({AT}))",
        f"max(0, 1 - 2e4*abs({AT}))",
        f"tanh(({AT} + 4e-5)/1e-5) - tanh(({AT} - 4e-5)/1e-5)",
    ],
)
def test_no_spike_between_the_fewer_points_is_missed(spike):
    profile = read_profile(f"sin(x) + {spike}", DOMAIN)
    x = np.linspace(*DOMAIN, GENTLE_POINTS, endpoint=False)
    assert np.abs(profile.sample(GENTLE_POINTS) - np.sin(x)).max() < 1e-15
    assert not profile.is_gentle(GENTLE_POINTS)


def test_a_run_has_such_a_spike():
    run = gkdv.solve(u0=f"sin(x) + exp(-({AT}/4e-5)^2)", k=2, eps=0.1, t_end=0)
    assert states(run)[0, 0].real == pytest.approx(4e-5 / 2 / np.sqrt(np.pi), rel=1e-6)
