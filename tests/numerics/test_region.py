"""Values, norms and extremes over a part of the period, against direct sums and quadrature."""

import math

import numpy as np
import pytest
from scipy.integrate import simpson

from gkdv.numerics.spectral import space
from gkdv.numerics.spectral.panels import Panels
from gkdv.numerics.spectral.region import Region

PERIOD = (-7.3, 11.0)


def rough_state(rng, modes=70):
    return np.append(rng.normal(), rng.normal(size=modes) + 1j * rng.normal(size=modes))


def summed(state, x, order=0):
    xi = 2 * np.pi * np.arange(state.size) / np.ptp(PERIOD)
    terms = state * (1j * xi) ** order * np.where(xi > 0, 2, 1)
    return (np.exp(1j * np.outer(x - PERIOD[0], xi)) @ terms).real


@pytest.mark.parametrize("seed", range(4))
def test_values_and_norms_are_those_of_the_domain(seed):
    rng = np.random.default_rng(seed)
    state, region = rough_state(rng), Region((rng.uniform(-7, 0), rng.uniform(1, 10)), PERIOD)
    x = np.linspace(*region.domain, 4001)
    assert np.abs(region.values(state, x) - summed(state, x)).max() < 1e-11
    means = [simpson(summed(state, x, j) ** 2, x=x) / np.ptp(x) for j in range(4)]
    for gamma in range(4):
        expected = sum(math.comb(gamma, j) * means[j] for j in range(gamma + 1)) ** 0.5
        assert region.norm(state, gamma) == pytest.approx(expected, rel=1e-6)
    assert region.norm(state, math.inf) == pytest.approx(np.abs(summed(state, x)).max(), rel=1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_extremes_lie_in_the_domain_or_at_its_ends(seed):
    rng = np.random.default_rng(seed)
    state, left = rough_state(rng, 6), rng.uniform(-7, 5)
    region = Region((left, left + 10 ** rng.uniform(-1.5, 0.7)), PERIOD)
    u = summed(state, np.linspace(*region.domain, 20001))
    assert region.extremes(state) == pytest.approx((u.min(), u.max()), abs=1e-6)


def test_over_a_whole_period_the_norms_are_the_periodic_ones():
    state, panels = rough_state(np.random.default_rng(0)), Panels(PERIOD, 140)
    for gamma in range(4):
        expected = space.norm(state, np.ptp(PERIOD), gamma)
        assert panels.norm(summed(state, panels.x), gamma) == pytest.approx(expected, rel=1e-10)


def test_what_lies_outside_the_domain_does_not_cloud_a_small_norm():
    x = space.grid(512, PERIOD)
    state = space.interpolate(np.exp(-8 * (x - 8) ** 2) + 1e-12)
    assert Region((-5, 2), PERIOD).norm(state, 0) == pytest.approx(1e-12, rel=1e-3)
