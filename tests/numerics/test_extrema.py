import numpy as np
import pytest

from gkdv.numerics.analysis import crests
from gkdv.numerics.spectral import extrema


def by_roots(state):
    """The critical points are eigenvalues of a companion matrix."""
    modes = np.arange(1 - state.size, state.size)
    both = np.concatenate([state[:0:-1].conj(), state])
    angles = np.angle(np.roots((modes * both)[::-1]))
    values = (np.exp(1j * np.outer(angles, modes)) @ both).real
    return values.min(), values.max()


@pytest.mark.parametrize("modes", [2, 3, 9, 33])
@pytest.mark.parametrize("decay", [0, 1])
def test_extremes_of_rough_and_smooth_polynomials(modes, decay):
    random = np.random.default_rng(modes)
    for _ in range(20):
        state = random.normal(size=(modes, 2)) @ [1, 1j] / (1 + np.arange(modes)) ** (2 * decay)
        state[0] = state[0].real
        assert extrema.extremes(state) == pytest.approx(by_roots(state), abs=1e-13)


def test_extremes_of_flat_and_of_many_equal_crests():
    assert extrema.extremes(np.array([3, 0, 0], complex)) == (3, 3)
    assert extrema.extremes(np.zeros(9, complex)) == (0, 0)
    last_mode = np.append(np.zeros(512), 0.5 * np.exp(0.3j))
    assert extrema.extremes(last_mode) == pytest.approx((-1, 1), abs=1e-14)


def test_a_peak_on_the_end_of_the_period_counts_once():
    _, rises, error = crests.peaks(np.array([0, 0, 0, 0.5], complex))
    assert rises == pytest.approx([2, 2, 2], abs=error)
    assert crests.peaks(np.array([1, 0], complex)).rises.size == 0
