"""A formula is sampled so finely that a narrow spike in it is not missed."""

import numpy as np
import pytest
from support import states

import gkdv
from gkdv.inputs.profile import read_profile
from gkdv.numerics.adaptive.setup.sampling import resolve

AT = "(x - pi/8192)"  # It is 0 halfway between two points of a grid of 8,192.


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
def test_a_spike_that_8192_points_miss_is_found(spike):
    profile = read_profile(f"sin(x) + {spike}", (-np.pi, np.pi))
    x = np.linspace(-np.pi, np.pi, 8192, endpoint=False)
    assert np.abs(profile.sample(x.size) - np.sin(x)).max() < 1e-15
    # The mean of sin(x) is 0, and that of each spike is above 1e-6.
    assert resolve(profile.sample, 0.1).state[0].real > 1e-6


def test_a_run_starts_with_the_mass_of_a_narrow_spike():
    run = gkdv.solve(u0=f"sin(x) + exp(-({AT}/4e-5)^2)", k=2, eps=0.1, t_end=0)
    assert states(run)[0, 0].real == pytest.approx(4e-5 / 2 / np.sqrt(np.pi), rel=1e-6)
